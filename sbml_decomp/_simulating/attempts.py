"""The one loop that goes through the policy's attempts, and its record."""

import sys
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Protocol, TypeVar

from .._errors import SimulationError
from .._findings import AttemptRecord
from .accuracy import Attempt, Variant, refined


class SolverStoppedError(SimulationError):
    """`remedy` is another way to write the model, which may get past the obstacle."""

    def __init__(
        self, message: str, work: int = 0, is_spent: bool = False, remedy: Variant | None = None
    ) -> None:
        super().__init__(message)
        self.work, self.is_spent, self.remedy = work, is_spent, remedy


class Outcome(Protocol):
    @property
    def shortfall(self) -> str:
        """What a refined run would do better; "" if nothing."""


Found = TypeVar("Found", bound=Outcome)


@dataclass
class AttemptLog:
    is_verbose: bool = False
    records: list[AttemptRecord] = field(default_factory=list)

    def note(self, record: AttemptRecord) -> None:
        self.records.append(record)
        if self.is_verbose:
            print(f"attempt {len(self.records)}: {record}", file=sys.stderr)

    def _note(self, purpose: str, attempt: Attempt, outcome: str) -> None:
        tolerances = attempt.accuracy.relative, attempt.accuracy.absolute
        self.note(AttemptRecord(purpose, attempt.engine, *tolerances, str(attempt), outcome))

    def first_success(
        self,
        purpose: str,
        attempts: Iterable[Attempt],
        run: Callable[[Attempt, Found | None], Found],
        most_refinements: int = 2,
    ) -> tuple[Found, Attempt]:
        """`run` also gets the outcome that it is to refine. If all fail, the first error is raised.

        A failure that names a remedy is followed by the same attempt with that remedy.
        """
        waiting, failures = deque(attempts), list[SimulationError]()
        best: tuple[Found, Attempt] | None = None
        while waiting:
            attempt = waiting.popleft()
            try:
                best = run(attempt, best[0] if best else None), attempt
            except SimulationError as error:
                self._note(purpose, attempt, f"failed: {error.args[0]}")
                failures.append(error)
                if isinstance(error, SolverStoppedError) and error.remedy and not best:
                    waiting.appendleft(replace(attempt, variant=error.remedy))
                continue
            shortfall = best[0].shortfall
            self._note(purpose, attempt, f"finished, but {shortfall}" if shortfall else "finished")
            waiting.clear()
            if shortfall and attempt.refinement < most_refinements:
                waiting.append(refined(attempt))
        if best is None:
            raise failures[0]
        return best
