"""What a term's coefficient is made of: rate constants, sizes and counts."""

import math
from functools import cached_property
from itertools import product

from ..._collections import closure, grouped
from ..._formulas.expr import (
    ONE,
    Expr,
    base_and_exponent,
    factors_of,
    mul,
    nodes,
    num,
    power,
    substitute,
)
from .terms import Term, TermReader

Powers = dict[Expr, float]
_DEEPEST = 3  # definitions within definitions


def product_of(powers: Powers) -> Expr:
    return mul(*[power(base, num(n)) for base, n in powers.items()])


def _digits(number: float) -> int:
    return len(f"{number:.9e}".partition("e")[0].replace(".", "").rstrip("0"))


def is_odd(number: float) -> bool:
    """Round values, such as 0.1 or 25, are often equal by chance."""
    return _digits(number) > 2


class Coefficients:
    def __init__(self, reader: TermReader, terms: list[Term]) -> None:
        self._reader, self._facts, self._terms = reader, reader.facts, terms
        self._equations = grouped(terms, lambda term: term.stock)
        self.written = {term: self._powers(term.constant / term.size) for term in terms}
        # With a constant such as `k12 = Q/V` read as its formula.
        self.defined = {term: self._read_through(own) for term, own in self.written.items()}
        rows = (*self.written.values(), *self.defined.values())
        self.divisors = {base for row in rows for base, n in row.items() if n < 0}

    @cached_property
    def _counts(self) -> set[Expr]:
        """The numbers of subunits: constants that are also the order of some term."""
        inner = nodes(*[term.body for term in self._terms])
        orders = {node.args[1] for node in inner if node.op == "pow" and node.args[0].op == "sym"}
        return {order for order in orders if order.op == "sym"}

    def count_in(self, term: Term) -> Expr:
        return mul(*[factor for factor in factors_of(term.constant) if factor in self._counts])

    def _powers(self, constant: Expr) -> Powers:
        pairs = map(base_and_exponent, (f for f in factors_of(constant) if f not in self._counts))
        named = ((b, n) for b, n in pairs if b.symbols and not self._reader.is_compartment(b))
        return {-b if b.op == "add" and self._facts.sign(b) == -1 else b: n for b, n in named}

    def _definition(self, name: str) -> Expr | None:
        variable = self._facts.model.variables.get(name)
        if variable is None or variable.kind != "parameter" or name in self._facts.model.drivers:
            return None
        formula = self._facts.model.rules.get(name, variable.initial)
        return formula if formula.symbols and self._facts.is_constant(formula) else None

    def _read_through(self, powers: Powers) -> Powers:
        for _ in range(_DEEPEST):
            known = {
                b.value: self._definition(b.value)
                for b, n in powers.items()
                if n > 0 and b.op == "sym"
            }
            products = {
                name: formula
                for name, formula in known.items()
                if formula and all(base_and_exponent(f)[0].op == "sym" for f in factors_of(formula))
            }
            if not products:
                break
            powers = self._powers(substitute(product_of(powers), products))
        return powers

    def rests_on(self, powers: Powers) -> set[str]:
        """The constants, and those that they are defined by."""

        def inner(name: str) -> frozenset[str]:
            return formula.symbols if (formula := self._definition(name)) else frozenset()

        return closure(product_of(powers).symbols, inner)

    def own_rates(self, powers: Powers, shared: set[Expr]) -> Powers:
        """The multipliers that are not shared, and that do not look like volumes."""
        return {
            b: n for b, n in powers.items() if n > 0 and b not in shared and b not in self.divisors
        }

    def rate_value(self, term: Term) -> float:
        return term.number * float(self._facts.start(self.rate_of(term)))

    def rate_of(self, term: Term) -> Expr:
        return product_of(self.own_rates(self.written[term], set()))

    def is_alone(self, term: Term) -> bool:
        return len(self._equations[term.stock]) == 1

    def of_whole_equation(self, term: Term) -> set[Expr]:
        rows = [self.written[each] for each in self._equations[term.stock]]
        return {base for base, n in rows[0].items() if all(row.get(base) == n for row in rows)}

    def volume_of(self, term: Term) -> Expr:
        """What the term's whole equation is divided by, and its own compartment."""
        whole, is_compartment = self.of_whole_equation(term), self._reader.is_compartment
        powers = map(base_and_exponent, factors_of(term.constant))
        return product_of({b: -n for b, n in powers if n < 0 and (b in whole or is_compartment(b))})

    def is_a_pure_number(self, base: Expr) -> bool:
        """Such as `1 + x` or `1 - p`, which can be neither a volume nor a rate."""
        formula = self._definition(base.value) or base if base.op == "sym" else base
        inner = formula.args[1] if formula.op == "mul" and formula.args[0] == -ONE else formula
        return inner.op == "add" and any(term in (ONE, -ONE) for term in inner.args)

    def _typed_divisors(self, term: Term) -> list[float]:
        drivers, written = self._facts.drivers, self._facts.model.divisions
        return [d for d, dividend in written if d > 2 and drivers(term.body) <= drivers(dividend)]

    def _typed_size(self, term: Term, is_tied: bool) -> float:
        """The part of its number that is written as a division, or that its whole equation has."""
        number = term.number
        best = min(self._typed_divisors(term), key=lambda d: (_digits(number * d), -d), default=1.0)
        if best != 1 and (
            _digits(number * best) < _digits(number) or math.isclose(number * best, 1)
        ):
            return 1 / best
        numbers = [each.number for each in self._equations[term.stock]]
        is_common = len(numbers) > 1 and all(math.isclose(each, number) for each in numbers)
        return number if is_common and is_tied else 1.0

    def typed_unit(self, loss: Term, gain: Term, is_tied: bool = True) -> float:
        """The part of the ratio of their numbers that is a ratio of typed volumes."""
        ratio = gain.number / loss.number
        sizes = product(*([1.0, *self._typed_divisors(term)] for term in (loss, gain)))
        if any(math.isclose(ours / theirs, ratio) for ours, theirs in sizes):
            return ratio
        return self._typed_size(gain, is_tied) / self._typed_size(loss, is_tied)
