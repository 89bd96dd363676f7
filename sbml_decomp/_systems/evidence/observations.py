"""What the reading takes from the pilot run, so that another run can be held against it."""

from collections.abc import Callable

from ..._formulas.evaluate import Evaluator

Test = Callable[[Evaluator], bool]


class Observations:
    def __init__(self, trajectory: Evaluator) -> None:
        self._trajectory, self._made = trajectory, list[tuple[str, Test, bool]]()

    def shows(self, what: str, test: Test) -> bool:
        self._made.append((what, test, test(self._trajectory)))
        return self._made[-1][2]

    def objection(self, trajectory: Evaluator) -> str:
        """What the other run shows differently; "" if nothing."""
        changed = (what for what, test, outcome in self._made if test(trajectory) != outcome)
        return next((f"{what} in only one of the runs" for what in changed), "")
