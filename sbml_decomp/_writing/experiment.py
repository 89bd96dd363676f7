"""Doses, timed changes and resets, as SBML events in the user's own model."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .._collections import grouped
from .._formulas.expr import ONE, TIME, ZERO, Expr, call, num, positive_part, sym
from .._formulas.printing import to_mathml
from .._loading import xml
from .._loading.flatten import CORE, MATHML, fresh_id, ids_in
from .._loading.model import Event, Model
from .._loading.protocol import Administration, Change, DoseKey, Protocol, dose_of, tidy_time
from .additions import Additions
from .schedules import WORTHWHILE

# At one instant these follow the model's own events, in this order.
_RESET, _EARLIER, _RESIZE, _CHANGE, _DOSE = (num(-1e6 - i) for i in range(5))
_FIRST_RESIZE, _FIRST_CHANGE = num(1e6 + 1), num(1e6)
DOSE_LIMIT = "sd_dose_limit"  # the parameter that ends a periodic dose
Numbered = tuple[Administration, DoseKey]
Steps = list[tuple[str, float, dict[str, Expr]]]  # each event's id, time and assignments


@dataclass
class Restart:
    """The values after a reset, and then what earlier doses into `target` have left."""

    values: Mapping[str, float]
    target: str = ""
    left: Mapping[str, float] = field(default_factory=dict)


def _restart_id(kind: str, name: str, number: int, model: Model) -> str:
    """An augmented model may have such ids already."""
    found = f"sd_{kind}__{name}__{number}"
    while found in model.variables:
        found += "_"
    return found


def restart_values(restarts: Mapping[float, Restart], model: Model) -> dict[str, float]:
    """The parameters that hold the values which are not 0, so that a rerun can set them."""
    return {
        _restart_id(kind, name, number, model): float(value)
        for number, restart in enumerate(restarts.values(), start=1)
        for kind, values in (("reset", restart.values), ("left", restart.left))
        for name, value in values.items()
        if value
    }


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

    def event(
        self, name: str, due: Expr, priority: Expr, values: dict[str, Expr], is_early: bool = False
    ) -> None:
        """The values of an event that `is_early` are taken before any event of that instant."""
        self._assigned.update(values)
        name = fresh_id(name, self._taken)
        self.additions.event(Event(name, due, values, None, priority, is_early, True))

    def changes(self, changes: list[Change], due: Expr) -> None:
        """Of one instant. Sizes come first, so that a concentration is one in the new size."""
        shown = f"{changes[0].time:g}".replace(".", "_").replace("-", "m").replace("+", "")
        for name, change in sorted({each.target: each for each in changes}.items()):
            is_size, is_early = name in self.model.inhabited, bool(change.value.symbols)
            order = (_FIRST_CHANGE, _FIRST_RESIZE) if change.is_first else (_CHANGE, _RESIZE)
            self.event(
                f"set_{name}_at_{shown}", due, order[is_size], {name: change.value}, is_early
            )

    def parameter(self, name: str, value: float = 0.0) -> Expr:
        name = fresh_id(name, self._taken)
        text = f'<parameter id="{name}" value="{value!r}" constant="false"/>'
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
                own = Expr("mathml", (), xml.to_fragment(element.find(f"{MATHML}math/*")))
                whole = Expr("add", (own, *self._infused[element.get("variable")]))
                element.replace(element.find(MATHML + "math"), xml.parse_trusted(to_mathml(whole)))
        return root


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
    root: xml.Element,
    model: Model,
    protocol: Protocol,
    restarts: Mapping[float, Restart],
    origin: float,
) -> xml.Element:
    editor = _Editor(root, model)
    stated = {
        name: editor.parameter(name, value)
        for name, value in restart_values(restarts, model).items()
    }
    for number, (time, restart) in enumerate(restarts.items(), start=1):
        if values := {
            n: stated.get(_restart_id("reset", n, number, model), ZERO) for n in restart.values
        }:
            editor.event("reset", _from(time - origin), _RESET, values)
        if left := {
            n: sym(n) + stated[_restart_id("left", n, number, model)] for n in restart.left
        }:
            editor.event(DoseKey(restart.target, 0).id(), _from(time - origin), _EARLIER, left)
    for time, changes in grouped(protocol.changes, lambda change: change.time).items():
        editor.changes(changes, _from(time - origin))
    doses = numbered(protocol.doses, model)
    singles = sorted((each for each in doses if each[0].count == 1), key=lambda each: each[0].time)
    for own in grouped(singles, lambda each: (each[1].target, each[1].name)).values():
        for name, time, assignments in editor.steps(own):
            editor.event(name, _from(time - origin), _DOSE, assignments)
    for dose, key in (each for each in doses if each[0].count > 1):
        editor.regimen(dose, key, num(tidy_time(dose.time - origin)), num(dose.count))
    return editor.document()


def with_periodic_dose(root: xml.Element, model: Model, dose: Administration) -> xml.Element:
    """All these doses are one source, with the number 0."""
    editor = _Editor(root, model)
    editor.regimen(dose, DoseKey(dose.target, 0), ZERO, editor.parameter(DOSE_LIMIT, 1.0))
    return editor.document()
