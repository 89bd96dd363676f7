"""Whether two terms of different equations are the same flow, seen from its two ends."""

import math
from collections import defaultdict
from dataclasses import dataclass
from enum import IntEnum, auto

from ..._collections import grouped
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
from ..evidence import names
from ..evidence.identities import Identities, strength
from ..evidence.strengths import Clue
from .terms import Term, TermReader

Powers = dict[Expr, float]
_DEEPEST = 3  # definitions within definitions
_ALIKE = 5  # quantities of one kind, such as molar masses, are within this factor
_LARGEST_BROOD = 32  # beyond this, a gain is something that the donor makes, such as a virus


class Rank(IntEnum):
    """How a gain differs from a loss. The lowest is matched first."""

    SAME = auto()
    OTHER_NUMBER = auto()  # -k*A and 2*k*A
    OTHER_DIVISORS = auto()  # -Q*C/V1 and Q*C/V2
    NUMBERS_AND_SIZES = auto()  # -4*C/V1 and 4*C/V2
    EXCHANGE = auto()  # -a*(A - B) and b*(A - B)
    WHOLE_MULTIPLE = auto()  # -0.3*A and 0.6*A
    SMALLER_NUMBER = auto()  # -5*A and 4*A
    YIELD = auto()  # -g*mu(S)*X and mu(S)*X
    FRACTION = auto()  # -k*A and F*k*A
    MASS_RATIO = auto()  # -k*A and k*A*M1/M2
    COPIED_CONSTANT = auto()  # -k1*A and k2*A, with equal values
    BROOD = auto()  # -k*A and n*k*A


@dataclass(frozen=True)
class Likeness:
    rank: Rank
    fraction: Expr = ONE  # of the loss that arrives; the rest of the ratio is a change of scale
    bare: bool = False  # only numbers support it
    only_sizes: bool = False
    unit: float = 1.0  # a number beside the fraction that converts units, as in 1000*F
    factors: frozenset[Expr] = frozenset()  # that only the gain has


def is_whole(number: float) -> bool:
    return 1 <= round(number) <= 4 and math.isclose(number, round(number), rel_tol=1e-9)


def _product(powers: Powers) -> Expr:
    return mul(*[power(base, num(n)) for base, n in powers.items()])


