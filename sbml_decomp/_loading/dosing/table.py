"""The option `doses`: a data set as it was given, and one run's doses from it."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..._findings import Finding
from ..._naming import Names
from ..document import blaming
from ..spreadsheet import Table, snapshot, title_of
from . import covariates
from .columns import plain_unit
from .data_set import Course, DataSet
from .leftovers import odd_rows, other_units, unused_columns
from .records import Records
from .regimens import Planner
from .targets import Targets

Pairs = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class DosingTable:
    title: str
    path: str
    digest: str  # a batch tells by the `repr` whether its rows are still good
    content: bytes | Table = field(compare=False, repr=False)
    _read: dict[Pairs, DataSet] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def of(cls, source: Any) -> "DosingTable":
        with blaming(title := title_of(source)):
            content = snapshot(source)
        if isinstance(content, bytes):
            return cls(title, os.path.abspath(source), hashlib.sha256(content).hexdigest(), content)
        return cls(title, "", hashlib.sha256(repr(content).encode()).hexdigest(), content)

    @property
    def files(self) -> list[str]:
        return [self.path] if self.path else []

    def data(self, columns: Pairs) -> DataSet:
        if columns not in self._read:
            with blaming(self.title):
                self._read[columns] = DataSet(self.title, self.content, columns)
        return self._read[columns]


def _clock_finding(data: DataSet, unit: str) -> Finding:
    is_other = plain_unit(unit) not in ("", "h")
    message = (
        f"{data.title}: dates and times of day are read as hours since the midnight before each "
        "subject's first row."
    )
    message += f" The model's unit of time is {unit}. Give plain times in that." * is_other
    return Finding("assumed-dosing", "warning" if is_other else "info", "TIME", message)


def add_course(
    data: DataSet,
    course: Course,
    planner: Planner,
    names: Names,
    cmt: Mapping[str, str],
    wanted: Sequence[str],
) -> None:
    """`wanted` are the words of `--covariates`."""
    model, rows, columns = planner.model, data.courses[course], data.columns
    targets = Targets(data, model, names, cmt)
    parts = {header for part, header in columns.headers.items() if part not in targets.constants}
    free = [h for h in dict.fromkeys(data.table.header) if h not in (*parts, *columns.dropped)]
    with blaming(data.title):
        records = Records(data, rows, targets, planner)
        set_by = covariates.chosen(wanted, data, free, model, names)
        covariates.apply(set_by, data, records.times, planner)
        records.read()
    idle = [header for header in targets.modifiers.values() if header not in targets.applied]
    idle += [columns.headers["OCC"]] if "OCC" in data and not course.occasion else []
    unused = [header for header in (*free, *idle) if header not in set_by]
    dosed = {dose.target for dose in planner.protocol.planned} & model.variables.keys()
    planner.protocol.findings += [
        *targets.findings,
        *targets.unused_words(),
        *unused_columns(data, unused, covariates.candidates(free, model, names), bool(set_by)),
        *other_units(data, model.time_unit, [model.variables[n].unit for n in dosed]),
        *odd_rows(data, records.times, unused),
        *([_clock_finding(data, model.time_unit)] if data.has_clock_times(rows) else []),
    ]
