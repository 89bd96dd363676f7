"""The right-hand side of an ODE, as a list of gains and losses."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import product

from ..._formulas.expr import (
    ONE,
    ZERO,
    Expr,
    add,
    base_and_exponent,
    factors_of,
    mul,
    nodes,
    num,
    number_and_rest,
    piecewise,
    power,
    rewrite,
    summands_of,
)
from ..laws.sign_proofs import Facts

_MOST_TERMS = 300


@dataclass(eq=False)
class Term:
    """The stock's amount changes by `sign * number * constant * body`."""

    stock: str
    origin: str  # the reaction, or the variable of the rate rule
    sign: int
    number: float
    constant: Expr  # a product of parameters and sizes
    body: Expr
    is_flipped: bool = False  # written with the other sign, and turned by a constant's value
    size: Expr = ONE  # a part of `constant` that is known to change only the scale

    @property
    def coefficient(self) -> Expr:
        return num(self.number) * self.constant

    @property
    def rate(self) -> Expr:
        return self.coefficient * self.body


def _phases(cases: Expr) -> list[Expr]:
    """Each case's value, times 1 while it applies and 0 otherwise."""
    args = cases.args
    return [
        args[i] * piecewise(*[a if j % 2 else ONE if j == i else ZERO for j, a in enumerate(args)])
        for i in range(0, len(args), 2)
        if args[i] != ZERO
    ]


def in_order(formula: Expr) -> Expr:
    """With sorted sums, so that `Km + A` in one equation equals `A + Km` in another."""

    def replace(node: Expr) -> Expr | None:
        if node.op != "add":
            return None
        return add(*sorted(map(in_order, node.args), key=lambda t: (sorted(t.symbols), t.size)))

    return rewrite(formula, replace)


