"""What came before a steady state: the model's own course under doses that were given for ever.

That past is run for twice as long, again and again, until its length no longer matters. So it needs
no period that the doses and the model's rhythms have in common. Tracers run through it like totals.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from .._errors import NoSteadyStateError, SimulationError
from .._formulas.evaluate import Array
from .._formulas.expr import ZERO, Expr, sym
from .._labels import Label
from .._loading.document import Loaded
from .._loading.protocol import Administration, Change, DoseKey
from .._options.settings import Settings
from .._simulating.accuracy import Policy
from .._simulating.attempts import AttemptLog
from .._simulating.pilot_run import PilotRun, pilot_run
from .._simulating.plain_model import PlainModel
from .._simulating.settling import GONE
from .._simulating.solver import Solver
from .._simulating.traced import Traced
from .._systems.system import System
from .._tracers.network import Source
from .._tracers.substates import substate
from .._writing.experiment import history_ids, with_history
from .._writing.held_clock import HeldClock
from .form import Form, Tracing
from .interpretation import Interpretation, interpret
from .new_values import DoesNotHoldError, Starts, check_reading
from .starting import starting_from

Outcome = TypeVar("Outcome")
_REPEATING, _TRACED, _NOISE = 1e-6, 1e-5, 1e-7
_FIRST_CYCLES, _MANY_CYCLES, _MOST_CYCLES, _MOST_DOUBLINGS = 8, 1024, 70_000, 60
_LINEAR = 0.004  # a change that doubles with the length to within this has no end in sight
AT_START, ENTERED = Label("initial", ""), Label("event", "")  # the two parts of the rest


def kind_of(label: Label) -> Label:
    """The source that material of the past has afterwards, or the part of the rest that it is."""
    return (
        label if label.kind in ("dose", "via") else AT_START if label.kind == "initial" else ENTERED
    )


def _common_multiple(periods: Sequence[float]) -> float:
    """Where there is none, the result is one that the past will not repeat with."""
    ratios = (Fraction(period / periods[0]).limit_denominator(1000) for period in periods)
    return periods[0] * math.lcm(*(ratio.numerator for ratio in ratios))


class History:
    """It is compiled once, and then serves any values."""

    def __init__(
        self,
        given: Loaded,
        states: Mapping[str, float],
        time: float,
        span: float,
        settings: Settings,
        regimens: Sequence[Administration] = (),
        changes: Sequence[Change] = (),
    ) -> None:
        """It starts from `states`, and leads to the user's `time`. Without regimens, no timed
        event fires."""
        origin, own = given.document.simulation.origin, given.model
        self.now, self.span, self.regimens, self.origin = time - origin, span, regimens, origin
        self.clock = clock = HeldClock(own, self.now, keeps_events=bool(regimens))
        changes = [*(Change(name, ZERO, time) for name in clock.stopped), *changes]
        self._given, self._states, self._changes = given, dict(states), changes
        moving = own.reacting.keys() | own.rate_rules.keys()
        apart = clock.not_carried | ({change.target for change in changes} - moving)
        self.carried = [name for name in own.states if name not in own.inert | apart]
        self.names = [name for name in self.carried if name not in clock.stamps | clock.counters]
        self.policy = Policy(min(settings.tolerance, _REPEATING))
        self._settings = replace(settings, split={}, each_firing=(), label={}, source=(), mark=())
        self._interpretations: list[Interpretation] = []

    @cached_property
    def loaded(self) -> Loaded:
        parts = (self._given.model, self.regimens, self._changes, self.origin)
        started = starting_from(self._given, self._states)
        return started.edited(lambda root: with_history(self.clock.edit(root), *parts))

    @cached_property
    def plain(self) -> PlainModel:
        return PlainModel(self.loaded, is_rerun=True)

    @cached_property
    def starts(self) -> Starts:
        return Starts(self.plain.start)

    def form(self, past: "Past", marks: tuple[Label, ...]) -> Form:
        """The past is read by itself, and at its own values first."""
        pilot, known = past.pilot(past.doublings), self._interpretations
        if past.values and not known:
            self.form(Past(self, {}, past.log), marks)
        if not (found := next((each for each in known if not each.objection(pilot)), None)):
            if past.values:
                raise DoesNotHoldError(known[0].objection(pilot))
            known.append(found := interpret(self.loaded, self._settings, pilot))
        check_reading(structure := found.structure, pilot.start)
        settings = replace(self._settings, mark=marks)
        return found.forms.get(marks, lambda: Form(structure, self.loaded.names, settings, 0.0, {}))


def _substates(form: Form) -> Tracing[None]:
    network = form.network(form.systems)
    network.regroup(lambda source: Source(source.moiety, kind_of(source.label), ""))
    return Tracing(network, None)


class Past:
    """A history at one set of values."""

    def __init__(self, history: History, values: Mapping[str, float], log: AttemptLog) -> None:
        self.history, self.values, self.log = history, values, log
        self._pilots: dict[int, PilotRun] = {}
        self.doublings = 1  # that the totals need

    @cached_property
    def _cycles(self) -> tuple[list[float], list[float]]:
        """The periods of the model's rhythms, and the intervals of the doses."""
        history = self.history
        periods = history.clock.periods(history.starts.at(self.values).values)
        return periods, [dose.every for dose in history.regimens if dose.every]

    @cached_property
    def _length(self) -> float:
        """The shortest that is tried. The model's rhythms are then where they were."""
        periods, every = self._cycles
        unit = _common_multiple(periods) if periods else max(every, default=self.history.span)
        return unit * math.ceil(_FIRST_CYCLES * max([*periods, *every, 0]) / unit or 1)

    def times(self, doublings: int) -> Array:
        """The model's own events of that instant have fired, and its doses are still to come."""
        return np.array([0, (self.history.now + self._length * 2**doublings) * (1 + 1e-12)])

    def pilot(self, doublings: int) -> PilotRun:
        if doublings not in self._pilots:
            history, length, values = self.history, self._length * 2**doublings, dict(self.values)
            for number, dose in ((n, d) for n, d in enumerate(history.regimens) if d.every):
                phase = (history.now + history.origin - dose.time) / dose.every
                since = dose.every * (phase % 1 if abs(phase - round(phase)) > 1e-9 else 1)
                count = math.floor((length - since) / dose.every)
                first = history.now + length - since - (count - 1) * dose.every
                values |= zip(history_ids(number), (first, count), strict=True)
            start, times = history.starts.at(values), self.times(doublings)
            self._pilots[doublings] = pilot_run(
                history.plain, start, times, history.policy, self.log
            )
        return self._pilots[doublings]

    def _settled(
        self,
        run: Callable[[int], Outcome],
        change: Callable[[Outcome, Outcome], tuple[float, float, str]],
        doublings: int,
    ) -> tuple[Outcome, int]:
        """`change` gives the worst one: as a multiple of what is allowed, as it is, and whose."""
        before, last = run(doublings - 1), math.inf
        while True:
            excess, size, name = change(before, outcome := run(doublings))
            if excess <= 1:
                return outcome, doublings
            cycles = self._length * 2**doublings / min(chain(*self._cycles), default=math.inf)
            is_hopeless = cycles >= _MANY_CYCLES and abs(size / last - 2) < _LINEAR
            if is_hopeless or 2 * cycles > _MOST_CYCLES or doublings > _MOST_DOUBLINGS:
                raise NoSteadyStateError(
                    f"{name} still changes after a time of {self._length * 2**doublings:.6g}"
                )
            before, last, doublings = outcome, size, doublings + 1

    def _totals(self, doublings: int) -> tuple[Array, Array]:
        """At the end, and the peaks."""
        pilot, names = self.pilot(doublings), self.history.names
        table = pilot.trajectory.table(list(map(sym, names)), len(pilot.times))
        return table[:, -1], np.abs(table).max(axis=1)

    @cached_property
    def states(self) -> dict[str, float]:
        """Without the pools that only collect."""
        names, regimens = self.history.names, self.history.regimens

        def change(
            before: tuple[Array, Array], now: tuple[Array, Array]
        ) -> tuple[float, float, str]:
            gaps = np.abs(now[0] - before[0])
            excess = gaps / (_REPEATING * (np.abs(now[0]) + 1e-3 * now[1]) + 1e-300)
            return max(zip(excess, gaps, names, strict=True), default=(0.0, 0.0, ""))

        try:
            (ends, peaks), self.doublings = self._settled(self._totals, change, 1)
            if not (pilot := self.pilot(self.doublings)).is_confirmed and not pilot.uncertainty:
                raise SimulationError("the solver could not confirm the course before it")
        except (NoSteadyStateError, SimulationError) as error:
            cause = error.args[0].partition(". ")[0]
            if not regimens:
                raise NoSteadyStateError(
                    f"the model does not settle, so it has no steady state to begin from: {cause}. "
                    "Begin from its initial values instead."
                ) from None
            raise NoSteadyStateError(
                f"{regimens[0].where}: a steady state needs a course that repeats, and {cause}. "
                "Lower the dose, or write the doses out."
            ) from None
        self._refuse_pending()
        ends = ends * (np.abs(ends) > GONE * peaks)
        return dict(zip(names, ends.tolist(), strict=True)) | dict(self._on_the_runs_clock())

    def _last(self, formula: Expr, doublings: int) -> float:
        return float(np.ravel(self.pilot(doublings).trajectory(formula))[-1])

    def _on_the_runs_clock(self) -> Iterator[tuple[str, float]]:
        """The times and counts that events keep, less what the past's own length has added."""
        clock = self.history.clock
        for name in self.history.carried:
            before, last = (self._last(sym(name), self.doublings - i) for i in (1, 0))
            if name in clock.stamps:
                yield name, last - self._length * 2**self.doublings
            elif name in clock.counters and last != before:  # else it has run out, and runs anew
                yield name, 2 * before - last

    def _refuse_pending(self) -> None:
        """A firing that waits for its delay would be lost, unless the run has one like it."""
        history, pilot = self.history, self.pilot(self.doublings)
        triggers = {event.id: event.trigger for event in history.loaded.model.events}
        for event in (each for each in history.clock.lasting if each.delay):
            delay, end = self._last(event.delay or ZERO, self.doublings), pilot.times[-1]
            if delay > 0 and not (event.id in history.clock.recurring and history.now >= delay):
                times = np.append(0, np.linspace(max(end - 1.001 * delay, end / 2), end, 400))
                late = pilot_run(history.plain, pilot.start, times, history.policy, self.log)
                truth = np.broadcast_to(late.trajectory(triggers[event.id]), late.times.shape)
                if (np.diff(truth[late.times >= times[1]]) > 0).any():
                    raise NoSteadyStateError(
                        f"the event {event.id} is waiting for its delay at the time of the steady "
                        "state, and a run cannot start with that. Write the doses out."
                    )

    def triggered(self) -> list[str]:
        """The events that last, and whose triggers are true at the end."""
        triggers = {event.id: event.trigger for event in self.history.loaded.model.events}
        lasting = (event.id for event in self.history.clock.lasting)
        return [name for name in lasting if self._last(triggers[name], self.doublings)]

    def form(self, marks: tuple[Label, ...] = ()) -> Form:
        return self.history.form(self, marks)

    def solver(self, form: Form, tracing: Tracing[Any], engine: str = "auto") -> Solver:
        if engine not in tracing.solvers:
            structure, work = tracing.structure or form.structure, self.pilot(self.doublings).work
            parts = (self.history.plain, structure, tracing.network)
            tracing.solvers[engine] = Solver(*parts, engine, work, 2)
        return tracing.solvers[engine]

    def traced(self, form: Form, tracing: Tracing[Any]) -> tuple[Traced, int]:
        """A run whose end no longer depends on its length, and its number of doublings."""
        solver, kinds = self.solver(form, tracing), tracing.network.pools

        def run(doublings: int) -> Traced:
            pilot = self.pilot(doublings)
            return solver.trace(pilot, self.times(doublings), self.log, "trace the past")

        def change(before: Traced, now: Traced) -> tuple[float, float, str]:
            sizes, found = self.pilot(self.doublings).sizes, [(0.0, 0.0, "")]
            for source, rows in now.rows.items():
                ends, peaks = now.contents[source][:, -1], now.contents[source].max(axis=1)
                gaps = np.abs(ends - before.contents[source][:, -1])
                own = max(peaks[row] for pool, row in rows.items() if not kinds[pool].time_power)
                for pool, row in rows.items():
                    power = kinds[pool].time_power
                    if pool.species not in form.model.inert and not (
                        power and source.label == AT_START
                    ):
                        noise = _NOISE * min(sizes.get(pool.species, own), own)
                        allowed = _TRACED * abs(ends[row]) + noise * (now.time[-1] / 100) ** power
                        found.append((gaps[row] / (allowed + 1e-300), gaps[row], pool.species))
            excess, size, species = max(found)
            return excess, size, f"the make-up of {species}"

        return self._settled(run, change, self.doublings)

    def shares(self, marks: tuple[Label, ...] = ()) -> dict[System, dict[str, dict[Label, float]]]:
        """By moiety and species: the part from each regimen and each mark."""
        form = self.form(marks)
        try:
            traced = self.traced(form, form.built(_substates))[0]
        except NoSteadyStateError as error:
            where = self.history.regimens[0].where
            raise NoSteadyStateError(
                f"{where}: the totals are steady, but {error.args[0]}. Write the doses out."
            ) from None
        found: dict[System, dict[str, dict[Label, float]]] = {}
        for system in form.systems:
            sources = traced.by_label(system.name)
            for species in (name for name in system.species if name not in form.model.inert):
                pool = substate(system, species)
                parts = {n: max(traced.own(pool, own)[-1], 0.0) for n, own in sources.items()}
                parts = {n: part for n, part in parts.items() if part > 1e-9 * sum(parts.values())}
                found.setdefault(system, {})[species] = {
                    label: float(part / sum(parts.values()))
                    for label, part in parts.items()
                    if label not in (AT_START, ENTERED)
                }
        return found

    def dose_shares(self) -> dict[tuple[DoseKey, str], float]:
        """By regimen and species, in the first moiety that holds the regimen's target."""
        keys = {DoseKey(dose.target, 0, dose.name): None for dose in self.history.regimens}
        found: dict[tuple[DoseKey, str], float] = {}
        for system, by_species in self.shares().items():
            own = {key.label: key for key in list(keys)[::-1] if key.target in system.weights}
            for species, parts in by_species.items():
                for label, key in own.items():
                    found.setdefault((key, species), parts.get(label, 0.0))
        return found


def counterpart(system: System, others: Sequence[System]) -> System | None:
    """The same moiety in another reading of the model."""

    def overlap(other: System) -> float:
        ours, theirs = system.weights.keys(), other.weights.keys()
        return len(ours & theirs) / len(ours | theirs)

    return max(filter(overlap, others), key=overlap, default=None)
