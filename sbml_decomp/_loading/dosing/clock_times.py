"""Dates and times of day, as hours since the midnight before the first."""

import re
from contextlib import suppress
from datetime import date, datetime

_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d*)?))?\s*([AP]M)?", re.IGNORECASE)
_STAMP = re.compile(r"(\S+?)[T ]\s*(\d+:.*)")
_ORDERS = {"DATE": "mdy", "DAT1": "dmy", "DAT2": "ymd", "DAT3": "ydm"}  # as NONMEM has them
_NAMED_MONTHS = ("%d%b%Y", "%d-%b-%Y", "%d-%b-%y", "%d %b %Y")


def split_stamp(cell: str) -> tuple[str, str]:
    """The date, if it has one, and the time."""
    found = _STAMP.fullmatch(cell)
    return (found[1], found[2]) if found else ("", cell)


def hours_in(cell: str) -> float | None:
    """Of a time such as 8:30; None for anything else."""
    if not (found := _CLOCK.fullmatch(cell)):
        return None
    hour = int(found[1]) % 12 + 12 * (found[4].upper() == "PM") if found[4] else int(found[1])
    return hour + int(found[2]) / 60 + float(found[3] or 0) / 3600


def order_of(cell: str, header: str) -> str:
    """A year in front, or full stops, tell the order where the header is a plain DATE."""
    if header == "DATE" and re.match(r"\d{4}\D", cell):
        return "ymd"
    return "dmy" if header == "DATE" and "." in cell else _ORDERS[header]


def has_no_year(cell: str) -> bool:
    return re.fullmatch(r"\d+[-/. ]\d+", cell) is not None


def day_in(cell: str, header: str) -> int | None:
    """The number of the day; None if it is no date. A lone number is one already."""
    cell = split_stamp(cell)[0] or cell
    if re.fullmatch(r"-?\d{1,5}", cell):
        return int(cell)
    for form in (*_NAMED_MONTHS, "%Y%m%d") if not re.search(r"\d\W\d", cell) else ():
        with suppress(ValueError):
            return datetime.strptime(cell, form).toordinal()
    words, order = re.split(r"[-/. ]", cell), order_of(cell, header)
    with suppress(ValueError):
        order = order if len(words) == 3 else order.replace("y", "")
        parts = dict(zip(order, map(int, words), strict=True))
        year = parts.get("y", 2001)  # NONMEM takes no leap year where none is given
        year += 0 if year > 99 else 1900 if year > 50 else 2000
        return date(year, parts["m"], parts["d"]).toordinal()
    return None