class TermReader:
    def __init__(self, facts: Facts, stocks: Collection[str]) -> None:
        self.facts, self.stocks = facts, stocks

    @cached_property
    def _divisors(self) -> set[Expr]:
        """Symbols that may be volumes, and so stay closed even where a rule defines them."""
        model = self.facts.model
        powers = map(base_and_exponent, nodes(*model.rules.values(), *model.rate_rules.values()))
        return {
            base for base, n in powers if n < 0 and base.op == "sym" and self._is_stock_free(base)
        }

    def terms(self, stock: str, origin: str, change: Expr) -> list[Term]:
        sizes = self._sizes(change)
        written = self._written_summands(change, stock)
        groups = [
            [self._term(stock, origin, t, sizes) for t in self._expand(each, stock)]
            for each in written
        ]
        losses = [t for group in groups for t in group if t.sign < 0]
        found = []
        for summand, group in zip(written, groups, strict=True):
            # Births mu*(S + I + R) only balance the deaths -mu*S: the dead are not reborn.
            is_even = len({term.coefficient for term in group}) == 1
            balances = any(
                (t.constant, t.body) == (loss.constant, loss.body)
                and (is_even or t.number == loss.number)
                for t in group
                for loss in losses
            )
            if balances and all(t.sign > 0 for t in group):
                group = [self._term(stock, origin, summand, sizes)]
            found += group
        outer = abs(number_and_rest(self.facts.opened(change))[0])
        if len(written) > 1 and outer < 1:  # (...)/30 is a volume, like (...)/V
            sums = {
                factor for factor in factors_of(self.facts.opened(change)) if factor.op == "add"
            }
            divisions = self.facts.model.divisions
            typed = [
                d for d, whole in divisions if d > 2 and not sums.isdisjoint(factors_of(whole))
            ]
            outer = 1 / typed[0] if len(typed) == 1 else outer
            for term in found:
                term.number, term.constant = term.number / outer, num(outer) * term.constant
        return [term for term in found if term.number]

    def rates(self, term: Term) -> set[Expr]:
        """Its named multipliers."""
        powers = map(base_and_exponent, factors_of(term.constant / term.size))
        return {b for b, n in powers if n > 0 and b.symbols and not self.is_compartment(b)}

    def sizes(self, term: Term) -> Expr:
        """Its compartments, and the constants that it is divided by."""
        rates = self.rates(term)
        return mul(*[f for f in factors_of(term.constant) if base_and_exponent(f)[0] not in rates])

    def _is_stock_free(self, formula: Expr) -> bool:
        return not any(name in self.stocks for name in self.facts.drivers(formula))

    def _sizes(self, change: Expr) -> set[Expr]:
        """Divisors of the whole equation that vary in time only, such as a sampled volume."""
        outer = map(base_and_exponent, factors_of(self.facts.opened(change)))
        return {
            base
            for base, exponent in outer
            if exponent < 0 and self._is_stock_free(base) and self.facts.sign(base) == 1
        }

    def _written_summands(self, change: Expr, stock: str) -> list[Expr]:
        change = self.facts.opened(change)
        if change.op == "add" and change not in self.facts.remainders:
            return list(change.args)
        inner = [f for f in factors_of(change) if not self._is_stock_free(f)]
        if len(inner) != 1 or inner[0].op != "add" or inner[0] in self.facts.remainders:
            return [change]
        if self._is_capacity(inner[0], ONE, ""):
            return [change]
        outer = map(base_and_exponent, (f for f in change.args if f is not inner[0]))
        is_a_rate = any(b.symbols and n > 0 and not self.is_compartment(b) for b, n in outer)
        if is_a_rate and self._is_one_quantity(inner[0]) and not self._binds(inner[0], stock):
            return [change]
        return [mul(*[t if f is inner[0] else f for f in change.args]) for t in inner[0].args]

    def _binds(self, total: Expr, stock: str) -> bool:
        """Whether it has a loss to another stock. It is then a balance, whatever its sign."""
        facts = self.facts
        return any(
            facts.sign(term) == -1
            and facts.vanishes(term, stock)
            and any(other in self.stocks for other in facts.drivers(term) - {stock})
            for term in total.args
        )

    def _is_one_quantity(self, total: Expr) -> bool:
        """A difference that cannot change sign, such as total less free drug, is not two flows."""
        signs = {self.facts.sign(term) for term in total.args}
        return signs not in ({1}, {-1}) and not self.facts.takes_both_signs(total)

    def _expand(self, formula: Expr, stock: str) -> list[Expr]:
        factors = self._factors(formula)
        options = []
        count = 1
        for i, factor in enumerate(factors):
            parts = [factor]
            if factor.op == "add" and self._opens(
                factor, mul(*factors[:i], *factors[i + 1 :]), stock
            ):
                parts = [term for each in factor.args for term in self._expand(each, stock)]
            elif factor.op == "piecewise" and self._is_phased(factor):
                parts = [term for phase in _phases(factor) for term in self._expand(phase, stock)]
            count *= len(parts)
            if count > _MOST_TERMS:
                return [formula]
            options.append(parts)
        return [mul(*choice) for choice in product(*options)]

    def _is_phased(self, cases: Expr) -> bool:
        """Whether it is different equations at different times."""
        return all(map(self._is_stock_free, cases.args[1::2])) and not self._is_stock_free(cases)

    def _factors(self, formula: Expr) -> list[Expr]:
        """The factors, with rules written out where that can reveal a term."""
        found = []
        for factor in factors_of(formula):
            base, exponent = base_and_exponent(factor)
            inner = self.facts.opened(base)
            if (
                inner is base
                or self._is_a_value(inner)
                or self.is_compartment(base)
                or base in self._divisors
            ):
                found.append(factor)
            else:
                found += self._factors(power(inner, num(exponent)))
        return found

    def _is_a_value(self, formula: Expr) -> bool:
        """A constant that no other term is likely to share a part of, such as `1/(1 + exp(-x))`."""
        bases = (base_and_exponent(factor)[0] for factor in factors_of(formula))
        is_plain = formula.op == "add" or all(base.op in ("sym", "num") for base in bases)
        return formula.op == "num" or (self.facts.is_constant(formula) and not is_plain)

    def _opens(self, total: Expr, others: Expr, stock: str) -> bool:
        if self._is_stock_free(total):  # k12 + k10 is two flows, and 1 - p is one fraction
            signs = {self.facts.sign(term) for term in total.args}
            return self.facts.is_constant(total) and len(signs) == 1
        if total in self.facts.remainders:
            return False
        return not self._is_capacity(total, others, stock) and not self._is_one_quantity(total)

    def _is_capacity(self, total: Expr, others: Expr, stock: str) -> bool:
        """Whether a sum such as `1 - B/Bmax` or `Rtot - B` modulates one flow."""
        varying = [term for term in summands_of(total) if not self._is_stock_free(term)]
        fixed = [term for term in summands_of(total) if self._is_stock_free(term)]
        signs = {self.facts.sign(term) for term in varying}
        if not fixed or len(signs) > 1 or signs == {self.facts.sign(fixed[0])}:
            return False
        is_own = len(varying) == 1 and self.facts.vanishes(varying[0], stock)
        if self._is_stock_free(others) and (is_own or not stock):
            # k*(A0 - A) is turnover, but k*(1 - A/(K + A)) only slows down.
            divisors = (
                b for t in varying for b, n in map(base_and_exponent, factors_of(t)) if n < 0
            )
            saturates = fixed == [ONE] and not all(map(self._is_stock_free, divisors))
            return saturates and not self.facts.takes_both_signs(total)
        if fixed[0] in (ONE, -ONE):
            return True
        is_a_rate = self.facts.sign(fixed[0]) == -1 and not any(
            t.op == "sym" and t.value in self.stocks for t in varying
        )
        return not is_a_rate and not any(  # as in (mu - D)*X
            exponent > 0 and base.symbols and self.facts.is_constant(base)
            for term in varying
            for base, exponent in map(base_and_exponent, factors_of(term))
        )

    def is_compartment(self, formula: Expr) -> bool:
        variable = self.facts.model.variables.get(formula.value) if formula.op == "sym" else None
        return (
            variable is not None
            and variable.kind == "compartment"
            and variable.id not in self.stocks
        )

    def _term(self, stock: str, origin: str, formula: Expr, sizes: set[Expr]) -> Term:
        number, rest = number_and_rest(in_order(formula))
        constant, body = [], []
        for factor in factors_of(rest) if rest != ZERO else ():
            base = base_and_exponent(factor)[0]
            if self.facts.is_constant(factor) or self.is_compartment(base) or base in sizes:
                constant.append(factor)
            else:
                body.append(factor)
        sign = -1 if number < 0 else 1
        parts = []
        for part in (mul(*constant), mul(*body)):
            negative = sum(self.facts.sign(f) == -1 for f in factors_of(part)) % 2
            parts.append(-part if negative else part)
            sign *= -1 if negative else 1
        return Term(stock, origin, sign, abs(number), parts[0], parts[1], sign * number < 0)
