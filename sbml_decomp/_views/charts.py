"""One chart for each kind of result. Each draws on `ax`, or on new axes, and returns them."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from .._docstrings import documented
from .._errors import unknown
from .._labels import ALL
from .._naming import Names
from .._results.answers import (
    Ages,
    Exposure,
    Passes,
    PathFlows,
    Population,
    Routes,
    Transit,
)
from .._results.decomposition import Decomposition
from .._results.diact import Diact
from .._results.fate import Fate, destinations_of
from .._results.pk import Pharmacokinetics
from .._results.wording import area_unit, at_time, in_time_units, unit_of
from . import style
from .ranking import ranked_sources
from .rows import narrowed, series_of
from .style import axes_or_new, label_axes, literal, source_look

if TYPE_CHECKING:
    import pandas as pd

_VISIBLE = 0.05  # of a source
_STILL = "still in the system"


@documented(
    result="From `decompose`.",
    species="A species or a lump.",
    measure="'amount', 'concentration' or 'fraction'.",
)
def origin(
    result: Decomposition,
    species: str,
    ax: Axes | None = None,
    *,
    moiety: str | None = None,
    measure: str = "amount",
) -> Axes:
    """One species over time, stacked by source. Without a `moiety`, the first that holds it.

    >>> ax = sd.plot.origin(sd.decompose(sd.example("oral_pk"), end=24), "Central")
    """
    shown = result.shown
    known, names = [s for own in shown.values() for s in own], Names(result.names)
    species = species if species in known else names.id_of(species, known)
    moiety = moiety and (moiety if moiety in shown else names.id_of(moiety, shown))
    if not (holders := [name for name, own in shown.items() if species in own]):
        raise unknown("species", species, known)
    if moiety is not None and moiety not in holders:
        raise unknown(f"moiety of {species}", moiety, holders)
    key = (moiety or holders[0], species)
    series = {row[2]: row[3] for row in result.series(measure, moiety=key[0], species=species)}
    ax = axes_or_new(ax)
    order = {label: number for number, label in enumerate(ranked_sources(result))}
    looks = {label: style.look(order[label]) for label in order if label in series}
    style.stack(ax, result, result.time, series, looks)
    title = style.display_name(result, species)
    title += f" (as {style.display_name(result, key[0])})" if len(holders) > 1 else ""
    label_axes(ax, result, title, measure, unit_of(species, result.units, measure))
    return ax


@documented(result="From `fate`.", source="The source; by default the first.")
def fate(
    result: Fate, source: str | None = None, ax: Axes | None = None, *, moiety: str | None = None
) -> Axes:
    """Where one source has gone, as fractions. If it hardly leaves, the pools that hold it.

    >>> ax = sd.plot.fate(sd.fate(sd.example("pbpk"), end=48))
    """
    frame, (label, name) = narrowed(result, "balance", source=source, moiety=moiety)
    every, column = result.table("balance"), "place"
    if (ends := destinations_of(result)) is not None:
        own = ends[(ends["source"] == label) & (ends["moiety"] == name)]
        if own.groupby("time")["fraction"].sum().max() > _VISIBLE:
            frame, every, column = own, ends, "destination"
    time, series = series_of(frame, column, "fraction")
    ranked = list(every.groupby(column)["fraction"].max().sort_values(ascending=False).index)
    looks = {place: style.look(ranked.index(place)) for place in series}
    if column == "destination":
        series[_STILL] = (1 - sum(series.values(), np.zeros(len(time)))).clip(0)
        looks[_STILL] = {"facecolor": "#EEEEEE"}
    ax = axes_or_new(ax)
    style.stack(ax, result, time, series, looks)
    title = f"Fate of {style.display_name(result, label)}"
    if every[every["source"] == label]["moiety"].nunique() > 1:
        title += f" (as {style.display_name(result, name)})"
    label_axes(ax, result, title, "fraction of what has entered")
    ax.set_ylim(0, 1)
    return ax


@documented(result="From `pk`.")
def elimination(result: Pharmacokinetics, ax: Axes | None = None) -> Axes:
    """For each dose, the routes of elimination. What was lost before the plasma has a pattern.

    >>> ax = sd.plot.elimination(sd.pk(sd.example("pbpk"), "Blood"))
    """
    frame = result.to_frame()
    sources = list(frame["source"].unique())[:20]

    def by_place(measure: str) -> "pd.DataFrame":
        rows = frame[frame["measure"] == measure]
        return (
            rows.pivot(index="source", columns="place", values="value").reindex(sources).fillna(0)
        )

    gone = by_place("eliminated")
    early = by_place("first_pass_loss").reindex(columns=gone.columns, fill_value=0)
    places = [p for p in gone.max().nlargest(style.MOST_BANDS).index if gone[p].max() > 5e-4]
    bands: list[tuple[str, pd.Series, style.Look]] = [
        (f"{place}{suffix}", values[place], style.look(places.index(place)) | {"hatch": hatch})
        for suffix, values, hatch in ((" (first pass)", early, "///"), ("", gone - early, None))
        for place in places
    ]
    bands.append(("other routes", gone.drop(columns=places).sum(axis=1), {"facecolor": style.GREY}))
    bands.append(("still drug", by_place("remaining").sum(axis=1), {"facecolor": "#EEEEEE"}))
    ax, left = axes_or_new(ax, (9, 2 + 0.4 * len(sources))), np.zeros(len(sources))
    bands = [band for band in bands if band[1].max() > 5e-4]
    handles = []
    for _, values, look in bands:
        handles.append(ax.barh(range(len(sources)), values, 0.6, left, linewidth=0, **look))
        left = left + values.to_numpy()
    ax.set_yticks(range(len(sources)), map(literal, sources))
    title = f"Routes of elimination {at_time(result.end, result.units)}"
    ax.set_title(literal(title, 64), fontsize="medium", loc="left")
    ax.set(xlabel="fraction of the dose", xlim=(0, 1), ylim=(len(sources) - 0.4, -0.6))
    style.legend(ax, handles, [band[0] for band in bands])
    return ax


@documented(result="From `path`.", quantity="What to draw.")
def path(result: PathFlows, ax: Axes | None = None, *, quantity: str = "amount") -> Axes:
    """The `amount`, `inflow` or `outflow` at each step.

    >>> ax = sd.plot.path(sd.path(sd.example("sirs"), "input:birth > S > I"))
    """
    frame = result.to_frame()
    if quantity not in ("amount", "inflow", "outflow"):
        raise unknown("quantity", quantity, ("amount", "inflow", "outflow"))
    frame["label"] = frame["step"].astype(str) + ": " + frame["species"]
    ax = axes_or_new(ax)
    style.lines(ax, result, *series_of(frame, "label", quantity))
    unit = unit_of(frame["species"].iloc[0], result.units) if quantity == "amount" else ""
    label_axes(ax, result, result.path, quantity, unit)
    return ax


@documented(result="From `routes`.")
def routes(result: Routes, ax: Axes | None = None) -> Axes:
    """The routes that carry the most, as bars.

    >>> ax = sd.plot.routes(sd.routes(sd.example("pbpk"), "initial:Gut"))
    """
    ranking = result.table("ranking").head(12).iloc[::-1]
    ax = axes_or_new(ax, (9, 4))
    colour = source_look(result, result.origin)["facecolor"]
    names = [literal(route.removeprefix(f"{result.origin} > "), 64) for route in ranking["route"]]
    bars = ax.barh(range(len(ranking)), ranking["fraction"].fillna(0), color=colour, height=0.6)
    ax.set_yticks(range(len(ranking)), names, fontsize="small")
    ax.bar_label(
        bars, [f"{100 * share:.3g}%" for share in ranking["fraction"].fillna(0)], padding=3
    )
    ax.set_title(literal(f"Routes of {result.origin}"), fontsize="medium", loc="left")
    ax.set(xlabel=f"fraction {at_time(result.end, result.units)}", xlim=(0, 1.1))
    return ax


@documented(result="From `passes`.", flow="The flow; by default the first.", source="Likewise.")
def passes(
    result: Passes, flow: str | None = None, ax: Axes | None = None, *, source: str | None = None
) -> Axes:
    """What one flow has carried of one source, stacked by the number of passes.

    >>> ax = sd.plot.passes(sd.passes(sd.example("pbpk"), "Liver"), "output:metabolise")
    """
    frame, (label, name, _) = narrowed(result, "flows", source=source, flow=flow, moiety=None)
    time, series = series_of(frame, "pass", "fraction")
    ax = axes_or_new(ax)
    looks = {f"pass {count}": style.look(int(count.rstrip("+"))) for count in series}
    style.stack(ax, result, time, dict(zip(looks, series.values(), strict=True)), looks)
    label_axes(ax, result, name, f"fraction of {label}")
    return ax


@documented(result="From `exposure`.", species="The species; by default the first.")
def exposure(result: Exposure, species: str | None = None, ax: Axes | None = None) -> Axes:
    """The area under one species' curve so far, stacked by source.

    >>> ax = sd.plot.exposure(sd.exposure(sd.example("oral_pk")), "Central")
    """
    frame, (name, _) = narrowed(result, result.tables[0], species=species, moiety=None)
    time, series = series_of(frame, "source", "auc")
    ax = axes_or_new(ax)
    style.stack(ax, result, time, series, {label: source_look(result, label) for label in series})
    label_axes(
        ax,
        result,
        style.display_name(result, name),
        "area under the curve",
        area_unit(name, result.measure, result.units),
    )
    return ax


@documented(result="From `diact`.", quantity="What to draw.")
def diact(result: Diact, ax: Axes | None = None, *, quantity: str = "flow") -> Axes:
    """For one pair, the `flow` or `storage` by source; for matrices, a heat map at the end.

    >>> ax = sd.plot.diact(sd.diact(sd.example("hippe"), kind="indirect"))
    """
    if quantity not in ("flow", "storage"):
        raise unknown("quantity", quantity, ("flow", "storage"))
    title = f"{result.kind.capitalize()} {quantity} ({result.method})"
    ax = axes_or_new(ax, (7, 5))
    if len(result.donors) == len(result.receivers) == 1:
        time, series = series_of(result.to_frame(), "source", quantity)
        style.lines(
            ax, result, time, series, {s: source_look(result, s)["facecolor"] for s in series}
        )
        label_axes(ax, result, f"{title}: {result.donors[0]} to {result.receivers[0]}", quantity)
        return ax
    last = result.to_xarray()[quantity].isel(time=-1)
    end, matrix = float(last["time"]), last.sum("source").to_pandas()
    busiest = [matrix.abs().sum(axis=axis).nlargest(25).index for axis in (1, 0)]
    matrix = matrix.loc[matrix.index.isin(busiest[0]), matrix.columns.isin(busiest[1])]
    ax.figure.colorbar(ax.imshow(matrix, cmap="cividis", aspect="auto"), ax=ax, label=quantity)
    ax.set_xticks(
        range(matrix.shape[1]), [literal(n, 20) for n in matrix.columns], rotation=45, ha="right"
    )
    ax.set_yticks(range(matrix.shape[0]), [literal(n, 20) for n in matrix.index])
    cut = ", the 25 busiest" * (len(result.donors) > 25 or len(result.receivers) > 25)
    ax.set_title(
        literal(f"{title} {at_time(end, result.units)}{cut}", 80),
        fontsize="medium",
        loc="left",
    )
    ax.set(xlabel="from", ylabel="to")
    return ax


@documented(result="From `age`.")
def ages(result: Ages, ax: Axes | None = None, *, moiety: str | None = None) -> Axes:
    """Each pool's mean age; for a few pools, with a band of one standard deviation.

    >>> ax = sd.plot.ages(sd.age(sd.example("sirs")))
    """
    frame, (name,) = narrowed(result, "spread", moiety=moiety)
    time, means = series_of(frame, "species", "mean_age")
    spreads = series_of(frame, "species", "sd_age")[1]
    ax = axes_or_new(ax)
    colours = style.lines(ax, result, time, means)
    for species, colour in colours.items() if len(colours) <= 4 else ():
        mean = means[species]
        low, high = np.maximum(mean - spreads[species], 0), mean + spreads[species]
        ax.fill_between(time, low, high, color=colour, alpha=0.15, linewidth=0)
    label_axes(
        ax,
        result,
        f"Age in the moiety {style.moiety_name(result, name)}",
        "mean age",
        result.units.get("time", ""),
    )
    return ax


@documented(result="From `transit`.")
def survival(result: Transit, ax: Axes | None = None) -> Axes:
    """The fraction of a pulse that is still there, with its half-life.

    >>> ax = sd.plot.survival(sd.transit(sd.example("oral_pk"), "initial:Gut"))
    """
    frame, label = result.to_frame(), result.source
    ax = axes_or_new(ax)
    ax.plot(
        frame["age"], frame["survival"], color=source_look(result, label)["facecolor"], linewidth=2
    )
    if np.isfinite(result.half_life):
        ax.plot(result.half_life, 0.5, "o", color=style.INK)
        text = literal(in_time_units(f"half gone after {result.half_life:.3g}", result.units))
        ax.annotate(text, (result.half_life, 0.5), xytext=(8, 4), textcoords="offset points")
    label_axes(ax, result, f"Survival of {label}", "fraction remaining")
    ax.set(
        xlabel=style.with_unit("time since the pulse", result.units.get("time", "")), ylim=(0, 1.02)
    )
    return ax


@documented(result="From `population`.", species="The species; by default the first.")
def bands(result: Population, species: str | None = None, ax: Axes | None = None) -> Axes:
    """For each source in one species: the middle percentile, between the lowest and the highest.

    >>> import pandas as pd
    >>> people = pd.DataFrame({"CL": [2, 3, 5]})
    >>> result = sd.population(sd.example("oral_pk"), people, workers=1, progress=False)
    >>> ax = sd.plot.bands(result, "Central")
    """
    frame, (name, _) = narrowed(result, "bands", species=species, moiety=None)
    levels = sorted(frame.columns[4:], key=lambda column: float(column[1:]))
    frame = frame[frame["source"] != str(ALL)] if frame["source"].nunique() > 1 else frame
    (time, middle), (_, low), (_, high) = (
        series_of(frame, "source", levels[i]) for i in (len(levels) // 2, 0, -1)
    )
    colours = {label: source_look(result, label)["facecolor"] for label in middle}
    ax = axes_or_new(ax)
    colours = style.lines(ax, result, time, middle, colours)
    for label in colours:
        ax.fill_between(
            time, low[label], high[label], color=colours[label], alpha=0.25, linewidth=0
        )
    measure = result.measure
    label_axes(
        ax,
        result,
        f"{style.display_name(result, name)}: {levels[0]} to {levels[-1]}",
        measure,
        unit_of(name, result.units, measure),
    )
    return ax
