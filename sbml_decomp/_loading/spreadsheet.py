"""A table of parameter sets or of doses, as spreadsheets save it."""

import csv
import io
import math
import os
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import _limits
from .._collections import grouped
from .._errors import DecompError, InputError, RequestError, listing
from .text import PASTED_CHARACTERS, decode, read_bytes, too_large

_NUMBER = r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?"
_SUMMARY = r"((grand |sub)?totals?|sum|mean|average|median):?"
_GROUPED = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"  # 1,234 could be a thousand or a little over one
_COMMENT = re.compile(r"#(?!N/A$|[A-Z/0]+[!?]$)")  # but not a spreadsheet's error, such as #REF!
_EMPTY = ("", ".", "NA")  # as NONMEM and R write it
Line = tuple[int, list[str]]


@dataclass
class Table:
    header: list[str]  # a known name has its own spelling here
    lines: list[Line]
    usual_mark: str = "."
    is_file: bool = True

    def error(self, row: int, message: str) -> DecompError:
        number = self.lines[row][0]
        if self.is_file:
            return InputError(f"in line {number}, {message}")
        return RequestError(f"in row {number} of the table, {message}")

    def texts(self, column: str) -> list[str]:
        index = self.header.index(column)
        return ["" if cells[index] in _EMPTY else cells[index] for _, cells in self.lines]

    def only(self, rows: Sequence[int]) -> "Table":
        return Table(self.header, [self.lines[row] for row in rows], self.usual_mark, self.is_file)

    def is_text(self, column: str) -> bool:
        filled = list(filter(None, self.texts(column)))
        return 2 * sum(bool(re.fullmatch(_NUMBER, cell)) for cell in filled) < max(len(filled), 1)

    def numbers(self, columns: Sequence[str], may_be_empty: bool = False) -> list[dict[str, float]]:
        """Each row's numbers in these columns. An empty cell is left out."""
        cells = [
            (row, column, cell)
            for column in columns
            for row, cell in enumerate(self.texts(column))
            if cell or not may_be_empty
        ]
        for row, column, cell in cells:
            if not re.fullmatch(_NUMBER, cell) or math.isinf(float(cell.replace(",", "."))):
                raise self.error(row, f"{column} is '{cell}'. Give a plain number.")
        certain = {m for *_, c in cells for m in ".," if m in c and not re.fullmatch(_GROUPED, c)}
        mark = certain.pop() if len(certain) == 1 else self.usual_mark
        found: list[dict[str, float]] = [{} for _ in self.lines]
        for row, column, cell in cells:
            if ("," if mark == "." else ".") in cell:
                raise self.error(
                    row,
                    f"it is unclear whether '{cell}' has a decimal mark or a "
                    "thousands separator. Use one decimal mark throughout, and no separators.",
                )
            found[row][column] = float(cell.replace(mark, "."))
        return found


def _as_text(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    text = repr(float(value)).removesuffix(".0") if isinstance(value, float | bool) else str(value)
    return text.translate(PASTED_CHARACTERS).strip()


def _delimited(text: str, delimiter: str) -> list[Line]:
    text = re.sub(r"(?m)^ +| +$", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"it is not a CSV table ({error}). Save it as CSV.") from None


def _sheets(data: bytes) -> list[list[Line]]:
    import openpyxl

    try:
        size = sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if size <= _limits.FILE_BYTES:
            with warnings.catch_warnings(action="ignore"):  # of styles and extensions
                book = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
    except Exception as error:
        raise InputError(f"it is not an .xlsx workbook ({error}). Save it as CSV.") from None
    if size > _limits.FILE_BYTES:
        raise too_large()
    return [
        [(i, list(map(_as_text, row))) for i, row in enumerate(sheet.values, 1)]
        for sheet in book.worksheets
        if sheet.sheet_state == "visible"
    ]


def _spellings(known: Collection[str]) -> dict[str, list[str]]:
    return grouped(known, str.casefold)


def _with_headers(lines: list[Line], must_be_even: bool) -> Iterator[tuple[bool, list[Line]]]:
    """Each way to start at one of the first lines, and whether that line is plainly a row."""
    filled = [line for line in lines if any(line[1])]
    rows = [line for line in filled if not _COMMENT.match(line[1][0])]
    for number, cells in filled[:40]:
        is_comment = bool(_COMMENT.match(cells[0]))  # NONMEM's users write their header so
        if is_comment:
            cells = [cell for cell in (cells[0].lstrip("# "), *cells[1:]) if cell]
        rest = [line for line in rows if line[0] > number]
        if not (must_be_even or is_comment) or all(len(row) == len(cells) for _, row in rest):
            yield not (must_be_even or is_comment), [(number, cells), *rest]


def _from_file(path: Path, known: Collection[str]) -> Table:
    """From the header on: the line with most known names."""
    data, spellings = read_bytes(path), _spellings(known)
    if data[:4] == b"PK\3\4":
        layouts = [("sheet", lines) for lines in _sheets(data)]
    else:
        text = decode(data).translate(PASTED_CHARACTERS)
        layouts = [(delimiter, _delimited(text, delimiter)) for delimiter in ";,\t| "]
    options = [
        ((hits, is_plain, -lines[0][0], len(lines[0][1]), delimiter == ";"), delimiter, lines)
        for delimiter, every in layouts
        for is_plain, lines in _with_headers(every, delimiter == " ")
        if (hits := sum(cell.casefold() in spellings for cell in lines[0][1]))
    ]
    if not options:
        raise InputError(
            f"no line names a known column. Start it with a header of: {listing(known)}."
        )
    rank, delimiter, ((_, header), *lines) = max(options, key=lambda option: option[0])
    if delimiter == "sheet" and sum(other[0][0] == rank[0] for other in options) > 1:
        raise InputError("it holds several such tables. Save the one that you mean by itself.")
    for number, cells in lines:
        cells += [""] * (len(header) - len(cells))
        if any(cells[len(header) :]):
            raise InputError(
                f"line {number} has more cells than the header. Check its decimal commas."
            )
        if any(re.fullmatch(_SUMMARY, cell, re.IGNORECASE) for cell in cells):
            raise InputError(f"line {number} is a summary of the other rows. Remove it.")
    used = [i for i, name in enumerate(header) if name or any(cells[i] for _, cells in lines)]
    lines = [(number, [cells[i] for i in used]) for number, cells in lines]
    return Table([header[i] for i in used], lines, "," if delimiter == ";" else ".")


def _from_frame(source: Any) -> Table:
    import pandas as pd

    try:
        frame = pd.DataFrame(source)
    except (ValueError, TypeError):
        raise RequestError("a table must be a file, a DataFrame or a list of dicts.") from None
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    lines = [(i, list(map(_as_text, row))) for i, row in enumerate(rows, 1)]
    return Table(list(map(_as_text, frame.columns)), lines, is_file=False)


def title_of(source: Any) -> str:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else "the table"


def read_table(source: Any, known: Collection[str]) -> Table:
    """From a path or whatever makes a DataFrame. Letter case counts only where it must."""
    is_file = isinstance(source, str | os.PathLike)
    table = _from_file(Path(source), known) if is_file else _from_frame(source)
    spellings = _spellings(known)
    for i, name in enumerate(table.header):
        if name not in known and (fits := spellings.get(name.casefold())):
            if len(fits) > 1:
                raise RequestError(f"the column {name} could be {' or '.join(fits)}. Spell it so.")
            table.header[i] = fits[0]
    for name in table.header:
        if name in known and table.header.count(name) > 1:
            raise RequestError(f"the table has the column {name} twice. Remove one.")
    return table
