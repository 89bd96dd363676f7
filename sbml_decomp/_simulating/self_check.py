"""Every run checks itself: parts add up to their species, and nothing is negative."""

import numpy as np
from numpy.typing import NDArray

from .._errors import SimulationError
from .._formulas.evaluate import Array
from .._formulas.expr import TIME_ID
from .._systems.structure import Structure
from .._tracers.network import Network, Pool, PoolKind, Role
from .engine import amounts
from .pilot_run import NEGATIVE, PilotRun, disagreement
from .traced import Traced

_FLOOR = 1e-15  # of the moiety's largest pool: below this, floats cannot conserve it


def _whole(pool: Pool, kind: PoolKind) -> tuple[str, str, str]:
    return pool.moiety, pool.species, kind.group


class SelfCheck:
    def __init__(self, structure: Structure, network: Network, pilot: PilotRun) -> None:
        self.model, self._pilot = structure.model, pilot
        self.place = {name: i for i, name in enumerate(self.model.states)}
        # A total less its other forms is as exact as those are.
        self.place |= {name: self.place[form] for name, form in structure.implicit.items()}
        start = structure.facts.start
        self.weights = {
            system.name: {species: float(start(w)) for species, w in system.weights.items()}
            for system in structure.systems
        }
        self.sizes = self._floored(
            pilot.sizes | {name: pilot.sizes[form] for name, form in structure.implicit.items()}
        )
        traced = {_whole(p, kind) for p, kind in network.pools.items() if kind.role is Role.PART}
        self._species = sorted(traced)
        self._slot = {key: i for i, key in enumerate(self._species)}
        self._states = np.array([self.place[species] for _, species, _ in self._species], dtype=int)
        self._kinds = network.pools
        self._layouts: dict[tuple[Pool, ...], tuple[NDArray[np.int_], ...]] = {}

    def _floored(self, peaks: dict[str, float]) -> Array:
        """A variable that stays empty borrows a size from its moiety, or else from the model."""
        sizes = dict(peaks)
        for weights in self.weights.values():
            largest = max(peaks[species] * weight for species, weight in weights.items())
            for species, weight in weights.items():
                floor = (_FLOOR if peaks[species] else 1e-6) * largest / weight
                sizes[species] = max(sizes[species], floor)
        smallest = min(filter(None, sizes.values()), default=1.0)
        return np.array([sizes[name] or smallest for name in self.model.states])

    def _layout(self, pools: tuple[Pool, ...]) -> tuple[NDArray[np.int_], ...]:
        if pools not in self._layouts:
            found = []
            for role in (Role.PART, Role.SUBSET):
                rows = [i for i, pool in enumerate(pools) if self._kinds[pool].role is role]
                slots = [self._slot[_whole(pools[i], self._kinds[pools[i]])] for i in rows]
                found += [np.array(rows, dtype=int), np.array(slots, dtype=int)]
            self._layouts[pools] = tuple(found)
        return self._layouts[pools]

    def compare_with_plain_run(self, traced: Traced) -> None:
        """Tracers must leave the model's own course as it is."""
        plain, states = self._pilot.trajectory, self.model.states
        _, ours, theirs = np.intersect1d(traced.time, plain.values[TIME_ID], return_indices=True)
        gap, name = disagreement(
            self.model,
            amounts(self.model, traced.trajectory, states)[:, ours],
            amounts(self.model, plain, states)[:, theirs],
            self.sizes,
        )
        pilot = self._pilot
        traced.gap = gap if gap > 10 * pilot.uncertainty and not pilot.sensitive else 0.0
        # An unconfirmed plain run may be the one that is off, so the gap is only told.
        if pilot.is_confirmed and traced.gap > pilot.policy.same_course + 10 * pilot.uncertainty:
            raise SimulationError(f"{name} differs from a plain run by {gap:.1e} of its peak")

    def residual(self, traced: Traced, sizes: Array) -> tuple[float, str]:
        """The worst miss, as a fraction of the species' peak, and the species that has it."""
        if not self._species:
            return 0.0, ""
        whole = amounts(self.model, traced.trajectory, [species for _, species, _ in self._species])
        size = np.maximum(sizes[self._states], np.abs(whole).max(axis=1))
        dip = np.maximum(-whole.min(axis=1), 0)
        allowed = np.minimum(dip, NEGATIVE * size)  # parts may dip as far as a sound species does
        total, worst = np.zeros_like(whole), np.zeros(len(whole))
        for source, content in traced.contents.items():
            if not np.isfinite(content).all():
                return np.inf, source.entry or source.moiety
            parts, slots, subsets, within = self._layout(tuple(traced.rows[source]))
            if len(set(slots.tolist())) == len(slots):
                total[slots] += content[parts]
            else:
                np.add.at(total, slots, content[parts])
            np.maximum.at(worst, slots, -content[parts].min(axis=1) - allowed[slots])
            if len(subsets):
                outside = np.maximum(-content[subsets], content[subsets] - whole[within])
                np.maximum.at(worst, within, outside.max(axis=1) - allowed[within])
        misses = np.maximum(np.abs(total - whole).max(axis=1), worst) / size
        index = int(np.argmax(misses))
        return abs(float(misses[index])), self._species[index][1]
