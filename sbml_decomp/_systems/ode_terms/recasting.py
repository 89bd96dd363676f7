"""Terms that are equal in value are given one spelling, so that matching sees them as such."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

from ..._collections import grouped
from ..._formulas.expr import (
    Expr,
    add,
    base_and_exponent,
    factors_of,
    mul,
    num,
    number_and_rest,
)
from ..evidence.volumes import Volumes
from ..laws.values import Values
from .terms import Term, TermReader

_MOST_PARTS = 14  # bodies of one equation that a term is sought among


def _is_monomial(body: Expr) -> bool:
    return all(base_and_exponent(factor)[0].op in ("sym", "num") for factor in factors_of(body))


def _net(terms: Iterable[Term], sign: int) -> Expr:
    return add(*[term.rate if term.sign == sign else -term.rate for term in terms])


class Recasting:
    """`terms` add up to the same equations as those that were given."""

    def __init__(self, terms: list[Term], reader: TermReader, volumes: Volumes) -> None:
        self.terms, self._reader, self._facts = list(terms), reader, reader.facts
        self._values, self._volumes = Values(reader.facts), volumes
        self._made: list[tuple[Sequence[Term], Sequence[Term]]] = []
        self._own = grouped(terms, lambda term: term.stock)
        self._by_body = grouped(terms, lambda term: term.body)
        self._join_corrections()
        self._find_sums()
        self._find_volumes()
        self._name_numbers()

    def _replace(self, old: Sequence[Term], new: Sequence[Term]) -> None:
        self._made.append((old, new))
        place = self.terms.index(old[0])
        self.terms[place:place] = new
        for term in old:
            for group in (self.terms, self._own[term.stock], self._by_body[term.body]):
                group.remove(term)
        for term in new:
            self._own[term.stock].append(term)
            self._by_body.setdefault(term.body, []).append(term)

    def left(self, matched: set[Term]) -> tuple[list[Term], set[str]]:
        """The other terms, as written where possible; and the origins that gave any up."""
        left, touched = [t for t in self.terms if t not in matched], {t.origin for t in matched}
        for old, new in reversed(self._made):
            if all(term in left for term in new):
                place = left.index(new[0])
                left = [t for t in (*left[:place], *old, *left[place:]) if t not in new]
            else:
                touched.update(term.origin for term in old)
        return left, touched

    def _partners(self, term: Term) -> list[Term]:
        others = self._by_body[term.body]
        return [t for t in others if t.sign != term.sign and t.stock != term.stock]

    def _join_corrections(self) -> None:
        """A loss that goes on when its stock is empty may only take back a part of a gain."""
        facts = self._facts
        for loss in [t for t in self.terms if t.sign < 0 and not _is_monomial(t.body)]:
            if facts.depends(loss.body, loss.stock):
                continue
            for gain in (t for t in self._own[loss.stock] if t.sign > 0):
                is_related = facts.drivers(gain.body) & facts.drivers(loss.body)
                if is_related and facts.signs_taken(rest := gain.rate - loss.rate) == {1}:
                    body = rest / gain.coefficient
                    self._replace([gain, loss], [replace(gain, body=body)])
                    break

    def _find_sums(self) -> None:
        """A term without a partner may equal a sum of another stock's terms, or a part of one."""
        facts, users = self._facts, dict[str, dict[str, None]]()
        for term in self.terms:
            for name in facts.drivers(term.body):
                users.setdefault(name, {})[term.stock] = None
        for term in sorted(self.terms, key=lambda term: -term.sign):
            if term not in self._own[term.stock]:
                continue
            if term.sign > 0:
                others = [s for s in sorted(facts.drivers(term.body)) if s in self._own]
                others = [stock for stock in others if facts.vanishes(term.body, stock)]
            else:
                others = [] if self._partners(term) else list(users.get(term.stock, ()))
            done = {term.stock, *(t.stock for t in self._by_body[term.body] if t.sign != term.sign)}
            for stock in (stock for stock in others if stock not in done):
                self._find_in(stock, term)

    def _find_in(self, stock: str, wanted: Term) -> None:
        facts, donor = self._facts, stock if wanted.sign > 0 else wanted.stock
        own = [term for term in self._own[stock] if facts.depends(term.body, donor)]
        bodies = list(dict.fromkeys(term.body for term in own))
        if not 0 < len(bodies) <= _MOST_PARTS or all(map(_is_monomial, (wanted.body, *bodies))):
            return
        is_covered = facts.drivers(wanted.body) <= facts.drivers(add(*bodies))
        parts = self._values.parts_of(wanted.body, bodies) if is_covered else []
        summed = [term for term in own if term.body in parts]
        if len(parts) == 1:
            for term in (term for term in summed if term.sign != wanted.sign):
                self._respell([term], wanted)
        elif not (summed and self._respell(summed, wanted)) and wanted.sign > 0:
            rates = self._reader.rates(wanted)
            tied = [term for term in own if rates & self._reader.rates(term)]
            tied = [t for t in tied if facts.drivers(t.body) <= facts.drivers(wanted.body)]
            self._split(summed or [t for t in tied if not self._is_taken(t)], wanted)

    def _is_taken(self, term: Term) -> bool:
        return any(other.coefficient == term.coefficient for other in self._partners(term))

    def _respell(self, terms: list[Term], like: Term) -> bool:
        sign = -like.sign
        ratio = self._values.ratio(_net(terms, sign), like.body, terms[0].coefficient)
        if ratio is None or self._facts.start(ratio) < 0:
            return False
        number, constant = number_and_rest(ratio)
        first = terms[0]
        self._replace(terms, [Term(first.stock, first.origin, sign, number, constant, like.body)])
        return True

    def _split(self, terms: list[Term], gain: Term) -> None:
        """The gain, if it never exceeds what these terms take, and the rest."""
        if not (losses := [term for term in terms if term.sign < 0]):
            return
        first, sizes = losses[0], self._reader.sizes
        constant = gain.constant * sizes(first) / sizes(gain)
        part = Term(first.stock, first.origin, -1, gain.number, constant, gain.body)
        if self._facts.signs_taken(rest := _net(terms, -1) - part.rate) == {1}:
            self._replace(terms, [part, replace(first, body=rest / first.coefficient)])

    def _scaled_pairs(self) -> Iterator[tuple[Term, Term, Expr]]:
        """Losses and gains that differ only by a factor which holds neither of their stocks."""
        facts = self._facts
        for gain in (t for t in self.terms if t.sign > 0 and not self._partners(t)):
            donors = (s for s in sorted(facts.drivers(gain.body)) if s != gain.stock)
            losses = (t for s in donors for t in self._own.get(s, ()) if t.sign < 0)
            for loss in (loss for loss in losses if not self._partners(loss)):
                if not self._are_tied(loss, gain):
                    continue
                drivers = facts.drivers(factor := gain.body / loss.body)
                if drivers and drivers.isdisjoint((loss.stock, gain.stock)):
                    yield loss, gain, factor

    def _are_tied(self, loss: Term, gain: Term) -> bool:
        """By a constant, by a number, or by a rate that both are written with."""
        lost, gained = map(self._reader.rates, (loss, gain))
        if lost & gained or loss.number == gain.number != 1:
            return True
        is_named = bool(loss.body.symbols - self._facts.model.drivers.keys())
        return lost <= gained and (is_named or self._volumes.refers_to(gain.origin, loss.origin))

    def _find_volumes(self) -> None:
        """Such a factor is a ratio of volumes if it recurs, or if it looks like a biomass."""

        def bases(pair: tuple[Term, Term, Expr]) -> frozenset[Expr]:
            return frozenset(base_and_exponent(factor)[0] for factor in factors_of(pair[2]))

        for pairs in grouped(self._scaled_pairs(), bases).values():
            recurs = len({loss.body for loss, _, _ in pairs}) > 1
            for loss, gain, factor in pairs:
                is_there = loss in self._own[loss.stock] and gain in self._own[gain.stock]
                if is_there and self._volumes.is_a_ratio(factor, recurs):
                    common = mul(*[f for f in factors_of(loss.body) if f in factors_of(gain.body)])
                    taken, given = (t.constant * t.body / common for t in (loss, gain))
                    size = loss.body / common
                    self._replace([loss], [replace(loss, constant=taken, body=common, size=size)])
                    size *= given / taken
                    self._replace([gain], [replace(gain, constant=given, body=common, size=size)])

    def _name_numbers(self) -> None:
        """A rate constant that is named in one term may be typed as a number in the other."""
        rates, start = self._reader.rates, self._facts.start
        for cluster in [own.copy() for own in self._by_body.values() if len(own) > 1]:
            typed = [term for term in cluster if term.number != 1]
            for term, named in product(typed[:_MOST_PARTS], cluster):
                if named.stock == term.stock or term not in self._own[term.stock]:
                    continue
                is_equal = partial(math.isclose, term.number, rel_tol=1e-9)
                equal = [k for k in rates(named) - rates(term) if is_equal(start(k))]
                others = (t for t in self._by_body[term.body] if t.stock != term.stock)
                if equal and not any(rates(term) & rates(other) for other in others):
                    name, number = min(equal, key=repr), num(term.number)
                    self._facts.value(name)  # the reading now rests on it
                    constant, size = number * term.constant, term.size * number / name
                    self._replace([term], [replace(term, number=1.0, constant=constant, size=size)])
