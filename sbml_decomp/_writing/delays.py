"""Delayed events, written as events without a delay.

roadrunner's queue of pending events survives a reset, and fails or hangs when a trigger switches
off during the delay. So the queue becomes part of the model's state: a few slots, each with a due
time and the values from the trigger time.
"""

import copy
from dataclasses import dataclass, field

from .._formulas.expr import ONE, TIME, ZERO, Expr, call, num, piecewise, sym
from .._loading import xml
from .._loading.flatten import CORE, MATHML
from .._loading.model import Event
from .additions import Additions

_AT_ONCE = num(3e300)  # a priority
_EARLY = num(1 - 1e-12)  # so that an event which is due at an output time is in that output
_MATH = MATHML + "math"


def delayed_events(root: xml.Element) -> list[xml.Element]:
    return [
        event
        for event in root.iterfind(f"{CORE}model/{CORE}listOfEvents/{CORE}event")
        if all(event.find(f"{CORE}{tag}/{_MATH}/*") is not None for tag in ("delay", "trigger"))
    ]


def _is_set(element: xml.Element, key: str) -> bool:
    return element.get(key, "true") in ("true", "1")


def _content(holder: xml.Element) -> Expr | None:
    found = None if holder is None else holder.find(f"{_MATH}/*")
    return None if found is None else Expr("mathml", (), xml.to_fragment(found))


def _queue(event: xml.Element, slots: int, overflow: str, additions: Additions) -> list[str]:
    """The ids of the events that execute it."""
    own = event.find(CORE + "trigger")
    trigger, delay, priority = (
        _content(event.find(CORE + t)) for t in ("trigger", "delay", "priority")
    )
    assert trigger is not None and delay is not None
    assigned = {a.get("variable"): _content(a) for a in event.iter(CORE + "eventAssignment")}
    values = {name: value for name, value in assigned.items() if value is not None}
    keeps_values, is_persistent = (
        _is_set(event, "useValuesFromTriggerTime"),
        _is_set(own, "persistent"),
    )
    busy = [additions.parameter("busy") for _ in range(slots)]
    taken = [call("gt", sym(name), num(0.5)) for name in busy]
    entry = {overflow: piecewise(ONE, call("and", *taken), sym(overflow))}
    executing = [additions.new_id(f"due_{event.get('id')}") for _ in busy]
    for i, name in enumerate(busy):
        is_next = call("and", call("not", taken[i]), *taken[:i])
        due = additions.parameter("due")
        kept = {target: additions.parameter("kept") for target in values if keeps_values}
        stored = {name: ONE, due: _EARLY * (TIME + delay)} | {kept[t]: values[t] for t in kept}
        entry |= {slot: piecewise(value, is_next, sym(slot)) for slot, value in stored.items()}
        additions.event(
            Event(
                executing[i],
                call("and", taken[i], call("geq", TIME, sym(due))),
                values | {target: sym(slot) for target, slot in kept.items()} | {name: ZERO},
                priority=priority,
                fires_at_start=True,
                persistent=is_persistent,
            )
        )
    armed = not _is_set(own, "initialValue")
    additions.event(Event(additions.new_id("queue"), trigger, entry, None, _AT_ONCE, True, armed))
    if not is_persistent:
        emptied = dict.fromkeys(busy, ZERO)
        additions.event(
            Event(additions.new_id("drop"), call("not", trigger), emptied, None, _AT_ONCE)
        )
    return executing


@dataclass
class Undelayed:
    root: xml.Element
    variables: list[str] = field(default_factory=list)  # the added ones
    overflows: dict[str, str] = field(default_factory=dict)  # by event: what shows a lack of slots
    originals: dict[str, str] = field(default_factory=dict)  # the event that each new one executes


def without_delays(root: xml.Element, slots: int) -> Undelayed:
    if not delayed_events(root):
        return Undelayed(root)
    found = Undelayed(copy.deepcopy(root))
    additions = Additions(found.root)
    for event in delayed_events(found.root):
        name = event.get("id")
        found.overflows[name] = additions.parameter("overflow")
        found.originals |= dict.fromkeys(
            _queue(event, slots, found.overflows[name], additions), name
        )
        event.getparent().remove(event)
    found.root, found.variables = additions.document(), additions.variables
    return found
