"""A doubt about the reading, whose weight is its share of the answer."""

from dataclasses import dataclass
from typing import NamedTuple

from .._formulas.expr import Expr
from .._labels import Label


class Entry(NamedTuple):
    """Doubted material enters a species of a moiety at this weighted rate."""

    moiety: str
    species: str
    rate: Expr


@dataclass(frozen=True)
class Doubt:
    code: str
    subject: str
    message: str  # the cause, and the lines of a reading that settle it
    entries: tuple[Entry, ...]
    source: Label | None = None  # where the material counts as new
    is_whole: bool = False  # whether it is all of that source
