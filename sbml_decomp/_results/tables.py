"""Building tidy tables, and showing or writing them so that users' text stays text."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from .._files import PathLike, atomic
from .._formulas.evaluate import Array
from .._labels import Label

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
Section: TypeAlias = "str | pd.DataFrame"  # of a summary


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
            cells = [str(cell) if isinstance(cell, Label) else cell for cell in cells]
            data[column] = pd.Series(cells).array.take(np.tile(np.arange(len(rows)), len(time)))
    return pd.DataFrame(data, copy=False)


def plain(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(list(rows), columns=list(columns))


def without_zero_series(frame: "pd.DataFrame", value: str) -> "pd.DataFrame":
    """A copy of a `tidy` table, without the series whose `value` is 0 at all times."""
    if frame.empty:
        return frame.copy()
    time = frame["time"].to_numpy()
    count = int(np.searchsorted(time, time[0], "right"))
    is_kept = frame[value].to_numpy().reshape(-1, count).any(axis=0)
    if is_kept.all():
        return frame.copy()
    return frame[np.tile(is_kept, len(time) // count)].reset_index(drop=True)


def labelled(frame: "pd.DataFrame", values: Sequence[str]) -> Any:
    """As an xarray. Where two rows have the same keys, its one dimension is `row`."""
    import pandas as pd
    from xarray import Dataset

    keys = [column for column in frame if column not in (*values, "unit")]
    if not keys or frame.duplicated(keys).any():
        columns = {name: ("row", frame[name].to_numpy()) for name in (*keys, *values)}
        found = Dataset(columns).set_coords(keys)
    else:
        places, labels = zip(*(pd.factorize(frame[key]) for key in keys), strict=True)
        found = Dataset(
            coords={key: each.to_numpy() for key, each in zip(keys, labels, strict=True)}
        )
        for name in values:
            column = frame[name].to_numpy()
            array = np.full(
                list(map(len, labels)), np.nan, float if column.dtype.kind in "fi" else object
            )
            array[places] = column
            found[name] = keys, array
    return found if values[1:] else found[values[0]]


def last_rows(frame: "pd.DataFrame") -> "pd.DataFrame":
    return frame[frame["time"] == frame["time"].max()].drop(columns="time")


def quotient(top: Array, bottom: Array, where_empty: float = np.nan) -> Array:
    found = np.full(np.broadcast(top, bottom).shape, float(where_empty))
    return np.asarray(np.divide(top, bottom, out=found, where=np.greater(bottom, 0)))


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
