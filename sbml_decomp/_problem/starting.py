"""Start states that have to be found: a steady state, or the trough of a dose given for ever.

Each compiles its model once, and then finds the state for any values.
"""

import copy
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from .._errors import NoSteadyStateError, SimulationError
from .._formulas.evaluate import Array, Evaluator
from .._formulas.expr import sym
from .._labels import OTHER, Label
from .._loading import edits, xml
from .._loading.document import Loaded
from .._loading.protocol import Administration
from .._options.settings import Settings
from .._simulating.accuracy import Policy
from .._simulating.attempts import AttemptLog
from .._simulating.pilot_run import PilotRun, pilot_run
from .._simulating.plain_model import PlainModel
from .._simulating.settling import GONE, Settling
from .._simulating.solver import Solver
from .._tracers.network import Network, Source
from .._tracers.substates import add_substates, substate
from .._writing.experiment import DOSE_LIMIT, Restart, with_periodic_dose
from .interpretation import Interpretation, interpret
from .new_values import DoesNotHoldError, Starts, check_reading

_STEADY, _REPEATING = 1e-9, 1e-6
_FIRST_DOSES, _MOST_DOSES = 16, 4096


def timeless(loaded: Loaded) -> Loaded:
    """The model as it is at time 0, without its own doses and timed changes."""
    timed = [e.id for e in loaded.model.events if loaded.model.follows_time(e.trigger)]

    def edit(root: xml.Element) -> xml.Element:
        root = copy.deepcopy(root)
        edits.stop_clock(root, timed)
        return root

    return loaded.edited(edit)


def _peak(name: str, pilot: PilotRun) -> float:
    return float(np.abs(pilot.trajectory(sym(name))).max())


def _changing(rows: dict[str, Array], peaks: dict[str, float], tolerance: float) -> list[str]:
    return [
        name
        for name, row in rows.items()
        if not np.ptp(row) <= tolerance * np.abs(row).max() + GONE * peaks[name]
    ]


def _last(
    rows: dict[str, Array], peaks: dict[str, float], skipped: Collection[str]
) -> dict[str, float]:
    return {
        name: float(row[-1]) if abs(row[-1]) > GONE * peaks[name] else 0.0
        for name, row in rows.items()
        if name not in skipped
    }


class SteadyStart:
    def __init__(self, loaded: Loaded, span: float, policy: Policy, is_rerun: bool) -> None:
        self._plain, self._span, self._policy = PlainModel(loaded, is_rerun), span, policy
        self._starts = Starts(self._plain.start)

    def states(self, values: Mapping[str, float], log: AttemptLog) -> dict[str, float]:
        """A pool that only collects, and grows without end, is left out."""
        plain, model = self._plain, self._plain.model
        watched = [name for name in model.states if name not in model.inert]

        def rows(window: Evaluator, names: list[str]) -> dict[str, Array]:
            return {name: window(sym(name)) for name in names}

        def unsettled(window: Evaluator) -> str:
            moving = _changing(rows(window, watched), peaks, _STEADY)
            return f"{moving[0]} still changes" if moving else ""

        try:
            times = np.linspace(0, self._span, 11)
            pilot = pilot_run(plain, self._starts.at(values), times, self._policy, log)
            peaks = {name: _peak(name, pilot) for name in model.states}
            window = Settling(plain, pilot, log).window(self._span, unsettled, watched)
        except (NoSteadyStateError, SimulationError) as error:
            cause = str(error).partition(": ")[2].partition(". ")[0]
            raise NoSteadyStateError(
                f"the model does not settle, so it has no steady state to begin from: {cause}. "
                "Begin from its initial values instead."
            ) from None
        settled = rows(window, model.states)
        return _last(settled, peaks, _changing(settled, peaks, 1e-6))


class Trough:
    """The state just before a dose, once the course repeats, without pools that only collect."""

    def __init__(self, loaded: Loaded, dose: Administration, settings: Settings) -> None:
        still = timeless(loaded)
        dosed = still.edited(lambda root: with_periodic_dose(root, still.model, dose))
        self._names = [name for name in still.model.states if name not in still.model.inert]
        self._plain, self._dose = PlainModel(dosed, is_rerun=True), dose
        self._starts, self._policy = Starts(self._plain.start), Policy(settings.tolerance)
        self._settings = replace(settings, track=(), weights={})
        self._label = Label("dose", dose.target, (0,))
        self._traced: tuple[Interpretation, Solver] | None = None

    def _solver(self, pilot: PilotRun) -> tuple[Interpretation, Solver]:
        if self._traced is None:
            interpretation = interpret(self._plain.loaded, self._settings, pilot)
            structure, network, label = interpretation.structure, Network(), self._label
            for system in (s for s in structure.systems if self._dose.target in s.weights):
                add_substates(network, system)
            network.regroup(lambda s: Source(s.moiety, label if s.label == label else OTHER, ""))
            solver = Solver(self._plain, structure, network, "auto", pilot.work, 3)
            self._traced = interpretation, solver
        check_reading(self._traced[0].structure, pilot.start)
        if objection := self._traced[0].objection(pilot):
            raise DoesNotHoldError(objection)
        return self._traced

    def _shares(self, pilot: PilotRun, times: Array, log: AttemptLog) -> dict[str, float]:
        """The part of each species that has come from the doses."""
        interpretation, solver = self._solver(pilot)
        traced, shares = solver.trace(pilot, times, log), dict[str, float]()
        for system in interpretation.structure.systems:
            for species in system.species if self._dose.target in system.weights else ():
                pool, doses = substate(system, species), [Source(system.name, self._label, "")]
                whole = traced.own(pool)[-1]
                share = np.clip(traced.own(pool, doses)[-1] / whole, 0, 1) if whole > 0 else 0.0
                shares.setdefault(species, 1.0 if share > 1 - 1e-9 else float(share))
        return shares

    def restart(self, values: Mapping[str, float], log: AttemptLog) -> Restart:
        dose, count = self._dose, _FIRST_DOSES
        while True:
            times = dose.every * np.array([0, count // 2 * (1 - 1e-12), count])
            start = self._starts.at({**values, DOSE_LIMIT: count})
            pilot = pilot_run(self._plain, start, times, self._policy, log)
            rows = {
                n: pilot.trajectory(sym(n))[np.isin(pilot.times, times[1:])] for n in self._names
            }
            peaks = {name: _peak(name, pilot) for name in self._names}
            if not (changing := _changing(rows, peaks, _REPEATING)):
                break
            if (count := 4 * count) > _MOST_DOSES:
                raise NoSteadyStateError(
                    f"{dose.where}: SS = 1 asks for a course that repeats, and {changing[0]} still "
                    f"changes after {_MOST_DOSES} doses. Lower the dose, or write the doses out."
                )
        states, shares = _last(rows, peaks, ()), self._shares(pilot, times, log)
        left = {name: value * shares.get(name, 0.0) for name, value in states.items()}
        rest = {name: value - left[name] for name, value in states.items()}
        return Restart(rest, dose.target, {name: value for name, value in left.items() if value})
