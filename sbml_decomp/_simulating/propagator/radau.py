"""The one step rule: Radau IIA with three stages, for `mass * c' = B c + Z`.

Steps and jumps are affine maps of c. Small systems hold them as matrices, and make and chain many
at once. Large ones hold sparse factors, and apply them one by one.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from math import isqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from ..._formulas.evaluate import Array

Indices = NDArray[np.int_]
STAGES = np.array([(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1])
_POWERS = STAGES[:, None] ** np.arange(3)
_BUTCHER = (_POWERS * STAGES[:, None] / np.arange(1, 4)) @ np.linalg.inv(_POWERS)
WEIGHTS, _SLOPES = _BUTCHER[-1], np.linalg.inv(_BUTCHER)


@cache
def _libraries(with_scipy: bool) -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def small_algebra() -> Iterator[None]:
    """On matrices this small, the threads of BLAS only wait for each other."""
    with _libraries("scipy.linalg" in sys.modules).limit(limits=1), np.errstate(all="ignore"):
        yield


@dataclass
class Equations:
    """For many steps: arrays by step, stage and then pool or entry. B and Z include the length."""

    mass: Array
    loss: Array  # the diagonal of -B
    links: Array  # B at `Pattern.receivers` and `Pattern.donors`
    feeds: Array  # Z at `fed` and `columns`
    fed: Indices
    columns: Indices
    leak: Array  # with this for Z, c = 1 is exact in the pattern's `whole` pools
    products: Array | None = None  # the coefficients of feeds that are products

    @property
    def scale(self) -> Array:
        return 1 / (self.mass + np.abs(self.loss))

    def scaled(self, receivers: Indices) -> "Equations":
        """Rows of like size, for pivoting."""
        scale = self.scale
        links, feeds = self.links * scale[..., receivers], self.feeds * scale[..., self.fed]
        mass, loss, leak = self.mass * scale, self.loss * scale, self.leak * scale
        return Equations(mass, loss, links, feeds, self.fed, self.columns, leak)

    @property
    def for_ones(self) -> Array:
        """The right side of a step that starts from c = 1 and keeps it.

        Where material cycles far faster than it is renewed, the masses drown in the rounding of the
        flows. That scales all shares alike, so dividing by this step's outcome takes it out.
        """
        return np.asarray(self.mass * _SLOPES.sum(axis=1)[:, None] + self.leak)


@dataclass
class Leap:
    """At an event: `c = kept * c + links + feeds`."""

    kept: Array
    receivers: Indices
    donors: Indices
    shares: Array
    fed: Indices
    columns: Indices
    amounts: Array
    strengths: Array = field(default_factory=lambda: np.empty(0))  # each over its species' size
    event: str = ""


class Feeding(NamedTuple):
    """For each column that a map feeds: the state's columns that it goes to, and their shares."""

    targets: Indices
    shares: Array


@dataclass
class Pattern:
    size: int
    receivers: Indices  # each pair once
    donors: Indices
    whole: NDArray[np.bool_]  # the substates, whose shares add up to 1


def _diagonal(matrices: Array) -> Array:
    return np.asarray(np.einsum("...ii->...i", matrices))  # a view that can be written to


