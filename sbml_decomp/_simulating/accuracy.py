"""The one accuracy policy: which tolerances a solver gets, and how much work it may do."""

import os
from dataclasses import dataclass
from functools import cached_property

from .._loading.edits import finite

DEFAULT_TOLERANCE, TIGHTEST, LOOSEST = 1e-6, 1e-9, 1e-2
_ROUNDING = 3e-13  # the solver cannot keep a tighter relative tolerance
_WORK = 2e9  # rate evaluations times the size of the formulas: some tens of seconds
_SATURATED = 0.1  # of a peak: such a gap no longer tells how far apart two runs have drifted
_LEAST_WORK = 20_000


@dataclass(frozen=True)
class Accuracy:
    relative: float
    absolute: float  # as a fraction of each variable's own size
    depth: float = 1.0  # a further factor, for variables that sink below that and could grow back


@dataclass(frozen=True)
class Policy:
    """`tolerance` is the error that a result may have, as a fraction of each species' peak."""

    tolerance: float = DEFAULT_TOLERANCE

    def _level(self, relative: float, absolute: float, depth: float = 1.0) -> Accuracy:
        relative = max(relative * self.tolerance, _ROUNDING)
        return Accuracy(relative, absolute * self.tolerance, depth)

    @cached_property
    def scout(self) -> Accuracy:
        """For the first run, which only has to find each variable's size."""
        return self._level(1, 1e-8)

    @cached_property
    def scouts(self) -> list[Accuracy]:
        """Until sizes are known, a rough run may get past a switch at which all others stall."""
        return [self.scout, Policy()._level(100, 10), *self.attempts(self.scout)[1:]]

    @cached_property
    def levels(self) -> list[Accuracy]:
        """Ever tighter. Errors add up over many steps, so even the first is far below the goal."""
        steps = ((1e-3, 1e-6), (1e-5, 1e-14), (1e-6, 1e-14, 1e-20), (3e-7, 1e-14, 1e-60))
        return [self._level(*step) for step in steps]

    @cached_property
    def deaf(self) -> Accuracy:
        """For a model whose solver chases rounding noise at the other levels."""
        return self._level(1e-2, 1e-3)

    def attempts(self, first: Accuracy) -> list[Accuracy]:
        """After a failure: other steps may get past it, tighter ones or less fussy ones."""
        tighter = [level for level in self.levels[:2] if level.relative < first.relative]
        blunter = Accuracy(first.relative, self.levels[0].absolute)
        return list(dict.fromkeys([first, *(tighter or [blunter]), self.deaf]))

    def expected_error(self, level: Accuracy, error: float, at: Accuracy) -> float:
        """A solver's error falls with its tolerance to the power 5/6 at best."""
        return float(error * (level.relative / at.relative) ** 0.75)

    def is_lost(self, error: float) -> bool:
        """Whether two runs have drifted so far apart that a tighter one is of no use."""
        return error >= _SATURATED

    def level_for(self, error: float, at: Accuracy) -> Accuracy | None:
        """Given the error at one level: the loosest that will do, or None if none comes near."""
        errors = {level: self.expected_error(level, error, at) for level in self.levels}
        aim = self.largest_untold / 2  # since the expected errors are rough
        enough = (
            level
            for level in self.levels
            if errors[level] <= (self.tolerance if level is at else aim)
        )
        is_near = errors[self.levels[-1]] <= self.same_course
        return next(enough, self.levels[-1]) if is_near else None

    @property
    def largest_untold(self) -> float:
        """A larger error gets a warning. The course of a long run is itself only good to this."""
        return 10 * self.tolerance

    @property
    def same_course(self) -> float:
        """The gap at which a run confirms one that is a thousand times tighter."""
        return min(100 * self.tolerance, 0.03)

    @property
    def step_error(self) -> float:
        """Between one step of the propagator and its two halves, which are far more exact."""
        return 0.5 * self.tolerance


def most_work(formula_size: int) -> int:
    """The rate evaluations of one solver call."""
    factor = finite("SBML_DECOMP_WORK", os.environ.get("SBML_DECOMP_WORK", 1))
    return int(factor * max(_WORK / (60 + formula_size), 5 * _LEAST_WORK))


def work_like(work: int, factor: float = 20) -> int:
    """A run with far more work than its like is chasing rounding noise."""
    return int(max(_LEAST_WORK * factor / 20, factor * work))
