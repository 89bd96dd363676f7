"""A flat SBML document becomes a `Model`."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

from .._errors import InputError, listing
from .._findings import Finding
from .._formulas.expr import (
    ONE,
    TIME_ID,
    ZERO,
    Expr,
    call,
    collect,
    num,
    rewrite,
    substitute,
    sym,
)
from . import algebraic
from .flatten import read_document
from .mathml import MathReader
from .model import Event, Model, Reaction, Variable
from .units import unit_labels

_UNSET = num(math.nan)


def _each(items: Any) -> Iterator[Any]:
    return map(items.get, range(items.size()))


def extract(text: str, read: Mapping[str, Any] | None = None) -> Model:
    """`read` holds libSBML documents by their text."""
    # It owns every node below, so it must stay alive until the end.
    document = read[text] if read and text in read else read_document(text)
    return _Extractor(document.getModel()).model


class _Extractor:
    def __init__(self, sbml: Any) -> None:
        self.sbml = sbml
        self.units = unit_labels(sbml)
        self.math = MathReader({f.getId(): f for f in _each(sbml.getListOfFunctionDefinitions())})
        self.model = Model(sbml.getId() or "model", sbml.getName())
        self.model.time_unit = self.units.get(sbml.getTimeUnits(), "")
        self.adjustable: list[str] = []
        self._read_variables()
        self._read_reactions()
        self._read_events()
        self._read_rules()
        self.model.divisions = self.math.divisions
        self._check_symbols()
        self._order_rules()
        if self.math.uses_rate_of:
            self._write_out_rate_of()
        self._fill_missing_values()

    def _declare(self, variable: Variable, constant: bool) -> None:
        if variable.id in self.model.variables:
            raise InputError(f"the id {variable.id} is used twice. Rename one of the two.")
        self.model.variables[variable.id] = variable
        variable.is_fixed = constant
        if not constant:
            self.adjustable.append(variable.id)

    def _read_variables(self) -> None:
        sbml = self.sbml
        has_size = {}
        for each in _each(sbml.getListOfCompartments()):
            size = num(each.getSize()) if each.isSetSize() else _UNSET
            dimensions = each.getSpatialDimensionsAsDouble()
            is_volume = dimensions not in (0, 1, 2)
            is_set = (
                each.isSetSize()
                or sbml.getRule(each.getId())
                or sbml.getInitialAssignment(each.getId())
            )
            has_size[each.getId()] = dimensions != 0 or bool(is_set)
            unit = self.units.get(each.getUnits() or (sbml.getVolumeUnits() * is_volume), "")
            compartment = Variable(each.getId(), "compartment", size, each.getName(), unit=unit)
            self._declare(compartment, each.getConstant())
        for each in _each(sbml.getListOfSpecies()):
            if each.getCompartment() not in has_size:
                raise InputError(f"species {each.getId()} is in no known compartment. Give it one.")
            species = self._species(each, has_size[each.getCompartment()])
            self._declare(species, each.getConstant())
        for each in _each(sbml.getListOfParameters()):
            value = num(each.getValue()) if each.isSetValue() else _UNSET
            unit = self.units.get(each.getUnits(), "")
            parameter = Variable(each.getId(), "parameter", value, each.getName(), unit=unit)
            self._declare(parameter, each.getConstant())

    def _species(self, species: Any, has_size: bool) -> Variable:
        size = sym(species.getCompartment()) if has_size else ONE
        is_concentration = has_size and not species.getHasOnlySubstanceUnits()
        initial = _UNSET
        if species.isSetInitialAmount():
            initial = num(species.getInitialAmount()) / (size if is_concentration else ONE)
        elif species.isSetInitialConcentration():
            initial = num(species.getInitialConcentration()) * (ONE if is_concentration else size)
        factor = species.getConversionFactor() or self.sbml.getConversionFactor()
        return Variable(
            species.getId(),
            "species",
            initial,
            species.getName(),
            species.getCompartment(),
            is_concentration,
            is_boundary=species.getBoundaryCondition() or species.getConstant(),
            conversion=sym(factor) if factor else ONE,
            unit=self.units.get(species.getSubstanceUnits() or self.sbml.getSubstanceUnits(), ""),
        )

    def _stoichiometry(self, reference: Any) -> Expr:
        number = num(reference.getStoichiometry())
        if not reference.isSetId():
            return number
        self._declare(Variable(reference.getId(), "stoichiometry", number), reference.getConstant())
        return sym(reference.getId())

    def _read_reactions(self) -> None:
        for reaction in _each(self.sbml.getListOfReactions()):
            name, law = reaction.getId(), reaction.getKineticLaw()
            if law is None or not law.isSetMath():
                raise InputError(f"reaction {name} has no kinetic law. Give it a rate.")
            if name in self.model.rules or name in self.model.variables:
                raise InputError(f"the id {name} is used twice. Rename one of the two.")
            self.model.rules[name] = self.math.read(law.getMath(), f"reaction {name}")
            terms: dict[str, list[Expr]] = {}
            for each in _each(reaction.getListOfReactants()):
                terms.setdefault(each.getSpecies(), []).append(-self._stoichiometry(each))
            taken = {species: len(parts) for species, parts in terms.items()}
            for each in _each(reaction.getListOfProducts()):
                terms.setdefault(each.getSpecies(), []).append(self._stoichiometry(each))
            for species in terms.keys() - self.model.variables.keys():
                raise InputError(f"reaction {name} uses the unknown species {species}. Declare it.")
            net = {s: parts[0] if len(parts) == 1 else collect(parts) for s, parts in terms.items()}
            cancelled = {
                s: call("min", n, n + net[s]) if net[s].symbols else n + num(min(net[s].value, 0))
                for s, count in taken.items()
                if len(terms[s]) > 1 and net[s] != -(n := -collect(terms[s][:count]))
            }
            net = {species: n for species, n in net.items() if n != ZERO}
            self.model.reactions.append(Reaction(name, net, cancelled, reaction.getName()))

    def _optional(self, holder: Any, where: str) -> Expr | None:
        if holder is None or not holder.isSetMath():
            return None
        return self.math.read(holder.getMath(), where)

    def _read_events(self) -> None:
        for event in _each(self.sbml.getListOfEvents()):
            where = f"event {event.getId()}"
            trigger = self._optional(event.getTrigger(), where)
            if trigger is None:
                continue
            values = {
                each.getVariable(): self._optional(each, where)
                for each in _each(event.getListOfEventAssignments())
            }
            self.model.events.append(
                Event(
                    event.getId(),
                    trigger,
                    {name: value for name, value in values.items() if value is not None},
                    self._optional(event.getDelay(), where),
                    self._optional(event.getPriority(), where),
                    event.getUseValuesFromTriggerTime(),
                    not event.getTrigger().getInitialValue(),
                    event.getTrigger().getPersistent(),
                )
            )

    def _read_rules(self) -> None:
        model = self.model
        for each in _each(self.sbml.getListOfInitialAssignments()):
            formula = self._optional(each, f"the initial assignment of {each.getSymbol()}")
            if formula is not None and each.getSymbol() in model.variables:
                model.variables[each.getSymbol()].initial = formula
        constraints = []
        for rule in _each(self.sbml.getListOfRules()):
            formula = self._optional(rule, f"the rule for {rule.getVariable() or 'a constraint'}")
            if formula is not None and rule.isAlgebraic():
                constraints.append(formula)
            elif formula is not None:
                (model.rate_rules if rule.isRate() else model.rules)[rule.getVariable()] = formula
        if constraints:
            determined = {*model.rules, *model.rate_rules, *model.reacting}
            free = [name for name in self.adjustable if name not in determined]
            free.sort(key=lambda name: name in model.assigned_by_events)
            model.rules |= algebraic.solve(constraints, free)

    def _check_symbols(self) -> None:
        model = self.model
        known = {*model.variables, *(reaction.id for reaction in model.reactions), TIME_ID}
        self.used = set(model.rate_rules).union(*[each.symbols for each in _formulas(model)])
        if missing := sorted(self.used.union(model.rules, model.assigned_by_events) - known):
            raise InputError(f"it uses {listing(missing)} without declaring it. Give it a value.")

    def _write_out_rate_of(self) -> None:
        def replace(node: Expr) -> Expr | None:
            if node.op != "rateOf":
                return None
            target = node.args[0]
            rate = self.model.rate_of(target.value) if target.op == "sym" else ZERO
            return rewrite(rate, replace)

        try:
            _transform(self.model, lambda formula: rewrite(formula, replace))
        except RecursionError:
            raise InputError("a rateOf() depends on itself. Break that circle.") from None
        self._order_rules()
        self.model = dataclasses.replace(self.model)  # without what was cached of the old formulas

    def _order_rules(self) -> None:
        model = self.model
        defined = {n: v.initial for n, v in model.variables.items() if v.initial.symbols}
        defined |= model.rules
        graph = {name: sorted(f.symbols & defined.keys()) for name, f in defined.items()}
        try:
            order = list(TopologicalSorter(graph).static_order())
        except CycleError as error:
            raise InputError(
                f"the definitions of {listing(error.args[1][1:])} depend on each other in a "
                "circle. Break that circle."
            ) from None
        model.rules = {name: model.rules[name] for name in order if name in model.rules}

    def _fill_missing_values(self) -> None:
        model = self.model
        unset = [v for v in model.variables.values() if v.initial is _UNSET]
        unset = [v for v in unset if v.id not in model.rules]
        if missing := [v.id for v in unset if v.kind == "parameter" and v.id in self.used]:
            raise InputError(
                f"the value of {listing(missing)} is missing. "
                f"Give it in the model, or with --set {missing[0]}=VALUE."
            )
        for variable in unset:
            variable.initial = ONE if variable.kind == "compartment" else ZERO
        if empty := [v.id for v in unset if v.kind == "species"]:
            message = (
                f"No initial value is given for {listing(empty)}, so 0 is used, as in Tellurium. "
                "State the values to silence this."
            )
            model.findings.append(Finding("assumed-value", "warning", empty[0], message))
        # Most stoichiometries that have an id are plain numbers all the same.
        plain = {
            name: v.initial
            for name, v in model.variables.items()
            if v.kind == "stoichiometry" and v.initial.op == "num"
            if name not in model.drivers and name not in model.rules
        }
        for reaction in model.reactions if plain else ():
            net = {species: substitute(n, plain) for species, n in reaction.net.items()}
            reaction.net = {species: n for species, n in net.items() if n != ZERO}
        if plain:
            self.model = dataclasses.replace(model)  # without what was cached of the old counts


def _formulas(model: Model) -> list[Expr]:
    found: list[Expr] = [variable.conversion for variable in model.variables.values()]

    def keep(formula: Expr) -> Expr:
        found.append(formula)
        return formula

    _transform(model, keep)
    return found


def _transform(model: Model, change: Callable[[Expr], Expr]) -> None:
    for variable in model.variables.values():
        if variable.initial.op != "num":
            variable.initial = change(variable.initial)
    for formulas in (model.rules, model.rate_rules, *(e.assignments for e in model.events)):
        formulas.update({name: change(formula) for name, formula in formulas.items()})
    for event in model.events:
        event.trigger = change(event.trigger)
        event.delay = event.delay and change(event.delay)
        event.priority = event.priority and change(event.priority)
