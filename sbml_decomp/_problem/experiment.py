"""The user's experiment, put to a model: where it begins, its doses and its timed changes."""

from collections.abc import Mapping
from math import isfinite

from .._loading.document import Loaded
from .._loading.protocol import Protocol, tidy_time
from .._options.settings import Settings
from .._simulating.attempts import AttemptLog
from .._simulating.pilot_run import PilotRun
from .._simulating.plain_model import PlainModel
from .._simulating.start import Start
from .._writing.coincidences import ordered_triggers, with_triggered, with_triggers
from .._writing.experiment import reset_values, with_protocol
from .beginning import Beginnings, finds_its_start
from .history import Past
from .interpretation import Interpretation
from .kept import Kept
from .new_values import DoesNotHoldError, Starts, all_values
from .protocol import check_amounts
from .starting import starting_from

Values = Mapping[str, float]


def instants_of(settings: Settings, protocol: Protocol, origin: float) -> list[float]:
    """When the user acts, on the model's clock."""
    labelled = (time for times in settings.label.values() for time in times)
    return [tidy_time(time - origin) for time in (*protocol.instants, *labelled)]


class Experiment:
    """`loaded` is the model with the experiment written into it, and `plain` the same, compiled."""

    def __init__(
        self,
        given: Loaded,
        settings: Settings,
        protocol: Protocol,
        end: float,
        is_rerun: bool,
        log: AttemptLog,
    ) -> None:
        self.given, self._settings, self.protocol = given, settings, protocol
        origin, own = given.document.simulation.origin, Start(given.model, given.model.start())
        self._given_starts, self._instants = Starts(own), instants_of(settings, protocol, origin)
        self._beginnings = Beginnings(given, settings, protocol, end - origin, is_rerun)
        beginning = self._beginnings.at(own, {}, log)
        self.findings = list(dict.fromkeys([*protocol.findings, *self._beginnings.findings]))
        self.pasts, self._triggered = beginning.pasts, beginning.triggered
        loaded, resets = starting_from(given, beginning.states), beginning.resets
        self._reset_values = reset_values(resets)
        self._triggers = triggers = ordered_triggers(
            loaded.model, loaded.model.start(), self._instants
        )
        if triggers:
            loaded = loaded.edited(lambda root: with_triggers(root, triggers))
        if beginning.triggered:
            loaded = loaded.edited(lambda root: with_triggered(root, beginning.triggered))
        if protocol:
            model = loaded.model
            loaded = loaded.edited(
                lambda root: with_protocol(root, model, protocol, resets, origin)
            )
        self.loaded, self.plain = loaded, PlainModel(loaded, is_rerun)
        self._starts = Starts(self.plain.start)
        self.pilots: Kept[PilotRun] = Kept(2)
        self.interpretations: Kept[list[Interpretation]] = Kept(4)

    def start_for(self, values: Values, log: AttemptLog) -> tuple[Start, dict[int, Past]]:
        """With these values in place of the model's own. With it, what came before each restart."""
        model, start, pasts = self.given.model, self._given_starts.at(values), dict[int, Past]()
        for name in start.changed & model.variables.keys():
            if model.variables[name].kind == "stoichiometry":
                raise DoesNotHoldError(f"the stoichiometry {name} has changed")
        for name in start.changed & self.protocol.constants:
            raise DoesNotHoldError(f"the times of the doses rest on {name}")
        check_amounts(self.protocol, start.values)
        if finds_its_start(self.given, self._settings, self.protocol):
            beginning = self._beginnings.at(start, values, log)
            resets, pasts = reset_values(beginning.resets), beginning.pasts
            if not resets.keys() <= self._reset_values.keys():
                raise DoesNotHoldError("a reset fills another species")
            if beginning.triggered != self._triggered:
                raise DoesNotHoldError("other events have fired before the start")
            known = {name: value for name, value in all_values(start).items() if isfinite(value)}
            values = known | beginning.states | dict.fromkeys(self._reset_values, 0.0) | resets
        start = self._starts.at(values)
        if ordered_triggers(model, start.values, self._instants) != self._triggers:
            raise DoesNotHoldError("other events now fall on the same instant")
        return start, pasts
