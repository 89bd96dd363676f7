"""Picking a chart's rows from a tidy table."""

from typing import TYPE_CHECKING

from .._errors import RequestError, unknown
from .._formulas.evaluate import Array
from .._naming import Names
from .._results.base import Result

if TYPE_CHECKING:
    import pandas as pd


def narrowed(result: Result, table: str, **wanted: str | None) -> tuple["pd.DataFrame", list[str]]:
    """The rows with the wanted labels. Where one is None, the first that there is."""
    frame, names, chosen = result.table(table), Names(result.names), []
    for column, label in wanted.items():
        known = list(frame[column].unique())
        if not known:
            raise RequestError(
                "there is nothing to plot: the result has no rows. Try a later --end."
            )
        label = label if label is None or label in known else names.id_of(label, known)
        if label is not None and label not in known:
            raise unknown(column, label, known)
        chosen.append(label or known[0])
        frame = frame[frame[column] == chosen[-1]]
    return frame, chosen


def series_of(frame: "pd.DataFrame", by: str, value: str) -> tuple[Array, dict[str, Array]]:
    groups = frame.groupby(by, sort=False)[value]
    return frame["time"].unique(), {str(name): values.to_numpy() for name, values in groups}
