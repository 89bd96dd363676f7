"""The user's experiment as plain data: doses, timed changes and resets, on the user's clock."""

import re
from dataclasses import dataclass, field
from functools import cached_property

from .._formulas.expr import Expr

_DOSE_ID = re.compile(r"sd_(?:dose|rate|start)__(\w+)__(\d+)(?:_\d+)?")


@dataclass(frozen=True)
class Administration:
    """One dose at one time."""

    target: str
    amount: Expr
    time: float
    duration: float = 0.0
    where: str = field(default="", compare=False)  # the words or the row, for messages
    steady_every: float = 0.0  # it has been given at this interval for ever


@dataclass(frozen=True)
class Change:
    target: str
    value: Expr
    time: float
    where: str = field(default="", compare=False)
    is_first: bool = False  # it acts before the model's own events of that instant


@dataclass
class Protocol:
    doses: list[Administration] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    resets: dict[float, str] = field(default_factory=dict)  # when all starts afresh, and the row

    def __bool__(self) -> bool:
        return bool(self.doses or self.changes or self.resets)

    @cached_property
    def distinct_doses(self) -> list[Administration]:
        """The first of each amount into each target."""
        return list({(dose.target, dose.amount): dose for dose in self.doses[::-1]}.values())

    @property
    def instants(self) -> list[float]:
        ends = (tidy_time(dose.time + dose.duration) for dose in self.doses)
        return sorted({*(each.time for each in self.doses), *ends, *self._others})

    @property
    def _others(self) -> list[float]:
        return [*(change.time for change in self.changes), *self.resets]


@dataclass
class Preequilibration:
    """The model first settles under other values."""

    values: dict[str, float]
    renewed: dict[str, float]  # the states that start from these values all the same


def tidy_time(time: float) -> float:
    """Without the rounding error of sums such as 0.1 + 0.2."""
    return float(f"{time:.14g}")


def dose_id(target: str, number: int, kind: str = "dose") -> str:
    """The id carries the label, since it survives Antimony and other programs."""
    return f"sd_{kind}__{target}__{number}"


def dose_of(name: str) -> tuple[str, int] | None:
    """The target and number of the dose that an id belongs to."""
    found = _DOSE_ID.fullmatch(name)
    return (found[1], int(found[2])) if found else None
