"""The one runner: it compiles a tracer network, runs it for every source, and checks the result."""

import os
from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from .. import _limits
from .._errors import LimitError, SimulationError
from .._formulas.evaluate import Array, Evaluator
from .._loading.document import Loaded
from .._loading.edits import finite
from .._systems.structure import Structure
from .._tracers.network import Network, Pool, Role, Source
from .._writing.writer import Copy
from .engine import Engine
from .layout import best_turns, copies_for
from .pilot_run import Accuracy, PilotRun, tolerance_scales
from .program import Program
from .self_check import TOLERANCE, SelfCheck
from .single_source import fill_in, rate_residual, single_sources
from .traced import Traced

_RETRIES = (
    Accuracy(1e-10, 1e-14),
    Accuracy(1e-10, 1e-13, shallow=True),
    Accuracy(1e-9, 1e-12, together=True),
    Accuracy(1e-11, 1e-16),
    Accuracy(1e-12, 1e-20, together=True),
    Accuracy(1e-8, 1e-9, together=True, shallow=True),
    Accuracy(1e-11, 1e-16, together=True, dense=True, shallow=True, steps=100_000),
    Accuracy(1e-7, 1e-12, together=True, dense=True),
)
_LARGEST_TOGETHER, _LARGEST_DENSE = 5000, 400  # pools
_FAINT = 1e-4  # a source this small against its species gets tolerances of its own


def _check_size(reach: dict[Source, list[Pool]], network: Network, points: int) -> None:
    size = sum(map(len, reach.values()))
    if size * points > _limits.RESULT_VALUES:
        raise LimitError(
            f"{size} tracer pools at {points} times are more than the limit of "
            f"{_limits.RESULT_VALUES} values. Use fewer --points, --track or --source."
        )
    links = Counter(link.donor for link in network.links)
    flows = sum(links[pool] for pools in reach.values() for pool in pools)
    limit = finite(
        "SBML_DECOMP_MAX_FLOWS", os.environ.get("SBML_DECOMP_MAX_FLOWS", _limits.TRACER_FLOWS)
    )
    if flows > limit:
        raise LimitError(
            f"its {len(reach)} sources need {flows} tracer flows, which takes minutes, "
            "and the limit "
            f"is {limit:.0f}. Narrow the job with --track SPECIES or --source LABEL, or raise "
            "SBML_DECOMP_MAX_FLOWS."
        )


