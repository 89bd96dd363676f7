"""What the columns of a block's state stand for: sources, or times of entry."""

from dataclasses import replace

import numpy as np

from ..._formulas.evaluate import Array
from .radau import Feeding, Indices, Leap

_MOST_WATCHED = 12  # columns; more sources share them when errors are estimated
Leaps = list[tuple[float, Leap]]


class BySource:
    as_one = False  # whether all sources are fed as one

    def __init__(self, count: int) -> None:
        self.count, self.watched = count, min(count, _MOST_WATCHED)
        self.knots = np.empty(0)  # that no step may cross
        self.fed: Indices = np.empty(0, dtype=int)

    def open(self, edges: Array, leaps: Leaps, sources: Indices) -> list[Leap]:
        """Settle which columns are `fed` between these edges. The leaps then count among those."""
        self.fed = np.unique(np.concatenate([sources, *(leap.columns for _, leap in leaps)]))
        return [replace(leap, columns=np.searchsorted(self.fed, leap.columns)) for _, leap in leaps]

    def has_room(self, sources: Indices) -> bool:
        return bool(np.isin(sources, self.fed).all())

    def places(self, times: Array, sources: Indices) -> list[Indices] | None:
        """Where among `fed` the sources go, in each step's two halves. None if that is all."""
        if len(sources) == len(self.fed):
            return None
        return [np.tile(np.searchsorted(self.fed, sources), (len(times), 1))] * 2

    def watching(self) -> Feeding:
        """How the fed columns add into the watched ones."""
        return Feeding(self.fed[:, None] % self.watched, np.ones((len(self.fed), 1)))


class ByEntry:
    """A column for each leap, and for each bin between two knots."""

    as_one, watched = True, 2

    def __init__(self, knots: Array) -> None:
        self.knots, self.count = knots, 0
        self.times = np.empty((0, 2))  # by column: from when and until when

    def open(self, edges: Array, leaps: Leaps, sources: Indices) -> list[Leap]:
        instants = np.array([time for time, _ in leaps])
        is_bound = np.isin(edges, self.knots) | np.isin(edges, instants)
        self._bounds = bounds = np.union1d(edges[is_bound], edges[[0, -1]])
        new = [np.column_stack([bounds[:-1], bounds[1:]]), np.column_stack([instants, instants])]
        self.times = np.vstack([self.times, *new])
        self.fed, self.count = np.arange(self.count, len(self.times)), len(self.times)
        return [
            replace(leap, columns=np.full_like(leap.columns, number))
            for number, (_, leap) in enumerate(leaps, len(bounds) - 1)
        ]

    def has_room(self, sources: Indices) -> bool:
        return True

    def places(self, times: Array, sources: Indices) -> list[Indices] | None:
        bins = np.searchsorted(self._bounds, times[:, 1:].T).clip(1) - 1
        return list(bins[..., None].repeat(len(sources), axis=2))

    def watching(self) -> Feeding:
        """All material, and the same weighted by its time of entry."""
        ones, late = np.ones((len(self.fed), 1)), self.times[self.fed, 1:] / self.knots[-1]
        return Feeding(np.tile([0, 1], (len(self.fed), 1)), np.hstack([ones, late]))


Columns = BySource | ByEntry
