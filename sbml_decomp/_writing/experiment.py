"""Doses, timed changes and resets, as SBML events in the user's own model."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from .._collections import grouped
from .._formulas.expr import ONE, TIME, ZERO, Expr, call, num, positive_part, sym
from .._formulas.printing import to_mathml
from .._loading import xml
from .._loading.flatten import CORE, MATHML, fresh_id, ids_in
from .._loading.model import Event, Model
from .._loading.protocol import Administration, Change, DoseKey, Protocol, dose_of, tidy_time
from .._loading.restarts import CARRIED_OVER, RESET, share_id, value_id
from .additions import Additions
from .schedules import WORTHWHILE

# At one instant these follow the model's own events, in this order.
_CONSTANT, _RESET_SIZE, _RESET, _RESIZE, _CHANGE, _DOSE = (num(-1e6 - i) for i in range(6))
_FIRST_CHANGE, _FIRST_RESIZE, _FIRST_OF_ALL = (num(1e6 + i) for i in range(3))
Numbered = tuple[Administration, DoseKey]
Steps = list[tuple[str, float, dict[str, Expr]]]  # each event's id, time and assignments


@dataclass
class Reset:
    """`shares` has the part of each species that earlier doses have left."""

    time: float
    number: int
    values: Mapping[str, float]
    shares: Mapping[tuple[DoseKey, str], float] = field(default_factory=dict)
    is_at_start: bool = False  # the values are then the model's initial ones
    triggered: Sequence[str] = ()  # the events that have fired already, for as long as they hold


def reset_values(resets: Iterable[Reset]) -> dict[str, float]:
    """The parameters that hold what is not 0, so that a rerun can set them."""
    found: dict[str, float] = {}
    for reset in resets:
        found |= {
            value_id(reset.number, name): value
            for name, value in reset.values.items()
            if not reset.is_at_start
        }
        found |= {value_id(reset.number, e): 1 for e in reset.triggered if not reset.is_at_start}
        found |= {share_id(key, reset.number, s): v for (key, s), v in reset.shares.items()}
    return {name: float(value) for name, value in found.items() if value}


def history_ids(number: int) -> tuple[str, str]:
    """The parameters with the first time and the number of a regimen's doses."""
    return f"sd_history__{number}__first", f"sd_history__{number}__count"


def _in_turns(infusions: list[Numbered]) -> list[list[Numbered]]:
    """As few series as can be, in each of which an infusion has stopped before the next starts."""
    series: list[list[Numbered]] = []
    for dose, number in infusions:
        ends = (own[-1][0].time + own[-1][0].duration for own in series)
        free = (i for i, end in enumerate(ends) if dose.time - end > 1e-8 * abs(end))
        if (place := next(free, len(series))) == len(series):
            series.append([])
        series[place].append((dose, number))
    return series


