"""The user's experiment as plain data: doses, timed changes and resets, on the user's clock."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from .._findings import Finding
from .._formulas.expr import ONE, Expr, num
from .._labels import Label

REGIMEN_NAME = r"[A-Za-z][A-Za-z0-9]*(?:_[A-Za-z0-9]+)*"
_DOSE_ID = re.compile(
    rf"sd_(?:dose|rate|start)(?:_({REGIMEN_NAME}))?__(\w+)__(\d+)(?:_\d+)?",
)


@dataclass(frozen=True)
class Administration:
    """One dose, or `count` doses that are one source. `amount` and `time` are those of entry."""

    target: str
    amount: Expr
    time: float
    duration: float = 0.0
    where: str = field(default="", compare=False)  # the words or the row, for messages
    every: float = 0.0
    count: int = 1
    name: str = ""  # of its regimen
    is_earlier: bool = False  # it belongs to the doses before a steady state
    lag: float = 0.0  # since it was given
    fraction: Expr = ONE  # of what was given

    @property
    def times(self) -> list[float]:
        return [self.time + i * self.every for i in range(self.count)]

    def still_to_come(self, now: float) -> Iterator["Administration"]:
        """Had it been given for ever: what has not yet entered by `now` of the earlier doses."""
        last = math.ceil(tidy_time((self.time + self.duration - now) / self.every))
        for time in (tidy_time(self.time - i * self.every) for i in range(1, last + 1)):
            dose = replace(self, time=time, every=0.0, count=1, is_earlier=True)
            if time >= now:
                yield dose
            elif tidy_time(time + self.duration) > now:
                yield dose.between(now, time + self.duration)

    def between(self, start: float, stop: float) -> "Administration":
        """That part of an infusion."""
        amount = self.amount * num((stop - start) / self.duration)
        return replace(self, amount=amount, time=start, duration=stop - start)


@dataclass(frozen=True)
class Change:
    target: str
    value: Expr
    time: float
    where: str = field(default="", compare=False)
    is_first: bool = False  # it acts before the model's own events of that instant


@dataclass
class Protocol:
    """A regimen in `steady` without an interval is an unbroken infusion, and `amount` its rate."""

    doses: list[Administration] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    resets: dict[float, str] = field(default_factory=dict)  # when all starts afresh, and the row
    steady: dict[float, list[Administration]] = field(default_factory=dict)  # by their reset
    values: dict[str, float] = field(default_factory=dict)  # of covariates, at the start
    constants: set[str] = field(default_factory=set)  # that its times were computed from
    planned: list[Administration] = field(default_factory=list)  # the first of each, however late
    findings: list[Finding] = field(default_factory=list, compare=False)

    def __bool__(self) -> bool:
        return bool(self.doses or self.changes or self.resets)

    @cached_property
    def distinct_doses(self) -> list[Administration]:
        """The first of each amount into each target."""
        doses = [*self.planned, *(dose for own in self.steady.values() for dose in own)]
        return list({(dose.target, dose.amount, dose.name): dose for dose in doses[::-1]}.values())

    @cached_property
    def instants(self) -> list[float]:
        found = {*(change.time for change in self.changes), *self.resets}
        for dose in self.doses:
            found.update(times := dose.times)
            found.update(tidy_time(time + dose.duration) for time in times if dose.duration)
        return sorted(found)


@dataclass
class Preequilibration:
    """The model first settles under other values."""

    values: dict[str, float]
    renewed: dict[str, float]  # the states that start from these values all the same


def tidy_time(time: float) -> float:
    """Without the rounding error of sums such as 0.1 + 0.2."""
    return float(f"{time:.14g}")


class DoseKey(NamedTuple):
    """The number 0 stands for the doses before a steady state."""

    target: str
    number: int
    name: str = ""

    def id(self, kind: str = "dose") -> str:
        """The id carries the label, since it survives Antimony and other programs."""
        return f"sd_{kind}{'_' * bool(self.name)}{self.name}__{self.target}__{self.number}"

    @property
    def label(self) -> Label:
        return Label("dose", self.name) if self.name else Label("dose", self.target, (self.number,))


def dose_of(name: str) -> DoseKey | None:
    """The dose that an id belongs to."""
    found = _DOSE_ID.fullmatch(name)
    return DoseKey(found[2], int(found[3]), found[1] or "") if found else None
