"""Flows in ODE models: a term that leaves one variable and enters another."""

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from ..._collections import grouped
from ..._formulas.expr import (
    ONE,
    ROUNDING,
    ZERO,
    Expr,
    add,
    call,
    collect,
    excess,
    factors_of,
    mul,
    num,
    summands_of,
)
from ..evidence.counters import Counters
from ..evidence.identities import Identities
from ..evidence.volumes import Volumes
from ..laws.process import Process
from ..laws.scales import Scales
from .likeness import Judge, Likeness, Rank
from .recasting import Recasting
from .terms import Term, TermReader

_NEARLY = 0.05  # published blood flows often add up only roughly
_LARGEST_CLUSTER = 400  # terms with one body; comparing them is quadratic


@dataclass
class Inferred:
    processes: list[Process] = field(default_factory=list)
    matched: set[Term] = field(default_factory=set)
    counters: set[str] = field(default_factory=set)  # they had a term that another stock won
    left: list[Term] = field(default_factory=list)
    touched: set[str] = field(default_factory=set)  # the reactions and rules that gave terms up


@dataclass
class Inference:
    """All that matching goes by, besides the terms."""

    reader: TermReader
    identities: Identities
    counters: Counters
    ruled_out: Collection[tuple[str, str]]  # donors and receivers
    volumes: Volumes

    def judge(self, terms: list[Term], at_event: bool = False) -> Judge:
        return Judge(self.reader, self.identities, terms, at_event)

    def match(self, terms: list[Term], scales: Scales) -> Inferred:
        recast = Recasting(terms, self.reader, self.volumes)
        found = self.match_as_written(recast.terms, scales)
        found.left, found.touched = recast.left(found.matched)
        return found

    def match_as_written(
        self, terms: list[Term], scales: Scales, at_event: bool = False
    ) -> Inferred:
        usable = [
            cluster
            for cluster in grouped(terms, lambda term: term.body).values()
            if len(cluster) <= _LARGEST_CLUSTER and len({term.sign for term in cluster}) == 2
        ]
        if not usable:
            return Inferred()
        matcher = _Matcher(self, self.judge(terms, at_event), scales, at_event)
        has_ends = any(t.sign > 0 and t.stock in self.counters.inert for c in usable for t in c)
        # Stocks that nothing depends on come last, so that a counter cannot capture a real flow.
        for matcher.may_end in (False, True) if has_ends else (True,):
            matcher.match(usable)
            for cluster in usable:
                matcher.match_sum(cluster)
        for cluster in usable:
            matcher.match_returns(cluster)
        return matcher.result


Partners = dict[Term, Likeness]


def _beside(best: Rank) -> Rank:
    """The weakest likeness that still counts where a loss has a gain of this one."""
    return Rank.FRACTION if best <= Rank.EXCHANGE else max(best, Rank.MASS_RATIO)


def _shares(lead: Term, gains: list[Term], partners: Partners) -> dict[Term, Expr]:
    """Numbers that add up to the loss are its parts, however they are written."""
    is_plain = math.isclose(sum(term.number for term in gains), lead.number)
    units = {term: 1.0 if is_plain else partners[term].unit for term in gains}
    return {t: num(t.number / lead.number / units[t]) * partners[t].fraction for t in gains}


