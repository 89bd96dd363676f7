"""Variables that sink out of the solver's sight and could grow back, as an epidemic does.

Below its absolute tolerance a variable is noise, and two runs can agree on having lost it. That is
harmless unless the little that is left can multiply.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from .._formulas.evaluate import Array, Evaluator
from .._formulas.expr import TIME_ID
from .._loading.model import Model

_SUNK = 1e6  # times the absolute tolerance
_MOST_VARIABLES, _MOST_TIMES = 40, 30


class Troughs:
    def __init__(self, model: Model) -> None:
        self._model, self._rate_of = model, cache(model.rate_of)

    def sunk(self, amounts: Array, absolute: Array) -> NDArray[np.bool_]:
        """Where a variable is out of sight after having been in it."""
        is_low = np.abs(amounts) < _SUNK * absolute[:, None]
        has_been_seen = ~np.logical_and.accumulate(is_low, axis=1)
        return np.asarray(is_low & has_been_seen & (amounts != 0))

    def _jacobian(self, trajectory: Evaluator, names: list[str], times: NDArray[np.int_]) -> Array:
        """By time, rate and variable. All the moved states are evaluated at once."""
        count, courses = len(names), trajectory.values
        repeated = np.tile(times, count + 1)
        states = {name: courses[name][repeated] for name in (TIME_ID, *self._model.states)}
        steps = 1e-9 * np.abs([courses[name] for name in names]).max(axis=1)
        moves = np.repeat(steps[:, None] * np.eye(count, count + 1), len(times), axis=1)
        states |= zip(names, np.abs([states[name] for name in names]) + moves, strict=True)
        rates = trajectory.at(states).table(list(map(self._rate_of, names)), len(repeated))
        rates = rates.reshape(count, count + 1, len(times))
        with np.errstate(all="ignore"):
            return np.moveaxis((rates[:, :-1] - rates[:, -1:]) / steps[:, None], 2, 0)

    def can_regrow(self, trajectory: Evaluator, amounts: Array, absolute: Array) -> str:
        """The name of such a variable, or "". The arrays have a row for each state."""
        sunk = self.sunk(amounts, absolute)
        rows = np.flatnonzero(sunk.any(axis=1))[:_MOST_VARIABLES]
        if not len(rows):
            return ""
        times = np.flatnonzero(sunk[rows].any(axis=0))
        times = times[:: -(-len(times) // _MOST_TIMES)]
        names, among = [self._model.states[row] for row in rows], sunk[rows][:, times].T
        jacobian = self._jacobian(trajectory, names, times)
        jacobian[~(among[:, None] & among[:, :, None] & np.isfinite(jacobian))] = 0
        growth = np.linalg.eigvals(jacobian).real.max() - 1e-6 * np.abs(jacobian).max()
        fastest = names[int(np.einsum("tii->ti", jacobian).max(axis=0).argmax())]
        return fastest if growth * trajectory.values[TIME_ID][-1] > 1 else ""
