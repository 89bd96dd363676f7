"""Charts of destiny, and of the distributions of ages."""

from matplotlib.axes import Axes

from .._docstrings import documented
from .._results.answers import Ages
from .._results.forward import Destiny
from .._results.steady import SteadyState
from .._results.wording import at_time
from . import style
from .rows import narrowed, series_of
from .style import axes_or_new, display_name, label_axes, with_unit


@documented(result="From `destiny`.", species="The species; by default the first.")
def destiny(
    result: Destiny,
    species: str | None = None,
    ax: Axes | None = None,
    *,
    moiety: str | None = None,
) -> Axes:
    """Where what one species holds at each time will be at the end. Exits have a pattern.

    >>> ax = sd.plot.destiny(sd.destiny(sd.example("sirs")), "I")
    """
    frame, (name, _) = narrowed(result, result.tables[0], species=species, moiety=moiety)
    time, series = series_of(frame, "place", "fraction")
    order = list(result.to_frame().groupby("place")["fraction"].mean().nlargest(1000).index)
    looks = {p: style.look(order.index(p)) | ({"hatch": "///"} if ":" in p else {}) for p in series}
    ax = axes_or_new(ax)
    style.stack(ax, result, time, series, looks)
    title = f"{display_name(result, name)}: where it will be {at_time(time[-1], result.units)}"
    label_axes(ax, result, title, "fraction of what it holds")
    ax.set_ylim(0, 1)
    return ax


@documented(result="From `age`.", species="The species; by default the first.")
def age_quantiles(
    result: Ages, species: str | None = None, ax: Axes | None = None, *, moiety: str | None = None
) -> Axes:
    """The quantiles of age in one species, over time.

    >>> ax = sd.plot.age_quantiles(sd.age(sd.example("sirs"), points=11), "I")
    """
    frame, (name, _) = narrowed(result, "quantiles", species=species, moiety=moiety)
    time, series = series_of(frame, "quantile", "age")
    ax = axes_or_new(ax)
    style.lines(
        ax, result, time, {f"{100 * float(q):g}% are younger": v for q, v in series.items()}
    )
    label_axes(
        ax, result, f"Age in {display_name(result, name)}", "age", result.units.get("time", "")
    )
    return ax


@documented(result="From `age` or `steady`.", species="The species; by default the first.")
def age_distribution(
    result: Ages | SteadyState, species: str | None = None, ax: Axes | None = None
) -> Axes:
    """In one species at a few times; or at steady state, of system age and transit time.

    >>> ax = sd.plot.age_distribution(sd.steady(sd.example("cone_spring")))
    """
    ax, unit = axes_or_new(ax), result.units.get("time", "")
    if isinstance(result, SteadyState):
        frame, by, title = result.table("distributions"), "quantity", "At steady state"
    else:
        frame, (name, _) = narrowed(result, "distribution", species=species, moiety=None)
        times = frame["time"].unique()
        frame = frame[frame["time"].isin(times[:: -max(len(times) // 4, 1)][:4])]
        frame = frame.assign(label=[at_time(time, result.units) for time in frame["time"]])
        by, title = "label", f"Age in {display_name(result, name)}"
    groups = list(frame.groupby(by, sort=False))
    handles = [
        ax.plot(own["age"], own["fraction"], color=colour, linewidth=1.8)[0]
        for (_, own), colour in zip(groups, style.PALETTE, strict=False)
    ]
    style.legend(ax, handles, [str(label).replace("_", " ") for label, _ in groups])
    label_axes(ax, result, title, "fraction that is at most that old")
    rising = frame["age"][frame["fraction"] < 0.995].max()
    right = min(1.2 * rising, frame["age"].max()) if rising > 0 else None
    ax.set(xlabel=with_unit("age", unit), xlim=(0, right), ylim=(0, 1.02))
    return ax
