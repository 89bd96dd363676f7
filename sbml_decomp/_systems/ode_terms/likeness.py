"""Whether two terms with one body are the same flow, and what the factor between them means."""

import math
from dataclasses import dataclass, replace
from enum import IntEnum, auto

from ..._collections import grouped
from ..._formulas.expr import ONE, Expr, num
from ..evidence.identities import Identities, strength
from ..evidence.strengths import Clue
from ..evidence.synthesis import is_made_by
from .coefficients import Coefficients, Powers, is_odd, product_of
from .terms import Term, TermReader

_ALIKE = 5  # quantities of one kind, such as molar masses, are within this factor
_MOST_ALIKE = 4  # molecules of one kind in a reaction
_LARGEST_BROOD = 32  # beyond this, a gain is something that the donor makes, such as a virus
_CHANGES_OF_UNIT = (60, 1440, 3600, 1e3, 1e6, 1e9, 1e12)


class Rank(IntEnum):
    """How a gain differs from a loss. The lowest is matched first."""

    SAME = auto()
    OTHER_NUMBER = auto()  # -k*A and 2*k*A, or 0.7*k*A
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
    unit: float = 1.0  # the part of the numbers' ratio that converts units, as in 1000*F
    factors: frozenset[Expr] = frozenset()  # that only the gain has
    falls_short: bool = False  # by a number that is no count, volume or unit

    @property
    def is_part(self) -> bool:
        return self.fraction != ONE or self.rank is Rank.SMALLER_NUMBER


def _is_whole(number: float, most: int = _MOST_ALIKE) -> bool:
    return 1 <= round(number) <= most and _same(number, round(number))


def _same(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=1e-9)


def _shared(ours: Powers, theirs: Powers) -> set[Expr]:
    return {base for base, n in ours.items() if theirs.get(base) == n}


