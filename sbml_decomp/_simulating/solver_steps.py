"""roadrunner's own steps, as stretches of rows: the time, and then the selected values.

roadrunner never returns from a step that is too short to add to the time, so there is a least step.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import roadrunner

from .._formulas.evaluate import Array
from .._roadrunner import own_settings
from .course import Firing

_LEAST_STEP = 5e-16  # of the time
_EARLY = 1e-4  # of the end: until then, far shorter steps still add to the time


def step_by_step(firings: list[Firing], runner: Any, end: float, length: int) -> Iterator[Array]:
    """`firings` fills as events are executed. A stretch does not end between the rows around one."""
    solver, values = runner.integrator, runner.getSelectedValues
    with own_settings():
        solver.restart(now := 0.0)
    times, table = [now], [values()]
    while now < end:
        with own_settings():
            while now < end and (len(times) < length or (firings and firings[-1].time >= now)):
                last, now = now, solver.integrate(now, end - now)
                if now - last < 1e-12 * now and not (
                    firings and firings[-1].time >= last * (1 - 1e-9)
                ):
                    solver.setValue("minimum_time_step", _LEAST_STEP * now)
                times.append(now)
                table.append(values())
        stretch = np.array(table)
        stretch[:, 0], times, table = times, [], []
        yield stretch


def in_few_calls(runner: Any, end: float, length: int) -> Iterator[Array]:
    """Twice as quick, for a model without events or switches. Each call restarts the solver."""
    solver, now, parts, span = runner.integrator, 0.0, [], roadrunner.SimulateOptions()
    solver.setValue("max_output_rows", length)
    while now < end:
        until = _EARLY * end if now < _EARLY * end else end
        span.start, span.duration, span.steps = now, until - now, 0
        with own_settings():
            solver.setValue("minimum_time_step", _LEAST_STEP * until)
            rows = np.array(runner._simulate(span))  # simulate() would warn of the row limit
        if rows[-1, 0] >= until * (1 - 10 * _LEAST_STEP):
            rows[-1, 0] = until
        parts.append(rows[now > 0 :])
        now = float(rows[-1, 0])
        if now == end or sum(map(len, parts)) >= length - 1:
            yield np.vstack(parts)
            parts = []
