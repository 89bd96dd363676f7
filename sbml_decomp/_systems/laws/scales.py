"""The symbolic part of each stock's weight: a volume, a conversion factor or a yield."""

import math
from collections.abc import Collection
from copy import deepcopy

from ..._formulas.expr import ONE, Expr, base_and_exponent, factors_of, num, power
from .sign_proofs import Facts


class Scales:
    """`scale * amount` is comparable between stocks that a conversion joins."""

    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._scale: dict[str, Expr] = {}
        self._group: dict[str, list[str]] = {}

    def copy(self) -> "Scales":
        twin = Scales(self._facts)
        twin._scale, twin._group = dict(self._scale), deepcopy(self._group)
        return twin

    def __getitem__(self, stock: str) -> Expr:
        return self._scale.get(stock, ONE)

    def suggest(self, stock: str, scale: Expr) -> None:
        """A volume that changes in time belongs to its own stock, not to that stock's partners."""
        if stock not in self._group and scale != ONE and 0 < self._facts.start(scale) < math.inf:
            self._scale[stock] = scale

    def are_joined(self, a: str, b: str) -> bool:
        return a in self._group and self._group[a] is self._group.get(b)

    def agree(self, a: str, b: str, ratio: Expr) -> bool:
        """Whether one unit of `a` can be worth `ratio` units of `b`."""
        if not self.are_joined(a, b):
            return 0 < self._facts.start(ratio) < math.inf
        gap = self[b] * ratio / self[a]
        if not self._facts.is_constant(gap) and not self._facts.are_equal(gap, ONE):
            return False
        return math.isclose(self._facts.value(gap), 1, rel_tol=1e-9)

    def put_biomass_on_top(self, stocks: Collection[str]) -> None:
        """What is inside the cells weighs more as they grow, and the medium no less."""
        for members in {id(group): group for group in self._group.values()}.values():
            lowest: dict[Expr, float] = {}
            for base, n in (base_and_exponent(f) for s in members for f in factors_of(self[s])):
                if n < lowest.get(base, 0) and any(s in stocks for s in self._facts.drivers(base)):
                    lowest[base] = n
            for base, n in lowest.items():
                self._scale |= {stock: self[stock] * power(base, num(-n)) for stock in members}

    def join(self, a: str, b: str, ratio: Expr) -> None:
        if a == b or self.are_joined(a, b) or not self.agree(a, b, ratio):
            return
        kept, moved = self._group.setdefault(a, [a]), self._group.setdefault(b, [b])
        factor = ONE if ratio == ONE and self[a] == self[b] else self[a] / (ratio * self[b])
        if len(moved) > len(kept):
            kept, moved, factor = moved, kept, ONE / factor
        for stock in moved:
            self._group[stock] = kept
            if factor != ONE:
                self._scale[stock] = self[stock] * factor
        kept += moved
