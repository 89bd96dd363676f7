"""The propagator's own check. Its shares add up by construction, whatever the flows.

So the flows are checked against roadrunner's course: over time, each species' inflow less outflow
must add up to its change.
"""

import numpy as np

from ..._errors import SimulationError
from ..._formulas.evaluate import Array
from .block import Block
from .grid import integral, stage_times
from .stepping import Steps, Values


class Balance:
    def __init__(self, block: Block, noise: Array, limit: float) -> None:
        """`noise` is how far the solver may leave each state from its true value."""
        self._block, self._noise, self._limit = block, noise, limit
        self._missed, self._passed = np.zeros(len(block.species)), block.species_sizes.copy()

    def _by_noise(self, values: Values, steps: Steps) -> Array:
        """A fast rate turns the noise in an empty pool into flows that move nothing."""
        times = stage_times(steps.starts, steps.ends)
        plain, moved = (
            self._block.balance(values(times, n), len(times)) for n in (0.0, self._noise)
        )
        return integral(np.abs(np.subtract(moved, plain)).sum(axis=0), steps.ends - steps.starts)

    def add(self, values: Values, steps: Steps, amounts_at_starts: Array) -> None:
        defects = steps.amounts - amounts_at_starts - steps.gained
        passed = self._passed + np.cumsum(steps.gross, axis=0)
        missed = self._missed + np.cumsum(defects, axis=0)
        if not (np.abs(missed) <= 0.1 * self._limit * passed).all():
            excused = np.minimum(np.abs(defects), self._by_noise(values, steps))
            missed = self._missed + np.cumsum(defects - np.sign(defects) * excused, axis=0)
        misses = (np.abs(missed) / passed).max(axis=0)
        if not misses.max() <= self._limit:
            raise SimulationError(
                f"the flows of {self._block.species[int(misses.argmax())][1]} miss its change by "
                f"{misses.max():.1e} of what has passed through it"
            )
        self._missed, self._passed = missed[-1], passed[-1]