class Judge:
    def __init__(
        self, reader: TermReader, identities: Identities, terms: list[Term], at_event: bool
    ) -> None:
        self.facts, self._identities, self._at_event = reader.facts, identities, at_event
        self.coefficients = Coefficients(reader, terms)
        self._by_end = grouped(terms, lambda term: (term.stock, term.sign))
        self._losses = grouped((term for term in terms if term.sign < 0), lambda term: term.body)

    def compare(self, loss: Term, other: Term) -> Likeness | None:
        known = self.coefficients
        found = self._compare(loss, other, known.written[loss], known.written[other])
        if found is None and any(known.defined[t] != known.written[t] for t in (loss, other)):
            found = self._compare(loss, other, known.defined[loss], known.defined[other])
        found = found or self._as_copy(loss, other)
        if found and (loss.size, other.size) != (ONE, ONE):
            found = replace(found, only_sizes=False)
        if other.sign < 0 or other.stock == loss.stock:
            return found
        is_short = found is None or found.rank > Rank.EXCHANGE or found.falls_short
        if is_short and self._is_exchange(loss, other):
            is_close = found and found.rank < Rank.EXCHANGE
            found = (
                replace(found, falls_short=False) if found and is_close else Likeness(Rank.EXCHANGE)
            )
        is_guess = found is not None and (found.bare or found.rank > Rank.NUMBERS_AND_SIZES)
        return None if is_guess and is_made_by(self._identities, loss.stock, other.stock) else found

    def gains_of(self, stock: str) -> list[Term]:
        return self._by_end.get((stock, 1), [])

    def _ratio(self, loss: Term, gain: Term) -> float:
        return float(self.facts.start(gain.coefficient / loss.coefficient))

    def _is_exchange(self, loss: Term, gain: Term) -> bool:
        """Both equations also have the way back, and in the same ratio."""
        if self._at_event or self.facts.drivers(loss.body) != {loss.stock}:
            return False
        ratio = gain.coefficient / loss.coefficient
        is_tied = self.shares_constant(loss, gain)
        return any(
            back.body == leaving.body
            and self.facts.drivers(back.body) == {gain.stock}
            and (is_tied or (back.origin, leaving.origin) == (loss.origin, gain.origin))
            and not (rest := ratio * back.coefficient / leaving.coefficient).symbols
            and math.isclose(rest.value, 1)
            for back in self._by_end.get((loss.stock, 1), ())
            for leaving in self._by_end.get((gain.stock, -1), ())
        )

    def is_share_of_a_total(self, loss: Term, gain: Term) -> bool:
        """Whether the receiver gets the same part of another stock's loss, at another rate."""
        share = self._ratio(loss, gain)
        return 0 < share < 1 and any(
            other.stock not in (loss.stock, gain.stock)
            and other.coefficient != loss.coefficient
            and self.facts.vanishes(other.body, other.stock)
            and _same(self._ratio(other, sibling), share)
            for sibling in self._by_end[gain.stock, 1]
            if sibling.body != gain.body
            for other in self._losses.get(sibling.body, ())
        )

    def is_copy(self, loss: Term, gain: Term) -> bool:
        """Whether the two have rate constants of their own, with one value."""
        known = self.coefficients
        are_named = known.rate_of(loss).symbols and known.rate_of(gain).symbols
        first, second = known.rate_value(loss), known.rate_value(gain)
        return bool(are_named) and first > 0 and _same(first, second)

    def is_odd_value(self, term: Term) -> bool:
        return is_odd(self.coefficients.rate_value(term))

    def _as_copy(self, loss: Term, other: Term) -> Likeness | None:
        if self._at_event or other.stock == loss.stock or not self.is_copy(loss, other):
            return None
        rates = [self.coefficients.rate_of(term) for term in (loss, other)]
        local = [
            {name.removeprefix(term.origin + "_") for name in rate.symbols}
            for term, rate in zip((loss, other), rates, strict=True)
        ]
        is_involved = len(self.facts.drivers(loss.body)) > 1
        if not (self.is_odd_value(loss) and (local[0] == local[1] or is_involved)):
            clues = self._identities.clues(loss.stock, other.stock)
            if other.sign < 0 or strength(clues) < Clue.SAME_PROTEIN.strength:
                return None
        for rate in rates:
            self.facts.value(rate)  # the match rests on these
        return Likeness(Rank.COPIED_CONSTANT)

    def shares_a_basis(self, loss: Term, gain: Term) -> bool:
        """Whether their rate constants are written with, or defined by, the same constants."""
        known = self.coefficients
        ours, theirs = (
            known.rests_on(known.own_rates(known.written[t], set())) for t in (loss, gain)
        )
        return not ours.isdisjoint(theirs)

    def shares_constant(self, loss: Term, gain: Term) -> bool:
        """Whether the gain is the loss times something."""
        known = self.coefficients
        ours = known.written[loss]
        shared = _shared(ours, known.written[gain])
        return any(ours[base] > 0 for base in shared) and not known.own_rates(ours, shared)

    def _compare(self, loss: Term, other: Term, ours: Powers, theirs: Powers) -> Likeness | None:
        known, shared = self.coefficients, _shared(ours, theirs)
        is_named = any(name not in self.facts.model.drivers for name in loss.body.symbols)
        is_named |= self._at_event and loss.body != ONE  # "all of A" needs no rate constant
        equal, numbers = _same(loss.number, other.number), other.number / loss.number
        # An odd number that comes again, whole or in a round part, ties them as a name would.
        is_named |= (
            is_odd(loss.number)
            and not is_odd(numbers)
            and numbers <= _MOST_ALIKE
            and not self._at_event
        )
        if self._at_event and loss.body == ONE and not shared and not equal:
            return None  # two numbers that one event adds and takes off
        lost, gained = known.own_rates(ours, shared), known.own_rates(theirs, shared)
        if other.sign > 0 and not lost:  # the divisor of 0.46*k*A/(1 + x) is no volume
            gained |= {
                b: n for b, n in theirs.items() if b not in shared and known.is_a_pure_number(b)
            }
        if lost and gained:  # -k1*M and +k2*M is no flow: translation does not consume mRNA
            return self._part_by_definition(loss, other, lost, gained, bool(shared))
        if not shared and not is_named:
            if not gained or other.sign < 0:
                return self._by_numbers(loss, other, ours, theirs)
            if not ((equal and loss.number != 1) or self.is_share_of_a_total(loss, other)):
                return None
            is_named = True  # the number, or the share, ties them as a named constant would
        if lost:  # a yield on the side of the consumer: -gamma*mu(S)*X and +mu(S)*X
            return Likeness(Rank.YIELD) if len(self.facts.drivers(loss.body)) > 1 else None
        if gained:
            return self._fraction(loss, other, theirs, gained, shared, is_named)
        rank = Rank.OTHER_DIVISORS if ours != theirs else Rank.SAME if equal else Rank.OTHER_NUMBER
        found = Likeness(rank, only_sizes=ours == theirs)
        return found if equal or other.sign < 0 else self._with_shortfall(found, loss, other)

    def _with_shortfall(self, found: Likeness, loss: Term, gain: Term) -> Likeness:
        """A number below 1 is a fraction, unless it is a volume, a count or a change of units."""
        unit = self.coefficients.typed_unit(loss, gain)
        ratio = gain.number / loss.number / unit
        is_simple = loss.body.op == "sym"
        is_count = not is_simple and _is_whole(gain.number, 99) and _is_whole(loss.number, 99)
        is_unit = any(_same(ratio * each, 1) for each in _CHANGES_OF_UNIT)
        if ratio > 1 - 1e-9 or is_count or is_unit:
            return found
        return replace(found, unit=unit, falls_short=True)

    def _by_numbers(self, loss: Term, other: Term, ours: Powers, theirs: Powers) -> Likeness | None:
        """Where no named constant ties the two."""
        ratio = other.number / loss.number
        equal, is_less = _same(ratio, 1), ratio < 1 and other.sign > 0
        if ours == theirs:
            unit = (
                1.0
                if self._at_event or other.sign < 0
                else self.coefficients.typed_unit(loss, other, False)
            )
            if unit != 1 and ratio / unit < 1 + 1e-9:
                rank = Rank.NUMBERS_AND_SIZES if _same(ratio, unit) else Rank.SMALLER_NUMBER
                return Likeness(rank, bare=True, only_sizes=True, unit=unit)
            if equal or _is_whole(ratio) or _is_whole(1 / ratio):
                rank = Rank.SAME if equal else Rank.WHOLE_MULTIPLE
                return Likeness(rank, bare=True, only_sizes=True, falls_short=ratio < 0.7)
            return Likeness(Rank.SMALLER_NUMBER, bare=True, only_sizes=True) if is_less else None
        sizes = all(
            n < 0 and base in self.coefficients.of_whole_equation(term)
            for term, powers in ((loss, ours), (other, theirs))
            for base, n in powers.items()
        )
        if sizes and equal and ((ours and theirs) or loss.number != 1):
            return Likeness(Rank.NUMBERS_AND_SIZES)
        is_part = sizes and ours and theirs and is_less and not equal
        return Likeness(Rank.SMALLER_NUMBER, bare=True) if is_part else None

    def _part_by_definition(
        self, loss: Term, gain: Term, lost: Powers, gained: Powers, is_tied: bool
    ) -> Likeness | None:
        """The loss `k11*A` and the gain `k12*A`, where k11 is defined by k12, or k12 by k11.

        Or the loss `(1 - a)*k*A`, which is net of what returns, and the gain `b*k*A`.
        """
        known = self.coefficients
        is_net = is_tied and all(map(known.is_a_pure_number, lost))
        if gain.sign < 0 or not (is_net or known.rests_on(lost) & known.rests_on(gained)):
            return None
        fraction = product_of(gained) / product_of(lost)
        is_part = self.facts.sign(num(1 + 1e-9) - num(gain.number / loss.number) * fraction) == 1
        return Likeness(Rank.FRACTION, fraction) if is_part else None

    def _fraction(
        self, loss: Term, gain: Term, powers: Powers, own: Powers, shared: set[Expr], is_named: bool
    ) -> Likeness | None:
        known = self.coefficients
        whole = set() if known.is_alone(gain) else known.of_whole_equation(gain)
        only_gains = (gain.stock, -1) not in self._by_end
        if own.keys() <= whole and not (only_gains and self.is_share_of_a_total(loss, gain)):
            return Likeness(Rank.YIELD)
        if gain.sign < 0 or not (is_named or any(b not in whole or powers[b] > 0 for b in shared)):
            return None
        top, multipliers = product_of(own), frozenset(b for b, n in own.items() if n > 0)
        divisors = {b: n for b, n in powers.items() if n < 0 and b not in {*shared, *whole, *own}}
        # In Q/(Q + CL), the divisor is part of the fraction and no volume.
        fraction = top * product_of({b: n for b, n in divisors.items() if b.symbols & top.symbols})
        numbers = gain.number / loss.number
        for unit in (known.typed_unit(loss, gain), 1.0, numbers):
            if self.facts.sign(ONE - num(numbers / unit) * fraction) == 1:
                return Likeness(Rank.FRACTION, fraction, unit=unit, factors=multipliers)
        ratio = float(self.facts.start(top * product_of(divisors)))
        if divisors and 1 / _ALIKE <= ratio <= _ALIKE:
            return Likeness(Rank.MASS_RATIO)
        doubles = all(base.op == "pow" and base.args[0] == num(2) for base in own)
        is_brood = doubles or numbers * self.facts.start(top) <= _LARGEST_BROOD
        is_first_order = self.facts.drivers(loss.body) == {loss.stock}
        return Likeness(Rank.BROOD, factors=multipliers) if is_brood and is_first_order else None
