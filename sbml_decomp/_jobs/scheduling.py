"""Handing jobs to an executor, and getting their outcomes as they finish."""

import os
import sys
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, TypeVar

from .._checks import finite, whole_number
from .._errors import RequestError
from .sandbox import Outcome, Sandbox

Key = TypeVar("Key")


@dataclass
class Schedule:
    workers: int | None
    timeout: float
    executor: Executor | None
    scheduler: str | None
    progress: bool

    def __post_init__(self) -> None:
        if self.workers is not None:
            self.workers = whole_number("--workers", self.workers, 1, 4096)
        self.timeout = finite("--timeout", self.timeout)
        if not 0 < self.timeout < 1e7:
            raise RequestError(
                f"--timeout must be a number of seconds above 0, not {self.timeout:g}."
            )
        if self.executor is not None and self.scheduler is not None:
            raise RequestError("both an executor and a scheduler are given. Keep one.")

    def _open(self, stack: ExitStack) -> Executor:
        if self.executor is not None:
            return self.executor
        if self.scheduler is None:
            threads = ThreadPoolExecutor(self.workers or os.cpu_count())  # each waits on one child
            stack.callback(threads.shutdown, wait=False)
            return threads
        try:
            from distributed import Client
        except ImportError:
            raise RequestError(
                "--scheduler needs Dask. Install sbml-decomp with its `dask` extra."
            ) from None
        try:
            client = stack.enter_context(Client(self.scheduler, timeout=10, set_as_default=False))
        except (OSError, ValueError) as error:
            raise RequestError(
                f"no Dask scheduler answers at {self.scheduler} ({error}). Check the address."
            ) from None
        return client.get_executor(pure=False)

    def run(
        self, function: Callable[..., Any], jobs: Mapping[Key, tuple[Any, ...]], done: int
    ) -> Generator[tuple[Key, Outcome], None, None]:
        """`done` jobs were finished by an earlier run; they only count for the progress bar."""
        from tqdm import tqdm

        if not jobs:
            return
        with ExitStack() as stack:
            executor, sandbox = self._open(stack), Sandbox()
            stack.callback(sandbox.close)
            bar = tqdm(
                total=done + len(jobs), initial=done, file=sys.stderr, disable=not self.progress
            )
            stack.enter_context(bar)
            futures = {}
            for key, arguments in jobs.items():
                future = executor.submit(Sandbox.run, sandbox, function, arguments, self.timeout)
                futures[future] = key
            stack.callback(lambda: [future.cancel() for future in futures])
            for future in as_completed(futures):
                try:
                    outcome = future.result()
                except (Exception, CancelledError) as error:
                    outcome = Outcome(
                        "lost", message=f"the executor failed ({error!r}). Run again."
                    )
                bar.update()
                yield futures.pop(future), outcome
