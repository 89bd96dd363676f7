"""What the two engines have in common: each makes one run of a tracer network for one attempt."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .._formulas.evaluate import Array
from .._formulas.expr import Expr
from .._systems.structure import Structure
from .._tracers.network import Pool, Source
from .accuracy import Attempt
from .pilot_run import PilotRun
from .plain_runs import tolerance_scales
from .traced import Traced

_FLOOR = 1e-15  # of the moiety's largest pool: below this, floats cannot conserve it


@dataclass(frozen=True, eq=False)
class Sizes:
    """The typical amounts that tolerances and checks are fractions of, in one pilot run."""

    structure: Structure
    pilot: PilotRun

    @cached_property
    def weights(self) -> dict[str, dict[str, float]]:
        """By moiety and species, at the start."""
        start = self.pilot.start.values
        return {
            system.name: dict(zip(system.weights, start.each(system.weights.values()), strict=True))
            for system in self.structure.systems
        }

    @cached_property
    def of(self) -> dict[str, float]:
        """A variable that stays empty borrows a size from its moiety, or else from the model."""
        implicit = self.structure.implicit  # a total less its other forms is as exact as those are
        peaks = self.pilot.sizes | {name: self.pilot.sizes[form] for name, form in implicit.items()}
        sizes = dict(peaks)
        for weights in self.weights.values():
            largest = max(peaks[species] * weight for species, weight in weights.items())
            for species, weight in weights.items():
                floor = (_FLOOR if peaks[species] else 1e-6) * largest / weight
                sizes[species] = max(sizes[species], floor)
        smallest = min(filter(None, sizes.values()), default=1.0)
        sizes = {name: size or smallest for name, size in sizes.items()}
        return sizes | {name: sizes[form] for name, form in implicit.items()}

    @cached_property
    def of_states(self) -> Array:
        return np.array([self.of[name] for name in self.structure.model.states])

    @cached_property
    def for_tolerances(self) -> Array:
        """What each state's absolute tolerance is a fraction of."""
        return tolerance_scales(self.of_states, self.pilot.start) * self.pilot.trough_factors


class Followed(NamedTuple):
    """One pool's content times a formula, for each of some sources."""

    pool: Pool
    factor: Expr
    sources: Sequence[Source]
    checked: Traced  # a whole run, which has shown the tolerances that these sources need


class Piece(NamedTuple):
    """Of what is followed: some sources at some times. What no piece has is 0."""

    times: NDArray[np.int_]  # their numbers
    sources: NDArray[np.int_]  # likewise
    values: Array  # sources by times


class Engine(Protocol):
    def trace(self, attempt: Attempt, sizes: Sizes, times: Array, rougher: Traced | None) -> Traced:
        """Every pool of every source. `rougher` is the run that a refinement improves on."""

    def follow(
        self, attempt: Attempt, sizes: Sizes, times: Array, followed: Followed
    ) -> Iterator[Piece]:
        """One pool at many times, piece by piece, so that no table of all sources is held."""
