"""The flags of events. A missing one is filled in only where both values give the same course."""

from ..._errors import InputError
from .. import flatten, xml
from ..extract import extract
from .flaws import Mended, left_open
from .parts import Parts, names_in

_CHOICES = {
    "useValuesFromTriggerTime": "to compute its values when it is triggered, or "
    '"false" when it fires',
    "persistent": 'if it fires whatever the trigger does meanwhile, or "false" if not',
    "initialValue": 'if it must not fire at the start, or "false" if it may',
}


def _refusal(element: xml.Element, key: str) -> InputError:
    flaw = f"lacks {key}, which can change the result"
    return left_open(element, flaw, f'Add {key}="true" {_CHOICES[key]}.')


def _can_change(holder: xml.Element, event: xml.Element, parts: Parts, is_alone: bool) -> bool:
    """Whether a formula can change between the event's trigger and its firing."""
    functions = {each.get("id") for each in parts.all("functionDefinition")}
    reads_variables = parts.is_shared or bool(names_in(holder) - parts.constants - functions)
    if event.find("{*}delay") is not None:
        return reads_variables or holder.find(".//{*}csymbol") is not None
    return reads_variables and not is_alone  # another event may fire first, at the same time


def mend_events(parts: Parts, mended: Mended) -> None:
    """For Level 3, which has no defaults. It comes last, since it reads the mended model."""
    events, unsure = parts.all("event"), {}
    is_alone = len(events) == 1 and not parts.is_shared
    for event in events:
        trigger, values = event.find("{*}trigger"), event.find("{*}listOfEventAssignments")
        for element, key, holder in (
            (event, "useValuesFromTriggerTime", values),
            (trigger, "persistent", trigger),
        ):
            if element is not None and element.get(key) is None:
                if holder is not None and _can_change(holder, event, parts, is_alone):
                    raise _refusal(element, key)
                mended.fill(element, key, True)
        if trigger is not None and trigger.get("initialValue") is None:
            mended.fill(trigger, "initialValue", True)
            unsure[event] = trigger
    if unsure:
        with_math = [each for each in events if each.find("{*}trigger/{*}math/*") is not None]
        holds = dict(zip(with_math, _triggers_at_the_start(parts, len(with_math)), strict=True))
        for event in (event for event in unsure if holds.get(event)):
            raise _refusal(unsure[event], "initialValue")


def _triggers_at_the_start(parts: Parts, count: int) -> list[bool]:
    """Whether each may hold."""
    if parts.is_shared:
        return [True] * count
    try:
        root = flatten.flatten(flatten.without_annotations(parts.model.getparent()))
        model = extract(xml.to_string(root))
    except flatten.InvalidError:
        raise
    except InputError:  # such as a value that only --set gives
        return [True] * count
    start = model.start()
    return [bool(start(event.trigger)) for event in model.events]
