"""Feeds that are products of other pools, as in the condensation of two labelled molecules.

No pool depends on itself through a product. So a step stays linear: it is solved once for each
level, with the products of the levels that are known by then.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..._collections import closure, grouped
from ..._formulas.evaluate import Array
from .radau import Equations, Indices, Pattern, SparseMaps


def padded(groups: Sequence[Sequence[int]]) -> Indices:
    """A column for each group. -1 fills up the short ones, and is meant to find a row of ones."""
    width = max(map(len, groups), default=0) or 1
    rows = [[*group, *[-1] * (width - len(group))] for group in groups]
    return np.array(rows, dtype=int).reshape(-1, width).T


@dataclass
class Products:
    pools: Indices  # that each feeds
    coefficients: Indices  # in `Equations.products`
    factors: Indices

    def levels(self, pattern: Pattern) -> list[Indices]:
        """The products, in an order in which each level's factors need only earlier levels."""
        links = zip(pattern.donors.tolist(), pattern.receivers.tolist(), strict=True)
        onward = grouped(links, lambda link: link[0])
        waiting, found = np.arange(len(self.pools)), []
        while len(waiting):
            seeds = self.pools[waiting].tolist()
            unknown = closure(seeds, lambda pool: (to for _, to in onward.get(pool, ())))
            must_wait = np.isin(self.factors[:, waiting], list(unknown)).any(axis=0)
            assert not must_wait.all()
            found.append(waiting[~must_wait])
            waiting = waiting[must_wait]
        return found


class ProductMaps(SparseMaps):
    """For one source."""

    def __init__(self, pattern: Pattern, products: Products) -> None:
        from scipy.sparse import csr_matrix

        super().__init__(pattern)
        places, self._levels = np.append(self._places, -1), []
        for level in products.levels(pattern):
            ends = (places[products.pools[level]], np.arange(len(level)))
            sums = csr_matrix((np.ones(len(level)), ends), (pattern.size, len(level)))
            factors = places[products.factors[:, level]]
            self._levels.append((sums, products.coefficients[level], factors))

    def _with_products(
        self, solve: Callable[[Array], Array], coefficients: Array, scale: Array, right: Array
    ) -> Array:
        stages = np.ones((self.pattern.size + 1, 3))
        for sums, own, factors in self._levels:
            stages[:-1] = solve(right).reshape(-1, 3)
            terms = coefficients.take(own, axis=0)
            for factor in factors:
                terms *= stages.take(factor, axis=0)
            right = right + (scale * (sums @ terms)).reshape(-1, 1)
        return solve(right)

    def steps(self, equations: Equations) -> Any:
        assert equations.products is not None
        own, maps = equations.scaled(self.pattern.receivers), []
        for i, (products, scale) in enumerate(
            zip(equations.products, equations.scale, strict=True)
        ):
            parts = (self._solver(own, i), products.T.copy(), scale.T[self._pools])
            maps.append(self._step(own, i, partial(self._with_products, *parts)))
        return self._held(maps)
