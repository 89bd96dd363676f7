"""A model that roadrunner has compiled, to be run again and again."""

import math
import weakref
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .. import _limits, _progress
from .._errors import LimitError, SimulationError
from .._formulas.evaluate import Array
from .._loading import xml
from .._loading.model import Model
from .._roadrunner import AS_LOADED, own_settings
from .._writing.delays import without_delays
from .._writing.schedules import Scheduled, with_schedules
from .._writing.switches import state_switches
from .accuracy import Variant, most_work
from .attempts import SolverStoppedError
from .compiling import Settable, cause_of, compiled
from .course import Firing
from .pulses import ANY_STEP, LongestStep
from .setter import Setter
from .solver_steps import SolverSteps
from .start import Start

_SLICE = 5e6  # steps times the size of the formulas, between two chances to see Ctrl-C
_STALLED, _MOST_STALLED = 1 + 1e-7, 50_000  # a slice that ends this near its start; such steps
_MOST_PENDING = 64  # firings of one delayed event
_MOST_NOTED = 2000  # events of one run
_FLICKERING = 200  # firings of one event, between two looks at whether the run gets on
_PER_DOSE = 3000  # rate evaluations
_SEED = 1  # roadrunner orders simultaneous events of equal priority at random
# Of the end. Not the start: an intensity does not tell what leaves a pool that is exactly empty.
_SAMPLED = (0.009, 0.33, 0.66, 1)


@dataclass(frozen=True)
class SolverCall:
    start: Start
    relative: float
    absolute: Array  # for each of `CompiledModel.integrated`
    longest_step: LongestStep = ANY_STEP
    budget: int | None = None  # in rate evaluations; by default as many as any run may have
    added_values: Mapping[str, float] = field(default_factory=dict)  # those that do not start at 0
    counted: Collection[str] = ()  # events that each make a source, and so have a limit


class RateSample(NamedTuple):
    row: Array  # with the solver's own time, which decides a switch
    rates: dict[str, float]  # roadrunner's own rates of change of the amounts


@dataclass
class Solution:
    """Only a run without tracers notes the events and samples the rates."""

    table: Array = field(default_factory=lambda: np.empty(0))  # time, states, and `reported`
    work: int = 0  # rate evaluations: a cost that is the same on any machine
    firings: Counter[str] = field(default_factory=Counter)
    fired_at_start: frozenset[str] = frozenset()
    after_events: list[Array] = field(default_factory=list)  # rows
    rate_samples: list[RateSample] = field(default_factory=list)


