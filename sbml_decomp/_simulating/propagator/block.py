"""The pools of a few moieties, as the coefficients of `mass * c' = B c + Z`.

A pool that empties as its species does is *tied* to it: c is its share of the species, whose amount
is the mass. Nothing is then divided by an amount, and an empty species just passes material on.
For any other pool, c is its content and the mass is 1.
"""

import copy
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..._collections import grouped
from ..._formulas.evaluate import Array, Evaluator
from ..._formulas.expr import ONE, Expr
from ..._systems.structure import Structure
from ..._tracers.cohorts import firing_number, switch_times
from ..._tracers.network import Feed, Link, Network, Pool, Reach, Role, reached
from ..._tracers.substates import SUBSTATE
from .corners import Corners, Sides
from .products import Products, padded
from .radau import Equations, Indices, Leap, Pattern
from .tables import Inputs, Sums, indices, tabulated

_EMPTY = 1e-30  # of a species' size: the least mass
_ROUNDING = 1e-14
_DRAINED = 1e-9  # of what a species held before an event: below this, what is left is rounding


class Fed(NamedTuple):
    """The sources that some steps feed, and the largest share of a species that each brings."""

    sources: Indices
    strengths: Array


class Block:
    def __init__(
        self,
        structure: Structure,
        network: Network,
        reach: Reach,
        sides: Sides,
    ) -> None:
        members, self.reach = reached(reach), reach
        self.pools = [pool for pool in network.pools if pool in members]
        self.place = {pool: i for i, pool in enumerate(self.pools)}
        self.sources = {source: i for i, source in enumerate(reach)}
        self.kinds = [network.pools[pool] for pool in self.pools]
        moieties = {pool.moiety for pool in self.pools}
        systems = [system for system in structure.systems if system.name in moieties]
        self.species = [(system.name, name) for system in systems for name in system.weights]
        slot = {key: i for i, key in enumerate(self.species)}
        self.species_sizes = np.ones(len(self.species))
        self.of_pool = indices(slot[pool.moiety, pool.species] for pool in self.pools)
        self._amounts = [structure.model.amount(name) for _, name in self.species]
        self._weights = [weight for system in systems for weight in system.weights.values()]
        self._formulas: dict[Expr, int] = {}

        flows = [(s.name, f) for s in systems for f in s.flows if f.event is None]
        self.corners = Corners(flows, slot, sides)
        inputs = [(m, f) for m, f in flows if not (f.donor or f.partners)]
        self._inputs = Inputs((f.rate for _, f in inputs), structure.facts)
        self._supplied = indices(slot[m, f.receiver or ""] for m, f in inputs)
        flows = [(m, f) for m, f in flows if f.donor or f.partners]
        self._rates = self._rows(f.intensity for _, f in flows)
        self._flow_factors = padded(
            [[slot[m, s] for s in ((f.donor,) if f.donor else f.partners)] for m, f in flows]
        )
        self._into = Sums(
            (slot.get((m, f.receiver or ""), len(slot)) for m, f in flows), len(slot) + 1
        )
        self._joining = indices(i for i, (_, flow) in enumerate(flows) if not flow.donor)
        self._entering = Sums(
            (slot[m, f.receiver or ""] for m, f in flows if not f.donor), len(slot)
        )
        self._out_of = Sums(
            (slot.get((m, f.donor or ""), len(slot)) for m, f in flows), len(slot) + 1
        )

        links = grouped(
            (each for each in network.links if each.donor in members), lambda x: x.event
        )
        feeding = (f for f in network.feeds if f.source in reach and f.pool in members)
        feeds = grouped(feeding, lambda f: f.event)
        running, fed = links.pop(None, []), feeds.pop(None, [])
        leaving = grouped(((m, f) for m, f in flows if f.donor), lambda x: (x[0], x[1].donor))
        self.is_tied = self._tied(
            running, {k: Counter(f.intensity for _, f in v) for k, v in leaving.items()}
        )
        self._set_links(running)
        self._set_products([feed for feed in fed if feed.factors])
        fed = [feed for feed in fed if not feed.factors]
        self._feed_rates = Inputs((feed.rate for feed in fed), structure.facts)
        self._fed = indices(self.place[feed.pool] for feed in fed)
        self._feed_sources = indices(self.sources[feed.source] for feed in fed)
        self._links_at = links
        self._feeds_at: dict[tuple[str | None, int | None], list[Feed]] = defaultdict(list)
        self.events = {*links, *feeds}
        self._last_numbered: dict[str | None, int] = {}
        for event, own in feeds.items():
            for feed in own:
                self._feeds_at[event, number := firing_number(feed.rate)].append(feed)
                self._last_numbered[event] = max(self._last_numbered.get(event, 0), number or 0)

        formulas = [*self._formulas, *self._inputs.rates, *self._feed_rates.rates]
        self.gate_times = [time for formula in formulas for time in switch_times(formula)]

    def with_sizes(self, sizes: Mapping[str, float]) -> "Block":
        """For one run, in which the species get this large."""
        block = copy.copy(self)
        block.species_sizes = np.array([sizes[name] for _, name in self.species])
        return block

    def _rows(self, formulas: Iterable[Expr]) -> Indices:
        return indices(self._formulas.setdefault(f, len(self._formulas)) for f in formulas)

    def _tied(
        self, links: list[Link], leaving: Mapping[tuple[str, str | None], Counter[Expr]]
    ) -> Array:
        drains = grouped((link for link in links if link.drains), lambda link: link.donor)
        return np.array(
            [
                (
                    kind.role in (Role.PART, Role.SUBSET)
                    or (kind.role is Role.FREE and pool in drains and kind.time_power > 0)
                )
                and Counter(link.intensity for link in drains.get(pool, ()))
                == leaving.get((pool.moiety, pool.species), Counter())
                for pool, kind in zip(self.pools, self.kinds, strict=True)
            ]
        )

    def _set_links(self, links: list[Link]) -> None:
        place, count = self.place, len(self.pools)
        moving = [link for link in links if link.receiver in place]
        pairs = [(place[link.receiver], place[link.donor]) for link in moving if link.receiver]
        unique = {pair: i for i, pair in enumerate(dict.fromkeys(p for p in pairs if p[0] != p[1]))}
        receivers, donors = (indices(pair[end] for pair in unique) for end in (0, 1))
        whole = self.is_tied & [pool.layer == SUBSTATE for pool in self.pools]
        self.pattern = Pattern(count, receivers, donors, whole)
        self._by_receiver = Sums([*receivers, *range(count)], count)
        self._link_rates = self._rows(link.intensity for link in moving)
        self._link_donors = indices(donor for _, donor in pairs)
        self._link_receivers = indices(receiver for receiver, _ in pairs)
        # What a pool gets from itself goes to the rows after the pattern's.
        self._by_pair = Sums(
            (unique.get(p, len(unique) + p[0]) for p in pairs), len(unique) + count
        )
        draining = [link for link in links if link.drains and not self.is_tied[place[link.donor]]]
        self._drain_rates = self._rows(link.intensity for link in draining)
        self._by_drained = Sums((place[link.donor] for link in draining), count)
        self._is_total = np.array([kind.role is Role.TOTAL for kind in self.kinds])

    def _set_products(self, feeds: list[Feed]) -> None:
        """Their factors are tied pools, so feeds from the same species share one coefficient."""
        self.products: Products | None = None
        if feeds:
            factors = [[self.place[pool] for pool in feed.factors] for feed in feeds]
            own = [
                (f.rate, tuple(self.of_pool[places]))
                for f, places in zip(feeds, factors, strict=True)
            ]
            keys = {key: i for i, key in enumerate(dict.fromkeys(own))}
            self._product_rates = self._rows(key[0] for key in keys)
            self._product_species = padded([key[1] for key in keys])
            pools = indices(self.place[feed.pool] for feed in feeds)
            coefficients = indices(map(keys.__getitem__, own))
            self.products = Products(pools, coefficients, padded(factors))

    def amounts(self, values: Evaluator, count: int) -> Array:
        """Species by times."""
        return tabulated(values, self._amounts, count)

    def masses(self, amounts: Array) -> Array:
        """What turns c into contents."""
        return np.where(self.is_tied[:, None], amounts[self.of_pool], 1.0)

    def weights(self, values: Evaluator, count: int) -> tuple[Array, Array]:
        """Of the species, and of the pools."""
        weights = tabulated(values, self._weights, count)
        return weights, np.where(self._is_total[:, None], 1.0, weights[self.of_pool])

    def _floored(self, amounts: Array) -> Array:
        return np.maximum(amounts, _EMPTY * self.species_sizes[:, None])

    def _flows(self, table: Array, amounts: Array, weights: Array) -> Array:
        held = np.vstack([amounts * weights, np.ones(table.shape[1])])
        return np.asarray(table[self._rates] * held[self._flow_factors].prod(axis=0))

    def _supply(self, values: Evaluator, count: int) -> Array:
        """What the inputs bring to each species."""
        on, rates = self._inputs.on(values, count)
        return Sums(self._supplied[on], len(self.species))(rates) if len(on) else np.zeros(1)

    def _balance(self, flows: Array, supply: Array, weights: Array) -> tuple[Array, Array]:
        return (self._into(flows)[:-1] + supply) / weights, self._out_of(flows)[:-1] / weights

    def balance(self, values: Evaluator, count: int) -> tuple[Array, Array]:
        """Each species' inflow and outflow."""
        amounts = self._floored(self.amounts(values, count))
        weights = self.weights(values, count)[0]
        flows = self._flows(tabulated(values, self._formulas, count), amounts, weights)
        return self._balance(flows, self._supply(values, count), weights)

    def equations(
        self, values: Evaluator, lengths: Array, as_one: bool
    ) -> tuple[Equations, Fed, Array, Array]:
        """At the stages of these steps. With them: the sources that are fed, and `balance`."""
        count, pairs = 3 * len(lengths), len(self.pattern.donors)
        table, length = tabulated(values, self._formulas, count), np.repeat(lengths, 3)
        amounts = self._floored(self.amounts(values, count))
        (species_weights, weights), mass = self.weights(values, count), self.masses(amounts)
        flows, supply = self._flows(table, amounts, species_weights), self._supply(values, count)
        inflow, outflow = self._balance(flows, supply, species_weights)
        moved = table[self._link_rates] * (mass * weights)[self._link_donors]
        links = self._by_pair(moved * (length / weights)[self._link_receivers])
        loss = np.where(
            self.is_tied[:, None], inflow[self.of_pool], self._by_drained(table[self._drain_rates])
        )
        supply = supply + self._entering(flows[self._joining])
        entering = (supply / species_weights)[self.of_pool] * length
        unlinked = loss * length - entering - self._by_receiver(links)
        leak = entering + unlinked * (np.abs(unlinked) > _ROUNDING * loss * length)
        active, rates = self._feed_rates.on(values, count)
        sources, columns = np.unique(self._feed_sources[active] * (not as_one), return_inverse=True)
        entries, place = np.unique(
            columns * len(self.pools) + self._fed[active], return_inverse=True
        )
        columns, fed = np.divmod(entries, len(self.pools))
        feeds = Sums(place, len(entries))(rates) * length / weights[fed]

        def by_step(table: Array) -> Array:
            return np.moveaxis(table, -1, 0).reshape(len(lengths), 3, *table.shape[:-1])

        parts = (
            by_step(mass),
            by_step(loss * length - links[pairs:]),
            by_step(links[:pairs]),
            by_step(feeds),
        )
        equations = Equations(*parts, fed, columns, by_step(leak))
        if self.products:
            held = np.vstack([amounts, np.ones(count)])[self._product_species].prod(axis=0)
            equations.products = by_step(table[self._product_rates] * held * length)
        through = 3 * self.species_sizes + inflow @ length
        strengths = np.zeros(len(sources))
        np.fmax.at(
            strengths, columns, feeds.sum(axis=1) / through[self.of_pool[fed]] * self.is_tied[fed]
        )
        return equations, Fed(sources, strengths), inflow, outflow

    def leap(self, event: str, number: int, values: Evaluator, before: Array, after: Array) -> Leap:
        """At the firing after `number` others. `before` and `after` are the species' amounts."""
        links, place = self._links_at.get(event, []), self.place
        own = min(number, self._last_numbered.get(event, 0))
        feeds = [*self._feeds_at.get((event, None), ()), *self._feeds_at.get((event, own), ())]
        moving = [link for link in links if link.receiver in place]
        draining = [link for link in links if link.drains]
        ends = self._floored(np.column_stack([before, np.maximum(after, _DRAINED * before)]))
        old, new = self.masses(ends).T

        def numbers(formulas: Iterable[Expr]) -> Array:
            return np.nan_to_num(np.fromiter(map(values, formulas), dtype=float))

        def weight(pool: Pool | None) -> Expr:
            return self.kinds[place[pool]].weight if pool else ONE

        kept = np.ones(len(old))
        np.subtract.at(
            kept, [place[x.donor] for x in draining], numbers(x.intensity for x in draining)
        )
        receivers = indices(place[link.receiver] for link in moving if link.receiver)
        donors, fed = (
            indices(place[x.donor] for x in moving),
            indices(place[f.pool] for f in feeds),
        )
        shares = numbers(x.intensity * weight(x.donor) / weight(x.receiver) for x in moving)
        amounts = numbers(feed.rate / weight(feed.pool) for feed in feeds)
        is_fed, columns = amounts != 0, indices(self.sources[feed.source] for feed in feeds)
        return Leap(
            kept * old / new,
            receivers,
            donors,
            shares * old[donors] / new[receivers],
            fed[is_fed],
            columns[is_fed],
            (amounts / new[fed])[is_fed],
            (amounts / self.species_sizes[self.of_pool[fed]] * self.is_tied[fed])[is_fed],
            event,
        )
