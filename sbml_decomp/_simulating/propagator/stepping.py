"""One block along the course: steps are cut until each agrees with its two halves."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..._errors import SimulationError
from ..._formulas.evaluate import Array, Evaluator
from ..accuracy import Policy
from .block import Block
from .grid import cut, integral, paired, stage_times
from .radau import DenseMaps, Feeding, Indices, Leap, SparseMaps

LARGEST_DENSE = 36  # pools
_MOST_WATCHED = 12  # columns; more sources share them when errors are estimated
_MOST_ROUNDS, _FAINT_ROUNDS = 40, 10
_SMALL = 1e-4  # of a source's largest pool: the least scale of a pool that is not tied
Values = Callable[[Array, Array | float], Evaluator]  # at times, with noise on the states


@dataclass
class Steps:
    times: Array  # start, middle and end
    whole: Any
    first: Any
    second: Any
    amounts: Array  # of the species, at each end
    gained: Array  # the integral of inflow less outflow
    gross: Array

    @property
    def starts(self) -> Array:
        return self.times[:, 0]

    @property
    def ends(self) -> Array:
        return self.times[:, 2]

    def __getitem__(self, chosen: Any) -> "Steps":
        return Steps(*(getattr(self, each.name)[chosen] for each in fields(self)))

    def __add__(self, other: "Steps") -> "Steps":
        pairs = ((getattr(self, each.name), getattr(other, each.name)) for each in fields(self))
        both = Steps(*map(np.concatenate, pairs))
        return both[np.argsort(both.starts)]


class Stepper:
    """With `by_entry`, the state's columns are not sources but times of entry."""

    def __init__(
        self, block: Block, policy: Policy, end: float, depth: float, by_entry: bool
    ) -> None:
        self.block, self._policy, self._depth, self._end = block, policy, depth, end
        self._by_entry, count = by_entry, len(block.pools)
        self.maps = (DenseMaps if count <= LARGEST_DENSE else SparseMaps)(block.pattern)
        self.state = np.zeros((count, 0 if by_entry else len(block.sources)))
        self.entry_times = np.empty((0, 2))  # by column: from when and until when
        width = 2 if by_entry else min(len(block.sources), _MOST_WATCHED)
        self._watched, self._peaks = np.zeros((count, width)), np.zeros((count, width))
        self._powers = np.array([kind.time_power for kind in block.kinds])
        self.boldness = 1.0  # on the length of the steps that are first tried

    def _solved(self, values: Values, times: Array) -> tuple[Steps, Indices]:
        """With the sources that their own columns stand for."""
        (starts, middles, ends), count = times.T, len(times)
        firsts, lasts = (
            np.concatenate([starts, starts, middles]),
            np.concatenate([ends, middles, ends]),
        )
        at_stages, lengths = values(stage_times(firsts, lasts), 0.0), lasts - firsts
        equations, sources, inflow, outflow = self.block.equations(
            at_stages, lengths, self._by_entry
        )
        try:
            maps = self.maps.steps(equations)
        except (np.linalg.LinAlgError, RuntimeError):
            raise SimulationError(f"the flows near time {starts[0]:.4g} have no solution") from None
        gained, gross = (
            integral(rates, lengths)[count:].reshape(2, count, -1).sum(axis=0)
            for rates in (inflow - outflow, np.abs(inflow) + np.abs(outflow))
        )
        amounts = self.block.amounts(at_stages, 9 * count)[:, 2 : 3 * count : 3].T
        parts = (maps[i * count : (i + 1) * count] for i in range(3))
        return Steps(times, next(parts), next(parts), next(parts), amounts, gained, gross), sources

    def _watching(self, columns: Indices) -> Feeding:
        """How these columns of the state add into the watched ones."""
        ones = np.ones((len(columns), 1))
        if self._by_entry:  # all material, and the same weighted by its time of entry
            late = self.entry_times[columns, 1:] / self._end
            return Feeding(np.tile([0, 1], (len(columns), 1)), np.hstack([ones, late]))
        return Feeding(columns[:, None] % self._watched.shape[1], ones)

    def _errors(
        self, steps: Steps, states: Array, gaps: Array, weights: Array
    ) -> tuple[Array, Array]:
        """For each step: against the species' peaks, and against each source's own."""
        block, tied = self.block, self.block.is_tied
        mass = np.abs(block.masses(steps.amounts.T).T)[..., None]
        self._peaks = np.fmax(self._peaks, (np.abs(states) * mass).max(axis=0))
        sizes = block.species_sizes[block.of_pool][:, None]
        unit = (self._end / 1000) ** self._powers[:, None]
        held = self._peaks * weights[:, None]
        largest = np.array(
            [held[self._powers == power].max(axis=0, initial=0) for power in range(3)]
        )
        own = np.maximum(self._peaks, _SMALL * largest[self._powers] / weights[:, None]) + 1e-300
        shares = (self._peaks / (sizes * unit))[tied].max(axis=0, initial=1e-30).clip(max=1)
        scale = np.minimum(sizes, mass + self._depth * sizes)
        found = []
        for share, whole in ((1.0, own.max(axis=1, keepdims=True)), (shares, own)):
            allowed = np.where(tied[:, None], scale * (np.abs(states) + share * unit), whole)
            found.append((gaps * mass / allowed).max(axis=(1, 2)) / self._policy.step_error)
        return np.nan_to_num(found[0], nan=np.inf), np.nan_to_num(found[1], nan=np.inf)

    def _columns(self, edges: Array, leaps: list[tuple[float, Leap]], knots: Array) -> Indices:
        """For times of entry: new columns for each leap, and between the knots."""
        instants = np.array([time for time, _ in leaps])
        bounds = np.union1d(edges[np.isin(edges, knots) | np.isin(edges, instants)], edges[[0, -1]])
        new = [np.column_stack([bounds[:-1], bounds[1:]]), np.column_stack([instants, instants])]
        first, self.entry_times = len(self.entry_times), np.vstack([self.entry_times, *new])
        self.state = np.pad(self.state, ((0, 0), (0, len(self.entry_times) - first)))
        for number, (_, leap) in enumerate(leaps, first + len(bounds) - 1):
            leap.columns[:] = number
        self._bounds = bounds
        return np.arange(first, len(self.entry_times))

    def advance(
        self,
        values: Values,
        edges: Array,
        leaps: list[tuple[float, Leap]],
        outputs: Array,
        breaks: Array,
        knots: Array,
    ) -> tuple[Steps, Iterator[Array]]:
        """The steps taken, and the state at each output. `edges` has every leap and output."""
        maps, times = self.maps, np.array([time for time, _ in leaps])
        # One step is compared with its halves, so it must lie within one bin of entry.
        uncrossed = np.union1d(breaks, knots) if self._by_entry else breaks
        steps, sources = self._solved(values, paired(edges, uncrossed))
        if self._by_entry:
            columns = self._columns(edges, leaps, knots)
        else:
            columns = np.unique(np.concatenate([sources, *(leap.columns for _, leap in leaps)]))

        def widened(steps: Steps, sources: Indices) -> Steps:
            if not self._by_entry and len(sources) == len(columns):
                return steps
            own = [np.tile(np.searchsorted(columns, sources), (len(steps.times), 1))] * 2
            if self._by_entry:
                bins = np.searchsorted(self._bounds, steps.times[:, 1:].T).clip(1) - 1
                own = list(bins[..., None].repeat(len(sources), axis=2))
            parts = zip((steps.whole, steps.first, steps.second), (own[1], *own), strict=True)
            whole, first, second = (maps.spread(m, places, len(columns)) for m, places in parts)
            return replace(steps, whole=whole, first=first, second=second)

        steps, watching = widened(steps, sources), self._watching(columns)
        weights = self.block.weights(values(edges[-1:], 0.0), 1)[1][:, 0]
        placed = [
            replace(leap, columns=np.searchsorted(columns, leap.columns)) for _, leap in leaps
        ]
        leaping = maps.leaps(placed, len(columns))
        for number in range(_MOST_ROUNDS + 1):
            count, ends = len(steps.times), np.append(steps.times[:, 1:], times)
            order = np.argsort(ends, kind="stable")
            halves = np.stack([steps.first, steps.second], axis=1).reshape(-1, *leaping.shape[1:])
            chain = maps.chained(np.concatenate([halves, leaping])[order])
            states = np.concatenate(
                [[self._watched], chain(self._watched, watching, np.arange(len(order)))]
            )
            before, after = np.argsort(order)[: 2 * count].reshape(count, 2).T
            gaps = np.abs(maps.each(steps.whole, states[before], watching) - states[after + 1])
            errors, faint = self._errors(steps, states[after + 1], gaps, np.abs(weights))
            # A faint source may be nothing but noise, so it gets only so much attention.
            if number < _FAINT_ROUNDS and len(errors) < 4 * len(edges) + 300:
                errors = np.maximum(errors, faint)
            is_bad = (errors > 1) & (steps.ends - steps.starts > 1e-12 * steps.ends)
            if not number and count > 20:  # so that about one step in ten has to be cut
                change = np.clip((np.quantile(errors, 0.9) + 1e-9) ** (-1 / 6), 0.6, 1.5)
                self.boldness = float(np.clip(self.boldness * change, 0.3, 4))
            if not is_bad.any():
                break
            if number == _MOST_ROUNDS or len(errors) > 100 * len(edges) + 5000:
                raise SimulationError(
                    "the propagator cannot keep its tolerance near time "
                    f"{steps.ends[errors.argmax()]:.4g}"
                )
            finer, sources = self._solved(values, cut(steps.times[is_bad], errors[is_bad], breaks))
            if not self._by_entry and not np.isin(sources, columns).all():  # a pulse between stages
                return self.advance(
                    values, np.union1d(edges, finer.starts), leaps, outputs, breaks, knots
                )
            steps = steps[~is_bad] + widened(finer, sources)
        self._watched = states[-1]
        wanted = np.searchsorted(ends[order], outputs, "right") - 1
        if not self._by_entry and self.state.shape == self._watched.shape:
            self.state = self._watched
            return steps, iter(states[wanted + 1])
        filled = np.union1d(np.flatnonzero(self.state.any(axis=0)), columns).astype(int)
        feeding = Feeding(np.searchsorted(filled, columns)[:, None], np.ones((len(columns), 1)))
        found = np.zeros((len(wanted) + 1, *self.state.shape))
        if len(filled):
            found[..., filled] = chain(
                self.state[:, filled], feeding, np.append(wanted, len(order) - 1)
            )
        self.state = found[-1].copy()
        return steps, iter(found[:-1])
