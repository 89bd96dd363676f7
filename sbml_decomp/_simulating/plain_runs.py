"""Runs of the model without tracers, and how far two of them are apart."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import compress

import numpy as np

from .._errors import SimulationError
from .._formulas.evaluate import Array, Evaluator
from .._loading.model import Model
from .accuracy import Attempt
from .attempts import AttemptLog
from .compiled_model import Solution, SolverCall
from .plain_model import PlainModel
from .pulses import LongestStep
from .start import Start, amounts

_MOST_GROWTH = 1e6  # beyond all that is there at the start


@dataclass
class PlainRun:
    times: Array
    solution: Solution
    trajectory: Evaluator
    amounts: Array  # states by times
    peaks: Array
    absolute: Array  # each state's tolerance
    shortfall: str = ""


@dataclass
class PlainRuns:
    """What the runs from one start share."""

    plain: PlainModel
    start: Start
    longest_step: LongestStep
    log: AttemptLog
    counted: Collection[str] = ()

    def run(self, attempt: Attempt, times: Array, scales: Array, work: int | None) -> PlainRun:
        """`scales` holds what each state's absolute tolerance is a fraction of."""
        model, compiled = self.plain.model, self.plain.compiled(attempt.variant)
        absolute, budget = attempt.accuracy.absolute * scales, work and compiled.budget(work)
        tolerances = attempt.accuracy.relative, compiled.in_order(absolute)
        call = SolverCall(self.start, *tolerances, self.longest_step, budget, {}, self.counted)
        solution = compiled.run(call, times)
        trajectory = self.start.trajectory(solution.table)
        values = amounts(model, trajectory, model.states)
        if not np.isfinite(values).all():
            for name in compress(model.states, np.any(~np.isfinite(values), axis=1)):
                if name in model.rate_rules or name in model.reacting:
                    raise SimulationError(f"{name} becomes undefined")
            values = np.nan_to_num(values)
        peaks = np.abs(values).max(axis=1, initial=0)
        if solution.after_events:  # a dose may be gone again by the next output
            jumps = self.start.trajectory(np.array(solution.after_events))
            peaks = np.fmax(peaks, np.abs(amounts(model, jumps, model.states)).max(axis=1))
        return PlainRun(times, solution, trajectory, values, peaks, absolute)

    def sizing(
        self, attempts: Iterable[Attempt], times: Array, work: int | None = None
    ) -> tuple[PlainRun, Attempt]:
        """The first run, whose tolerances can only go by the start."""
        initial = np.abs(self.start.amounts)
        given = initial[initial > 0]
        least = max(given.min(), 1e-9 * given.max()) if len(given) else 1
        guess = np.where(initial > 0, initial, least)
        return self.log.first_success(
            "find the sizes", attempts, lambda attempt, _: self.run(attempt, times, guess, work)
        )


def floored(peaks: Array, floor: float) -> Array:
    """A variable that stays at 0, or at rounding noise, cannot set its own tolerance."""
    largest = peaks.max(initial=0) or 1.0
    filled = np.where(peaks > 0, peaks, peaks[peaks > 0].min(initial=largest))
    return np.asarray(np.maximum(filled, floor * largest))


def tolerance_scales(sizes: Array, start: Start) -> Array:
    """Growth from a small seed magnifies an early error, so the seed sets the scale."""
    initial = np.abs(start.amounts)
    most = np.where(initial > 0, 10 * initial, _MOST_GROWTH * initial.max(initial=0) or np.inf)
    return np.asarray(np.minimum(sizes, most))


def disagreement(model: Model, ours: Array, theirs: Array, sizes: Array) -> tuple[float, str]:
    """The largest gap between two runs, as a fraction of that variable's size, and its name."""
    gaps = np.fmax(np.abs(ours - theirs), 0) / floored(sizes, 1e-14)[:, None]
    if model.events:  # a jump can fall on either side of an output time
        gaps = np.minimum(gaps[:, 1:], gaps[:, :-1])
    worst = gaps.max(axis=1, initial=0)
    return max(zip(worst.tolist(), model.states, strict=True), default=(0.0, ""))
