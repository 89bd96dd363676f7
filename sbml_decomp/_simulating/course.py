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


def _with_jumps(rows: Array, firings: list[Firing]) -> Array:
    """Two rows at each event's time, and otherwise rising times."""
    times = rows[:, 0]
    gaps = np.diff(times, prepend=-np.inf)
    is_repeat = (np.diff(rows[:, 1:], axis=0, prepend=np.nan) == 0).all(axis=1)
    kept = (gaps > 0) & ~(is_repeat & (gaps <= _AT_ONCE * times))
    pairs: dict[float, list[Array]] = {}
    for firing in firings:
        pairs.setdefault(firing.time, [firing.before, firing.after])[1] = firing.after
        seen = (min(firing.time, firing.after[0]), max(firing.time, firing.after[0]))
        first = np.searchsorted(times, seen[0] * (1 - _AT_ONCE))
        kept[first : np.searchsorted(times, seen[1] * (1 + _AT_ONCE), "right")] = False
    added = [np.append(time, row[1:]) for time, pair in pairs.items() for row in pair]
    whole = np.vstack([rows[kept], *added])
    return whole[np.argsort(whole[:, 0], kind="stable")]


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
        rows = np.vstack([rows[:0] if before is None else before._last, _with_jumps(rows, firings)])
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
        nodes, terms = self._nodes, np.zeros((_DEGREE + 2, len(earlier), states.shape[1]))
        terms[0] = last = states[1:]
        middle, reach = (nodes[0] + nodes[1]) / 2, np.ones(len(earlier))
        per_tolerance = 1 / (absolute + relative * np.abs(last))
        sizes, below = np.zeros((_DEGREE + 3, len(earlier))), np.empty_like(last)
        with np.errstate(all="ignore"):
            for degree in range(1, _DEGREE + 2):
                below[0], below[1:] = states[0] if degree == 1 else last[0], last[:-1]
                is_known = earlier >= degree
                last = np.subtract(last, below, out=terms[degree])
                last /= np.where(is_known, nodes[0] - nodes[degree], np.inf)[:, None]
                reach *= np.abs(middle - nodes[degree - 1])
                size = np.fmax.reduce(np.abs(last) * per_tolerance, axis=1, initial=0) * reach
                sizes[degree] = np.where(is_known, size, np.nan)
        # A degree's error is the next term, or a part of the one after: one can vanish by chance.
        errors = np.where(np.isnan(sizes[2:-1]), np.inf, np.fmax(sizes[2:-1], 0.01 * sizes[3:]))
        terms[np.arange(_DEGREE + 2)[:, None] > 1 + np.argmin(errors, axis=0)] = 0
        terms[~np.isfinite(terms)] = 0
        return terms[: _DEGREE + 1]

    def at(self, times: Array, after_events: bool = False) -> Array:
        """States by times."""
        step = np.searchsorted(self.times, times, "right" if after_events else "left") - 1
        step = step.clip(0, len(self.times) - 2)
        values = self._terms[_DEGREE][step]
        for degree in range(_DEGREE - 1, -1, -1):
            values *= (times - self._nodes[degree][step])[:, None]
            values += self._terms[degree][step]
        return np.ascontiguousarray(values.T)
