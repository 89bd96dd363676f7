"""A first, plain run. It tells how large each variable gets, and which ones go negative."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from .._errors import SimulationError
from .._findings import Finding
from .._formulas.evaluate import Array, Evaluator
from .._formulas.expr import SMOOTH, TIME_ID, Expr, nodes, sym
from .._loading.document import Loaded
from .._loading.model import Model
from .._writing.additions import Additions
from .._writing.switches import add_stops, time_switches
from .accuracy import Accuracy, Policy, work_like
from .engine import Engine, amounts
from .troughs import Troughs

NEGATIVE = 1e-5  # of a variable's own peak
_ODD = 0.9973  # keeps our own times off round numbers, where `time == 5` would fire


@dataclass
class PilotRun:
    trajectory: Evaluator
    sizes: dict[str, float]  # peak amounts
    signed: frozenset[str]
    policy: Policy
    accuracy: Accuracy  # the loosest that a tighter run confirmed
    longest_step: float = 0.0
    work: int = 0
    uncertainty: float = 0.0  # of the trajectory, where `accuracy` is tighter than its own
    sensitive: str = ""  # a variable that no accuracy pinned down
    depths: Array | float = 1.0  # on each state's absolute tolerance
    findings: list[Finding] = field(default_factory=list)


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


def plain_engine(loaded: Loaded) -> Engine:
    switches = time_switches(loaded.model)
    if not switches:
        return Engine(loaded.lean, loaded.model)
    additions = Additions(loaded.lean)
    add_stops(additions, switches)
    return Engine(additions.document(), loaded.model, scratch=additions.variables)


def _smooth_pulses(model: Model) -> list[Expr]:
    timed = {name for name, drivers in model.drivers.items() if drivers == {TIME_ID}}
    formulas = [f for f in (*model.rules.values(), *model.rate_rules.values()) if f.symbols & timed]
    return [
        node
        for node in nodes(*formulas)
        if node.op not in ("add", "mul")
        and node.symbols & model.drivers.keys() == {TIME_ID}
        and all(inner.op in SMOOTH for inner in nodes(node))
    ]


def longest_step(model: Model, start: Evaluator, end: float) -> float:
    """A step short enough not to miss a smooth pulse, such as a narrow Gaussian; 0 for any step."""
    pulses = _smooth_pulses(model)
    if not pulses:
        return 0.0
    times = np.linspace(0, end, 50_001)[1:]
    clock = Evaluator({TIME_ID: times}, model.rules, start)
    step = end / 50
    for values in map(clock, pulses):
        if np.all(np.isfinite(values)):
            slopes = np.abs(np.diff(values))
            if slopes.argmax() > 0:  # a steep start needs no help to be seen
                step = min(step, 2 * times[0] * float(np.ptp(values) / slopes.max()))
    return step


def pilot_times(times: Array, most: int) -> Array:
    """The output times, and enough others to see early peaks."""
    end = times[-1]
    shown = np.union1d(times[:: -(-len(times) // most)], [end])
    extra = [np.linspace(0, end, 101)] if len(shown) < 101 else []
    others = np.concatenate([np.geomspace(1e-8 * end, 0.009 * end, 25), *extra]) * _ODD
    apart = np.abs(others[:, None] - shown).min(axis=1) > 1e-11 * end
    return np.union1d(shown, others[apart])


class _PlainRun:
    def __init__(self, engine: Engine, times: Array, relative: float, absolute: Array, step: float):
        model = engine.model
        table = engine.run(times, relative, engine.in_order(absolute), longest_step=step)
        self.absolute, self.work, self.trajectory = absolute, engine.work, engine.trajectory(table)
        values = amounts(model, self.trajectory, model.states)
        for name in compress(model.states, (not np.isfinite(row).all() for row in values)):
            if name in model.rate_rules or name in model.reacting:
                raise SimulationError(f"{name} becomes undefined")
        self.values = np.nan_to_num(values)
        self.peaks = np.abs(self.values).max(axis=1, initial=0)


def disagreement(model: Model, ours: Array, theirs: Array, sizes: Array) -> tuple[float, str]:
    """The largest gap between two runs, as a fraction of that variable's size, and its name."""
    gaps = np.nan_to_num(np.abs(ours - theirs)) / _floored(sizes, 1e-14)[:, None]
    if model.events:  # a jump can fall on either side of an output time
        gaps = np.minimum(gaps[:, 1:], gaps[:, :-1])
    worst = gaps.max(axis=1, initial=0)
    return max(zip(worst.tolist(), model.states, strict=True), default=(0.0, ""))


