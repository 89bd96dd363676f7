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

_PARTS = 5  # of each step


class Balance:
    def __init__(self, block: Block, noise: Array, limit: float) -> None:
        """`noise` is how far the solver may leave each state from its true value."""
        self._block, self._noise, self._limit = block, noise, limit
        self._missed, self._passed = np.zeros((2, len(block.species)))
        self._peaks = block.species_sizes

    def _closer(self, values: Values, steps: Steps, changes: Array) -> Array:
        """The defects, by a finer sum, less what noise in the outflows explains.

        Steps fit the shares, and may be long for the flows. A fast rate turns the noise in an empty
        pool into an outflow, which changes no share there. In an inflow, it would.
        """
        edges = np.linspace(steps.starts, steps.ends, _PARTS + 1, axis=1)
        starts, ends = edges[:, :-1].ravel(), edges[:, 1:].ravel()
        times = stage_times(starts, ends)
        plain, moved = (
            self._block.balance(values(times, n), len(times)) for n in (0.0, self._noise)
        )
        gained, by_noise = (
            integral(rates, ends - starts).reshape(len(edges), _PARTS, -1).sum(axis=1)
            for rates in (plain[0] - plain[1], np.abs(moved[1] - plain[1]))
        )
        defects = changes - gained
        return np.asarray(np.sign(defects) * np.maximum(np.abs(defects) - by_noise, 0))

    def add(self, values: Values, steps: Steps, changes: Array) -> None:
        # A peak between the pilot run's times can be far above the size that it saw.
        self._peaks = np.fmax(self._peaks, steps.amounts.max(axis=0))
        passed = self._passed + np.cumsum(steps.gross, axis=0)
        scale = self._peaks + passed
        missed = self._missed + np.cumsum(changes - steps.gained, axis=0)
        if not (np.abs(missed) <= 0.1 * self._limit * scale).all():
            missed = self._missed + np.cumsum(self._closer(values, steps, changes), axis=0)
        misses = (np.abs(missed) / scale).max(axis=0)
        if not misses.max() <= self._limit:
            raise SimulationError(
                f"the flows of {self._block.species[int(misses.argmax())][1]} miss its change by "
                f"{misses.max():.1e} of what has passed through it"
            )
        self._missed, self._passed = missed[-1], passed[-1]
