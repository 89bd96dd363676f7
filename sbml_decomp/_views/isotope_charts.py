"""Charts of mass distributions."""

import numpy as np
from matplotlib.axes import Axes

from .._docstrings import documented
from .._results.isotopes import Isotopes
from .._results.wording import at_time
from . import style
from .rows import narrowed, series_of
from .style import axes_or_new, display_name, label_axes, literal


def _looks(count: int) -> list[style.Look]:
    """Grey for no label. A mass has one colour in every picture."""
    return [{"facecolor": style.GREY}, *map(style.look, range(count - 1))]


@documented(result="From `isotopes`.", species="The species; by default the first.")
def masses(result: Isotopes, species: str | None = None, ax: Axes | None = None) -> Axes:
    """The masses of one species or fragment over time, stacked.

    >>> ax = sd.plot.masses(sd.isotopes("=> A; 1; A => ; A; A = 1", "A=110", end=5))
    """
    frame, (name,) = narrowed(result, "masses", species=species)
    time, series = series_of(frame, "mass", "fraction")
    looks = dict(zip((f"M+{mass}" for mass in series), _looks(len(series)), strict=True))
    ax = axes_or_new(ax)
    style.stack(ax, result, time, dict(zip(looks, series.values(), strict=True)), looks)
    label_axes(ax, result, display_name(result, name), "fraction of molecules")
    ax.set_ylim(0, 1)
    return ax


@documented(
    result="From `isotopes`.",
    species="The species; by default the first.",
    time="By default the end.",
)
def spectrum(
    result: Isotopes,
    species: str | None = None,
    ax: Axes | None = None,
    *,
    time: float | None = None,
) -> Axes:
    """The masses of one species or fragment, as bars, at the output nearest to `time` or the end.

    >>> ax = sd.plot.spectrum(sd.isotopes("=> A; 1; A => ; A; A = 1", "A=110"), time=1)
    """
    frame, (name,) = narrowed(result, "masses", species=species)
    times = frame["time"].unique()
    shown = times[-1] if time is None else times[np.abs(times - time).argmin()]
    shares = frame[frame["time"] == shown]["fraction"].fillna(0).to_numpy()
    ax = axes_or_new(ax)
    colours = [look["facecolor"] for look in _looks(len(shares))]
    bars = ax.bar([f"M+{mass}" for mass in range(len(shares))], shares, 0.6, color=colours)
    ax.bar_label(bars, [f"{100 * s:.3g}%" if s >= 5e-4 else "" for s in shares], padding=2)
    title = f"{display_name(result, name)} {at_time(shown, result.units)}"
    ax.set_title(literal(title, 64), fontsize="medium", loc="left")
    ax.set(ylabel="fraction of molecules", ylim=(0, 1.08))
    return ax
