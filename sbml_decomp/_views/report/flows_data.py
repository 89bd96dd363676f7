"""The report's flow diagram of each moiety: laid out by Graphviz, with its values over time."""

import re
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._collections import grouped
from ..._formulas.evaluate import Array
from ..._labels import Label
from ..._results.decomposition import Decomposition
from ..._results.subsystems import Subsystems
from ..._results.wording import unit_of
from ..style import moiety_name
from .charts_data import Data, rounded, thing, thinned

_MOST_SPECIES, _MOST_ENDS, _MOST_SOURCES, _MOST_TIMES, _MOST_MOIETIES = 64, 8, 9, 61, 24
_LETTER, _LINE, _LETTERS = 6.6, 14, 18  # the size of the labels, in points
_LONGEST_WORD = 24  # that is kept whole, as Phosphoenolpyruvate
Ends = tuple[str, str]


def _rates(system: Subsystems) -> dict[Ends, Array]:
    """Between species, and to the exits, which go by their labels."""
    found: dict[Ends, Any] = defaultdict(float)
    for name, donor, receiver, rate in system.links:
        found[donor, receiver or f"output:{name}"] += np.nan_to_num(rate, posinf=0).clip(0)
    return {ends: rate for ends, rate in found.items() if rate.any()}


def _chosen(species: list[str], totals: dict[Ends, float]) -> tuple[list[str], list[Ends]]:
    """The busiest species with the strongest links. Each keeps its own strongest way in and out."""
    traffic: dict[str, float] = dict.fromkeys(species, 0.0)
    for ends, total in totals.items():
        traffic |= {end: traffic.get(end, 0.0) + total for end in ends}
    ranked = sorted(traffic, key=lambda name: -traffic[name])
    shown = [name for name in ranked if name in species][:_MOST_SPECIES]
    within = [ends for ends in sorted(totals, key=lambda e: -totals[e]) if ends[0] in shown]
    exits = list(dict.fromkeys(b for _, b in within if b not in species))[:_MOST_ENDS]
    within = [ends for ends in within if ends[1] in shown or ends[1] in exits]
    needed = [own[0] for side in (0, 1) for own in grouped(within, lambda e, i=side: e[i]).values()]  # type: ignore[misc]
    pairs = list(dict.fromkeys(map(frozenset, needed + within)))
    kept = set(pairs[: max(len(set(map(frozenset, needed))), 30 + len(shown))])
    return [s for s in species if s in shown] + exits, [e for e in within if frozenset(e) in kept]


def _lines(text: str) -> list[str]:
    """At most three. The names of complexes differ at their ends, so the middle goes."""
    words = r"(?:$|(?<=[\s:_,-]))"
    line = rf".{{1,{_LETTERS}}}{words}|.{{1,{_LONGEST_WORD}}}?{words}|.{{{_LETTERS}}}"
    parts = re.findall(line, " ".join(text.split()))
    lines = [part.strip() for part in parts] or [""]
    return lines if len(lines) <= 3 else [f"{lines[0]}…", *lines[-2:]]


def _lay_out(nodes: list[Data], edges: list[Data]) -> list[float]:
    """Adds each node's box and each edge's curve. The result is the width and the height."""
    from pygraphviz import AGraph

    graph = AGraph(directed=True, nodesep=0.16, ranksep=0.4)  # it never sees the users' text
    for number, node in enumerate(nodes):
        node["lines"] = _lines(node["text"])
        width = 12 + _LETTER * max(*map(len, node["lines"]), 5)
        node["size"] = [width, _LINE * len(node["lines"]) + (18 if "amounts" in node else 8)]
        inches = {
            key: side / 72 for key, side in zip(("width", "height"), node["size"], strict=True)
        }
        graph.add_node(number, label="", shape="box", fixedsize=True, **inches)
    for edge in edges:
        graph.add_edge(*edge["ends"], dir="none")
    graph.layout("dot")
    width, height = map(float, graph.graph_attr["bb"].split(",")[2:])

    def point(text: str) -> list[float]:
        x, y = map(float, text.split(","))
        return [round(x, 1), round(height - y, 1)]

    for number, node in enumerate(nodes):
        node["at"] = point(graph.get_node(number).attr["pos"])
    for edge in edges:
        edge["curve"] = list(map(point, graph.get_edge(*edge["ends"]).attr["pos"].split()))
    return [width, height]


