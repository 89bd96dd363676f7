"""The user's pairings, held against the model."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product

from ..._collections import grouped
from ..._errors import RequestError, listing, unknown
from ..._formulas.expr import ZERO, Expr
from ..._loading.reading import Pair
from ..laws.process import Process
from .conversion import Conversion, Edge


def check_members(name: str, pairs: list[Pair], sides: tuple[list[str], list[str]]) -> None:
    for pair in pairs:
        for role, named, known in zip(("reactant", "product"), pair, sides, strict=True):
            for species in (species for species in named if species not in known):
                raise RequestError(
                    f"the reading pairs {species} in {name}, where it is no {role}. "
                    f"The {role}s are: {listing(known)}."
                )


def with_catalysts(process: Process, cancelled: Mapping[str, Expr], pairs: list[Pair]) -> Process:
    """A stock on both sides cancels, unless the statement has it trade material with others."""
    consumed, produced = dict(process.consumed), dict(process.produced)
    for name, count in cancelled.items():
        gives = any(name in pair.reactants and name not in pair.products for pair in pairs)
        takes = any(name in pair.products and name not in pair.reactants for pair in pairs)
        if (gives and name not in consumed) or (takes and name not in produced):
            consumed[name] = consumed.get(name, ZERO) + count
            produced[name] = produced.get(name, ZERO) + count
    return replace(process, consumed=consumed, produced=produced)


def _partition_length(pairs: list[Pair], conversion: Conversion) -> int:
    """How many of the first pairs name every participant exactly once; 0 if none do."""
    wanted = list(map(sorted, conversion.sides))
    for count in range(1, len(pairs) + 1):
        if [sorted(s for pair in pairs[:count] for s in pair[i]) for i in (0, 1)] == wanted:
            return count
    return 0


def _addressed(
    conversions: list[Conversion], stated: Mapping[str, list[Pair]], known: list[str]
) -> Iterator[Conversion]:
    """Flows between ODE terms may share a name. The members then tell which one is meant."""
    named = grouped((each for each in conversions if each.name in stated), lambda each: each.name)
    for name, own in named.items():
        pairs = stated[name]
        fitting = [c for c in own if name in known or all(p.within(*c.sides) == p for p in pairs)]
        if not fitting:
            check_members(name, pairs, own[0].sides)
        yield from fitting


def stated_edges(
    conversions: list[Conversion], stated: Mapping[str, list[Pair]], known: list[str]
) -> dict[Conversion, list[Edge]]:
    """`known` holds the reactions and events, whose statements have been checked."""
    found: dict[Conversion, list[Edge]] = {}
    for name in stated.keys() - {*known, *(each.name for each in conversions)}:
        raise unknown("reaction in the reading", name, [*known, *(c.name for c in conversions)])
    for conversion in _addressed(conversions, stated, known):
        # A catalyst that only stays itself has cancelled.
        kept = ((pair, pair.within(*conversion.sides)) for pair in stated[conversion.name])
        own = [p for whole, p in kept if all(p) or (any(p) and not set(whole[0]) & set(whole[1]))]
        conversion.is_stated = True
        if count := _partition_length(own, conversion):
            conversion.pairs, conversion.hand_ons = own[:count], own[count:]
            conversion.known_hand_ons = len(own) - count
            continue
        found[conversion] = [
            edge
            for pair in own
            for edge in product(pair.reactants or [None], pair.products or [None])
        ]
        if mixing := [pair for pair in own if min(map(len, pair)) > 1]:
            raise RequestError(
                f"the reading mixes {mixing[0]} in {conversion.name}. Beside that, name every "
                "other reactant and product exactly once."
            )
    return found
