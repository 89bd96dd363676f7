"""The panels of the results that are matrices, and of a plain table."""

from matplotlib.axes import Axes

from .._results.answers import Tables
from .._results.check import Check
from .._results.forward import Transition
from .._results.linear import LinearSystem
from .._results.wording import at_time
from . import style
from .rows import series_of
from .style import axes_or_new, display_name, label_axes, literal

_MOST_SPECIES = 50
_OUTSIDE = "outside"
_MARKS = {"reaction or rule": "s", "inferred from terms": "D", "event": "^"}


def spread(result: Transition | LinearSystem, species: str, ax: Axes | None = None) -> Axes:
    """Where what one species holds at the first time lies later."""
    frame = result.to_frame().set_axis(["time", "first", "second", "fraction"], axis=1)
    donor, receiver = ("first", "second") if isinstance(result, Transition) else ("second", "first")
    time, series = series_of(frame[frame[donor] == species], receiver, "fraction")
    ax = axes_or_new(ax)
    style.stack(ax, result, time, series, {s: style.look(i) for i, s in enumerate(result.species)})
    title = f"What {display_name(result, species)} holds {at_time(time[0], result.units)}"
    label_axes(ax, result, title, "fraction")
    return ax


def flow_pattern(result: Check, moiety: str, ax: Axes | None = None) -> Axes:
    """A mark for each flow of one moiety, in its donor's column and its receiver's row."""
    every = list(result.moieties[moiety])
    place = {name: i for i, name in enumerate([*every[:_MOST_SPECIES], ""])}
    flows = result.table("flows")
    flows = flows[
        (flows["moiety"] == moiety) & flows[["donor", "receiver"]].isin(list(place)).all(axis=1)
    ]
    kinds = flows["inferred"] + 2 * flows["event"]
    ax, handles = axes_or_new(ax), {}
    for number, (name, marker) in enumerate(_MARKS.items()):
        if len(rows := flows[kinds.clip(upper=2) == number]):
            ends = (rows[end].map(place) for end in ("donor", "receiver"))
            handles[name] = ax.scatter(
                *ends, marker=marker, color=style.PALETTE[2 * number], zorder=2
            )
    names = [literal(display_name(result, name), 18) if name else _OUTSIDE for name in place]
    if len(set(names)) < len(names):  # names that were cut short may look alike
        names = [literal(name, 24) if name else _OUTSIDE for name in place]
    size = "small" if len(names) <= 10 else "xx-small"
    ax.set_xticks(range(len(names)), names, rotation=45, ha="right", fontsize=size)
    ax.set_yticks(range(len(names)), names, fontsize=size)
    ax.set(xlabel="from", ylabel="to", xlim=(-0.5, len(names) - 0.5), ylim=(len(names) - 0.5, -0.5))
    ax.grid(color="#EEEEEE")
    cut = f", the first {_MOST_SPECIES} of {len(every)} species" if every[_MOST_SPECIES:] else ""
    title = f"Flows of the moiety {style.moiety_name(result, moiety)}{cut}"
    ax.set_title(literal(title, 80), fontsize="medium", loc="left")
    style.legend(ax, list(handles.values()), list(handles))
    return ax


def main_table(result: Tables, ax: Axes | None = None) -> Axes:
    """A line for each series of the main table."""
    frame = result.to_frame()
    *keys, value = frame.columns[1:]
    frame["series"] = frame[keys].astype(str).agg(", ".join, axis=1)
    ax = axes_or_new(ax)
    style.lines(ax, result, *series_of(frame, "series", value))
    label_axes(ax, result, result.captions.get(result.tables[0], ""), value)
    return ax
