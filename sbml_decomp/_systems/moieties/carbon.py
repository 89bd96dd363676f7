"""Where compounds are cleaved and joined, carbon counts are the weights that a biochemist means."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping

from ..._collections import closure, connected_parts
from ..evidence.cofactors import Cofactor
from ..evidence.identities import Identities
from .atoms import filled, hand_on_the_rest
from .balances import Balance, Weighting

_KNOWN = 0.6  # of a skeleton's members, at least, have a formula
_CARRIER_FORMS = 2
_ODD = 0.05  # of its conversions, at most


def _built_cofactors(balances: list[Balance], known: Identities) -> set[Cofactor]:
    """Those whose core the pathway itself makes or breaks down. They are its compounds too."""
    return {
        cofactor
        for balance in balances
        for ours, theirs in (balance.pair, balance.pair.reversed())
        for cofactor in filter(None, (known[stock].cofactor for stock in ours))
        for other in (known[stock] for stock in theirs)
        if not (other.cofactor or other.carries) and cofactor.fits_in(other.formula or {})
        if all(known[stock].cofactor != cofactor for stock in theirs)
    }


def _cargo(
    conserved: list[Weighting], balances: list[Balance], known: Identities, is_open: Collection[str]
) -> dict[str, float]:
    """Carbon without that of cofactors, and of other carriers that come back, such as carnitine."""
    stocks = {stock for balance in balances for stock in balance.change}
    counts = {s: float(n) for s in stocks if (n := known[s].cargo_carbon) is not None}
    built = _built_cofactors(balances, known)
    for stock in (
        stock for stock in counts if built & {known[stock].cofactor, known[stock].carries}
    ):
        core = known[stock].cofactor or known[stock].carries
        counts[stock] = float((known[stock].formula or {}).get("C", core.carbon if core else 0))
    onward: dict[str, list[str]] = defaultdict(list)
    for balance in balances:
        for pair in (
            balance.pair.reversed() if back else balance.pair for back in balance.conversion.rates
        ):
            for stock in pair.reactants:
                onward[stock] += pair.products
    for weights in (each.weights for each in conserved):
        sizes = {counts[s] for s in weights if counts.get(s)}
        if len(sizes) < 2 or any(stock in is_open for stock in weights):
            continue
        free = [s for s in weights if counts.get(s) == min(sizes)]
        inside = {s: [t for t in onward[s] if t in weights] for s in weights}
        comes_back = all(free[0] in closure(inside[s], inside.__getitem__) for s in weights)
        goes_out = len(closure(free[:1], inside.__getitem__)) == len(weights)
        if goes_out and comes_back and len({known[s].compounds for s in free}) <= _CARRIER_FORMS:
            counts |= {s: max(counts[s] - min(sizes), 0) for s in weights if s in counts}
    return counts


def _is_sound(balances: list[Balance], counts: Mapping[str, float], known: Identities) -> bool:
    """A step may drop or fix a little carbon. Many other gaps mean that formulas are wrong."""
    odd, conversions = 0, dict.fromkeys(balance.conversion for balance in balances)
    for each in conversions:
        sides = [
            [(s, n) for s, n in side.items() if s in counts]
            for side in (each.reactants, each.products)
        ]
        taken, given = (sum(n * counts[stock] for stock, n in side) for side in sides)
        has_formulas = all(known[stock].formula for side in sides for stock, _ in side)
        is_step = has_formulas and max(map(len, sides)) == 1
        odd += not (math.isclose(taken, given) or is_step or not taken * given or any(each.outside))
    return odd <= max(1, _ODD * len(conversions))


def carbon_skeletons(
    conserved: list[Weighting],
    balances: list[Balance],
    known: Identities,
    covered: Collection[str],
    is_open: Collection[str],
) -> list[Weighting]:
    """The conserved moieties, with a skeleton in place of those that are only pieces of one."""
    holders = Counter(stock for each in conserved for stock in each.weights)
    unsettled = {s for b in balances for s in b.change if holders[s] != 1 and s not in covered}
    joining = [b.pair[back] for b in balances for back in b.conversion.rates if b.pair[back][1:]]
    if not any(known[s].cargo_carbon for s in unsettled.union(*joining)):
        return conserved
    given = _cargo(conserved, balances, known, is_open)
    closed = (
        {s: -n for s, n in each.reactants.items()} | each.products
        for each in dict.fromkeys(balance.conversion for balance in balances)
        if all(known[s].cargo_carbon == 0 for side in each.outside for s in side)
    )
    counts = {s: n for s, n in (given | filled(given, closed)).items() if n}
    members = {
        each: own
        for each in dict.fromkeys(balance.conversion for balance in balances)
        if (own := [s for s in (*each.reactants, *each.products) if s in counts])
    }
    ordered = list(dict.fromkeys(s for own in members.values() for s in own))
    for stocks, conversions in connected_parts(ordered, members):
        sizes = [given[stock] for stock in stocks if stock in given]
        if (
            len(set(sizes)) < 2
            or len(sizes) < _KNOWN * len(stocks)
            or any(s in covered for s in stocks)
        ):
            continue
        inner = [b for b in balances if b.is_two_sided and not b.change.keys().isdisjoint(stocks)]
        bound = [side for side in joining if len(set(side).intersection(stocks)) > 1]
        pieces = [each for each in conserved if each.weights.keys() <= set(stocks)]
        shares = Counter(stock for each in pieces for stock in each.weights)
        is_cleaved = not bound and max(shares.values(), default=0) > 1
        # Weights that happen to be conserved can still give two partners the wrong shares.
        is_skewed = any(
            len({round(each.weights[s] / counts[s], 6) for s in side if s in each.weights}) > 1
            for each in pieces
            for side in bound
        )
        is_open_ended = any(not holders[stock] for stock in stocks)
        if (is_cleaved or is_skewed or is_open_ended) and _is_sound(inner, counts, known):
            weights = {stock: counts[stock] for stock in stocks}
            for conversion in (each for each in conversions if not each.is_stated):
                hand_on_the_rest(conversion, weights)
            conserved = [each for each in conserved if each not in pieces]
            conserved.append(
                Weighting(weights, is_counted=True, reason="carbon atoms, by the formulas")
            )
    return conserved
