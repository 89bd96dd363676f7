"""An experiment's periods become start values, a pre-equilibration and timed changes."""

import math
from collections.abc import Collection, Iterable, Mapping

from lxml import etree

from ..._collections import closure
from ..._errors import InputError, listing
from ..._findings import Finding
from ..._formulas.evaluate import Evaluator
from ..._formulas.expr import TIME, TIME_ID, Expr, num, substitute, sym
from ..._formulas.printing import to_mathml
from .. import edits, xml
from ..document import Document, load_document
from ..flatten import CORE, fresh_id, ids_in, list_of
from ..model import Model
from ..protocol import Change, Preequilibration
from .entities import Entities, add_parameter
from .events import formulas_of_events, hold_events
from .experiments import Conditions, Experiment

Formulas = dict[str, Expr]
Values = dict[str, float]


def _period(names: list[str], time: float, conditions: Conditions, entities: Entities) -> Formulas:
    found: Formulas = {}
    now = {TIME_ID: num(time if math.isfinite(time) else 0)}
    for name in dict.fromkeys(names):
        if name not in conditions:
            raise InputError(f"it uses the condition {name} without defining it. Add it.")
        for word, text in ((word, text) for word, text in conditions[name].items() if text):
            if (target := entities.id_of(word)) not in entities.settable:
                raise InputError(
                    f"its condition {name} sets {word}, which the model lacks or computes "
                    "by a rule. Mend that."
                )
            if target in found:
                raise InputError(f"it sets {word} twice at time {time:g}. Keep one value.")
            found[target] = substitute(entities.formula(text, f"the condition {name}"), now)
    return found


def _numbers(formulas: Formulas, start: Evaluator) -> Values:
    values = {name: float(start(formula)) for name, formula in formulas.items()}
    for name in (name for name, value in values.items() if not math.isfinite(value)):
        raise InputError(f"a condition gives {name} the value {values[name]}. Give a finite one.")
    return values


def _through_rules(model: Model, formulas: Iterable[Expr]) -> set[str]:
    """All the symbols that they read."""
    direct = {name for formula in formulas for name in formula.symbols}
    return set(closure(direct, lambda n: model.rules[n].symbols if n in model.rules else ()))


def _shift_clock(root: xml.Element, origin: float) -> str:
    """By a parameter, since pre-equilibration starts at time 0. Gives its id, if one is needed."""
    clocks = [
        each
        for each in root.iter("{*}csymbol")
        if each.get("definitionURL", "").strip().endswith("/time")
    ]
    if not clocks or not origin:
        return ""
    add_parameter(root, name := fresh_id("start_time", ids_in(root.find(CORE + "model"))))
    for clock in clocks:
        clock.getparent().replace(clock, xml.parse_trusted(to_mathml(TIME + sym(name)))[0])
    edits.set_values(root, {name: 0.0})
    return name


def _hold(
    root: xml.Element, model: Model, names: Collection[str], old: Mapping[str, float]
) -> None:
    """Let these variables start as they did while some others had their `old` values."""
    known = {name: num(value) for name, value in old.items()}
    needed = _through_rules(model, (model.variables[name].initial for name in names))
    for name, rule in model.rules.items():
        if name in needed and not rule.symbols.isdisjoint(known):
            known[name] = substitute(rule, known)
    for name in names:
        initial = model.variables[name].initial
        if not initial.symbols.isdisjoint(known):
            edits.set_values(root, {name: 0.0})  # which removes its own assignment
            assignments = list_of(root.find(CORE + "model"), "listOfInitialAssignments")
            assignment = etree.SubElement(assignments, CORE + "initialAssignment", symbol=name)
            assignment.append(xml.parse_trusted(to_mathml(substitute(initial, known))))


def _changes(formulas: Formulas, time: float, model: Model) -> list[Change]:
    """In PEtab a concentration outlasts a new size of its compartment, unlike in an SBML event."""
    kept = {
        name: sym(name)
        for name, each in model.variables.items()
        if each.is_concentration and each.compartment in formulas and name not in model.rules
    }
    fixed = _numbers({name: f for name, f in formulas.items() if not f.symbols}, model.start())
    return [
        Change(name, num(fixed[name]) if name in fixed else f, time, "the experiment table", True)
        for name, f in (kept | formulas).items()
    ]


