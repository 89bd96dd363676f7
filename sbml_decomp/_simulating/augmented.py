"""The first engine: the tracers are compiled into the model, and roadrunner solves all at once."""

from collections.abc import Collection

import numpy as np

from .._errors import SimulationError
from .._formulas.evaluate import Array, Evaluator
from .._loading.document import Loaded
from .._systems.structure import Structure
from .._tracers.network import Network, Pool, Role, Source
from .._writing.writer import Copy
from .accuracy import Accuracy
from .costs import best_turns
from .engine import Engine
from .pilot_run import PilotRun, tolerance_scales
from .program import Program, copies_for
from .pulses import LongestStep
from .self_check import SelfCheck
from .traced import Traced

_LARGEST_TOGETHER = 5000  # pools
_COARSE = 1e-2  # of the tolerance: a source that is resolved no finer gets tolerances of its own


class Augmented:
    def __init__(
        self,
        loaded: Loaded,
        structure: Structure,
        network: Network,
        reach: dict[Source, list[Pool]],
        pilot: PilotRun,
        check: SelfCheck,
        points: int,
        plain: Engine | None,
    ) -> None:
        """`plain` is None for reruns, which start from other values."""
        self._loaded, self._structure, self._network = loaded, structure, network
        self._reach, self._pilot, self._check, self._plain = reach, pilot, check, plain
        self._turns, self.cost = best_turns(reach, network, loaded.model, pilot.work, points)
        self._programs: dict[int, Program] = {}
        self._longest_step = pilot.longest_step

    def program(self, together: bool = False) -> Program:
        """`together`, all sources are in one run, and see one and the same trajectory."""
        is_small = together and sum(map(len, self._reach.values())) <= _LARGEST_TOGETHER
        turns, network = 1 if is_small else self._turns, self._network
        if turns not in self._programs:
            copies = copies_for(self._reach, network, turns)
            self._programs[turns] = Program(
                self._loaded, self._structure, network, copies, self._plain
            )
        return self._programs[turns]

    def restart(
        self, start: Evaluator, changed: Collection[str], longest_step: LongestStep
    ) -> None:
        """Later runs start from these values."""
        self.program().engine.begin_at(start, changed)
        self._longest_step = longest_step

    def run(
        self,
        times: Array,
        sizes: Array,
        accuracy: Accuracy,
        depth: float,
        work: int,
        together: bool,
    ) -> Traced:
        program = self.program(together)
        absolute, traced = accuracy.absolute * depth, None
        scales = self._scales(program, sizes, float(times[-1]))
        for number in range(program.turns):
            active = program.turn(number)
            program.engine.limit_work(work, least=2 * self._pilot.work)
            table = self._take_turn(program, active, times, accuracy.relative, absolute, scales)
            if traced is None:
                trajectory = program.engine.trajectory(table)
                traced = Traced(self._network, times, trajectory, {}, {}, tuple(trajectory.values))
                last = table[-1, table.shape[1] - len(program.counters) :]
                traced.firings = dict(zip(program.counters, map(round, last), strict=True))
            for copy, source in active.items():
                if source not in traced.rows:
                    traced.rows[source] = {pool: i for i, pool in enumerate(copy.pools)}
                    traced.contents[source] = np.array(table[:, 1:][:, program.columns[copy]].T)
        assert traced is not None
        return traced

    def _scales(self, program: Program, sizes: Array, end: float) -> Array:
        """The size that the absolute tolerance of each state and each pool is a fraction of."""
        place, kinds = self._check.place, self._network.pools
        sizes = tolerance_scales(sizes, program.engine.initial) * self._pilot.depths
        pools = [pool for copy in program.copies for pool in copy.pools]
        scales = sizes[[place[pool.species] for pool in pools]]
        for i, pool in enumerate(pools):
            if kinds[pool].role is Role.TOTAL:
                scales[i] *= self._check.weights[pool.moiety][pool.species]
            scales[i] *= (end / 1000) ** kinds[pool].time_power
        return np.concatenate([sizes, scales, np.ones(len(program.counters) + 1)])

    def _take_turn(
        self,
        program: Program,
        active: dict[Copy, Source],
        times: Array,
        relative: float,
        absolute: float,
        scales: Array,
    ) -> Array:
        settings, engine = program.settings(active), program.engine

        def run(scales: Array) -> Array:
            own = absolute * scales[program.order]
            return engine.run(times, relative, own, settings, self._longest_step)

        table, faint = run(scales), absolute / (_COARSE * self._pilot.policy.tolerance)
        engine.limit_work(3 * engine.work + 1000)  # more means that the faint source is only noise
        for _ in range(2 if 3 * engine.work <= engine.budget else 0):  # else it takes too long
            shares = np.abs(table[:, 1:]).max(axis=0, initial=0) / scales[:-1]
            finer = scales.copy()
            for columns in map(program.columns.__getitem__, active):
                if 1e-30 < (share := shares[columns].max()) < faint:
                    finer[columns] *= share
            if np.array_equal(finer, scales):
                break
            try:
                table, scales = run(finer), finer
            except SimulationError:
                break
        return table
