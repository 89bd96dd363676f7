"""Variables that sink out of the solver's sight and could grow back, as an epidemic does.

Below its absolute tolerance a variable is noise, and two runs can agree on having lost it. That is
harmless unless the little that is left can multiply.
"""

import numpy as np
from numpy.typing import NDArray

from .._formulas.evaluate import Array, Evaluator
from .._formulas.expr import TIME_ID, Expr, sym
from .._loading.model import Model

_SUNK = 1e6  # times the absolute tolerance
_MOST_VARIABLES, _MOST_TIMES = 40, 30


class Troughs:
    def __init__(self, model: Model) -> None:
        self.model = model
        self._loops: dict[tuple[str, ...], list[Expr]] = {}

    def _rates(self, names: tuple[str, ...]) -> list[Expr]:
        if names not in self._loops:
            self._loops[names] = [self.model.rate_of(name) for name in names]
        return self._loops[names]

    def sunk(self, amounts: Array, absolute: Array) -> NDArray[np.bool_]:
        """Where a variable is out of sight after having been in it."""
        is_low = np.abs(amounts) < _SUNK * absolute[:, None]
        has_been_seen = ~np.logical_and.accumulate(is_low, axis=1)
        return np.asarray(is_low & has_been_seen & (amounts != 0))

    def can_regrow(self, trajectory: Evaluator, amounts: Array, absolute: Array) -> str:
        """The name of such a variable, or "". The arrays have a row for each state."""
        sunk = self.sunk(amounts, absolute)
        rows = np.flatnonzero(sunk.any(axis=1))[:_MOST_VARIABLES]
        if not len(rows):
            return ""
        times = np.flatnonzero(sunk[rows].any(axis=0))
        times = times[:: -(-len(times) // _MOST_TIMES)]
        names = tuple(self.model.states[row] for row in rows)
        rates = self._rates(names)
        states = {name: trajectory.values[name][times] for name in (TIME_ID, *self.model.states)}
        here = trajectory.at(states | {name: np.abs(states[name]) for name in names})
        jacobian = np.zeros((len(times), len(names), len(names)))
        drivers = list(map(self.model.drivers_of, rates))
        for column, name in enumerate(names):
            step = 1e-9 * np.abs(trajectory(sym(name))).max()
            moved = trajectory.at(
                {n: here.values[n] for n in states} | {name: here(sym(name)) + step}
            )
            changed = [row for row, own in enumerate(drivers) if name in own]
            for row, value in zip(changed, moved.each(rates[row] for row in changed), strict=True):
                jacobian[:, row, column] = (value - here(rates[row])) / step
        among = sunk[np.ix_(rows, times)].T
        jacobian = np.nan_to_num(jacobian * among[:, None] * among[:, :, None], posinf=0, neginf=0)
        growth = np.linalg.eigvals(jacobian).real.max() - 1e-6 * np.abs(jacobian).max()
        fastest = names[int(np.einsum("tii->ti", jacobian).max(axis=0).argmax())]
        return fastest if growth * trajectory.values[TIME_ID][-1] > 1 else ""
