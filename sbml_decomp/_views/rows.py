"""Picking a chart's rows from a tidy table."""

from typing import TYPE_CHECKING

from .._errors import RequestError, unknown
from .._formulas.evaluate import Array

if TYPE_CHECKING:
    import pandas as pd


def narrowed(frame: "pd.DataFrame", **wanted: str | None) -> tuple["pd.DataFrame", list[str]]:
    """The rows with the wanted labels. Where one is None, the first that there is."""
    chosen = []
    for column, label in wanted.items():
        known = list(frame[column].unique())
        if not known:
            raise RequestError(
                "there is nothing to plot: the result has no rows. Try a later --end."
            )
        if label is not None and label not in known:
            raise unknown(column, label, known)
        chosen.append(label or known[0])
        frame = frame[frame[column] == chosen[-1]]
    return frame, chosen


def series_of(frame: "pd.DataFrame", by: str, value: str) -> tuple[Array, dict[str, Array]]:
    groups = frame.groupby(by, sort=False)[value]
    return frame["time"].unique(), {str(name): values.to_numpy() for name, values in groups}
