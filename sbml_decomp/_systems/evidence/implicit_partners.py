"""Pools that a model writes as a total less their other forms, such as `ADP := total - ATP`."""

from collections.abc import Callable, Collection, Mapping
from functools import partial

import numpy as np

from ..._collections import connected_parts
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
        self.branching = [
            name for name in self.forms if name not in self.complexes and self._branches(name)
        ]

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

    def _reactions(self, name: str) -> list[Reaction]:
        return [r for form in self.forms[name] for r in self._model.reacting.get(form, ())]

    def _is_plain(self, name: str) -> bool:
        """Whether its amount changes only with the flows of its forms, in fixed proportions."""
        model, forms = self._model, self.forms[name]
        places = {model.variables[each].compartment for each in (name, *forms)}
        counts = (n for reaction in self._reactions(name) for n in reaction.net.values())
        return (
            forms.keys().isdisjoint(model.assigned_by_events)
            and all(model.variables[each].conversion is ONE for each in forms)
            and model.drivers.keys().isdisjoint(places.union(*[n.symbols for n in counts]))
        )

    def _branches(self, name: str) -> bool:
        """Whether it drives several of its forms, which no reactions turn into each other."""
        forms = self.forms[name]
        if len(forms) < 2 or len(driven := self._driven(name) & forms.keys()) < 2:
            return False
        links = {r.id: [s for s in r.net if s in forms] for r in self._reactions(name)}
        parts = (part for part, _ in connected_parts(forms, links) if driven.intersection(part))
        return len(list(parts)) > 1 and self._is_plain(name)

    def _is_complex(self, name: str, stocks: Collection[str]) -> bool:
        """Whether another stock binds into it and comes back. It must then be traced too."""
        has_rules = not self.forms[name].keys().isdisjoint(self._model.rate_rules)
        if name not in self.closed or has_rules or not self._is_plain(name):
            return False
        bound = {sign: set[str]() for sign in (-1, 1)}
        for reaction in self._reactions(name):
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