class DenseMaps:
    """Each map is a matrix `[Phi | U]`, with a column of U for each source that is fed."""

    def __init__(self, pattern: Pattern) -> None:
        self.pattern = pattern
        self.batch = int(np.clip(3e6 // (pattern.size + 8) ** 2, 20, 2000))

    def _maps(self, own: Equations, ones: Array, part: slice, width: int) -> Array:
        """The stages act on each other through the masses only, so they are eliminated in turn."""
        n, s = self.pattern.size, _SLOPES
        mass = own.mass[part].transpose(1, 0, 2)
        left, right = np.zeros((*mass.shape, n)), np.zeros((*mass.shape, width + 1))
        left[..., self.pattern.receivers, self.pattern.donors] = -own.links[part].transpose(1, 0, 2)
        right[..., own.fed, n + own.columns] = own.feeds[part].transpose(1, 0, 2)
        _diagonal(left)[:] = mass * s.diagonal()[:, None, None] + own.loss[part].transpose(1, 0, 2)
        _diagonal(right[..., :n])[:] = mass * s.sum(axis=1)[:, None, None]
        right[..., -1] = ones.transpose(1, 0, 2) * self.pattern.whole
        first = np.linalg.inv(left[0])
        passed, started = first * mass[0][:, None], first @ right[0]
        couplings = []
        for row, other in ((1, 2), (2, 1)):
            factor = s[row, 0] * mass[row][..., None]
            through = factor * passed
            left[row] -= s[0, row] * through
            right[row] -= factor * started
            couplings.append(-s[0, other] * through)
            _diagonal(couplings[-1])[:] += s[row, other] * mass[row]
        second = couplings[1] @ np.linalg.inv(left[1])
        last = np.linalg.inv(left[2] - second @ couplings[0])
        solved = last @ (right[2] - second @ right[1])
        return np.asarray(
            solved[..., :-1] / np.where(self.pattern.whole[:, None], solved[..., -1:], 1)
        )

    def steps(self, equations: Equations) -> Array:
        n, own = self.pattern.size, equations.scaled(self.pattern.receivers)
        maps = np.empty((len(own.mass), n, n + own.columns.max(initial=-1) + 1))
        ones = own.for_ones
        for first in range(0, len(maps), size := max(16_000 // n**2, 1)):  # fits the cache
            part = slice(first, first + size)
            maps[part] = self._maps(own, ones[part], part, maps.shape[2])
        return maps

    def leaps(self, leaps: Sequence[Leap], columns: int) -> Array:
        n = self.pattern.size
        maps = np.zeros((len(leaps), n, n + columns))
        for own, leap in zip(maps, leaps, strict=True):
            np.fill_diagonal(own, leap.kept)
            np.add.at(own, (leap.receivers, leap.donors), leap.shares)
            np.add.at(own, (leap.fed, n + leap.columns), leap.amounts)
        return maps

    def spread(self, maps: Array, columns: Indices, count: int) -> Array:
        """With each map's own few columns at these places among `count`."""
        n = self.pattern.size
        wide = np.zeros((len(maps), n, n + count))
        wide[..., :n] = maps[..., :n]
        wide[np.arange(len(maps))[:, None], :, n + columns] = maps[..., n:].transpose(0, 2, 1)
        return wide

    def _then(self, first: Array, second: Array) -> Array:
        n = self.pattern.size
        both = second[..., :n] @ first
        both[..., n:] += second[..., n:]
        return both

    def _feeder(self, feeding: Feeding, columns: int) -> Array:
        matrix = np.zeros((len(feeding.targets), columns))
        matrix[np.arange(len(matrix))[:, None], feeding.targets] = feeding.shares
        return matrix

    def each(self, maps: Array, states: Array, feeding: Feeding) -> Array:
        """Each map applied to its own state."""
        n = self.pattern.size
        return maps[..., :n] @ states + maps[..., n:] @ self._feeder(feeding, states.shape[-1])

    def chained(self, maps: Array) -> Callable[[Array, Feeding, Indices], Array]:
        """A function of a state, `feeding`, and the maps after which the states are wanted."""
        count, width = len(maps), isqrt(len(maps)) + 1
        # Runs of `width` are chained side by side, which takes few Python steps.
        runs = np.zeros((-(-count // width) * width, *maps.shape[1:]))
        runs[:count] = maps
        runs = runs.reshape(-1, width, *maps.shape[1:])
        for i in range(1, width):
            runs[:, i] = self._then(runs[:, i - 1], runs[:, i])

        def states(start: Array, feeding: Feeding, wanted: Indices) -> Array:
            starts = np.empty((len(runs), *start.shape))
            starts[0] = start
            n, lasts = self.pattern.size, runs[:-1, -1]
            starts[1:] = lasts[..., n:] @ self._feeder(feeding, start.shape[-1])
            for i, matrix in enumerate(lasts[..., :n]):
                starts[i + 1] += matrix @ starts[i]
            run, place = np.divmod(wanted, width)
            return self.each(runs[run, place], starts[run], feeding)

        return states


class SparseMaps:
    """Each map is a function of a state and `feeding`, in an array of objects."""

    def __init__(self, pattern: Pattern) -> None:
        from scipy.sparse import csc_matrix, identity
        from scipy.sparse.linalg import splu

        self.pattern, n = pattern, pattern.size
        self.batch = int(np.clip(1e5 // (n + len(pattern.donors)), 4, 100))
        links = csc_matrix(
            (np.ones(len(pattern.donors)), (pattern.receivers, pattern.donors)), (n, n)
        )
        # All steps have one pattern, so the order that keeps the factors sparse is found once.
        self._places = places = splu((links + n * identity(n)).tocsc(), "MMD_AT_PLUS_A").perm_c
        self._pools, stages = np.argsort(places), np.arange(3)
        row, pool, column = np.meshgrid(stages, places, stages, indexing="ij")
        rows = np.append(3 * pool + row, 3 * places[pattern.receivers] + stages[:, None])
        columns = np.append(3 * pool + column, 3 * places[pattern.donors] + stages[:, None])
        self._matrix = csc_matrix((np.arange(1.0, len(rows) + 1), (rows, columns)), (3 * n, 3 * n))
        self._order = self._matrix.data.astype(int) - 1

    @staticmethod
    def _held(maps: Sequence[Any]) -> Any:
        held = np.empty(len(maps), dtype=object)
        held[:] = maps
        return held

    def _solver(self, own: Equations, number: int) -> Callable[[Array], Array]:
        """The unknowns are in the order of `_places`, with each pool's stages side by side."""
        from scipy.sparse.linalg import splu

        mass, loss, links = (each[number] for each in (own.mass, own.loss, own.links))
        diagonal = mass[..., None] * _SLOPES[:, None] + loss[..., None] * np.eye(3)[:, None]
        self._matrix.data = np.append(diagonal, -links)[self._order]
        factors = splu(self._matrix, "NATURAL", diag_pivot_thresh=0.01, relax=1, panel_size=1)
        solve: Callable[[Array], Array] = factors.solve
        return solve

    def _step(self, own: Equations, number: int, solve: Callable[[Array], Array]) -> Any:
        carried = (own.mass[number] * _SLOPES.sum(axis=1)[:, None]).T[self._pools].ravel()
        rows, columns = 3 * self._places[own.fed, None] + np.arange(3), own.columns
        thrice, amounts = np.repeat(self._pools, 3), own.feeds[number].T.copy()
        ends, whole, rounding = 3 * self._places + 2, self.pattern.whole, np.ones((1, 1))
        if whole.any():
            ones = carried + own.leak[number].T[self._pools].ravel()
            rounding = np.where(whole, solve(ones * whole[thrice])[ends], 1)[:, None]

        def step(state: Array, feeding: Feeding) -> Array:
            right = state.T[:, thrice] * carried  # the solver wants each column in one piece
            for targets, shares in zip(
                feeding.targets[columns].T, feeding.shares[columns].T, strict=True
            ):
                np.add.at(right, (targets[:, None], rows), amounts * shares[:, None])
            return np.asarray(solve(right.T)[ends] / rounding)

        return step

    def steps(self, equations: Equations) -> Any:
        own = equations.scaled(self.pattern.receivers)
        return self._held([self._step(own, i, self._solver(own, i)) for i in range(len(own.mass))])

    def leaps(self, leaps: Sequence[Leap], columns: int) -> Any:
        def applied(leap: Leap, state: Array, feeding: Feeding) -> Array:
            new = leap.kept[:, None] * state
            np.add.at(new, leap.receivers, leap.shares[:, None] * state[leap.donors])
            targets, shares = feeding.targets[leap.columns], feeding.shares[leap.columns]
            np.add.at(new, (leap.fed[:, None], targets), leap.amounts[:, None] * shares)
            return new

        return self._held([lambda c, f, leap=leap: applied(leap, c, f) for leap in leaps])

    def spread(self, maps: Any, columns: Indices, count: int) -> Any:
        pairs = zip(maps, columns, strict=True)
        return self._held(
            [
                lambda c, f, m=m, own=own: m(c, Feeding(f.targets[own], f.shares[own]))
                for m, own in pairs
            ]
        )

    def each(self, maps: Any, states: Array, feeding: Feeding) -> Array:
        found = [own(state, feeding) for own, state in zip(maps, states, strict=True)]
        return np.reshape(found, states.shape)

    def chained(self, maps: Any) -> Callable[[Array, Feeding, Indices], Array]:
        def states(state: Array, feeding: Feeding, wanted: Indices) -> Array:
            found = np.empty((len(wanted), *state.shape))
            for i, own in enumerate(maps):
                state = found[wanted == i] = own(state, feeding)
            return found

        return states
