"""A compiled roadrunner model that can be run again and again."""

import math
import weakref
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .. import _limits, _progress
from .._errors import LimitError, SimulationError
from .._formulas.evaluate import Array, Evaluator
from .._formulas.expr import TIME_ID
from .._loading import xml
from .._loading.model import Model
from .._roadrunner import AS_LOADED, own_settings
from .._writing.delays import without_delays
from .._writing.schedules import Scheduled, with_schedules
from .accuracy import most_work
from .compiling import Settable, cause_of, compiled
from .course import Firing
from .pulses import ANY_STEP, LongestStep
from .setter import Setter
from .solver_steps import SolverSteps

_SLICE = 5e6  # steps times the size of the formulas, between two chances to see Ctrl-C
_STALLED, _MOST_STALLED = 1 + 1e-7, 50_000  # a slice that ends this near its start; such steps
_MOST_PENDING = 64  # firings of one delayed event
_MOST_NOTED = 2000  # events of one run
_SEED = 1  # roadrunner orders simultaneous events of equal priority at random
# Of the end. Not the start: an intensity does not tell what leaves a pool that is exactly empty.
_SAMPLED = (0.009, 0.33, 0.66, 1)


class RateSample(NamedTuple):
    row: Array  # with the solver's own time, which decides a switch
    rates: dict[str, float]  # roadrunner's own rates of change of the amounts