class Judge:
    def __init__(
        self,
        reader: TermReader,
        identities: Identities,
        terms: list[Term],
        at_event: bool,
        by_definition: bool = False,
    ) -> None:
        """With `by_definition`, a constant such as `k12 = Q/V` is read as its formula."""
        self.reader, self.facts, self.identities = reader, reader.facts, identities
        self._by_end = grouped(terms, lambda term: (term.stock, term.sign))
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
        found = (
            self._compare(loss, other) or self._as_part(loss, other) or self._as_copy(loss, other)
        )
        if other.sign < 0 or other is loss:
            return found
        if (found is None or found.rank > Rank.EXCHANGE) and self._is_exchange(loss, other):
            found = Likeness(Rank.EXCHANGE)
        is_guess = found is not None and (found.bare or found.rank > Rank.NUMBERS_AND_SIZES)
        return None if is_guess and self.is_made_by(loss.stock, other.stock) else found

    def is_made_by(self, donor: str, receiver: str) -> bool:
        """Whether names or annotations say that it is so, as with an mRNA and its protein."""
        known = self.identities
        shed = [any(map(names.tells_of_particles, known.texts(s))) for s in (donor, receiver)]
        return (known[donor].is_template and not known[receiver].is_template) or shed == [
            False,
            True,
        ]

    def _is_exchange(self, loss: Term, gain: Term) -> bool:
        """Both equations also have the way back, and in the same ratio."""
        if self._at_event or self.facts.drivers(loss.body) != {loss.stock}:
            return False
        ratio = gain.coefficient / loss.coefficient
        return any(
            back.body == leaving.body
            and self.facts.drivers(back.body) == {gain.stock}
            and (back.origin, leaving.origin) == (loss.origin, gain.origin)
            and not (rest := ratio * back.coefficient / leaving.coefficient).symbols
            and math.isclose(rest.value, 1)
            for back in self._by_end.get((loss.stock, 1), ())
            for leaving in self._by_end.get((gain.stock, -1), ())
        )

    def is_copy(self, loss: Term, gain: Term) -> bool:
        """Whether the two have rate constants of their own, with one value."""
        ours, theirs = (_product(self._own_rates(term, set())) for term in (loss, gain))
        values = (num(loss.number) * ours, num(gain.number) * theirs)
        first, second = (float(self.facts.start(each)) for each in values)
        return (
            bool(ours.symbols and theirs.symbols)
            and first > 0
            and math.isclose(first, second, rel_tol=1e-9)
        )

    def is_odd_value(self, term: Term) -> bool:
        """Round values, such as 0.1 or 25, are often equal by chance."""
        value = term.number * float(self.facts.start(_product(self._own_rates(term, set()))))
        return not math.isclose(value, float(f"{value:.1e}"))

    def _as_copy(self, loss: Term, gain: Term) -> Likeness | None:
        if gain.sign < 0 or self._at_event or not self.is_copy(loss, gain):
            return None
        clues = self.identities.clues(loss.stock, gain.stock)
        local = [
            {name.removeprefix(term.origin + "_") for name in _product(self._powers[term]).symbols}
            for term in (loss, gain)
        ]
        if strength(clues) < Clue.SAME_PROTEIN.strength and not (
            local[0] == local[1] and self.is_odd_value(loss)
        ):
            return None
        for term in (loss, gain):
            self.facts.value(_product(self._own_rates(term, set())))  # the match rests on these
        return Likeness(Rank.COPIED_CONSTANT)

    def shares_constant(self, loss: Term, gain: Term) -> bool:
        """Whether the gain is the loss times something."""
        shared = {
            base for base, n in self._powers[loss].items() if self._powers[gain].get(base) == n
        }
        return any(self._powers[loss][base] > 0 for base in shared) and not self._own_rates(
            loss, shared
        )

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
                    return Likeness(Rank.FRACTION, number_and_rest(part)[1] / base)
        return None

    def _compare(self, loss: Term, other: Term) -> Likeness | None:
        ours, theirs = self._powers[loss], self._powers[other]
        shared = {base for base, n in ours.items() if theirs.get(base) == n}
        named_in_body = any(name not in self.facts.model.drivers for name in loss.body.symbols)
        named_in_body |= self._at_event and loss.body != ONE  # "all of A" needs no rate constant
        bare = not shared and not named_in_body
        equal = math.isclose(loss.number, other.number, rel_tol=1e-9)
        if self._at_event and loss.body == ONE and not shared and not equal:
            return None  # two numbers that one event adds and takes off
        if ours == theirs:
            ratio = other.number / loss.number
            if not bare or equal:
                return Likeness(
                    Rank.SAME if equal else Rank.OTHER_NUMBER, bare=bare, only_sizes=True
                )
            if is_whole(ratio) or is_whole(1 / ratio):
                return Likeness(Rank.WHOLE_MULTIPLE, bare=True, only_sizes=True)
            partial = ratio < 1 and other.sign > 0
            return Likeness(Rank.SMALLER_NUMBER, bare=True, only_sizes=True) if partial else None
        if bare:
            sizes = all(
                n < 0 and base in self._whole_equation[term.stock]
                for term in (loss, other)
                for base, n in self._powers[term].items()
            )
            both = bool(ours and theirs)
            if sizes and both and other.sign > 0 and other.number < loss.number and not equal:
                return Likeness(Rank.SMALLER_NUMBER, bare=True)
            return (
                Likeness(Rank.NUMBERS_AND_SIZES)
                if sizes and equal and (both or loss.number != 1)
                else None
            )
        lost, gained = self._own_rates(loss, shared), self._own_rates(other, shared)
        if not lost and not gained:
            return Likeness(Rank.OTHER_DIVISORS)
        if lost and gained:
            return None  # -k1*M and +k2*M: translation does not consume mRNA
        if lost:  # a yield on the side of the consumer: -gamma*mu(S)*X and +mu(S)*X
            return Likeness(Rank.YIELD) if len(self.facts.drivers(loss.body)) > 1 else None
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
            return Likeness(Rank.YIELD)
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
            return Likeness(Rank.FRACTION, fraction, factors=frozenset(own))
        if self.facts.sign(ONE - fraction) == 1:
            return Likeness(Rank.FRACTION, fraction, unit=numbers, factors=frozenset(own))
        ratio = float(self.facts.start(top * _product(divisors)))
        if divisors and 1 / _ALIKE <= ratio <= _ALIKE:
            return Likeness(Rank.MASS_RATIO)
        doubles = all(base.op == "pow" and base.args[0] == num(2) for base in own)
        is_brood = doubles or numbers * self.facts.start(top) <= _LARGEST_BROOD
        is_first_order = self.facts.drivers(loss.body) == {loss.stock}
        return Likeness(Rank.BROOD, factors=frozenset(own)) if is_brood and is_first_order else None
