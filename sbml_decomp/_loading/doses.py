"""Doses as users state them: as a `Dose`, or in a table for NONMEM, rxode2 or mrgsolve."""

import math
import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from .. import _limits
from .._collections import grouped
from .._errors import InputError, LimitError, RequestError
from .._formulas.expr import num
from .document import blaming
from .dose import Dose, where_of
from .mathml import parse_formula
from .protocol import Administration, Protocol, tidy_time
from .spreadsheet import Table, read_table, title_of

_NUMERIC = ("TIME", "AMT", "RATE", "DUR", "TINF", "II", "ADDL", "SS")
_COLUMNS = (*_NUMERIC, "EVID", "CMT", "ID")


def _repeated(first: Administration, every: float, count: float) -> list[Administration]:
    if count < 1 or not float(count).is_integer():
        raise RequestError(f"{first.where}: the number of doses must be a whole number from 1 up.")
    if count > 1 and not every > 0:
        raise RequestError(f"{first.where}: repeated doses need an interval above 0.")
    if count > _limits.DOSES:
        raise LimitError(
            f"{first.where}: these are {count:.0f} doses, and the limit is {_limits.DOSES}. "
            "Give fewer, or one infusion at their mean rate."
        )
    later = (tidy_time(first.time + i * every) for i in range(1, int(count)))
    return [first, *(replace(first, time=time, steady_every=0.0) for time in later)]


def administrations(
    dose: Dose, constants: Collection[str], origin: float, end: float
) -> list[Administration]:
    """Without `times`, a dose with `every` repeats until before the end."""
    where, every, found = where_of(dose), dose.every or math.inf, []
    is_formula = isinstance(dose.amount, str)
    amount = (
        parse_formula(str(dose.amount), constants, where) if is_formula else num(float(dose.amount))
    )
    for time in dose.at if isinstance(dose.at, tuple) else (origin,):
        count = dose.times or max(math.ceil(tidy_time((end - time) / every)), 1)
        first = Administration(dose.target, amount, time, dose.over or 0.0, where)
        found += _repeated(first, every, count)
    return found


def _duration(row: dict[str, float], where: str) -> float:
    rate, given = row.get("RATE", 0.0), row.get("DUR") or row.get("TINF", 0.0)
    if rate < 0:
        raise RequestError(
            f"{where}: RATE {rate:g} leaves the infusion to the model, and SBML has no way to say "
            "that. Give the rate itself, or DUR."
        )
    if given < 0 or (rate and given and not math.isclose(rate * given, row["AMT"], rel_tol=1e-6)):
        raise RequestError(f"{where}: the duration {given:g} does not fit. Give RATE or DUR.")
    return given or (row["AMT"] / rate if rate else 0.0)


def _doses_in(row: dict[str, float], target: str, where: str) -> list[Administration]:
    steady, every = row.get("SS", 0), row.get("II", 0.0)
    if "AMT" not in row or not target:
        raise RequestError(f"{where}: the dose has no {'AMT' if target else 'CMT'}. Give one.")
    if target.isdecimal():
        raise RequestError(
            f"{where}: CMT is {target}, and SBML does not number its pools. Give the species' id."
        )
    if steady not in (0, 1):
        raise RequestError(
            f"{where}: SS = {steady:g} adds a steady state to what is there, which is wrong for "
            "nonlinear kinetics. Use SS = 1, or write the doses out with ADDL."
        )
    duration = _duration(row, where)
    if steady and not every > duration:
        raise RequestError(f"{where}: SS = 1 needs an II that is longer than the infusion.")
    first = Administration(target, num(row["AMT"]), row["TIME"], duration, where, every * steady)
    return _repeated(first, every, 1 + row.get("ADDL", 0)) if row["AMT"] else []


def _protocol(table: Table, title: str) -> Protocol:
    found, last = Protocol(), -math.inf
    rows = table.numbers([c for c in (*_NUMERIC, "EVID") if c in table.header], may_be_empty=True)
    for (number, _), row, target in zip(table.lines, rows, table.texts("CMT"), strict=True):
        where, kind = f"{title}, {'line' if table.is_file else 'row'} {number}", row.get("EVID", 1)
        if kind not in (1, 3, 4):
            raise RequestError(f"{where}: EVID {kind:g} is not known here. Use 0 to 4.")
        if "TIME" not in row:
            raise RequestError(f"{where}: it has no TIME. Give one.")
        if kind != 1 or row.get("SS"):
            if any(d.time + d.duration > row["TIME"] for d in found.doses) or last > row["TIME"]:
                raise RequestError(
                    f"{where}: it resets the model before earlier rows have ended. Let TIME run "
                    "on, or give each occasion an ID of its own."
                )
            found.doses = [dose for dose in found.doses if dose.time < row["TIME"]]
            found.resets[last := row["TIME"]] = where
        found.doses += _doses_in(row, target, where) if kind != 3 else []
    return found


def _is_zero(cell: str) -> bool:
    return re.fullmatch(r"0*[.,]?0*", cell) is not None


def _acting(table: Table) -> list[bool]:
    """Whether each row is a dose or a reset."""

    def cells(column: str) -> list[str]:
        return table.texts(column) if column in table.header else [""] * len(table.lines)

    return [
        comment.upper() != "C"  # as NONMEM's IGNORE=C
        and (
            not re.fullmatch(r"[02]([.,]0*)?", kind)
            if kind
            else not (_is_zero(amount) and _is_zero(steady))
        )
        for comment, kind, amount, steady in zip(
            *map(cells, ("C", "EVID", "AMT", "SS")), strict=True
        )
    ]


def from_table(source: Any) -> dict[str, Protocol]:
    """By ID."""
    title = title_of(source)
    with blaming(title):
        table = read_table(source, (*_COLUMNS, "DATE"))
        for column in ("TIME", "AMT", "CMT"):
            if column not in table.header:
                raise InputError(f"it has no column {column}. A dose needs TIME, AMT and CMT.")
        if "DATE" in table.header and len(set(table.texts("DATE"))) > 1:
            raise InputError("with a DATE, TIME is a time of day. Give the time since the start.")
        cells = zip(*map(table.texts, ("TIME", "AMT", "CMT")), strict=True)
        table = table.only([row for row, own in enumerate(cells) if any(own)])
        acting = _acting(table)
        ids = table.texts("ID") if "ID" in table.header else [""] * len(acting)
        if "" in ids and any(ids):
            raise table.error(ids.index(""), "ID is empty. Give each row its ID.")
        protocols = {
            name: _protocol(table.only([row for row in rows if acting[row]]), title)
            for name, rows in grouped(range(len(ids)), ids.__getitem__).items()
        }
        if not any(each.doses for each in protocols.values()):
            raise InputError("it holds no dose. A dose is a row with an AMT, and with EVID 1 or 4.")
    return protocols
