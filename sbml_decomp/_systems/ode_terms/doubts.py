"""Gains that go with another stock's loss, and yet were not read as a flow from it."""

from collections.abc import Collection, Iterator

from ..._collections import grouped
from ..._findings import Finding
from ..._formulas.printing import to_text
from ..._loading.reading import toml_line
from ..evidence.synthesis import is_made_by
from .matching import Inference
from .stated import in_donors_units
from .terms import Term


def unmatched_gains(
    terms: list[Term], inference: Inference, counters: Collection[str]
) -> Iterator[Finding]:
    """A warning where a flow would fit nearly as well, and else a note."""
    facts, judge = inference.reader.facts, inference.judge(terms)
    losses = grouped((t for t in terms if t.sign < 0), lambda term: term.body)
    for gain in (t for t in terms if t.sign > 0 and t.stock not in counters):
        donors = [
            loss
            for loss in losses.get(gain.body, ())
            if loss.stock != gain.stock
            and facts.vanishes(loss.body, loss.stock)
            and (loss.stock, gain.stock) not in inference.ruled_out
            and not inference.counters.is_an_area(gain.stock)
        ]
        close = [
            loss
            for loss in donors
            if not is_made_by(inference.identities, loss.stock, gain.stock)
            and (
                judge.shares_constant(loss, gain)
                or (judge.is_copy(loss, gain) and judge.is_odd_value(loss))
            )
        ]
        for loss in (close or donors)[:1]:
            rate = to_text(in_donors_units(loss.stock, loss.rate, facts), exact=True)
            flow = f"{loss.stock} > {gain.stock}"
            message = (
                f"{gain.stock} gains {to_text(gain.rate)[:100]} in {gain.origin}, which counts as "
                f"new material, while {loss.stock} loses {to_text(loss.rate)[:100]}. If that is a "
                f"transfer, state under [flows] of a reading: {toml_line(flow, rate)}"
            )
            if close:
                message += f" and if it is not: {toml_line(flow, False)}"
            yield Finding("unmatched-gain", "warning" if close else "info", gain.origin, message)
