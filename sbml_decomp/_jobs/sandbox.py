"""Each job runs in a child process that can be stopped, whichever executor asks for it.

A crash or a hang in compiled code then costs one job, and not the executor's own worker. Children
are reused, so imports and prepared models are paid for once.
"""

import atexit
import faulthandler
import os
import pickle
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._errors import DecompError, SimulationError
from .._spelling import command_line

_START = (
    "import sys; sys.path.append(sys.argv[1]); from sbml_decomp._jobs.sandbox import serve; serve()"
)
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
UNFINISHED = ("lost", "timeout")  # a resumed run tries these again


@dataclass
class Outcome:
    status: str  # ok, refused, failed, timeout, crashed, or lost with its executor
    seconds: float = 0.0
    message: str = ""
    value: Any = None


class _Child:
    def __init__(self) -> None:
        self.owner = os.getpid()
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, str(Path(__file__).parents[2])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | _ONE_THREAD,
            start_new_session=True,  # Ctrl-C is for the parent, which then stops us
        )

    def run(self, job: tuple[Any, ...], timeout: float) -> Outcome:
        stdin, stdout = self.process.stdin, self.process.stdout
        assert stdin and stdout
        began = time.monotonic()
        try:
            pickle.dump((*job, timeout), stdin)
            stdin.flush()
            pickle.load(stdout)  # the child has started, so its clock is running
            began = time.monotonic()
            outcome: Outcome = pickle.load(stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            seconds = time.monotonic() - began
            self.stop()
            if self.process.returncode == 1 and seconds >= 0.9 * timeout - 0.05:
                return Outcome("timeout", seconds, f"stopped after {timeout:g} s. Raise --timeout.")
            return Outcome(
                "crashed", seconds, f"its process died (status {self.process.returncode})"
            )
        return outcome

    def stop(self) -> None:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(0.02)
        self.process.kill()
        self.process.wait()
        for pipe in filter(None, (self.process.stdin, self.process.stdout)):
            with suppress(OSError):
                pipe.close()


class Sandbox:
    """A pool of children. Sent to a cluster's worker, it becomes that process's own pool."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Child] = []
        self._all: list[_Child] = []
        self._closed = False

    def __reduce__(self) -> tuple[Any, ...]:
        return _of_this_process, ()

    def run(
        self, function: Callable[..., Any], arguments: tuple[Any, ...], timeout: float
    ) -> Outcome:
        with self._lock:
            if self._closed:
                return Outcome("lost", message="the run was interrupted")
            self._idle = [
                c for c in self._idle if c.owner == os.getpid() and c.process.poll() is None
            ]
            if not self._idle:
                self._idle.append(_Child())
                self._all = [*(c for c in self._all if c.process.returncode is None), *self._idle]
            child = self._idle.pop()
        outcome = child.run((function, arguments), timeout)
        with self._lock:
            self._idle.append(child)
        return outcome

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for child in (child for child in self._all if child.owner == os.getpid()):
                child.process.kill()
                child.stop()


_RESIDENT = Sandbox()
atexit.register(_RESIDENT.close)


def _of_this_process() -> Sandbox:
    return _RESIDENT


@command_line()  # the caller, in another process, respells the message
def _attempt(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Outcome:
    began = time.perf_counter()
    try:
        outcome = Outcome("ok", value=function(*arguments))
    except DecompError as error:
        outcome = Outcome(
            "failed" if isinstance(error, SimulationError) else "refused", 0, str(error)
        )
    except Exception as error:
        outcome = Outcome("failed", 0, f"internal error: {type(error).__name__}: {error}")
    outcome.seconds = time.perf_counter() - began
    return outcome


def serve() -> None:
    """The child's loop. It ends when the parent goes."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what libraries print must not reach the pipe
    warnings.simplefilter("ignore")  # jobs return their findings
    with suppress(EOFError, BrokenPipeError):
        while True:
            function, arguments, timeout = pickle.load(sys.stdin.buffer)
            pickle.dump(None, answers)
            answers.flush()
            faulthandler.dump_traceback_later(timeout, exit=True)  # needs no interpreter lock
            outcome = _attempt(function, arguments)
            faulthandler.cancel_dump_traceback_later()
            pickle.dump(outcome, answers)
            answers.flush()
