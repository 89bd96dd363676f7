"""Differences that are one quantity, such as `Total - Bound`, and no pair of opposite flows."""

from collections.abc import Collection, Iterator
from functools import partial
from itertools import product, starmap

import numpy as np

from ..._formulas.evaluate import Evaluator
from ..._formulas.expr import ONE, Expr, base_and_exponent, factors_of, num, number_and_rest
from ..._formulas.printing import to_text
from ..laws.sign_proofs import Facts
from . import names
from .identities import Identities
from .observations import Observations

Factors = frozenset[Expr]
Use = tuple[str, Factors]  # a stock whose change has it, and what it is multiplied by there


def _stays_above_zero(difference: Expr, trajectory: Evaluator) -> bool:
    course = trajectory(difference)
    return bool(np.min(course) >= -1e-6 * np.max(course))


class _Finder:
    def __init__(self, facts: Facts, stocks: Collection[str], identities: Identities) -> None:
        self._facts, self._stocks, self._identities = facts, stocks, identities
        self.uses: dict[Expr, set[Use]] = {}
        self._names: dict[Expr, set[str]] = {}

    def note(self, formula: Expr, stocks: list[str], by: Factors, is_whole: bool) -> None:
        """A sum that `is_whole` is an equation or one of its terms, unless it has a name."""
        inner, opened = self._facts.opened(formula), self._facts.opened
        if self._facts.is_constant(inner):
            return
        if inner.op == "add" and (inner is not formula or not is_whole) and self._sides(inner):
            self.uses.setdefault(inner, set()).update((stock, by) for stock in stocks)
            self._names.setdefault(inner, set()).update([formula.value] * (inner is not formula))
        elif inner.op == "add":
            for term in inner.args:
                self.note(term, stocks, by, is_whole=True)
        elif inner.op == "mul":
            for factor in (each for each in inner.args if opened(each).op in ("add", "mul")):
                beside = (each for each in inner.args if each is not factor and each != -ONE)
                self.note(factor, stocks, by.union(beside), is_whole=False)

    def _stocks_in(self, factors: Factors) -> set[str]:
        return {s for factor in factors for s in self._facts.drivers(factor) if s in self._stocks}

    def _is_one_flow(self, given: Factors, taken: Factors) -> bool:
        shared = {factor if factor.symbols else num(abs(factor.value)) for factor in given}
        shared &= {factor if factor.symbols else num(abs(factor.value)) for factor in taken}
        is_tied = any(factor.op == "num" or any(self._members(factor)) for factor in shared)
        return is_tied or self._stocks_in(given) == self._stocks_in(taken)

    def _members(self, term: Expr) -> Iterator[str]:
        """Its factors, without numbers and compartments."""
        variables = self._facts.model.variables
        for base, n in map(base_and_exponent, factors_of(term)):
            is_size = base.value in variables and variables[base.value].kind == "compartment"
            if base.symbols and not is_size:
                yield base.value if base.op == "sym" and n == 1 else ""

    def _sides(self, difference: Expr) -> tuple[set[str], set[str]] | None:
        """What is added and what is taken off, where no term has a rate constant."""
        sides = set[str](), set[str]()
        for term in difference.args:
            if len(members := list(self._members(term))) > 1 or "" in members:
                return None
            sides[number_and_rest(term)[0] < 0].update(members or [""])
        numbers = (number_and_rest(term)[0] for term in difference.args if term.symbols)
        if any(
            number != 1 and not (number < 0 and number.is_integer())
            for number in map(float, numbers)
        ):
            return None
        return sides if sides[0] and any(name in self._stocks for name in sides[1]) else None

    def _tells(self, test: names.Test, variables: Collection[str]) -> bool:
        return any(test(text) for name in variables for text in self._identities.texts(name))

    def is_a_remainder(self, difference: Expr) -> bool:
        (whole, parts), uses = self._sides(difference) or (set(), set()), self.uses[difference]
        if self._tells(names.tells_of_a_rest, self._names[difference]) or self._tells(
            names.tells_of_a_total, whole
        ):
            return True
        if not any(name in self._stocks for name in whole):
            return False  # turnover, as in k*(A0 - A), or a capacity
        model, drivers = self._facts.model, self._facts.drivers
        if all(
            parts.isdisjoint(drivers(model.rate_of(name))) for name in whole if name in self._stocks
        ):
            # Nothing comes back. `k*(A - B)` alone is how B follows A.
            return len(parts) > 1 or any(s not in parts or self._stocks_in(by) for s, by in uses)
        giving, taking = ([by for s, by in uses if s in side] for side in (whole, parts))
        is_bound = any(s in self._stocks_in(by) - whole - parts for s, by in uses)
        return is_bound and not any(starmap(self._is_one_flow, product(giving, taking)))


def find_remainders(
    facts: Facts, stocks: Collection[str], identities: Identities, run: Observations
) -> frozenset[Expr]:
    """A gradient, as in `PS*(A - B)`, is none: its first stock loses what its second gains."""
    model, finder = facts.model, _Finder(facts, stocks, identities)
    for name, rule in model.rate_rules.items():
        finder.note(rule, [name], frozenset(), is_whole=True)
    for reaction in model.reactions:
        finder.note(model.rules[reaction.id], list(reaction.net), frozenset(), is_whole=True)
    return frozenset(
        each
        for each in finder.uses
        if finder.is_a_remainder(each)
        and run.shows(f"{to_text(each)[:80]} stays above 0", partial(_stays_above_zero, each))
    )