def _liveliness(shares: Array, amounts: Array) -> Array:
    """By time: how many species hold much of their peak, and the more if that is mixed."""
    amounts = amounts.clip(0)
    levels = np.sqrt(amounts / np.maximum(amounts.max(axis=1, keepdims=True), 1e-300))
    return np.asarray((levels * (2 - shares.max(axis=1, initial=0))).sum(axis=0))


def _diagram(result: Decomposition, system: Subsystems, kept: NDArray[np.int_]) -> Data:
    rates, by_source, whole = _rates(system), system.substates(), system.amounts().to_numpy().T
    labels, substates = (
        by_source["source"].to_numpy().tolist(),
        np.moveaxis(by_source.to_numpy(), 0, -1),
    )
    rows = {species: i for i, species in enumerate(system.species)}
    # A first burst is brief, so it hardly counts.
    totals = {ends: float(rate[1:].sum() + 1e-9 * rate[0]) for ends, rate in rates.items()}
    filled = [s for s, own in zip(system.species, substates, strict=True) if own.any()]
    shown, links = _chosen(filled, totals)
    shares = substates / np.maximum(substates.sum(axis=1, keepdims=True), 1e-300)
    weights = shares.mean(axis=(0, 2))
    main = [i for i in np.argsort(-weights, kind="stable")[:_MOST_SOURCES] if weights[i] > 0]
    nodes = [thing(result, name) for name in shown]
    for node in (node for node in nodes if node["id"] in rows):
        row = rows[node["id"]]
        amounts = whole[row]
        amounts = np.where(amounts > 1e-9 * amounts.max(), amounts, 0)[kept]
        node |= {"amounts": rounded(amounts, 4), "unit": unit_of(node["id"], result.units)}
        node["shares"] = [rounded(shares[row, i, kept].clip(0).round(4)) for i in main]
    place, edges = {name: i for i, name in enumerate(shown)}, []
    for (a, b), *back in grouped(links, frozenset).values():  # the stronger direction is first
        both = [rounded(rates[ends][kept], 4) for ends in ((a, b), *back)]
        edges.append({"ends": [place[a], place[b]], "rates": both})
    entries = grouped(system.entries, lambda entry: entry[0])
    for label in (labels[i] for i in main if Label.parse(labels[i]).kind != "initial"):
        if targets := list(
            dict.fromkeys(place[c[1]] for c in entries.get(label, ()) if c[1] in place)
        ):
            edges += [{"ends": [len(nodes), target], "rates": []} for target in targets]
            nodes.append(thing(result, label) | {"source": True})
    counts = (
        (sum(name in rows for name in shown), len(filled), "species"),
        (len(links), len(rates), "flows"),
    )
    cuts = " and ".join(f"{some} of {every} {what}" for some, every, what in counts if some < every)
    return {
        "id": system.name,
        "text": f"{moiety_name(result, system.name)} ({len(filled)} species)",
        "note": f"Shown are the busiest {cuts}." if cuts else "",
        "size": _lay_out(nodes, edges),
        "busiest": int(np.argmax(_liveliness(shares, whole)[kept])),
        "sources": [thing(result, labels[i]) for i in main],
        "nodes": nodes,
        "edges": edges,
    }


def diagrams(result: Decomposition, first: str) -> Data:
    systems = sorted(
        map(result.system, result.moieties), key=lambda s: (s.name != first, -len(s.species))
    )
    kept = thinned(len(result.time), _MOST_TIMES)
    filled = [system for system in systems if system.amounts().any()]
    moieties = [_diagram(result, system, kept) for system in filled[:_MOST_MOIETIES]]
    return {"time": rounded(result.time[kept], 10), "moieties": moieties}
