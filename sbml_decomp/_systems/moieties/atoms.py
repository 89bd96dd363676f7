"""Counts of one element: filling the gaps by balance, and passing the atoms on."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from ..._loading.reading import Pair
from ..pairing.conversion import Conversion

_ROUNDING = 1e-6


def filled(counts: Mapping[str, float], changes: Iterable[Mapping[str, float]]) -> dict[str, float]:
    """Counts for species that are the only unknown in a balance. The simplest vote first."""
    known, open_rows = dict(counts), list(changes)
    while True:
        votes: dict[int, dict[str, Counter[float]]] = defaultdict(lambda: defaultdict(Counter))
        open_rows = [row for row in open_rows if not row.keys() <= known.keys()]
        for row in open_rows:
            (name, *others) = row.keys() - known.keys()
            if not others:
                count = -sum(n * known[s] for s, n in row.items() if s != name) / row[name]
                if count > -_ROUNDING and abs(count - round(count)) < _ROUNDING:
                    votes[len(row)][name][float(round(count))] += 1
        if not votes:
            return {name: count for name, count in known.items() if name not in counts}
        known |= {name: each.most_common(1)[0][0] for name, each in votes[min(votes)].items()}


def left_over(conversion: Conversion, weights: Mapping[str, float]) -> list[dict[str, float]]:
    """What the pairs leave with each reactant, and what each product still lacks."""
    rest = [
        {stock: n * weights[stock] for stock, n in side.items() if weights.get(stock)}
        for side in (conversion.reactants, conversion.products)
    ]
    size = max((content for side in rest for content in side.values()), default=0)
    for pair in (*conversion.pairs, *conversion.hand_ons):
        totals = [sum(side.get(s, 0) for s in part) for side, part in zip(rest, pair, strict=True)]
        for side, part, total in zip(rest, pair, totals, strict=True):
            side.update({s: side[s] * (1 - min(totals) / total) for s in part if side.get(s)})
    return [{s: n for s, n in side.items() if n > _ROUNDING * size} for side in rest]


def hand_on_the_rest(
    conversion: Conversion, weights: Mapping[str, float], kept: Iterable[str] = ()
) -> None:
    """Those in `kept` neither give nor take beyond their own pair."""
    excluded = set(kept)
    pair = Pair(
        *(tuple(s for s in side if s not in excluded) for side in left_over(conversion, weights))
    )
    if all(pair):
        conversion.hand_on(pair)
