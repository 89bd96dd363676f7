"""Elementary metabolite units (Antoniewicz 2007), traced back from those that are asked for.

A unit is some of a species' atoms, and has a pool for each mass that can occur. A condensation is a
feed that is a product of the pools of smaller units.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, reduce
from itertools import groupby, product
from typing import NamedTuple

import numpy as np

from .. import _limits
from .._collections import grouped
from .._errors import LimitError, RequestError
from .._formulas.evaluate import Array
from .._formulas.expr import ONE, ZERO, Expr, num, sym
from .._labels import Label
from .._systems.atoms.makings import Making, Makings
from .._systems.atoms.molecules import Molecules
from .._systems.laws.sign_proofs import Facts
from .._systems.system import Flow, System
from .labelling import Mixture, unlabelled
from .network import CARRIED, START, Feed, Link, Network, Pool, PoolKind, Role, Source

Cohorts = Callable[[Label, str | None], list[tuple[Label, Expr]]]  # a source's parts, with gates


class Unit(NamedTuple):
    species: str
    atoms: tuple[int, ...]  # counted from 0

    @property
    def places(self) -> str:
        """As in `1-3,5`."""
        runs = groupby(enumerate(self.atoms), lambda each: each[1] - each[0])
        spans = [[atom + 1 for _, atom in run] for _, run in runs]
        return ",".join(f"{s[0]}-{s[-1]}" if s[1:] else str(s[0]) for s in spans)


@dataclass(frozen=True)
class _Route:
    making: Making
    share: Expr  # of the making, with the gate of its cohort
    donors: tuple[Unit, ...]
    supplied: tuple[float, ...]  # the masses of the atoms that come from outside


@dataclass
class Labelling:
    """`tracers` is keyed by sources, and by the species that are supplied from outside."""

    tracers: Mapping[Label, Mixture]
    natural: float
    cohorts: Cohorts
    carriers: Mapping[str, int]  # the events at which a past hands on its labelling

    def of_source(self, label: Label) -> Mixture | None:
        return self.tracers.get(label) or self.tracers.get(label.unnumbered)


class Units:
    def __init__(
        self,
        facts: Facts,
        molecules: Molecules,
        makings: Makings,
        pools: Collection[str],
        labelling: Labelling,
    ) -> None:
        self._facts, self._molecules, self._makings = facts, molecules, makings
        self._pools, self._labelling = pools, labelling
        self.source = Source(molecules.element, Label("", "isotopes"), "")
        self._routes: dict[Unit, list[_Route]] = {}
        self.masses: dict[Unit, set[int]] = {}  # that can occur
        self.supplies: dict[str, str] = {}  # the untraced species that give atoms, and where
        self.carried: dict[Expr, tuple[int, Pool]] = {}  # each fraction that a past has to give
        self._per_amount = cache(facts.per_amount)

    def _turned(self, species: str, atoms: Iterable[int]) -> list[tuple[int, ...]]:
        places = list(atoms)
        return [
            tuple(sorted(order[i] for i in places)) for order in self._molecules.orders(species)
        ]

    def unit(self, species: str, atoms: Iterable[int]) -> Unit:
        """Of a symmetric molecule's equivalent units, one stands for all."""
        return Unit(species, min(self._turned(species, atoms)))

    def pool(self, unit: Unit, mass: int) -> Pool:
        return Pool(self.source.moiety, f"M{mass} of atoms {unit.places}", unit.species)

    def _outside(self, mixture: Mixture | None, species: str, atoms: list[int]) -> Array:
        natural = self._labelling.natural
        if mixture is None:
            return unlabelled(len(atoms), natural)
        turns = self._turned(species, atoms) if species else [tuple(atoms)]
        return np.asarray(np.mean([mixture.masses(turn, natural) for turn in turns], axis=0))

    def _routes_by(self, making: Making, atoms: tuple[int, ...], share: float) -> Iterator[_Route]:
        if making.gap:
            raise RequestError(making.gap)
        origins = [making.origins[i] if making.origins else (0, i) for i in atoms]
        parts = [
            (making.reactants[number], [place for _, place in own])
            for number, own in grouped(origins, lambda origin: origin[0]).items()
        ]
        donors = tuple(sorted(self.unit(s, own) for s, own in parts if s in self._pools))
        outside = [(species, own) for species, own in parts if species not in self._pools]
        if outside:
            others = making.reactants if making.origins is None else [s for s, _ in outside]
            self.supplies |= dict.fromkeys(filter(None, others), making.name)
        labelling = self._labelling
        for label, gate in (
            labelling.cohorts(making.label, making.event) if outside else [(making.label, ONE)]
        ):
            mixtures = (
                labelling.of_source(label) or labelling.tracers.get(Label("", s))
                for s, _ in outside
            )
            spectra = (self._outside(m, *part) for m, part in zip(mixtures, outside, strict=True))
            supplied = reduce(np.convolve, spectra, np.ones(1))
            yield _Route(making, num(share) * gate, donors, tuple(supplied.tolist()))

    def _start(self, unit: Unit) -> Array:
        mixture = self._labelling.tracers.get(Label("initial", unit.species))
        return self._outside(mixture, unit.species, list(unit.atoms))

    def trace_back(self, wanted: Iterable[Unit]) -> None:
        waiting, size = list(wanted)[::-1], 0
        while waiting:
            if (unit := waiting.pop()) in self._routes:
                continue
            if (size := size + len(unit.atoms) + 1) > _limits.ISOTOPE_POOLS:
                raise LimitError(
                    f"the labelling needs over {_limits.ISOTOPE_POOLS} pools, which is the limit. "
                    "Ask for some with --species or --fragment."
                )
            turns = Counter(self._turned(*unit))
            self._routes[unit] = [
                route
                for making in self._makings.of[unit.species]
                for atoms, count in turns.items()
                for route in self._routes_by(making, atoms, count / turns.total())
            ]
            waiting += [donor for route in self._routes[unit] for donor in route.donors]
        self._find_masses()

    def _find_masses(self) -> None:
        self.masses = {unit: set(self._start(unit).nonzero()[0].tolist()) for unit in self._routes}
        if self._labelling.carriers:
            self.masses = {unit: set(range(len(unit.atoms) + 1)) for unit in self._routes}
        pairs = [
            (d, (u, route))
            for u, own in self._routes.items()
            for route in own
            for d in route.donors
        ]
        users = grouped(pairs, lambda pair: pair[0])
        waiting = [(unit, route) for unit, own in self._routes.items() for route in own]
        while waiting:
            unit, route = waiting.pop()
            made = {mass for mass, share in enumerate(route.supplied) if share}
            for donor in route.donors:
                made = {a + b for a in made for b in self.masses[donor]}
            if not made <= self.masses[unit]:
                self.masses[unit] |= made
                waiting += [use for _, use in users.get(unit, ())]

    def _intensity(self, making: Making, donors: Iterable[str]) -> Expr:
        """The rate for each amount of each donor."""
        return (
            making.fraction
            if making.event and donors
            else reduce(self._per_amount, donors, making.rate)
        )

    def _add_carried(
        self, network: Network, unit: Unit, amount: Expr, event: str | None, label: Label
    ) -> bool:
        """False if no past tells how this amount is labelled, or a tracer does."""
        number = self._labelling.carriers.get(event or "")
        is_stated = label in self._labelling.tracers or unit.species in self._facts.model.inert
        if number is None or is_stated:
            return False
        for pool in (self.pool(unit, mass) for mass in sorted(self.masses[unit])):
            fraction = sym(f"{CARRIED}{number}:{pool.species}:{pool.layer}")
            self.carried[fraction] = number, pool
            network.feeds.append(Feed(self.source, pool, fraction * amount, event))
        return True

    def _add_route(self, network: Network, unit: Unit, route: _Route) -> None:
        making = route.making
        parts = (route.share * making.rate, making.event, making.label)
        if not route.donors and self._add_carried(network, unit, *parts):
            return
        rate = route.share * self._intensity(making, [donor.species for donor in route.donors])
        choices = list(product(*(sorted(self.masses[donor]) for donor in route.donors)))
        for added, share in ((m, share) for m, share in enumerate(route.supplied) if share):
            own = num(share) * rate
            for masses in choices:
                pool = self.pool(unit, added + sum(masses))
                donors = tuple(map(self.pool, route.donors, masses))
                if len(donors) == 1:
                    link = Link(donors[0], pool, own, making.event, False, making.name)
                    network.links.append(link)
                else:
                    network.feeds.append(Feed(self.source, pool, own, making.event, donors))

    def add_to(self, network: Network, initial: Mapping[str, Expr]) -> System:
        """The result is the model as these pools see it: what enters and leaves each species."""
        for unit, masses in self.masses.items():
            start, losses = self._start(unit), self._makings.losses[unit.species]
            kind, stock = PoolKind(Role.PART, group=unit.places), initial.get(unit.species, ZERO)
            is_carried = self._add_carried(
                network, unit, stock, START, Label("initial", unit.species)
            )
            for mass in sorted(masses):
                network.pools[pool := self.pool(unit, mass)] = kind
                for flow in (flow for flow in losses if flow.intensity != ZERO):
                    network.move(flow, pool, None)
                if start[mass] and not is_carried:
                    network.feeds.append(Feed(self.source, pool, num(start[mass]) * stock, START))
            for route in self._routes[unit]:
                self._add_route(network, unit, route)
        weights = dict.fromkeys((unit.species for unit in self._routes), ONE)
        system = System(self.source.moiety, weights, {})
        for species in weights:
            system.flows += [f for f in self._makings.losses[species] if f.intensity != ZERO]
            for making in (each for each in self._makings.of[species] if not each.event):
                partners = tuple(s for s in making.reactants if s in weights)
                flow = Flow(
                    making.name, None, species, making.rate, self._intensity(making, partners)
                )
                system.flows.append(replace(flow, partners=partners))
        return system
