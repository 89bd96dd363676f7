"""A first, plain run. It tells how large each variable gets, and which ones go negative."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from .._errors import SimulationError
from .._formulas.evaluate import Array, Evaluator
from .._formulas.expr import TIME_ID, Expr, nodes
from .._reading import xml
from .._reading.model import Model
from .._reading.source import Loaded
from .._writing.additions import Additions
from .._writing.switches import add_stops, time_switches
from .engine import Engine, amounts

NEGATIVE = 1e-5  # of a variable's own peak
_SMOOTH = {"add", "mul", "pow", "exp", "ln", "sin", "cos", "tanh", "cosh", "sech", "arctan", "abs"}


@dataclass
class Survey:
    trajectory: Evaluator
    sizes: dict[str, float]  # peak amounts
    signed: frozenset[str]
    longest_step: float
    work: int


def plain_engine(loaded: Loaded) -> Engine:
    switches = time_switches(loaded.model)
    if not switches:
        return Engine(xml.to_string(loaded.lean), loaded.model)
    additions = Additions(loaded.lean)
    add_stops(additions, switches)
    return Engine(xml.to_string(additions.document()), loaded.model, scratch=additions.variables)


def _smooth_pulses(model: Model) -> list[Expr]:
    timed = {name for name, drivers in model.drivers.items() if drivers == {TIME_ID}}
    formulas = [f for f in (*model.rules.values(), *model.rate_rules.values()) if f.symbols & timed]
    return [
        node
        for node in nodes(*formulas)
        if node.op not in ("add", "mul")
        and node.symbols & model.drivers.keys() == {TIME_ID}
        and all(inner.op in _SMOOTH for inner in nodes(node))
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


def survey_times(times: Array) -> Array:
    """The output times, and enough others to see early peaks."""
    end = times[-1]
    shown = times if len(times) <= 1001 else np.linspace(0, end, 1001)
    extra = [np.linspace(0, end, 101)] if len(shown) < 101 else []
    merged = np.unique(np.concatenate([shown, np.geomspace(1e-8 * end, end / 100, 25), *extra]))
    return np.asarray(merged[np.diff(merged, append=np.inf) > 1e-11 * end])


def survey(engine: Engine, times: Array) -> Survey:
    model, grid = engine.model, survey_times(times)
    step = longest_step(model, engine.start, float(grid[-1]))
    place = {name: i for i, name in enumerate(model.states)}
    rows = np.array([place.get(name, -1) for name in engine.integrated], dtype=int)

    def attempt(absolute: Array, relative: float = 1e-6) -> tuple[Evaluator, Array, Array]:
        table = engine.run(grid, relative, np.append(absolute, 1.0)[rows], longest_step=step)
        trajectory = engine.trajectory(table)
        values = amounts(model, trajectory, model.states)
        for name in (n for n, row in zip(model.states, values, strict=True) if np.isnan(row).any()):
            if name in model.rate_rules or name in model.reacting:
                raise SimulationError(f"{name} becomes undefined")
        return trajectory, np.nan_to_num(values), absolute

    initial = np.abs([engine.start(model.amount(name)) for name in model.states])
    given = initial[initial > 0]
    guess = np.where(initial > 0, initial, max(given.min(), 1e-9 * given.max()) if len(given) else 1)
    failure = None
    for absolute, relative in ((1e-14, 1e-6), (1e-12, 1e-9), (1e-8, 1e-6), (1e-22, 1e-8), (1e-5, 1e-4)):
        try:
            trajectory, values, used = attempt(absolute * guess, relative)
            break
        except SimulationError as error:
            failure = failure or error
    else:
        raise SimulationError(
            f"the model itself cannot be simulated until {grid[-1]:g}: {failure}. "
            "Try an earlier --end, or check its rates and values."
        )
    work = engine.work
    with suppress(SimulationError):  # noise can be chased only so far
        for _ in range(3):  # until the tolerances are small against each variable's own size
            peaks = np.abs(values).max(axis=1, initial=0)
            dips = values.min(axis=1, initial=0) < -NEGATIVE * peaks
            coarse = (peaks > 0) & (used > np.where(dips, 1e-9, 1e-2) * peaks)
            if not coarse.any():
                break
            trajectory, values, used = attempt(np.where(coarse, 1e-12 * peaks, used), relative)
    peaks = np.abs(values).max(axis=1, initial=0)
    dips = values.min(axis=1, initial=0) < -np.maximum(NEGATIVE * peaks, 100 * used)
    signed = frozenset(name for name, dip in zip(model.states, dips, strict=True) if dip)
    return Survey(trajectory, dict(zip(model.states, peaks.tolist(), strict=True)), signed, step, work)
