"""A tracer network, run along the plain model's course and through its events."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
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
from ..._tracers.network import AFTER_OUTPUT, FIRINGS, START, Network
from ..accuracy import PATIENT, Attempt, work_like
from ..compiled_model import SolverCall
from ..course import Firing, Stretch
from ..engine import Sizes
from ..plain_model import PlainModel
from .balance import Balance
from .block import Block
from .columns import Chain, Columns, Leaps
from .grid import stride, with_proposals
from .radau import DenseMaps, SparseMaps
from .stepping import Stepper, Steps, Values

_NEAR = 1e-11  # an event this near to an output is at it, or just after


@dataclass
class Batch:
    """Some accepted steps of one block."""

    block: int
    rule: DenseMaps | SparseMaps
    chain: Chain
    outputs: slice  # of the output times
    values: Evaluator  # at those
    masses: Array  # pools by those outputs: what turns the state into contents
    breaks: Array


@dataclass
class _Leg:
    """What all blocks share of one stretch of the course."""

    stretch: Stretch
    values: Values
    after: float
    firings: list[tuple[Firing, int]]  # each with the number of its event's earlier ones
    breaks: Array  # where flows jump
    edges: Array  # that every block must step to


class Propagation:
    """One run."""

    def __init__(
        self,
        plain: PlainModel,
        structure: Structure,
        network: Network,
        attempt: Attempt,
        sizes: Sizes,
        times: Array,
    ) -> None:
        self._plain, self._model, self._network = plain, structure.model, network
        self._attempt, self._sizes, self._times = attempt, sizes, times
        self._start = sizes.pilot.start.values
        self._events = {event.id: event for event in self._model.events}
        self._measured = {jump.event.id: jump.stocks for jump in structure.jumps if jump.measured}
        stocks = {species for system in structure.systems for species in system.weights}
        self._is_stock = np.array([name in stocks for name in self._model.states], dtype=bool)
        self._states = np.empty((len(self._model.states), len(times)))
        self._firings = Counter[str]()

    def trajectory(self) -> Evaluator:
        """At the outputs, once all batches have been taken."""
        return self._evaluator(self._times, self._states)

    def _evaluator(self, times: Array | float, states: Array) -> Evaluator:
        values = dict(zip(self._model.states, states, strict=True))
        return Evaluator(values | {TIME_ID: times}, self._model.rules, self._start)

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

    def _network_firings(
        self, stretch: Stretch, times: Array, within: Callable[[Array], NDArray[np.bool_]]
    ) -> list[Firing]:
        """The network's own events: labels, and what happens after each output."""
        due = [(float(event.trigger.args[1].value), event.id) for event in self._network.events]
        if self._is_by_interval:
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
        until, start = min(float(stretch.times[-1]), float(times[-1])), self._start
        within = partial(_within, after, until)
        firings = [firing for firing in stretch.firings if firing.time <= times[-1]]
        if after < 0:
            first = np.array([0.0, *(start(sym(name)) for name in self._model.states)])
            firings.insert(0, Firing(START, 0.0, first, first, first))
        firings += self._network_firings(stretch, times, within)
        counted = []
        for firing in sorted(firings, key=lambda firing: firing.time):
            counted.append((firing, self._firings[firing.event]))
            self._firings[firing.event] += 1
        shown = np.flatnonzero(within(times))
        self._states[:, shown] = stretch.at(times[shown], after_events=True)
        breaks = np.union1d([f.time for f in firings], self._gates[within(self._gates)])
        needed = [np.array([max(after, 0.0), until]), breaks, times[shown], knots[within(knots)]]
        edges = np.unique(np.concatenate(needed).clip(max(after, 0.0)))
        return _Leg(stretch, self._values_in(stretch, noise), after, counted, breaks, edges)

    def _changes(self, block: Block, stretch: Stretch, steps: Steps) -> Array:
        """Steps by species. Right to each end, which the stages stop short of."""
        states = np.hstack([stretch.at(steps.starts, after_events=True), stretch.at(steps.ends)])
        times, count = np.append(steps.starts, steps.ends), len(steps.times)
        amounts = block.amounts(self._evaluator(times, states), 2 * count).T
        return np.asarray(amounts[count:] - amounts[:count])

    def _along(self, leg: _Leg, number: int, stepper: Stepper, balance: Balance) -> Iterator[Batch]:
        block, size, done, times = stepper.block, stepper.maps.batch, leg.after, self._times
        every = stride(self._attempt.accuracy.relative, stepper.step_factor)
        leaps, edges = (
            self._leaps(block, leg.firings),
            with_proposals(leg.edges, leg.stretch.times[::every]),
        )
        for i in range(0, max(len(edges) - 1, 1), size):
            part = edges[i : i + size + 1] if len(edges) > 1 else edges[[0, 0]]
            due = [each for each in leaps if (not i or done < each[0]) and each[0] <= part[-1]]
            outputs = slice(*np.searchsorted(times, [done, part[-1]], "right").tolist())
            steps, chain = stepper.advance(leg.values, part, due, leg.breaks)
            balance.add(leg.values, steps, self._changes(block, leg.stretch, steps))
            at_outputs = self._evaluator(times[outputs], self._states[:, outputs])
            masses = block.masses(block.amounts(at_outputs, len(times[outputs])))
            yield Batch(number, stepper.maps, chain, outputs, at_outputs, masses, leg.breaks)
            done, _progress.state.fraction = part[-1], part[-1] / times[-1]

    def _course(self, absolute: Array) -> Iterator[tuple[Array, list[Firing]]]:
        attempt, pilot = self._attempt, self._sizes.pilot
        compiled = self._plain.compiled(attempt.variant)
        budget = compiled.budget(work_like(pilot.work), least=2 * pilot.work)
        tolerances = attempt.accuracy.relative, compiled.in_order(absolute)
        call = SolverCall(pilot.start, *tolerances, pilot.longest_step, budget)
        # In one call the solver has a least step, which a fall-back does without.
        return compiled.course(call, self._times[-1] * (1 + 100 * _NEAR), attempt.is_fallback)

    def batches(self, blocks: Sequence[Block], columns: Sequence[Columns]) -> Iterator[Batch]:
        model, attempt, times, policy = (
            self._model,
            self._attempt,
            self._times,
            self._sizes.pilot.policy,
        )
        absolute = attempt.absolute(self._network.depth) * self._sizes.for_tolerances
        volumes = self._start.each(model.amount(name) / sym(name) for name in model.states)
        noise, end = absolute / [abs(volume) or 1 for volume in volumes], float(times[-1])
        blocks = [block.with_sizes(self._sizes.of) for block in blocks]
        self._gates = np.array([time for block in blocks for time in block.gate_times])
        self._is_by_interval = any(AFTER_OUTPUT in block.events for block in blocks)
        depth, is_patient = attempt.depth(self._network.depth), attempt.patience >= PATIENT
        pairs = zip(blocks, columns, strict=True)
        steppers = [Stepper(*pair, policy, end, depth, is_patient) for pair in pairs]
        balances = [Balance(block, 1000 * noise, policy.agreement) for block in blocks]
        marks = np.union1d(times, [event.trigger.args[1].value for event in self._network.events])
        now, stretch, knots = -np.inf, None, columns[0].knots if columns else np.empty(0)
        for rows, firings in self._course(absolute):
            self._snap(firings, marks)
            stretch = Stretch(rows, firings, attempt.accuracy.relative, noise, stretch)
            leg = self._leg(stretch, now, times, knots, noise)
            for number, pair in enumerate(zip(steppers, balances, strict=True)):
                yield from self._along(leg, number, *pair)
            if (now := min(float(stretch.times[-1]), end)) == end:
                break


def _within(after: float, until: float, times: Array) -> NDArray[np.bool_]:
    return (after < times) & (times <= until)
