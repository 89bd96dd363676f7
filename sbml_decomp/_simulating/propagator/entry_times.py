"""Columns for the times of entry, from which the distribution of ages follows.

Each half step and each leap gets a column. Old columns are merged wherever that changes no pool's
distribution, so their number stays bounded. Later contents are mixtures of the present ones and of
new material, so what holds for every pool now holds for all later times.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..._formulas.evaluate import Array
from ..._systems.system import System
from ..._tracers.network import Pool
from ..pilot_run import PilotRun
from .columns import Chain, Leaps
from .radau import DenseMaps, Feeding, Indices, Leap, SparseMaps

_MERGED, _NEGLIGIBLE = 2e-6, 1e-8  # of a pool: the error of one merge; what needs no bins at all
_COARSE = 5e-4  # the error with every other edge left out, which is some ten times the true one
_AT_ONCE = 64  # maps
_EVEN_BINS, _GROWTH = 200, 1.2  # over the whole run; from one bin to the next older
_ONE = np.ones((1, 1))
# By moiety and species: the edges of the bins, which end at 0, and the contents.
Earlier = Mapping[tuple[str, str], tuple[Array, Array]]


def knots_for(times: Array, pilot: PilotRun, systems: Iterable[System]) -> Array:
    """Bins get finer toward each output, down to the time that the fastest pool takes to empty."""
    flows = [f for s in systems for f in s.flows if f.donor and f.event is None]
    intensities = pilot.trajectory.table([flow.intensity for flow in flows], len(pilot.times))
    fastest = np.clip(intensities[np.isfinite(intensities)].max(initial=0), *[1, 1e10] / times[-1])
    count = int(np.log1p(fastest * times[-1]) / np.log(_GROWTH)) + 1
    ages = (_GROWTH ** np.arange(1, count + 1) - 1) / fastest
    recent = (times[1:, None] - ages)[ages < 0.9 * np.diff(times)[:, None]]
    return np.append(recent, np.linspace(0, times[-1], _EVEN_BINS + 1))


def spread_of(earlier: Earlier, pools: Iterable[Pool]) -> tuple[Array, Array]:
    """Common edges, and each pool's shares by bin. A pool without a past has all in the last."""
    own = [earlier.get((pool.moiety, pool.species)) for pool in pools]
    known = [each[0] for each in own if each] or [np.zeros(2)]
    pulses = np.unique(np.concatenate([each[1:][np.diff(each) == 0] for each in known]))
    edges = np.sort(np.append(np.unique(np.concatenate(known)), pulses))
    is_after_pulse, parts = np.append(False, np.diff(edges) == 0), np.zeros((len(own), len(edges)))
    times = np.where(is_after_pulse, np.nextafter(edges, np.inf), edges)
    for row, each in zip(parts, own, strict=True):
        row[:-1] = Curves.of(each[0], each[1][None]).before(times[:-1])[0] if each else 0
    parts[:, -1] = 1
    return edges, np.diff(parts)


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

    def __init__(
        self, pools: int, knots: Array, spreads: Mapping[str, tuple[Array, Array]]
    ) -> None:
        """After each event of `spreads`, all that is there entered as that says."""
        self._spreads, self._leaps = spreads, list[tuple[float, str]]()
        self.knots, self.fed = knots, np.zeros(1, dtype=int)
        self._edges, self._state = np.zeros(1), np.zeros((pools, 0))
        self._is_merged, self._room = np.zeros(0, dtype=bool), 4 * _AT_ONCE

    def open(self, leaps: Leaps, sources: Indices, strengths: Array) -> list[Leap]:
        self._leaps = [(time, leap.event) for time, leap in leaps]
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
        stops: list[tuple[int, float, str]] = []
        for number, (time, event) in enumerate(self._leaps):
            if event in self._spreads:
                later = sum(other == time for other, _ in self._leaps[number + 1 :])
                stops.append((int(chain.counts(np.array(time))) - later, time, event))
        stops += [(count, np.inf, "") for count in (*chain.counts(outputs), len(chain.ends))]
        done, left = 0, len(outputs)
        for count, time, event in sorted(stops):
            for first in range(done, count, _AT_ONCE):
                self._take(rule, chain, slice(first, min(first + _AT_ONCE, count)), breaks)
            done = count
            if event:
                edges, shares = self._spreads[event]
                self._edges, self._state = time + edges, self._state.sum(axis=1)[:, None] * shares
                self._is_merged = np.ones(shares.shape[1], dtype=bool)
            elif (left := left - 1) >= 0:
                yield self._edges, self._state

    def finer_knots(self, rows: NDArray[np.bool_]) -> Array:
        """Within the bins that are too wide for the present distribution in these pools."""
        if len(self._edges) < 3 or not rows.any():
            return np.empty(0)
        edges, errors = Curves.of(self._edges, self._state[rows]).without_every_other_edge()
        is_fresh = ~(self._is_merged[edges - 1] | self._is_merged[edges])
        coarse = edges[(errors.max(axis=0) > _COARSE) & is_fresh]
        return np.linspace(self._edges[coarse - 1], self._edges[coarse + 1], 7).ravel()
