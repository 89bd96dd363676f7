"""Where a molecule is cleaved in several ways, nothing says which fragments are the same part."""

from collections import Counter
from itertools import combinations

from ..._collections import connected_parts
from ..pairing.composition import Composition
from .balances import Balance, Weighting


def _never_join(a: Weighting, b: Weighting, balances: list[Balance]) -> bool:
    shared = a.weights.keys() & b.weights.keys()
    apart = a.weights.keys() ^ b.weights.keys()
    return bool(shared) and all(
        apart.isdisjoint(each.pair[back]) or shared.isdisjoint(each.pair[not back])
        for each in balances
        for back in each.conversion.rates
    )


def doubt_fragments(fitted: list[Weighting], balances: list[Balance], network: Composition) -> None:
    """The whole molecule is a rival of fitted moieties that are its pieces."""
    links = {pair: pair for pair in combinations(fitted, 2) if _never_join(*pair, balances)}
    for pieces, _ in connected_parts(fitted, links):
        whole = Counter[str]()
        for each in pieces:
            whole.update(each.weights)
        made = (
            [stock for stock in each.pair[not back] if stock in whole]
            for each in balances
            for back in each.conversion.rates
        )
        cleavages = {frozenset(map(network.form, side)) for side in made if len(side) > 1}
        if len(pieces) > 1 and len(cleavages) > 1 and not any(each.rival for each in pieces):
            pieces[0].rival = dict(whole)
