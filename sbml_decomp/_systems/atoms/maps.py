"""The reading's atom maps, each checked against its reaction."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping

from ..._errors import RequestError, listing, unknown
from ..._formulas.expr import ZERO
from ..._loading.atom_maps import AtomMap, parse_map
from ..._loading.model import Model, Reaction
from ..pairing.conversion import Conversion

Counts = dict[str, float]
Sides = tuple[Counts, Counts]


def gross_sides(reaction: Reaction, model: Model, conversions: Iterable[Conversion]) -> Sides:
    """The molecules that go in and come out, with what stands on both sides."""
    volumes = next((each.volumes for each in conversions if each.name == reaction.id), {})
    start, sides = model.start(), []
    for sign in (-1, 1):
        counts = {
            s: max(sign * start(reaction.net.get(s, ZERO)), 0)
            + start(reaction.cancelled.get(s, ZERO))
            for s in {**reaction.net, **reaction.cancelled}
        }
        sides.append({s: float(n) / volumes.get(s, 1) for s, n in counts.items() if n > 0})
    return sides[0], sides[1]


def occurrences(found: AtomMap) -> tuple[Counter[str], Counter[str]]:
    taken, given = (Counter(s for s, _ in side if s) for side in (found.reactants, found.products))
    return taken, given


def turnover(found: AtomMap, sides: Sides) -> float:
    """How often the map takes place in each unit of the reaction."""
    taken, given = occurrences(found)
    changes = (
        (sides[1].get(s, 0) - sides[0].get(s, 0)) / (given[s] - taken[s])
        for s in taken | given
        if given[s] != taken[s]
    )
    return next(changes, None) or min((sides[0][s] / taken[s] for s in taken), default=1.0)


def _fits(found: AtomMap, sides: Sides) -> bool:
    return all(
        own.keys() <= side.keys() for own, side in zip(occurrences(found), sides, strict=True)
    )


def _oriented(found: AtomMap, sides: Sides) -> AtomMap:
    for each in (found, found.reversed()):
        if _fits(each, sides):
            return each
    role, species, side = next(
        (role, species, side)
        for role, own, side in zip(("reactant", "product"), occurrences(found), sides, strict=True)
        for species in own
        if species not in side
    )
    raise RequestError(
        f"the atom map of {found.name} has {species}, which is no {role} there. The {role}s are: "
        f"{listing(side)}. A partner that the reaction leaves out has no name, as in (a)."
    )


def _check_counts(found: AtomMap, sides: Sides) -> None:
    taken, given = occurrences(found)
    if not all(side.get(s, 0) % 1 == 0 for side in sides for s in taken | given):
        return  # a yield or a ratio of volumes, which leaves each molecule's atoms as they are
    times = turnover(found, sides)
    for species in taken | given:
        have, need = (side.get(species, 0) for side in sides)
        is_balanced = math.isclose(need - have, times * (given[species] - taken[species]))
        if not is_balanced or times * taken[species] > have * (1 + 1e-9):
            raise RequestError(
                f"the atom map of {found.name} does not have the reaction's counts: that takes "
                f"{_counted(sides[0])} and gives {_counted(sides[1])}. Write each molecule by "
                "itself, as in 'A(ab) + A(cd) -> B(abcd)'."
            )


def _counted(side: Counts) -> str:
    return " + ".join(f"{count:g} {species}" for species, count in side.items()) or "nothing"


class AtomMaps:
    """By the name of a reaction, an event or a flow between ODE terms, in its written direction."""

    def __init__(
        self, stated: Mapping[str, str], model: Model, conversions: Collection[Conversion]
    ) -> None:
        self.maps: dict[str, AtomMap] = {}
        self.sides: dict[str, Sides] = {}
        self.lengths: dict[str, int] = {}
        self._first: dict[str, str] = {}  # the map that gave each length
        reactions, events = {r.id: r for r in model.reactions}, {e.id: e for e in model.events}
        flows = [c for c in conversions if c.name not in reactions and c.name not in events]
        for name, text in stated.items():
            found = parse_map(name, text)
            if name in reactions:
                sides = gross_sides(reactions[name], model, conversions)
                _check_counts(found := _oriented(found, sides), sides)
            elif name in events:
                sides = (dict.fromkeys(events[name].assignments, 1.0),) * 2
                found = _oriented(found, sides)
            else:
                name, sides = self._flow_of(found, flows, [*reactions, *events])
                if name in self.maps:
                    raise RequestError(f"the reading has two atom maps for {name}. Keep one.")
                _check_counts(found := _oriented(found, sides), sides)
            self.maps[name] = found
            self.sides[name] = sides if name not in events else ({}, {})
            self._note_lengths(found)
        self._check_that_none_is_left_out()

    @staticmethod
    def _flow_of(found: AtomMap, flows: list[Conversion], known: list[str]) -> tuple[str, Sides]:
        """Flows between ODE terms have no ids, so their species tell which one is meant."""
        for flow in flows:
            sides = (flow.reactants, flow.products)
            named = [own.keys() for own in occurrences(found)]
            if [side.keys() for side in sides] in (named, named[::-1]):
                return flow_key(*sides), sides
        raise unknown("reaction in the reading's [atoms],", found.name, known)

    def _note_lengths(self, found: AtomMap) -> None:
        for species, letters in (each for each in found.molecules if each.species):
            first = self._first.setdefault(species, found.name)
            if self.lengths.setdefault(species, len(letters)) != len(letters):
                raise RequestError(
                    f"{species} has {self.lengths[species]} atoms in the map of {first}, and "
                    f"{len(letters)} in that of {found.name}. Give it one length."
                )

    def _check_that_none_is_left_out(self) -> None:
        for name, (reactants, products) in self.sides.items():
            named = {species for species, _ in self.maps[name].molecules}
            for species in (s for s in reactants | products if s not in named):
                if self.lengths.get(species) and reactants.get(species) != products.get(species):
                    raise RequestError(
                        f"the atom map of {self.maps[name].name} leaves out {species}, which has "
                        f"{self.lengths[species]} atoms in that of {self._first[species]}. Add it."
                    )

    def of(self, name: str, reactants: Iterable[str], products: Iterable[str]) -> AtomMap | None:
        """The stocks are those of the written direction."""
        return self.maps.get(name) or self.maps.get(flow_key(reactants, products))

    def where(self, species: str) -> str:
        return self._first[species]


def flow_key(reactants: Iterable[str], products: Iterable[str]) -> str:
    return f"{' + '.join(sorted(reactants))} > {' + '.join(sorted(products))}"
