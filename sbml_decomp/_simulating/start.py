"""The values that a run starts from, and the trajectory that follows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._formulas.evaluate import Array, Evaluator
from .._formulas.expr import TIME_ID
from .._loading.model import Model


@dataclass(frozen=True, eq=False)
class Start:
    model: Model
    values: Evaluator
    changed: frozenset[str] = frozenset()  # the variables that may differ from the model's own

    @cached_property
    def amounts(self) -> Array:
        """Of the states."""
        return np.array(self.values.each(map(self.model.amount, self.model.states)), dtype=float)

    def trajectory(self, table: Array) -> Evaluator:
        """Along rows that begin with the time and the states."""
        names = (TIME_ID, *self.model.states)
        values = dict(zip(names, np.array(table[:, : len(names)].T), strict=True))
        return Evaluator(values, self.model.rules, self.values)


def amounts(model: Model, trajectory: Evaluator, names: Sequence[str]) -> Array:
    """One row for each name."""
    return trajectory.table(list(map(model.amount, names)), len(trajectory.values[TIME_ID]))
