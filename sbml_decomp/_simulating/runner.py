"""The one runner: it picks an engine for a tracer network, runs it, and checks the result."""

import os
from collections import Counter
from collections.abc import Callable, Iterator
from enum import Enum, auto
from functools import cached_property, partial

import numpy as np

from .. import _limits
from .._errors import LimitError, RequestError, SimulationError
from .._formulas.evaluate import Array
from .._formulas.expr import TIME_ID
from .._loading.document import Loaded
from .._loading.edits import finite
from .._systems.structure import Structure
from .._tracers.network import AFTER_OUTPUT, Network, Reach, alike
from .accuracy import Accuracy, work_like
from .augmented import Augmented
from .costs import propagator_cost
from .engine import Engine
from .pilot_run import PilotRun, tolerance_scales
from .propagator.propagation import Bundle, Outputs, Propagation, bundles, obstacle
from .propagator.radau import small_algebra
from .self_check import SelfCheck
from .short_cuts import fill_in, idle_sources, leave_empty, rate_residual, single_sources
from .traced import Traced

ENGINES = ("auto", "augmented", "propagator")
_LARGEST_COMPILED = 4000  # pools; roadrunner needs gigabytes for more, and crashes without them
_PATIENCE = 4  # times the plain run's work, before `auto` turns to the propagator
Imbalance = Callable[[Traced], float]  # an analysis' own check, which a run must pass too


class Use(Enum):
    ONCE = auto()
    RERUNS = auto()  # which take no short cut that serves one run
    BY_ENTRY = auto()


def _check_size(every: Reach, reach: Reach, network: Network, points: int) -> None:
    size = sum(map(len, every.values()))
    if size * points > _limits.RESULT_VALUES:
        raise LimitError(
            f"{size} tracer pools at {points} times are more than the limit of "
            f"{_limits.RESULT_VALUES} values. Use fewer --points, --track or --source."
        )
    links = Counter(link.donor for link in network.links)
    flows = sum(len(own) * sum(links[pool] for pool in pools) for pools, own in alike(reach))
    limit = finite(
        "SBML_DECOMP_MAX_FLOWS", os.environ.get("SBML_DECOMP_MAX_FLOWS", _limits.TRACER_FLOWS)
    )
    if flows > limit:
        raise LimitError(
            f"its {len(reach)} sources need {flows} tracer flows, which takes minutes, and the "
            f"limit is {limit:.0f}. Ask for some with --source LABEL, as in --source "
            f"{next(iter(reach)).label}, or raise SBML_DECOMP_MAX_FLOWS."
        )


