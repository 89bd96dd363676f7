"""The plain runs before any tracers. They tell each variable's size, and the accuracy it needs."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from .._errors import SimulationError
from .._findings import Finding
from .._formulas.evaluate import Array, Evaluator
from .._formulas.expr import TIME_ID, sym
from .accuracy import Accuracy, Attempt, Policy, Variant, work_like
from .attempts import AttemptLog, SolverStoppedError
from .compiled_model import RateSample
from .plain_model import PlainModel
from .plain_runs import PlainRun, PlainRuns, disagreement, floored, tolerance_scales
from .pulses import ANY_STEP, LongestStep, longest_step
from .start import Start

NEGATIVE = 1e-5  # of a variable's own peak
_EARLY = np.geomspace(1e-8, 0.009, 25)  # of the end: after the start
_AFTER_EVENTS, _MOST_EVENTS = _EARLY[::2], 4  # likewise, after the first few and the last event
_ODD = 0.9973  # keeps our own times off round numbers, where `time == 5` would fire


@dataclass(frozen=True, eq=False)
class PilotRun:
    start: Start
    trajectory: Evaluator
    sizes: dict[str, float]  # peak amounts
    signed: frozenset[str]  # the variables that go negative
    policy: Policy
    accuracy: Accuracy  # the loosest that a tighter run confirmed
    variant: Variant = field(default_factory=Variant)
    longest_step: LongestStep = ANY_STEP
    work: int = 0
    uncertainty: float = 0.0  # of the trajectory, where `accuracy` is tighter than its own
    sensitive: str = ""  # a variable that no accuracy pinned down
    trough_factors: Array | float = 1.0  # on each state's absolute tolerance
    findings: tuple[Finding, ...] = ()
    is_confirmed: bool = True  # whether a run at another accuracy bore its course out
    is_provisional: bool = False  # only a rough run, which the tracers' run has to bear out
    firings: Counter[str] = field(default_factory=Counter)
    fired_at_start: frozenset[str] = frozenset()
    rate_samples: tuple[RateSample, ...] = ()

    @property
    def times(self) -> Array:
        return np.asarray(self.trajectory.values[TIME_ID])

    def knowing(self, numbers: Mapping[str, float]) -> "PilotRun":
        """With further constants, which only a tracer network has."""
        values = self.start.values.at({**self.start.values.values, **numbers})
        trajectory = Evaluator(self.trajectory.values, self.start.model.rules, values)
        return replace(self, start=replace(self.start, values=values), trajectory=trajectory)


def at_the_start(start: Start, policy: Policy, failure: str) -> PilotRun:
    """In place of a run that the solver fails on."""
    model = start.model
    trajectory = start.trajectory(np.array([start.values.each(map(sym, (TIME_ID, *model.states)))]))
    sizes = dict(zip(model.states, np.abs(start.amounts).tolist(), strict=True))
    signed = frozenset(name for name in model.states if trajectory.values[name][0] < 0)
    message = f"The conditions were tested at the start only, because {failure}"
    finding = Finding("not-simulated", "warning", model.id, message)
    return PilotRun(start, trajectory, sizes, signed, policy, policy.levels[0], findings=(finding,))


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


def with_others(times: Array, others: Array) -> Array:
    """The solver cannot step between times that only rounding tells apart."""
    margin = 1e-11 * times[-1]
    others = np.unique(others[others < times[-1]])
    others = others[np.diff(others, prepend=0) > margin]
    return np.union1d(
        times, others[times[np.searchsorted(times, others - margin)] > others + margin]
    )


def _pilot_times(times: Array, most: int) -> Array:
    """The output times, and enough others to see early peaks."""
    end = times[-1]
    shown = np.union1d(times[:: -(-len(times) // most)], [end])
    even = [np.linspace(0, end, 101)] if len(shown) < 101 else []
    return with_others(shown, np.concatenate([_EARLY * end, *even]) * _ODD)


def _after_events(run: PlainRun) -> Array:
    """With times that see the peaks after an event, which may be as brief as those at the start."""
    instants = sorted({row[0] for row in run.solution.after_events} - {0.0})
    if not instants:
        return run.times
    chosen = np.array([*instants[: _MOST_EVENTS - 1], instants[-1]])
    return with_others(run.times, chosen[:, None] + _AFTER_EVENTS * _ODD * run.times[-1])


def _pilot(runs: PlainRuns, best: PlainRun, policy: Policy, variant: Variant) -> PilotRun:
    states, solution = runs.plain.model.states, best.solution
    noise = np.maximum(NEGATIVE * best.peaks, 1e3 * best.absolute)
    return PilotRun(
        runs.start,
        best.trajectory,
        dict(zip(states, best.peaks.tolist(), strict=True)),
        frozenset(compress(states, best.amounts.min(axis=1, initial=0) < -noise)),
        policy,
        policy.levels[0],
        variant,
        runs.longest_step,
        firings=solution.firings,
        fired_at_start=solution.fired_at_start,
        rate_samples=tuple(solution.rate_samples),
    )


class _Tightening:
    """Runs get tighter until two agree, which shows how tight the tracers' run has to be."""

    def __init__(self, runs: PlainRuns, policy: Policy, sizing: PlainRun, attempt: Attempt) -> None:
        self._runs, self._policy, self._model = runs, policy, runs.plain.model
        self._times, self._variant = _after_events(sizing), attempt.variant
        self._best, self._last, self._work = sizing, attempt.accuracy, sizing.solution.work
        self._needed = self._last if self._last is policy.noise_tolerant else policy.levels[0]
        self._trough_factors = np.ones(len(sizing.peaks))
        self._has_sunk, self._is_confirmed = np.zeros(len(sizing.peaks), dtype=bool), False
        self._gap, self._worst = 0.0, ""  # between the last two runs, and the variable that has it
        self._was_blind = False  # whether the earlier of the two lost sight of a variable
        self._regrowing, self._uncertainty, self._findings = "", 0.0, list[Finding]()

    def _run(self, attempt: Attempt, rougher: PlainRun | None) -> PlainRun:
        peaks = (rougher or self._best).peaks
        scales = tolerance_scales(floored(peaks, 1e-30), self._runs.start)
        scales = scales * np.where(self._has_sunk, attempt.accuracy.trough_factor, 1.0)
        run = self._runs.run(attempt, self._times, scales, work_like(self._work))
        if np.any((run.peaks > 0) & (run.peaks < 1e-4 * peaks)):
            run.shortfall = "some sizes that it went by were only noise"
        return run

    def _tighten(self, accuracy: Accuracy) -> None:
        model, troughs, before = self._model, self._runs.plain.troughs, self._best
        attempts = [Attempt("plain", accuracy, self._variant)]
        run, attempt = self._runs.log.first_success("confirm the course", attempts, self._run, 1)
        shared = run.amounts[:, np.searchsorted(run.times, before.times)]
        self._gap, self._worst = disagreement(model, shared, before.amounts, run.peaks)
        is_first = accuracy is self._policy.levels[0]
        if is_first or self._gap > self._policy.tolerance or self._regrowing:
            self._needed, self._work = accuracy, run.solution.work
            self._trough_factors = np.where(self._has_sunk, accuracy.trough_factor, 1.0)
        self._best, self._variant = run, attempt.variant
        self._is_confirmed |= accuracy is not self._last
        self._regrowing = troughs.can_regrow(run.trajectory, run.amounts, run.absolute)
        # A drug that is gone between doses needs no depth, and the solver could not restart there.
        may_sink = [n not in model.assigned_by_events or n == self._regrowing for n in model.states]
        sunk = troughs.sunk(run.amounts, run.absolute).any(axis=1)
        self._has_sunk |= sunk & np.array(may_sink, dtype=bool)
        self._was_blind = bool(troughs.sunk(run.amounts, before.absolute).any())

    def _extrapolate(self, accuracy: Accuracy) -> bool:
        """The gap is the first level's error, and tells what each tighter run would reach.

        It tells nothing if that level lost sight of a variable, and the result is then False.
        """
        policy, first = self._policy, self._policy.levels[0]
        level = None if policy.is_lost(self._gap) else policy.level_for(self._gap, first)
        error = policy.expected_error(level, self._gap, first) if level else np.inf
        if error > policy.warning_threshold and self._was_blind:
            return False
        if level is None:  # the gap is told
            if policy.is_lost(self._gap):
                self._give_up()
            return True
        if level is not accuracy:
            self._uncertainty = policy.expected_error(accuracy, self._gap, first)
        if error > policy.warning_threshold:
            self._findings.append(_less_accurate(self._worst, error))
        self._needed, self._gap = level, 0.0
        return True

    def _is_settled(self, accuracy: Accuracy) -> bool:
        policy, (first, second, *_) = self._policy, self._policy.levels
        is_apart = accuracy is first and self._gap > policy.agreement
        if self._regrowing or is_apart or not self._is_confirmed:
            self._last = accuracy
            return False
        if accuracy is second and self._last is first and self._gap > policy.tolerance:
            return self._extrapolate(accuracy)
        if self._last is first and policy.is_lost(self._gap):
            self._give_up()
            return True
        return accuracy is first or self._gap <= policy.warning_threshold

    def _give_up(self) -> None:
        """One course is now as good as another, so the cheapest serves."""
        self._needed, self._work = self._policy.levels[0], self._work // 2
        self._trough_factors = np.ones(len(self._has_sunk))

    def _go_through_levels(self) -> None:
        first, most = self._policy.levels[0], self._runs.plain.compiled(self._variant).most_work
        for accuracy in self._policy.levels:
            if accuracy is not first and 10 * self._best.solution.work > most:
                return
            try:
                self._tighten(accuracy)
            except SolverStoppedError as error:
                if accuracy is not first and error.is_spent:
                    return  # it chases rounding noise, and a tighter run would chase more
                if error.work > most:  # the tracers' run needs at least as much
                    self._work = error.work
            except SimulationError:
                continue
            else:
                if self._is_settled(accuracy):
                    return

    def pilot(self) -> PilotRun:
        self._go_through_levels()
        sensitive = self._worst if self._gap > self._policy.agreement else self._regrowing
        findings = [_sensitive(sensitive, self._times[-1])] if sensitive else self._findings
        return replace(
            _pilot(self._runs, self._best, self._policy, self._variant),
            accuracy=self._needed,
            work=self._work,
            uncertainty=self._uncertainty,
            sensitive=sensitive,
            trough_factors=self._trough_factors,
            findings=tuple(findings),
            is_confirmed=self._is_confirmed and not self._uncertainty,
        )