class _Editor:
    def __init__(self, root: xml.Element, model: Model) -> None:
        self.additions, self.model = Additions(root), model
        self._taken = ids_in(root.find(CORE + "model"))
        self._assigned: set[str] = set()
        self._infused: dict[str, list[Expr]] = {}
        self._latches: dict[str, list[Expr]] = {}

    def event(
        self, name: str, due: Expr, priority: Expr, values: dict[str, Expr], is_early: bool = False
    ) -> None:
        """The values of an event that `is_early` are taken before any event of that instant."""
        self._assigned.update(values)
        name = fresh_id(name, self._taken)
        self.additions.event(Event(name, due, values, None, priority, is_early, True))

    def changes(self, changes: Iterable[Change], origin: float) -> None:
        """Sizes come first, so that a concentration is one in the new size."""
        model = self.model
        for change in sorted(changes, key=lambda change: (change.time, change.target)):
            name, time = change.target, change.time
            shown = f"{time:g}".replace(".", "_").replace("-", "m").replace("+", "")
            is_size = model.variables[name].kind != "species"
            is_constant = is_size and name not in model.rate_rules
            priority = _CONSTANT if is_constant else _RESIZE if is_size else _CHANGE
            if change.is_first:
                priority = _FIRST_RESIZE if is_size else _FIRST_CHANGE
            parts = (_from(time - origin), priority, {name: change.value})
            self.event(f"set_{name}_at_{shown}", *parts, is_early=bool(change.value.symbols))

    def _once(self, name: str) -> str:
        return name if name in self._taken else self.parameter(name).value

    def _latch(self, event: Event, time: float) -> str:
        """A parameter that keeps the event from firing, until its trigger has been false."""
        latch = self.parameter(f"sd_fired__{event.id}")
        self._latches.setdefault(event.id, []).append(call("eq", latch, ZERO))
        since = call("gt", TIME, num(time * (1 + 1e-10) + 1e-10))
        is_over = call("and", call("not", event.trigger), call("gt", latch, ZERO), since)
        self.event(f"sd_ready__{event.id}", is_over, _FIRST_OF_ALL, {latch.value: ZERO})
        return str(latch.value)

    def reset(self, reset: Reset, origin: float) -> None:
        """Sizes come first, since roadrunner takes a concentration in the size before the event."""
        model, due, number = self.model, _from(reset.time - origin), num(reset.number)
        stated = {name: self.parameter(name, v) for name, v in reset_values([reset]).items()}
        for key, _ in reset.shares:
            self._once(key.id("earlier"))
        if reset.is_at_start:
            self.event("steady_state", due, _FIRST_OF_ALL, {self._once(CARRIED_OVER): number})
            return
        values = {name: stated.get(value_id(reset.number, name), ZERO) for name in reset.values}
        for event in (each for each in model.events if each.id in reset.triggered):
            values[self._latch(event, reset.time - origin)] = stated[
                value_id(reset.number, event.id)
            ]
        sizing = {n for size in model.inhabited for n in model.drivers.get(size, ())}
        for priority, names in ((_RESET, values.keys() - sizing), (_RESET_SIZE, sizing)):
            if own := {name: value for name, value in values.items() if name in names}:
                self.event("reset", due, priority, own | {self._once(RESET): number})

    def parameter(self, name: str, value: float = 0.0) -> Expr:
        name = fresh_id(name, self._taken)
        text = f'<parameter id="{name}" value="{float(value)!r}" constant="false"/>'
        self.additions.element("listOfParameters", text)
        return sym(name)

    def _in_own_units(self, target: str, amount: Expr) -> Expr:
        variable = self.model.variables[target]
        return amount / sym(variable.compartment) if variable.is_concentration else amount

    def _infuse(self, key: DoseKey, rate: Expr) -> None:
        if (target := key.target) in self.model.rate_rules:
            self._infused.setdefault(target, []).append(self._in_own_units(target, rate))
        else:
            law = to_mathml(rate / self.model.variables[target].conversion)
            self.additions.element(
                "listOfReactions",
                f'<reaction id="{fresh_id(key.id(), self._taken)}" reversible="false">'
                f'<listOfProducts><speciesReference species="{target}" stoichiometry="1" '
                f'constant="true"/></listOfProducts><kineticLaw>{law}</kineticLaw></reaction>',
            )

    def rate(self, key: DoseKey, value: float = 0.0) -> Expr:
        """A new infusion's."""
        self._infuse(key, rate := self.parameter(key.id("rate"), value))
        return rate

    def _raised(self, dose: Administration) -> dict[str, Expr]:
        return {dose.target: sym(dose.target) + self._in_own_units(dose.target, dose.amount)}

    def pump(self, infusions: list[Numbered]) -> Steps:
        """They follow each other, and share one rate. `running` holds the number of the latest."""
        first, steps = infusions[0][1], Steps()
        rate = self.rate(first)
        running = [self.parameter(first.id("running"))] if infusions[1:] else []
        for dose, key in infusions:
            started = {rate.value: dose.amount / num(dose.duration)}
            started |= {each.value: num(key.number) for each in running}
            steps += [
                (key.id("start"), dose.time, started),
                (key.id("stop"), dose.time + dose.duration, {rate.value: ZERO}),
            ]
        return steps

    def steps(self, doses: list[Numbered]) -> Steps:
        """For single doses into one target, in the order of time."""
        infusions = [each for each in doses if each[0].duration]
        shared = [each for each in infusions if each[1].number]
        pumps = _in_turns(shared) if len(shared) >= WORTHWHILE else [[each] for each in shared]
        pumps += [[each] for each in infusions if not each[1].number]
        boluses = [(key.id(), d.time, self._raised(d)) for d, key in doses if not d.duration]
        return boluses + [step for own in pumps for step in self.pump(own)]

    def regimen(self, dose: Administration, key: DoseKey, first: Expr, count: Expr) -> None:
        """Any number of doses as events that count. Infusions may touch and overlap."""

        def repeat(kind: str, done: Expr, after: float, values: dict[str, Expr]) -> None:
            due = call("geq", TIME, first + done * num(dose.every) + num(after))
            is_due = call("and", due, call("lt", done, count))
            self.event(key.id(kind), is_due, _DOSE, values | {done.value: done + ONE})

        started = self.parameter(key.id("started"))
        if not dose.duration:
            repeat("dose", started, 0.0, self._raised(dose))
            return
        rate, stopped = self.rate(key), self.parameter(key.id("stopped"))
        for kind, done, after, more in (("start", started, 0, 1), ("stop", stopped, 1, -1)):
            running = positive_part(started - stopped + num(more))
            values = {rate.value: running * dose.amount / num(dose.duration)}
            repeat(kind, done, after * dose.duration, values)

    def document(self) -> xml.Element:
        root = self.additions.document()
        for element in root.iterfind(f"{CORE}model/*/*"):
            if element.get("id") in self._assigned:
                element.set("constant", "false")
            if element.tag == CORE + "rateRule" and element.get("variable") in self._infused:
                _extend(element, "add", self._infused[element.get("variable")])
            if element.tag == CORE + "event" and element.get("id") in self._latches:
                _extend(element.find(CORE + "trigger"), "and", self._latches[element.get("id")])
        return root


