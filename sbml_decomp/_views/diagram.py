"""The flow diagram of one moiety."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes

from .._docstrings import documented
from .._results.decomposition import Decomposition
from .._results.subsystems import Subsystems
from .style import INK, axes_or_new, display_name, literal, moiety_name, source_look

_MOST_SPECIES, _MOST_LINKS, _MOST_SOURCES, _COLUMNS, _ROWS = 20, 36, 10, 5, 5
Links = dict[tuple[int, int | None], float]


def _mean_rates(system: Subsystems) -> Links:
    place = {species: i for i, species in enumerate(system.species)}
    means: Links = defaultdict(float)
    for link in system.links:
        rate, ends = np.nan_to_num(link.rate), (place[link.donor], place.get(link.receiver or ""))
        means[ends] += float(rate[1:].mean() + 1e-9 * rate[0])  # a first burst is brief
    return {ends: mean for ends, mean in means.items() if mean > 0}


def _busiest(count: int, links: Links) -> list[int]:
    traffic = np.zeros(count)
    for (donor, receiver), total in links.items():
        traffic[[donor] if receiver is None else [donor, receiver]] += total
    return sorted(np.argsort(-traffic, kind="stable")[:_MOST_SPECIES].tolist())


def _places(shown: list[int], links: Links, entries: list[int]) -> dict[int, tuple[float, float]]:
    """Columns by distance from the first source, so that material mostly runs left to right."""
    depth: dict[int, int] = {}
    for root in (*entries, *shown):
        waiting = [] if root in depth else [root]
        depth.setdefault(root, 0)
        for node in waiting:
            for donor, receiver in links:
                if donor == node and receiver is not None and receiver not in depth:
                    depth[receiver] = depth[node] + 1
                    waiting.append(receiver)
    columns = [
        [node for node in depth if depth[node] == level] for level in range(max(depth.values()) + 1)
    ]
    if len(columns) > _COLUMNS or max(map(len, columns)) > _ROWS:
        ordered = [node for column in columns for node in column]
        rows = -(-len(ordered) // _COLUMNS)
        columns = [ordered[i : i + rows] for i in range(0, len(ordered), rows)]
    stagger = 0.22 if len(shown) > 2 else 0  # so that a long arrow does not run behind a box
    return {
        node: ((x + 0.5) / len(columns), 1 - (y + 0.5 + stagger * (-1) ** x) / len(column))
        for x, column in enumerate(columns)
        for y, node in enumerate(column)
    }


@documented(result="From `decompose`.", moiety="By default the largest.")
def flow_diagram(result: Decomposition, moiety: str | None = None, ax: Axes | None = None) -> Axes:
    """Species, sources and exits. An arrow's width shows its mean rate over the run.

    Without a name, the largest moiety is drawn. A large one is cut to its busiest species.

    >>> ax = sd.plot.flow_diagram(sd.decompose(sd.example("pbpk")))
    """
    ax = axes_or_new(ax, (10, 6))
    system = result.system(
        moiety or max(result.moieties, key=lambda m: len(result.system(m).species), default=None)
    )
    totals = _mean_rates(system)
    shown = _busiest(len(system.species), totals)
    within = [ends for ends in totals if ends[0] in shown and ends[1] in (None, *shown)]
    links = {ends: totals[ends] for ends in sorted(within, key=totals.__getitem__)[-_MOST_LINKS:]}
    entries = ((label, system.species.index(entry)) for label, entry in system.entries)
    sources = [(label, entry) for label, entry in entries if entry in shown]
    places = _places(shown, links, [entry for _, entry in sources])
    size = "medium" if len(shown) <= 8 else "small"
    boxes = {
        node: ax.text(
            *place,
            literal(display_name(result, system.species[node]), 22),
            ha="center",
            va="center",
            fontsize=size,
            zorder=3,
            bbox={"boxstyle": "round,pad=0.45", "facecolor": "#F4F4F4", "edgecolor": INK},
        )
        for node, place in places.items()
    }
    for (donor, receiver), total in links.items():
        width = 0.6 + 3.4 * np.sqrt(total / max(links.values()))
        style = {
            "arrowstyle": "-|>",
            "linewidth": width,
            "color": "#777777",
            "mutation_scale": 12 + width,
        }
        if receiver is None:
            ax.annotate(
                "",
                places[donor],
                xytext=(0, -36),
                textcoords="offset points",
                arrowprops=style | {"arrowstyle": "<|-", "patchB": boxes[donor].get_bbox_patch()},
            )
            continue
        bend = 0.45 if places[donor][0] == places[receiver][0] else 0.14  # round the boxes between
        ends = {"patchA": boxes[donor].get_bbox_patch(), "patchB": boxes[receiver].get_bbox_patch()}
        arrow = ax.annotate(
            "",
            places[receiver],
            places[donor],
            zorder=2,
            arrowprops=style | ends | {"connectionstyle": f"arc3,rad={bend}", "alpha": 0.75},
        )
        arrow.set_in_layout(False)
    above: dict[int, int] = defaultdict(int)
    for label, entry in sources[:_MOST_SOURCES]:
        above[entry] += 1
        edge = source_look(result, label)["facecolor"]
        ax.annotate(
            literal(label, 26),
            places[entry],
            xytext=(0, 6 + 15 * above[entry]),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize="x-small",
            zorder=5,
            bbox={
                "boxstyle": "square,pad=0.2",
                "facecolor": "white",
                "edgecolor": edge,
                "linewidth": 2,
            },
        )
    cuts = [
        f"{kept} of {whole} {what}"
        for kept, whole, what in (
            (len(shown), len(system.species), "species"),
            (len(links), len(totals), "flows"),
            (min(len(sources), _MOST_SOURCES), len(sources), "sources"),
        )
        if kept < whole
    ]
    title = f"Moiety {moiety_name(result, system.name)}" + (
        f": the main {', '.join(cuts)}" if cuts else ""
    )
    ax.set_title(literal(title, 110), fontsize="medium", loc="left")
    ax.set(xlim=(0, 1), ylim=(-0.06, 1.06))
    ax.set_axis_off()
    return ax
