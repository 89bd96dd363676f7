"""A whole figure for any result, as `--plot` writes it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._collections import grouped
from .._errors import RequestError
from .._files import PathLike, atomic
from .._results import answers
from .._results.base import Result
from .._results.decomposition import Decomposition
from .._results.diact import Diact
from .._results.forward import Destiny
from .._results.isotopes import Isotopes
from .._results.steady import SteadyState
from . import charts, isotope_charts, time_charts
from .style import literal

_MOST_PANELS = 12
_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg", "eps")
Panel = Callable[..., Any]


def mixed_first(result: Decomposition) -> list[tuple[str, str]]:
    """Moiety and species, with those first whose origin is most divided."""

    def mixing(rows: list[Any]) -> tuple[float, float]:
        areas = np.abs([row[3].sum() for row in rows])
        return round(1 - areas.max() / (areas.sum() or 1), 3), float(areas.sum())

    groups = grouped(result._series(), lambda row: (row[0], row[1]))
    return sorted(groups, key=lambda key: mixing(groups[key]), reverse=True)


def _panels(result: Result, measure: str) -> list[Panel]:
    if isinstance(result, Decomposition):
        keys = mixed_first(result)
        if len(keys) <= _MOST_PANELS:
            keys = [
                (m, s) for m in result.moieties for s in result.system(m).species if (m, s) in keys
            ]
        return [partial(charts.origin, result, s, moiety=m, measure=measure) for m, s in keys]
    repeated: dict[type, tuple[Panel, str, list[str]]] = {
        answers.Fate: (charts.fate, "balance", ["source", "moiety"]),
        answers.Passes: (charts.passes, "flows", ["source", "flow"]),
        answers.Exposure: (charts.exposure, "auc", ["species"]),
        answers.Ages: (charts.ages, "spread", ["moiety"]),
        Destiny: (time_charts.destiny, "destiny", ["species", "moiety"]),
        answers.Population: (charts.bands, "bands", ["species"]),
    }
    single: dict[type, Panel] = {
        answers.PathFlows: charts.path,
        answers.Pharmacokinetics: charts.elimination,
        answers.Routes: charts.routes,
        answers.Transit: charts.survival,
        SteadyState: time_charts.age_distribution,
        Diact: charts.diact,
    }
    if isinstance(result, answers.Ages) and "quantiles" in result.tables:
        species = result.table("quantiles").dropna()["species"].unique()
        both: tuple[Panel, ...] = (time_charts.age_quantiles, time_charts.age_distribution)
        return [partial(chart, result, name) for name in species for chart in both]
    if isinstance(result, Isotopes):
        species = result.to_frame()["species"].unique()
        own: list[Panel] = [isotope_charts.masses, isotope_charts.spectrum]
        own = own if len(species) <= 6 else own[:1]
        return [partial(chart, result, name) for name in species for chart in own]
    if type(result) in single:
        return [partial(single[type(result)], result)]
    if type(result) not in repeated:
        raise RequestError(f"a {type(result).__name__} has no plot. Use its tables.")
    chart, table, columns = repeated[type(result)]
    labels = result.table(table)[columns].drop_duplicates().to_dict("records")
    return [partial(chart, result, **each) for each in labels]


def figure(result: Result, into: Figure | None = None, *, measure: str = "amount") -> Figure:
    """One panel for each species, source or flow of a result; at most 12."""
    panels = _panels(result, measure)
    if not panels:
        raise RequestError("there is nothing to plot: the result has no rows.")
    title, shown = result._context.model, panels[:_MOST_PANELS]
    if len(panels) > len(shown):
        which = "most mixed" if isinstance(result, Decomposition) else "first"
        title = f"{title}: the {which} {len(shown)} of {len(panels)}"
    columns = 1 if len(shown) <= 3 else 2 if len(shown) <= 8 else 3
    rows = -(-len(shown) // columns)
    if into is None:
        from matplotlib import pyplot

        into = pyplot.figure()
    into.set_layout_engine("constrained")
    into.set_size_inches(
        8 if columns == 1 else 5.8 * columns, 4.5 if rows == 1 else 2.7 * rows + 0.4
    )
    for number, panel in enumerate(shown, start=1):
        panel(ax=into.add_subplot(rows, columns, number))
    into.suptitle(literal(title, 50 + 30 * columns))
    return into


def save(result: Result, path: PathLike, *, measure: str = "amount") -> None:
    """Write `figure(result)` to a file, in the format of its extension."""
    extension = Path(path).suffix.lower().lstrip(".")
    if extension not in _FORMATS:
        raise RequestError(f"cannot tell the format of '{path}'. End it in .png, .svg or .pdf.")
    drawn = figure(result, Figure(), measure=measure)
    with atomic(path, result._context.files) as scratch:
        drawn.savefig(scratch, format=extension, dpi=110)
