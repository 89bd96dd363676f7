"""A problem's tables as rows of text. Each column is read, or named as unused."""

import csv
import io
import math
import re
from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path

from ..._errors import InputError
from ..document import blaming
from ..text import decode, read_bytes
from .yaml_file import Problem

Row = dict[str, str]  # without its empty cells

_PAIR = ("simulationConditionId", "preequilibrationConditionId")
_MEASURED = ("observableId", "time", "observableParameters")
_OBSERVABLE = ("observableId", "observableFormula")
# By table and version: the columns that each row needs, and the others that are read.
_READ: dict[tuple[str, int], tuple[tuple[str, ...], tuple[str, ...]]] = {
    ("condition", 1): (("conditionId",), ()),
    ("condition", 2): (("conditionId", "targetId", "targetValue"), ()),
    ("experiment", 2): (("experimentId", "time"), ("conditionId",)),
    ("measurement", 1): (_PAIR[:1], (_PAIR[1], *_MEASURED)),
    ("measurement", 2): ((), ("experimentId", "modelId", *_MEASURED)),
    ("observable", 1): (_OBSERVABLE, ()),
    ("observable", 2): (_OBSERVABLE, ("observablePlaceholders",)),
    **{("parameter", v): (("parameterId",), ("nominalValue",)) for v in (1, 2)},
    **{("mapping", v): (("petabEntityId",), ("modelEntityId",)) for v in (1, 2)},
}
_REMARK = re.compile(r"(name|remark|comment|note|description)s?$", re.IGNORECASE)
_OPEN = ("measurement", "observable", "parameter", "mapping")  # PEtab lets users annotate these


def _is_empty(cell: str, column: str) -> bool:
    """R writes NA for a missing value, but NA may also be an id."""
    holds_id = column in (*_OBSERVABLE, "parameterId", "targetId", "targetValue")
    return cell.lower() in ("", "nan") or (cell == "NA" and not holds_id)


def _lines(path: Path) -> Iterator[tuple[int, list[str]]]:
    data = read_bytes(path)
    reader = csv.reader(io.StringIO(decode(data) if data.strip() else ""), "excel-tab", strict=True)
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"line {reader.line_num} cannot be read ({error}). Save it as TSV."
        ) from None


def _table(path: Path, needed: tuple[str, ...]) -> tuple[list[str], list[Row]]:
    lines, rows = _lines(path), list[Row]()
    header = next(lines, (0, list[str]()))[1]
    for column in (c for c in header if c and header.count(c) > 1):
        raise InputError(f"it has the column {column} twice. Keep one.")
    for column in (c for c in needed if header and c not in header):
        raise InputError(f"it has no column {column}. Add it, with tabs between.")
    for number, cells in lines:
        if any(cell for i, cell in enumerate(cells) if i >= len(header) or not header[i]):
            raise InputError(f"line {number} has a cell under no heading. Check its tabs.")
        rows.append(
            {c: cell for c, cell in zip(header, cells, strict=False) if not _is_empty(cell, c)}
        )
        for column in (c for c in needed if c not in rows[-1]):
            raise InputError(f"line {number} has no {column}. Give one.")
    return header, rows


def _report(problem: Problem, kind: str, name: str, header: list[str], rows: list[Row]) -> None:
    needed, optional = _READ[kind, problem.version]
    of_any_version = (c for key, both in _READ.items() if key[0] == kind for c in sum(both, ()))
    lacking = {c.lower(): c for c in of_any_version if c not in header}
    other = _READ.get((kind, 3 - problem.version), ((), ()))
    for column in (c for c in header if c not in (*needed, *optional)):
        is_target = (kind, problem.version) == ("condition", 1) and column != "conditionName"
        if is_target or not any(column in row for row in rows):
            continue
        if column in sum(other, ()):
            fix = f"It belongs to PEtab {3 - problem.version}. Check the format_version."
        elif close := get_close_matches(column.lower(), lacking, 1, 0.87):
            fix = f"If it stands for {lacking[close[0]]}, rename it."
        elif kind in _OPEN or _REMARK.search(column):
            problem.unused.note("column", column)
            continue
        else:
            fix = "Remove it if it does not change the simulation."
        problem.unused.warn(column, f"The column {column} of {name} is not used. {fix}")


def rows_of(problem: Problem, kind: str) -> list[Row]:
    found = []
    for name in dict.fromkeys(problem.tables.get(kind, ())):
        path = problem.file(name)
        with blaming(path.name):
            header, rows = _table(path, _READ[kind, problem.version][0])
            if kind == "measurement" and header and "time" not in header:
                raise InputError("it has no column time. Add it, with tabs between.")
        if not header:
            problem.unused.warn(path.name, f"The table {path.name} is empty. Check the file.")
        _report(problem, kind, path.name, header, rows)
        if (kind, problem.version) == ("condition", 1):  # there, an empty cell has a meaning
            rows = [dict.fromkeys(filter(None, header), "") | row for row in rows]
        found += rows
    return found


def by_id(rows: list[Row], key: str, *columns: str) -> dict[str, Row]:
    """A row may stand twice only if it says the same in these columns."""
    found: dict[str, Row] = {}
    for row in rows:
        first = found.setdefault(row[key], row)
        for column in (c for c in columns if first.get(c) != row.get(c)):
            raise InputError(f"it gives {row[key]} twice, with a different {column}. Keep one.")
    return found


def time_of(row: Row) -> float:
    try:
        if not math.isnan(time := float(row.get("time", ""))):
            return time
    except ValueError:
        pass
    raise InputError(f"one of its tables has the time '{row.get('time', '')}'. Give a number.")
