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
from .pulses import LongestStep

_LEAST_STEP = 5e-16  # of the time
_SETTLED = 1e-9  # of the end: after such a step, the solver can restart above the least step


class SolverSteps:
    """`firings` fills as events are executed. A model without any, or switches, `is_smooth`."""

    def __init__(
        self, runner: Any, end: float, firings: list[Firing], is_smooth: bool, longest: LongestStep
    ) -> None:
        self._runner, self._end, self._firings, self._is_smooth = runner, end, firings, is_smooth
        self._now, self._is_settled, self._longest = 0.0, False, longest
        self._release = longest.until if longest.early else np.inf

    def _one_by_one(self, count: int) -> Array:
        """It does not end between the rows around an event."""
        solver, values, firings = (
            self._runner.integrator,
            self._runner.getSelectedValues,
            self._firings,
        )
        times, table, now, end = list[float](), [], self._now, self._end
        long_step = _SETTLED * end if self._is_smooth else np.inf
        while now < end and (len(times) < count or (firings and firings[-1].time >= now)):
            last, now = now, solver.integrate(now, end - now)
            times.append(now)
            table.append(values())
            if now >= self._release:
                solver.setValue("maximum_time_step", self._longest.late)
                self._release = np.inf
            if now - last > long_step and self._release >= end:
                self._is_settled = True
                break
            if now - last < 1e-12 * now and not (firings and firings[-1].time >= last * (1 - 1e-9)):
                solver.setValue("minimum_time_step", _LEAST_STEP * now)
        rows = np.array(table)
        rows[:, 0] = times
        return rows

    def _in_one_call(self, count: int) -> Array:
        """Twice as quick, but it restarts the solver, and needs the least step throughout."""
        solver, span = self._runner.integrator, roadrunner.SimulateOptions()
        span.start, span.duration, span.steps = self._now, self._end - self._now, 0
        solver.setValue("max_output_rows", count + 2)
        solver.setValue("minimum_time_step", _LEAST_STEP * self._end)
        rows = np.array(self._runner._simulate(span))[1:]  # simulate() would warn of the row limit
        if rows[-1, 0] >= self._end * (1 - 10 * _LEAST_STEP):
            rows[-1, 0] = self._end
        return rows

    def stretches(self, length: int) -> Iterator[Array]:
        with own_settings():
            self._runner.integrator.restart(0.0)
            parts = [np.array([self._runner.getSelectedValues()])]
        while self._now < self._end:
            with own_settings():
                while self._now < self._end and (room := length - sum(map(len, parts))) > 0:
                    parts.append(
                        (self._in_one_call if self._is_settled else self._one_by_one)(room)
                    )
                    self._now = float(parts[-1][-1, 0])
            yield np.vstack(parts)
            parts = []
