"""The ids by which a model tells its resets and steady states, so that an export does too."""

import re
from typing import NamedTuple

from .._formulas.expr import Expr, sym
from .model import Model
from .protocol import REGIMEN_NAME, DoseKey

RESET = "sd_reset"  # an event that assigns its number to this puts other material in every pool
CARRIED_OVER = "sd_carried_over"  # one that assigns this only tells whose the initial stocks are
_EARLIER = re.compile(rf"sd_earlier(?:_({REGIMEN_NAME}))?__(\w+)__0")


class Restart(NamedTuple):
    number: int
    is_at_start: bool


def restarts_in(model: Model) -> dict[str, Restart]:
    """By event."""
    return {
        event.id: Restart(round(event.assignments[marker].value), marker == CARRIED_OVER)
        for marker in (RESET, CARRIED_OVER)
        if marker in model.variables
        for event in model.events
        if marker in event.assignments and event.assignments[marker].op == "num"
    }


def earlier_doses(model: Model) -> list[DoseKey]:
    """The regimens that a steady state has come from."""
    found = filter(None, map(_EARLIER.fullmatch, model.variables))
    return [DoseKey(each[2], 0, each[1] or "") for each in found]


def value_id(number: int, name: str) -> str:
    """Of the parameter with a variable's value at a restart. It is left out for a 0."""
    return f"sd_value__{number}__{name}"


def share_id(key: DoseKey, number: int, species: str) -> str:
    """Of the parameter with the part of a species that those doses have left at a restart."""
    return f"{key.id('left')}__{number}__{species}"


def shares(model: Model, keys: list[DoseKey], number: int, species: str) -> dict[DoseKey, Expr]:
    names = {key: share_id(key, number, species) for key in keys}
    return {key: sym(name) for key, name in names.items() if name in model.variables}
