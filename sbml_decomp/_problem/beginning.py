"""Where a run begins, and what its resets put back: by settling, or from a history of doses."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .._findings import Finding
from .._loading.document import Loaded
from .._loading.protocol import Protocol
from .._loading.restarts import restarts_in
from .._options.settings import Settings
from .._simulating.accuracy import Policy
from .._simulating.attempts import AttemptLog
from .._simulating.start import Start
from .._writing.experiment import Reset
from .history import History, Past
from .new_values import Starts, all_values
from .starting import SteadyStart

Values = Mapping[str, float]
SETTLED = 0  # in place of a restart's number: the steady state of `begin`
_AFTER_DOSES = (
    "Marks, isotopes and ages keep their history through the steady state. Passes, routes and "
    "sums count from it."
)
_AFTER_SETTLING = (
    "The run begins at a steady state. Ages include the time before it. Sources, marks and "
    "isotope tracers begin with the run."
)


@dataclass
class Beginning:
    states: dict[str, float] = field(default_factory=dict)  # that differ from the model's own
    resets: list[Reset] = field(default_factory=list)
    triggered: dict[str, bool] = field(default_factory=dict)  # by event, just before the start
    pasts: dict[int, Past] = field(default_factory=dict)  # by the restart's number


def finds_its_start(given: Loaded, settings: Settings, protocol: Protocol) -> bool:
    return bool(settings.begin == "steady" or given.document.preequilibration or protocol.resets)


class Beginnings:
    """The first call has the model's own values, and makes the models that find the states."""

    def __init__(
        self, given: Loaded, settings: Settings, protocol: Protocol, span: float, is_rerun: bool
    ) -> None:
        self._given, self._settings, self._protocol = given, settings, protocol
        self._solving = (span, Policy(settings.tolerance), is_rerun)
        self._origin = given.document.simulation.origin
        self._starts = Starts(Start(given.model, given.model.start()))
        self._settlings: dict[str, SteadyStart] = {}
        self._histories: dict[object, History] = {}
        self.findings: list[Finding] = []

    def _history(self, key: object, time: float, states: Values, is_dosed: bool) -> History:
        if key not in self._histories:
            protocol = self._protocol
            changes = [change for change in protocol.changes if change.time <= time]
            parts = (protocol.steady[time], changes) if is_dosed else ()
            history = History(self._given, states, time, self._solving[0], self._settings, *parts)
            self._histories[key] = history
            note = Finding("history", "info", "", _AFTER_DOSES if is_dosed else _AFTER_SETTLING)
            self.findings += [note, *history.clock.findings]
        return self._histories[key]

    def _triggered(self, start: Start, values: Values) -> dict[str, bool]:
        """An event that has fired before the start does not fire again while its trigger holds."""
        model = start.model
        settled = model.start(all_values(start) | dict(values))
        events = (event for event in model.events if not model.follows_time(event.trigger))
        return {event.id: bool(settled(event.trigger)) for event in events}

    def _preequilibrate(
        self, found: Beginning, start: Start, values: Values, log: AttemptLog
    ) -> None:
        if not (before := self._given.document.preequilibration):
            return
        if not values:
            loaded = self._given.with_values(before.values)
            self._settlings["before"] = SteadyStart(loaded, *self._solving)
        others = {name: value for name, value in values.items() if name not in before.values}
        settled = self._settlings["before"].states(others, log)
        found.triggered = self._triggered(start, before.values | settled)
        found.states = settled | before.renewed

    def _settle(self, found: Beginning, start: Start, is_rerun: bool, log: AttemptLog) -> None:
        def overrides() -> dict[str, float]:
            return all_values(start) | found.states if is_rerun else {}

        history = self._history("settling", self._origin, found.states, False)
        if history.clock.has_rhythm:
            found.states |= Past(history, overrides(), log).states
        else:
            if not is_rerun:
                self._settlings["steady"] = SteadyStart(history.loaded, *self._solving)
            settled = self._settlings["steady"].states(overrides(), log)
            found.states |= {n: v for n, v in settled.items() if n not in history.clock.not_carried}
        found.triggered = self._triggered(start, found.states)
        since = self._history("settled", self._origin, found.states, False)
        found.pasts[SETTLED] = Past(since, overrides(), log)

    def _covariates(self, time: float) -> dict[str, float]:
        protocol = self._protocol
        own = (c for c in protocol.changes if c.target in protocol.values and c.time <= time)
        return {change.target: change.value.value for change in own if change.value.op == "num"}

    def _reset(
        self, found: Beginning, time: float, start: Start, values: Values, log: AttemptLog
    ) -> Reset:
        model, begun = start.model, all_values(start) | found.states
        moving = {n: begun[n] for n in model.states if n in model.reacting or n in model.rate_rules}
        taken = [restart.number for restart in restarts_in(model).values()]
        number = max(taken, default=0) + len(found.resets) + 1
        if time not in self._protocol.steady:
            timed = {
                n for e in model.events if model.follows_time(e.trigger) for n in e.assignments
            }
            fresh = [*moving, *(n for n in model.states if n in model.assigned_by_events - timed)]
            anew = all_values(self._starts.at({**values, **self._covariates(time)})) | found.states
            return Reset(time, number, {name: anew[name] for name in fresh})
        history = self._history(time, time, found.states, True)
        found.pasts[number] = past = Past(history, begun if values else {}, log)
        settled = {n: v for n, v in moving.items() if n not in history.clock.clocks} | past.states
        # What the model's own events or a change do at that instant is in the past already.
        changes = (change.time == time for change in self._protocol.changes)
        is_at_start = time == self._origin and not (history.clock.recurring or any(changes))
        return Reset(time, number, settled, past.dose_shares(), is_at_start, past.triggered())

    def at(self, start: Start, values: Values, log: AttemptLog) -> Beginning:
        """`start` is that of the given model, with these values."""
        found, is_rerun = Beginning(), bool(values)
        self._preequilibrate(found, start, values, log)
        if self._settings.begin == "steady":
            self._settle(found, start, is_rerun, log)
        for time in sorted(self._protocol.resets):
            if time > self._origin or time in self._protocol.steady:
                found.resets.append(self._reset(found, time, start, values, log))
        for reset in (each for each in found.resets if each.is_at_start):
            found.states |= reset.values
            found.triggered = self._triggered(start, found.states)
        return found
