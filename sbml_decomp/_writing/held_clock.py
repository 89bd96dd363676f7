"""The model as it would have run for ever before some time.

What recurs goes on: a daily rhythm, or an event that counts. What happens once stays as it is at
that time, and an input that ends is a dose, and is left out.
"""

import copy
import math
from collections.abc import Iterator

import numpy as np

from .._findings import Finding
from .._formulas.evaluate import Array, Evaluator
from .._formulas.expr import (
    ONE,
    RELATIONS,
    TIME,
    TIME_ID,
    ZERO,
    Expr,
    add,
    call,
    nodes,
    num,
    rewrite,
    substitute,
    summands_of,
    sym,
)
from .._formulas.printing import to_mathml, to_text
from .._loading import xml
from .._loading.flatten import CORE, MATHML
from .._loading.model import Event, Model

_WAVES, _STEPS = ("sin", "cos", "tan"), ("floor", "ceiling", "quotient")
_FAR, _JUST_BEFORE = 1e12, 1 - 1e-10
_PHASES = np.arange(1, 400) * 0.6180339887 % 1


def _smooth(formula: Expr) -> Expr:
    """With its steps as slopes."""

    def replace(node: Expr) -> Expr | None:
        if node.op == "quotient":
            return _smooth(node.args[0] / node.args[1])
        return _smooth(node.args[0]) if node.op in _STEPS else None

    return rewrite(formula, replace)


def _difference(node: Expr) -> Expr:
    return node.args[0] - node.args[1] if node.op in RELATIONS and len(node.args) == 2 else node


