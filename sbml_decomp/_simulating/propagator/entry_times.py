"""Columns for the times of entry, from which the distribution of ages follows.

Each half step and each leap gets a column. Old columns are merged wherever that changes no pool's
distribution, so their number stays bounded. Later contents are mixtures of the present ones and of
new material, so what holds for every pool now holds for all later times.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..._formulas.evaluate import Array
from .columns import Chain, Leaps
from .radau import DenseMaps, Feeding, Indices, Leap, SparseMaps

_MERGED, _NEGLIGIBLE = 2e-6, 1e-8  # of a pool: the error of one merge; what needs no bins at all
_COARSE = 5e-4  # the error with every other edge left out, which is some ten times the true one
_AT_ONCE = 64  # maps
_ONE = np.ones((1, 1))


@dataclass
class Curves:
    """For each row, the part that entered before some time.

    A bin without a width is a pulse, or a corner. Between those, the curve is smooth.
    """

    edges: Array
    parts: Array  # rows by edges; from 0 to 1

    @classmethod
    def of(cls, edges: Array, amounts: Array) -> "Curves":
        parts = np.zeros((len(amounts), len(edges)))
        np.cumsum(amounts.clip(0), axis=1, out=parts[:, 1:])
        return cls(edges, parts / np.where(parts[:, -1:] > 0, parts[:, -1:], np.inf))

    def _cubics(self, bins: Indices) -> tuple[Array, ...]:
        """Through each bin's ends and their neighbours, where those are smoothly joined to it."""
        near = (bins[..., None] + np.arange(-1, 3)).clip(0, len(self.edges) - 1)
        rows = np.arange(len(self.parts))[:, None, None]
        nodes, parts = (
            np.moveaxis(self.edges[near], -1, 0),
            np.moveaxis(self.parts[rows, near], -1, 0),
        )
        widths = np.diff(nodes, axis=0)
        slopes = np.diff(parts, axis=0) / np.where(widths > 0, widths, np.inf)
        is_joined = (widths[::2] > 1e-3 * widths[1]) & (widths[1] > 0)
        bends = np.diff(slopes, axis=0) / np.where(is_joined, widths[::2] + widths[1], np.inf)
        twist = (bends[1] - bends[0]) / np.where(is_joined.all(axis=0), nodes[3] - nodes[0], np.inf)
        return (*nodes[:3], parts[1], slopes[1], np.where(is_joined[0], *bends), twist)

    @staticmethod
    def _value(cubics: tuple[Array, ...], times: Array) -> Array:
        before, first, last, low, slope, bend, twist = cubics
        return low + (times - first) * (slope + (times - last) * (bend + (times - before) * twist))

    def before(self, times: Array) -> Array:
        """Rows by times. A pulse at such a time is not before it."""
        bins = np.searchsorted(self.edges, times)[None] - 1
        values = self._value(self._cubics(bins.clip(0)), times)
        low, high = (self.parts[:, (bins[0] + side).clip(0)] for side in (0, 1))
        return np.asarray(values.clip(low, high))

    def time_of(self, parts: Array) -> Array:
        """Rows by parts: the latest time before which at most that part entered."""
        bins = (self.parts[:, None] <= parts[:, None]).sum(axis=2).clip(1, len(self.edges) - 1) - 1
        cubics = self._cubics(bins)
        low, width = cubics[1], cubics[2] - cubics[1]
        for _ in range(20):
            width = width / 2
            low = low + width * (self._value(cubics, low + width) <= parts)
        return np.asarray(low + width / 2)

    def without_every_other_edge(self) -> tuple[Indices, Array]:
        """Those edges, and by row the error that leaving all of them out would make at each."""
        is_wide, numbers = np.diff(self.edges) > 0, np.arange(1, len(self.edges) - 1)
        is_inner = is_wide[1:] & is_wide[:-1]
        since_corner = numbers - np.maximum.accumulate(numbers * ~is_inner)
        chosen = numbers[is_inner & (since_corner % 2 == 1)]
        coarse = Curves(np.delete(self.edges, chosen), np.delete(self.parts, chosen, axis=1))
        cubics = coarse._cubics((chosen - 1 - np.arange(len(chosen)))[None])
        return chosen, np.abs(self._value(cubics, self.edges[chosen]) - self.parts[:, chosen])