class _Matcher:
    may_end: bool  # whether a loss may go to inert stocks alone

    def __init__(self, inference: Inference, judge: Judge, scales: Scales, at_event: bool) -> None:
        self.facts, self.scales, self.at_event = inference.reader.facts, scales, at_event
        self.counters, self.ruled_out = inference.counters, inference.ruled_out
        self.judge, self.result = judge, Inferred()

    def _may_take(self, lead: Term, term: Term) -> bool:
        if term.stock == lead.stock or term in self.result.matched:
            return False
        is_ruled_out = (lead.stock, term.stock) in self.ruled_out or (
            (term.stock, lead.stock) in self.ruled_out and self.facts.sign(lead.body) is None
        )
        return term.sign < 0 or not (is_ruled_out or self.counters.is_an_area(term.stock))

    def _compare(self, lead: Term, term: Term) -> Likeness | None:
        found = self.judge.compare(lead, term)
        if found and found.bare and found.rank is not Rank.SAME and term.number == 1:
            return None if term.stock in self.counters.inert else found  # an area under a curve
        return found

    def _goes_on(self, gains: Collection[Term]) -> bool:
        return any(
            t.sign > 0 and (self.may_end or t.stock not in self.counters.inert) for t in gains
        )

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
                compared = ((t, self._compare(lead, t)) for t in cluster if self._may_take(lead, t))
                partners = {term: likeness for term, likeness in compared if likeness}
                if self._goes_on(partners):
                    rank = min(each.rank for term, each in partners.items() if term.sign > 0)
                    candidates.append((rank, lead, partners, cluster))
        candidates.sort(key=lambda candidate: candidate[0])
        rivals = defaultdict(list)
        for _, lead, partners, _ in candidates:
            for term, likeness in partners.items():
                rivals[term].append((likeness.rank, lead))
        taken = self.result.matched
        for _, lead, partners, cluster in candidates:
            if lead in taken:
                continue
            free = {
                term: likeness
                for term, likeness in partners.items()
                if term not in taken
                and self._fits_scales(lead, term, likeness)
                and not any(d < likeness.rank and r not in taken for d, r in rivals[term])
            }
            if self._goes_on(free):
                self._join(lead, self._without_copies(free), cluster)

    def _without_copies(self, partners: Partners) -> Partners:
        """Without the gains that only go with another gain, and those of counters."""
        gains = {term: each for term, each in partners.items() if term.sign > 0}
        copies = {
            term
            for term, each in gains.items()
            if any(other.factors and other.factors < each.factors for other in gains.values())
        }
        best = min(each.rank for term, each in gains.items() if term not in copies)
        copies |= {t for t, each in gains.items() if each.rank > _beside(best)}
        live = [each for t, each in gains.items() if t.stock not in self.counters.inert]
        in_parts = bool(live) and all(each.rank is Rank.FRACTION for each in live)
        for term, each in gains.items():
            is_whole = each.rank <= Rank.NUMBERS_AND_SIZES and term.stock in self.counters.inert
            is_named = self.counters.is_named_so(term.stock) and len(gains.keys() - copies) > 1
            if is_whole and (is_named or in_parts):
                copies.add(term)
                self.result.counters.add(term.stock)
        return {term: each for term, each in partners.items() if term not in copies}

    def _ratio(self, lead: Term, term: Term, likeness: Likeness) -> Expr:
        counts = self.judge.coefficients.count_in(lead) / self.judge.coefficients.count_in(term)
        return counts * term.constant / (lead.constant * likeness.fraction)

    def _fits_scales(self, lead: Term, term: Term, likeness: Likeness) -> bool:
        ratio = self._ratio(lead, term, likeness)
        return likeness.only_sizes or self.scales.agree(lead.stock, term.stock, ratio)

    def _join(self, lead: Term, partners: Partners, cluster: list[Term]) -> None:
        best: dict[str, Term] = {}
        for term in sorted(partners, key=lambda term: partners[term].rank):
            best.setdefault(term.stock, term)
        if self.at_event and any(
            partners[t].rank is Rank.SAME and t.sign > 0 for t in best.values()
        ):
            # One event often does several unrelated things.
            best = {
                s: t
                for s, t in best.items()
                if not partners[t].bare or partners[t].rank is Rank.SAME
            }
        donors = [lead, *(t for t in best.values() if t.sign < 0)]
        gains = [t for t in best.values() if t.sign > 0]
        whole = [t for t in gains if partners[t].fraction == ONE]
        is_sure = (not partners[t].bare or partners[t].rank is Rank.SAME for t in whole)
        if any(is_sure) and not all(partners[term].falls_short for term in whole):
            gains = [t for t in whole if partners[t].rank is not Rank.SMALLER_NUMBER]
        if not gains or self._is_by_chance(lead, gains, partners):
            return
        donors = [t for t in donors if all((t.stock, g.stock) not in self.ruled_out for g in gains)]
        shares = _shares(lead, gains, partners)
        twins = [
            t
            for t in cluster
            if t not in self.result.matched
            and (t.stock, t.sign, t.coefficient) == (lead.stock, -1, lead.coefficient)
        ]
        if len(twins) > 1 and len(gains) == len(twins):
            gains = gains[:1]  # two reactions that happen to have the same rate
        elif self._branches(lead, gains, partners) and self._fits(shares):
            self._scale([*donors, *gains], partners)
            returns = {} if donors[1:] else self._returns(lead, cluster, is_in_parts=True)
            self._add_branches(donors, shares | returns if self._fits(shares | returns) else shares)
            return
        if gains := [term for term in gains if not partners[term].is_part]:
            self._scale([*donors, *gains], partners)
            self._add(donors, ONE, gains)

    def _is_by_chance(self, lead: Term, gains: list[Term], partners: Partners) -> bool:
        """Without dimensions, a bare `A` may drive several stocks. A complex also forms again."""
        is_bare = all(partners[term].bare and term.number == lead.number == 1 for term in gains)
        if len(gains) < 2 or not is_bare or lead.body.op != "sym" or self.at_event:
            return False
        formed = (self.facts.drivers(term.body) for term in self.judge.gains_of(lead.stock))
        return not any(len(drivers) > 1 for drivers in formed)

    def _branches(self, lead: Term, gains: list[Term], partners: Partners) -> bool:
        """Whether the gains are parts of the loss, as against the products of one reaction."""
        if any(partners[term].is_part for term in gains):
            return True
        if self.facts.order(lead.body, lead.stock) > 1:
            return False
        return len(gains) > 1 or partners[gains[0]].falls_short

    def _fits(self, shares: dict[Term, Expr]) -> bool:
        return self.facts.sign(num(1 + ROUNDING) - add(*shares.values())) == 1

    def _returns(self, lead: Term, cluster: list[Term], is_in_parts: bool) -> dict[Term, Expr]:
        """The shares of the loss that come straight back. Any other gain of its own is growth."""
        found = {}
        for term in (t for t in cluster if t.stock == lead.stock and t.sign > 0):
            likeness = None if term in self.result.matched else self.judge.compare(lead, term)
            is_tied = likeness and is_in_parts and not likeness.bare
            if likeness and (is_tied or self.judge.is_share_of_a_total(lead, term)):
                found[term] = term.coefficient / lead.coefficient
        return found

    def match_returns(self, cluster: list[Term]) -> None:
        """Where all the rest of a loss leaves."""
        for lead in () if self.at_event else self._leads(cluster):
            if (returns := self._returns(lead, cluster, False)) and self._fits(returns):
                self._add_branches([lead], returns)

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
            if gain.stock == donors[0].stock:
                self.result.matched.update((gain, *donors))
            else:
                self._add(donors, share, [gain])
        total = collect(part for share in shares.values() for part in summands_of(share))
        left, over = excess(ONE, total), excess(total, ONE)
        for donor in donors:
            self._add([donor], left, [], latent=self.facts.start(left) == 0)
            if over != ZERO:  # new parameter values can make the parts exceed the whole
                source = Process((donor.origin,), over * donor.rate, {}, {donor.stock: ONE})
                self.result.processes.append(replace(source, latent=True))

    def match_sum(self, cluster: list[Term]) -> None:
        """One loss that equals several gains in value, as cardiac output equals the organ flows."""
        for lead in self._leads(cluster):
            gains = [t for t in cluster if t.sign > 0 and self._may_take(lead, t)]
            gains = [t for t in gains if self._goes_on([t])]
            ratios = {t: self._volume_ratio(lead, t) for t in gains}
            shares = {t: t.coefficient / (ratios[t] * lead.coefficient) for t in gains}
            miss = call("abs", add(*shares.values()) - ONE)
            if len(gains) < 2 or not math.isfinite(self.facts.start(miss)):
                continue
            nearly = ROUNDING if self._is_only_a_number(lead) else _NEARLY
            margin = num(nearly) - miss
            if self.facts.start(margin) >= 0 and self.facts.sign(margin) != -1:
                for gain in gains:
                    self.scales.join(lead.stock, gain.stock, ratios[gain])
                self._add_branches([lead], shares)

    def _volume_ratio(self, lead: Term, gain: Term) -> Expr:
        if self.scales.are_joined(lead.stock, gain.stock):
            return self.scales[lead.stock] / self.scales[gain.stock]
        return self.judge.coefficients.volume_of(lead) / self.judge.coefficients.volume_of(gain)
