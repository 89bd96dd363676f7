"""Many events that do the same at fixed times, written as one that counts.

roadrunner looks at every event in every step, so a long regimen would cost its length squared.
"""

import copy
from dataclasses import dataclass, field

from .._collections import grouped
from .._formulas.expr import ONE, TIME, ZERO, add, call, num, sym
from .._formulas.printing import to_mathml
from .._loading import xml
from .._loading.flatten import CORE
from .._loading.model import Event, Model
from .additions import Additions

_WORTHWHILE = 12  # events
_NEVER = 1e300


@dataclass
class Scheduled:
    root: xml.Element
    variables: list[str] = field(default_factory=list)  # the added ones, which start at 0
    turns: dict[str, list[str]] = field(default_factory=dict)  # the events that each stands for


def _time(event: Event) -> float:
    return float(event.trigger.args[1].value)


def _series(model: Model) -> list[list[Event]]:
    def likeness(event: Event) -> tuple[object, ...]:
        return (*event.assignments.items(), event.priority, event.uses_trigger_values)

    timed = (
        event
        for event in model.events
        if event.delay is None and event.trigger.op == "geq" and len(event.trigger.args) == 2
        if event.trigger.args[0] == TIME and event.trigger.args[1].op == "num" and _time(event) > 0
    )
    found = []
    for events in grouped(timed, likeness).values():
        kept: list[Event] = []
        for event in sorted(events, key=_time):
            if not kept or _time(event) > _time(kept[-1]) * (1 + 1e-9):  # the trigger must fall
                kept.append(event)
        found += [kept] * (len(kept) >= _WORTHWHILE)
    return found


def with_schedules(root: xml.Element, model: Model) -> Scheduled:
    if not (series := _series(model)):
        return Scheduled(root)
    found = Scheduled(copy.deepcopy(root))
    additions = Additions(found.root)
    elements = {each.get("id"): each for each in found.root.iter(CORE + "event")}
    for first, *later in series:
        count, due = sym(additions.parameter("count")), sym(additions.parameter("due"))
        times = [*map(_time, later), _NEVER]
        following = add(*(num(time) * call("eq", count, num(i)) for i, time in enumerate(times)))
        additions.assign(first.id, {count.value: count + ONE, due.value: following})
        is_due = call("geq", TIME, due + num(_time(first)) * call("eq", count, ZERO))
        trigger = elements[first.id].find(CORE + "trigger")
        trigger.replace(trigger.find("{*}math"), xml.parse_trusted(to_mathml(is_due)))
        for event in later:
            elements[event.id].getparent().remove(elements[event.id])
        found.turns[first.id] = [event.id for event in (first, *later)]
    found.root, found.variables = additions.document(), additions.variables
    return found
