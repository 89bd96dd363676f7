"""A table of parameter sets or of doses, as spreadsheets save it."""

import csv
import io
import math
import os
import re
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .. import _limits
from .._collections import grouped
from .._errors import DecompError, InputError, RequestError, listing
from .._findings import UNUSED, Finding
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
    skipped: list[Line] = field(default_factory=list)  # titles and comments
    other_sheets: int = 0
    short: list[int] = field(default_factory=list)  # lines where spaces do not tell what is empty

    def where(self, rows: Sequence[int]) -> str:
        numbers = [self.lines[row][0] for row in rows]
        return f"{'line' if self.is_file else 'row'}{'s' * (len(rows) > 1)} {listing(numbers, 6)}"

    def findings(self, title: str, unused: Sequence[str] = ()) -> list[Finding]:
        """Of what lies around the table. `unused` parts of it share the note."""
        width, found = len(self.header), []
        is_row = {n: _looks_like_a_row(cells, width) for n, cells in self.skipped}
        if rows := [number for number in is_row if is_row[number]]:
            message = (
                f"{title}: line {listing(rows, 6)} starts with # and so is left out as a comment, "
                "though it looks like a row. If it is one, remove the #."
            )
            found.append(Finding(UNUSED, "warning", "#", message))
        if self.short:
            message = (
                f"{title}: line {listing(self.short, 6)} has fewer cells than the header, and the "
                "last ones are taken to be empty. Write a full stop for each empty cell."
            )
            found.append(Finding(UNUSED, "warning", "empty cells", message))
        remarks = [number for number in is_row if not is_row[number]]
        parts = [*unused, *[f"the title or comment in line {listing(remarks, 6)}"] * bool(remarks)]
        parts += [f"{self.other_sheets} other sheets"] * bool(self.other_sheets)
        if parts:
            found.append(Finding(UNUSED, "info", title, f"{title}: not used: {'; '.join(parts)}."))
        return found

    def error(self, row: int, message: str) -> DecompError:
        number = self.lines[row][0]
        if self.is_file:
            return InputError(f"in line {number}, {message}")
        return RequestError(f"in row {number} of the table, {message}")

    def texts(self, column: str) -> list[str]:
        index = self.header.index(column)
        return ["" if cells[index] in _EMPTY else cells[index] for _, cells in self.lines]

    def only(self, rows: Sequence[int]) -> "Table":
        return replace(self, lines=[self.lines[row] for row in rows])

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


def _looks_like_a_row(cells: list[str], width: int) -> bool:
    numbers = (re.fullmatch(_NUMBER, cell.lstrip("# ")) for cell in cells)
    return bool(_COMMENT.match(cells[0])) and 0 <= len(cells) - width <= 1 and any(numbers)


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


def _with_headers(lines: list[Line], must_be_even: bool) -> Iterator[tuple[bool, list[Line]]]:
    """Each way to start at one of the first lines, and whether that line is plainly a row."""
    filled = [line for line in lines if any(line[1])]
    rows = [line for line in filled if not _COMMENT.match(line[1][0])]
    for number, cells in filled[:40]:
        is_comment = bool(_COMMENT.match(cells[0]))  # NONMEM's users write their header so
        if is_comment:
            cells = [cell for cell in (cells[0].lstrip("# "), *cells[1:]) if cell]
        rest = [line for line in rows if line[0] > number]
        extra = {len(row) - len(cells) for _, row in rest}
        if must_be_even and extra == {1} and not is_comment:  # R writes no header over row names
            cells, extra = ["", *cells], {0}
        is_short = 0 in extra and max(extra) == 0 and not is_comment
        if not (must_be_even or is_comment) or extra <= {0} or is_short:
            yield not (must_be_even or is_comment), [(number, cells), *rest]


def _from_file(data: bytes, is_known: Callable[[str], bool], wanted: Collection[str]) -> Table:
    """From the header on: the line with most known names."""
    if data[:4] == b"PK\3\4":
        layouts = [("sheet", lines) for lines in _sheets(data)]
    else:
        text = decode(data).translate(PASTED_CHARACTERS)
        layouts = [(delimiter, _delimited(text, delimiter)) for delimiter in ";,\t| "]
    options = [
        (
            (hits, is_plain, -lines[0][0], len(lines[0][1]), delimiter == ";"),
            delimiter,
            lines,
            every,
        )
        for delimiter, every in layouts
        for is_plain, lines in _with_headers(every, delimiter == " ")
        if (hits := sum(map(is_known, lines[0][1])))
    ]
    if not options:
        raise InputError(
            f"no line names a known column. Start it with a header of: {listing(wanted)}."
        )
    rank, delimiter, ((first, header), *lines), every = max(options, key=lambda option: option[0])
    if delimiter == "sheet" and sum(other[0][0] == rank[0] for other in options) > 1:
        raise InputError("it holds several such tables. Save the one that you mean by itself.")
    short = [number for number, cells in lines if delimiter == " " and len(cells) < len(header)]
    for number, cells in lines:
        cells += [""] * (len(header) - len(cells))
        if any(cells[len(header) :]):
            raise InputError(
                f"line {number} has more cells than the header. Check its decimal commas."
            )
    used = [i for i, name in enumerate(header) if name or any(cells[i] for _, cells in lines)]
    lines = [(number, [cells[i] for i in used]) for number, cells in lines]
    taken = {first, *(number for number, _ in lines)}
    skipped = [line for line in every if any(line[1]) and line[0] not in taken]
    sheets = sum(any(any(cells) for _, cells in own) for kind, own in layouts if kind == "sheet")
    mark = "," if delimiter == ";" else "."
    return Table([header[i] for i in used], lines, mark, True, skipped, max(sheets - 1, 0), short)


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


def snapshot(source: Any) -> bytes | Table:
    """Of a path, or of whatever makes a DataFrame."""
    is_file = isinstance(source, str | os.PathLike)
    try:
        return read_bytes(Path(source)) if is_file else _from_frame(source)
    except InputError as error:
        raise type(error)(str(error).replace("a model", "a table")) from None


def table_in(
    content: bytes | Table, is_known: Callable[[str], bool], wanted: Collection[str]
) -> Table:
    """`wanted` are the columns that a message names if there is no header."""
    return _from_file(content, is_known, wanted) if isinstance(content, bytes) else content


def refuse_summaries(table: Table, columns: Collection[str]) -> None:
    for column in columns if table.is_file else ():
        for (number, _), cell in zip(table.lines, table.texts(column), strict=True):
            if re.fullmatch(_SUMMARY, cell, re.IGNORECASE):
                raise InputError(f"line {number} is a summary of the other rows. Remove it.")


def read_table(source: Any, known: Collection[str]) -> Table:
    """Letter case counts only where it must."""
    spellings = grouped(known, str.casefold)
    table = table_in(snapshot(source), lambda cell: cell.casefold() in spellings, known)
    refuse_summaries(table, table.header)
    for i, name in enumerate(table.header):
        if name not in known and (fits := spellings.get(name.casefold())):
            if len(fits) > 1:
                raise RequestError(f"the column {name} could be {' or '.join(fits)}. Spell it so.")
            table.header[i] = fits[0]
    for name in table.header:
        if name in known and table.header.count(name) > 1:
            raise RequestError(f"the table has the column {name} twice. Remove one.")
    return table
