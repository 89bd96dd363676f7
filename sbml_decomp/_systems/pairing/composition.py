"""What the network says that species are made of: forms of one thing, and complexes of several."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

from ..._collections import closure, grouped
from ..evidence.identities import ALIKE, Identities, name_likeness, strength
from .conversion import Conversion

_LARGEST_OLIGOMER = 12


class _Step(NamedTuple):
    donor: str
    receiver: str
    is_reversible: bool


class Composition:
    """One-to-one steps join forms, the surest first, unless that makes a complex its own part."""

    def __init__(self, conversions: Iterable[Conversion], identities: Identities) -> None:
        self._identities = identities
        self._form: dict[str, str] = {}
        self._parts: dict[str, set[str]] = defaultdict(set)
        self._shrinks: set[tuple[str, str]] = set()
        self._bound: list[tuple[str, str]] = []
        steps = [step for each in conversions for step in self._take_in(each)]
        self._reacting = {step.donor for step in steps}.union(self._parts, *self._parts.values())
        self._direct = {(piece, whole) for whole, parts in self._parts.items() for piece in parts}
        for step in self._surest_first(steps):
            self._join(step)
        self._partners = {frozenset(map(self.form, pair)) for pair in self._bound}
        self._leaves: dict[str, frozenset[str]] = {}
        self._forms = grouped(list(self._form), self.form)

    def _take_in(self, conversion: Conversion) -> Iterable[_Step]:
        handing = {s for pair in conversion.tangles for side in pair for s in side}
        for pair in map(conversion.traced, conversion.pairs):
            given, made = pair
            if pair in conversion.yields:
                yield from (_Step(given[0], each, is_reversible=False) for each in made)
                continue
            if len(given) == len(made) == 1 and not handing.isdisjoint((*given, *made)):
                continue  # the two differ by what is handed on
            if len(given) == len(made) == 1:
                ratio = conversion.reactants[given[0]] / conversion.products[made[0]]
                if ratio.is_integer() and 1 < ratio <= _LARGEST_OLIGOMER:
                    self._parts[made[0]].add(given[0])
                    continue
                ends = (given[0], made[0]) if False in conversion.rates else (made[0], given[0])
                yield _Step(*ends, len(conversion.rates) > 1)
            elif len(given) == 1 or len(made) == 1:
                whole, parts = sorted(pair, key=len)
                if (parts == made) in conversion.rates:
                    self._bound += combinations(parts, 2)
                for each in whole:
                    self._parts[each].update(parts)

    def _surest_first(self, steps: list[_Step]) -> list[_Step]:
        if not self._parts:
            return steps
        ends = {step[:2] for step in steps}
        onward = grouped(steps, lambda step: step.donor)
        distance = dict.fromkeys(self._parts, 0)
        for name in (waiting := list(distance)):
            for step in onward.get(name, ()):
                if step.receiver not in distance:
                    distance[step.receiver] = distance[name] + 1
                    waiting.append(step.receiver)
        steps = [s._replace(is_reversible=s.is_reversible or s[1::-1] in ends) for s in steps]

        def doubt(step: _Step) -> tuple[bool, float, int]:
            alike = strength(self._identities.clues(step.donor, step.receiver))
            return not step.is_reversible, -round(alike), distance.get(step.donor, -1)

        return sorted(steps, key=doubt)

    def form(self, name: str) -> str:
        """One name for all forms of a thing."""
        while (above := self._form.get(name, name)) != name:
            self._form[name] = name = self._form.get(above, above)
        return name

    def forms(self, name: str) -> list[str]:
        return self._forms.get(self.form(name), [name])

    def _within(self, form: str) -> set[str]:
        return closure([form], lambda each: map(self.form, self._parts.get(each, ())))

    def _is_smaller(self, step: _Step, whole: set[str], piece: set[str]) -> bool:
        if step.is_reversible or len(whole) < 2:
            return False
        ours, theirs = ({f for f in each if not self._parts.get(f)} for each in (whole, piece))
        if len(piece) > 1:
            return theirs < ours
        if step.receiver not in self._reacting and self._is_named_smaller(step, ours):
            return True
        # Curators often annotate a complex with the one protein that it is named after.
        had, has = (self._identities[name] for name in step[:2])
        return (
            bool(has.proteins) and has.proteins < had.proteins and name_likeness(had, has) < ALIKE
        )

    def _is_named_smaller(self, step: _Step, parts: set[str]) -> bool:
        """As where `Sic1_Clb5` ends in `Clb5_degraded`."""
        known = self._identities
        stems = [[stem for stem in known[part].stems if len(stem) > 2] for part in parts]
        had, has = (
            {
                i
                for i, own in enumerate(stems)
                if any(a in b for a in own for b in known[name].stems)
            }
            for name in step[:2]
        )
        return bool(has) and has < had

    def _join(self, step: _Step) -> None:
        a, b = self.form(step.donor), self.form(step.receiver)
        if a == b:
            return
        if step.receiver not in self._reacting and any(
            {a, b} == set(map(self.form, pair)) for pair in self._bound
        ):
            return  # two partners that end in one dump stay two things
        in_a, in_b = self._within(a), self._within(b)
        if b in in_a or self._is_smaller(step, in_a, in_b):
            self._shrinks.add((step.donor, step.receiver))
        elif a in in_b:
            self._shrinks.add((step.receiver, step.donor))
        else:
            self._form[a], self._form[b] = a, a
            if parts := self._parts.pop(b, None):
                self._parts[a] |= parts

    def shrinks(self, whole: str, piece: str) -> bool:
        """Whether a one-to-one step between the two leads from a complex to less than that."""
        return (whole, piece) in self._shrinks

    def bind(self, a: str, b: str) -> bool:
        """Whether forms of the two bind each other, so that they are different things."""
        return frozenset((self.form(a), self.form(b))) in self._partners

    def is_part(self, piece: str, whole: str) -> bool:
        """Whether a reaction binds the one into the other, or splits it off."""
        return (piece, whole) in self._direct

    def is_complex(self, name: str) -> bool:
        return bool(self._parts.get(self.form(name)))

    def _simplest(self, name: str) -> frozenset[str]:
        if (form := self.form(name)) not in self._leaves:
            within = self._within(form)
            self._leaves[form] = frozenset({f for f in within if not self._parts.get(f)} or within)
        return self._leaves[form]

    def related(self, a: str, b: str) -> float:
        """From 0 to 1: how much of what they are made of is the same."""
        ours, theirs = self._simplest(a), self._simplest(b)
        return 0.5 + 0.5 * len(ours & theirs) / len(ours | theirs) if ours & theirs else 0.0
