"""Whether two terms of different equations are the same flow, seen from its two ends."""

import math
from collections import defaultdict
from dataclasses import dataclass

from ..._formulas.expr import (
    ONE,
    Expr,
    base_and_exponent,
    factors_of,
    mul,
    num,
    number_and_rest,
    power,
    substitute,
)
from .terms import Term, TermReader

Powers = dict[Expr, float]
_DEEPEST = 3  # definitions within definitions
_ALIKE = 5  # quantities of one kind, such as molar masses, are within this factor


@dataclass(frozen=True)
class Likeness:
    doubt: int  # the lowest is matched first
    fraction: Expr = ONE  # of the loss that arrives; the rest of the ratio is a change of scale
    bare: bool = False  # only numbers support it
    only_sizes: bool = False
    unit: float = 1.0  # a number beside the fraction that converts units, as in 1000*F


def is_whole(number: float) -> bool:
    return 1 <= round(number) <= 4 and math.isclose(number, round(number), rel_tol=1e-9)


def _product(powers: Powers) -> Expr:
    return mul(*[power(base, num(n)) for base, n in powers.items()])


class Judge:
    def __init__(
        self, reader: TermReader, terms: list[Term], at_event: bool, by_definition: bool = False
    ) -> None:
        """With `by_definition`, a constant such as `k12 = Q/V` is read as its formula."""
        self.reader, self.facts = reader, reader.facts
        self._at_event, self._by_definition = at_event, by_definition
        self._powers = {term: self._canonical(term.constant) for term in terms}
        equations = defaultdict(list)
        for term in terms:
            equations[term.stock].append(self._powers[term])
        self._whole_equation = {
            stock: {base for base, n in rows[0].items() if all(r.get(base) == n for r in rows)}
            for stock, rows in equations.items()
        }
        self._term_count = {stock: len(rows) for stock, rows in equations.items()}
        self._divisors = {b for row in self._powers.values() for b, n in row.items() if n < 0}

    def _definition(self, name: str) -> Expr | None:
        variable = self.facts.model.variables.get(name)
        if variable is None or variable.kind != "parameter" or name in self.facts.model.drivers:
            return None
        formula = variable.initial
        return formula if formula.symbols and self.facts.is_constant(formula) else None

    def _is_read_through(self, formula: Expr) -> bool:
        bases = (base_and_exponent(factor)[0] for factor in factors_of(formula))
        return formula.op == "sym" or (self._by_definition and all(b.op == "sym" for b in bases))

    def _canonical(self, constant: Expr) -> Powers:
        """Without compartments, and with aliases (`k_copy = k`) resolved."""
        for _ in range(_DEEPEST):
            known = {name: self._definition(name) for name in constant.symbols}
            opened = {name: f for name, f in known.items() if f and self._is_read_through(f)}
            if not opened:
                break
            constant = substitute(constant, opened)
        pairs = map(base_and_exponent, factors_of(constant))
        return {b: n for b, n in pairs if b.symbols and not self.reader.is_compartment(b)}

    def volume_of(self, term: Term) -> Expr:
        """What the term's whole equation is divided by, and its own compartment."""
        whole = self._whole_equation[term.stock]
        powers = map(base_and_exponent, factors_of(term.constant))
        return _product(
            {b: -n for b, n in powers if n < 0 and (b in whole or self.reader.is_compartment(b))}
        )

    def compare(self, loss: Term, other: Term) -> Likeness | None:
        return self._compare(loss, other) or self._as_part(loss, other)

    def _as_part(self, loss: Term, gain: Term) -> Likeness | None:
        """The loss `k11*A` and the gain `k12*A`, where `k11 = k10 + k12`."""
        for base, n in self._powers[loss].items():
            total = self._definition(base.value) if base.op == "sym" and n == 1 else None
            for part in total.args if total and total.op == "add" and gain.sign > 0 else ():
                ours = self._canonical(substitute(loss.constant, {base.value: part}))
                rates = [
                    {b: m for b, m in each.items() if m > 0 and b not in self._divisors}
                    for each in (ours, self._powers[gain])
                ]
                if rates[0] and rates[0] == rates[1] and self.facts.sign(part) == 1:
                    return Likeness(7, number_and_rest(part)[1] / base)
        return None

    def _compare(self, loss: Term, other: Term) -> Likeness | None:
        ours, theirs = self._powers[loss], self._powers[other]
        shared = {base for base, n in ours.items() if theirs.get(base) == n}
        named_in_body = any(name not in self.facts.model.drivers for name in loss.body.symbols)
        named_in_body |= self._at_event and loss.body != ONE  # "all of A" needs no rate constant
        bare = not shared and not named_in_body
        equal = math.isclose(loss.number, other.number, rel_tol=1e-9)
        if ours == theirs:
            ratio = other.number / loss.number
            if not bare or equal:
                return Likeness(0 if equal else 1, bare=bare, only_sizes=True)
            if is_whole(ratio) or is_whole(1 / ratio):
                return Likeness(4, bare=True, only_sizes=True)
            partial = ratio < 1 and other.sign > 0
            return Likeness(5, bare=True, only_sizes=True) if partial else None
        if bare:
            sizes = all(
                n < 0 and base in self._whole_equation[term.stock]
                for term in (loss, other)
                for base, n in self._powers[term].items()
            )
            both = bool(ours and theirs)
            if sizes and both and other.sign > 0 and other.number < loss.number and not equal:
                return Likeness(5, bare=True)
            return Likeness(3) if sizes and equal and (both or loss.number != 1) else None
        lost, gained = self._own_rates(loss, shared), self._own_rates(other, shared)
        if not lost and not gained:
            return Likeness(2)
        if lost and gained:
            return None  # -k1*M and +k2*M: translation does not consume mRNA
        if lost:  # a yield on the side of the consumer: -gamma*mu(S)*X and +mu(S)*X
            return Likeness(6) if len(self.facts.drivers(loss.body)) > 1 else None
        return self._fraction(loss, other, gained, shared, named_in_body)

    def _own_rates(self, term: Term, shared: set[Expr]) -> Powers:
        """The multipliers that only this term has, and that do not look like volumes."""
        return {
            base: n
            for base, n in self._powers[term].items()
            if n > 0 and base not in shared and base not in self._divisors
        }

    def _fraction(
        self, loss: Term, gain: Term, own: Powers, shared: set[Expr], named_in_body: bool
    ) -> Likeness | None:
        whole = self._whole_equation[gain.stock] if self._term_count[gain.stock] > 1 else set()
        if own.keys() <= whole:
            return Likeness(6)
        powers = self._powers[gain]
        if gain.sign < 0 or not (
            named_in_body or any(b not in whole or powers[b] > 0 for b in shared)
        ):
            return None
        top = _product(own)
        divisors = {b: n for b, n in powers.items() if n < 0 and b not in shared | whole}
        # In Q/(Q + CL), the divisor is part of the fraction and no volume.
        fraction = top * _product({b: n for b, n in divisors.items() if b.symbols & top.symbols})
        numbers = gain.number / loss.number
        if self.facts.sign(ONE - num(numbers) * fraction) == 1:
            return Likeness(7, fraction)
        if self.facts.sign(ONE - fraction) == 1:
            return Likeness(7, fraction, unit=numbers)
        ratio = float(self.facts.start(top * _product(divisors)))
        return Likeness(8) if divisors and 1 / _ALIKE <= ratio <= _ALIKE else None
