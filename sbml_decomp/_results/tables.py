"""Building tidy tables, and showing or writing them so that users' text stays text."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._files import PathLike, atomic
from .._formulas.evaluate import Array

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_MOST_ROWS = 40


def tidy(time: Array, columns: Sequence[str], series: Iterable[Sequence[Any]]) -> "pd.DataFrame":
    """One row for each time and series. A series has a label or an array for each column."""
    import pandas as pd

    rows = list(series)
    data: dict[str, Any] = {"time": np.repeat(time, len(rows))}
    for number, column in enumerate(columns):
        cells = [row[number] for row in rows]
        if not rows:
            data[column] = np.empty(0)
        elif isinstance(cells[0], np.ndarray):
            data[column] = np.array(cells).T.ravel()
        else:
            data[column] = pd.Series(cells).array.take(np.tile(np.arange(len(rows)), len(time)))
    return pd.DataFrame(data)


def plain(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(list(rows), columns=list(columns))


def last_rows(frame: "pd.DataFrame") -> "pd.DataFrame":
    return frame[frame["time"] == frame["time"].max()].drop(columns="time")


def quotient(top: Array, bottom: Array, where_empty: float = np.nan) -> Array:
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.asarray(
        np.divide(top, bottom, out=np.full(top.shape, float(where_empty)), where=bottom > 0)
    )


def as_cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def csv_text_safe(frame: "pd.DataFrame") -> "pd.DataFrame":
    safe = frame.rename(columns=as_cell)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        if any(as_cell(value) is not value for value in safe[column].unique()):
            safe[column] = safe[column].map(as_cell)
    return safe


def write_csv(frame: "pd.DataFrame", path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    with atomic(path, inputs) as scratch:
        csv_text_safe(frame).to_csv(scratch, index=False, lineterminator="\n")


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.6g}"
    return " ".join("".join(c if c.isprintable() else " " for c in str(value)).split())


def _rows(frame: "pd.DataFrame") -> tuple[list[list[str]], str]:
    most = frame.attrs.get("most_rows", _MOST_ROWS)
    rows = [list(frame.columns), *frame.head(most).itertuples(index=False)]
    more = f"... and {len(frame) - most} more rows" if len(frame) > most else ""
    return [[_shown(cell) for cell in row] for row in rows], more


def as_text(frame: "pd.DataFrame") -> str:
    if frame.empty:
        return "  (none)"
    rows, more = _rows(frame)
    widths = [max(len(row[i]) for row in rows) for i in range(len(rows[0]))]
    aligns = [">" if kind.kind in "fi" else "<" for kind in frame.dtypes]
    lines = [
        "  ".join(f"{c:{a}{w}}" for c, a, w in zip(row, aligns, widths, strict=True))
        for row in rows
    ]
    return "\n".join(f"  {line}".rstrip() for line in [*lines, *filter(None, [more])])


def as_html(frame: "pd.DataFrame") -> str:
    from html import escape

    rows, more = _rows(frame)
    tags = ["th", *["td"] * (len(rows) - 1)]
    body = "".join(
        "<tr>"
        + "".join(f'<{tag} style="text-align:left">{escape(c)}</{tag}>' for c in row)
        + "</tr>"
        for tag, row in zip(tags, rows, strict=True)
    )
    return f"<table>{body}</table>" + (f"<p>{more}</p>" if more else "")
