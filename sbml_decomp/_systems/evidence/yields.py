"""Counts such as those of `A -> 0.1 B + 0.12 C` are shares of A, and no sizes of molecules."""

import math
from collections.abc import Collection

from ..._formulas.expr import ROUNDING
from ..._loading.reading import Pair
from ..pairing.conversion import Conversion
from .identities import Identities

_AS_PRINTED = 0.02  # how far counts with two digits may be off
_LEAST_ALONE = 0.1  # a lone count below this converts units or volumes


def _has_shares(conversion: Conversion, pair: Pair, known: Identities) -> bool:
    whole = conversion.reactants[pair.reactants[0]]
    shares = [conversion.products[stock] / whole for stock in pair.products]
    if whole != 1 or max(shares) > 1 - ROUNDING or sum(shares) > 1 + _AS_PRINTED:
        return False
    is_oligomer = math.isclose(1 / shares[0], round(1 / shares[0]), rel_tol=_AS_PRINTED)
    if len(shares) == 1 and (is_oligomer or shares[0] < _LEAST_ALONE):
        return False
    # As in `GAP -> 0.6 Ru5P`, the counts may balance molecules of different sizes.
    return len({known[stock].cargo_carbon for side in pair for stock in side} - {None}) < 2


def find_yields(written: Collection[Conversion], known: Identities) -> None:
    """Set the `yields` of these reactions. Where there is a way back, that settles the weights."""
    undone = {(b, a) for each in written for a, b in each.links(each.pairs)}
    for each in written:
        if True not in each.rates and not (each.volumes or each.hand_ons):
            each.yields = [
                pair
                for pair in map(each.traced, each.pairs)
                if len(pair.reactants) == 1 and pair.products and _has_shares(each, pair, known)
                if undone.isdisjoint(each.links([pair]))
            ]