class HeldClock:
    def __init__(self, model: Model, now: float, keeps_events: bool) -> None:
        """Unless it `keeps_events`, no timed event fires."""
        self._model, self._now, self._start = model, now, model.start()
        self._moving = model.reacting.keys() | model.rate_rules.keys()
        # Some models count time in a variable of their own.
        self._written = {
            name: num(self._start(sym(name))) + rate * TIME
            for name, rate in model.rate_rules.items()
            if not model.drivers_of(rate) and name not in (*model.inert, *model.assigned_by_events)
        }
        self.clocks = set(self._written)
        for name, rule in model.rules.items():
            drivers = model.drivers.get(name, frozenset()) - self.clocks
            if name in model.drivers and drivers.isdisjoint(self._moving):
                self._written[name] = substitute(rule, self._written)
        self._schedules = {
            name
            for event in model.events
            for name, value in event.assignments.items()
            if name not in self._moving and model.drivers_of(value) & {TIME_ID, name}
        }
        self._cycles: dict[Expr, Expr] = {}  # each formula that recurs, and its period
        self._dues: dict[Expr, None] = {}  # the times less what a counting event waits for
        self.findings: list[Finding] = []
        self.recurring: list[str] = []  # events
        self._rules, self._triggers = dict[str, Expr](), dict[str, Expr]()
        self._rules = {n: self._rate(n, f) for n, f in (model.rules | model.rate_rules).items()}
        self.has_rhythm = bool(self._cycles)
        self._triggers = {event.id: self._trigger(event, keeps_events) for event in model.events}
        self.stopped = list(self._stopped_by_events())
        once = [e for e in model.events if self._is_timed(e.trigger) and e.id not in self.recurring]
        set_once = {name for event in once for name in event.assignments} - self._moving
        self.lasting = [event for event in model.events if event not in once]
        self.not_carried = self.clocks | set_once
        assigned = [pair for event in self.lasting for pair in event.assignments.items()]
        own = self._schedules - self.not_carried
        self.stamps = {n for n, value in assigned if n in own and self._is_timed(value)}
        waited_for = frozenset[str]().union(*map(model.drivers_of, self._dues))
        self.counters = (own - self.stamps) & waited_for

    def _is_timed(self, formula: Expr) -> bool:
        return not self._model.drivers_of(formula).isdisjoint({TIME_ID, *self.clocks})

    def _along(self, formula: Expr, times: Array | float) -> Array:
        return np.asarray(Evaluator({TIME_ID: times}, {}, self._start)(formula))

    def _period(self, node: Expr) -> Expr | None:
        """Of a wave, a remainder, or time less its own steps, as in `time - 24*floor(time/24)`."""

        def per_time(formula: Expr) -> Expr:
            ends = (substitute(_smooth(formula), {TIME_ID: num(t)}) for t in (1, 0))
            return next(ends) - next(ends)

        if node.op in (*_WAVES, "rem"):
            turn = node.args[1] if node.op == "rem" else num(2 * math.pi)
            periods = [turn / per_time(node.args[0])]
        elif node.op == "pow" and node.args[0] == num(-1):
            periods = [num(2) / per_time(node.args[1])]
        elif node.op in ("add", *RELATIONS) and self._model.drivers_of(node) == {TIME_ID}:
            inner = [n for n in nodes(*node.args) if TIME_ID in n.symbols]
            if any(n.op not in ("add", "mul", *_STEPS) for n in inner):
                return None
            periods = [ONE / per_time(n) for n in inner if n.op in _STEPS]
        else:
            return None
        for period in (each for each in periods if TIME_ID not in each.symbols):
            if 0 < (length := abs(float(self._start(period)))) < math.inf:
                times = self._now + length * (_PHASES + np.array([[100], [101], [1117]]))
                first, *later = self._along(_difference(node), times)
                if np.allclose(first, later, 0, 1e-6 * np.ptp(first)):
                    return period
        return None

    def _waits(self, node: Expr) -> bool:
        """Whether it holds time against a variable that events move on, as `time > 24*n`."""
        drivers = self._model.drivers_of(node) - {TIME_ID}
        terms = summands_of(_difference(node)) if node.op in ("add", *RELATIONS) else ()
        has_time = any(term.symbols & self._model.drivers.keys() == {TIME_ID} for term in terms)
        return has_time and bool(drivers & self._schedules) and drivers.isdisjoint(self._moving)

    def _held(self, formula: Expr, time: Expr) -> Expr:
        def replace(node: Expr) -> Expr | None:
            if TIME_ID not in node.symbols:
                return node
            if self._waits(node):
                self._dues[_difference(node)] = None
                return node
            if period := self._period(node):
                self._cycles[node] = period
                return node
            if node.op in (*_WAVES, "rem"):
                message = (
                    f"{to_text(node)[:80]} has no fixed period. For finding the steady state, it "
                    "is held as it is at that time. If it matters, write the doses out."
                )
                self.findings.append(Finding("history", "warning", "time", message))
            return time if node == TIME else None

        if not self._is_timed(formula):
            return formula
        return rewrite(substitute(formula, self._written), replace)

    def _is_left_out(self, name: str, since_start: bool, fed: list[str]) -> bool:
        """An input that ends is a dose, unless the start shows that it has been running."""
        has_run = since_start and any(self._start(sym(species)) for species in fed)
        what = "is taken to have run for ever" if has_run else "is taken for a dose, and left out"
        message = (
            f"The input {name} runs at the time of the steady state, and ends later. For finding "
            f"that state it {what}. If that is wrong, make it "
            + ("a --dose." if has_run else "constant, and end it with --set NAME=0@TIME.")
        )
        self.findings.append(Finding("history", "warning", name, message))
        return not has_run

    def _fed_by(self, name: str) -> list[str]:
        """The species, if this is a rate rule, or a reaction that consumes nothing."""
        if name in self._model.rate_rules:
            return [name]
        for reaction in (each for each in self._model.reactions if each.id == name):
            net = {s: self._start(n) for s, n in reaction.net.items() if s in self._moving}
            return list(net) if all(count > 0 for count in net.values()) else []
        return []

    def _rate(self, name: str, formula: Expr) -> Expr:
        if not self._is_timed(formula):
            return formula
        now, fed, terms = num(self._now * _JUST_BEFORE), self._fed_by(name), []
        whole = substitute(formula, self._written)
        for term in summands_of(whole) if name in self._model.rate_rules else (whole,):
            terms.append(self._held(term, now))
            if fed and self._model.drivers_of(term) == {TIME_ID}:
                times = self._now + _PHASES * max(self.periods(self._start), default=1)
                held = [self._held(term, time) for time in (ZERO, now, num(_FAR))]
                first, present, last = (self._along(each, times).max() for each in held)
                if abs(last) < 1e-9 * present and self._is_left_out(name, first > 0, fed):
                    terms[-1] = held[-1]
        return add(*terms)

    def _trigger(self, event: Event, keeps_events: bool) -> Expr:
        if not self._is_timed(event.trigger):
            return event.trigger
        if not keeps_events:
            return call("false")
        held = self._held(event.trigger, ZERO)
        if TIME_ID in held.symbols:
            self.recurring.append(event.id)
        if self._now > 0:
            return self._held(event.trigger, call("min", TIME, num(self._now * _JUST_BEFORE)))
        return held if self._model.drivers_of(held) else call("false")

    def _stopped_by_events(self) -> Iterator[str]:
        """The rates of the model's own infusions, which an event sets to 0."""
        model, before = self._model, self._now * _JUST_BEFORE if self._now else -math.inf
        setting: dict[str, list[tuple[bool, bool]]] = {}  # whether it has fired, and stops it
        for event in (each for each in model.events if each.id not in self.recurring):
            if model.drivers_of(trigger := substitute(event.trigger, self._written)) == {TIME_ID}:
                for name, value in event.assignments.items():
                    has_fired = bool(self._along(trigger, before))
                    setting.setdefault(name, []).append((has_fired, value == ZERO))
        for name, own in setting.items():
            starts = own.count((True, False)) + bool(self._start(sym(name)))
            if (
                name in self._moving
                or (False, True) not in own
                or starts <= own.count((True, True))
            ):
                continue
            terms = ((n, t) for n, f in self._rules.items() for t in summands_of(f))
            users = [n for n, term in terms if model.drivers_of(term) == {name}]
            fed = [species for user in users for species in self._fed_by(user)]
            if fed and self._is_left_out(name, (True, False) not in own, fed):
                yield name

    def _intervals(self, start: Evaluator) -> Iterator[float]:
        """By how much each counting event puts off the time that it waits for."""

        def due(gap: Expr, values: dict[str, float]) -> float:
            first, second = (float(start.at(known | values | {TIME_ID: t})(gap)) for t in (0, 1))
            return first / (first - second) if first != second else math.nan

        known = {n: start(sym(n)) for n in self._model.variables if n not in self._model.rules}
        for event in (each for each in self._model.events if each.id in self.recurring):
            for gap in self._dues:
                values, times = dict[str, float](), [due(gap, {})]
                for _ in range(2):  # the first firing may come after another wait
                    then = start.at(known | values | {TIME_ID: times[-1]})
                    values |= {n: float(then(f)) for n, f in event.assignments.items()}
                    times.append(due(gap, values))
                yield times[2] - times[1]

    def _counts(self, start: Evaluator) -> Iterator[float]:
        """The steps of a counter after which a formula of it repeats, as a weekday does."""
        model = self._model
        assigned = (value for event in model.events for value in event.assignments.values())
        formulas = (*self._rules.values(), *self._triggers.values(), *assigned)
        for node in (n for n in nodes(*formulas) if n.op in (*_WAVES, *_STEPS, "rem")):
            for name in () if self._is_timed(node) else node.symbols & self._schedules:
                inner = node.args[0] / node.args[1] if node.args[1:] else node.args[0]
                first, second = (start(substitute(_smooth(inner), {name: num(n)})) for n in (0, 1))
                turn = 2 * math.pi if node.op in _WAVES else 1
                yield turn / abs(second - first) if first != second else math.inf

    def periods(self, start: Evaluator) -> list[float]:
        """Of all that recurs, at these values."""
        found = [abs(float(start(period))) for period in self._cycles.values()]
        intervals = list(self._intervals(start))
        found += [count * each for count in self._counts(start) for each in (*intervals, *found)]
        found += intervals
        return [period for period in found if 0 < period < math.inf]

    def edit(self, root: xml.Element) -> xml.Element:
        root, model = copy.deepcopy(root), self._model
        own = model.rules | model.rate_rules
        triggers = {event.id: event.trigger for event in model.events}
        for tag in ("assignmentRule", "rateRule", "kineticLaw", "trigger"):
            new, old = (self._triggers, triggers) if tag == "trigger" else (self._rules, own)
            for element in root.iter(CORE + tag):
                name = element.get("variable") or element.getparent().get("id")
                if name in new and new[name] is not old[name]:
                    formula = xml.parse_trusted(to_mathml(new[name]))
                    element.replace(element.find(MATHML + "math"), formula)
        return root
