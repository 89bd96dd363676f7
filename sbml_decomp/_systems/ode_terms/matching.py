"""Flows in ODE models: a term that leaves one variable and enters another."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

from ..._formulas.expr import (
    ONE,
    ZERO,
    Expr,
    add,
    call,
    collect,
    factors_of,
    mul,
    num,
    piecewise,
    summands_of,
)
from ..laws.gross_flows import Process
from ..laws.scales import Scales
from .likeness import Judge, Likeness
from .terms import Term, TermReader

_ROUNDING = 1e-9
_NEARLY = 0.05  # published blood flows often add up only roughly
_LARGEST_CLUSTER = 400  # terms with one body; comparing them is quadratic


def excess(a: Expr, b: Expr) -> Expr:
    """`a - b` where that is more than rounding, else 0."""
    if a.op == b.op == "num":
        return a - b if a.value > b.value * (1 + _ROUNDING) else ZERO
    if ZERO in (a, b):
        return a
    return piecewise(a - b, call("gt", a, num(1 + _ROUNDING) * b), ZERO)


@dataclass
class Inferred:
    processes: list[Process]
    matched: set[Term]


def infer(
    terms: list[Term], reader: TermReader, scales: Scales, at_event: bool = False
) -> Inferred:
    matcher = _Matcher(terms, reader, scales, at_event)
    clusters = defaultdict(list)
    for term in terms:
        clusters[term.body].append(term)
    usable = [
        cluster
        for cluster in clusters.values()
        if len(cluster) <= _LARGEST_CLUSTER and len({term.sign for term in cluster}) == 2
    ]
    matcher.match(usable)
    for cluster in usable:
        matcher.match_by_value(cluster)
    matcher.judge = Judge(reader, terms, at_event, by_definition=True)
    matcher.match(usable)
    return matcher.result


Partners = dict[Term, Likeness]


class _Matcher:
    def __init__(self, terms: list[Term], reader: TermReader, scales: Scales, at_event: bool):
        self.facts, self.scales, self.at_event = reader.facts, scales, at_event
        self.judge = Judge(reader, terms, at_event)
        self.result = Inferred([], set())

    def _leads(self, cluster: list[Term]) -> list[Term]:
        """The losses that can be a flow's donor: those that stop when their stock is empty."""
        losses = [t for t in cluster if t.sign < 0 and t not in self.result.matched]
        donors = [t for t in losses if self.facts.vanishes(t.body, t.stock)]
        if donors or self.at_event:
            return donors or losses
        return [t for t in losses if not self._is_only_a_number(t)]

    def _is_only_a_number(self, term: Term) -> bool:
        likeness = self.judge.compare(term, term)
        return likeness is None or likeness.bare

    def match(self, clusters: list[list[Term]]) -> None:
        candidates = []
        for cluster in clusters:
            for lead in self._leads(cluster):
                compared = (
                    (t, self.judge.compare(lead, t)) for t in cluster if t.stock != lead.stock
                )
                partners = {term: likeness for term, likeness in compared if likeness}
                if doubts := [each.doubt for term, each in partners.items() if term.sign > 0]:
                    candidates.append((min(doubts), lead, partners, cluster))
        candidates.sort(key=lambda candidate: candidate[0])
        rivals = defaultdict(list)
        for _, lead, partners, _ in candidates:
            for term, likeness in partners.items():
                rivals[term].append((likeness.doubt, lead))
        taken = self.result.matched
        for _, lead, partners, cluster in candidates:
            if lead in taken:
                continue
            free = {
                term: likeness
                for term, likeness in partners.items()
                if term not in taken
                and self._fits_scales(lead, term, likeness)
                and not any(d < likeness.doubt and r not in taken for d, r in rivals[term])
            }
            self._join(lead, free, cluster)

    def _ratio(self, lead: Term, term: Term, likeness: Likeness) -> Expr:
        return term.constant / (lead.constant * likeness.fraction)

    def _fits_scales(self, lead: Term, term: Term, likeness: Likeness) -> bool:
        ratio = self._ratio(lead, term, likeness)
        return likeness.only_sizes or self.scales.agree(lead.stock, term.stock, ratio)

    def _join(self, lead: Term, partners: Partners, cluster: list[Term]) -> None:
        best: dict[str, Term] = {}
        for term in sorted(partners, key=lambda term: partners[term].doubt):
            best.setdefault(term.stock, term)
        if self.at_event and any(partners[t].doubt == 0 and t.sign > 0 for t in best.values()):
            # One event often does several unrelated things.
            best = {s: t for s, t in best.items() if not partners[t].bare or partners[t].doubt == 0}
        donors = [lead, *(t for t in best.values() if t.sign < 0)]
        gains = [t for t in best.values() if t.sign > 0]
        whole = [t for t in gains if partners[t].fraction == ONE]
        if any(not partners[t].bare or partners[t].doubt == 0 for t in whole):
            gains = [t for t in whole if partners[t].doubt != 5]
        if not gains:
            return
        shares = {
            t: num(t.number / lead.number / partners[t].unit) * partners[t].fraction for t in gains
        }
        fits = self.facts.sign(num(1 + _ROUNDING) - add(*shares.values())) == 1
        twins = [
            t
            for t in cluster
            if t not in self.result.matched
            and (t.stock, t.sign, t.coefficient) == (lead.stock, -1, lead.coefficient)
        ]
        if len(twins) > 1 and len(gains) == len(twins):
            gains = gains[:1]  # two reactions that happen to have the same rate
        elif self._branches(lead, gains, partners) and fits:
            self._scale([*donors, *gains], partners)
            self._add_branches(donors, shares)
            return
        gains = [t for t in gains if partners[t].fraction == ONE and partners[t].doubt != 5]
        if gains:
            self._scale([*donors, *gains], partners)
            self._add(donors, ONE, gains)

    def _branches(self, lead: Term, gains: list[Term], partners: Partners) -> bool:
        """Whether the gains are parts of the loss, as against the products of one reaction."""
        if any(partners[t].fraction != ONE or partners[t].doubt == 5 for t in gains):
            return True
        if self.facts.order(lead.body, lead.stock) > 1:
            return False
        ratio = lead.number / gains[0].number
        return len(gains) > 1 or (partners[gains[0]].bare and ratio > 1.5)

    def _scale(self, terms: list[Term], partners: Partners) -> None:
        lead, *others = terms
        for term in terms:
            varying = [f for f in factors_of(term.constant) if not self.facts.is_constant(f)]
            self.scales.suggest(term.stock, ONE / mul(*varying))
        for term in others:
            self.scales.join(lead.stock, term.stock, self._ratio(lead, term, partners[term]))

    def _add(
        self, donors: list[Term], share: Expr, gains: list[Term], latent: bool = False
    ) -> None:
        # The lead's coefficient goes into the rate, so that what is left reads as stoichiometry.
        unit = min([*donors, *gains], key=lambda t: t.number if share == ONE else 0).number
        common = num(unit) * donors[0].constant * share
        if share == ZERO:
            return
        terms = [*donors, *gains]
        self.result.matched.update(terms)
        self.result.processes.append(
            Process(
                tuple(dict.fromkeys(term.origin for term in terms)),
                common * donors[0].body,
                {term.stock: term.coefficient * share / common for term in donors},
                {term.stock: term.coefficient / common for term in gains},
                inferred=bool(gains),
                latent=latent,
                origins={term.stock: term.origin for term in terms},
            )
        )

    def _add_branches(self, donors: list[Term], shares: dict[Term, Expr]) -> None:
        for gain, share in shares.items():
            self._add(donors, share, [gain])
        total = collect(part for share in shares.values() for part in summands_of(share))
        left, over = excess(ONE, total), excess(total, ONE)
        for donor in donors:
            self._add([donor], left, [], latent=self.facts.start(left) == 0)
            if over != ZERO:  # new parameter values can make the parts exceed the whole
                source = Process((donor.origin,), over * donor.rate, {}, {donor.stock: ONE})
                self.result.processes.append(replace(source, latent=True))

    def match_by_value(self, cluster: list[Term]) -> None:
        """One loss that equals several gains in value, as cardiac output equals the organ flows."""
        for lead in self._leads(cluster):
            gains = [t for t in cluster if t.sign > 0 and t.stock != lead.stock]
            gains = [t for t in gains if t not in self.result.matched]
            ratios = {t: self._volume_ratio(lead, t) for t in gains}
            shares = {t: t.coefficient / (ratios[t] * lead.coefficient) for t in gains}
            miss = call("abs", add(*shares.values()) - ONE)
            if len(gains) < 2 or not math.isfinite(self.facts.start(miss)):
                continue
            nearly = _ROUNDING if self._is_only_a_number(lead) else _NEARLY
            margin = num(nearly) - miss
            if self.facts.start(margin) >= 0 and self.facts.sign(margin) != -1:
                for gain in gains:
                    self.scales.join(lead.stock, gain.stock, ratios[gain])
                self._add_branches([lead], shares)

    def _volume_ratio(self, lead: Term, gain: Term) -> Expr:
        if self.scales.are_joined(lead.stock, gain.stock):
            return self.scales[lead.stock] / self.scales[gain.stock]
        return self.judge.volume_of(lead) / self.judge.volume_of(gain)
