"""The accuracy policy: which tolerances a solver gets, which attempts are made, and in what order.

The engines make one run for each attempt, and never try again by themselves.
"""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from .._checks import finite

EngineName = Literal["plain", "augmented", "propagator"]  # `plain` is the model without tracers
_ROUNDING = 3e-13  # the solver cannot keep a tighter relative tolerance
_WORK = 2e9  # rate evaluations times the size of the formulas: some tens of seconds
_SATURATED = 0.1  # of a peak: such a gap no longer tells how far apart two runs have drifted
_LEAST_WORK = 20_000
FAINTEST = 1e-4  # of a source's largest share of any pool: the least that keeps its own accuracy
PATIENT, _IMPATIENT = 20.0, 4.0  # times the work of the run before


@dataclass(frozen=True)
class Accuracy:
    relative: float
    absolute: float  # as a fraction of each variable's own size
    trough_factor: float = 1.0  # on `absolute`, for variables that sink below it and could regrow


@dataclass(frozen=True)
class Variant:
    """How the model's events and switches are written for roadrunner."""

    slots: int = 1  # for the pending firings of each delayed event
    holds_state_switches: bool = False  # those in time are always held


@dataclass(frozen=True)
class Attempt:
    engine: EngineName
    accuracy: Accuracy
    variant: Variant
    patience: float = PATIENT
    # A fall-back gives up speed and the depth of nearly empty pools, which a switch can defeat.
    is_fallback: bool = False
    refinement: int = 0  # how often a run that succeeded has been asked for more detail

    def depth(self, wanted: float) -> float:
        return 1.0 if self.is_fallback else wanted

    def absolute(self, depth: float) -> float:
        """The absolute tolerance for a network that asks for this depth."""
        return self.accuracy.absolute * self.depth(depth)

    def __str__(self) -> str:
        remarks = {
            "as a fall-back": self.is_fallback,
            f"with room for {self.variant.slots} pending firings": self.variant.slots > 1,
            "with all switches held": self.variant.holds_state_switches,
            f"refinement {self.refinement}": self.refinement,
        }
        return ", ".join(remark for remark, applies in remarks.items() if applies)


@dataclass(frozen=True)
class Policy:
    """`tolerance` is the error that a result may have, as a fraction of each peak."""

    tolerance: float = 1e-6

    def _level(self, relative: float, absolute: float, trough_factor: float = 1.0) -> Accuracy:
        relative = max(relative * self.tolerance, _ROUNDING)
        return Accuracy(relative, absolute * self.tolerance, trough_factor)

    @cached_property
    def sizing(self) -> Accuracy:
        """For the first run, which only has to find each variable's size."""
        return self._level(1, 1e-8)

    @cached_property
    def levels(self) -> list[Accuracy]:
        """Ever tighter. Errors add up over many steps, so even the first is far below the goal."""
        steps = ((1e-3, 1e-6), (1e-5, 1e-14), (1e-6, 1e-14, 1e-20), (3e-7, 1e-14, 1e-60))
        return [self._level(*step) for step in steps]

    @cached_property
    def noise_tolerant(self) -> Accuracy:
        """For a model whose solver chases rounding noise at the other levels."""
        return self._level(1e-2, 1e-3)

    def attempts(
        self, engines: Sequence[EngineName], first: Accuracy, variant: Variant
    ) -> Iterator[Attempt]:
        """Each engine at the first accuracy. Then other steps may get past the obstacle."""
        # Until the sizes are known, a rough run may get past a switch at which all others stall.
        rough = [Policy()._level(100, 10)] if first is self.sizing else []
        tighter = [level for level in self.levels[:2] if level.relative < first.relative]
        blunter = [Accuracy(first.relative, self.levels[0].absolute)]
        for accuracy in dict.fromkeys([first, *rough, *(tighter or blunter), self.noise_tolerant]):
            for engine in engines:
                has_stand_in = accuracy is first and engine != engines[-1]
                patience = _IMPATIENT if has_stand_in else PATIENT
                yield Attempt(engine, accuracy, variant, patience, accuracy is not first)

    def expected_error(self, level: Accuracy, error: float, at: Accuracy) -> float:
        """A solver's error falls with its tolerance to the power 5/6 at best."""
        return float(error * (level.relative / at.relative) ** 0.75)

    def is_lost(self, error: float) -> bool:
        """Whether two runs have drifted so far apart that their gap predicts nothing."""
        return error >= _SATURATED

    def level_for(self, error: float, at: Accuracy) -> Accuracy | None:
        """Given the error at one level: the loosest that will do, or None if none comes near."""
        errors = {level: self.expected_error(level, error, at) for level in self.levels}
        aim = self.warning_threshold / 2  # since the expected errors are rough
        enough = (
            level
            for level in self.levels
            if errors[level] <= (self.tolerance if level is at else aim)
        )
        is_near = errors[self.levels[-1]] <= self.agreement
        return next(enough, self.levels[-1]) if is_near else None

    @property
    def warning_threshold(self) -> float:
        """A larger error gets a warning. The course of a long run is itself only good to this."""
        return 10 * self.tolerance

    @property
    def agreement(self) -> float:
        """The gap at which a run confirms one that is a thousand times tighter."""
        return min(100 * self.tolerance, 0.03)

    @property
    def step_error(self) -> float:
        """Between one step of the propagator and its two halves, which are far more exact."""
        return 0.5 * self.tolerance


def refined(attempt: Attempt) -> Attempt:
    """Far more work than the run before would mean that the missing detail is only noise."""
    return replace(attempt, refinement=attempt.refinement + 1, patience=3.0)


def most_work(formula_size: int) -> int:
    """The rate evaluations of one solver call."""
    factor = finite("SBML_DECOMP_WORK", os.environ.get("SBML_DECOMP_WORK", 1))
    return int(factor * max(_WORK / (60 + formula_size), 5 * _LEAST_WORK))


def work_like(work: int, patience: float = PATIENT) -> int:
    """A run with far more work than its like is chasing rounding noise."""
    return int(patience * max(_LEAST_WORK / PATIENT, work))
