"""Switches in time. An integrator can step right over a pulse, so each switch gets an event.

A pulse is made of parts that are monotone in time, such as `time > 5` or `floor(time/24)`. An event
that fires whenever such a part changes makes the integrator stop there, in any simulator.
"""

import math
from collections.abc import Iterable

from .._formulas.expr import ONE, TIME_ID, ZERO, Expr, call, nodes, num, piecewise, sym
from .._loading.model import Event, Model
from .additions import Additions

COMPARISONS = {"lt", "leq", "gt", "geq"}


def follows_the_clock(formula: Expr, model: Model) -> bool:
    """Whether it changes with time, or with a variable that counts time, and with no stock."""
    if any(":" in name for name in formula.symbols):  # a tracer network's own symbol
        return False
    drivers = model.drivers_of(formula)
    moving = {d for d in drivers if d == TIME_ID or d in model.rate_rules or d in model.reacting}
    return bool(moving) and all(
        name == TIME_ID
        or (
            name in model.rate_rules
            and model.drivers.keys().isdisjoint(model.rate_of(name).symbols)
        )
        for name in moving
    )


def steps_of(node: Expr) -> list[Expr]:
    """Formulas that jump where this node switches or turns a corner."""
    if node.op in COMPARISONS:
        return [call(node.op, *pair) for pair in zip(node.args, node.args[1:], strict=False)]
    if node.op in ("floor", "ceiling"):
        return [node]
    if node.op in ("rem", "quotient"):
        return [call("floor", node.args[0] / node.args[1])]
    if node.op == "abs":
        return [call("gt", node.args[0], ZERO)]
    if node.op in ("max", "min"):
        return [call("gt", a, b) for i, a in enumerate(node.args) for b in node.args[:i]]
    return []


def _behind(formula: Expr, model: Model) -> list[Expr]:
    """The formula and the rules that it uses."""
    found, seen = [formula], set[str]()
    for each in found:
        fresh = sorted((each.symbols & model.rules.keys()) - seen)
        seen.update(fresh)
        found += [model.rules[name] for name in fresh]
    return found


def time_switches(model: Model, others: Iterable[Expr] = ()) -> list[Expr]:
    triggers = [event.trigger for event in model.events]
    formulas = [*model.rules.values(), *model.rate_rules.values(), *others]
    moving = {name for name in model.drivers if follows_the_clock(sym(name), model)}
    timed = [formula for formula in formulas if not moving.isdisjoint(formula.symbols)]
    # A trigger's own comparisons are watched by the simulator.
    watched = [*nodes(*timed), *(n for n in nodes(*triggers) if n.op not in COMPARISONS)]
    steps = [step for node in watched for step in steps_of(node) if follows_the_clock(step, model)]
    waves = [
        call("floor", node.args[0] * num(2 / math.pi))  # a wave is monotone in each quarter
        for step in (*steps, *triggers)
        for node in nodes(*_behind(step, model))
        if node.op in ("sin", "cos") and follows_the_clock(node, model)
    ]
    return list(dict.fromkeys([*steps, *waves]))


def state_switches(model: Model) -> list[Expr]:
    """The comparisons in the rates that depend on a stock."""
    formulas = nodes(*model.rules.values(), *model.rate_rules.values())
    steps = (step for node in formulas if node.op in COMPARISONS for step in steps_of(node))
    moving = model.reacting.keys() | model.rate_rules.keys()
    on_states = (step for step in steps if not moving.isdisjoint(model.drivers_of(step)))
    return list(dict.fromkeys(step for step in on_states if not follows_the_clock(step, model)))


def add_stops(additions: Additions, switches: list[Expr]) -> dict[Expr, Expr]:
    """The result has the variable in which each switch's event keeps its value."""
    states = {}
    for switch in switches:
        value = piecewise(ONE, switch, ZERO) if switch.op in COMPARISONS else switch
        state = additions.parameter("switch")
        changed = call("neq", value, sym(state))
        additions.event(
            Event(additions.new_id("stop"), changed, {state: value}, fires_at_start=True)
        )
        states[switch] = sym(state)
    return states
