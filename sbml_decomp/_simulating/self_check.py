"""Every run checks itself, against the species, the start and the plain run."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._collections import grouped
from .._errors import SimulationError
from .._formulas.expr import ONE, Expr
from .._systems.structure import Structure
from .._tracers.network import START, Network, Pool, Role, Source
from .engine import Sizes
from .pilot_run import NEGATIVE
from .plain_runs import disagreement
from .start import amounts
from .traced import Traced

Indices = NDArray[np.int_]


class _Layout(NamedTuple):
    """Which rows of a source's table are what."""

    pools: list[Pool]
    parts: Indices
    wholes: Indices  # that each part belongs to
    is_one_to_one: bool
    subsets: Indices
    supersets: Indices
    sums: Indices  # the pools that nothing ever leaves
    timed: Indices  # those with time in their unit, which only a past can fill at the start
    balance: tuple[Indices, list[Expr]] | None  # with the weights; what has entered comes first


def _indices(numbers: list[int]) -> Indices:
    return np.array(numbers, dtype=int)


class SelfCheck:
    def __init__(self, structure: Structure, network: Network) -> None:
        self._model, self._network, kinds = structure.model, network, network.pools
        split, bounded = (
            {self._whole(pool) for pool, kind in kinds.items() if kind.role is role}
            for role in (Role.PART, Role.SUBSET)
        )
        self._wholes = {key: i for i, key in enumerate(sorted(split | bounded))}
        self._is_split = np.array([key in split for key in self._wholes])
        self._species = [species for _, species, _ in self._wholes]
        self._drained = {link.donor for link in network.links if link.drains}
        self._feeds = grouped(network.feeds, lambda feed: (feed.source, feed.event))
        self._linking = grouped(network.links, lambda link: link.event)
        self._layouts: dict[int, tuple[object, _Layout]] = {}

    def _whole(self, pool: Pool) -> tuple[str, str, str]:
        return pool.moiety, pool.species, self._network.pools[pool].group

    def _layout(self, rows: dict[Pool, int]) -> _Layout:
        """Sources that reach the same pools share one `rows`."""
        if id(rows) not in self._layouts:
            kinds, pools = self._network.pools, list(rows)
            parts, subsets = (
                [pool for pool in pools if kinds[pool].role is role]
                for role in (Role.PART, Role.SUBSET)
            )
            wholes = [self._wholes[self._whole(pool)] for pool in parts]
            sums = (p for p in pools if kinds[p].role is Role.TOTAL or kinds[p].time_power)
            balance = None
            for entered, places in (b for b in self._network.balances if b.entered in rows):
                balanced = [entered, *filter(rows.__contains__, places)]
                balance = _indices([rows[p] for p in balanced]), [kinds[p].weight for p in balanced]
            layout = _Layout(
                pools,
                _indices([rows[pool] for pool in parts]),
                _indices(wholes),
                len(set(wholes)) == len(wholes),
                _indices([rows[pool] for pool in subsets]),
                _indices([self._wholes[self._whole(pool)] for pool in subsets]),
                _indices([rows[pool] for pool in sums if pool not in self._drained]),
                _indices([rows[pool] for pool in pools if kinds[pool].time_power]),
                balance,
            )
            self._layouts[id(rows)] = rows, layout  # which keeps that id taken
        return self._layouts[id(rows)][1]

    def residual(self, traced: Traced, sizes: Sizes) -> float:
        """The worst miss of the sums, as a fraction of its peak. Too large a miss is an error."""
        tolerance = sizes.pilot.policy.tolerance
        for source, content in traced.contents.items():
            if not np.isfinite(content).all():
                raise SimulationError(f"the tracers of {source.label} become undefined")
        miss, species = self._parts_miss(traced, sizes)
        if not miss <= tolerance:
            raise SimulationError(
                f"the substates of {species} miss it, or are negative, by {miss:.1e} of its peak, "
                f"where {tolerance:g} is allowed"
            )
        for source in traced.contents:
            self._check_start(traced, source, sizes)
            self._check_sums(traced, source, sizes)
            if not (imbalance := self._imbalance(traced, source)) <= tolerance:
                raise SimulationError(
                    f"the mass balance of {source.label} misses by {imbalance:.1e}"
                )
            miss = max(miss, imbalance)
        return miss

    def _parts_miss(self, traced: Traced, sizes: Sizes) -> tuple[float, str]:
        """Parts add up to their species and are not negative, and subsets lie within theirs."""
        if not self._species:
            return 0.0, ""
        whole = amounts(self._model, traced.trajectory, self._species)
        size = np.maximum([sizes.of[name] for name in self._species], np.abs(whole).max(axis=1))
        dip = np.maximum(-whole.min(axis=1), 0)
        allowed = np.minimum(dip, NEGATIVE * size)  # parts may dip as far as a sound species does
        total, worst = np.zeros_like(whole), np.zeros(len(whole))
        for source, content in traced.contents.items():
            layout = self._layout(traced.rows[source])
            parts, wholes = content[layout.parts], layout.wholes
            if layout.is_one_to_one:
                total[wholes] += parts
            else:
                np.add.at(total, wholes, parts)
            np.maximum.at(worst, wholes, -parts.min(axis=1))
            if len(layout.subsets):
                subsets = content[layout.subsets]
                outside = np.maximum(-subsets, subsets - whole[layout.supersets])
                np.maximum.at(worst, layout.supersets, outside.max(axis=1))
        gaps = np.abs(total - whole).max(axis=1) * self._is_split
        misses = np.maximum(gaps, worst - allowed) / size
        index = int(np.argmax(misses))
        return abs(float(misses[index])), self._species[index]

    def _check_start(self, traced: Traced, source: Source, sizes: Sizes) -> None:
        """At time 0 a source holds its initial stocks, unless an event then acts on it."""
        pilot, rows, content = sizes.pilot, traced.rows[source], traced.contents[source]
        labelling = (e.id for e in self._network.events if e.trigger.args[1].value == 0)
        fired = {*pilot.fired_at_start, *labelling}
        feeds = self._feeds.get((source, START), ())
        kinds, start = self._network.pools, pilot.start.values
        stocks = start.each(feed.rate for feed in feeds)
        weights = start.each(kinds[feed.pool].weight for feed in feeds)
        gaps = content[:, 0].copy()
        for feed, stock, weight in zip(feeds, stocks, weights, strict=True):
            gaps[rows[feed.pool]] -= stock / weight
        layout = self._layout(rows)
        if any((source, e) in self._feeds or (feeds and e in self._linking) for e in fired):
            fed = [rows[feed.pool] for e in fired for feed in self._feeds.get((source, e), ())]
            gaps[np.setdiff1d(np.arange(len(gaps)), np.setdiff1d(layout.timed, fed))] = 0
        for row in np.flatnonzero(np.abs(gaps) > 1e-9 * np.abs(content).max(axis=1)):
            pool = layout.pools[row]
            if abs(gaps[row]) > pilot.policy.tolerance * 1e-6 * sizes.of[pool.species]:
                raise SimulationError(
                    f"at the start, {_described(pool, source)} is off by {gaps[row]:.3g}"
                )

    def _check_sums(self, traced: Traced, source: Source, sizes: Sizes) -> None:
        """A running sum never falls, beyond what noise in its species explains."""
        layout = self._layout(traced.rows[source])
        if not len(layout.sums):
            return
        sums, limit = traced.contents[source][layout.sums], sizes.pilot.policy.agreement
        falls = (np.maximum.accumulate(sums, axis=1) - sums).max(axis=1)
        for row in np.flatnonzero(falls > limit * np.abs(sums).max(axis=1)):
            pool = layout.pools[layout.sums[row]]
            span = traced.time[-1] ** self._network.pools[pool].time_power
            weighted = (sizes.of[s] * w for s, w in sizes.weights[pool.moiety].items())
            if falls[row] > limit * max(sizes.of[pool.species], *weighted) * span:
                raise SimulationError(f"the running sum of {_described(pool, source)} falls")

    def _imbalance(self, traced: Traced, source: Source) -> float:
        """As a fraction of what the source has brought in."""
        if (balance := self._layout(traced.rows[source]).balance) is None:
            return 0.0
        held, weights = traced.contents[source][balance[0]], balance[1]
        if any(weight is not ONE for weight in weights):
            held = held * traced.trajectory.table(weights, len(traced.time))
        entered = np.abs(held[0]).max()
        return float(np.abs(held[0] - held[1:].sum(axis=0)).max() / entered) if entered else 0.0

    def gap(self, traced: Traced, sizes: Sizes) -> float:
        """To the plain run, beyond what that may itself be off. Tracers must leave the course."""
        pilot, model = sizes.pilot, self._model
        places = np.searchsorted(pilot.times, traced.time).clip(max=len(pilot.times) - 1)
        is_shared = pilot.times[places] == traced.time
        ours = amounts(model, traced.trajectory, model.states)[:, is_shared]
        theirs = amounts(model, pilot.trajectory, model.states)[:, places[is_shared]]
        gap, name = disagreement(model, ours, theirs, sizes.of_states)
        gap = gap if gap > 10 * pilot.uncertainty and not pilot.sensitive else 0.0
        # An unconfirmed plain run may be the one that is off, so the gap is only told.
        if pilot.is_confirmed and gap > pilot.policy.agreement + 10 * pilot.uncertainty:
            raise SimulationError(f"{name} differs from a plain run by {gap:.1e} of its peak")
        return 0.0 if pilot.is_provisional else gap


def _described(pool: Pool, source: Source) -> str:
    return f"{', '.join(filter(None, (pool.species, pool.layer)))} from {source.label}"
