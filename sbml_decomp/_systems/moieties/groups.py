"""Groups that pass from carrier to carrier. No stock is theirs alone, so a cover misses them."""

from collections.abc import Collection, Iterator, Mapping
from itertools import permutations, product
from typing import NamedTuple

from ..._collections import connected_parts, grouped
from ..._formulas.expr import ROUNDING
from ..._loading.reading import Pair
from ..evidence import names
from ..evidence.identities import Identities
from ..pairing.conversion import Conversion
from .atoms import hand_on_the_rest, left_over
from .balances import Weighting, Weights


class _Passing(NamedTuple):
    """As in `Ap + B -> A + Bp`, in one step or by way of a complex."""

    group: str
    loaded: tuple[str, ...]
    bare: tuple[str, str]


def _exchanges(conversions: list[Conversion]) -> Iterator[tuple[Pair, tuple[str, ...]]]:
    """Two stocks that go in, two that come out, and the complex between them if there is one."""
    ends: list[tuple[str, tuple[str, ...]]] = []
    for each in conversions:
        sides = tuple(each.reactants), tuple(each.products)
        if len(sides[0]) == len(sides[1]) == 2:
            yield Pair(*sides), ()
        elif sorted(map(len, sides)) == [1, 2] and len(each.pairs) == 1:
            (whole,), parts = sorted(sides, key=len)
            ends.append((whole, parts))
    for whole, own in grouped(ends, lambda end: end[0]).items():
        for given, made in permutations(dict.fromkeys(parts for _, parts in own), 2):
            if set(given).isdisjoint(made):
                yield Pair(given, made), (whole,)


def _passings(conversions: list[Conversion], known: Identities) -> Iterator[_Passing]:
    for (given, made), between in _exchanges(conversions):
        for giver, taker in permutations(given):
            for emptied, filled in permutations(made):
                group = known.group_on(giver, emptied)
                if group and group == known.group_on(filled, taker):
                    yield _Passing(group, (giver, *between, filled), (emptied, taker))


def _spread(weights: Weights, group: str, conversions: list[Conversion], known: Identities) -> None:
    """To the complexes that loaded forms bind into or come from, and to their other places."""
    count = 0
    while count < (count := len(weights)):
        for each in conversions:
            for pair, step in product(each.pairs, (1, -1)):
                (parts, whole), sizes = each.traced(pair)[::step], [len(s) for s in pair[::step]]
                if len(whole) != 1 or whole[0] in weights or weights.keys().isdisjoint(parts):
                    continue
                is_bare = any(known.group_on(stock, whole[0]) == group for stock in weights)
                is_complex = sizes[0] > sizes[1]
                is_moved = not set(known[parts[0]].stems).isdisjoint(known[whole[0]].stems)
                if not is_bare and (is_complex or is_moved):
                    counts = each.reactants | each.products
                    held = sum(weights.get(stock, 0) * counts[stock] for stock in parts)
                    weights[whole[0]] = held / counts[whole[0]]


def _has_a_bare_form(
    stocks: Collection[str], weights: Mapping[str, object], known: Identities
) -> bool:
    """Whether one of the stocks is a member without its phosphate, or such a group."""
    bare = (stock for stock in stocks if stock not in weights)
    return any(known.group_on(m, stock) in names.GROUPS for stock in bare for m in weights)


def lacks_the_group(
    stocks: Collection[str],
    weights: Mapping[str, object],
    conversions: list[Conversion],
    known: Identities,
) -> bool:
    """Whether the moiety, found or stated, is a group, and one of these is a carrier without it."""
    return _has_a_bare_form(stocks, weights, known) and any(
        weights.keys() >= set(each.loaded) and weights.keys().isdisjoint(each.bare)
        for each in _passings(conversions, known)
    )


def _is_whole(weights: Weights, conversions: list[Conversion], known: Identities) -> bool:
    """Whether the group comes and goes only where it is put on or taken off, or at a boundary."""
    for each in conversions:
        rests = [sum(side.values()) for side in left_over(each, weights)]
        if abs(rests[0] - rests[1]) > ROUNDING:
            short = rests[0] > rests[1]
            if not (each.outside[short] or _has_a_bare_form(each.sides[short], weights, known)):
                return False
    return True


def passed_groups(
    conversions: list[Conversion], known: Identities, chosen: list[Weighting]
) -> list[Weighting]:
    """Such as the phosphate of a phosphorelay. Only names tell it from the gap that it leaves."""
    found: list[Weighting] = []
    unsettled = [each for each in conversions if not each.is_stated or len(each.pairs) == 1]
    passings = dict.fromkeys(_passings(unsettled, known))
    for group, own in grouped(passings, lambda passing: passing.group).items():
        links = {each: each.loaded for each in own}
        loaded = list(dict.fromkeys(stock for each in own for stock in each.loaded))
        for members, _ in connected_parts(loaded, links):
            if any(each.weights.keys() >= set(members) for each in (*chosen, *found)):
                continue
            weights = dict.fromkeys(members, 1.0)
            _spread(weights, group, conversions, known)
            if _is_whole(weights, conversions, known):
                for each in (each for each in conversions if not each.is_stated):
                    hand_on_the_rest(each, weights)
                reason = f"the group {group}, which the names show being passed on"
                title = group if group in names.GROUPS else ""
                found.append(Weighting(weights, title=title, reason=reason, is_extra=True))
    return found
