"""Gains that go with another stock's loss, and yet were not read as a flow from it."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from enum import IntEnum, auto

from ..._collections import grouped
from ..._findings import Finding
from ..._formulas.expr import Expr, add, call, factors_of
from ..._formulas.printing import to_text
from ..._loading.reading import toml_line
from ..evidence import names
from ..evidence.synthesis import are_named, are_other_things, are_small_molecules, is_made_by
from ..laws.scales import Scales
from .matching import Inference
from .stated import in_donors_units
from .terms import Term


class _Tie(IntEnum):
    NONE = auto()
    EXPLAINED = auto()  # it has the loss's form, and is a synthesis all the same
    UNEXPLAINED = auto()
    CLOSE = auto()  # a flow fits nearly as well


@dataclass(frozen=True)
class UnexplainedGain:
    stock: str
    origin: str
    rate: Expr
    is_whole: bool  # whether it is all that its reaction or rule brings
    message: str


class _Gains:
    def __init__(self, terms: list[Term], inference: Inference) -> None:
        self._reader, self._facts = inference.reader, inference.reader.facts
        self._known, self._ruled_out = inference.identities, inference.ruled_out
        self._judge, self._counters = inference.judge(terms), inference.counters
        self._losses = grouped((term for term in terms if term.sign < 0), lambda term: term.stock)

    def best_loss(self, gain: Term) -> tuple[_Tie, Term] | None:
        facts = self._facts
        ties = [
            (self._tie(loss, gain), loss)
            for donor in sorted(facts.drivers(gain.body) - {gain.stock})
            if (donor, gain.stock) not in self._ruled_out
            for loss in self._losses.get(donor, ())
            if facts.vanishes(loss.body, donor)
        ]
        return max(ties, key=lambda tie: (tie[0], *self._fit(tie[1], gain)), default=None)

    def _fit(self, loss: Term, gain: Term) -> tuple[bool, bool]:
        """Whether the loss has the gain's form, and whether it is also large enough for it."""
        if loss.body != gain.body:
            return False, False
        sizes = self._reader.sizes
        lost, gained = (self._facts.start(t.coefficient / sizes(t)) for t in (loss, gain))
        return True, bool(gained <= lost)

    def _tie(self, loss: Term, gain: Term) -> _Tie:
        facts, judge, known = self._facts, self._judge, self._known
        donor, is_alike = loss.stock, loss.body == gain.body
        if self._counters.is_an_area(gain.stock):
            return _Tie.NONE
        otherwise = _Tie.EXPLAINED if is_alike else _Tie.NONE
        if is_made_by(known, donor, gain.stock):
            return otherwise
        is_copy = judge.is_copy(loss, gain) and judge.is_odd_value(loss)
        if is_alike and (judge.shares_constant(loss, gain) or is_copy):
            return _Tie.CLOSE
        if facts.vanishes(gain.body, gain.stock) or self._counters.is_named_so(gain.stock):
            return otherwise  # growth, or a counter
        if not facts.vanishes(gain.body, donor) or self._follows(loss, gain):
            return otherwise
        is_decay = loss.body.op == "sym" and not is_alike
        if are_small_molecules(known, donor, gain.stock) and not is_decay:
            return otherwise if self._is_supplied(gain) else _Tie.UNEXPLAINED
        if are_other_things(known, donor, gain.stock):
            return otherwise
        if self._is_a_multiple(loss, gain):
            return _Tie.UNEXPLAINED
        if not is_alike or self._is_a_synthesis(loss, gain):
            return otherwise
        return _Tie.UNEXPLAINED

    def _is_a_multiple(self, loss: Term, gain: Term) -> bool:
        """Whether the gain repeats the loss's constants, with further factors."""
        drivers = self._facts.drivers
        if self._judge.shares_constant(loss, gain):
            return drivers(loss.body) <= drivers(gain.body)
        if loss.body == gain.body and self._judge.shares_a_basis(loss, gain):
            return True
        is_named = any(name not in self._facts.model.drivers for name in loss.body.symbols)
        is_repeated = set(factors_of(loss.body)) <= set(factors_of(gain.body))
        return is_named and is_repeated and not self._reader.rates(loss)

    def _follows(self, loss: Term, gain: Term) -> bool:
        """As an effect compartment does, with `k*(A - B)`."""
        rates = self._reader.rates
        own = (term for term in self._losses.get(gain.stock, ()) if term.body.op == "sym")
        return loss.body.op == "sym" and any(
            t.number == gain.number and rates(t) == rates(gain) for t in own
        )

    def _is_supplied(self, gain: Term) -> bool:
        """By a boundary compound that its reaction lists."""
        model = self._facts.model
        listed = (
            s for r in model.reacting.get(gain.stock, ()) if r.id == gain.origin for s in r.net
        )
        return any(s not in self._reader.stocks and self._known[s].cargo_carbon for s in listed)

    def _is_a_synthesis(self, loss: Term, gain: Term) -> bool:
        """Where the two have one form, and rate constants of their own."""
        facts, known, rates = self._facts, self._known, self._reader.rates
        making, losing = (
            {term.origin, *(name for rate in rates(term) for name in rate.symbols)} - {term.stock}
            for term in (gain, loss)
        )
        if are_named(known, names.tells_of_change, making):
            return False
        if are_named(known, names.tells_of_making, making) or are_named(
            known, names.tells_of_decay, losing
        ):
            return True
        lost, gained = (facts.start(t.coefficient / self._reader.sizes(t)) for t in (loss, gain))
        return loss.body.op == "sym" and not 0 < gained <= lost

    def rate_to_state(self, loss: Term, gain: Term, tie: _Tie, scales: Scales) -> str:
        """One that neither term falls short of."""
        facts, sizes = self._facts, self._reader.sizes
        is_joined = scales.are_joined(loss.stock, gain.stock)
        unit = scales[gain.stock] / scales[loss.stock] if is_joined else sizes(loss) / sizes(gain)
        if loss.body == gain.body:
            is_less = facts.start(gain.coefficient * unit) < facts.start(loss.coefficient)
            is_part = is_less and (is_joined or tie is not _Tie.CLOSE)
            rate = gain.rate * unit if is_part else loss.rate
        else:  # with no like term, the flow is one to one
            gained = gain.rate * unit if is_joined else gain.rate
            signs = facts.signs_taken(loss.rate - gained)
            rate = gained if signs == {1} else call("min", loss.rate, gained)
        return to_text(in_donors_units(loss.stock, rate, facts), exact=True)


