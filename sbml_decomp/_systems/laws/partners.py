"""Stocks that take part in a reaction by an equation of their own, as the medium of a culture does.

In `Aout' = X*vol*exchange`, Aout is a product of that reaction, and `X*vol` a ratio of volumes.
"""

from collections.abc import Collection
from dataclasses import dataclass, field

from ..._formulas.expr import (
    ZERO,
    Expr,
    add,
    base_and_exponent,
    factors_of,
    mul,
    num,
    number_and_rest,
    power,
    sym,
)
from ..._loading.model import Reaction
from ..evidence.volumes import Volumes
from .sign_proofs import Facts


@dataclass
class Partners:
    rules: dict[str, Expr]  # the rate rules, without the terms that reactions now stand for
    # By reaction and stock: the change in the stock's amount for each unit of the reaction.
    changes: dict[str, dict[str, Expr]] = field(default_factory=dict)
    absorbed: set[str] = field(default_factory=set)  # reactions that only mirror another


class _Finder:
    def __init__(self, facts: Facts, stocks: Collection[str], volumes: Volumes) -> None:
        self._facts, self._model, self._stocks = facts, facts.model, stocks
        self._volumes, self.found = volumes, Partners(dict(facts.model.rate_rules))

    def _product(self, formula: Expr) -> Expr:
        """With the rules among its factors written out."""
        factors = []
        for factor in factors_of(self._facts.opened(formula)):
            base, n = base_and_exponent(factor)
            is_closed = self._facts.opened(base) is base or self._facts.is_constant(base)
            factors.append(factor if is_closed else power(self._product(base), num(n)))
        return mul(*factors)

    def _ratio(self, formula: Expr, reaction: Reaction, members: set[str]) -> Expr | None:
        """To the reaction's rate, if the formula repeats that and is not like it by chance."""
        facts, law = self._facts, self._product(sym(reaction.id))
        ratio = self._product(formula) / law
        if not members.isdisjoint(facts.drivers(ratio)):
            return None
        if self._volumes.is_written_with(formula, reaction.id):
            return ratio
        variables = self._model.variables
        named = {n for n in law.symbols if facts.is_constant(sym(n))}
        named -= {n for n in named if n in variables and variables[n].kind == "compartment"}
        is_tied = named or not self._facts.is_constant(ratio) or abs(number_and_rest(ratio)[0]) == 1
        return ratio if is_tied and named.isdisjoint(ratio.symbols) else None

    def _without(self, formula: Expr, reaction: Reaction, members: set[str]) -> tuple[Expr, Expr]:
        """The formula as a multiple of the reaction's rate, and a rest."""
        if (ratio := self._ratio(formula, reaction, members)) is not None:
            return ratio, ZERO
        inner = self._facts.opened(formula)
        if inner.op == "add":
            ratios, rests = zip(
                *(self._without(t, reaction, members) for t in inner.args), strict=True
            )
            return (add(*ratios), add(*rests)) if add(*ratios) != ZERO else (ZERO, formula)
        varying = [f for f in factors_of(inner) if not members.isdisjoint(self._facts.drivers(f))]
        if inner.op == "mul" and len(varying) == 1:
            ratio, rest = self._without(varying[0], reaction, members)
            if ratio != ZERO:
                return ratio * (inner / varying[0]), rest * (inner / varying[0])
        return ZERO, formula

    def _accepts(self, change: Expr, sign: float) -> bool:
        return bool(self._facts.start(change) * sign > 0) and (
            self._facts.sign(num(sign) * change) == 1
            if self._facts.is_constant(change)
            else self._volumes.is_a_ratio(num(sign) * change, is_likely=True)
        )

    def _join(self, reaction: Reaction, stock: str, sign: float, members: set[str]) -> None:
        model, found, members = self._model, self.found, members | {stock}
        if stock in found.rules:
            ratio, rest = self._without(found.rules[stock], reaction, members)
            if ratio != ZERO and self._accepts(
                change := ratio * model.amount(stock) / sym(stock), sign
            ):
                found.changes.setdefault(reaction.id, {})[stock] = change
                found.rules[stock] = rest
            return
        for other in model.reacting.get(stock, ()):
            if list(other.net) == [stock] and other.id not in found.absorbed:
                mirrored = other.net[stock] * model.variables[stock].conversion * sym(other.id)
                loss = self._ratio(mirrored, reaction, members)
                if loss is not None and self._accepts(loss, sign):
                    found.changes.setdefault(reaction.id, {})[stock] = loss
                    found.absorbed.add(other.id)
                    return

    def add(self, reaction: Reaction) -> None:
        model, facts = self._model, self._facts
        signs = {
            name: 1.0 if facts.start(n) > 0 else -1.0
            for name, n in reaction.net.items()
            if name in self._stocks and name not in model.rules
        }
        if len(set(signs.values())) < 2:
            return
        for stock in (stock for stock in signs if stock in model.rate_rules):
            self._join(reaction, stock, signs[stock], set(signs))
        # A reactant that the reaction leaves out, though the rate needs it, may lose elsewhere.
        rate, listed = sym(reaction.id), {*reaction.net, *reaction.cancelled}
        for stock in sorted(facts.drivers(rate) - listed):
            if stock in self._stocks and facts.vanishes(rate, stock):
                self._join(reaction, stock, -1.0, set(signs))


def find_partners(facts: Facts, stocks: Collection[str], volumes: Volumes) -> Partners:
    finder = _Finder(facts, stocks, volumes)
    for reaction in facts.model.reactions:
        finder.add(reaction)
    return finder.found