def tolerance_scales(sizes: Array, initial: Array) -> Array:
    """Growth from a small seed magnifies an early error, so the seed sets the scale."""
    return np.where(initial > 0, np.minimum(sizes, 10 * initial), sizes)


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


def pilot_run(engine: Engine, times: Array, policy: Policy) -> PilotRun:
    """Runs get tighter until two agree, which shows how tight the tracers' run has to be."""
    model = engine.model
    grid = pilot_times(
        times, 100_001 if model.events else 1001
    )  # an event may wait for one of them
    step = longest_step(model, engine.start, float(grid[-1]))

    def run(relative: float, absolute: Array) -> _PlainRun:
        return _PlainRun(engine, grid, relative, absolute, step)

    def sized(accuracy: Accuracy, depths: Array, by: _PlainRun) -> _PlainRun:
        scales = tolerance_scales(_floored(by.peaks, 1e-30), initial)
        return run(accuracy.relative, accuracy.absolute * depths * scales)

    initial, troughs = engine.initial, Troughs(model)
    best, worked = _first_run(run, policy, initial, float(grid[-1]))
    first, settled, most = policy.levels[0], policy.tolerance, engine.budget
    needed, needed_depths, work = (
        worked if worked is policy.deaf else first,
        np.ones(len(initial)),
        best.work,
    )
    gap, name, can_regrow, uncertainty, last = 0.0, "", "", 0.0, worked
    has_sunk = np.zeros(len(initial), dtype=bool)
    # A drug that is gone between doses needs no depth, and the solver could not restart from there.
    is_undosed = np.array(
        [name not in model.assigned_by_events for name in model.states], dtype=bool
    )
    for accuracy in policy.levels:
        if accuracy is not first and 10 * best.work > most:
            break
        depths = np.where(has_sunk, accuracy.depth, 1.0)
        engine.limit_work(work_like(work))
        try:
            tighter = sized(accuracy, depths, best)
            if np.any((tighter.peaks > 0) & (tighter.peaks < 1e-4 * best.peaks)):  # were noise
                tighter = sized(accuracy, depths, tighter)
        except SimulationError:
            continue
        gap, name = disagreement(model, tighter.values, best.values, tighter.peaks)
        best = tighter
        if accuracy is first or gap > settled or can_regrow:
            needed, needed_depths, work = accuracy, depths, tighter.work
        can_regrow = troughs.can_regrow(best.trajectory, best.values, best.absolute)
        is_seed = np.array([name == can_regrow for name in model.states], dtype=bool)
        has_sunk |= troughs.sunk(best.values, best.absolute).any(axis=1) & (is_undosed | is_seed)
        if can_regrow or (accuracy is first and gap > policy.same_course):
            last = accuracy
            continue
        if accuracy is policy.levels[1] and last is first and gap > settled:
            # The gap is the error of the run before, and tells what each tighter run would reach.
            level = policy.level_for(gap, first)
            needed, work = level or first, work if level else work // 2
            if level is not None:
                uncertainty = policy.expected_error(accuracy, gap, first) * (level is not accuracy)
                gap = 0.0
            break
        if accuracy is first or gap <= 10 * settled:
            break
    engine.limit_work()
    dips = best.values.min(axis=1, initial=0) < -np.maximum(
        NEGATIVE * best.peaks, 1e3 * best.absolute
    )
    sensitive = name if gap > policy.same_course else can_regrow
    return PilotRun(
        best.trajectory,
        dict(zip(model.states, best.peaks.tolist(), strict=True)),
        frozenset(compress(model.states, dips)),
        policy,
        needed,
        step,
        work,
        uncertainty,
        sensitive,
        needed_depths,
        [_sensitive(sensitive, float(grid[-1]))] if sensitive else [],
    )


def _floored(peaks: Array, floor: float) -> Array:
    """A variable that stays at 0, or at rounding noise, cannot set its own tolerance."""
    largest = peaks.max(initial=0) or 1.0
    filled = np.where(peaks > 0, peaks, peaks[peaks > 0].min(initial=largest))
    return np.asarray(np.maximum(filled, floor * largest))