def unmatched_gains(
    terms: list[Term], inference: Inference, counters: Collection[str], scales: Scales
) -> Iterator[Finding | UnexplainedGain]:
    gains, facts = _Gains(terms, inference), inference.reader.facts
    by_source = grouped((term for term in terms if term.sign > 0), lambda t: (t.stock, t.origin))
    for (stock, origin), own in by_source.items():
        if stock in counters:
            continue
        doubted: dict[str, list[tuple[Term, str]]] = {}
        for gain in own:
            tie, loss = gains.best_loss(gain) or (_Tie.NONE, gain)
            if tie is _Tie.NONE:
                continue
            flow, where = f"{loss.stock} > {stock}", f" in {origin}" * (origin != stock)
            message = (
                f"{stock} gains {to_text(gain.rate)[:100]}{where}, which counts as new "
                f"material, while {loss.stock} loses {to_text(loss.rate)[:100]}. If that is a "
                "transfer, state under [flows] of a reading: "
                + toml_line(flow, gains.rate_to_state(loss, gain, tie, scales))
                + f" and if it is not: {toml_line(flow, False)}" * (tie > _Tie.EXPLAINED)
            )
            if tie is not _Tie.UNEXPLAINED:
                yield Finding(
                    "unmatched-gain", "warning" if tie is _Tie.CLOSE else "info", origin, message
                )
            if tie > _Tie.EXPLAINED:
                doubted.setdefault(loss.stock, []).append((gain, message))
        for each in doubted.values():
            rate = add(*[facts.signed_parts(gain.rate)[0] for gain, _ in each])
            yield UnexplainedGain(stock, origin, rate, len(each) == len(own), each[0][1])
