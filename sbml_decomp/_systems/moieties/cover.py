"""Choosing moieties: enough weightings to cover every stock."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import lru_cache
from itertools import product

from .exact import Row, Weights, extreme_rays

_LARGEST_ROW = 8  # species; a biomass reaction pairs everything with everything


@dataclass
class Weighting:
    weights: Weights
    is_unique: bool = True  # no other choice would have served
    name: str = ""


def connected_parts(stocks: list[str], rows: list[Row]) -> list[tuple[list[str], list[Row]]]:
    group = {stock: [stock] for stock in stocks}
    for row in rows:
        largest = max((group[stock] for stock in row), key=len)
        for stock in row:
            if (members := group[stock]) is not largest:
                largest += members
                group.update(dict.fromkeys(members, largest))
    parts: dict[int, tuple[list[str], list[Row]]] = defaultdict(lambda: ([], []))
    for stock in stocks:
        parts[id(group[stock])][0].append(stock)
    for row in rows:
        parts[id(group[next(iter(row))])][1].append(row)
    return list(parts.values())


def cover(stocks: list[str], rows: list[Row], given: list[Weighting]) -> list[Weighting]:
    """`given`, and moieties for every stock that those leave out."""
    found = list(given)
    covered = {stock for each in given for stock in each.weights}
    for members, conversions in connected_parts(stocks, rows):
        if not covered.issuperset(members):
            found += _cover_part(members, conversions, set(members) - covered)
    return found


def _carriers(rows: list[Row]) -> set[str]:
    """Pairs such as ATP and ADP, which turn into each other beside several other conversions."""
    uses: dict[frozenset[str], list[bool]] = defaultdict(list)
    for row in _without_reversals(rows):
        reactants, products = ([s for s in row if (row[s] > 0) == made] for made in (False, True))
        if 2 < len(row) <= _LARGEST_ROW:
            for a, b in product(reactants, products):
                if math.isclose(row[a], -row[b]):
                    uses[frozenset((a, b))].append(len(reactants) > 1 and len(products) > 1)
    ranked = sorted(uses, key=lambda pair: -len(uses[pair]))
    found: set[str] = set()
    for pair in (pair for pair in ranked if len(uses[pair]) > 1 and any(uses[pair])):
        carried = (row.keys() - found - pair for row in rows if pair <= row.keys())
        if found.isdisjoint(pair) and any(carried):  # else the pair is itself what is carried
            found |= pair
    return found


def _cover_part(stocks: list[str], rows: list[Row], wanted: set[str]) -> list[Weighting]:
    """Where there is a choice, what carriers hand on (phosphate, electrons) is the worse one."""
    rays = extreme_rays(stocks, _without_reversals(rows))
    exact = _choose(rays or [], rows, wanted)
    is_settled = all(w.is_unique for w in exact) and not wanted.difference(
        *[w.weights for w in exact]
    )
    carriers = set() if is_settled else _carriers(rows)
    if not carriers or wanted <= carriers:
        return _completed(exact, stocks, rows, wanted)
    carried = [row.without(carriers) for row in rows]
    carried = [row for row in carried if row.is_conversion]
    found = []
    for members, conversions in connected_parts([s for s in stocks if s not in carriers], carried):
        own = wanted.intersection(members)
        chosen = _choose(
            extreme_rays(members, _without_reversals(conversions)) or [], conversions, own
        )
        found += _completed(chosen, members, conversions, own)
    left = wanted & carriers
    found += _completed(_choose(rays or [], rows, left), stocks, rows, left)
    return [Weighting(each.weights, is_unique=False) for each in _needed(found, wanted)]


def _completed(
    chosen: list[Weighting], stocks: list[str], rows: list[Row], wanted: set[str]
) -> list[Weighting]:
    uncovered = wanted.difference(*[each.weights for each in chosen])
    if not uncovered:
        return chosen
    from .best_fit import LeastUnbalanced  # SciPy's solvers are slow to import

    program = LeastUnbalanced(stocks, rows)
    joined = {stock for row in rows if row.binds for stock in row if row[stock] > 0}
    made = {stock for row in rows for stock in row if row[stock] > 0}
    inexact = []
    conserved = program.conserved()  # new to us only where the rays were too many to list
    for seed in sorted(stocks, key=lambda s: (s not in conserved, s in joined, s in made)):
        if seed in uncovered:
            inexact.append(
                Weighting(program.covering(seed, uncovered, seed in conserved), is_unique=False)
            )
            uncovered -= inexact[-1].weights.keys()
    return chosen + _needed(inexact, wanted.difference(*[each.weights for each in chosen]))


def _without_reversals(rows: list[Row]) -> list[Row]:
    distinct = {}
    for row in rows:
        first = row[min(row)]
        distinct[frozenset((stock, change / first) for stock, change in row.items())] = row
    return list(distinct.values())


def _choose(rays: list[Weights], rows: list[Row], wanted: set[str]) -> list[Weighting]:
    holders = Counter(stock for ray in rays for stock in ray)
    chosen, optional = [], []
    for ray in rays:
        if any(holders[stock] == 1 and stock in wanted for stock in ray):
            chosen.append(Weighting(ray))
        else:
            optional.append(ray)
    left = (wanted & holders.keys()).difference(*[each.weights for each in chosen])
    optional = [ray for ray in optional if not left.isdisjoint(ray)]
    scores = [(_plausibility(ray, rows), ray) for ray in optional]
    guessed = []
    open_stocks = set(left)
    while open_stocks:
        _, ray = max(
            (pair for pair in scores if not open_stocks.isdisjoint(pair[1])),
            key=lambda pair: pair[0] + 0.2 * len(open_stocks & pair[1].keys()) / len(pair[1]),
        )
        guessed.append(Weighting(ray, is_unique=False))
        open_stocks -= ray.keys()
    return chosen + _needed(guessed, left)


def _needed(weightings: list[Weighting], wanted: set[str]) -> list[Weighting]:
    """Without those whose stocks the others cover anyway. The smallest go first."""
    holders = Counter(stock for each in weightings for stock in each.weights)
    kept = []
    for each in sorted(weightings, key=lambda each: len(each.weights)):
        if all(holders[stock] > 1 for stock in wanted.intersection(each.weights)):
            holders.subtract(each.weights.keys())
        else:
            kept.append(each)
    return kept


@lru_cache(maxsize=50_000)
def _similarity(a: str, b: str) -> float:
    return SequenceMatcher(None, a.lower(), b.lower()).ratio()


def _plausibility(ray: Weights, rows: list[Row]) -> float:
    """Stoichiometry cannot tell ATP -> ADP from ATP -> XP, but names and positions hint at it."""
    scores = []
    for row in rows:
        if ray.keys().isdisjoint(row):
            continue
        reactants = [(i, s) for i, s in enumerate(s for s in row if row[s] < 0) if s in ray]
        products = [(i, s) for i, s in enumerate(s for s in row if row[s] > 0) if s in ray]
        pairs = [_similarity(a, b) + 0.05 * (i == j) for i, a in reactants for j, b in products]
        scores.append(max(pairs, default=0.0))
    return sum(scores) / max(len(scores), 1)
