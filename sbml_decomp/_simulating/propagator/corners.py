"""Flows that switch or turn a corner, at a time that only the course tells.

A step and its halves can agree on the wrong result there: none has a stage near the step's start.
"""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from ..._formulas.evaluate import Array, Evaluator
from ..._formulas.expr import TIME_ID, Expr, sym
from ..._loading.model import Model
from ..._systems.system import Flow
from ..._writing.switches import steps_of
from .grid import just_inside
from .tables import Sums, indices, tabulated

_PROBES = 5  # times in each step
_MISPLACED = 0.2  # of a step: the most by which its stages can misplace a switch


def _own_sides(node: Expr) -> list[Expr]:
    """An equality can last, as that of an empty stock to 0 does."""
    return [node] if node.op in ("eq", "neq", "factorial") else steps_of(node)


class Sides:
    """For a formula: what stays constant while it is smooth. Steps end at events anyway."""

    def __init__(self, model: Model) -> None:
        moving = {*model.reacting, *model.rate_rules, TIME_ID}
        self._moved = {name for name, own in model.drivers.items() if not moving.isdisjoint(own)}
        self._known: dict[Expr, frozenset[Expr]] = {}
        for name, formula in model.rules.items():
            self._known[sym(name)] = self(formula)

    def __call__(self, formula: Expr) -> frozenset[Expr]:
        if (found := self._known.get(formula)) is None:
            moving = (arg for arg in formula.args if not self._moved.isdisjoint(arg.symbols))
            own = (side for side in _own_sides(formula) if not self._moved.isdisjoint(side.symbols))
            found = self._known[formula] = frozenset(own).union(*map(self, moving))
        return found


class Corners:
    def __init__(
        self, flows: Iterable[tuple[str, Flow]], slot: Mapping[tuple[str, str], int], sides: Sides
    ) -> None:
        """Each flow comes with its moiety. `slot` numbers the species."""
        ends = [
            (flow.rate, slot[moiety, end], own)
            for moiety, flow in flows
            if (own := sides(flow.rate))
            for end in (flow.donor, flow.receiver)
            if end
        ]
        self.rates, self._species = [end[0] for end in ends], indices(end[1] for end in ends)
        self._sides: dict[Expr, int] = {}
        self._rows = indices(
            self._sides.setdefault(side, len(self._sides)) for *_, own in ends for side in own
        )
        self._by_rate = Sums((i for i, (*_, own) in enumerate(ends) for _ in own), len(ends))
        self._count = len(slot)

    def misplaced(self, values: Callable[[Array], Evaluator], starts: Array, ends: Array) -> Array:
        """Steps by species: how much material a corner within the step can misplace."""
        margin = just_inside(starts, ends)
        times = np.linspace(starts + margin, ends - margin, _PROBES)
        probed = values(times.ravel())

        def spread(formulas: list[Expr]) -> Array:
            table = tabulated(probed, formulas, times.size)
            return np.asarray(np.ptp(table.reshape(len(formulas), *times.shape), axis=1))

        turns = self._by_rate(spread(list(self._sides))[self._rows]) > 0
        turning = np.flatnonzero(turns.any(axis=1))
        changes = spread([self.rates[i] for i in turning]) * turns[turning]
        moved = Sums(self._species[turning], self._count)(changes)
        return np.asarray((_MISPLACED * (ends - starts) * moved).T)
