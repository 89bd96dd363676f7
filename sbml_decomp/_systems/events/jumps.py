"""What each event does to the amounts of stocks."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from ..._collections import grouped
from ..._formulas.expr import (
    ONE,
    TIME,
    ZERO,
    Expr,
    add,
    collect,
    excess,
    factors_of,
    mul,
    num,
    number_and_rest,
    positive_part,
    ratio_or_zero,
    substitute,
    summands_of,
    sym,
)
from ..._loading.model import Event
from ..._loading.reading import Pair
from ..._loading.restarts import RESET
from ..laws.process import Process
from ..laws.scales import Scales
from ..laws.sign_proofs import Facts
from ..ode_terms.matching import Inference
from ..ode_terms.terms import Term, TermReader, in_order

BEFORE = "before:"  # with a stock's id: its amount just before the event that is executing


@dataclass
class Jump:
    """A jump is read off the event's formulas where they tell it, and is else measured.

    They do not tell it where values from the trigger time meet a stock that has changed since,
    or where a volume changes too.
    """

    event: Event
    measured: bool
    joins: list[Process] = field(default_factory=list)  # conversions that the formulas spell out
    transfers: list[Process] = field(default_factory=list)  # the same, where they can be relied on
    rises: dict[str, Expr] = field(default_factory=dict)  # beyond the transfers
    falls: dict[str, Expr] = field(default_factory=dict)
    pairs: list[Pair] = field(default_factory=list)  # the falls that each such rise draws on
    is_stated: bool = False
    lost_fractions: dict[str, Expr] = field(default_factory=dict)
    expected: dict[str, int | None] = field(default_factory=dict)  # their sign, by the formulas
    recorded: dict[str, Expr] = field(default_factory=dict)

    def as_before(self, formula: Expr) -> Expr:
        """A measured jump is dealt with afterwards, so its formulas must read the record."""
        return substitute(formula, self.recorded)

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


def _net_terms(terms: list[Term], facts: Facts) -> list[Term]:
    """`f*A - A` as one loss."""
    found = []
    for body, group in grouped(terms, lambda term: term.body).items():
        if len({term.sign for term in group}) > 1:
            own = [factors_of(term.constant) for term in group]
            shared = mul(*[factor for factor in own[0] if all(factor in each for each in own)])
            total = collect(num(term.sign) * term.coefficient / shared for term in group)
            sign = facts.sign(total) or 1
            size = shared * in_order(collect(num(sign) * part for part in summands_of(total)))
            group = [Term(group[0].stock, group[0].origin, sign, *number_and_rest(size), body)]
        found += [term for term in group if term.number]
    return found


def _find_transfers(
    jump: Jump, changes: dict[str, Expr], inference: Inference, scales: Scales
) -> None:
    """What the assignments pair up, as in `B = B + A, A = 0`."""
    reader, facts, event = inference.reader, inference.reader.facts, jump.event
    terms = [
        term
        for stock, change in changes.items()
        for term in _net_terms(reader.terms(stock, event.id, change), facts)
    ]
    found = inference.match_as_written(terms, scales, at_event=True).processes
    jump.joins = [process for process in found if process.is_conversion]
    read = frozenset().union(*[process.rate.symbols for process in jump.joins]) - changes.keys()
    is_stale = any(not facts.drivers(sym(name)).isdisjoint(event.assignments) for name in read)
    is_stale |= event.uses_trigger_values and event.delay not in (None, ZERO)
    is_resized = any(_resizes(event, stock, facts) for stock in changes)
    is_forward = all(facts.sign(process.rate) == 1 for process in jump.joins)
    if is_forward and not (jump.measured and (is_stale or is_resized)):
        jump.transfers = jump.joins


def _add_remainder(jump: Jump, stock: str, change: Expr, facts: Facts) -> None:
    """The rise or fall that the stated transfers leave unexplained."""
    out, into = (
        add(*[side[stock] * rate for side, rate in sides if stock in side])
        for sides in (
            [(process.consumed, process.rate) for process in jump.transfers],
            [(process.produced, process.rate) for process in jump.transfers],
        )
    )
    amount = facts.model.amount(stock)
    parts = [_in_amounts(part, stock, facts) for part in summands_of(change)]
    stated = collect([*parts, *summands_of(out), *(-part for part in summands_of(into))])
    jump.expected[stock] = 0 if stated == ZERO else facts.sign(stated)
    before = sym(BEFORE + stock) if jump.measured else amount
    after = amount if jump.measured else add(amount, *parts)
    if out == into == ZERO and jump.measured:
        rise, fall = positive_part(after - before), positive_part(before - after)
    elif jump.measured or (jump.expected[stock] is None and not out == into == ZERO):
        more, less = after + jump.as_before(out), before + jump.as_before(into)
        rise, fall = excess(more, less), excess(less, more)
    else:
        rise, fall = facts.signed_parts(stated)
    if rise != ZERO:
        jump.rises[stock] = rise
    if fall != ZERO:
        jump.falls[stock] = fall
        fraction = ratio_or_zero(fall, before) if jump.measured else facts.per_amount(fall, stock)
        jump.lost_fractions[stock] = fraction


def _replace(jump: Jump, stock: str, facts: Facts) -> None:
    """At a reset all that was there leaves, even if as much is put back."""
    jump.expected[stock] = None
    jump.falls[stock] = sym(BEFORE + stock) if jump.measured else facts.model.amount(stock)
    jump.lost_fractions[stock] = ONE
    if (value := jump.event.assignments[stock]) != ZERO:
        jump.rises[stock] = _in_amounts(value, stock, facts)


def _drawn_on(jump: Jump, changes: dict[str, Expr], inference: Inference) -> list[Pair]:
    """A rise comes from a fall only if a term of its formula needs that stock."""
    facts = inference.reader.facts
    if jump.joins and not jump.transfers:  # paired by the formulas, in amounts that are measured
        wanted = {(a, b) for join in jump.joins for a in join.consumed for b in join.produced}
    else:
        explained = {(a, b) for p in jump.transfers for a in p.consumed for b in p.produced}
        wanted = {
            (donor, stock)
            for stock in jump.rises
            for donor in jump.falls
            if donor != stock
            and any(facts.vanishes(term, donor) for term in summands_of(changes[stock]))
        } - explained.union(inference.ruled_out)
    donors = {b: tuple(a for a in jump.falls if (a, b) in wanted) for b in jump.rises}
    return [
        Pair(own, tuple(rises)) for own, rises in grouped(donors, donors.__getitem__).items() if own
    ]


def find_jumps(
    inference: Inference,
    scales: Scales,
    counters: Collection[str],
    stated: Mapping[str, list[Pair]],
) -> list[Jump]:
    facts, model = inference.reader.facts, inference.reader.facts.model
    touched = {event.id: _touched(event, inference.reader) for event in model.events}
    measured = _measured_events(touched, facts)
    jumps = []
    for event in (event for event in model.events if touched[event.id]):
        jump = Jump(event, event.id in measured, is_stated=event.id in stated)
        changes = {stock: _stated_change(event, stock, facts) for stock in touched[event.id]}
        if jump.measured:
            jump.recorded = {s: sym(BEFORE + s) / _in_amounts(ONE, s, facts) for s in changes}
        moved = {
            s: _in_amounts(change, s, facts) for s, change in changes.items() if s not in counters
        }
        replaced = event.assignments if RESET in event.assignments else {}
        if len(moved) > 1 and not (jump.is_stated or replaced):
            _find_transfers(jump, moved, inference, scales)
        for stock, change in changes.items():
            if stock in replaced:
                _replace(jump, stock, facts)
            else:
                _add_remainder(jump, stock, change, facts)
        jump.pairs = stated[event.id] if jump.is_stated else _drawn_on(jump, changes, inference)
        jumps.append(jump)
    return jumps
