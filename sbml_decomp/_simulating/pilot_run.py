"""A first, plain run. It tells how large each variable gets, and which ones go negative."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from .._errors import SimulationError
from .._findings import Finding
from .._formulas.evaluate import Array, Evaluator
from .._formulas.expr import TIME_ID, sym
from .._loading.document import Loaded
from .._loading.model import Model
from .._writing.additions import Additions
from .._writing.held_switches import HeldSwitches
from .._writing.switches import add_stops, time_switches
from .accuracy import Accuracy, Policy, work_like
from .engine import Engine, RateSample, amounts
from .pulses import ANY_STEP, LongestStep, longest_step
from .troughs import Troughs

NEGATIVE = 1e-5  # of a variable's own peak
_MOST_GROWTH = 1e6  # beyond all that is there at the start
_EARLY = np.geomspace(1e-8, 0.009, 25)  # of the end
_ODD = 0.9973  # keeps our own times off round numbers, where `time == 5` would fire


@dataclass
class PilotRun:
    trajectory: Evaluator
    sizes: dict[str, float]  # peak amounts
    signed: frozenset[str]
    policy: Policy
    accuracy: Accuracy  # the loosest that a tighter run confirmed
    longest_step: LongestStep = ANY_STEP
    work: int = 0
    uncertainty: float = 0.0  # of the trajectory, where `accuracy` is tighter than its own
    sensitive: str = ""  # a variable that no accuracy pinned down
    depths: Array | float = 1.0  # on each state's absolute tolerance
    findings: list[Finding] = field(default_factory=list)
    is_confirmed: bool = True  # whether a run at another accuracy bore its course out
    rate_samples: list[RateSample] = field(default_factory=list)


def at_the_start(model: Model, policy: Policy, failure: str) -> PilotRun:
    """In place of a run that the solver fails on."""
    start = model.start()
    states = {name: np.array([start(sym(name))]) for name in (TIME_ID, *model.states)}
    sizes = {name: abs(float(start(model.amount(name)))) for name in model.states}
    signed = frozenset(name for name, value in states.items() if value[0] < 0)
    message = f"The conditions were tested at the start only, because {failure}"
    finding = Finding("not-simulated", "warning", model.id, message)
    trajectory = Evaluator(states, model.rules, start)
    return PilotRun(trajectory, sizes, signed, policy, policy.levels[0], findings=[finding])


def _sensitive(name: str, end: float) -> Finding:
    message = (
        f"{name} changes with the solver's tolerance even at the tightest that works, as in a "
        f"chaotic model, so its exact course until {end:g} cannot be trusted in any simulator. "
        "The substates belong to one such course. Use an earlier --end."
    )
    return Finding("sensitive", "warning", name, message)


def _less_accurate(name: str, error: float) -> Finding:
    message = (
        f"{name} is so sensitive to the solver's error that even at the tightest tolerance its "
        f"course, and the substates, may be off by {error:.0e} of a peak. Use an earlier --end."
    )
    return Finding("less-accurate", "warning", name, message)


def plain_engine(loaded: Loaded) -> Engine:
    switches = time_switches(loaded.model)
    if not switches:
        return Engine(loaded.lean, loaded.model)
    additions = Additions(loaded.lean)
    held = HeldSwitches(additions, loaded.model, add_stops(additions, switches))
    return Engine(held.put_into(additions.document()), loaded.model, scratch=additions.variables)


def pilot_times(times: Array, most: int) -> Array:
    """The output times, and enough others to see early peaks."""
    end = times[-1]
    shown = np.union1d(times[:: -(-len(times) // most)], [end])
    extra = [np.linspace(0, end, 101)] if len(shown) < 101 else []
    others = np.concatenate([_EARLY * end, *extra]) * _ODD
    near = np.searchsorted(shown, others - 1e-11 * end)
    apart = shown[near] > others + 1e-11 * end
    return np.union1d(shown, others[apart])


class _PlainRun:
    def __init__(
        self, engine: Engine, times: Array, relative: float, absolute: Array, step: LongestStep
    ):
        model = engine.model
        table = engine.run(times, relative, engine.in_order(absolute), longest_step=step)
        self.absolute, self.work, self.trajectory = absolute, engine.work, engine.trajectory(table)
        self.rate_samples = engine.rate_samples
        values = amounts(model, self.trajectory, model.states)
        for name in compress(model.states, np.any(~np.isfinite(values), axis=1)):
            if name in model.rate_rules or name in model.reacting:
                raise SimulationError(f"{name} becomes undefined")
        self.values = np.nan_to_num(values)
        self.peaks = np.abs(self.values).max(axis=1, initial=0)
        if engine.after_events:  # a dose may be gone again by the next output
            jumps = amounts(model, engine.trajectory(np.array(engine.after_events)), model.states)
            self.peaks = np.fmax(self.peaks, np.abs(jumps).max(axis=1))


def disagreement(model: Model, ours: Array, theirs: Array, sizes: Array) -> tuple[float, str]:
    """The largest gap between two runs, as a fraction of that variable's size, and its name."""
    gaps = np.nan_to_num(np.abs(ours - theirs)) / _floored(sizes, 1e-14)[:, None]
    if model.events:  # a jump can fall on either side of an output time
        gaps = np.minimum(gaps[:, 1:], gaps[:, :-1])
    worst = gaps.max(axis=1, initial=0)
    return max(zip(worst.tolist(), model.states, strict=True), default=(0.0, ""))


