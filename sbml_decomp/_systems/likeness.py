"""Whether two terms of different equations are the same flow, seen from its two ends."""

import math
from collections import defaultdict
from dataclasses import dataclass

from .._formulas.expr import ONE, Expr, base_and_exponent, factors_of, mul, num, power, substitute
from .terms import Term, TermReader

Powers = dict[Expr, float]


@dataclass(frozen=True)
class Likeness:
    doubt: int  # the lowest is matched first
    fraction: Expr = ONE  # of the loss that arrives; the rest of the ratio is a change of scale
    bare: bool = False  # only numbers support it
    only_sizes: bool = False


def is_whole(number: float) -> bool:
    return 1 <= round(number) <= 4 and math.isclose(number, round(number), rel_tol=1e-9)


class Judge:
    def __init__(self, reader: TermReader, terms: list[Term]) -> None:
        self.reader, self.facts = reader, reader.facts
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

    def _canonical(self, constant: Expr) -> Powers:
        """Without compartments, and with aliases (`k_copy = k`) resolved."""
        variables = self.facts.model.variables
        aliases = {
            name: variables[name].initial
            for name in constant.symbols
            if name in variables
            and variables[name].kind == "parameter"
            and variables[name].initial.op == "sym"
            and name not in self.facts.model.drivers
        }
        pairs = map(base_and_exponent, factors_of(substitute(constant, aliases)))
        return {b: n for b, n in pairs if b.symbols and not self.reader.is_compartment(b)}

    def volume_of(self, term: Term) -> Expr:
        """What the term's whole equation is divided by, and its own compartment."""
        whole = self._whole_equation[term.stock]
        return mul(
            *[
                power(base, num(-n))
                for base, n in map(base_and_exponent, factors_of(term.constant))
                if (base in whole and n < 0) or (self.reader.is_compartment(base) and n < 0)
            ]
        )

    def compare(self, loss: Term, other: Term) -> Likeness | None:
        ours, theirs = self._powers[loss], self._powers[other]
        shared = {base for base, n in ours.items() if theirs.get(base) == n}
        named_in_body = any(name not in self.facts.model.drivers for name in loss.body.symbols)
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
        if gain.sign < 0 or not (named_in_body or shared - whole):
            return None
        fraction = mul(*[power(base, num(n)) for base, n in own.items()])
        return Likeness(7, fraction) if self.facts.sign(ONE - fraction) == 1 else None
