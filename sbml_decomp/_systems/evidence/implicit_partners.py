"""Pools that a model writes as a total less their other forms, such as `ADP := total - ATP`."""

from collections.abc import Callable, Collection, Mapping
from functools import partial

import numpy as np

from ..._formulas.evaluate import Evaluator
from ..._formulas.expr import ONE, ZERO, Expr, collect, factors_of, mul, summands_of, sym
from ..._loading.model import Model, Reaction
from .observations import Observations

Forms = dict[str, Expr]  # by stock: how much of the pool one unit of it takes away


def other_forms(formula: Expr, model: Model, stocks: Collection[str], start: Evaluator) -> Forms:
    """The stocks that the formula takes off a constant total; none if it has another shape."""
    varying = [f for f in factors_of(formula) if not model.drivers.keys().isdisjoint(f.symbols)]
    if len(varying) != 1 or varying[0].op != "add":
        return {}
    outer, total = formula / varying[0], 0.0
    forms: Forms = {}
    for term in summands_of(varying[0]):
        names = term.symbols & model.drivers.keys()
        if not names:
            total += start(outer * term)
            continue
        name = min(names)
        taken = -outer * term / sym(name)
        if name not in stocks or names & taken.symbols or not start(taken) > 0:
            return {}
        forms[name] = forms.get(name, ZERO) + taken
    return forms if total > 0 else {}


def _goes_negative(name: str, trajectory: Evaluator) -> bool:
    course = trajectory(sym(name))
    return not np.min(course) >= -1e-6 * np.max(course)


class ImplicitPools:
    def __init__(self, model: Model, stocks: Collection[str], run: Observations) -> None:
        self._model, self._start = model, model.start()
        self.forms: dict[str, Forms] = {}
        for name in (name for name in model.rules if name in model.variables):
            forms = other_forms(model.rules[name], model, stocks, self._start)
            if forms and not run.shows(f"{name} goes negative", partial(_goes_negative, name)):
                self.forms[name] = forms
        self.driving = {name for name in self.forms if self._driven(name)}
        # Where it is a pool in its own right, a law is not opened into the total and the rest.
        self.closed = frozenset(
            name
            for name in self.driving
            if model.variables[name].kind == "species"
            or self._driven(name) - self.forms[name].keys()
        )
        self.complexes = [name for name in self.forms if self._is_complex(name, stocks)]

    def _uses(self, formula: Expr, name: str) -> bool:
        rules = self._model.rules
        inner = (rules[n] for n in formula.symbols if n in rules and n not in self.forms)
        return name in formula.symbols or any(name in each.symbols for each in inner)

    def _driven(self, name: str) -> set[str]:
        model = self._model
        found = {stock for stock, rule in model.rate_rules.items() if self._uses(rule, name)}
        for reaction in model.reactions:
            if self._uses(model.rules[reaction.id], name):
                found.update(filter(model.is_moved_by_reactions, reaction.net))
        return found

    def change(self, name: str, net: Mapping[str, Expr]) -> Expr:
        """Of the pool's amount, for these changes in the amounts of stocks."""
        size: Callable[[str], Expr] = lambda each: self._model.amount(each) / sym(each)  # noqa: E731
        return collect(
            mul(-ONE, taken, net[stock], size(name)) / size(stock)
            for stock, taken in self.forms[name].items()
            if stock in net
        )

    def _is_complex(self, name: str, stocks: Collection[str]) -> bool:
        """Whether another stock binds into it and comes back. It must then be traced too."""
        model, forms = self._model, self.forms[name]
        places = {model.variables[each].compartment for each in (name, *forms)}
        is_plain = all(
            each not in model.rate_rules
            and each not in model.assigned_by_events
            and model.variables[each].conversion is ONE
            for each in forms
        )
        if name not in self.closed or not is_plain or not places.isdisjoint(model.drivers):
            return False
        reactions = [r for form in forms for r in model.reacting.get(form, ())]
        if any(
            not model.drivers.keys().isdisjoint(n.symbols)
            for r in reactions
            for n in r.net.values()
        ):
            return False
        bound = {sign: set[str]() for sign in (-1, 1)}
        for reaction in reactions:
            self._note_binding(name, reaction, stocks, bound)
        return bool(bound[-1] & bound[1])

    def _note_binding(
        self, name: str, reaction: Reaction, stocks: Collection[str], bound: dict[int, set[str]]
    ) -> None:
        signs = {s: int(np.sign(self._start(n))) for s, n in reaction.net.items() if s in stocks}
        if set(signs.values()) not in ({1}, {-1}):
            return
        others, law = signs.keys() - self.forms[name].keys(), self._model.rules[reaction.id]
        if self._uses(law, name):
            bound[1] |= others
        if not others.isdisjoint(law.symbols):
            bound[-1] |= others
