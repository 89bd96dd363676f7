"""A data set's rows, sorted into subjects and occasions. It needs no model yet."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from ..._collections import grouped
from ..._errors import DecompError, InputError
from ..protocol import tidy_time
from ..spreadsheet import Table, refuse_summaries, table_in
from .clock_times import day_in, has_no_year, hours_in, order_of, split_stamp
from .columns import DATES, columns_of, is_known

_NAMES = {"m": "month", "d": "day", "y": "year"}


class Course(NamedTuple):
    """What one run is dosed by. The occasion is "" where the subject's clock never restarts."""

    subject: str = ""
    occasion: str = ""

    def __str__(self) -> str:
        return ":".join(filter(None, self))


def as_whole(cell: str) -> str:
    """`1` for `1.0` and for `1.0000E+00`, as pandas and NONMEM write it."""
    is_number = re.fullmatch(r"-?\d+([.,]\d*)?(E[-+]?\d\d?)?", cell, re.IGNORECASE)
    number = float(cell.replace(",", ".")) if is_number and not cell.isdecimal() else math.nan
    return str(int(number)) if number.is_integer() else cell


def _is_zero(cell: str) -> bool:
    return re.fullmatch(r"0*[.,]?0*", as_whole(cell)) is not None


class DataSet:
    def __init__(
        self, title: str, content: bytes | Table, pairs: tuple[tuple[str, str], ...]
    ) -> None:
        """`pairs` are the parts and headers of `--column`."""
        named = {header: header for _, header in pairs}
        self.title = title
        self.table = table_in(content, lambda cell: is_known(cell, named), ("TIME", "AMT", "CMT"))
        self.columns = columns_of(self.table, pairs)
        self.left_out: list[str] = []  # the rows that are no records, in words
        self._cells: dict[str, list[str]] = {}
        refuse_summaries(self.table, [self.columns.headers[p] for p in ("ID", "TIME") if p in self])
        self._drop_what_is_no_record()
        self.kinds = list(map(self._kind, *map(self.cells, ("EVID", "AMT", "SS"))))
        if "ONCE" in self:  # the first row of each subject and occasion is its dose
            keys = list(zip(self.cells("ID"), self.cells("OCC"), strict=True))
            first = set(dict(zip(keys[::-1], range(len(keys))[::-1], strict=True)).values())
            self.kinds = ["1" if row in first else "0" for row in range(len(keys))]
        if not any(kind not in ("0", "2", "3") for kind in self.kinds):
            raise InputError("it holds no dose. A dose is a row with an AMT, and with EVID 1 or 4.")
        ids = self.cells("ID")
        if "" in ids and any(ids):
            raise self.table.error(ids.index(""), "ID is empty. Give each row its ID.")
        self.date = next((part for part in DATES if part in self), "")
        self.courses = {
            Course(subject, occasion): own
            for subject, rows in grouped(range(len(ids)), ids.__getitem__).items()
            for occasion, own in self._occasions(rows).items()
        }

    def __contains__(self, part: str) -> bool:
        return part in self.columns.headers

    def cells(self, part: str) -> list[str]:
        """All empty if no column plays that part."""
        if part not in self._cells:
            header, count = self.columns.headers.get(part), len(self.table.lines)
            self._cells[part] = [""] * count if header is None else self.table.texts(header)
            if part in ("CMT", "EVID", "OCC"):
                self._cells[part] = list(map(as_whole, self._cells[part]))
        return self._cells[part]

    def where(self, rows: Sequence[int]) -> str:
        return f"{self.title}, {self.table.where(rows)}"

    def _drop_what_is_no_record(self) -> None:
        reasons: dict[str, list[int]] = {}
        parts = zip(*map(self.cells, ("C", "TIME", "AMT", "CMT", "EVID", "RATE")), strict=True)
        for row, (mark, time, amount, *others) in enumerate(parts):
            if mark.upper().startswith("C"):  # as NONMEM's IGNORE=C
                reasons.setdefault("marked with C", []).append(row)
            elif not (time or amount or any(others)):
                reasons.setdefault("with neither a time nor an amount", []).append(row)
            elif time == self.columns.headers["TIME"] or (
                not row and time and not re.search(r"\d", time + amount)
            ):
                reasons.setdefault("with units or a header", []).append(row)
        self.left_out = [f"{self.table.where(rows)}, {reason}" for reason, rows in reasons.items()]
        dropped = {row for rows in reasons.values() for row in rows}
        self.table = self.table.only([r for r in range(len(self.table.lines)) if r not in dropped])
        self._cells.clear()

    @staticmethod
    def _kind(stated: str, amount: str, steady: str) -> str:
        """The EVID."""
        if stated:
            return stated
        return "0" if _is_zero(amount) and _is_zero(steady) else "1"

    def _day(self, row: int) -> int:
        stamp = split_stamp(self.cells("TIME")[row])[0]
        cell = stamp or (self.cells(self.date)[row] if self.date else "0")
        if (day := day_in(cell, header := self.date or "DATE")) is None:
            order = ", ".join(_NAMES[letter] for letter in order_of(cell, header))
            raise self.table.error(
                row,
                f"'{cell}' is not a date in the order {order}. Write it as 2024-03-01, or name the "
                "order with --column: DATE is month first, DAT1 day first and DAT2 year first.",
            )
        return day

    def has_clock_times(self, rows: Sequence[int]) -> bool:
        return bool(self.date) or any(":" in self.cells("TIME")[row] for row in rows)

    def times(self, rows: Sequence[int]) -> dict[int, float]:
        """By row. A measurement may lack one. Dates count from the midnight of the first."""
        cells, header = self.cells("TIME"), self.columns.headers["TIME"]
        for row in (row for row in rows if not cells[row] and self.kinds[row] != "0"):
            raise self.table.error(row, "there is no TIME. Give one.")
        timed = [r for r in rows if self.kinds[r] != "0" or re.match(r"-?[.,]?\d", cells[r])]
        hours = {r: h for r in timed if (h := hours_in(split_stamp(cells[r])[1])) is not None}
        plain = [row for row in timed if row not in hours]
        numbers = (each[header] for each in self.table.only(plain).numbers([header]))
        hours |= zip(plain, numbers, strict=True)
        if "ONCE" in self:
            hours |= {row: 0.0 for row in timed if self.kinds[row] == "1"}
        if not self.has_clock_times(timed):
            return hours
        days = {row: self._day(row) for row in timed}
        for before, row in pairwise(timed):  # a date without a year has passed New Year
            while has_no_year(self.cells(self.date)[row]) and days[row] < days[before] - 180:
                days[row] += 365
        first = min(days.values(), default=0)
        return {row: tidy_time(24 * (days[row] - first) + hours[row]) for row in timed}

    def _occasions(self, rows: list[int]) -> dict[str, list[int]]:
        """A new one begins where the clock goes back at a reset, or at a change of OCC."""
        times: dict[int, float] = {}
        with suppress(DecompError):  # it is raised again if this subject is run
            times = self.times(rows)
        stated, parts, latest, is_fresh = self.cells("OCC"), [list[int]()], -math.inf, False
        for row in rows:
            time, kind = times.get(row, latest), self.kinds[row]
            is_next = bool(parts[-1]) and stated[row] != stated[parts[-1][-1]]
            is_fresh |= kind in ("3", "4") or is_next
            dosed = (times.get(r) for r in parts[-1] if self.kinds[r] not in ("0", "2", "3"))
            is_again = (is_next or kind == "4") and time == latest == next(dosed, None)
            if is_fresh and (time < latest or (is_again and _is_zero(self.cells("SS")[row]))):
                parts, latest = [*parts, []], time
            parts[-1].append(row)
            is_fresh, latest = kind == "3", max(latest, time)
        if len(parts) == 1:
            return {"": rows}
        names = [stated[own[0]] for own in parts]
        if "" in names or len(set(names)) < len(names):
            names = [str(number) for number in range(1, len(parts) + 1)]
        return dict(zip(names, parts, strict=True))
