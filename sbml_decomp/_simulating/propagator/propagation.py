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
from ..._tracers.network import (
    AFTER_OUTPUT,
    FIRINGS,
    PROBE,
    START,
    Network,
    Reach,
    Source,
    alike,
    reached,
)
from ..accuracy import Accuracy, Policy
from ..course import Firing, Stretch
from ..engine import Engine
from ..pulses import LongestStep
from ..traced import Traced
from .balance import Balance
from .block import Block
from .columns import ByEntry, BySource, Leaps
from .corners import Sides
from .grid import stride, with_proposals
from .stepping import Stepper, Steps, Values

_BUNDLED = 12  # pools; smaller moieties share a block, to save Python's own time
_NEAR = 1e-11  # an event this near to an output is at it, or just after
Bundle = tuple[int, Reach]  # the number of pools, and the sources, of one block


def obstacle(structure: Structure, network: Network) -> str:
    """Why the propagator cannot run this network; "" if it can."""
    if any(feed.source.label == PROBE for feed in network.feeds):
        return "the tracers of this analysis act on each other"
    for event in structure.model.events:
        if event.exact_times:
            return f"event {event.id} waits for an exact time, which only an output time can meet"
    return ""


def bundles(reach: Reach) -> list[Bundle]:
    found: list[Bundle] = []
    groups = grouped(reach, lambda source: source.moiety).values()
    moieties = ({source: reach[source] for source in own} for own in groups)
    for size, own in sorted(((len(reached(m)), m) for m in moieties), key=lambda pair: pair[0]):
        if found and found[-1][0] + size <= _BUNDLED:
            last_size, last = found.pop()
            size, own = size + last_size, {**last, **own}
        found.append((size, own))
    return found


@dataclass
class Outputs:
    """One block at some output times."""

    numbers: NDArray[np.int_]
    stepper: Stepper
    contents: Array  # by time, pool and column


@dataclass
class _Leg:
    """What all blocks share of one stretch of the course."""

    stretch: Stretch
    values: Values
    after: float
    firings: list[tuple[Firing, int]]  # each with the number of its event's earlier ones
    breaks: Array  # where flows jump
    edges: Array  # that every block must step to
    shown: NDArray[np.int_]  # the numbers of its outputs