def tolerance_scales(sizes: Array, initial: Array) -> Array:
    """Growth from a small seed magnifies an early error, so the seed sets the scale."""
    most = np.where(initial > 0, 10 * initial, _MOST_GROWTH * initial.max(initial=0) or np.inf)
    return np.asarray(np.minimum(sizes, most))


def _first_run(
    run: Callable[[float, Array], _PlainRun], policy: Policy, initial: Array, end: float
) -> tuple[_PlainRun, Accuracy]:
    given = initial[initial > 0]
    guess = np.where(
        initial > 0, initial, max(given.min(), 1e-9 * given.max()) if len(given) else 1
    )
    failure = None
    for accuracy in policy.scouts:
        try:
            return run(accuracy.relative, accuracy.absolute * guess), accuracy
        except SimulationError as error:
            failure = failure or error
    raise SimulationError(
        f"the model itself cannot be simulated until {end:g}: {failure}. "
        "Try an earlier --end, or check its rates and values."
    )


class _Tightening:
    """Runs get tighter until two agree, which shows how tight the tracers' run has to be."""

    def __init__(self, engine: Engine, grid: Array, policy: Policy) -> None:
        self._engine, self._grid, self._policy = engine, grid, policy
        self._model, self._troughs = engine.model, Troughs(engine.model)
        self.step = longest_step(engine.model, engine.start, float(grid[-1]))
        self.best, self._last = _first_run(self._run, policy, engine.initial, float(grid[-1]))
        self.needed = self._last if self._last is policy.deaf else policy.levels[0]
        self.depths, self.work = np.ones(len(engine.initial)), self.best.work
        self.uncertainty, self._gap, self._worst, self._seed = 0.0, 0.0, "", ""
        self._has_sunk, self.is_confirmed = np.zeros(len(engine.initial), dtype=bool), False
        self.findings: list[Finding] = []

    def _run(self, relative: float, absolute: Array) -> _PlainRun:
        return _PlainRun(self._engine, self._grid, relative, absolute, self.step)

    def _sized(self, accuracy: Accuracy, depths: Array, by: _PlainRun) -> _PlainRun:
        scales = tolerance_scales(_floored(by.peaks, 1e-30), self._engine.initial)
        return self._run(accuracy.relative, accuracy.absolute * depths * scales)

    def _tighten(self, accuracy: Accuracy) -> None:
        model, before = self._model, self.best
        depths = np.where(self._has_sunk, accuracy.depth, 1.0)
        self._engine.limit_work(work_like(self.work))
        run = self._sized(accuracy, depths, before)
        if np.any((run.peaks > 0) & (run.peaks < 1e-4 * before.peaks)):  # those were noise
            run = self._sized(accuracy, depths, run)
        self._gap, self._worst = disagreement(model, run.values, before.values, run.peaks)
        if accuracy is self._policy.levels[0] or self._gap > self._policy.tolerance or self._seed:
            self.needed, self.depths, self.work = accuracy, depths, run.work
        self.best, self.is_confirmed = run, self.is_confirmed or accuracy is not self._last
        self._seed = self._troughs.can_regrow(run.trajectory, run.values, run.absolute)
        # A drug that is gone between doses needs no depth, and the solver could not restart there.
        may_sink = [n not in model.assigned_by_events or n == self._seed for n in model.states]
        self._has_sunk |= self._troughs.sunk(run.values, run.absolute).any(axis=1) & np.array(
            may_sink, bool
        )

    def _extrapolate(self, accuracy: Accuracy) -> None:
        """The gap is the first level's error, and tells what each tighter run would reach."""
        policy, first = self._policy, self._policy.levels[0]
        if policy.is_lost(self._gap):
            self.needed, self.work = first, self.work // 2
            return
        level = policy.level_for(self._gap, first)
        if level is None:
            return  # the tighter run stands, and the gap is told
        self.uncertainty = policy.expected_error(accuracy, self._gap, first) * (
            level is not accuracy
        )
        if (error := policy.expected_error(level, self._gap, first)) > policy.largest_untold:
            self.findings.append(_less_accurate(self._worst, error))
        self.needed, self._gap = level, 0.0

    def _is_settled(self, accuracy: Accuracy) -> bool:
        policy, (first, second, *_) = self._policy, self._policy.levels
        is_apart = accuracy is first and self._gap > policy.same_course
        if self._seed or is_apart or not self.is_confirmed:
            self._last = accuracy
            return False
        if accuracy is second and self._last is first and self._gap > policy.tolerance:
            self._extrapolate(accuracy)
            return True
        return accuracy is first or self._gap <= policy.largest_untold

    def settle(self) -> str:
        """The result is a variable that no accuracy pinned down, or ""."""
        first, most = self._policy.levels[0], self._engine.budget
        for accuracy in self._policy.levels:
            if accuracy is not first and 10 * self.best.work > most:
                break
            try:
                self._tighten(accuracy)
            except SimulationError:
                if accuracy is not first and self._engine.work > self._engine.budget:
                    break  # it chases rounding noise, and a tighter run would chase more
                if self._engine.work > most:  # the tracers' run needs at least as much
                    self.work = self._engine.work
                continue
            if self._is_settled(accuracy):
                break
        self._engine.limit_work()
        return self._worst if self._gap > self._policy.same_course else self._seed


def pilot_run(engine: Engine, times: Array, policy: Policy) -> PilotRun:
    model = engine.model
    grid = pilot_times(times, 100_001 if model.events else 1001)  # an event may wait for an output
    runs = _Tightening(engine, grid, policy)
    sensitive, best = runs.settle(), runs.best
    dips = best.values.min(axis=1, initial=0) < -np.maximum(
        NEGATIVE * best.peaks, 1e3 * best.absolute
    )
    return PilotRun(
        best.trajectory,
        dict(zip(model.states, best.peaks.tolist(), strict=True)),
        frozenset(compress(model.states, dips)),
        policy,
        runs.needed,
        runs.step,
        runs.work,
        runs.uncertainty,
        sensitive,
        runs.depths,
        [_sensitive(sensitive, float(grid[-1]))] if sensitive else runs.findings,
        runs.is_confirmed and not runs.uncertainty,
        best.rate_samples,
    )


def _floored(peaks: Array, floor: float) -> Array:
    """A variable that stays at 0, or at rounding noise, cannot set its own tolerance."""
    largest = peaks.max(initial=0) or 1.0
    filled = np.where(peaks > 0, peaks, peaks[peaks > 0].min(initial=largest))
    return np.asarray(np.maximum(filled, floor * largest))
