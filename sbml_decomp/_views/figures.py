"""A whole figure for any result, as `--plot` writes it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from .._docstrings import documented
from .._errors import RequestError
from .._files import PathLike, atomic
from .._results import answers
from .._results.base import Result
from .._results.check import Check
from .._results.decomposition import Decomposition
from .._results.diact import Diact
from .._results.fate import Fate
from .._results.forward import Destiny, Transition
from .._results.isotopes import Isotopes
from .._results.linear import LinearSystem
from .._results.pk import Pharmacokinetics
from .._results.steady import SteadyState
from .._results.wording import plasma_among
from . import charts, isotope_charts, matrix_charts, time_charts
from .ranking import fate_scores, is_set_apart, ranked_species
from .style import literal

_MOST_PANELS = 12
_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg", "eps")
Panel = Callable[..., Any]


def _panels(result: Result, measure: str) -> list[Panel]:
    if isinstance(result, Decomposition):
        keys = ranked_species(result)
        if len(keys) <= _MOST_PANELS:
            in_order = ((moiety, s) for moiety, groups in result.shown.items() for s in groups)
            keys = [key for key in in_order if key in keys]
        return [partial(charts.origin, result, s, moiety=m, measure=measure) for m, s in keys]
    repeated: dict[type, tuple[Panel, str, list[str]]] = {
        Fate: (charts.fate, "balance", ["source", "moiety"]),
        answers.Passes: (charts.passes, "flows", ["source", "flow"]),
        answers.Exposure: (charts.exposure, "auc", ["species"]),
        answers.Ages: (charts.ages, "spread", ["moiety"]),
        Destiny: (time_charts.destiny, "destiny", ["species", "moiety"]),
        answers.Population: (charts.bands, "bands", ["species"]),
    }
    single: dict[type, Panel] = {
        answers.PathFlows: charts.path,
        Pharmacokinetics: charts.elimination,
        answers.Routes: charts.routes,
        answers.Transit: charts.survival,
        SteadyState: time_charts.age_distribution,
        Diact: charts.diact,
        answers.Tables: matrix_charts.main_table,
    }
    if isinstance(result, answers.Ages) and "quantiles" in result.captions:
        species = result.table("quantiles").dropna()["species"].unique()
        both: tuple[Panel, ...] = (time_charts.age_quantiles, time_charts.age_distribution)
        return [partial(chart, result, name) for name in species for chart in both]
    if isinstance(result, Isotopes):
        species = result.to_frame()["species"].unique()
        own: list[Panel] = [isotope_charts.masses, isotope_charts.spectrum]
        own = own if len(species) <= 6 else own[:1]
        return [partial(chart, result, name) for name in species for chart in own]
    if isinstance(result, Transition | LinearSystem):
        return [partial(matrix_charts.spread, result, name) for name in result.species]
    if isinstance(result, Check):
        largest = sorted(result.moieties.items(), key=lambda item: -len(item[1]))
        return [partial(matrix_charts.flow_pattern, result, name) for name, _ in largest]
    if type(result) in single:
        return [partial(single[type(result)], result)]
    if type(result) not in repeated:
        raise RequestError(
            f"a {type(result).__name__} is no result. Give what an analysis returns."
        )
    chart, table, columns = repeated[type(result)]
    frame = result.table(table)
    if size := next((column for column in ("amount", "auc") if column in frame), None):
        frame = frame.sort_values(size, ascending=False, kind="stable")
    labels = frame[columns].drop_duplicates().to_dict("records")
    plasma = plasma_among((each.get("species", "") for each in labels), result.names)
    if isinstance(result, Fate) and len(labels) > _MOST_PANELS:
        spread = fate_scores(frame)
        labels.sort(key=lambda each: -spread[each["source"], each["moiety"]])
    if isinstance(result, Fate) or len(labels) > _MOST_PANELS:
        labels.sort(
            key=lambda each: (
                each.get("species") not in plasma,
                not is_set_apart(each.get("source", "")),
            )
        )
    return [partial(chart, result, **each) for each in labels]


@documented(
    result="Of any analysis.",
    into="The figure to draw in; by default a new one.",
    measure="For a decomposition: 'amount', 'concentration' or 'fraction'.",
)
def figure(result: Result, into: Figure | None = None, *, measure: str = "amount") -> Figure:
    """One panel for each species, source or flow of a result; at most 12.

    >>> figure = sd.plot.figure(sd.decompose(sd.example("sirs")))
    """
    panels = _panels(result, measure)
    if not panels:
        raise RequestError("there is nothing to plot: the result has no rows.")
    is_crowded = isinstance(result, Check) and max(map(len, result.moieties.values())) > 10
    title, shown = result.model, panels[: 1 if is_crowded else _MOST_PANELS]
    if len(panels) > len(shown):
        title = f"{title}: {len(shown)} of {len(panels)} panels"
    columns = 1 if len(shown) <= 3 else 2 if len(shown) <= 8 else 3
    rows = -(-len(shown) // columns)
    if into is None:
        from matplotlib import pyplot

        into = pyplot.figure()
    into.set_layout_engine("constrained")
    height = 7 if is_crowded else 4.5 if rows == 1 else 2.7 * rows + 0.4
    into.set_size_inches(8 if columns == 1 else 5.8 * columns, height)
    for number, panel in enumerate(shown, start=1):
        panel(ax=into.add_subplot(rows, columns, number))
    into.suptitle(literal(title, 50 + 30 * columns))
    return into


@documented(
    result="Of any analysis.",
    path="It ends in .png, .svg or .pdf.",
    measure="As for `figure`.",
)
def save(result: Result, path: PathLike, *, measure: str = "amount") -> None:
    """Write `figure(result)` to a file, in the format of its extension.

    >>> sd.plot.save(sd.decompose(sd.example("sirs")), "sirs.svg")
    """
    extension = Path(path).suffix.lower().lstrip(".")
    if extension not in _FORMATS:
        raise RequestError(f"cannot tell the format of '{path}'. End it in .png, .svg or .pdf.")
    drawn = figure(result, Figure(), measure=measure)
    with atomic(path, result.input_files) as scratch:
        drawn.savefig(scratch, format=extension, dpi=110)