def _extend(element: xml.Element, op: str, more: list[Expr]) -> None:
    own = Expr("mathml", (), xml.to_fragment(element.find(f"{MATHML}math/*")))
    whole = xml.parse_trusted(to_mathml(Expr(op, (own, *more))))
    element.replace(element.find(MATHML + "math"), whole)


def _from(time: float) -> Expr:
    return call("geq", TIME, num(tidy_time(time)))


def numbered(doses: list[Administration], model: Model) -> list[Numbered]:
    """By target, regimen and time, after any that an augmented model already has."""
    own = (dose_of(name) for name in (*model.variables, *(event.id for event in model.events)))
    last = {(key.target, key.name): key.number for key in sorted(filter(None, own))}
    found = [(dose, DoseKey(dose.target, 0, dose.name)) for dose in doses if dose.is_earlier]
    groups = grouped((d for d in doses if not d.is_earlier), lambda dose: (dose.target, dose.name))
    for (target, name), group in groups.items():
        ranked = sorted(group, key=lambda dose: tidy_time(dose.time - dose.lag))
        first = last.get((target, name), 0) + 1
        found += [(dose, DoseKey(target, n, name)) for n, dose in enumerate(ranked, first)]
    return found


def with_protocol(
    root: xml.Element, model: Model, protocol: Protocol, resets: Iterable[Reset], origin: float
) -> xml.Element:
    editor = _Editor(root, model)
    for reset in resets:
        editor.reset(reset, origin)
    editor.changes(dict.fromkeys(protocol.changes), origin)
    doses = numbered(protocol.doses, model)
    singles = sorted((each for each in doses if each[0].count == 1), key=lambda each: each[0].time)
    for own in grouped(singles, lambda each: (each[1].target, each[1].name)).values():
        for name, time, assignments in editor.steps(own):
            editor.event(name, _from(time - origin), _DOSE, assignments)
    for dose, key in (each for each in doses if each[0].count > 1):
        editor.regimen(dose, key, num(tidy_time(dose.time - origin)), num(dose.count))
    return editor.document()


def with_history(
    root: xml.Element,
    model: Model,
    regimens: Iterable[Administration],
    changes: Iterable[Change],
    origin: float,
) -> xml.Element:
    """The doses before a steady state. Those of a regimen are one source, with the number 0."""
    editor = _Editor(root, model)
    editor.changes(dict.fromkeys(changes), origin)
    for number, dose in enumerate(regimens):
        key = DoseKey(dose.target, 0, dose.name)
        if dose.every:
            editor.regimen(dose, key, *map(editor.parameter, history_ids(number)))
        else:
            editor.rate(key, dose.amount.value)
    return editor.document()