class ByEntry:
    as_one = True

    def __init__(self, pools: int, knots: Array) -> None:
        self.knots, self.fed = knots, np.zeros(1, dtype=int)
        self._edges, self._state = np.zeros(1), np.zeros((pools, 0))
        self._is_merged, self._room = np.zeros(0, dtype=bool), 4 * _AT_ONCE

    def open(self, leaps: Leaps, sources: Indices, strengths: Array) -> list[Leap]:
        return [replace(leap, columns=np.zeros_like(leap.columns)) for _, leap in leaps]

    def watching(self) -> Feeding:
        return Feeding(self.fed[:, None], _ONE)

    def _take(self, rule: DenseMaps | SparseMaps, chain: Chain, part: slice, breaks: Array) -> None:
        maps, ends, (pools, count) = chain.maps[part], chain.ends[part], self._state.shape
        old = np.eye(pools) if count > pools else self._state  # whichever has fewer columns
        state = np.pad(old, ((0, 0), (0, len(maps))))[None]
        for number, column in enumerate(range(old.shape[1], state.shape[2])):
            feeding, so_far = Feeding(np.array([[column]]), _ONE), state[..., : column + 1]
            so_far[:] = rule.each(maps[number : number + 1], so_far, feeding)
        old, new = np.split(state[0], [old.shape[1]], axis=1)
        corners = np.flatnonzero(np.isin(ends, breaks)) + 1
        new, ends = np.insert(new, corners, 0, axis=1), np.insert(ends, corners, ends[corners - 1])
        self._state = np.hstack([old @ self._state if count > pools else old, new])
        self._edges = np.append(self._edges, ends)
        self._is_merged = np.append(self._is_merged, np.zeros(len(ends), dtype=bool))
        if len(self._edges) > self._room:
            self._merge()
            self._room = len(self._edges) + max(len(self._edges) // 4, _AT_ONCE)

    def _drop_edges(self, numbers: Indices) -> None:
        kept = np.delete(np.arange(len(self._is_merged)), numbers)
        self._is_merged[numbers] = True
        self._is_merged = np.logical_or.reduceat(self._is_merged, kept)
        self._state = np.add.reduceat(self._state, kept, axis=1)
        self._edges = np.delete(self._edges, numbers)

    def _merge(self) -> None:
        parts = Curves.of(self._edges, self._state).parts
        around = (parts[:, 4:] - parts[:, :-4]).max(axis=0)  # of the four bins around an edge
        self._drop_edges(np.flatnonzero(around < _NEGLIGIBLE) + 2)
        edges, errors = Curves.of(self._edges, self._state).without_every_other_edge()
        self._drop_edges(edges[errors.max(axis=0) < _MERGED])

    def accept(
        self, rule: DenseMaps | SparseMaps, chain: Chain, outputs: Array, breaks: Array
    ) -> Iterator[tuple[Array, Array]]:
        """At each output: the edges of the bins, and the pools by bins. Take all of them."""
        done = 0
        for number, count in enumerate([*chain.counts(outputs), len(chain.ends)]):
            for first in range(done, count, _AT_ONCE):
                self._take(rule, chain, slice(first, min(first + _AT_ONCE, count)), breaks)
            done = count
            if number < len(outputs):
                yield self._edges, self._state

    def finer_knots(self, rows: NDArray[np.bool_]) -> Array:
        """Within the bins that are too wide for the present distribution in these pools."""
        if len(self._edges) < 3 or not rows.any():
            return np.empty(0)
        edges, errors = Curves.of(self._edges, self._state[rows]).without_every_other_edge()
        is_fresh = ~(self._is_merged[edges - 1] | self._is_merged[edges])
        coarse = edges[(errors.max(axis=0) > _COARSE) & is_fresh]
        return np.linspace(self._edges[coarse - 1], self._edges[coarse + 1], 7).ravel()
