"""The raw outcome of running a tracer network."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._collections import grouped
from .._formulas.evaluate import Array, Evaluator
from .._formulas.expr import ZERO, Expr
from .._tracers.network import PROBE, Link, Network, Pool, Source


@dataclass
class Traced:
    network: Network
    time: Array
    trajectory: Evaluator
    rows: dict[Source, dict[Pool, int]]
    contents: dict[Source, Array]  # pools by times, in each pool's own units
    states: tuple[str, ...]  # what the trajectory has values of
    firings: dict[str, int] = field(default_factory=dict)
    residual: float = 0.0
    gap: float = 0.0  # to the plain run, beyond what that run may itself be off
    resolution: float = 0.0  # the absolute tolerance, as a fraction of each peak
    engine: str = "augmented"

    @property
    def sources(self) -> list[Source]:
        return [source for source in self.rows if source.label != PROBE]

    def at(self, shown: Array) -> "Traced":
        """Only the last times, under these values of the user's clock."""
        skipped = len(self.time) - len(shown)
        if not skipped:
            return replace(self, time=shown)
        states = {name: self.trajectory.values[name][skipped:] for name in self.states}
        contents = {source: content[:, skipped:] for source, content in self.contents.items()}
        return replace(self, time=shown, trajectory=self.trajectory.at(states), contents=contents)

    def value(self, formula: Expr) -> Array:
        for name in formula.symbols - self.trajectory.values.keys():
            if name.startswith("pool:"):
                self.trajectory.values[name] = self._probes.get(name, 0.0)
        return np.broadcast_to(self.trajectory(formula), self.time.shape)

    @cached_property
    def _probes(self) -> dict[str, Any]:
        return {
            pool.symbol.value: self.contents[source][row]
            for source, rows in self.rows.items()
            if source.label == PROBE
            for pool, row in rows.items()
        }

    def own(self, pool: Pool, sources: Iterable[Source] | None = None) -> Array:
        """The pool's content in its own units, summed over `sources` (by default, all)."""
        total = np.zeros(len(self.time))
        for source in self.sources if sources is None else sources:
            if pool in self.rows[source]:
                total += self.contents[source][self.rows[source][pool]]
        return total

    def held(self, pool: Pool, sources: Iterable[Source] | None = None) -> Array:
        """The same, weighted."""
        kind = self.network.pools.get(pool)
        return self.own(pool, sources) * self.value(kind.weight if kind else ZERO)

    @cached_property
    def _into(self) -> dict[Pool | None, list[Link]]:
        continuous = (link for link in self.network.links if link.event is None)
        return grouped(continuous, lambda link: link.receiver)

    def inflow(self, pool: Pool, sources: Iterable[Source] | None = None) -> Array:
        """The weighted rate into the pool. Jumps at events have no rate and are not in it."""
        chosen = self.sources if sources is None else list(sources)
        total = np.zeros(len(self.time))
        for link in self._into.get(pool, ()):
            total += self.value(link.intensity) * self.held(link.donor, chosen)
        for feed in self.network.feeds:
            if feed.pool == pool and feed.event is None and feed.source in chosen:
                total += self.value(feed.rate)
        return total
