"""A stretch of the plain model's course: the solver's own steps, and its events."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._formulas.evaluate import Array

_DEGREE = 5  # the solver's highest order
_AT_ONCE = 2e-12  # roadrunner sets the rows around an event this far apart


@dataclass
class Firing:
    """Each row holds the time and then the model's states."""

    event: str
    time: float
    triggered: Array
    before: Array
    after: Array


def _with_jumps(rows: Array, firings: list[Firing], lags: Array) -> Array:
    """Two rows at each event's time, and otherwise rising times.

    `lags` is how late the solver's clock is at first, and after each firing.
    """
    times = rows[:, 0]
    gaps = np.diff(times, prepend=-np.inf)
    kept = gaps > 0
    near = np.flatnonzero(kept & (gaps <= _AT_ONCE * times))
    kept[near] = (rows[near, 1:] != rows[near - 1, 1:]).any(axis=1)
    pairs: dict[float, list[Array]] = {}
    for firing in firings:
        pairs.setdefault(firing.time, [firing.before, firing.after])[1] = firing.after
        seen = (min(firing.time, firing.after[0]), max(firing.time, firing.after[0]))
        first = np.searchsorted(times, seen[0] * (1 - _AT_ONCE))
        kept[first : np.searchsorted(times, seen[1] * (1 + _AT_ONCE), "right")] = False
    added = [np.append(time, row[1:]) for time, pair in pairs.items() for row in pair]
    whole = np.vstack([rows, *added])
    whole[: len(rows), 0] -= lags[np.searchsorted([firing.after[0] for firing in firings], times)]
    chosen = np.append(np.flatnonzero(kept), np.arange(len(rows), len(whole)))
    return whole[chosen[np.argsort(whole[chosen, 0], kind="stable")]]


class Stretch:
    """Between two rows, the states follow the polynomial that the solver itself stepped by."""

    def __init__(
        self,
        rows: Array,
        firings: list[Firing],
        relative: float,
        absolute: Array,
        before: "Stretch | None",
    ) -> None:
        # The solver finds an event a little after its time, which a fast pulse would feel.
        lags = [before._lag if before else 0.0, *(each.after[0] - each.time for each in firings)]
        self._lag: float = lags[-1]
        rows = _with_jumps(rows, firings, np.array(lags))
        rows = np.vstack([before._last, rows]) if before else rows
        rows[:, 0] = np.maximum.accumulate(rows[:, 0])
        self._last: Array = rows[-_DEGREE - 2 :].copy()
        rows = rows if len(rows) > 1 else rows[[0, 0]]
        self.times, self.firings = rows[:, 0].copy(), firings
        count = len(rows) - 1
        index = np.arange(1, count + 1)
        starts = np.maximum.accumulate(np.where(np.diff(self.times) == 0, index, 0))
        self._nodes = self.times[np.maximum(index - np.arange(_DEGREE + 2)[:, None], 0)]
        self._terms = self._newton(rows[:, 1:], index - starts, relative, absolute)

    def _newton(
        self, states: Array, earlier: NDArray[np.int_], relative: float, absolute: Array
    ) -> Array:
        """Divided differences back from each step's end, up to the degree that fits it best."""
        nodes, terms = self._nodes, np.empty((_DEGREE + 2, len(earlier), states.shape[1]))
        terms[0] = last = states[1:]
        middle, reach = (nodes[0] + nodes[1]) / 2, np.ones(len(earlier))
        per_tolerance = 1 / (absolute + relative * np.abs(last))
        sizes, scaled = np.zeros((_DEGREE + 3, len(earlier))), np.empty_like(last)
        with np.errstate(all="ignore"):
            for degree in range(1, _DEGREE + 2):
                is_known, lower, last = earlier >= degree, last, terms[degree]
                last[0] = lower[0] - (states[0] if degree == 1 else lower[0])
                np.subtract(lower[1:], lower[:-1], out=last[1:])
                last /= np.where(is_known, nodes[0] - nodes[degree], np.inf)[:, None]
                reach *= np.abs(middle - nodes[degree - 1])
                np.multiply(np.abs(last, out=scaled), per_tolerance, out=scaled)
                size = np.fmax.reduce(scaled, axis=1, initial=0) * reach
                sizes[degree] = np.where(is_known, size, np.nan)
        # A degree's error is the next term, or a part of the one after: one can vanish by chance.
        errors = np.where(np.isnan(sizes[2:-1]), np.inf, np.fmax(sizes[2:-1], 0.01 * sizes[3:]))
        terms = terms[: _DEGREE + 1]
        terms[np.arange(_DEGREE + 1)[:, None] > 1 + np.argmin(errors, axis=0)] = 0
        if not np.isfinite(terms).all():
            terms[~np.isfinite(terms)] = 0
        return terms

    def at(self, times: Array, after_events: bool = False) -> Array:
        """States by times."""
        step = np.searchsorted(self.times, times, "right" if after_events else "left") - 1
        step = np.minimum(np.maximum(step, 0), len(self.times) - 2)
        values, spans = self._terms[_DEGREE].take(step, 0), times - self._nodes.take(step, 1)
        for degree in range(_DEGREE - 1, -1, -1):
            values *= spans[degree][:, None]
            values += self._terms[degree].take(step, 0)
        return np.ascontiguousarray(values.T)
