"""The one runner: it compiles a tracer network, runs it for every source, and checks the result."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from .. import _limits
from .._errors import LimitError, SimulationError
from .._formulas.evaluate import Array, Evaluator
from .._reading import xml
from .._reading.source import Loaded
from .._systems.structure import Structure
from .._tracers.network import PROBE, START, Network, Role, Source
from .._writing.for_running import RunWriter
from .._writing.writer import Copy
from .engine import Engine, amounts
from .layout import best_turns, copies_for
from .self_check import TOLERANCE, SelfCheck
from .survey import Accuracy, Survey, tolerance_scales
from .traced import Traced


_RETRIES = (
    Accuracy(1e-11, 1e-15),
    Accuracy(1e-9, 1e-12, together=True),
    Accuracy(1e-12, 1e-20, together=True),
    Accuracy(1e-8, 1e-9, together=True),
    Accuracy(1e-7, 1e-12, together=True, dense=True),
)
_LARGEST_TOGETHER, _LARGEST_DENSE = 5000, 400  # pools
_FAINT = 1e-3  # a source this small against its species gets tolerances of its own


class Program:
    """A compiled set of copies."""

    def __init__(
        self, loaded: Loaded, structure: Structure, network: Network, copies: list[Copy]
    ) -> None:
        writer = RunWriter(loaded.lean, structure, network, copies)
        text = xml.to_string(writer.write())
        self.copies, self.switches, self.counters = copies, writer.switches, writer.counters
        self.own = [name for copy in copies for name in copy.ids.values()]
        self.own += self.counters.values()
        self.engine = Engine(text, loaded.model, self.own, writer.additions.variables)
        self.turns = max((len(copy.sources) for copy in copies), default=1)
        place = {name: i for i, name in enumerate((*loaded.model.states, *self.own))}
        self.order = np.array([place.get(name, -1) for name in self.engine.integrated], dtype=int)
        self.columns = {
            copy: slice(first := place[copy.ids[copy.pools[0]]], first + len(copy.pools))
            for copy in copies
        }
        self.initial = {
            copy: [
                (feed.source, copy.ids[feed.pool], writer.in_pool_units(feed))
                for source in copy.sources
                for feed in writer.feeds_of[source]
                if feed.event == START
            ]
            for copy in copies
        }

    def turn(self, number: int) -> dict[Copy, Source]:
        return {
            copy: copy.sources[number if number < len(copy.sources) else 0]
            for copy in self.copies
            if number < len(copy.sources) or copy.sources[0].label == PROBE
        }

    def settings(self, active: dict[Copy, Source]) -> dict[str, float]:
        settings = {self.switches[s]: 1.0 for s in active.values() if s in self.switches}
        for copy, source in active.items():
            for name, amount in ((n, a) for s, n, a in self.initial[copy] if s == source):
                settings[name] = settings.get(name, 0.0) + float(self.engine.start(amount))
        return settings


class Runner:
    def __init__(
        self, loaded: Loaded, structure: Structure, network: Network, survey: Survey, points: int
    ) -> None:
        self.loaded, self.structure, self.network, self.survey = loaded, structure, network, survey
        self.reach = network.reach()
        self.size = sum(map(len, self.reach.values()))
        if self.size * points > _limits.RESULT_VALUES:
            raise LimitError(
                f"{self.size} tracer pools at {points} times are more than the limit of "
                f"{_limits.RESULT_VALUES} values. Use fewer --points, --track or --source."
            )
        base = sum(f.size for f in (*loaded.model.rules.values(), *loaded.model.rate_rules.values()))
        self._turns = best_turns(self.reach, network, base // 3, survey.work, points)
        self._programs: dict[int, Program] = {}
        self.check = SelfCheck(structure, network, survey)

    def program(self, together: bool = False) -> Program:
        turns = 1 if together else self._turns
        if turns not in self._programs:
            copies = copies_for(self.reach, self.network, turns)
            self._programs[turns] = Program(self.loaded, self.structure, self.network, copies)
        return self._programs[turns]

    def run(self, times: Array) -> Traced:
        failure = None
        for accuracy in (self.survey.accuracy, *_RETRIES):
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
        self.survey = replace(self.survey, longest_step=longest_step)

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
                traced = Traced(self.network, times, trajectory, {}, {})
                last = table[-1, table.shape[1] - len(program.counters) :]
                traced.firings = dict(zip(program.counters, map(round, last), strict=True))
            for copy, source in active.items():
                if source not in traced.rows:
                    traced.rows[source] = {pool: i for i, pool in enumerate(copy.pools)}
                    traced.contents[source] = np.array(table[:, 1:][:, program.columns[copy]].T)
        assert traced is not None
        traced.resolution = accuracy.absolute * self.network.depth
        traced.rows = {source: traced.rows[source] for source in self.reach}
        traced.residual, worst = self.check.residual(traced, sizes)
        if not traced.residual <= TOLERANCE:
            raise SimulationError(
                f"the substates of {worst} miss it, or are negative, by {traced.residual:.1e} of "
                f"its peak, where {TOLERANCE:g} is allowed"
            )
        return traced

    def _scales(self, program: Program, sizes: Array, end: float) -> Array:
        """The size that the absolute tolerance of each state and each pool is a fraction of."""
        place, kinds = self.check.place, self.network.pools
        sizes = tolerance_scales(sizes, program.engine.initial)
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
        settings = program.settings(active)
        scales = scales.copy()
        for last in (False, False, True):
            absolute = accuracy.absolute * self.network.depth * scales[program.order]
            step = self.survey.longest_step
            table = program.engine.run(times, accuracy.relative, absolute, settings, step, accuracy.dense)
            shares = np.abs(table[:, 1:]).max(axis=0, initial=0) / scales[:-1]
            faint = [
                (columns, share)
                for columns in map(program.columns.__getitem__, active)
                if 1e-30 < (share := shares[columns].max()) < _FAINT
            ]
            if last or not faint:
                break
            for columns, share in faint:
                scales[columns] *= share
        return table
