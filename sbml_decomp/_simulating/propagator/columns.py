"""What the columns of a block's state stand for. Here they are the sources."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from ..._formulas.evaluate import Array
from .radau import Feeding, Indices, Leap

_MOST_WATCHED = 12  # columns; more sources share them when errors are estimated
_FAINT_BANDS, _DECADES = 10, 2  # further columns, each for faint sources of like size
Leaps = list[tuple[float, Leap]]


@dataclass
class Chain:
    """The halves of some steps and the leaps among them, in the order of time."""

    maps: Any
    ends: Array  # the time of each
    applied: Callable[[Array, Feeding, Indices], Array]  # to a state: those after the wanted maps
    watched: Array  # the watched columns at first, and after each map

    def counts(self, times: Array) -> Indices:
        """How many maps have acted by each time."""
        return np.searchsorted(self.ends, times, "right")


class Columns(Protocol):
    as_one: bool  # whether all sources are fed as one
    knots: Array  # that no step may cross
    fed: Indices  # the columns that the present steps feed

    def open(self, leaps: Leaps, sources: Indices, strengths: Array) -> list[Leap]:
        """Settle which columns are `fed`. The leaps then count among those."""

    def watching(self) -> Feeding:
        """How the fed columns add into the watched ones, by which errors are estimated."""


class BySource:
    as_one = False

    def __init__(self, pools: int, count: int) -> None:
        self.knots, self.fed = np.empty(0), np.empty(0, dtype=int)
        self._state, self._strengths = np.zeros((pools, count)), np.zeros(count)
        self._peaks = np.zeros(count)

    def open(self, leaps: Leaps, sources: Indices, strengths: Array) -> list[Leap]:
        columns = np.concatenate([sources, *(leap.columns for _, leap in leaps)])
        self.fed = np.unique(columns)
        if len(self._strengths) > _MOST_WATCHED:
            each = np.concatenate([strengths, *(leap.strengths for _, leap in leaps)])
            np.fmax.at(self._strengths, columns, each)
        return [replace(leap, columns=np.searchsorted(self.fed, leap.columns)) for _, leap in leaps]

    def watching(self) -> Feeding:
        """A faint source would be lost in a column that it shared with a large one."""
        targets = self.fed % _MOST_WATCHED
        if len(self._strengths) > _MOST_WATCHED:
            bands = (-np.log10(self._strengths[self.fed]) / _DECADES).clip(0, _FAINT_BANDS)
            targets = np.where(bands < 1, targets, _MOST_WATCHED - 1 + bands.astype(int))
        return Feeding(targets[:, None], np.ones((len(self.fed), 1)))

    def accept(self, chain: Chain, outputs: Array) -> tuple[Indices, Array]:
        """The columns that hold anything, and their state at each output."""
        counts = chain.counts(outputs)
        if len(self._strengths) <= _MOST_WATCHED:  # each is watched by itself
            return np.arange(chain.watched.shape[2]), chain.watched[counts]
        filled = np.union1d(np.flatnonzero(self._state.any(axis=0)), self.fed)
        before, counts = self._state[:, filled], np.append(counts, len(chain.ends))
        found = np.tile(before, (len(counts), 1, 1))
        if len(filled):
            targets = np.searchsorted(filled, self.fed)[:, None]
            feeding = Feeding(targets, np.ones(targets.shape))
            found[counts > 0] = chain.applied(before, feeding, counts[counts > 0] - 1)
        self._state[:, filled] = found[-1]
        return filled, found[:-1]

    def forget_spent(self, filled: Indices, states: Array, limit: float) -> None:
        """Empty the columns that have sunk to that part of their peak, so they cost no more."""
        largest = np.abs(states).max(axis=(0, 1), initial=0)
        self._peaks[filled] = np.maximum(self._peaks[filled], largest)
        left = np.abs(self._state[:, filled]).max(axis=0)
        self._state[:, filled[left < limit * self._peaks[filled]]] = 0
