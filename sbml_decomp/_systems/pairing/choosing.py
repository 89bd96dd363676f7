"""Deciding each conversion's pairing. The clearest go first, and then vouch for the others."""

import math
from collections.abc import Iterator, Mapping
from itertools import permutations

from ..._loading.reading import Pair
from ..evidence.identities import Clues, strength
from ..evidence.strengths import CLOSE_PAIRING, Clue
from .assignment import Assignment
from .composition import Composition
from .conversion import Conversion, Edge, as_pairs
from .weighing import LARGEST, Weigher

_CLEAR_MARGINS = (4.0, 2.0, CLOSE_PAIRING, CLOSE_PAIRING, -math.inf)  # by round


def pair_all(weigher: Weigher, stated: Mapping[Conversion, list[Edge]]) -> None:
    waiting = []
    for each in (each for each in weigher.conversions if not each.pairs):
        if each in stated or _has_a_choice(each, weigher):
            waiting.append(each)
        elif each.stream:
            others = (Pair((s,), ()) for s in each.reactants if s != each.stream)
            each.pairs = [Pair((each.stream,), tuple(each.sides[1])), *others]
        else:
            each.pairs = [Pair(*map(tuple, each.sides))]
    for margin in _CLEAR_MARGINS:
        if waiting:
            network = Composition((c for c in weigher.conversions if c.pairs), weigher.known)
            for each in waiting:
                _decide(each, weigher, network, stated.get(each, []), margin)
            waiting = [each for each in waiting if not each.pairs]


def _has_a_choice(conversion: Conversion, weigher: Weigher) -> bool:
    stocks = [*conversion.reactants, *conversion.products]
    if conversion.stream or len(stocks) > LARGEST:
        return False
    return (
        min(map(len, conversion.sides)) > 1
        or any(weigher.known[s].cofactor or weigher.is_placeholder(s) for s in stocks)
        or (sum(map(len, conversion.sides)) > 2 and bool(weigher.implicit(conversion)))
    )


def _decide(
    conversion: Conversion, weigher: Weigher, network: Composition, stated: list[Edge], clear: float
) -> None:
    """Pair it, if the best way is ahead by the margin `clear`."""
    # What is stated is complete, unless some participant has no one else to go with.
    spare = [
        [s for s in side if all(s != edge[i] for edge in stated)]
        for i, side in enumerate(conversion.sides)
    ]
    clues = {
        (a, b): each
        for (a, b), each in weigher.clues(conversion, network).items()
        if (a, None) not in stated and (None, b) not in stated
        if not (stated and all(spare)) or (a in spare[0] and b in spare[1])
    }
    sides = [
        list(dict.fromkeys([*side, *(edge[i] for edge in clues)]))
        for i, side in enumerate(conversion.sides)
    ]
    alone: list[Edge] = [*((a, None) for a in sides[0]), *((None, b) for b in sides[1])]
    assignment = Assignment(
        {edge: strength(each) for edge, each in clues.items()},
        {(a, b): weigher.unpaired(a or b or "", conversion) for a, b in alone},
        {end for a, b in stated for end in ((a, None), (None, b))},
        {edge for edge, each in clues.items() if Clue.SMALL_AND_LARGE in each},
    )

    def listed(edges: list[Edge]) -> tuple[list[Pair], list[Pair]]:
        pairs, between = as_pairs([*stated, *_small_ones_last(edges, weigher)])
        kept = (pair.within(*conversion.sides) for pair in pairs)
        return list(filter(any, kept)), [pair for pair in between if conversion.links([pair])]

    def every(edges: list[Edge]) -> list[Pair]:
        return [pair for part in listed(edges) for pair in part]

    def main_links(edges: list[Edge]) -> set[tuple[str, str]]:
        links = conversion.links(every(edges))
        return {link for link in links if not any(weigher.known[s].is_small for s in link)}

    best = assignment.best()
    rival = assignment.runner_up(best, main_links)
    margin = best.strength - rival.strength if rival else math.inf
    if margin >= clear:
        conversion.pairs, conversion.hand_ons = listed(best.edges)
        conversion.rival = every(rival.edges) if rival and margin < CLOSE_PAIRING else []
        for pair in () if conversion.is_stated else _parts_left(conversion, weigher):
            conversion.hand_on(pair)
        conversion.known_hand_ons = len(conversion.hand_ons)
        implicit = (
            e for e, own in clues.items() if Clue.IMPLICIT_PARTNER in own and e in best.edges
        )
        conversion.from_implicit_pools = frozenset(s for edge in implicit for s in edge)
        conversion.reasons = [_reason(edge, clues, weigher) for edge in best.edges]


def _parts_left(conversion: Conversion, weigher: Weigher) -> Iterator[Pair]:
    """A protein or a cofactor's cargo that its own pair does not account for passes to another."""
    known = weigher.known

    def is_unloaded(loaded: str, partners: tuple[str, ...]) -> bool:
        others = [known[s] for s in partners if not known[s].is_small]
        carried = known[loaded].carries
        return bool(carried and others) and all(each.cofactor == carried for each in others)

    for giving, taking in permutations(conversion.pairs, 2):
        kept = set().union(*[known[s].proteins for s in (*giving.products, *taking.reactants)])
        for a, b in sorted(conversion.links([Pair(giving.reactants, taking.products)])):
            has_room = not any(known[s].cofactor or known[s].is_small for s in (a, b))
            is_cargo = is_unloaded(a, giving.products) or is_unloaded(b, taking.reactants)
            if (known[a].proteins & known[b].proteins) - kept or (is_cargo and has_room):
                yield Pair((a,), (b,))


def _small_ones_last(edges: list[Edge], weigher: Weigher) -> list[Edge]:
    """Where phosphate or water would join two pairs into one, it is only handed on."""
    alone: list[Edge] = []
    for a, b in edges if as_pairs(edges)[1] else ():
        if a and b and weigher.known[a].is_small != weigher.known[b].is_small:
            alone.append((a, None) if weigher.known[a].is_small else (None, b))
    return [*alone, *edges]


def _reason(edge: Edge, clues: Mapping[tuple[str, str], Clues], weigher: Weigher) -> str:
    a, b = edge
    if a and b:
        own = clues[a, b]
        telling = sorted(own, key=lambda clue: -clue.strength * own[clue])[:2]
        words = [clue.words for clue in telling if clue.strength * own[clue] > CLOSE_PAIRING]
        return f"{a} > {b}: {'; '.join(words) or 'nothing fits better'}"
    name = a or b or ""
    if weigher.is_placeholder(name):
        return f"{name} only counts" if name in weigher.counters else f"{name} stands for nothing"
    is_cofactor = name in weigher.stocks and weigher.known[name].cofactor
    return f"{name} is a cofactor whose other form is left out" if is_cofactor else ""