class Propagation:
    def __init__(
        self,
        engine: Engine,
        structure: Structure,
        network: Network,
        bundles: list[Bundle],
        sizes: Mapping[str, float],
        policy: Policy,
    ) -> None:
        self._engine, self._model, self._network = engine, structure.model, network
        self._policy = policy
        sides = Sides(self._model)
        self._blocks = [Block(structure, network, own, sizes, sides) for _, own in bundles]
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

    def _leaps(self, block: Block, firings: list[tuple[Firing, int]]) -> Leaps:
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

    def _leg(
        self, stretch: Stretch, after: float, times: Array, knots: Array, noise: Array
    ) -> _Leg:
        until, start = min(float(stretch.times[-1]), float(times[-1])), self._engine.start
        within = partial(_within, after, until)
        firings = [firing for firing in stretch.firings if firing.time <= times[-1]]
        if after < 0:
            first = np.array([0.0, *(start(sym(name)) for name in self._model.states)])
            firings.insert(0, Firing(START, 0.0, first, first, first))
        firings += self._own_firings(stretch, times, within)
        counted = []
        for firing in sorted(firings, key=lambda firing: firing.time):
            counted.append((firing, self.firings[firing.event]))
            self.firings[firing.event] += 1
        shown = np.flatnonzero(within(times))
        self._states[:, shown] = stretch.at(times[shown], after_events=True)
        breaks = np.union1d([f.time for f in firings], self._gates[within(self._gates)])
        needed = [np.array([max(after, 0.0), until]), breaks, times[shown], knots[within(knots)]]
        edges = np.unique(np.concatenate(needed).clip(max(after, 0.0)))
        return _Leg(stretch, self._values_in(stretch, noise), after, counted, breaks, edges, shown)

    def _changes(self, block: Block, stretch: Stretch, steps: Steps) -> Array:
        """Steps by species. Right to each end, which the stages stop short of."""
        states = np.hstack([stretch.at(steps.starts, after_events=True), stretch.at(steps.ends)])
        times, count = np.append(steps.starts, steps.ends), len(steps.times)
        amounts = block.amounts(self._evaluator(times, states), 2 * count).T
        return np.asarray(amounts[count:] - amounts[:count])

    def _along(
        self, leg: _Leg, stepper: Stepper, balance: Balance, times: Array, relative: float
    ) -> Iterator[Outputs]:
        block, size, done = stepper.block, stepper.maps.batch, leg.after
        leaps, every = self._leaps(block, leg.firings), stride(relative, stepper.boldness)
        edges = with_proposals(leg.edges, leg.stretch.times[::every])
        for i in range(0, max(len(edges) - 1, 1), size):
            own = edges[i : i + size + 1] if len(edges) > 1 else edges[[0, 0]]
            due = [each for each in leaps if (not i or done < each[0]) and each[0] <= own[-1]]
            numbers = leg.shown[_within(done, own[-1], times[leg.shown])]
            steps, states = stepper.advance(leg.values, own, due, times[numbers], leg.breaks)
            balance.add(leg.values, steps, self._changes(block, leg.stretch, steps))
            at_outputs = self._evaluator(times[numbers], self._states[:, numbers])
            states *= block.masses(block.amounts(at_outputs, len(numbers))).T[..., None]
            yield Outputs(numbers, stepper, states)
            done, _progress.state.fraction = own[-1], own[-1] / times[-1]

    def outputs(
        self,
        times: Array,
        accuracy: Accuracy,
        absolute: Array,
        longest_step: LongestStep,
        depth: float,
        knots: Array | None = None,
    ) -> Iterator[Outputs]:
        """With `knots`, the columns are times of entry. `absolute` is each state's tolerance."""
        model, start, end = self._model, self._engine.start, float(times[-1])
        volumes = [abs(start(model.amount(n) / sym(n))) or 1 for n in model.states]
        noise, self.firings = absolute / volumes, Counter()
        steppers = []
        for block in self._blocks:
            columns = BySource(len(block.sources)) if knots is None else ByEntry(knots)
            steppers.append(Stepper(block, columns, self._policy, end, depth))
        balances = [Balance(b, 1000 * noise, self._policy.same_course) for b in self._blocks]
        self._states, now, stretch = np.empty((len(model.states), len(times))), -np.inf, None
        marks = np.union1d(times, [event.trigger.args[1].value for event in self._network.events])
        beyond = end * (1 + 100 * _NEAR)
        for rows, firings in self._engine.course(beyond, accuracy.relative, absolute, longest_step):
            self._snap(firings, marks)
            stretch = Stretch(rows, firings, accuracy.relative, noise, stretch)
            leg = self._leg(stretch, now, times, np.empty(0) if knots is None else knots, noise)
            for stepper, balance in zip(steppers, balances, strict=True):
                yield from self._along(leg, stepper, balance, times, accuracy.relative)
            if (now := min(float(stretch.times[-1]), end)) == end:
                break

    def traced(self, times: Array, outputs: Iterator[Outputs]) -> Traced:
        picks, tables = {}, {}
        traced = Traced(
            self._network, times, self._engine.start, {}, {}, (TIME_ID, *self._model.states)
        )
        for block in self._blocks:
            places: dict[Source, NDArray[np.int_]] = {}
            for pools, sources in alike(block.reach):
                rows = {pool: i for i, pool in enumerate(pools)}
                traced.rows |= dict.fromkeys(sources, rows)
                places |= dict.fromkeys(sources, np.array([block.place[pool] for pool in pools]))
            own = [places[source] for source in block.sources]
            counts = list(map(len, own))
            picks[block] = np.concatenate(own), np.repeat(np.arange(len(own)), counts)
            tables[block] = np.empty((sum(counts), len(times)))
            parts = np.split(tables[block], np.cumsum(counts)[:-1])
            traced.contents |= zip(block.sources, parts, strict=True)
        for each in outputs:
            block = each.stepper.block
            tables[block][:, each.numbers] = each.contents[:, *picks[block]].T
        traced.trajectory = self._evaluator(times, self._states)
        traced.firings = {event: self.firings[event] for event in self._network.counted}
        return traced


def _within(after: float, until: float, times: Array) -> NDArray[np.bool_]:
    return (after < times) & (times <= until)
