"""What each event does to the amounts of stocks."""

from collections import defaultdict
from dataclasses import dataclass

from .._formulas.expr import (
    TIME,
    ZERO,
    Expr,
    collect,
    factors_of,
    mul,
    positive_part,
    ratio_or_zero,
    summands_of,
    sym,
)
from .._reading.model import Event
from .facts import Facts
from .gross import Process
from .inference import infer
from .scales import Scales
from .terms import TermReader

BEFORE = "before:"  # with a stock's id: its amount just before the event that is executing


@dataclass
class Jump:
    """A jump is read off the event's formulas where they tell it, and is else measured.

    They do not tell it where values from the trigger time meet a stock that has changed since,
    or where a volume changes too.
    """

    event: Event
    rises: dict[str, Expr]
    falls: dict[str, Expr]
    lost_fractions: dict[str, Expr]
    measured: bool
    expected: dict[str, int | None]  # the sign of each change, as the formulas have it

    @property
    def stocks(self) -> list[str]:
        return list(self.expected)


def _touched(event: Event, reader: TermReader) -> list[str]:
    model = reader.facts.model
    resized = [
        name
        for name in model.rate_rules
        if model.variables[name].is_concentration and _resizes(event, name, reader.facts)
    ]
    return [name for name in dict.fromkeys([*event.assignments, *resized]) if name in reader.stocks]


def _resizes(event: Event, stock: str, facts: Facts) -> bool:
    variable = facts.model.variables[stock]
    volume = facts.model.drivers.get(variable.compartment, frozenset())
    return variable.is_concentration and not volume.isdisjoint(event.assignments)


def _fixed_time(event: Event) -> float | None:
    trigger = event.trigger
    if trigger.op in ("geq", "gt") and trigger.args[0] == TIME and event.delay is None:
        return float(trigger.args[1].value) if trigger.args[1].op == "num" else None
    return None


def _measured_events(touched: dict[str, list[str]], facts: Facts) -> set[str]:
    events = facts.model.events
    by_stock = defaultdict(list)
    for event in events:
        for stock in touched[event.id]:
            by_stock[stock].append(event)

    def can_go_stale(event: Event, stock: str) -> bool:
        time = _fixed_time(event)
        rivals = (other for other in by_stock[stock] if other is not event)
        return event.delay is not None or any(
            time is None or _fixed_time(other) in (None, time) for other in rivals
        )

    waiting = [
        stock
        for stock, writers in by_stock.items()
        if any(_resizes(event, stock, facts) for event in events)
        or any(event.uses_trigger_values and can_go_stale(event, stock) for event in writers)
    ]
    measured: set[str] = set()
    while waiting:  # one stock's events are all measured or none is, or its record would go stale
        for event in by_stock[waiting.pop()]:
            if event.id not in measured:
                measured.add(event.id)
                waiting += touched[event.id]
    return measured


def _stated_change(event: Event, stock: str, facts: Facts) -> Expr:
    """In the units that the stock has in formulas."""
    value = facts.opened(event.assignments.get(stock, sym(stock)))
    terms = list(summands_of(value))
    sums = [factor for factor in factors_of(value) if factor.op == "add"]
    if value.op == "mul" and len(sums) == 1:  # (C*V + dose)/V
        terms = [mul(*[t if f is sums[0] else f for f in value.args]) for t in sums[0].args]
    return collect([*terms, -sym(stock)])


def _in_amounts(change: Expr, stock: str, facts: Facts) -> Expr:
    variable = facts.model.variables[stock]
    return change * sym(variable.compartment) if variable.is_concentration else change


def find_jumps(reader: TermReader) -> list[Jump]:
    facts, model = reader.facts, reader.facts.model
    touched = {event.id: _touched(event, reader) for event in model.events}
    measured = _measured_events(touched, facts)
    jumps = []
    for event in model.events:
        jump = Jump(event, {}, {}, {}, event.id in measured, {})
        for stock in touched[event.id]:
            stated = _in_amounts(_stated_change(event, stock, facts), stock, facts)
            jump.expected[stock] = facts.sign(stated) if stated != ZERO else None
            if jump.measured:
                before = sym(BEFORE + stock)
                change = model.amount(stock) - before
                rise, fall = positive_part(change), positive_part(-change)
                fraction = ratio_or_zero(fall, before)
            else:
                rise, fall = facts.signed_parts(stated)
                fraction = facts.per_amount(fall, stock)
            if rise != ZERO:
                jump.rises[stock] = rise
            if fall != ZERO:
                jump.falls[stock], jump.lost_fractions[stock] = fall, fraction
        if jump.expected:
            jumps.append(jump)
    return jumps


def transfers(jumps: list[Jump], reader: TermReader, scales: Scales) -> list[Process]:
    """Conversions that events spell out, such as `B = B + A, A = 0`. They only join moieties."""
    found = []
    for jump in jumps:
        if len(jump.stocks) > 1:
            terms = []
            for stock in jump.stocks:
                change = _stated_change(jump.event, stock, reader.facts)
                terms += reader.terms(
                    stock, jump.event.id, _in_amounts(change, stock, reader.facts)
                )
            found += infer(terms, reader, scales, at_event=True).processes
    return [process for process in found if process.is_conversion]
