"""Where no conserved weighting is the only choice, a linear program takes the least costly."""

from collections.abc import Collection, Mapping, Set
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from ..._collections import grouped
from ..._errors import UnsupportedError
from ..._formulas.evaluate import Array
from ..evidence.strengths import CLOSE_COST, CLOSE_HOLDING, Cost
from .balances import Balance, Weights

_ZERO = 1e-7


@dataclass
class Fit:
    weights: Weights
    hand_ons: list[tuple[Balance, Balance]]
    rival: Weights | None


def _may_hand_on(giver: Balance, taker: Balance) -> bool:
    conversion = giver.conversion
    links = {(a, b) for a in giver.pair.reactants for b in taker.pair.products}
    if conversion.is_stated:
        return not links.isdisjoint(conversion.links(conversion.hand_ons))
    return bool(links) and not conversion.stream and giver.pair.reactants != taker.pair.reactants


class BestFit:
    """The unknowns: weights up to 1, weights beyond that, losses, creations and hand-ons."""

    def __init__(
        self,
        stocks: list[str],
        costs: Mapping[Balance, tuple[float, float]],
        closed: Collection[Balance],
    ) -> None:
        """Nothing is handed on to or from the balances in `closed`."""
        self.stocks, self._balances, count = stocks, list(costs), len(stocks)
        place, row = {s: i for i, s in enumerate(stocks)}, {b: i for i, b in enumerate(costs)}
        siblings = grouped(
            (b for b in costs if b not in closed), lambda balance: balance.conversion
        ).values()
        self._hand_ons = [
            each for own in siblings for each in permutations(own, 2) if _may_hand_on(*each)
        ]
        unit = {b: min(map(abs, b.change.values()), default=1) for b in costs}
        entries = [
            (change / unit[balance], i, place[stock] + offset)
            for balance, i in row.items()
            for stock, change in balance.change.items()
            for offset in (0, count)
        ]
        entries += [
            (sign, i, 2 * count + 2 * i + (sign < 0)) for i in row.values() for sign in (1, -1)
        ]
        self._first_hand_on = 2 * count + 2 * len(row)
        for column, (giver, taker) in enumerate(self._hand_ons, start=self._first_hand_on):
            entries += [
                (1 / unit[giver], row[giver], column),
                (-1 / unit[taker], row[taker], column),
            ]
        values, rows, columns = zip(*entries, strict=True)
        self._balance = LinearConstraint(sparse.csc_array((values, (rows, columns))), 0, 0)
        self._costs = np.append(list(costs.values()), [Cost.HAND_ON] * len(self._hand_ons))

    def _solve(self, seed: str, holding: Array, reach: Array, costs: Array) -> Array:
        count, index = len(self.stocks), self.stocks.index(seed)
        lower, upper = np.zeros(2 * count + len(costs)), np.full(2 * count + len(costs), np.inf)
        upper[:count], lower[index], upper[count + index] = 1, 1, 0
        solution = milp(
            np.concatenate([holding + reach, holding, costs]),
            constraints=self._balance,
            bounds=Bounds(lower, upper),
        )
        if solution.x is None:
            raise UnsupportedError("the search for moieties failed. State them in a reading.")
        return np.asarray(solution.x)

    def _weights(self, solution: Array) -> Weights:
        weights = solution[: len(self.stocks)] + solution[len(self.stocks) : 2 * len(self.stocks)]
        return {s: float(w) for s, w in zip(self.stocks, weights, strict=True) if w > _ZERO}

    def around(
        self, seed: str, against: Mapping[str, float], holders: Set[str], uncovered: Collection[str]
    ) -> Fit:
        """`against` has the cost of holding the seed's material, where evidence speaks against it.

        The evidence says that `holders` do hold it, so it is lost after them and hardly before.
        """
        own = self._costs.copy()
        for row, balance in enumerate(self._balances):
            sides = (balance.conversion.products, balance.conversion.reactants)
            for back in balance.conversion.rates:
                cost = own[2 * row + back]
                falls_apart = cost == Cost.LOST_FROM_COMPLEX and len(balance.pair[not back]) > 1
                if not holders.isdisjoint(sides[back]):
                    own[2 * row + back] = max(cost, Cost.LOST_FROM_COMPLEX)
                elif falls_apart or (
                    cost <= Cost.LOST and not holders.isdisjoint(balance.pair[back])
                ):
                    own[2 * row + back] = min(cost, Cost.LOST_PART)
        holding = np.array([Cost.TIDINESS + against.get(stock, 0) for stock in self.stocks])
        reach = np.array([Cost.REACH * (stock in uncovered) for stock in self.stocks])
        best = self._solve(seed, holding, reach, own)
        weights, used = self._weights(best), best[2 * len(self.stocks) :] > _ZERO
        # The same again, with all that was chosen a little dearer.
        dearer = (
            np.array([stock in weights for stock in self.stocks]) * CLOSE_HOLDING / len(weights)
        )
        costs = own * np.where(used, CLOSE_COST, 1)
        rival = (
            self._weights(self._solve(seed, holding + dearer, reach, costs))
            if len(weights) > 1
            else weights
        )
        handed = best[self._first_hand_on :] > _ZERO
        return Fit(
            weights,
            [each for each, is_used in zip(self._hand_ons, handed, strict=True) if is_used],
            rival if rival.keys() != weights.keys() else None,
        )
