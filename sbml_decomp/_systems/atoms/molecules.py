"""How many atoms each species has, and which orders of them are the same molecule."""

from collections.abc import Iterable
from functools import cache

from ..._collections import closure, grouped
from ..._errors import LimitError, RequestError
from ..._loading.atom_maps import Order
from ..evidence import cofactors
from ..laws.process import Process
from ..structure import Structure
from .maps import AtomMaps

_MOST_ORDERS = 720
Step = tuple[str, str]  # a reactant, and the product that it becomes whole


class Molecules:
    def __init__(self, structure: Structure, element: str, labelled: Iterable[str]) -> None:
        """`labelled` are the species that tracers name. Without `element`, the formulas tell."""
        self._structure, self._known = structure, structure.cover.identities
        conversions = structure.conversions.values()
        self.maps = AtomMaps(structure.statements.reading.atoms, structure.model, conversions)
        self.lengths, self._labelled = dict(self.maps.lengths), set(labelled)
        fitting = (each for each in "CN" if not self._misfits(each))
        self.element = element or next(fitting, "C")
        for species in self._misfits(self.element):
            raise RequestError(
                f"{species} has {self.lengths[species]} atoms in the map of "
                f"{self.maps.where(species)}, and {self._counts(species, self.element)[0]} of "
                f"{self.element} in its formula. Mend the map, or name the --element."
            )
        self._steps = [step for p in structure.processes if (step := self.plain_step(p))]
        self._steps += [
            (a, b)
            for jump in structure.jumps
            for process in jump.joins
            if len(process.consumed) == len(process.produced) == 1
            for a, b in zip(process.consumed, process.produced, strict=True)
        ]
        self._spread()
        self.orders = cache(self._orders)

    def _counts(self, species: str, element: str) -> list[int]:
        """Those that the file allows: all of the element, or only what a cofactor carries."""
        statements, identity = self._structure.statements, self._known[species]
        stated = {} if statements.are_moieties_found else statements.moieties.get(element, {})
        if species in stated:
            count = round(self._structure.facts.value(stated[species]))
        elif formula := self._known.annotated_formula(species):
            count = formula.get(element, 0)
        else:
            return []
        carrier = identity.cofactor or identity.carries
        core = {"C": carrier.carbon, "N": carrier.nitrogen}.get(element, 0) if carrier else 0
        return [count, count - core]

    def _may_have(self, species: str, length: int, element: str) -> bool:
        return length in (self._counts(species, element) or [length])

    def _misfits(self, element: str) -> list[str]:
        return [s for s, n in self.lengths.items() if n and not self._may_have(s, n, element)]

    def _has_none(self, species: str) -> bool:
        if species in self.maps.lengths or species in self._labelled:
            return self.maps.lengths.get(species) == 0
        if counts := self._counts(species, self.element):
            return counts[0] == 0
        identity = self._known[species]
        is_small = cofactors.is_small(identity.stems) and "co2" not in identity.stems
        return identity.is_nothing or (is_small and self.element in ("C", "N"))

    def carriers(self, process: Process) -> tuple[list[str], list[str]]:
        """Its reactants and products, without those that cannot trade atoms with the others."""
        implicit = self._structure.implicit
        stocks = (process.consumed, process.produced)
        sides = [
            [s for s in (*own, *outside) if s not in implicit and not self._has_none(s)]
            for own, outside in zip(stocks, process.outside, strict=True)
        ]
        if sum(map(len, sides)) > 2:  # a cofactor that only changes its form keeps its core
            free = [s for side in sides for s in side if s not in self.maps.lengths]
            kinds = {s: self._known[s].cofactor for s in free if s not in self._labelled}
            paired = set.intersection(*({kinds.get(s) for s in side} for side in sides)) - {None}
            paired = paired if self.element in ("C", "N") else set()
            sides = [[s for s in side if kinds.get(s) not in paired] for side in sides]
        return sides[0], sides[1]

    def plain_step(self, process: Process) -> Step | None:
        """The one molecule that becomes one other, where no map is given."""
        stocks = (process.consumed, process.produced)[:: -1 if process.is_reversed else 1]
        reactants, products = self.carriers(process)
        if self.maps.of(process.name, *stocks) or not len(reactants) == len(products) == 1:
            return None
        conversion = self._structure.conversions.get(process.net)
        counts = conversion.reactants | conversion.products if conversion else {}
        reactions = (r for r in self._structure.model.reactions if r.id == process.name)
        if not (reactants[0] in counts and products[0] in counts):
            value = self._structure.facts.value
            counts = {s: abs(value(n)) for r in reactions for s, n in r.net.items()}
        taken, given = (counts.get(s, 1.0) for s in (*reactants, *products))
        is_split = taken != given and max(taken, given) / min(taken, given) % 1 == 0
        return None if is_split else (reactants[0], products[0])

    def _spread(self) -> None:
        """A species takes the length of those that it turns into, where they leave no doubt."""
        variables = self._structure.model.variables
        near = grouped([*self._steps, *(step[::-1] for step in self._steps)], lambda step: step[0])

        def others(species: str) -> list[str]:
            return [other for _, other in near.get(species, ())]

        def onward(species: str) -> list[str]:
            is_end = species in self.lengths or variables[species].is_boundary
            return [] if is_end else others(species)

        found = {}
        for species in (s for s in near if s not in self.lengths):
            part = closure(others(species), onward)
            lengths = {self.lengths[each] for each in part if each in self.lengths}
            if len(lengths) == 1 and self._may_have(species, min(lengths), self.element):
                found[species] = min(lengths)
        self.lengths |= found

    def give_length(self, species: str, length: int, tracer: str) -> None:
        counts = self._counts(species, self.element)
        known = self.lengths.get(species, length if length in counts or not counts else counts[0])
        if known != length:
            raise RequestError(
                f"the tracer {tracer} has {length} digits, and {species} has {known} atoms. "
                f"Write one digit for each atom, as in {tracer}={'1'.ljust(known, '0')}."
            )
        if species not in self.lengths:
            self.lengths[species] = length
            self._spread()

    def _orders(self, species: str) -> list[Order]:
        """All in which it is the same molecule, whichever map says so."""
        stated = {o for each in self.maps.maps.values() for s, o in each.symmetries if s == species}
        seen: set[Order] = set()

        def turned(order: Order) -> list[Order]:
            seen.add(order)
            if len(seen) > _MOST_ORDERS:
                raise LimitError(f"{species} has over {_MOST_ORDERS} symmetries. State fewer.")
            return [tuple(order[i] for i in turn) for turn in stated]

        return sorted(closure([tuple(range(self.lengths[species]))], turned))
