"""Colours and labels that all pictures share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from .._formulas.evaluate import Array
from .._results.base import Result
from .._results.wording import readable

# Paul Tol's "muted" scheme, which stays distinct under the common forms of colour blindness.
PALETTE = (
    "#332288",
    "#88CCEE",
    "#CC6677",
    "#DDCC77",
    "#117733",
    "#AA4499",
    "#44AA99",
    "#882255",
    "#999933",
)
GREY, INK = "#CCCCCC", "#333333"
MOST_BANDS, _THIN = len(PALETTE), 1e-4
Look = dict[str, Any]


def literal(text: object, longest: int = 48) -> str:
    """Text that matplotlib shows as it is: on one line, and never as mathematics."""
    line = " ".join(str(text).split())
    line = line if len(line) <= longest else f"{line[: longest // 2]}…{line[-(longest // 2 - 1) :]}"
    return line.replace("$", r"\$")


def look(number: int) -> Look:
    return {"facecolor": PALETTE[number % len(PALETTE)], "edgecolor": "white"}


def distinct(colours: dict[str, str]) -> dict[str, str]:
    """Within one panel, a colour that is taken gives way to one that is free."""
    free, found = [colour for colour in PALETTE if colour not in colours.values()], dict[str, str]()
    for name, colour in colours.items():
        found[name] = free.pop(0) if colour in found.values() and free else colour
    return found


def source_look(result: Result, label: str) -> Look:
    """By the source's place in the model, so that it is the same in every picture."""
    sources = result.sources
    return (
        look(sources.index(label))
        if label in sources
        else {"facecolor": GREY, "edgecolor": "white"}
    )


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (7, 4)) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def display_name(result: Result, species: str) -> str:
    """The name that the model gives a species; ids such as species_109 say little in a picture."""
    return readable(species, result.names)


def moiety_name(result: Result, moiety: str) -> str:
    return result.titles.get(moiety) or display_name(result, moiety)


def with_unit(name: str, unit: str) -> str:
    return literal(f"{name} ({unit})" if unit else name)


def label_axes(ax: Axes, result: Result, title: str, quantity: str, unit: str = "") -> None:
    ax.set_title(literal(title, 64), fontsize="medium", loc="left")
    ax.set_xlabel(with_unit("time", result.units.get("time", "")))
    ax.set_ylabel(with_unit(quantity, unit))
    ax.margins(x=0)


def legend(
    ax: Axes, handles: Sequence[Any], labels: Sequence[str], title: str | None = None
) -> None:
    if handles:
        shown = [literal(label, 40) for label in labels]
        ax.legend(
            handles,
            shown,
            loc="upper left",
            bbox_to_anchor=(1.01, 1),
            frameon=False,
            title=title,
            title_fontsize="small",
            fontsize="small",
        )


def largest(series: dict[str, Array], most: int = MOST_BANDS) -> list[str]:
    """The names with the highest peaks, in their own order, without those too thin to see."""
    peaks = {name: np.nanmax(np.abs(values), initial=0) for name, values in series.items()}
    kept = sorted(series, key=lambda name: -peaks[name])[:most]
    return [name for name in series if name in kept and peaks[name] >= _THIN * peaks[kept[0]]]


def stack(
    ax: Axes, result: Result, time: Array, series: dict[str, Array], looks: dict[str, Look]
) -> None:
    """The first of `looks` keep their colours."""
    shown = largest(series)
    colours = distinct({name: own["facecolor"] for name, own in looks.items() if name in shown})
    bands: list[tuple[str, Array, Look]] = [
        (display_name(result, name), series[name], looks[name] | {"facecolor": colours[name]})
        for name in shown
    ]
    if rest := [values for name, values in series.items() if name not in colours]:
        others, top = np.sum(rest, axis=0), np.nanmax(list(series.values()), initial=0)
        if np.nanmax(others, initial=0) >= _THIN * top:
            label = f"{len(rest)} other" + "s" * (len(rest) > 1)
            bands.append((label, others, {"facecolor": "#999999"}))
    below = np.zeros(len(time))
    for _, values, style in bands:
        ax.fill_between(time, below, below + values, linewidth=0, **style)
        below = below + values
    ax.set_ylim(bottom=0)
    legend(
        ax,
        [Patch(linewidth=0, **style) for _, _, style in bands[::-1]],
        [b[0] for b in bands[::-1]],
    )


def lines(
    ax: Axes,
    result: Result,
    time: Array,
    series: dict[str, Array],
    wanted: dict[str, str] | None = None,
) -> dict[str, str]:
    """The result has the colour of each line that is drawn."""
    names = largest(series)
    colours = distinct({n: wanted[n] if wanted else PALETTE[i] for i, n in enumerate(names)})
    handles = [ax.plot(time, series[n], color=colours[n], linewidth=1.8)[0] for n in names]
    cut = f"the {len(names)} largest of {len(series)}" if len(series) > len(names) else None
    legend(ax, handles, [display_name(result, name) for name in names], cut)
    return colours
