"""Colours and labels that all pictures share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from .._formulas.evaluate import Array
from .._results.base import Result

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
_HATCHES = ("", "///", "...", "xxx", "\\\\\\", "ooo")
MOST_BANDS = 9
Look = dict[str, Any]


def literal(text: object, longest: int = 48) -> str:
    """Text that matplotlib shows as it is: on one line, and never as mathematics."""
    line = " ".join(str(text).split())
    line = line if len(line) <= longest else f"{line[: longest // 2]}…{line[-(longest // 2 - 1) :]}"
    return line.replace("$", r"\$")


def look(number: int) -> Look:
    """Past the palette, a colour returns with a pattern."""
    hatch = _HATCHES[number // len(PALETTE) % len(_HATCHES)]
    return {
        "facecolor": PALETTE[number % len(PALETTE)],
        "hatch": hatch or None,
        "edgecolor": "white",
    }


def source_look(result: Result, label: str) -> Look:
    """By the source's place in the model, so that it is the same in every picture."""
    sources = result._context.sources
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
    return result._context.names.get(species, species)


def with_unit(name: str, unit: str) -> str:
    return literal(f"{name} ({unit})" if unit else name)


def unit_of(result: Result, species: str, measure: str = "amount") -> str:
    amount, volume = (result.units.get(f"{kind}:{species}", "") for kind in ("amount", "volume"))
    if measure == "concentration":
        return f"{amount}/{volume}" if amount and volume else ""
    return amount if measure == "amount" else ""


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
    """The names with the highest peaks, in their own order."""
    kept = sorted(series, key=lambda name: -np.nanmax(np.abs(series[name]), initial=0))[:most]
    return [name for name in series if name in kept]


def stack(ax: Axes, time: Array, series: dict[str, Array], looks: dict[str, Look]) -> None:
    bands = [(name, series[name], looks[name]) for name in largest(series)]
    if rest := series.keys() - {name for name, _, _ in bands}:
        bands.append(
            (
                f"{len(rest)} others",
                np.sum([series[name] for name in rest], axis=0),
                {"facecolor": GREY},
            )
        )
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
    ax: Axes, time: Array, series: dict[str, Array], colours: dict[str, str] | None = None
) -> None:
    names = largest(series)
    handles = [
        ax.plot(time, series[name], color=colours[name] if colours else PALETTE[i], linewidth=1.8)[
            0
        ]
        for i, name in enumerate(names)
    ]
    cut = f"the {len(names)} largest of {len(series)}" if len(series) > len(names) else None
    legend(ax, handles, names, cut)