class CompiledModel:
    def __init__(
        self,
        root: xml.Element,
        model: Model,
        variant: Variant,
        settable: Settable,
        added: Sequence[str] = (),
        reported: Sequence[str] = (),
    ) -> None:
        """`added` has the variables that the model itself lacks. They start at 0."""
        self.model, self._variant, self._has_tracers = model, variant, bool(reported)
        # With tracers, each dose has assignments of its own.
        scheduled = Scheduled(root) if reported else with_schedules(root, model)
        self._turns, undelayed = scheduled.turns, without_delays(scheduled.root, variant.slots)
        self._overflows, self._originals = undelayed.overflows, undelayed.originals
        self._root, self._settable, self._reported = undelayed.root, settable, reported
        self._added = [*added, *scheduled.variables, *undelayed.variables]
        self._doses = [name for name in model.states if name.startswith("sd_started")]
        self._load()
        self._check_start()
        place = {name: i for i, name in enumerate((*model.states, *reported))}
        self._order = np.array([place.get(name, -1) for name in self.integrated], dtype=int)
        merged = {name for _, *later in self._turns.values() for name in later}
        self._size = model.size + 10 * len(reported) + len(place) ** 2 // 50
        self._size -= sum(event.trigger.size for event in model.events if event.id in merged)
        self._slice = max(int(_SLICE / (60 + self._size)), 20)

    @own_settings()
    def _load(self) -> None:
        model = self.model
        # It owns `_compiled`, so it must stay alive.
        self._runner = compiled(self._root, model, self._settable)
        self._compiled, self._solver = self._runner.model, self._runner.integrator
        self._solver.setValue("stiff", True)
        shown = [f"[{n}]" if model.variables[n].is_concentration else n for n in model.states]
        self._runner.timeCourseSelections = ["time", *shown, *self._reported]
        moved = filter(model.is_moved_by_reactions, self._compiled.getFloatingSpeciesIds())
        count = self._compiled.getNumRateRules() + len(list(moved))
        self.integrated = [self._compiled.getStateVectorId(i) for i in range(count)]
        self._setter = None
        if self._settable is not Settable.NOTHING:
            self._setter = Setter(self._runner, model, self.integrated, self._added)
        self._halted: Exception | None = None  # why a listener has ended the last run
        self._add_listeners()

    def _check_start(self) -> None:
        if any(event.fires_at_start for event in self.model.events):
            return  # roadrunner has applied them already
        names, start = self.model.states, self.model.start()
        for name, ours in zip(names, start.each(map(self.model.amount, names)), strict=True):
            theirs = self._compiled.getValue(name)
            if not math.isfinite(ours):
                raise SimulationError(f"the initial value of {name} is {ours}. Give it a number.")
            if abs(ours - theirs) > 1e-9 * max(abs(ours), abs(theirs)):
                raise SimulationError(
                    f"the initial value of {name} is {ours:g} by its formula and {theirs:g} in "
                    "roadrunner. State it as a number."
                )

    @property
    def most_work(self) -> int:
        return most_work(self._size)

    def budget(self, wanted: int, least: int = 0) -> int:
        """The wanted work, as far as any run may have that much, or needs `least`."""
        return min(wanted, max(self.most_work, least))

    def in_order(self, absolute: Array) -> Array:
        """From a tolerance for each state and reported variable, one for each of `integrated`."""
        return np.append(absolute, 1e-12)[self._order]

    def _add_listeners(self) -> None:
        """Events are heard in plain runs, and wherever they could fire without end."""
        model, owner = self.model, weakref.proxy(self)
        moving = model.reacting.keys() | model.rate_rules.keys()
        on_states = any(not moving.isdisjoint(model.drivers_of(e.trigger)) for e in model.events)
        if on_states or self._variant.holds_state_switches or not self._has_tracers:
            for name in self._compiled.getEventIds():
                event, listener = self._originals.get(name, name), self._compiled.getEvent(name)
                listener.setOnTrigger(lambda *_, event=event: owner._heard(event, False))
                listener.setOnAssignment(lambda *_, event=event: owner._heard(event, True))

    def _listen(self, record: Callable[[str, bool], int]) -> None:
        """`record` gets the event and whether it has been executed, and may halt the run."""
        if self._halted:  # that has left an event pending, which would survive a reset
            self._load()
        self._record, self._taken, self._last_look = record, Counter[str](), 0.0

    def _heard(self, event: str, is_executed: bool) -> int:
        original = self._turns[event][self._taken[event]] if event in self._turns else event
        self._taken[event] += is_executed
        if is_executed and not self._taken[event] % _FLICKERING:
            # The solver's count of steps starts anew at each event, so it would never return.
            before, self._last_look = self._last_look, self._compiled.getTime()
            if before < self._last_look < before * _STALLED or self._work > 2 * self._budget:
                self._halted = self._stopped(f"the event {original} fires again and again")
                return 1
        return self._record(original, is_executed)

    def _begin(self, call: SolverCall, end: float) -> None:
        solver, self._granted = self._solver, call.budget or self.most_work
        self._compiled.setRandomSeed(_SEED)
        if self._setter:
            self._setter.restore(call.start, call.added_values)
        else:
            self._runner.reset(AS_LOADED)
        solver.setValue("variable_step_size", False)
        solver.setValue("maximum_num_steps", min(self._slice, self._granted))
        solver.setValue("relative_tolerance", call.relative)
        if len(call.absolute):
            solver.setValue("absolute_tolerance", call.absolute.tolist())
        solver.setValue("minimum_time_step", 0.0)
        solver.setValue("maximum_time_step", call.longest_step.early)
        # At such tolerances, the solver's own first step is too long to recover from.
        solver.setValue("initial_time_step", 1e-50 * end if call.relative < 5e-12 else 0.0)
        solver.resetStatistics()

    @property
    def _budget(self) -> int:
        """Each dose of a regimen restarts the solver, and so earns it more work."""
        return self._granted + _PER_DOSE * round(sum(map(self._compiled.getValue, self._doses)))

    @property
    def _work(self) -> int:
        return int(self._solver.getStatistics().get("num_rhs_evals", 0))

    def _stopped(self, cause: str) -> SolverStoppedError:
        remedy = None
        if not self._variant.holds_state_switches and state_switches(self.model):
            remedy = replace(self._variant, holds_state_switches=True)
        message = f"the solver stopped near time {self._compiled.getTime():.4g} ({cause})"
        return SolverStoppedError(message, self._work, self._work > self._budget, remedy)

    def _check_budget(self, end: float) -> None:
        _progress.state.fraction = self._compiled.getTime() / end
        if self._work > self._budget:
            is_most = self._budget >= self.most_work
            advice = "; SBML_DECOMP_WORK=10 gives ten times as many" if is_most else ""
            raise self._stopped(f"it has used its {self._budget} rate evaluations{advice}")

    def _go_on(self, now: float, time: float, end: float) -> float:
        """Slice by slice, since Python sees no signal during a call."""
        stalls, reached = 0, now
        while True:
            try:
                return float(self._solver.integrate(now, time - now))
            except RuntimeError as error:
                if self._halted:
                    raise self._halted from None
                self._check_budget(end)
                if "TOO_CLOSE" in str(error) and time < self._compiled.getTime() * (1 + 1e-13):
                    time *= 1 + 1e-12  # an event within rounding of the output leaves no step
                elif "TOO_MUCH_WORK" not in str(error):
                    raise self._stopped(cause_of(error)) from None
            before, reached = reached, self._compiled.getTime()
            stalls = stalls + self._slice if reached < before * _STALLED else 0
            if stalls > _MOST_STALLED:
                raise self._stopped("its steps no longer get on, as at a switch that flickers")

    def _fill(self, solution: Solution, times: list[float], call: SolverCall) -> None:
        solver, values, steps = self._solver, self._runner.getSelectedValues, call.longest_step
        solver.restart(0.0)
        solution.fired_at_start = frozenset(+solution.firings)
        rows, now, end = [values()], 0.0, times[-1]
        release = steps.until if steps.early else math.inf
        sampled = () if self._has_tracers else {bisect_left(times, at * end) for at in _SAMPLED}
        for number, time in enumerate(times[1:], start=1):
            if now >= release:
                solver.setValue("maximum_time_step", steps.late)
                release = math.inf
            now = self._go_on(now, time, end)
            rows.append(values())
            if number in sampled:
                rates = zip(self.integrated, self._runner.getRatesOfChange().tolist(), strict=False)
                solution.rate_samples.append(RateSample(np.array(rows[-1]), dict(rates)))
            if not number % 50:
                self._check_budget(end)
        solution.table, solution.work = np.array(rows), self._work
        solution.table[:, 0] = times

    def run(self, call: SolverCall, times: Array) -> Solution:
        solution = Solution()

        def note(event: str, is_executed: bool) -> int:
            solution.firings[event] += is_executed
            if is_executed and not self._has_tracers and len(solution.after_events) < _MOST_NOTED:
                solution.after_events.append(np.array(self._runner.getSelectedValues()))
            if event in call.counted and solution.firings[event] > _limits.DOSES:
                self._halted = LimitError(
                    f"event {event} fires over {_limits.DOSES} times, which is the limit for a "
                    "source from each. Use an earlier --end, or --split for cohorts of firings."
                )
            return int(self._halted is not None)

        try:
            with own_settings():
                self._listen(note)
                self._begin(call, times[-1])
                self._fill(solution, times.tolist(), call)
        except RuntimeError as error:
            raise self._stopped(cause_of(error)) from None
        finally:
            self._record = _ignore  # else the model would hold on to itself, and to the solution
        self._check_slots()
        return solution

    def _check_slots(self) -> None:
        crowded = [e for e, flag in self._overflows.items() if self._compiled.getValue(flag)]
        if not crowded:
            return
        slots = self._variant.slots
        message = f"event {crowded[-1]} has more than {slots} firings pending at once"
        if slots >= _MOST_PENDING:
            raise LimitError(f"{message}. Shorten its delay, or put the delay into its trigger.")
        raise SolverStoppedError(message, remedy=replace(self._variant, slots=4 * slots))

    def course(
        self, call: SolverCall, end: float, step_by_step: bool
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

        length = int(np.clip(1e6 / (1 + len(call.absolute)), 300, 8000))
        is_smooth = not (self._compiled.getNumEvents() or self.model.has_switches or step_by_step)
        try:
            with own_settings():
                self._listen(record)
                self._begin(call, end)
                self._solver.setValue("variable_step_size", True)
            count, steps = 0, SolverSteps(self._runner, end, firings, is_smooth, call.longest_step)
            for stretch in steps.stretches(length):
                if (count := count + len(stretch)) > self._budget:
                    raise self._stopped(f"it has used its {self._budget} steps")
                yield stretch, firings.copy()
                firings.clear()
        except RuntimeError as error:
            raise self._halted or self._stopped(cause_of(error)) from None
        finally:
            self._record = _ignore


def _ignore(event: str, is_executed: bool) -> int:
    return 0