class _Start:
    """The state that a run starts from, under the conditions `first`, and perhaps after others."""

    def __init__(self, document: Document, before: Formulas, first: Formulas) -> None:
        self._document, self._before, self._first = document, before, first
        self._unset = edits.unset(document.root) & {*before, *first}
        self.model = load_document("its model", document, dict.fromkeys(self._unset, 0.0)).model

    def _evaluated(self, formulas: Formulas, given: Values, sees_itself: bool) -> Values:
        """Version 1's values may name other columns of their own condition."""
        own = {n: f.value for n, f in formulas.items() if f.op == "num" and sees_itself}
        computed = formulas.keys() - own.keys() if sees_itself else set()
        for name, formula in formulas.items():
            for other in sorted(formula.symbols & computed - {name}):
                raise InputError(
                    f"a condition takes {name} from {other}, which it takes from yet another id. "
                    f"Give {name} that id."
                )
        start = self.model.start(dict.fromkeys(self._unset, math.nan) | given | own)
        return _numbers(formulas, start)

    def at_once(self, version: int) -> None:
        edits.set_values(self._document.root, self._evaluated(self._first, {}, version == 1))

    def _settle(self, earlier: Values, now: Values) -> Values:
        """Gives the values, while settling, of all that the conditions set."""
        if lacking := sorted(self._unset - earlier.keys()):
            self._assume(lacking, "has no value during pre-equilibration, so 0 is used. Give one.")
        start = self.model.start(dict.fromkeys(lacking, 0.0) | earlier)
        settling = {name: float(start(sym(name))) for name in now} | earlier
        renewed = {name: value for name, value in now.items() if name in self.model.states}
        self._document.preequilibration = Preequilibration(settling, renewed)
        return settling

    def _assume(self, names: list[str], text: str) -> None:
        message = f"{listing(names, 8)} {text}"
        self._document.findings.append(Finding("assumed-value", "warning", names[0], message))

    def _constants(self) -> list[str]:
        model, skipped = self.model, {*self.model.states, *self._before, *self._first}
        return [name for name in model.variables if name not in model.rules and name not in skipped]

    def after_settling_1(self, columns: Collection[str]) -> None:
        """Each condition starts from the model's own parameters, and only species carry over."""
        model, earlier = self.model, self._evaluated(self._before, {}, True)
        old = model.start(dict.fromkeys(self._unset, 0.0) | earlier)
        species = [n for n, v in model.variables.items() if v.kind == "species"]
        kept = {n: float(old(sym(n))) for n in species if n in columns and n not in model.rules}
        kept = {n: v for n, v in kept.items() if n not in model.states}
        kept |= {n: v for n, v in earlier.items() if n in model.states or n in self._unset}
        now = self._evaluated(self._first, kept, True)
        self._settle(earlier, now)
        edits.set_values(self._document.root, kept | now)
        new = model.start(dict.fromkeys(self._unset, 0.0) | kept | now)
        constant = set(self._constants())
        if redone := [
            name
            for name in species
            if name in constant and not edits.is_same(old(sym(name)), new(sym(name)))
        ]:
            self._assume(
                redone,
                "is a constant species whose initial value is computed anew after pre-equilibration"
                ". To keep the earlier value, give it a column of NaN in the condition table.",
            )

    def after_settling_2(self, clock: Values) -> Formulas:
        """The model is initialized once. Gives the changes that need the settled state."""
        model, first = self.model, self._first
        earlier = self._evaluated(self._before, {}, False)
        moving = {name for name, formula in first.items() if model.drivers_of(formula)}
        # What these read must keep its old value until they have read it.
        timed = closure(moving, lambda name: _through_rules(model, [first[name]]) & first.keys())
        now = {name: formula for name, formula in first.items() if name not in timed}
        values = self._evaluated(now, earlier, False) | clock
        settling = self._settle(earlier, values)
        edits.set_values(self._document.root, settling | values)
        held = [*self._constants(), *(n for n in timed if n not in settling)]
        held = [name for name in held if name not in values and name not in model.states]
        _hold(self._document.root, model, held, {name: settling[name] for name in values})
        return {name: formula for name, formula in first.items() if name in timed}


def apply(
    document: Document,
    experiment: Experiment,
    conditions: Conditions,
    entities: Entities,
    version: int,
) -> None:
    origin, is_settled = experiment.origin, -math.inf in experiment.periods
    periods = {
        time: _period(names, time, conditions, entities)
        for time, names in sorted(experiment.periods.items())
    }
    clock = _shift_clock(document.root, origin) if is_settled else ""
    edits.shift_clock(document.root, 0.0 if is_settled else origin)
    start = _Start(document, periods.pop(-math.inf, {}), periods.pop(origin, {}))
    if not is_settled:
        start.at_once(version)
    elif version == 1:
        start.after_settling_1({entities.id_of(c) for row in conditions.values() for c in row})
    else:
        periods = {origin: start.after_settling_2({clock: origin} if clock else {})} | periods
    for time, formulas in periods.items():
        document.changes += _changes(formulas, time, start.model)
    read = _through_rules(start.model, formulas_of_events(start.model))
    seen = (change.time for change in document.changes if change.target in read)
    if spans := {time: time - origin for time in seen if time > origin}:
        document.changes += hold_events(document.root, start.model, spans)
