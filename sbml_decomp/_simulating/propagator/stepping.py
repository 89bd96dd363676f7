"""One block along the course: steps are cut until each agrees with its two halves."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..._errors import SimulationError
from ..._formulas.evaluate import Array, Evaluator
from ..accuracy import FAINTEST, Policy
from .block import Block, Fed
from .columns import Chain, Columns, Leaps
from .grid import cut, integral, paired, stage_times
from .products import ProductMaps
from .radau import DenseMaps, Indices, SparseMaps

LARGEST_DENSE = 40  # pools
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
    corner_errors: Array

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
    def __init__(
        self,
        block: Block,
        columns: Columns,
        policy: Policy,
        end: float,
        depth: float,
        is_patient: bool,
    ) -> None:
        self.block, self._policy, self._depth, self._end = block, policy, depth, end
        self._columns, count = columns, len(block.pools)
        self.maps: DenseMaps | SparseMaps = (
            ProductMaps(block.pattern, block.products)
            if block.products
            else (DenseMaps if count <= LARGEST_DENSE else SparseMaps)(block.pattern)
        )
        self._watched, self._peaks = np.zeros((2, count, 1))
        self._powers = np.array([kind.time_power for kind in block.kinds])
        self._most_steps = 100 if is_patient else 15  # for each that is first tried
        self.step_factor = 1.0  # on the length of the steps that are first tried

    def _solved(self, values: Values, times: Array, breaks: Array) -> tuple[Steps, Fed]:
        """With the sources that their own columns stand for."""
        (starts, middles, ends), count = times.T, len(times)
        firsts, lasts = (
            np.concatenate([starts, starts, middles]),
            np.concatenate([ends, middles, ends]),
        )
        at_break = np.append(breaks, np.inf)[np.searchsorted(breaks, lasts)] <= lasts * (1 + 1e-10)
        at_break |= lasts == self._end
        at_stages, lengths = values(stage_times(firsts, lasts, at_break), 0.0), lasts - firsts
        equations, fed, inflow, outflow = self.block.equations(
            at_stages, lengths, self._columns.as_one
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
        sums = (gained, gross, self._corner_errors(values, times, gross))
        return Steps(times, next(parts), next(parts), next(parts), amounts, *sums), fed

    def _corner_errors(self, values: Values, times: Array, gross: Array) -> Array:
        block = self.block
        if not block.corners.rates:
            return np.zeros(len(times))
        weights = np.abs(block.weights(values(times[-1, 2:], 0.0), 1)[0].T)
        moved = block.corners.misplaced(lambda own: values(own, 0.0), *times.T[::2]) / weights
        return np.asarray(
            (moved / (block.species_sizes + gross)).max(axis=1) / self._policy.step_error
        )

    def _widened(self, steps: Steps, sources: Indices) -> Steps:
        """With a column for each that is fed."""
        fed = self._columns.fed
        if len(sources) == len(fed):
            return steps
        places = np.tile(np.searchsorted(fed, sources), (len(steps.times), 1))
        parts = (steps.whole, steps.first, steps.second)
        whole, first, second = (self.maps.spread(maps, places, len(fed)) for maps in parts)
        return replace(steps, whole=whole, first=first, second=second)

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
        shares = (self._peaks / (sizes * unit)).clip(1e-30, 1)
        shares = np.maximum(shares, FAINTEST * shares[tied].max(axis=0, initial=0))
        # A peak between the pilot run's times can be far above the size that it saw.
        scale = np.maximum(np.minimum(sizes, mass + self._depth * sizes), mass)
        found = []
        for share, whole in ((1.0, own.max(axis=1, keepdims=True)), (shares, own)):
            allowed = np.where(tied[:, None], scale * (np.abs(states) + share * unit), whole)
            found.append((gaps * mass / allowed).max(axis=(1, 2)) / self._policy.step_error)
        return np.fmin(found[0], np.inf), np.fmin(found[1], np.inf)  # no number counts as too large

    def _trial(
        self, steps: Steps, leaping: Any, leap_times: Array, weights: Array
    ) -> tuple[Chain, Array, Array]:
        """The watched columns are taken through the steps' halves. With `_errors`."""
        maps, watching = self.maps, self._columns.watching()
        if (more := watching.targets.max(initial=0) + 1 - self._watched.shape[1]) > 0:
            self._watched, self._peaks = np.pad(
                [self._watched, self._peaks], ((0, 0), (0, 0), (0, more))
            )
        count, ends = len(steps.times), np.append(steps.times[:, 1:], leap_times)
        order = np.argsort(ends, kind="stable")
        halves = np.stack([steps.first, steps.second], axis=1).reshape(-1, *leaping.shape[1:])
        applied = maps.chained(in_order := np.concatenate([halves, leaping])[order])
        states = np.concatenate(
            [[self._watched], applied(self._watched, watching, np.arange(len(order)))]
        )
        before, after = np.argsort(order)[: 2 * count].reshape(count, 2).T
        gaps = np.abs(maps.each(steps.whole, states[before], watching) - states[after + 1])
        errors = self._errors(steps, states[after + 1], gaps, weights)
        return Chain(in_order, ends[order], applied, states), *errors

    def advance(
        self, values: Values, edges: Array, leaps: Leaps, breaks: Array
    ) -> tuple[Steps, Chain]:
        """The steps that keep the tolerance. `edges` has every leap and output."""
        columns, leap_times = self._columns, np.array([time for time, _ in leaps])
        steps, fed = self._solved(values, paired(edges, np.append(breaks, columns.knots)), breaks)
        leaping = self.maps.leaps(columns.open(leaps, *fed), len(columns.fed))
        steps = self._widened(steps, fed.sources)
        weights = np.abs(self.block.weights(values(edges[-1:], 0.0), 1)[1][:, 0])
        for number in range(_MOST_ROUNDS):
            chain, errors, faint_errors = self._trial(steps, leaping, leap_times, weights)
            # A faint source or a switch may be nothing but noise, and gets only so much attention.
            if number < _FAINT_ROUNDS and len(errors) < 4 * len(edges) + 300:
                errors = np.fmax(np.maximum(errors, faint_errors), steps.corner_errors)
            is_bad = (errors > 1) & (steps.ends - steps.starts > 1e-12 * steps.ends)
            if not number and len(errors) > 20:  # so that about one step in ten has to be cut
                change = np.clip(
                    (np.sort(errors)[9 * len(errors) // 10] + 1e-9) ** (-1 / 6), 0.6, 1.5
                )
                self.step_factor = float(np.clip(self.step_factor * change, 0.3, 4))
            if not is_bad.any():
                self._watched = chain.watched[-1]
                return steps, chain
            worst = steps.ends[errors.argmax()]
            if len(errors) > self._most_steps * (len(edges) + 50):
                break
            finer, fed = self._solved(
                values, cut(steps.times[is_bad], errors[is_bad], breaks), breaks
            )
            if not np.isin(fed.sources, columns.fed).all():  # a pulse between stages
                return self.advance(values, np.union1d(edges, finer.starts), leaps, breaks)
            steps = steps[~is_bad] + self._widened(finer, fed.sources)
        raise SimulationError(f"the propagator cannot keep its tolerance near time {worst:.4g}")
