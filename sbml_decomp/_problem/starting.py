"""A steady state to start from. Its model is compiled once, and then serves any values."""

from collections.abc import Collection, Mapping

import numpy as np

from .._errors import NoSteadyStateError, SimulationError
from .._formulas.evaluate import Array, Evaluator
from .._formulas.expr import sym
from .._loading.document import Loaded
from .._loading.edits import differing_values
from .._simulating.accuracy import Policy
from .._simulating.attempts import AttemptLog
from .._simulating.pilot_run import PilotRun, pilot_run
from .._simulating.plain_model import PlainModel
from .._simulating.settling import GONE, Settling
from .new_values import Starts

_STEADY = 1e-9


def starting_from(given: Loaded, states: Mapping[str, float]) -> Loaded:
    """Constants keep their values, also where an initial assignment takes them from a state."""
    if not states:
        return given
    model, start = given.model, given.model.start()
    wanted = {n: float(start(sym(n))) for n in model.variables if n not in model.rules}
    return given.with_values(differing_values({**wanted, **states}, model) | dict(states))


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
