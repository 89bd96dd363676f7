"""The user's experiment, put to a model: where it begins, its doses and its timed changes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import isfinite

from .._formulas.expr import sym
from .._loading.document import Loaded
from .._loading.edits import differing_values
from .._loading.protocol import Protocol, tidy_time
from .._options.settings import Settings
from .._simulating.accuracy import Policy
from .._simulating.attempts import AttemptLog
from .._simulating.pilot_run import PilotRun
from .._simulating.plain_model import PlainModel
from .._simulating.start import Start
from .._writing.coincidences import ordered_triggers, with_triggers
from .._writing.experiment import Restart, restart_values, with_protocol
from .interpretation import Interpretation
from .kept import Kept
from .new_values import DoesNotHoldError, Starts, all_values
from .protocol import check_amounts
from .starting import SteadyStart, Trough, timeless

Values = Mapping[str, float]


@dataclass
class _Beginning:
    states: dict[str, float] = field(default_factory=dict)  # that differ from the model's own
    restarts: dict[float, Restart] = field(default_factory=dict)


def finds_its_start(given: Loaded, settings: Settings, protocol: Protocol) -> bool:
    return bool(settings.begin == "steady" or given.document.preequilibration or protocol.resets)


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
        self.findings = list(dict.fromkeys(protocol.findings))
        self._origin = origin = given.document.simulation.origin
        self._solving = (end - origin, Policy(settings.tolerance), is_rerun)
        self._given_starts = Starts(Start(given.model, given.model.start()))
        self._instants = instants_of(settings, protocol, origin)
        self._settlings: dict[str, SteadyStart] = {}
        self._troughs: dict[float, Trough] = {}
        beginning = self._beginning({}, log)
        loaded, restarts = self._starting_from(beginning.states), beginning.restarts
        self._restart_values = restart_values(restarts, given.model)
        self._triggers = triggers = ordered_triggers(
            loaded.model, loaded.model.start(), self._instants
        )
        if triggers:
            loaded = loaded.edited(lambda root: with_triggers(root, triggers))
        if protocol:
            model = loaded.model
            loaded = loaded.edited(
                lambda root: with_protocol(root, model, protocol, restarts, origin)
            )
        self.loaded, self.plain = loaded, PlainModel(loaded, is_rerun)
        self._starts = Starts(self.plain.start)
        self.pilots: Kept[PilotRun] = Kept(2)
        self.interpretations: Kept[list[Interpretation]] = Kept(4)

    def _starting_from(self, states: Values) -> Loaded:
        """Constants keep their values, also where an initial assignment takes them from a state."""
        if not states:
            return self.given
        model, start = self.given.model, self.given.model.start()
        wanted = {n: float(start(sym(n))) for n in model.variables if n not in model.rules}
        return self.given.with_values(differing_values({**wanted, **states}, model) | dict(states))

    def _beginning(self, values: Values, log: AttemptLog) -> _Beginning:
        """The first call has no values, and makes the models that find the states."""
        found, given = _Beginning(), self.given
        if not finds_its_start(given, self._settings, self.protocol):
            return found
        everything = all_values(self._given_starts.at(values))
        if before := given.document.preequilibration:
            if not values:
                self._settlings["before"] = SteadyStart(
                    given.with_values(before.values), *self._solving
                )
            others = {name: value for name, value in values.items() if name not in before.values}
            found.states = self._settlings["before"].states(others, log) | before.renewed
        if self._settings.begin == "steady":
            if not values:
                still = timeless(self._starting_from(found.states))
                self._settlings["steady"] = SteadyStart(still, *self._solving)
            overrides = everything | found.states if values else {}
            found.states |= self._settlings["steady"].states(overrides, log)
        for time in self.protocol.resets:
            found.restarts[time] = self._restart(time, everything, found.states, bool(values), log)
        if first := found.restarts.get(self._origin):
            found.states |= first.values
            found.restarts[self._origin] = replace(first, values={})
        return found

    def _restart(
        self, time: float, everything: Values, states: Values, is_rerun: bool, log: AttemptLog
    ) -> Restart:
        model, protocol, begun = self.given.model, self.protocol, {**everything, **states}
        moving = {n: begun[n] for n in model.states if n in model.reacting or n in model.rate_rules}
        steady = protocol.steady.get(time)
        if not steady:
            return Restart(moving)
        start = self._given_starts.at(begun).values
        changed = {
            change.target: float(start(change.value))
            for change in sorted(protocol.changes, key=lambda change: change.time)
            if change.time <= time and change.target not in moving
        }
        if not is_rerun:
            loaded = self._starting_from(states).with_values(changed)
            self._troughs[time] = Trough(loaded, steady[0], self._settings)
        found = self._troughs[time].restart(begun | changed if is_rerun else {}, log)
        return replace(found, values=moving | dict(found.values))

    def start_for(self, values: Values, log: AttemptLog) -> Start:
        """With these values in place of the model's own."""
        model, start = self.given.model, self._given_starts.at(values)
        for name in start.changed & model.variables.keys():
            if model.variables[name].kind == "stoichiometry":
                raise DoesNotHoldError(f"the stoichiometry {name} has changed")
        for name in start.changed & self.protocol.constants:
            raise DoesNotHoldError(f"the times of the doses rest on {name}")
        check_amounts(self.protocol, start.values)
        if finds_its_start(self.given, self._settings, self.protocol):
            beginning = self._beginning(values, log)
            restarts = restart_values(beginning.restarts, model)
            if not restarts.keys() <= self._restart_values.keys():
                raise DoesNotHoldError("a reset fills another species")
            known = {name: value for name, value in all_values(start).items() if isfinite(value)}
            values = known | beginning.states | dict.fromkeys(self._restart_values, 0.0) | restarts
        start = self._starts.at(values)
        if ordered_triggers(model, start.values, self._instants) != self._triggers:
            raise DoesNotHoldError("other events now fall on the same instant")
        return start
