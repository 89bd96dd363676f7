"""Timing a job in a forked process, so that imports are warm and no model is cached (Linux)."""

import ctypes
import gc
import multiprocessing
import resource
import time
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

import numpy as np
import roadrunner

import sbml_decomp as sd

RELATIVE, ABSOLUTE = 1e-9, 1e-12  # the product's own; the second is a fraction of each size
_MOST_BYTES = 12 * 2**30


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # the peak, above the process with its imports
    finished: bool = True

    def __str__(self) -> str:
        return (
            f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"
            if self.finished
            else f"> {self.seconds:.0f} s"
        )


def warm_up() -> None:
    warnings.simplefilter("ignore")
    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    sd.decompose("A => B; A; B => 2 A; B; A = 1; B = 0", end=1).to_frame()
    import scipy.optimize
    import scipy.sparse.linalg  # noqa: F401  # the product imports these on first use


def warm_after_fork() -> None:
    """A forked process pays for each page of code that it first touches, which no user does."""
    for name in ("sirs", "tmdd", "oral_pk"):
        path = sd.example(name).with_suffix(".xml")
        simulate(roadrunner.RoadRunner(str(path)), end=10)
        sd.decompose(path, end=10)


def simulate(runner: roadrunner.RoadRunner, end: float = 100, points: int = 101) -> np.ndarray:
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = RELATIVE, ABSOLUTE
    runner.integrator.maximum_num_steps = 500_000
    return runner.simulate(0, end, points)


def megabytes(key: str, process: object = "self") -> float:
    lines = Path(f"/proc/{process}/status").read_text().splitlines()
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith(key)), 0.0)


def _timed(job: Callable[[], object], answer: Connection) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (_MOST_BYTES, _MOST_BYTES))
    gc.freeze()  # else the job pays for collecting what the parent made for other rows
    sd.decompose("A => ; A; A = 1", end=1)  # touches the pages that the fork has not mapped yet
    ctypes.CDLL(None).malloc_trim(0)  # memory that the parent has freed would hide our own
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, began = megabytes("VmRSS"), time.perf_counter()
    try:
        job()
    except (MemoryError, RuntimeError):
        return
    answer.send(Cost(time.perf_counter() - began, megabytes("VmHWM") - before))


def measure(job: Callable[[], object], limit: float = 120, repeats: int = 3) -> Cost | None:
    """The best of a few runs; one run if it is slow. None if it fails or runs out of memory."""
    context, costs = multiprocessing.get_context("fork"), []
    while len(costs) < repeats and sum(cost.seconds for cost in costs) < 5:
        ours, theirs = context.Pipe(duplex=False)
        process = context.Process(target=_timed, args=(job, theirs))
        process.start()
        theirs.close()
        try:
            costs.append(ours.recv() if ours.poll(limit) else Cost(limit, np.nan, finished=False))
        except EOFError:
            return None
        finally:
            process.kill()
            process.join()
    return min(costs)