def pilot_run(
    plain: PlainModel,
    start: Start,
    times: Array,
    policy: Policy,
    log: AttemptLog,
    counted: Collection[str] = (),
) -> PilotRun:
    model, end = plain.model, float(times[-1])
    grid = _pilot_times(times, 100_001 if model.events else 1001)  # an event may wait for an output
    runs = PlainRuns(plain, start, longest_step(model, start.values, end), log, counted)
    plain.compiled(Variant())  # so that a fault of the model's start is not blamed on the solver
    try:
        sizing = runs.sizing(policy.attempts(["plain"], policy.sizing, Variant()), grid)
    except SimulationError as error:
        raise SimulationError(
            f"the model itself cannot be simulated until {end:g}: {error.args[0]}. "
            "Try an earlier --end, or check its rates and values."
        ) from None
    return _Tightening(runs, policy, *sizing).pilot()


def provisional_pilot(
    plain: PlainModel, start: Start, plan: PilotRun, log: AttemptLog, counted: Collection[str]
) -> PilotRun | None:
    """For new values, by the plan that others needed. None if that cannot hold.

    Only the sizing run is made. The tracers' run then takes the place of the run that confirms it.
    """
    policy, steps = plan.policy, plan.longest_step
    if plan.accuracy is not policy.levels[0] or plan.findings or not plan.is_confirmed:
        return None
    if steps.early:
        steps = longest_step(plain.model, start.values, float(plan.times[-1]))
    runs = PlainRuns(plain, start, steps, log, counted)
    attempts = [Attempt("plain", policy.sizing, plan.variant)]
    try:
        run, attempt = runs.sizing(attempts, plan.times, work_like(plan.work))
    except SimulationError:
        return None
    absolute = plan.accuracy.absolute * tolerance_scales(floored(run.peaks, 1e-30), start)
    if plain.troughs.can_regrow(run.trajectory, run.amounts, absolute):
        return None
    pilot = _pilot(runs, run, policy, attempt.variant)
    return replace(pilot, work=max(plan.work, 2 * run.solution.work), is_provisional=True)
