"""The raw outcome of running a tracer network."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._collections import grouped
from .._errors import listing
from .._formulas.evaluate import Array, Evaluator
from .._formulas.expr import ONE, Expr
from .._labels import OTHER, Label
from .._tracers.network import PROBE, Feed, Link, Network, Pool, Source
from .accuracy import EngineName


@dataclass
class Traced:
    network: Network
    time: Array
    trajectory: Evaluator
    states: tuple[str, ...]  # what the trajectory has values of
    rows: dict[Source, dict[Pool, int]] = field(default_factory=dict)
    contents: dict[Source, Array] = field(default_factory=dict)  # pools by times, in pools' units
    faint: dict[Source, float] = field(default_factory=dict)  # the factor that its tolerances need
    refined: dict[Source, float] = field(default_factory=dict)  # and the one that they had
    engine: EngineName = "augmented"
    is_unconfirmed: bool = False  # it is the pilot run itself, which no other run bore out
    work: int = 0  # of the dearest solver call
    residual: float = 0.0
    gap: float = 0.0  # to the plain run, beyond what that run may itself be off
    resolution: float = 0.0  # the absolute tolerance, as a fraction of each peak

    @property
    def shortfall(self) -> str:
        labels = dict.fromkeys(source.label for source in self.faint)
        return f"finer tolerances suit the faint sources {listing(labels, 3)}" if labels else ""

    def for_refining(self) -> "Traced":
        """A copy, in which a finer run replaces some sources."""
        rows, contents, refined = dict(self.rows), dict(self.contents), self.refined | self.faint
        return replace(self, rows=rows, contents=contents, faint={}, refined=refined)

    @property
    def sources(self) -> list[Source]:
        return [source for source in self.rows if source.label != PROBE]

    def by_label(self, moiety: str) -> dict[Label, list[Source]]:
        """The moiety's sources that were asked for."""
        return grouped((s for s in self.selected if s.moiety == moiety), lambda s: s.label)

    @property
    def selected(self) -> list[Source]:
        return [source for source in self.sources if source.label != OTHER]

    def at(self, kept: slice | NDArray[np.int_], shown: Array) -> "Traced":
        """Only these times, under these values of the user's clock."""
        if len(shown) == len(self.time):
            return replace(self, time=shown)
        states = {name: self.trajectory.values[name][kept] for name in self.states}
        contents = {source: content[:, kept] for source, content in self.contents.items()}
        return replace(self, time=shown, trajectory=self.trajectory.at(states), contents=contents)

    def value(self, formula: Expr) -> Array:
        for name in formula.symbols.difference(self.trajectory.values):
            if name.startswith("pool:"):
                self.trajectory.values[name] = self._probes.get(name, 0.0)
        value = self.trajectory(formula)
        return value if np.shape(value) == self.time.shape else np.full(len(self.time), value)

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
        kind, content = self.network.pools.get(pool), self.own(pool, sources)
        return content if kind is None or kind.weight is ONE else content * self.value(kind.weight)

    def reached(self, pools: Iterable[Pool], sources: Sequence[Source]) -> list[Pool]:
        """Those that one of the sources can get to, whatever the values."""
        return [pool for pool in pools if any(pool in self.rows[source] for source in sources)]

    @cached_property
    def _into(self) -> dict[Pool | None, list[Link]]:
        continuous = (link for link in self.network.links if link.event is None)
        return grouped(continuous, lambda link: link.receiver)

    @cached_property
    def _feeds(self) -> dict[tuple[Source, Pool], list[Feed]]:
        continuous = (feed for feed in self.network.feeds if feed.event is None)
        return grouped(continuous, lambda feed: (feed.source, feed.pool))

    def inflow(self, pool: Pool, sources: Iterable[Source] | None = None) -> Array:
        """The weighted rate into the pool. Jumps at events have no rate and are not in it."""
        chosen = self.sources if sources is None else list(sources)
        total = np.zeros(len(self.time))
        for link in self._into.get(pool, ()):
            total += self.value(link.intensity) * self.held(link.donor, chosen)
        for source in chosen:
            for feed in self._feeds.get((source, pool), ()):
                total += self.value(feed.rate)
        return total
