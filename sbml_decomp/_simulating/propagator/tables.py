"""Formulas at many times, as tables with a row for each."""

from collections.abc import Collection, Iterable

import numpy as np

from ..._formulas.evaluate import Array, Evaluator
from ..._formulas.expr import ONE, ZERO, Expr, factors_of
from ..._systems.laws.sign_proofs import Facts
from .radau import Indices


def tabulated(values: Evaluator, formulas: Collection[Expr], count: int) -> Array:
    table = values.table(formulas, count)
    return table if np.isfinite(table).all() else np.nan_to_num(table, posinf=0, neginf=0)


def indices(numbers: Iterable[int]) -> Indices:
    return np.fromiter(numbers, dtype=int)


class Sums:
    """Adds rows of a table into the rows that `targets` names."""

    def __init__(self, targets: Iterable[int], count: int) -> None:
        self._targets, self._count = indices(targets), count

    def __call__(self, table: Array) -> Array:
        width = table.shape[1]
        places = self._targets[:, None] * width + np.arange(width)
        sums = np.bincount(places.ravel(), table.ravel(), self._count * width)
        return sums.astype(float, copy=False).reshape(self._count, width)


def _gate(rate: Expr, facts: Facts) -> Expr:
    """A condition without which the rate is 0."""
    rate = facts.opened(rate)
    if rate.op == "piecewise" and rate.args[2:] == (ZERO,):
        return rate.args[1]
    gates = (_gate(factor, facts) for factor in factors_of(rate) if rate.op == "mul")
    return next((gate for gate in gates if gate != ONE), ONE)


class Inputs:
    """Rates of which few need be on at a time, as the infusions of a long regimen."""

    def __init__(self, rates: Iterable[Expr], facts: Facts) -> None:
        self.rates = list(rates)
        self._gates = [_gate(rate, facts) for rate in self.rates]

    def on(self, values: Evaluator, count: int) -> tuple[Indices, Array]:
        """Which are not 0 throughout, and their table."""
        opened = indices(
            i for i, gate in enumerate(self._gates) if gate is ONE or np.any(values(gate))
        )
        table = tabulated(values, [self.rates[i] for i in opened], count)
        is_on = table.any(axis=1)
        return opened[is_on], table[is_on]
