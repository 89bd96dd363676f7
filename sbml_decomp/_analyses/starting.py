"""Start states that have to be found: a steady state, or the trough of a dose given for ever."""

import copy
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from .._errors import NoSteadyStateError, SimulationError
from .._formulas.evaluate import Array, Evaluator
from .._formulas.expr import TIME_ID, sym
from .._labels import OTHER, Label
from .._loading import edits, xml
from .._loading.document import Loaded
from .._loading.protocol import Dose
from .._simulating.accuracy import Policy
from .._simulating.attempts import AttemptLog
from .._simulating.pilot_run import PilotRun, pilot_run
from .._simulating.plain_model import PlainModel
from .._simulating.settling import Settling
from .._simulating.solver import Solver
from .._tracers.network import Network, Source
from .._tracers.substates import add_substates, substate
from .._writing.experiment import Restart, with_periodic_dose
from .interpretation import interpret
from .options import Settings

_STEADY, _REPEATING, _GONE = 1e-9, 1e-6, 1e-12  # the last is a fraction of a peak
_MOST_DOSES = 4096


def _timeless(loaded: Loaded) -> Loaded:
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
        if not np.ptp(row) <= tolerance * np.abs(row).max() + _GONE * peaks[name]
    ]


def _last(
    rows: dict[str, Array], peaks: dict[str, float], skipped: Collection[str]
) -> dict[str, float]:
    return {
        name: float(row[-1]) * (abs(row[-1]) > _GONE * peaks[name])
        for name, row in rows.items()
        if name not in skipped
    }


def steady_values(
    loaded: Loaded, span: float, policy: Policy, with_clock: bool = False
) -> dict[str, float]:
    """A pool that only collects, and grows without end, is left out."""
    own = loaded if with_clock else _timeless(loaded)
    plain, model, log = PlainModel(own, False), own.model, AttemptLog()

    def rows(window: Evaluator) -> dict[str, Array]:
        return {name: window(sym(name)) for name in model.states}

    def unsettled(window: Evaluator) -> str:
        moving = (n for n in _changing(rows(window), peaks, _STEADY) if n not in model.inert)
        return next((f"{name} still changes" for name in moving), "")

    try:
        pilot = pilot_run(plain, plain.start, np.linspace(0, span, 11), policy, log)
        peaks = {name: _peak(name, pilot) for name in model.states}
        settled = rows(
            Settling(plain, pilot, log).window(
                span, unsettled, [n for n in model.states if n not in model.inert]
            )
        )
    except (NoSteadyStateError, SimulationError) as error:
        cause = str(error).partition(": ")[2].partition(". ")[0]
        raise NoSteadyStateError(
            f"the model does not settle, so it has no steady state to begin from: {cause}. "
            "Begin from its initial values instead."
        ) from None
    return _last(settled, peaks, _changing(settled, peaks, 1e-6))


def _dosed(loaded: Loaded, dose: Dose, count: int) -> tuple[Loaded, Array]:
    """With the last doses' troughs as its times."""
    edited = loaded.edited(lambda root: with_periodic_dose(root, loaded.model, dose, count))
    return edited, dose.steady_every * np.array([0, count // 2 * (1 - 1e-12), count])


def _share_of_doses(
    dosed: Loaded, dose: Dose, settings: Settings, engine: PlainModel, pilot: PilotRun, times: Array
) -> dict[str, float]:
    structure = interpret(dosed, replace(settings, track=(), weights={}), pilot).structure
    systems = [system for system in structure.systems if dose.target in system.weights]
    network, label = Network(), Label("dose", dose.target, (0,))
    for system in systems:
        add_substates(network, system)
    network.regroup(lambda s: Source(s.moiety, label if s.label == label else OTHER, ""))
    traced = Solver(engine, structure, network, "auto", pilot.work, len(times)).trace(
        pilot, times, AttemptLog()
    )
    shares: dict[str, float] = {}
    for system in systems:
        for species in system.species:
            pool, own = substate(system, species), [Source(system.name, label, "")]
            whole = traced.own(pool)[-1]
            share = float(np.clip(traced.own(pool, own)[-1] / whole, 0, 1)) if whole > 0 else 0.0
            shares.setdefault(species, 1.0 if share > 1 - 1e-9 else share)
    return shares


def trough(loaded: Loaded, dose: Dose, settings: Settings) -> Restart:
    """The state just before a dose, once the course repeats, without pools that only collect."""
    timeless, count = _timeless(loaded), 16
    while True:
        dosed, times = _dosed(timeless, dose, count)
        engine = PlainModel(dosed, False)
        pilot = pilot_run(engine, engine.start, times, settings.policy, AttemptLog())
        shown = np.isin(pilot.trajectory.values[TIME_ID], times[1:])
        names = [name for name in timeless.model.states if name not in timeless.model.inert]
        rows = {name: pilot.trajectory(sym(name))[shown] for name in names}
        peaks = {name: _peak(name, pilot) for name in names}
        if not (changing := _changing(rows, peaks, _REPEATING)):
            break
        if (count := 4 * count) > _MOST_DOSES:
            raise NoSteadyStateError(
                f"{dose.where}: SS = 1 asks for a course that repeats, and {changing[0]} still "
                f"changes after {_MOST_DOSES} doses. Lower the dose, or write the doses out."
            )
    values, shares = (
        _last(rows, peaks, ()),
        _share_of_doses(dosed, dose, settings, engine, pilot, times),
    )
    left = {name: value * shares.get(name, 0.0) for name, value in values.items()}
    rest = {name: value - left[name] for name, value in values.items()}
    return Restart(rest, dose.target, {name: value for name, value in left.items() if value})
