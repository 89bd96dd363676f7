"""A table of parameter sets, as spreadsheets save it."""

import csv
import io
import math
import re
from collections.abc import Collection
from pathlib import Path

from .._errors import InputError, listing
from .text import PASTED_CHARACTERS, decode, read_bytes

ID_COLUMNS = ("id", "subject", "name")
_NUMBER = r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?"
_SUMMARY = r"((grand |sub)?totals?|sum|mean|average|median):?"
_GROUPED = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"  # 1,234 could be a thousand or a little over one
Line = tuple[int, list[str]]


def _lines(text: str, delimiter: str) -> list[Line]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"it is not a CSV table ({error}). Save it as CSV.") from None
    return [
        (number, cells) for number, cells in lines if any(cells) and not cells[0].startswith("#")
    ]


def _from_header(text: str, known: Collection[str]) -> tuple[str, list[Line]]:
    """The delimiter, and the lines from the header on: the line with most known names."""
    options = [
        (sum(cell in known for cell in cells), -i, delimiter == ";", delimiter, lines[i:])
        for delimiter in ";,\t|"
        for lines in [_lines(text, delimiter)]
        for i, (_, cells) in enumerate(lines[:20])
    ]
    best = max(
        options, key=lambda option: (*option[:2], len(option[4][0][1]), option[2]), default=None
    )
    if best is None or not best[0]:
        raise InputError(
            f"no line names a parameter of the model. Start it with a header of: {listing(known)}."
        )
    return best[3], best[4]


def _decimal_mark(cells: list[tuple[int, str]], delimiter: str) -> str:
    marks = {mark for _, cell in cells for mark in ".," if mark in cell}
    certain = {
        m for _, cell in cells for m in marks if m in cell and not re.fullmatch(_GROUPED, cell)
    }
    usual = "," if delimiter == ";" else "."
    mark = next(iter(certain)) if len(certain) == 1 else usual
    for number, cell in cells:
        if ("," if mark == "." else ".") in cell:
            raise InputError(
                f"in line {number}, it is unclear whether '{cell}' has a decimal mark or "
                "a thousands "
                "separator. Use one decimal mark throughout, and no separators."
            )
    return mark


def read_table(path: Path, known: Collection[str]) -> tuple[list[str], list[list[str | float]]]:
    """The header and the rows. Columns that name something `known` hold numbers."""
    text = decode(read_bytes(path)).translate(PASTED_CHARACTERS)
    delimiter, ((_, header), *lines) = _from_header(text, known)
    numeric = [i for i, name in enumerate(header) if name in known]
    for number, cells in lines:
        cells += [""] * (len(header) - len(cells))
        if any(cells[len(header) :]):
            raise InputError(
                f"line {number} has more cells than the header. Check its decimal commas."
            )
        if any(re.fullmatch(_SUMMARY, cell, re.IGNORECASE) for cell in cells):
            raise InputError(f"line {number} is a summary of the other rows. Remove it.")
        for i in numeric:
            if not re.fullmatch(_NUMBER, cells[i]) or math.isinf(float(cells[i].replace(",", "."))):
                raise InputError(
                    f"in line {number}, {header[i]} is '{cells[i]}'. Give a plain number."
                )
    mark = _decimal_mark(
        [(number, cells[i]) for number, cells in lines for i in numeric], delimiter
    )
    used = [i for i, name in enumerate(header) if name or any(cells[i] for _, cells in lines)]
    rows = [
        [float(cells[i].replace(mark, ".")) if i in numeric else cells[i] for i in used]
        for _, cells in lines
    ]
    return [header[i] for i in used], rows
