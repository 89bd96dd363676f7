"""What a rerun of a `Problem` with new values costs, beside one simulation of its exported model.

    python benchmarks/reruns.py [WORD ...]     # only the rows that hold all these words

Each rerun has other values. Its main table is made on demand, and timed by itself.
The exported model is loaded once, and then reset and simulated by roadrunner at a relative
tolerance of 1e-8, with the same outputs. The goal is at most 4 times that, plus 3 ms.
"""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import corpus
import numpy as np
import roadrunner
from measuring import warm_up

import sbml_decomp as sd

FACTORS = np.linspace(0.8, 1.25, 21)  # on the value that changes
ALLOWANCE = 0.003


class Job(NamedTuple):
    name: str
    problem: sd.Problem
    end: float
    changed: tuple[str, float]
    analysis: Callable[[sd.Problem], sd.Result]
    exported: dict[str, Any]  # the arguments of `augment`


def _of_substates(
    name: str, model: object, end: float, changed: tuple[str, float], plasma: str = "", **more: Any
) -> Iterator[Job]:
    job = partial(Job, problem=sd.Problem(model, end=end, **more), end=end, changed=changed)
    yield job(f"`decompose`, {name}", analysis=sd.decompose, exported={})
    yield job(f"`fate`, {name}", analysis=sd.fate, exported={"fate": True})
    if plasma:
        everything = {"fate": True, "exposure": True, "through": plasma}
        yield job(f"`pk`, {name}", analysis=partial(sd.pk, plasma=plasma), exported=everything)
        yield job(f"`age`, {name}", analysis=sd.age, exported={"age": True})


def _of_isotopes(
    name: str, model: Path, maps: Path, end: float, changed: tuple[str, float], **tracer: Any
) -> Job:
    problem = sd.Problem(model, reading=maps, end=end)
    return Job(f"`isotopes`, {name}", problem, end, changed, partial(sd.isotopes, **tracer), tracer)


def jobs(folder: Path) -> Iterator[Job]:
    yield from _of_substates("oral_pk", sd.example("oral_pk"), 24, ("CL", 3), "Central")
    yield from _of_substates("pbpk", sd.example("pbpk"), 48, ("CL_int", 30), "Blood")
    yield from _of_substates("sirs", sd.example("sirs"), 500, ("beta", 0.0056))
    glycolysis = sd.example("glycolysis"), sd.example("glycolysis.toml")
    yield _of_isotopes("glycolysis", *glycolysis, 30, ("Vox", 0.2), tracer="Glc=110000")
    for name in ("pbpk", "labelling"):
        corpus.archive_of(name).extractall(folder)
    doses = {"PODOSE_los": 50, "IVDOSE_los": 20}
    losartan = next(folder.rglob("losartan_body_flat.xml"))
    yield from _of_substates("losartan", losartan, 2880, ("BW", 75), "Cve_los", set=doses)
    model, maps = folder / "synechocystis/model.ant", folder / "synechocystis/maps.toml"
    # Its laws hold only numbers, so a pool size is what can change.
    yield from _of_substates("Synechocystis", model, 60, ("PEP", 1))
    tracer = {"tracer": "CO2_ex=1:0.4985,0:0.5015", "natural": 0.0107}
    yield _of_isotopes("Synechocystis", model, maps, 60, ("PEP", 1), **tracer)


def seconds(job: Job) -> tuple[float, float, float]:
    """Medians of the exported model's run, of a rerun, and of its main table. They take turns."""
    runner = roadrunner.RoadRunner(sd.augment(job.problem, **job.exported).to_sbml())
    runner.integrator.relative_tolerance, runner.integrator.maximum_num_steps = 1e-8, 500_000
    name, value = job.changed
    job.analysis(job.problem)
    laps = []
    for factor in FACTORS:
        clock = [time.perf_counter()]
        runner.resetAll()
        runner[name] = value * factor
        runner.simulate(0, job.end, 101)
        clock.append(time.perf_counter())
        result = job.analysis(job.problem.with_values({name: value * factor}))
        clock.append(time.perf_counter())
        result.to_frame()
        laps.append(np.diff([*clock, time.perf_counter()]))
    theirs, ours, table = map(median, zip(*laps, strict=True))
    return theirs, ours, table


if __name__ == "__main__":
    warm_up()
    print("| rerun | exported model | ours | ratio, less 3 ms | its table |\n" + "|---" * 5 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for job in jobs(Path(folder)):
            if all(word in job.name for word in sys.argv[1:]):
                theirs, ours, table = seconds(job)
                cells = [f"{1000 * each:.1f} ms" for each in (theirs, ours, table)]
                cells.insert(2, f"{max(ours - ALLOWANCE, 0) / theirs:.1f}")
                print("| " + " | ".join([job.name, *cells]) + " |", flush=True)
