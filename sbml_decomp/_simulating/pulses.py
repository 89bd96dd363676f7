"""Smooth pulses in time, such as a narrow Gaussian, which a solver could step over."""

from typing import NamedTuple

import numpy as np

from .._formulas.evaluate import Evaluator
from .._formulas.expr import SMOOTH, TIME_ID, Expr, nodes
from .._loading.model import Model


class LongestStep(NamedTuple):
    """0 allows any step."""

    early: float = 0.0
    until: float = 0.0  # from then on, all pulses only level off
    late: float = 0.0


ANY_STEP = LongestStep()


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


def longest_step(model: Model, start: Evaluator, end: float) -> LongestStep:
    pulses = _smooth_pulses(model)
    if not pulses:
        return ANY_STEP
    times = np.linspace(0, end, 50_001)[1:]
    clock = Evaluator({TIME_ID: times}, model.rules, start)
    step, until = end / 50, 0.0
    for values in map(clock, pulses):
        if np.all(np.isfinite(values)):
            slopes = np.abs(np.diff(values))
            if slopes.argmax() > 0:  # a steep start needs no help to be seen
                step = min(step, 2 * times[0] * float(np.ptp(values) / slopes.max()))
            steeper = np.flatnonzero(np.diff(slopes) > 1e-14 * np.abs(values).max())
            until = max(until, float(times[steeper[-1] + 2]) if len(steeper) else 0.0)
    return LongestStep(step, until, end / 50)
