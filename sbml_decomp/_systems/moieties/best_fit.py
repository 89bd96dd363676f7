"""Weightings for stocks that no conserved one covers: a linear program unbalances the least."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ..._errors import UnsupportedError
from ..._formulas.evaluate import Array
from .exact import Row, Weights

_REWARD, _TIDINESS = 1e-2, 1e-4


def _costs(row: Row) -> tuple[float, float]:
    """Of losing and of creating material in a conversion.

    Loss is an ordinary output, but is least believable when things bind. Creation breaks the
    method's condition, and is least believable when one thing turns into one other. Either
    is to be expected where a boundary species takes part.
    """
    consumed = -sum(change for change in row.values() if change < 0)
    produced = sum(change for change in row.values() if change > 0)
    losing = 0.1 if row.is_drained else 30.0 if row.binds else 1.0
    creating = 0.1 if row.is_fed else 300.0 if produced > consumed * (1 + 1e-9) else 900.0
    return losing, creating


class LeastUnbalanced:
    def __init__(self, stocks: list[str], rows: list[Row]) -> None:
        self.stocks = stocks
        place = {stock: i for i, stock in enumerate(stocks)}
        entries = [
            (change / min(map(abs, row.values())), number, place[stock])
            for number, row in enumerate(rows)
            for stock, change in row.items()
        ]
        values, numbers, columns = zip(*entries, strict=True)
        change = sparse.coo_array((values, (numbers, columns)), shape=(len(rows), len(stocks)))
        slack = sparse.eye_array(len(rows))
        # A weight is a part up to 1, which is rewarded for covering the stock, plus any more.
        self.balance = sparse.hstack([change, change, slack, -slack], format="csc")
        self.costs = np.array([_costs(row) for row in rows]).T.ravel()

    def _solve(self, rewards: list[float], bounds: Array) -> Weights:
        count = len(self.stocks)
        solution = linprog(
            np.concatenate([rewards, np.full(count, _TIDINESS), self.costs]),
            A_eq=self.balance,
            b_eq=np.zeros(self.balance.shape[0]),
            bounds=bounds,
            method="highs-ds",
        )
        if solution.x is None:
            raise UnsupportedError("the search for moieties failed. State one with --weights.")
        weights = solution.x[:count] + solution.x[count : 2 * count]
        return {s: float(w) for s, w in zip(self.stocks, weights, strict=True) if w > 1e-9}

    def _bounds(self, exact: bool) -> Array:
        count = len(self.stocks)
        bounds = np.zeros((self.balance.shape[1], 2))
        bounds[:count, 1], bounds[count : 2 * count if exact else None, 1] = 1, np.inf
        return bounds

    def conserved(self) -> set[str]:
        """The stocks that some exact weighting covers."""
        return set(self._solve([-1.0] * len(self.stocks), self._bounds(exact=True)))

    def covering(self, seed: str, uncovered: set[str], exact: bool) -> Weights:
        """An `exact` one is as small as can be. Any other carries the material as far as it can."""
        bounds, index = self._bounds(exact), self.stocks.index(seed)
        bounds[index], bounds[len(self.stocks) + index] = 1, 0
        rewarded = set() if exact else uncovered
        return self._solve([-_REWARD if s in rewarded else _TIDINESS for s in self.stocks], bounds)