class Runner:
    def __init__(
        self,
        loaded: Loaded,
        structure: Structure,
        network: Network,
        pilot: PilotRun,
        points: int,
        plain: Engine,
        engine: str = "auto",
        use: Use = Use.ONCE,
    ) -> None:
        """`plain` is the model without tracers."""
        self.structure, self.network, self.pilot, self._plain = structure, network, pilot, plain
        self.reach = network.reach()
        off = idle_sources(network, structure.facts) if use is Use.ONCE else set()
        self._idle = {source: pools for source, pools in self.reach.items() if source in off}
        live = {source: pools for source, pools in self.reach.items() if source not in off}
        _check_size(self.reach, live, network, points)
        alone = single_sources(network, live, structure.implicit) if use is Use.ONCE else []
        self._single = {source: live[source] for source in alone}
        self._traced = {s: pools for s, pools in live.items() if s not in self._single}
        self.check = SelfCheck(structure, network, pilot)
        idle = None if use is Use.RERUNS else plain
        self.augmented = Augmented(
            loaded, structure, network, self._traced, pilot, self.check, points, idle
        )
        self._engines = self._order(engine, points, use)

    @cached_property
    def _bundles(self) -> list[Bundle]:
        return bundles(self._traced)

    def _order(self, wanted: str, points: int, use: Use) -> list[str]:
        why_not = obstacle(self.structure, self.network)
        if use is Use.BY_ENTRY or any(link.event == AFTER_OUTPUT for link in self.network.links):
            if wanted == "augmented":
                raise RequestError("only the propagator computes this. Leave out --engine.")
            wanted = "propagator"
        if wanted == "propagator" and why_not:
            raise RequestError(f"the propagator cannot run here: {why_not}.")
        if wanted != "auto" or why_not or not self._traced:
            return [wanted.replace("auto", "augmented")]
        if sum(size for size, _ in self._bundles) > _LARGEST_COMPILED:
            return ["propagator"]
        cost = propagator_cost(self.structure, self.network, self._bundles, self.pilot.work, points)
        is_cheaper = cost < self.augmented.cost / (20 if use is Use.RERUNS else 1)
        return ["augmented", "propagator"][:: -1 if is_cheaper else 1]

    def _attempts(self, times: Array) -> Iterator[Callable[[], Traced]]:
        """Each engine at the accuracy that the pilot run found, and then at the others."""
        first, *others = self.pilot.policy.attempts(self.pilot.accuracy)
        is_plain = not self._traced and not self.network.counted and not self.pilot.uncertainty
        if is_plain and np.isin(times, self.pilot.trajectory.values[TIME_ID]).all():
            yield partial(self._from_the_pilot_run, times)
        for accuracy in (first, *others):
            depth = self.network.depth if accuracy is first else 1.0  # a switch can defeat it
            for engine in self._engines:
                if engine == "propagator":
                    yield partial(self.propagated, times, accuracy, depth)
                    continue
                is_patient = engine == self._engines[-1] or accuracy is not first
                work = work_like(self.pilot.work, 20 if is_patient else _PATIENCE)
                sizes = self.check.sizes
                yield partial(
                    self.attempt, times, sizes, accuracy, depth, work, accuracy is not first
                )

    def run(self, times: Array, imbalance: Imbalance | None = None) -> Traced:
        failure = None
        for attempt in self._attempts(times):
            try:
                traced = attempt()
                self.check.compare_with_plain_run(traced)
                traced.residual = max(traced.residual, imbalance(traced) if imbalance else 0.0)
                if traced.residual > self.pilot.policy.tolerance:
                    raise SimulationError(f"the mass balance misses by {traced.residual:.1e}")
                return traced
            except SimulationError as error:
                failure = failure or error
        raise SimulationError(
            f"the decomposition failed, also at other tolerances: {failure}. See what "
            "`sbml-decomp check` finds; an earlier --end or --track may avoid it."
        )

    def _from_the_pilot_run(self, times: Array) -> Traced:
        whole, names = self.pilot.trajectory, (TIME_ID, *self.structure.model.states)
        rows = np.searchsorted(whole.values[TIME_ID], times)
        trajectory = whole.at({name: whole.values[name][rows] for name in names})
        traced = Traced(self.network, times, trajectory, {}, {}, names)
        return self._checked(traced, self.check.sizes, self.pilot.accuracy.absolute)

    def attempt(
        self,
        times: Array,
        sizes: Array,
        accuracy: Accuracy,
        depth: float,
        work: int,
        together: bool = False,
    ) -> Traced:
        """One checked run of the augmented model. `sizes` holds a typical amount of each state."""
        traced = self.augmented.run(times, sizes, accuracy, depth, work, together)
        return self._checked(traced, sizes, accuracy.absolute * depth)

    @cached_property
    def _propagation(self) -> Propagation:
        sizes = {name: float(self.check.sizes[i]) for name, i in self.check.place.items()}
        parts = (self.structure, self.network, self._bundles, sizes, self.pilot.policy)
        return Propagation(self._plain, *parts)

    def _outputs(
        self, times: Array, accuracy: Accuracy, depth: float, knots: Array | None = None
    ) -> Iterator[Outputs]:
        pilot = self.pilot
        scales = tolerance_scales(self.check.sizes, self._plain.initial) * pilot.depths
        self._plain.limit_work(work_like(pilot.work), least=2 * pilot.work)
        absolute = accuracy.absolute * depth * scales
        return self._propagation.outputs(
            times, accuracy, absolute, pilot.longest_step, depth, knots
        )

    def by_entry(self, times: Array, knots: Array, use: Callable[[Outputs], None]) -> None:
        """Each output, with a column for each time of entry."""
        with small_algebra():
            for output in self._outputs(times, self.pilot.accuracy, 1.0, knots):
                use(output)

    def propagated(self, times: Array, accuracy: Accuracy, depth: float) -> Traced:
        with small_algebra():
            traced = self._propagation.traced(times, self._outputs(times, accuracy, depth))
        traced.engine = "propagator"
        return self._checked(traced, self.check.sizes, accuracy.absolute * depth)

    def _checked(self, traced: Traced, sizes: Array, resolution: float) -> Traced:
        tolerance, traced.resolution = self.pilot.policy.tolerance, resolution
        fill_in(traced, self._plain, self._single)
        traced.residual, worst = self.check.residual(traced, sizes)
        leave_empty(traced, self._idle)
        traced.rows = {source: traced.rows[source] for source in self.reach}
        if not traced.residual <= tolerance:
            raise SimulationError(
                f"the substates of {worst} miss it, or are negative, by {traced.residual:.1e} of "
                f"its peak, where {tolerance:g} is allowed"
            )
        if self._single:
            moieties = {source.moiety for source in self._single}
            miss = rate_residual(self.network, self._plain, moieties, self.pilot)
            traced.residual = max(traced.residual, miss)
        return traced