class Engine:
    """`scratch` holds the added variables, which start at 0. Those in `own` are reported."""

    def __init__(
        self,
        root: xml.Element,
        model: Model,
        own: Sequence[str] = (),
        scratch: Sequence[str] = (),
        settable: Settable = Settable.NOTHING,
    ) -> None:
        self.model, self._root, self._own, self._scratch = model, root, own, scratch
        self._settable = settable
        self._is_rough = False  # whether a course has stopped, as it may at a least step
        self._counted: Collection[str] = ()
        self.firings = Counter[str]()  # of the counted events, in the last run
        self.after_events: list[Array] = []  # rows of the last run, if it had no tracers
        self.rate_samples: list[RateSample] = []  # likewise
        self._load(slots=1)
        merged = {name for _, *later in self._turns.values() for name in later}
        self._size = model.size + 10 * len(own) + (len(model.states) + len(own)) ** 2 // 50
        self._size -= sum(event.trigger.size for event in model.events if event.id in merged)
        self._slice = max(int(_SLICE / (60 + self._size)), 20)
        self.limit_work()
        self.start = model.start()
        self._check_start()
        self.begin_at(self.start)

    @own_settings()
    def _load(self, slots: int) -> None:
        """With room for that many pending firings of each delayed event."""
        model, own = self.model, self._own
        # With tracers, each dose has assignments of its own.
        scheduled = Scheduled(self._root) if own else with_schedules(self._root, model)
        self._turns, undelayed = scheduled.turns, without_delays(scheduled.root, slots)
        self._slots, self._overflows, self._originals = (
            slots,
            undelayed.overflows,
            undelayed.originals,
        )
        scratch = [*self._scratch, *scheduled.variables, *undelayed.variables]
        # It owns `_compiled`, so it must stay alive.
        self._runner = compiled(undelayed.root, model, self._settable)
        self._listened: set[str] = set()
        self._compiled = self._runner.model
        self._solver = self._runner.integrator
        self._solver.setValue("stiff", True)
        shown = [f"[{n}]" if model.variables[n].is_concentration else n for n in model.states]
        self._runner.timeCourseSelections = ["time", *shown, *own]
        count = self._compiled.getNumRateRules() + len(
            [n for n in self._compiled.getFloatingSpeciesIds() if model.is_moved_by_reactions(n)]
        )
        self.integrated = [self._compiled.getStateVectorId(i) for i in range(count)]
        is_fixed = self._settable is Settable.NOTHING
        self._setter = None if is_fixed else Setter(self._runner, model, self.integrated, scratch)

    def _check_start(self) -> None:
        if any(event.fires_at_start for event in self.model.events):
            return  # roadrunner has applied them already
        names = self.model.states
        for name, ours in zip(names, self.start.each(map(self.model.amount, names)), strict=True):
            theirs = self._compiled.getValue(name)
            if not math.isfinite(ours):
                raise SimulationError(f"the initial value of {name} is {ours}. Give it a number.")
            if abs(ours - theirs) > 1e-9 * max(abs(ours), abs(theirs)):
                raise SimulationError(
                    f"the initial value of {name} is {ours:g} by its formula and {theirs:g} in "
                    "roadrunner. State it as a number."
                )

    def limit_work(self, work: int | None = None, least: int = 0) -> None:
        """The budget of each later run, in rate evaluations."""
        self._most = max(most_work(self._size), least)
        self.budget = min(work or self._most, self._most)

    def count_firings(self, events: Collection[str]) -> None:
        self._counted = events

    def begin_at(self, start: Evaluator, changed: Collection[str] = ()) -> None:
        """Later runs start from `start`, where the constants in `changed` may have new values."""
        self.start, self._changed = start, changed
        self.initial = np.abs(start.each(map(self.model.amount, self.model.states)), dtype=float)
        if self._setter:
            self._setter.begin_at(start, changed)

    def _listen(self, events: Collection[str] | None, record: Callable[[str, bool], int]) -> None:
        """`record` gets the event and whether it has been executed, and may halt the run."""
        self._record, self._taken = record, Counter[str]()
        for name in self._compiled.getEventIds() if events is None or events else ():
            own = self._originals.get(name, name)
            if name not in self._listened and (events is None or own in events):
                self._listened.add(name)
                engine, listener = weakref.proxy(self), self._compiled.getEvent(name)
                listener.setOnTrigger(lambda *_, n=own, e=engine: e._heard(n, False))
                listener.setOnAssignment(lambda *_, n=own, e=engine: e._heard(n, True))

    def _heard(self, event: str, is_executed: bool) -> int:
        own = self._turns[event][self._taken[event]] if event in self._turns else event
        self._taken[event] += is_executed
        return self._record(own, is_executed)

    def _count(self, event: str, is_executed: bool) -> int:
        self.firings[event] += is_executed and event in self._counted
        if is_executed and not self._own and len(self.after_events) < _MOST_NOTED:
            self.after_events.append(np.array(self._runner.getSelectedValues()))
        return int(self.firings[event] > _limits.DOSES)

    def _start(
        self,
        end: float,
        relative: float,
        absolute: Array,
        settings: Mapping[str, float],
        longest_step: LongestStep,
    ) -> None:
        solver = self._solver
        self._compiled.setRandomSeed(_SEED)
        if self._setter:
            self._setter.restore(settings)
        else:
            self._runner.reset(AS_LOADED)
        solver.setValue("variable_step_size", False)
        solver.setValue("maximum_num_steps", min(self._slice, self.budget))
        solver.setValue("relative_tolerance", relative)
        if len(absolute):
            solver.setValue("absolute_tolerance", absolute.tolist())
        solver.setValue("minimum_time_step", 0.0)
        solver.setValue("maximum_time_step", longest_step.early)
        # At such tolerances, the solver's own first step is too long to recover from.
        solver.setValue("initial_time_step", 1e-50 * end if relative < 5e-12 else 0.0)
        solver.resetStatistics()

    def _stopped(self, cause: str) -> SimulationError:
        return SimulationError(
            f"the solver stopped near time {self._compiled.getTime():.4g} ({cause})"
        )

    def _check_budget(self, end: float) -> None:
        _progress.state.fraction = self._compiled.getTime() / end
        if self.work > self.budget:
            is_most = self.budget == self._most
            advice = "; SBML_DECOMP_WORK=10 gives ten times as many" * is_most
            raise self._stopped(f"it has used its {self.budget} rate evaluations{advice}")
        for event in (event for event, count in self.firings.items() if count > _limits.DOSES):
            raise LimitError(
                f"event {event} fires over {_limits.DOSES} times, which is the limit for a source "
                "from each. Use an earlier --end, or --split for cohorts of firings."
            )

    def _go_on(self, now: float, time: float, end: float) -> float:
        """Slice by slice, since Python sees no signal during a call."""
        stalls, reached = 0, now
        while True:
            try:
                return float(self._solver.integrate(now, time - now))
            except RuntimeError as error:
                self._check_budget(end)
                if "TOO_MUCH_WORK" not in str(error):
                    raise
            before, reached = reached, self._compiled.getTime()
            stalls = stalls + self._slice if reached < before * _STALLED else 0
            if stalls > _MOST_STALLED:
                raise self._stopped("its steps no longer get on, as at a switch that flickers")

    def _table(self, times: list[float], longest_step: LongestStep) -> Array:
        solver, values = self._solver, self._runner.getSelectedValues
        solver.restart(0.0)
        table = np.empty((len(times), len(first := values())))
        table[0], now, release = first, 0.0, longest_step.until if longest_step.early else np.inf
        sampled = () if self._own else {bisect_left(times, at * times[-1]) for at in _SAMPLED}
        for number, time in enumerate(times[1:], start=1):
            if now >= release:
                solver.setValue("maximum_time_step", longest_step.late)
                release = np.inf
            now = self._go_on(now, time, times[-1])
            table[number] = values()
            if number in sampled:
                rates = zip(self.integrated, self._runner.getRatesOfChange().tolist(), strict=False)
                self.rate_samples.append(RateSample(table[number].copy(), dict(rates)))
            if not number % 50 or self._counted:
                self._check_budget(times[-1])
        table[:, 0] = times
        return table

    def run(
        self,
        times: Array,
        relative: float,
        absolute: Array,
        settings: Mapping[str, float] | None = None,
        longest_step: LongestStep = ANY_STEP,
        is_nudged: bool = False,
    ) -> Array:
        """Columns: time, the model's states, then `own`. `absolute` follows `integrated`."""
        try:
            with own_settings():
                self.firings, self.after_events, self.rate_samples = Counter(), [], []
                self._listen(self._counted if self._own else None, self._count)
                self._start(times[-1], relative, absolute, settings or {}, longest_step)
                table = self._table(times.tolist(), longest_step)
        except RuntimeError as error:
            if "TOO_CLOSE" in str(error) and not is_nudged:  # an event within rounding of an output
                table = self.run(
                    times * (1 + 1e-12), relative, absolute, settings, longest_step, True
                )
                table[:, 0] = times
                return table
            raise self._stopped(cause_of(error)) from None
        crowded = [e for e, flag in self._overflows.items() if self._compiled.getValue(flag)]
        if not crowded:
            return table
        if self._slots >= _MOST_PENDING:
            raise LimitError(
                f"event {crowded[-1]} has more than {_MOST_PENDING} firings pending at once. "
                "Shorten its delay, or put the delay into its trigger."
            )
        self._load(4 * self._slots)
        self.begin_at(self.start, self._changed)
        return self.run(times, relative, absolute, settings, longest_step, is_nudged)

    def in_order(self, absolute: Array) -> Array:
        """From a tolerance for each of the model's states, one for each of `integrated`."""
        place = {name: i for i, name in enumerate(self.model.states)}
        return np.append(absolute, 1.0)[[place.get(name, -1) for name in self.integrated]]

    def course(
        self, end: float, relative: float, absolute: Array, longest_step: LongestStep
    ) -> Iterator[tuple[Array, list[Firing]]]:
        """Stretch by stretch: a row for each of the solver's steps, and the events among them."""
        firings: list[Firing] = []
        rows: dict[str, Array] = {}  # at each event's trigger, and as "" the latest

        def record(event: str, is_executed: bool) -> int:
            row = np.array(self._runner.getSelectedValues())
            if is_executed:
                firings.append(Firing(event, row[0], rows[event], rows[""], row))
            rows.update({"": row, event: row})
            return 0

        length = int(np.clip(1e6 / (1 + len(absolute)), 300, 8000))
        is_smooth = not (self._compiled.getNumEvents() or self.model.has_switches or self._is_rough)
        try:
            with own_settings():
                self._listen(None, record)
                self._start(end, relative, self.in_order(absolute), {}, longest_step)
                self._solver.setValue("variable_step_size", True)
            steps = 0
            for stretch in SolverSteps(
                self._runner, end, firings, is_smooth, longest_step
            ).stretches(length):
                if (steps := steps + len(stretch)) > self.budget:
                    raise self._stopped(f"it has used its {self.budget} steps")
                yield stretch, firings.copy()
                firings.clear()
        except RuntimeError as error:
            self._is_rough = True
            raise self._stopped(cause_of(error)) from None

    @property
    def work(self) -> int:
        """Rate evaluations in the last run: a cost that is the same on any machine."""
        return int(self._solver.getStatistics().get("num_rhs_evals", 0))

    def trajectory(self, table: Array) -> Evaluator:
        names = (TIME_ID, *self.model.states)
        values = dict(zip(names, np.array(table[:, : len(names)].T), strict=True))
        return Evaluator(values, self.model.rules, self.start)


def amounts(model: Model, trajectory: Evaluator, names: Sequence[str]) -> Array:
    """One row for each name."""
    return trajectory.table(list(map(model.amount, names)), len(trajectory.values[TIME_ID]))
