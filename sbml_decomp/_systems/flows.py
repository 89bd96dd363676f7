"""Processes and jumps become one moiety's flows. Within a pair, `f_ij = v c_j p_i / max(C, P)`."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from operator import itemgetter

from .._collections import grouped
from .._formulas.expr import (
    ONE,
    ZERO,
    Expr,
    add,
    collect,
    excess,
    larger,
    mul,
    num,
    number_and_rest,
    ratio_or_zero,
)
from .._labels import Label
from .._loading.reading import Pair
from .events.jumps import Jump
from .laws.process import Process
from .laws.sign_proofs import Facts
from .pairing.conversion import Conversion
from .system import Flow


class FlowMaker:
    def __init__(self, facts: Facts, conversions: Mapping[object, Conversion]) -> None:
        self.facts, self._conversions = facts, conversions
        self._per_amount = cache(facts.per_amount)  # a process serves several moieties

    def _pairs(self, process: Process) -> list[Pair]:
        conversion = self._conversions.get(process.net)
        if conversion is None:
            return [Pair(tuple(process.consumed), tuple(process.produced))]
        pairs = [*conversion.pairs, *conversion.hand_ons]
        return [pair.reversed() for pair in pairs] if process.is_reversed else pairs

    def _allocation(
        self, process: Process, taken: dict[str, Expr], given: dict[str, Expr]
    ) -> tuple[dict[str, dict[str | None, Expr]], dict[str, Expr]]:
        """As `_allocated`, where an atom map comes before the pairs."""
        conversion = self._conversions.get(process.net)
        if conversion is None or not conversion.atoms:
            return _allocated(self._pairs(process), taken, given)
        atoms = [
            (b, a, n) if process.is_reversed else (a, b, n)
            for (a, b), n in conversion.atoms.items()
        ]
        gives, takes = (grouped(atoms, itemgetter(end)) for end in (0, 1))
        shares, created = _allocated(
            self._pairs(process),
            {s: n for s, n in taken.items() if s not in gives},
            {s: n for s, n in given.items() if s not in takes},
        )
        for donor in (s for s in taken if s in gives):
            whole = sum(count for _, _, count in gives[donor])
            shares[donor] = {
                receiver: num(sum(count for _, _, count in own) / whole)
                for receiver, own in grouped(
                    gives[donor], lambda x: x[1] if x[1] in given else None
                ).items()
            }
        for receiver in (s for s in given if s in takes):
            if new := sum(count for donor, _, count in takes[receiver] if donor not in taken):
                created[receiver] = num(new / sum(count for _, _, count in takes[receiver]))
        return shares, created

    def of_process(self, process: Process, weights: dict[str, Expr]) -> list[Flow]:
        taken = {s: _times(n, weights[s]) for s, n in process.consumed.items() if s in weights}
        given = {s: _times(n, weights[s]) for s, n in process.produced.items() if s in weights}
        shares, created = self._allocation(process, taken, given)
        is_latent = process.latent or self._is_shut(process)
        flows = []
        for donor, content in taken.items():
            rate = _times(content, process.rate)
            intensity = _times(process.consumed[donor], self._per_amount(process.rate, donor))
            for receiver, share in shares[donor].items():
                if share != ZERO and receiver != donor:
                    flows.append(
                        Flow(
                            process.name if receiver else process.name_at(donor),
                            donor,
                            receiver,
                            _times(share, rate),
                            _times(share, intensity),
                            latent=is_latent or self._is_idle(share),
                            inferred=process.inferred,
                            label=None if receiver else Label("output", process.name_at(donor)),
                            net=process.net,
                        )
                    )
        for receiver, new in created.items():
            name, rate = process.name_at(receiver), mul(new, given[receiver], process.rate)
            latent = process.latent or self._is_idle(new)
            flows.append(
                Flow(
                    name,
                    None,
                    receiver,
                    rate,
                    ZERO,
                    latent=latent,
                    label=Label("input", name),
                    net=process.net,
                )
            )
        return flows

    def _is_shut(self, process: Process) -> bool:
        """A way back whose constant is 0. It stays in the system, since a rerun may open it."""
        is_way_back = process.is_reversed and process.is_conversion
        return is_way_back and bool(self.facts.zero_constants(process.rate))

    def _is_idle(self, share: Expr) -> bool:
        return share.op != "num" and self.facts.start(share) == 0

    def of_jump(self, jump: Jump, weights: dict[str, Expr]) -> list[Flow]:
        name = jump.event.id
        flows = [
            replace(
                flow,
                rate=jump.as_before(flow.rate),
                intensity=jump.as_before(flow.intensity),
                event=name,
                inferred=False,
                label=flow.label if flow.donor else Label("event", name),
            )
            for process in jump.transfers
            for flow in self.of_process(process, weights)
        ]
        taken = {s: fall * weights[s] for s, fall in jump.falls.items() if s in weights}
        given = {s: rise * weights[s] for s, rise in jump.rises.items() if s in weights}
        shares, created = _allocated(jump.pairs, taken, given)
        may_rise = {stock for stock, sign in jump.expected.items() if sign in (1, None)}
        may_fall = {stock for stock, sign in jump.expected.items() if sign in (-1, None)}
        for donor, content in taken.items():
            for receiver, share in shares[donor].items():
                if share != ZERO and receiver != donor:
                    fraction = share * jump.lost_fractions[donor]
                    odd = donor not in may_fall or receiver not in (None, *may_rise)
                    label = None if receiver else Label("output", name)
                    flows.append(
                        Flow(
                            name, donor, receiver, share * content, fraction, name, odd, label=label
                        )
                    )
        for receiver, new in created.items():
            rate, odd = new * given[receiver], receiver not in may_rise
            flows.append(
                Flow(name, None, receiver, rate, ZERO, name, odd, label=Label("event", name))
            )
        return flows


def _times(a: Expr, b: Expr) -> Expr:
    return b if a is ONE else a if b is ONE else a * b


def _allocated(
    pairs: Iterable[Pair], taken: dict[str, Expr], given: dict[str, Expr]
) -> tuple[dict[str, dict[str | None, Expr]], dict[str, Expr]]:
    """Each pair in turn moves all it can of what is left.

    The result has each donor's shares by receiver, with None for what is lost, and the share of
    each receiver's gain that is new.
    """
    moved: dict[str, dict[str | None, Expr]] = {donor: {} for donor in taken}
    left, lacking = dict.fromkeys(taken, ONE), dict.fromkeys(given, ONE)
    for pair in pairs:
        offered = {
            s: _times(left[s], taken[s]) for s in pair.reactants if left.get(s, ZERO) != ZERO
        }
        wanted = {
            s: _times(lacking[s], given[s]) for s in pair.products if lacking.get(s, ZERO) != ZERO
        }
        if offered and wanted:
            shares, lost, created = _shares(offered, wanted)
            for donor in offered:
                for receiver, share in shares.items():
                    part = _times(left[donor], share)
                    earlier = moved[donor].get(receiver)
                    moved[donor][receiver] = part if earlier is None else earlier + part
                left[donor] = _times(left[donor], lost)
            lacking |= {receiver: _times(lacking[receiver], created) for receiver in wanted}
    for donor, rest in left.items():
        moved[donor][None] = rest
    return moved, {receiver: new for receiver, new in lacking.items() if new != ZERO}


def _shares(taken: dict[str, Expr], given: dict[str, Expr]) -> tuple[dict[str, Expr], Expr, Expr]:
    """The receivers' shares and the lost share of what is taken; the new share of what is given."""
    if len(taken) == len(given) == 1 and list(taken.values()) == list(given.values()):
        return dict.fromkeys(given, ONE), ZERO, ZERO
    contents = [number_and_rest(content) for content in (*taken.values(), *given.values())]
    if len({rest for _, rest in contents}) == 1:  # volumes and factors cancel
        taken = {s: num(number_and_rest(content)[0]) for s, content in taken.items()}
        given = {s: num(number_and_rest(content)[0]) for s, content in given.items()}
    consumed, produced = add(*taken.values()), add(*given.values())
    lost, created = excess(consumed, produced), excess(produced, consumed)
    if collect([*taken.values(), *(-content for content in given.values())]) == ZERO:
        lost = created = ZERO
    total = produced if lost == created == ZERO else larger(consumed, produced)
    shares = {s: ONE if n == total else ratio_or_zero(n, total) for s, n in given.items()}
    return shares, ratio_or_zero(lost, consumed), ratio_or_zero(created, produced)
