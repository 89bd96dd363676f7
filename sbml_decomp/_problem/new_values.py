"""Starting a model from other values, and whether its reading then still holds."""

from collections.abc import Mapping
from functools import cached_property

from .._collections import closure
from .._formulas.evaluate import Evaluator
from .._formulas.expr import TIME_ID, ZERO, sym
from .._formulas.printing import to_text
from .._loading.model import Model
from .._simulating.start import Start
from .._systems.structure import Structure


class DoesNotHoldError(Exception):
    """What was made for some values does not serve others. The message says why."""


class Starts:
    """The starts of one model."""

    def __init__(self, own: Start) -> None:
        self._own, self._model = own, own.model
        self._effects: dict[frozenset[str], frozenset[str]] = {}

    @cached_property
    def _users(self) -> dict[str, list[str]]:
        users: dict[str, list[str]] = {}
        for name, formula in self._model.initial_definitions.items():
            for used in formula.symbols:
                users.setdefault(used, []).append(name)
        for variable in self._model.variables.values():
            if variable.is_concentration:  # roadrunner holds its amount
                users.setdefault(variable.compartment, []).append(variable.id)
        return users

    @cached_property
    def _known(self) -> dict[str, float]:
        names = list(self._model.variables)
        return dict(zip(names, self._own.values.each(map(sym, names)), strict=True))

    def at(self, values: Mapping[str, float]) -> Start:
        if not values:
            return self._own
        if (key := frozenset(values)) not in self._effects:
            self._effects[key] = frozenset(closure(key, lambda name: self._users.get(name, ())))
        changed = self._effects[key]
        known = {name: value for name, value in self._known.items() if name not in changed}
        evaluator = Evaluator({TIME_ID: 0.0, **known, **values}, self._model.initial_definitions)
        return Start(self._model, evaluator, changed)


def settable(model: Model) -> list[str]:
    variables = model.variables.items()
    return [n for n, v in variables if n not in model.rules and v.kind != "stoichiometry"]


def all_values(start: Start) -> dict[str, float]:
    names = settable(start.model)
    return dict(zip(names, map(float, start.values.each(map(sym, names))), strict=True))


def check_reading(structure: Structure, start: Start) -> None:
    """The reading has noted each sign and value that it rests on."""
    model, facts, values = structure.model, structure.facts, start.values
    for name in start.changed & model.drivers.keys() - model.rules.keys():
        if model.variables[name].initial == ZERO and values(sym(name)) != 0:
            raise DoesNotHoldError(f"{name} no longer starts empty")
    for formula, sign in facts.assumed_signs.items():
        if not start.changed.isdisjoint(formula.symbols) and values(formula) * sign < 0:
            raise DoesNotHoldError(f"{to_text(formula)[:80]} has changed its sign")
    for formula, value in facts.assumed_values.items():
        is_touched = not start.changed.isdisjoint(formula.symbols)
        if is_touched and abs(values(formula) - value) > 1e-12 * abs(values(formula)):
            raise DoesNotHoldError(f"{to_text(formula)[:80]} is no longer {value:g}")
