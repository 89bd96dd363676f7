"""A net rate law becomes gross processes, each of which runs one way only."""

from dataclasses import replace

from ..._collections import grouped
from ..._findings import Finding
from ..._formulas.expr import ZERO, Expr, add, base_and_exponent, factors_of, mul, piecewise
from ..._formulas.printing import to_text
from .process import Process
from .sign_proofs import Facts

_MOST_TERMS = 200


def gross_processes(net: Process, facts: Facts, findings: list[Finding]) -> list[Process]:
    if facts.sign(net.rate) is not None:
        return _one_way(net, facts)
    parts = _Splitter(net, facts).split()
    if parts is None:
        _report_unsplit(net, facts, findings)
        return _one_way(net, facts)
    forward, backward = parts
    if not net.is_conversion:
        message = (
            f"The law of {net.name} is read as two opposite flows, {to_text(forward)} and "
            f"{to_text(backward)}. If it is one net flow, wrap it in max(..., 0)."
        )
        findings.append(Finding("two-way-exchange", "info", net.name, message))
    return _one_way(replace(net, rate=forward), facts) + _one_way(net.reversed(backward), facts)


def streams(net: Process, facts: Facts) -> list[Process]:
    """A product of two reactants binds them. A sum with a term for each merges streams."""
    donors = list(net.consumed)
    if len(donors) < 2 or len(net.produced) != 1 or facts.sign(net.rate) != 1:
        return [net]
    if any(facts.vanishes(net.rate, donor) for donor in donors):
        return [net]
    owners = grouped(
        _summands(net.rate, facts, donors),
        lambda term: tuple(donor for donor in donors if facts.vanishes(term, donor)),
    )
    if owners.keys() != {(donor,) for donor in donors}:
        return [net]
    return [replace(net, rate=add(*own), stream=s, net=object()) for (s,), own in owners.items()]


def _summands(formula: Expr, facts: Facts, stocks: list[str]) -> list[Expr]:
    formula = facts.opened(formula)
    if formula.op == "add":
        return [term for each in formula.args for term in _summands(each, facts, stocks)]
    varying = [f for f in factors_of(formula) if any(facts.depends(f, s) for s in stocks)]
    if formula.op != "mul" or len(varying) != 1:
        return [formula]
    return [term * (formula / varying[0]) for term in _summands(varying[0], facts, stocks)]


def _one_way(process: Process, facts: Facts) -> list[Process]:
    ahead, back = facts.signed_parts(process.rate)
    if ahead != ZERO and back != ZERO:
        clamped = replace(process, rate=ahead, clamped=True)
        return [clamped, replace(clamped.reversed(back), latent=True)]
    if back != ZERO:
        return [process.reversed(back)]
    return [] if ahead == ZERO else [process]


def _report_unsplit(net: Process, facts: Facts, findings: list[Finding]) -> None:
    two_sided = all(
        any(facts.depends(net.rate, stock) for stock in side)
        for side in (net.consumed, net.produced)
    )
    needs_donor = any(facts.vanishes(net.rate, stock) for stock in net.consumed)
    if two_sided and not needs_donor and facts.takes_both_signs(net.rate):
        message = (
            f"The law of {net.name} can change sign and cannot be split into a forward and a "
            "backward rate. Only its net flow is traced, so exchange is underestimated. "
            "Write the two directions as separate reactions."
        )
        findings.append(Finding("net-flow-only", "warning", net.name, message))


