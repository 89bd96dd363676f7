"""Terms that are equal in value are given one spelling, so that matching sees them as such."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from ..._collections import grouped
from ..._formulas.expr import (
    ONE,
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
from .coefficients import is_odd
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
        self._open_net_rates()
        self._join_corrections()
        self._find_sums()
        self._find_volumes()
        self._cancel_numbers()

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

    def _open_net_rates(self) -> None:
        """`(growth - change)*A` holds a loss, if another stock gains `change*A`."""
        rates = self._reader.rates
        for term in [term for term in self.terms if len(self._by_body[term.body]) > 1]:
            net = next((factor for factor in factors_of(term.constant) if factor.op == "add"), ONE)
            parts = [number_and_rest(part * term.constant / net) for part in net.args]
            opened = [
                replace(
                    term,
                    sign=term.sign * (1 if n > 0 else -1),
                    number=term.number * abs(n),
                    constant=rest,
                )
                for n, rest in parts
            ]
            if len({t.sign for t in opened}) < 2 or not all(part.symbols for part in net.args):
                continue
            taken = set().union(*[rates(t) for t in opened if t.sign < 0]) - rates(term)
            gains = (t for t in self._by_body[term.body] if t.sign > 0 and t.stock != term.stock)
            is_signed = all(self._facts.sign(rest) == 1 for _, rest in parts)
            if is_signed and any(taken & rates(gain) for gain in gains):
                self._replace([term], opened)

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
        """A term may equal one of another stock's terms, a sum of them, or a part of one."""
        drivers, users = self._facts.drivers, dict[str, dict[str, None]]()
        for term in self.terms:
            for name in drivers(term.body):
                users.setdefault(name, {})[term.stock] = None
        waiting = sorted(self.terms, key=lambda term: -term.sign)
        for term in (term for term in waiting if term in self._own[term.stock]):
            if term.sign > 0:
                others = [name for name in sorted(drivers(term.body)) if name in self._own]
            else:
                others = [] if self._partners(term) else list(users.get(term.stock, ()))
            for stock in others:
                if stock != term.stock and all(t.stock != stock for t in self._partners(term)):
                    waiting += self._find_in(stock, term)
                if term not in self._own[term.stock]:
                    break

    def _find_in(self, stock: str, wanted: Term) -> list[Term]:
        """Returns the terms that have taken the place of the wanted one and its like."""
        facts, donor = self._facts, stock if wanted.sign > 0 else wanted.stock
        own = [term for term in self._own[stock] if facts.depends(term.body, donor)]
        alike = [term for term in own if term.body == wanted.body]
        bodies = list(dict.fromkeys(term.body for term in own if term not in alike))
        if not 0 < len(bodies) <= _MOST_PARTS or all(map(_is_monomial, (wanted.body, *bodies))):
            return []
        is_covered = facts.drivers(wanted.body) <= facts.drivers(add(*bodies))
        parts = self._values.parts_of(wanted.body, bodies) if is_covered else []
        summed = [term for term in own if term.body in parts]
        if alike:  # what binds, less what comes off again
            if summed and wanted.sign > 0:
                self._respell([*summed, *alike], -1, wanted.body)
            return []
        if len(parts) == 1:  # the shorter spelling serves for both
            kept, dropped = sorted((wanted.body, parts[0]), key=lambda body: body.size)
            made = [self._respell([t], t.sign, kept) for t in self._by_body[dropped].copy()]
            return [term for term in made if term and dropped == wanted.body]
        is_whole = summed and self._respell(summed, -wanted.sign, wanted.body)
        if not is_whole and wanted.sign > 0 and facts.vanishes(wanted.body, donor):
            rates = self._reader.rates(wanted)
            rates = rates - self._time_scales(stock, wanted.stock) or rates
            tied = [term for term in own if rates & self._reader.rates(term)]
            tied = [t for t in tied if facts.drivers(t.body) <= facts.drivers(wanted.body)]
            self._split(summed or [t for t in tied if not self._is_taken(t)], wanted)
        return []

    def _time_scales(self, *stocks: str) -> set[Expr]:
        """Constants that multiply all of these equations, and so tie no two of their terms."""
        if any(len(self._own[stock]) < 2 for stock in stocks):
            return set()
        return set.intersection(*[self._reader.rates(t) for s in stocks for t in self._own[s]])

    def _is_taken(self, term: Term) -> bool:
        return any(other.coefficient == term.coefficient for other in self._partners(term))

    def _respell(self, terms: list[Term], sign: int, body: Expr) -> Term | None:
        ratio = self._values.ratio(_net(terms, sign), body, terms[0].coefficient)
        if ratio is None or self._facts.start(ratio) < 0:
            return None
        made = Term(terms[0].stock, terms[0].origin, sign, *number_and_rest(ratio), body)
        self._replace(terms, [made])
        return made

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
        one, other = (self._volumes.formula_of(gain.origin), loss.origin)
        is_related = is_named or self._volumes.is_written_with(one, other)
        return is_related and (lost <= gained or gained <= lost)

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
                    given *= num(gain.number / loss.number)
                    made = Term(gain.stock, gain.origin, 1, loss.number, given, common)
                    self._replace([gain], [replace(made, size=size * given / taken)])

    def _cancel_numbers(self) -> None:
        """A constant that is named in one term may be typed as a number in the other."""
        rates = self._reader.rates
        for gain in [term for term in self.terms if term.sign > 0 and self._partners(term)]:
            losses = self._partners(gain)[:_MOST_PARTS]
            tied = [t for t in losses if rates(t) & rates(gain)]
            if any(rates(t) <= rates(gain) and t.number == gain.number for t in tied):
                continue
            for loss in tied or losses:
                if found := self._cancelling(loss, gain):
                    factor, share = found
                    self._facts.value(factor)  # the reading now rests on it
                    rest = num(gain.number / (number := share * loss.number))
                    constant, size = rest * gain.constant, rest * factor * gain.size
                    self._replace(
                        [gain], [replace(gain, number=number, constant=constant, size=size)]
                    )
                    break

    def _cancelling(self, loss: Term, gain: Term) -> tuple[Expr, float] | None:
        """Factors of their ratio that the numbers cancel, and the round share that is left."""
        reader, numbers = self._reader, gain.number / loss.number
        ratio = gain.constant / gain.size / (loss.constant / loss.size)
        factors = [f for f in factors_of(ratio) if f.symbols and self._facts.is_constant(f)]
        factors = [f for f in factors if not reader.is_compartment(base_and_exponent(f)[0])]
        lost = reader.rates(loss) - reader.rates(gain)
        needed = [f for f in factors if base_and_exponent(f)[0] in lost]
        others = [f for f in factors if f not in needed][:4]
        for count in range(not needed, len(others) + 1) if numbers != 1 else ():
            for factor in (mul(*needed, *more) for more in combinations(others, count)):
                values = [
                    float(self._facts.start(base_and_exponent(f)[0])) for f in factors_of(factor)
                ]
                share = numbers * float(self._facts.start(factor))
                is_whole = math.isclose(share, 1, rel_tol=1e-9)
                if is_whole or (0 < share < 1 and not is_odd(share) and any(map(is_odd, values))):
                    return factor, float(f"{share:.2g}")
        return None
