"""The user's flows between ODE terms. They take their part of the terms before any matching."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from ..._errors import RequestError
from ..._formulas.evaluate import Evaluator
from ..._formulas.expr import ONE, ROUNDING, Expr, add, number_and_rest, sym
from ..._formulas.printing import to_text
from ..._loading.reading import Pair
from ..evidence.observations import Observations
from ..laws.process import Process
from ..laws.scales import Scales
from ..laws.sign_proofs import Facts
from ..laws.values import Values
from .terms import Term, TermReader


def _per_unit(stock: str, facts: Facts) -> Expr:
    """The amount for each unit of the stock's own equation."""
    is_ruled = stock in facts.model.rate_rules
    return facts.model.amount(stock) / sym(stock) if is_ruled else ONE


def in_donors_units(donor: str, rate: Expr, facts: Facts) -> Expr:
    return rate / _per_unit(donor, facts)


def as_statements(processes: Iterable[Process], facts: Facts) -> dict[Pair, Expr]:
    """Inferred flows, as a reading would state them."""
    found: dict[Pair, list[Expr]] = {}
    for process in (each for each in processes if each.is_conversion):
        donor, count = next(iter(process.consumed.items()))
        pair = Pair(tuple(process.consumed), tuple(process.produced))
        found.setdefault(pair, []).append(in_donors_units(donor, count * process.rate, facts))
    return {pair: add(*rates) for pair, rates in found.items()}


@dataclass
class StatedFlows:
    terms: list[Term]  # what is left of them
    reader: TermReader
    scales: Scales
    run: Observations
    processes: list[Process] = field(default_factory=list)
    touched: set[str] = field(default_factory=set)  # the origins of the terms that were used

    @cached_property
    def _values(self) -> Values:
        return Values(self.reader.facts)

    def add(self, pair: Pair, rate: Expr) -> None:
        donor = pair.reactants[0]
        amount = rate * _per_unit(donor, self.reader.facts)
        for part in self.reader.terms(donor, donor, amount):
            ends = pair if part.sign > 0 else pair.reversed()
            self._add_part(ends, self._like_a_term(donor, part), pair)

    def _like_a_term(self, donor: str, part: Term) -> Term:
        """With the body of one of the donor's terms, if it is a multiple of that."""
        own = [term for term in self.terms if (term.stock, term.sign) == (donor, -part.sign)]
        for term in () if any(term.body == part.body for term in own) else own:
            if (ratio := self._values.ratio(part.rate, term.rate)) is not None:
                number, constant = number_and_rest(ratio * term.coefficient)
                return replace(part, number=number, constant=constant, body=term.body)
        return part

    def _own(self, stock: str, sign: int, part: Term) -> list[Term]:
        """The stock's terms with the same body, the likeliest first."""
        side = [term for term in self.terms if (term.stock, term.sign) == (stock, sign)]
        own = [term for term in side if term.body == part.body]
        values = self._values
        own = own or [term for term in side if values.ratio(term.body, part.body) == ONE]
        return sorted(own, key=lambda t: len(t.constant.symbols ^ part.constant.symbols))

    def _add_part(self, pair: Pair, part: Term, written: Pair) -> None:
        lead = written.reactants[0]
        signs = dict.fromkeys(pair.reactants, -1) | dict.fromkeys(pair.products, 1)
        whole = self._own(lead, signs[lead], part)[:1]
        counts = {
            stock: self._count(lead, stock, sign, part, whole) for stock, sign in signs.items()
        }
        origins = {
            stock: self._take(stock, signs[stock], part, count, written)
            for stock, count in counts.items()
        }
        self.processes.append(
            Process(
                tuple(dict.fromkeys(origins.values())),
                part.rate,
                {stock: counts[stock] for stock in pair.reactants},
                {stock: counts[stock] for stock in pair.products},
                inferred=True,
                origins=origins,
            )
        )

    def _count(self, lead: str, stock: str, sign: int, part: Term, whole: list[Term]) -> Expr:
        """How much of the stock goes with one unit of the lead. Its own term tells, if any."""
        if stock == lead:
            return ONE
        own, scales = self._own(stock, sign, part), self.scales
        is_shared = bool(own and whole) and own[0].constant == whole[0].constant
        count = own[0].coefficient / (whole[0] if is_shared else part).coefficient if own else ONE
        scales.join(lead, stock, number_and_rest(count)[1])
        if scales.agree(lead, stock, number_and_rest(count)[1]):
            return count
        return scales[lead] / scales[stock]

    def _take(self, stock: str, sign: int, part: Term, count: Expr, written: Pair) -> str:
        facts, wanted = self.reader.facts, part.coefficient * count
        own = self._own(stock, sign, part)
        exact = [term for term in own if term.coefficient == wanted][:1]
        enough = [t for t in own if facts.start(t.coefficient) >= facts.start(wanted)][:1]
        used = (
            exact or enough or own or [t for t in self.terms if (t.stock, t.sign) == (stock, sign)]
        )
        has, needs = add(*[term.rate for term in used]), wanted * part.body
        # Where the bodies agree, the coefficients tell even if the run leaves the donor empty.
        compared = (add(*[term.coefficient for term in used]), wanted) if own else (has, needs)
        if not used or self.run.shows(
            f"the flow {written} is too large", partial(_lacks, *compared)
        ):
            raise RequestError(
                f"the reading's flow {written} is larger than what {stock} "
                f"{'gains' if sign > 0 else 'loses'}: it needs {to_text(needs)[:100]}, and the "
                f"ODE terms that are left give {to_text(has)[:100]}. State a smaller rate."
            )
        self.terms = [term for term in self.terms if term not in used]
        self.touched.update(term.origin for term in used)
        if own and not exact:
            self.terms.append(replace(used[0], number=1.0, constant=compared[0] - wanted))
        elif not own and not facts.are_equal(has, needs):
            self.terms.append(replace(used[0], number=1.0, constant=ONE, body=has - needs))
        return used[0].origin


def _lacks(has: Expr, needs: Expr, trajectory: Evaluator) -> bool:
    given, taken = trajectory(has), trajectory(needs)
    return bool(np.any(taken - given > ROUNDING * np.max(np.abs(taken))))