class _Splitter:
    """The forward part vanishes with the reactants, and the backward part with the products."""

    def __init__(self, net: Process, facts: Facts) -> None:
        self.net, self.facts = net, facts
        self.reactants = [*net.consumed, *net.outside[0]]
        self.members = [*net.consumed, *net.produced]

    def split(self) -> tuple[Expr, Expr] | None:
        for terms in self._openings(self.net.rate):
            parts = self._sort(terms) if len(terms) <= _MOST_TERMS else None
            if parts:
                return parts
        return self._by_donor() if self.net.is_conversion else None

    def _by_donor(self) -> tuple[Expr, Expr] | None:
        """`k*(h*(A + B) - B)` moves `k*h*A` ahead, and `k*(1 - h)*B` back."""
        net, facts = self.net, self.facts
        sides = grouped(
            _summands(net.rate, facts, self.members),
            lambda term: tuple(
                all(facts.vanishes(term, stock) for stock in side)
                for side in (net.consumed, net.produced)
            ),
        )
        if sides.keys() != {(True, False), (False, True)}:
            return None
        ahead, back = add(*sides[True, False]), add(*(-term for term in sides[False, True]))
        return (ahead, back) if facts.signs_taken(ahead) == facts.signs_taken(back) == {1} else None

    def _openings(self, formula: Expr) -> list[list[Expr]]:
        """The ways to write the formula as a sum, each by opening one factor of unknown sign."""
        formula = self.facts.opened(formula)
        if formula.op == "add":
            return [[term for each in formula.args for term in self._spread(each)]]
        if formula.op == "piecewise":
            return self._branches(formula)
        if formula.op != "mul":
            return []
        return [
            [mul(*formula.args[:i], term, *formula.args[i + 1 :]) for term in terms]
            for i, factor in enumerate(formula.args)
            if self.facts.sign(factor) is None and self._involves_members(factor)
            for terms in self._openings(factor)
        ]

    def _branches(self, formula: Expr) -> list[list[Expr]]:
        if any(map(self._involves_members, formula.args[1::2])):
            return []  # a valve: while it is open, nothing flows back
        terms = []
        for i in range(0, len(formula.args), 2):
            for term in self._spread(formula.args[i]):
                alone = [
                    a if j % 2 else term if j == i else ZERO for j, a in enumerate(formula.args)
                ]
                terms.append(piecewise(*alone))
        return [[term for term in terms if term != ZERO]]

    def _spread(self, term: Expr) -> list[Expr]:
        if self.facts.sign(term) is not None:
            return [term]
        if any(self.facts.vanishes(term, stock) for stock in self.members):
            return [term]
        return next(iter(self._openings(term)), [term])

    def _involves_members(self, formula: Expr) -> bool:
        return any(self.facts.depends(formula, stock) for stock in self.members)

    def _is_negative(self, term: Expr) -> bool:
        return sum(self.facts.sign(factor) == -1 for factor in factors_of(term)) % 2 == 1

    def _sort(self, terms: list[Expr]) -> tuple[Expr, Expr] | None:
        net, facts = self.net, self.facts
        gains = [term for term in terms if not self._is_negative(term)]
        needed = [r for r in self.reactants if all(facts.vanishes(term, r) for term in gains)]
        if not gains or (net.consumed and net.consumed.keys().isdisjoint(needed)):
            return None

        orders = {name: min(facts.order(term, name) for term in gains) for name in needed}

        def is_backward(term: Expr) -> bool:
            if needed and all(
                facts.order(term, name) >= min(order, 1) for name, order in orders.items()
            ):
                return False  # k*A*(1 - B/Bmax) is one flow that slows down
            return not net.produced or any(facts.vanishes(term, p) for p in net.produced)

        backward = [term for term in terms if self._is_negative(term) and is_backward(term)]
        if not backward:
            return None
        if not needed and not self._can_reverse(backward):
            return None
        return add(*[term for term in terms if term not in backward]), -add(*backward)

    def _can_reverse(self, backward: list[Expr]) -> bool:
        """For a source, where no reactant shows that the negative terms are a flow of their own."""
        divisors = [
            base
            for term in backward
            for base, exponent in map(base_and_exponent, factors_of(term))
            if exponent < 0 and self._involves_members(base)
        ]
        if any(self.facts.sign(divisor) is None for divisor in divisors):
            return False  # V*(1 - M)/(K + 1 - M) draws on a pool that the model leaves implicit
        return not divisors or self.facts.takes_both_signs(self.net.rate)  # not k*(1 - R/(K + R))
