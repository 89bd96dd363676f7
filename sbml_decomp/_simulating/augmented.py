"""The first engine: the tracers are compiled into the model, and roadrunner solves all at once."""

from collections.abc import Iterator, Mapping

import numpy as np

from .._formulas.evaluate import Array
from .._formulas.expr import TIME_ID
from .._systems.structure import Structure
from .._tracers.network import Network, Reach, Source
from .accuracy import FAINTEST, Attempt, Variant, work_like
from .compiled_model import Solution, SolverCall
from .engine import Followed, Piece, Sizes
from .plain_model import PlainModel
from .program import Program, Turn
from .traced import Traced

_LARGEST_TOGETHER = 5000  # pools
_COARSE = 0.1  # of the tolerance: a source that is resolved no finer gets tolerances of its own


class Augmented:
    def __init__(
        self, plain: PlainModel, structure: Structure, network: Network, reach: Reach, turns: int
    ) -> None:
        self._plain, self._structure, self._network = plain, structure, network
        self._reach, self._turns = reach, turns
        self._programs: dict[tuple[int, Variant], Program] = {}

    def _program(self, attempt: Attempt) -> Program:
        """In a fall-back, all sources are in one run, and see one and the same trajectory."""
        is_small = sum(map(len, self._reach.values())) <= _LARGEST_TOGETHER
        key = (1 if attempt.is_fallback and is_small else self._turns, attempt.variant)
        if key not in self._programs:
            parts = (self._plain, self._structure, self._network, self._reach)
            self._programs[key] = Program(*parts, *key)
        return self._programs[key]

    def _take_turn(
        self,
        attempt: Attempt,
        sizes: Sizes,
        times: Array,
        turn: Turn,
        shares: Mapping[Source, float],
        work: int,
    ) -> tuple[Solution, Array]:
        """With the absolute tolerances. `shares` scales those of faint sources."""
        program, pilot = self._program(attempt), sizes.pilot
        absolute = attempt.absolute(self._network.depth) * program.scales(sizes, float(times[-1]))
        for source in turn.sources.keys() & shares.keys():
            absolute[program.columns[turn.sources[source]]] *= shares[source]
        compiled = program.compiled
        call = SolverCall(
            pilot.start,
            attempt.accuracy.relative,
            compiled.in_order(absolute),
            pilot.longest_step,
            compiled.budget(work_like(work, attempt.patience), least=2 * pilot.work),
            turn.added_values(pilot.start),
        )
        return compiled.run(call, times), absolute

    def _from_the_pilot_run(self, attempt: Attempt, sizes: Sizes, times: Array) -> Traced | None:
        """Where there is nothing to add to the model, that run serves."""
        pilot = sizes.pilot
        if self._reach or self._network.counted or attempt.is_fallback:
            return None
        if pilot.uncertainty or pilot.is_provisional or not np.isin(times, pilot.times).all():
            return None
        rows, whole = np.searchsorted(pilot.times, times), pilot.trajectory
        names = (TIME_ID, *self._plain.model.states)
        trajectory = whole.at({name: whole.values[name][rows] for name in names})
        return Traced(
            self._network, times, trajectory, names, is_unconfirmed=not pilot.is_confirmed
        )

    def trace(self, attempt: Attempt, sizes: Sizes, times: Array, rougher: Traced | None) -> Traced:
        if traced := self._from_the_pilot_run(attempt, sizes, times):
            return traced
        program, pilot = self._program(attempt), sizes.pilot
        traced = rougher.for_refining() if rougher else None
        shares, work = (traced.refined, traced.work) if traced else ({}, pilot.work)
        for turn in program.turns:
            if rougher and rougher.faint.keys().isdisjoint(turn.sources):
                continue
            solution, absolute = self._take_turn(attempt, sizes, times, turn, shares, work)
            if traced is None:
                trajectory = pilot.start.trajectory(solution.table)
                traced = Traced(self._network, times, trajectory, tuple(trajectory.values))
            traced.work = max(traced.work, solution.work)
            values = np.ascontiguousarray(solution.table[:, 1:].T)
            is_affordable = 3 * solution.work <= program.compiled.most_work
            # How many absolute tolerances each peak is, over how many it should be.
            margins = np.abs(values).max(axis=1) / absolute * _COARSE * pilot.policy.tolerance
            for source, copy in turn.sources.items():
                columns = program.columns[copy]
                traced.rows[source], traced.contents[source] = program.rows[copy], values[columns]
                largest = margins[columns].max()
                least = margins[columns][margins[columns] >= FAINTEST * largest].min(initial=1)
                if largest > 1e-25 and least < 1 and is_affordable:
                    traced.faint[source] = shares.get(source, 1.0) * least * 1e-3
        assert traced is not None
        return traced

    def follow(
        self, attempt: Attempt, sizes: Sizes, times: Array, followed: Followed
    ) -> Iterator[Piece]:
        program, pool, checked = self._program(attempt), followed.pool, followed.checked
        place, work = {source: i for i, source in enumerate(followed.sources)}, sizes.pilot.work
        for turn in program.turns:
            columns = {
                place[source]: 1 + program.columns[copy].start + program.rows[copy][pool]
                for source, copy in turn.sources.items()
                if source in place and pool in program.rows[copy]
            }
            if columns:
                table = self._take_turn(attempt, sizes, times, turn, checked.refined, work)[0].table
                factor = sizes.pilot.start.trajectory(table)(followed.factor)
                values = table[:, list(columns.values())].T * factor
                yield Piece(np.arange(len(times)), np.array(list(columns)), values)
