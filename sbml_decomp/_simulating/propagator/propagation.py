"""A tracer network, run along the plain model's course and through its events."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ... import _progress
from ..._collections import grouped
from ..._formulas.evaluate import Array, Evaluator
from ..._formulas.expr import TIME_ID, sym
from ..._systems.events.jumps import BEFORE
from ..._systems.structure import Structure
from ..._tracers.cohorts import switch_times
from ..._tracers.network import AFTER_OUTPUT, FIRINGS, PROBE, START, Network, Pool, Source
from ..accuracy import Accuracy, Policy
from ..course import Firing, Stretch
from ..engine import Engine
from ..traced import Traced
from .balance import Balance
from .block import Block
from .grid import stride, with_proposals
from .radau import Leap
from .stepping import Stepper, Values

_BUNDLED = 12  # pools; smaller moieties share a block, to save Python's own time
_NEAR = 1e-11  # an event this near to an output is at it, or just after
Reach = Mapping[Source, list[Pool]]


def obstacle(structure: Structure, network: Network) -> str:
    """Why the propagator cannot run this network; "" if it can."""
    if any(feed.source.label == PROBE for feed in network.feeds):
        return "the tracers of this analysis act on each other"
    for event in structure.model.events:
        if event.exact_times:
            return f"event {event.id} waits for an exact time, which only an output time can meet"
    return ""


def bundles(reach: Reach) -> list[tuple[int, Reach]]:
    """The number of pools, and the sources, of each block."""
    found: list[tuple[int, Reach]] = []
    sized = [
        (
            len(set().union(*{id(reach[s]): reach[s] for s in own}.values())),
            {s: reach[s] for s in own},
        )
        for own in grouped(reach, lambda source: source.moiety).values()
    ]
    for size, own in sorted(sized, key=lambda pair: pair[0]):
        if found and found[-1][0] + size <= _BUNDLED:
            last_size, last = found.pop()
            size, own = size + last_size, {**last, **own}
        found.append((size, own))
    return found


@dataclass
class Output:
    """One block at one output time."""

    number: int
    stepper: Stepper
    contents: Array  # pools by columns


class Propagation:
    def __init__(
        self,
        engine: Engine,
        structure: Structure,
        network: Network,
        reach: Reach,
        sizes: Mapping[str, float],
        policy: Policy,
    ) -> None:
        self._engine, self._model, self._network = engine, structure.model, network
        self._reach, self._policy = reach, policy
        self._blocks = [Block(structure, network, own, sizes) for _, own in bundles(reach)]
        self._events = {event.id: event for event in self._model.events}
        self._measured = {jump.event.id: jump.stocks for jump in structure.jumps if jump.measured}
        stocks = {species for system in structure.systems for species in system.weights}
        self._is_stock = np.array([name in stocks for name in self._model.states], dtype=bool)
        self._gates = np.array(
            [t for b in self._blocks for f in b.formulas for t in switch_times(f)]
        )
        self.firings = Counter[str]()

    def _evaluator(self, times: Array | float, states: Array) -> Evaluator:
        values = dict(zip(self._model.states, states, strict=True))
        return Evaluator(values | {TIME_ID: times}, self._model.rules, self._engine.start)

    def _values_in(self, stretch: Stretch, noise: Array) -> Values:
        """A stock far below its noise is empty, so that noise can neither turn nor open a flow."""
        least = np.where(self._is_stock, 1e-3 * noise, -np.inf)[:, None]
        last: dict[bytes, Evaluator] = {}  # blocks start from the same steps

        def values(times: Array, noise: Array | float) -> Evaluator:
            key = times.tobytes() + np.asarray(noise).tobytes()
            if key not in last:
                while len(last) > 2:
                    last.popitem()
                states = stretch.at(times)
                states[states < least] = 0
                last[key] = self._evaluator(times, states + np.reshape(noise, (-1, 1)))
            return last[key]

        return values

    def _snap(self, firings: list[Firing], times: Array) -> None:
        """At an output time, `time >= T` has fired and `time > T` has not."""
        for time, group in grouped(firings, lambda firing: firing.time).items():
            near = times[min(int(np.searchsorted(times, time * (1 - _NEAR))), len(times) - 1)]
            events = (self._events.get(firing.event) for firing in group)
            timed = [e for e in events if e and not e.delay and self._model.follows_time(e.trigger)]
            if time > 0 and abs(near - time) <= _NEAR * time:
                has_come = not timed or self._evaluator(near, group[0].before[1:])(timed[0].trigger)
                for firing in group:
                    firing.time = near if has_come else max(time, np.nextafter(near, np.inf))

    def _at_firing(self, firing: Firing, number: int) -> Evaluator:
        """The values that the event's flows are taken at, as in the augmented model."""
        event = self._events.get(firing.event)
        is_kept = event is not None and event.uses_trigger_values and event.delay is None
        row = firing.triggered if is_kept else firing.before
        row = firing.after if firing.event in self._measured else row
        values = self._evaluator(firing.time, row[1:])
        before = self._evaluator(firing.time, firing.before[1:])
        for stock in self._measured.get(firing.event, ()):
            values.values[BEFORE + stock] = before(self._model.amount(stock))
        values.values[FIRINGS + firing.event] = number
        return values

    def _leaps(self, block: Block, firings: list[tuple[Firing, int]]) -> list[tuple[float, Leap]]:
        own = [(firing, number) for firing, number in firings if firing.event in block.events]
        if not own:
            return []
        rows = np.array([(firing.before, firing.after) for firing, _ in own]).reshape(
            2 * len(own), -1
        )
        amounts = block.amounts(self._evaluator(rows[:, 0], rows[:, 1:].T), len(rows)).T
        return [
            (f.time, block.leap(f.event, n, self._at_firing(f, n), *amounts[2 * i : 2 * i + 2]))
            for i, (f, n) in enumerate(own)
        ]

    def _own_firings(
        self, stretch: Stretch, times: Array, within: Callable[[Array], NDArray[np.bool_]]
    ) -> list[Firing]:
        """The network's own events: labels, and what happens after each output."""
        due = [(float(event.trigger.args[1].value), event.id) for event in self._network.events]
        if any(AFTER_OUTPUT in block.events for block in self._blocks):
            due += [(np.nextafter(time, np.inf), AFTER_OUTPUT) for time in times[:-1]]
        instants = np.array([time for time, _ in due])
        due = [each for each, is_within in zip(due, within(instants), strict=True) if is_within]
        instants = instants[within(instants)]
        rows = np.column_stack([instants, stretch.at(instants, after_events=True).T])
        return [
            Firing(name, time, row, row, row) for (time, name), row in zip(due, rows, strict=True)
        ]

    def outputs(
        self,
        times: Array,
        accuracy: Accuracy,
        absolute: Array,
        longest_step: float,
        depth: float,
        knots: Array | None = None,
    ) -> Iterator[Output]:
        """With `knots`, the columns are times of entry, in bins that end at these times.

        `absolute` is each state's tolerance. `states` then holds the model's own course.
        """
        model, start, end = self._model, self._engine.start, float(times[-1])
        per_amount = np.array(
            [1 / (abs(start(model.amount(n) / sym(n))) or 1) for n in model.states]
        )
        noise, self.firings = absolute * per_amount, Counter()
        steppers = [Stepper(b, self._policy, end, depth, knots is not None) for b in self._blocks]
        balances = [Balance(b, 1000 * noise, self._policy.same_course) for b in self._blocks]
        self.states, now = np.empty((len(model.states), len(times))), -np.inf
        knots = np.empty(0) if knots is None else knots
        marks = np.union1d(times, [event.trigger.args[1].value for event in self._network.events])
        first = np.array([0.0, *(start(sym(name)) for name in model.states)])
        course = self._engine.course(
            end * (1 + 100 * _NEAR), accuracy.relative, absolute, longest_step
        )
        stretch = None
        for rows, firings in course:
            self._snap(firings, marks)
            stretch = Stretch(rows, firings, accuracy.relative, noise, stretch)
            until = min(float(stretch.times[-1]), end)
            within = partial(_within, now, until)
            firings = [Firing(START, 0.0, first, first, first)] * (now < 0) + firings
            firings = [f for f in firings if f.time <= end] + self._own_firings(
                stretch, times, within
            )
            counted = []
            for firing in sorted(firings, key=lambda firing: firing.time):
                counted.append((firing, self.firings[firing.event]))
                self.firings[firing.event] += 1
            shown = np.flatnonzero(within(times))
            self.states[:, shown] = stretch.at(times[shown], after_events=True)
            breaks = np.union1d([f.time for f in firings], self._gates[within(self._gates)])
            needed = [np.array([max(now, 0.0), until]), breaks, times[shown], knots[within(knots)]]
            fixed = np.unique(np.concatenate(needed).clip(max(now, 0.0)))
            values = self._values_in(stretch, noise)
            for stepper, balance in zip(steppers, balances, strict=True):
                block, size, done = stepper.block, stepper.maps.batch, now
                leaps, every = (
                    self._leaps(block, counted),
                    stride(accuracy.relative, stepper.boldness),
                )
                edges = with_proposals(fixed, stretch.times[::every])
                for i in range(0, max(len(edges) - 1, 1), size):
                    own = edges[i : i + size + 1] if len(edges) > 1 else edges[[0, 0]]
                    due = [
                        each for each in leaps if (not i or done < each[0]) and each[0] <= own[-1]
                    ]
                    numbers = shown[_within(done, own[-1], times[shown])]
                    steps, states = stepper.advance(values, own, due, times[numbers], breaks, knots)
                    at_starts = self._evaluator(steps.starts, stretch.at(steps.starts, True))
                    balance.add(values, steps, block.amounts(at_starts, len(steps.starts)).T)
                    at_outputs = self._evaluator(times[numbers], self.states[:, numbers])
                    masses = block.masses(block.amounts(at_outputs, len(numbers))).T
                    for number, mass, state in zip(numbers, masses, states, strict=True):
                        yield Output(number, stepper, mass[:, None] * state)
                    done, _progress.state.fraction = own[-1], own[-1] / end
            if (now := until) == end:
                break

    def traced(self, times: Array, outputs: Iterator[Output]) -> Traced:
        picks, tables = {}, {}
        traced = Traced(
            self._network, times, self._engine.start, {}, {}, (TIME_ID, *self._model.states)
        )
        for block in self._blocks:
            lists = {id(own): own for own in map(self._reach.__getitem__, block.sources)}
            places = {
                key: np.array([block.place[pool] for pool in own]) for key, own in lists.items()
            }
            rows = {key: {pool: i for i, pool in enumerate(own)} for key, own in lists.items()}
            own = [places[id(self._reach[source])] for source in block.sources]
            counts = list(map(len, own))
            picks[block] = np.concatenate(own), np.repeat(np.arange(len(own)), counts)
            tables[block] = np.empty((sum(counts), len(times)))
            for source, last, count in zip(block.sources, np.cumsum(counts), counts, strict=True):
                traced.rows[source] = rows[id(self._reach[source])]
                traced.contents[source] = tables[block][last - count : last]
        for output in outputs:
            block = output.stepper.block
            tables[block][:, output.number] = output.contents[picks[block]]
        traced.trajectory = self._evaluator(times, self.states)
        traced.firings = {event: self.firings[event] for event in self._network.counted}
        return traced


def _within(after: float, until: float, times: Array) -> NDArray[np.bool_]:
    return (after < times) & (times <= until)