class Runner:
    def __init__(
        self,
        loaded: Loaded,
        structure: Structure,
        network: Network,
        pilot: PilotRun,
        points: int,
        plain: Engine | None = None,
    ) -> None:
        """With `plain`, the model without tracers, short cuts that serve one run are allowed."""
        self.loaded, self.structure, self.network, self.pilot = loaded, structure, network, pilot
        self.reach = network.reach()
        _check_size(self.reach, network, points)
        self._plain = plain
        self._single = (
            {s: self.reach[s] for s in single_sources(network, self.reach, structure.implicit)}
            if plain
            else {}
        )
        self._traced = {s: pools for s, pools in self.reach.items() if s not in self._single}
        self.size = sum(map(len, self._traced.values()))
        base = sum(
            f.size for f in (*loaded.model.rules.values(), *loaded.model.rate_rules.values())
        )
        self._turns = best_turns(self._traced, network, base // 3, pilot.work, points)
        self._programs: dict[int, Program] = {}
        self.check = SelfCheck(structure, network, pilot)

    def program(self, together: bool = False) -> Program:
        turns = 1 if together else self._turns
        if turns not in self._programs:
            copies = copies_for(self._traced, self.network, turns)
            idle = self._plain if not copies and not self.network.counted else None
            self._programs[turns] = Program(self.loaded, self.structure, self.network, copies, idle)
        return self._programs[turns]

    def run(self, times: Array) -> Traced:
        failure = None
        for accuracy in (self.pilot.accuracy, *_RETRIES):
            limit = _LARGEST_DENSE if accuracy.dense else _LARGEST_TOGETHER
            if accuracy.together and self.size > limit:
                continue
            try:
                traced = self.attempt(times, self.check.sizes, accuracy)
                self.check.compare_with_plain_run(traced)
                return traced
            except SimulationError as error:
                failure = failure or error
        raise SimulationError(
            f"the decomposition failed, also at tighter tolerances: {failure}. See what "
            "`sbml-decomp check` finds; an earlier --end or --track may avoid it."
        )

    def restart(self, start: Evaluator, changed: Collection[str], longest_step: float) -> None:
        """Later attempts start from these values."""
        self.program().engine.begin_at(start, changed)
        self.pilot = replace(self.pilot, longest_step=longest_step)

    def attempt(self, times: Array, sizes: Array, accuracy: Accuracy) -> Traced:
        """One checked run. `sizes` holds a typical amount for each of the model's states."""
        program = self.program(accuracy.together)
        scales = self._scales(program, sizes, float(times[-1]))
        traced = None
        for number in range(program.turns):
            active = program.turn(number)
            table = self._take_turn(program, active, times, accuracy, scales)
            if traced is None:
                trajectory = program.engine.trajectory(table)
                traced = Traced(self.network, times, trajectory, {}, {}, tuple(trajectory.values))
                last = table[-1, table.shape[1] - len(program.counters) :]
                traced.firings = dict(zip(program.counters, map(round, last), strict=True))
            for copy, source in active.items():
                if source not in traced.rows:
                    traced.rows[source] = {pool: i for i, pool in enumerate(copy.pools)}
                    traced.contents[source] = np.array(table[:, 1:][:, program.columns[copy]].T)
        assert traced is not None
        traced.resolution = self._resolution(accuracy)
        fill_in(traced, program.engine, self._single)
        traced.rows = {source: traced.rows[source] for source in self.reach}
        traced.residual, worst = self.check.residual(traced, sizes)
        if not traced.residual <= TOLERANCE:
            raise SimulationError(
                f"the substates of {worst} miss it, or are negative, by {traced.residual:.1e} of "
                f"its peak, where {TOLERANCE:g} is allowed"
            )
        if self._plain and self._single:
            moieties = {source.moiety for source in self._single}
            traced.residual = max(traced.residual, rate_residual(traced, self._plain, moieties))
        return traced

    def _resolution(self, accuracy: Accuracy) -> float:
        return accuracy.absolute * (1 if accuracy.shallow else self.network.depth)

    def _scales(self, program: Program, sizes: Array, end: float) -> Array:
        """The size that the absolute tolerance of each state and each pool is a fraction of."""
        place, kinds = self.check.place, self.network.pools
        sizes = tolerance_scales(sizes, program.engine.initial) * self.pilot.depths
        pools = [pool for copy in program.copies for pool in copy.pools]
        scales = sizes[[place[pool.species] for pool in pools]]
        for i, pool in enumerate(pools):
            if kinds[pool].role is Role.TOTAL:
                scales[i] *= self.check.weights[pool.moiety][pool.species]
            scales[i] *= (end / 1000) ** kinds[pool].time_power
        return np.concatenate([sizes, scales, np.ones(len(program.counters) + 1)])

    def _take_turn(
        self,
        program: Program,
        active: dict[Copy, Source],
        times: Array,
        accuracy: Accuracy,
        scales: Array,
    ) -> Array:
        settings, engine = program.settings(active), program.engine

        def run(scales: Array) -> Array:
            absolute = self._resolution(accuracy) * scales[program.order]
            limits = (self.pilot.longest_step, accuracy.steps and times[-1] / accuracy.steps)
            step = min(filter(None, limits), default=0.0)
            return engine.run(times, accuracy.relative, absolute, settings, step, accuracy.dense)

        engine.limit_steps(max(20_000, 20 * self.pilot.work))
        table = run(scales)
        engine.limit_steps(2 * engine.work + 500)  # more means that the faint source is only noise
        for _ in range(2):
            shares = np.abs(table[:, 1:]).max(axis=0, initial=0) / scales[:-1]
            finer = scales.copy()
            for columns in map(program.columns.__getitem__, active):
                if 1e-30 < (share := shares[columns].max()) < _FAINT:
                    finer[columns] *= share
            if np.array_equal(finer, scales):
                break
            try:
                table, scales = run(finer), finer
            except SimulationError:
                break
        return table
