"""One tracer network: the choice of engine, the attempts, and the check of each outcome."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from .. import _limits
from .._checks import finite
from .._errors import LimitError, RequestError, SimulationError
from .._formulas.evaluate import Array
from .._systems.structure import Structure
from .._tracers.network import AFTER_OUTPUT, Network, Reach, alike, rows_of
from .accuracy import Attempt, EngineName
from .attempts import AttemptLog, Found
from .augmented import Augmented
from .costs import best_turns, propagator_cost
from .engine import Engine, Followed, Piece, Sizes
from .pilot_run import PilotRun, with_others
from .plain_model import PlainModel
from .propagator.engine import Binning, ByEntryUse, Propagator, bundles, obstacle
from .propagator.entry_times import Earlier
from .self_check import SelfCheck
from .short_cuts import fill_in, idle_sources, rate_residual, single_sources
from .traced import Traced

_LARGEST_COMPILED = 4000  # pools; roadrunner needs gigabytes for more, and crashes without them
_EXPECTED_RERUNS = 50
_LEAST_COMPARED = 25  # times at which the tracers' run bears out a provisional pilot run
Value = TypeVar("Value")


class PlanFailedError(Exception):
    """The plan does not serve these values, which need a pilot run of their own."""


def _check_values(reach: Reach, points: int) -> None:
    size = sum(map(len, reach.values()))
    if size * points > _limits.RESULT_VALUES:
        raise LimitError(
            f"{size} tracer pools at {points} times are more than the limit of "
            f"{_limits.RESULT_VALUES} values. Use fewer --points, --track or --source."
        )


def _check_flows(reach: Reach, network: Network) -> None:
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


@dataclass
class _Final(Generic[Value]):
    """An outcome that no refinement could improve."""

    value: Value
    shortfall: str = ""


class Solver:
    def __init__(
        self,
        plain: PlainModel,
        structure: Structure,
        network: Network,
        wanted: str,
        work: int,
        points: int,
    ) -> None:
        """The plan goes by `work` and `points`, and then serves every run. So reruns line up."""
        self._plain, self._structure, self._network = plain, structure, network
        self._reach = network.reach()
        self._is_by_interval = any(link.event == AFTER_OUTPUT for link in network.links)
        # The short cuts rest on the values, and so serve one run only.
        off = set() if plain.is_rerun else idle_sources(network, structure.facts)
        self._idle = rows_of({s: pools for s, pools in self._reach.items() if s in off})
        live = {source: pools for source, pools in self._reach.items() if source not in off}
        _check_values(self._reach, points)
        _check_flows(live, network)
        alone = [] if plain.is_rerun else single_sources(network, live, structure.implicit)
        self._single = {source: live[source] for source in alone}
        self._traced = {s: pools for s, pools in live.items() if s not in self._single}
        self._check, self._bundles = SelfCheck(structure, network), bundles(self._traced)
        runs = _EXPECTED_RERUNS if plain.is_rerun else 1
        turns, cost = best_turns(self._traced, network, plain.model, work, points, runs)
        self._augmented = Augmented(plain, structure, network, self._traced, turns)
        stepping = propagator_cost(structure, network, self._bundles, work, points)
        self._engines = self._order(wanted, is_stepping_cheaper=runs * stepping < cost)

    @cached_property
    def _propagator(self) -> Propagator:
        return Propagator(self._plain, self._structure, self._network, self._bundles)

    def _engine(self, attempt: Attempt) -> Engine:
        return self._propagator if attempt.engine == "propagator" else self._augmented

    def _order(self, wanted: str, is_stepping_cheaper: bool) -> list[EngineName]:
        why_not = obstacle(self._structure, self._network)
        if self._is_by_interval:
            if wanted == "augmented":
                raise RequestError("only the propagator computes this. Leave out --engine.")
            wanted = "propagator"
        if wanted == "propagator":
            if why_not:
                raise RequestError(f"the propagator cannot run here: {why_not}.")
            return ["propagator"]
        if wanted == "augmented" or why_not or not self._traced:
            return ["augmented"]
        if sum(size for size, _ in self._bundles) > _LARGEST_COMPILED:
            return ["propagator"]
        return ["propagator", "augmented"] if is_stepping_cheaper else ["augmented", "propagator"]

    def _first_success(
        self,
        purpose: str,
        pilot: PilotRun,
        log: AttemptLog,
        run: Callable[[Attempt, Found | None], Found],
        engines: Sequence[EngineName],
        most_refinements: int = 2,
    ) -> Found:
        attempts = list(pilot.policy.attempts(engines, pilot.accuracy, pilot.variant))
        try:
            chosen = attempts[:1] if pilot.is_provisional else attempts
            return log.first_success(purpose, chosen, run, most_refinements)[0]
        except SimulationError as error:
            if pilot.is_provisional:
                raise PlanFailedError from None
            raise SimulationError(
                f"the decomposition failed, also at other tolerances: {error.args[0]}. See what "
                "`sbml-decomp check` finds; an earlier --end or --track may avoid it."
            ) from None

    def trace(
        self, pilot: PilotRun, times: Array, log: AttemptLog, purpose: str = "trace"
    ) -> Traced:
        """Every pool of every source, checked."""
        _check_values(self._reach, len(times))
        sizes, grid = Sizes(self._structure, pilot), times
        if pilot.is_provisional and len(times) < _LEAST_COMPARED:
            if self._is_by_interval:  # more outputs would change the question
                raise PlanFailedError
            grid = with_others(times, pilot.times[:: len(pilot.times) // _LEAST_COMPARED])

        def run(attempt: Attempt, rougher: Traced | None) -> Traced:
            traced = self._engine(attempt).trace(attempt, sizes, grid, rougher)
            traced.resolution, traced.engine = attempt.absolute(self._network.depth), attempt.engine
            return self._checked(traced, sizes)

        traced = self._first_success(purpose, pilot, log, run, self._engines)
        return traced.at(np.searchsorted(grid, times), times)

    def _checked(self, traced: Traced, sizes: Sizes) -> Traced:
        fill_in(traced, self._plain.model, self._single)
        for source in self._idle:
            traced.contents.pop(source, None)  # a refinement starts from a checked run
        traced.residual = self._check.residual(traced, sizes)
        for source, rows in self._idle.items():
            traced.rows[source] = rows
            traced.contents[source] = np.zeros((len(rows), len(traced.time)))
        traced.rows = {source: traced.rows[source] for source in self._reach}
        if self._single:
            moieties = {source.moiety for source in self._single}
            miss = rate_residual(self._network, moieties, sizes.pilot)
            traced.residual = max(traced.residual, miss)
        traced.gap = self._check.gap(traced, sizes)
        return traced

    def follow(
        self,
        pilot: PilotRun,
        times: Array,
        log: AttemptLog,
        followed: Followed,
        reduce: Callable[[Iterable[Piece]], Value],
    ) -> Value:
        """What `reduce` makes of one pool's course."""
        sizes = Sizes(self._structure, pilot)

        def run(attempt: Attempt, _: _Final[Value] | None) -> _Final[Value]:
            return _Final(reduce(self._engine(attempt).follow(attempt, sizes, times, followed)))

        engines = sorted(self._engines, key=lambda engine: engine != followed.checked.engine)
        purpose = f"follow {followed.pool.species} at {len(times)} times until {times[-1]:g}"
        return self._first_success(purpose, pilot, log, run, engines).value

    def by_entry(
        self,
        pilot: PilotRun,
        times: Array,
        log: AttemptLog,
        knots: Array,
        use: ByEntryUse,
        earlier: Mapping[str, Earlier],
    ) -> bool:
        """Give `use` each output by time of entry, in each attempt. True if the bins suffice."""
        sizes = Sizes(self._structure, pilot)
        if why_not := obstacle(self._structure, self._network):
            raise RequestError(f"only the propagator computes this, and it cannot run: {why_not}.")

        live = {source: pools for source, pools in self._reach.items() if source not in self._idle}
        propagator = Propagator(self._plain, self._structure, self._network, bundles(live))

        def run(attempt: Attempt, rougher: Binning | None) -> Binning:
            wanted = np.append(rougher.knots, rougher.finer_knots) if rougher else knots
            return propagator.by_entry(
                attempt, sizes, times, with_others(times, wanted), use, earlier
            )

        purpose = "sort by time of entry"
        return not self._first_success(purpose, pilot, log, run, ["propagator"], 6).shortfall
