"""Many events that do the like at fixed times, written as one that counts.

roadrunner looks at every event in every step, so a long regimen would cost its length squared.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import isfinite

from .._collections import grouped
from .._formulas.expr import ONE, TIME, ZERO, Expr, add, call, nodes, num, sym
from .._formulas.printing import to_mathml
from .._loading import xml
from .._loading.flatten import CORE
from .._loading.model import Event, Model
from .additions import Additions

WORTHWHILE = 12  # events
_NEVER = 1e300


@dataclass
class Scheduled:
    root: xml.Element
    variables: list[str] = field(default_factory=list)  # the added ones, which start at 0
    turns: dict[str, list[str]] = field(default_factory=dict)  # the events that each stands for


def _time(event: Event) -> float:
    return float(event.trigger.args[1].value)


def _shape(formula: Expr) -> object:
    """The formula without its numbers."""
    return formula.op == "num" or (formula.op, formula.value, *map(_shape, formula.args))


def _in_turn(formulas: Sequence[Expr], count: Expr) -> Expr:
    """Of formulas with one shape, the one whose turn it is."""
    first = formulas[0]
    if all(each == first for each in formulas):
        return first
    if first.op == "num":
        return add(*(each * call("eq", count, num(i)) for i, each in enumerate(formulas)))
    by_place = zip(*(each.args for each in formulas), strict=True)
    return Expr(first.op, tuple(_in_turn(own, count) for own in by_place))


def _series(model: Model) -> list[list[Event]]:
    def likeness(event: Event) -> tuple[object, ...]:
        shapes = ((name, _shape(value)) for name, value in event.assignments.items())
        return (*shapes, event.priority, event.uses_trigger_values)

    timed = (
        event
        for event in model.events
        if event.delay is None and event.trigger.op == "geq" and len(event.trigger.args) == 2
        if event.trigger.args[0] == TIME and event.trigger.args[1].op == "num" and _time(event) > 0
        if all(isfinite(n.value) for n in nodes(*event.assignments.values()) if n.op == "num")
    )
    found = []
    for events in grouped(timed, likeness).values():
        kept: list[Event] = []
        for event in sorted(events, key=_time):
            if not kept or _time(event) > _time(kept[-1]) * (1 + 1e-9):  # the trigger must fall
                kept.append(event)
        found += [kept] * (len(kept) >= WORTHWHILE)
    return found


def with_schedules(root: xml.Element, model: Model) -> Scheduled:
    if not (series := _series(model)):
        return Scheduled(root)
    found = Scheduled(copy.deepcopy(root))
    additions = Additions(found.root)
    elements = {each.get("id"): each for each in found.root.iter(CORE + "event")}
    for first, *later in series:
        count, due = sym(additions.parameter("count")), sym(additions.parameter("due"))
        following = _in_turn([*(num(_time(event)) for event in later), num(_NEVER)], count)
        assignments = {count.value: count + ONE, due.value: following}
        for own in list(elements[first.id].iter(CORE + "eventAssignment")):
            name = own.get("variable")
            if any(event.assignments.get(name) != first.assignments.get(name) for event in later):
                assignments[name] = _in_turn([e.assignments[name] for e in (first, *later)], count)
                own.getparent().remove(own)
        additions.assign(first.id, assignments)
        is_due = call("geq", TIME, due + num(_time(first)) * call("eq", count, ZERO))
        trigger = elements[first.id].find(CORE + "trigger")
        trigger.replace(trigger.find("{*}math"), xml.parse_trusted(to_mathml(is_due)))
        for event in later:
            elements[event.id].getparent().remove(elements[event.id])
        found.turns[first.id] = [event.id for event in (first, *later)]
    found.root, found.variables = additions.document(), additions.variables
    return found
