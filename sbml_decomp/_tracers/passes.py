"""Material, split by how often it has entered a chosen set of species."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import product

from .._systems.system import Flow, System
from .network import PROBE, Feed, Network, Pool, Role, Source, entries
from .substates import add_layers
from .totals import add_sums

ARRIVAL = "arrival"
_ALL = "all sources "


@dataclass
class Passes:
    layers: dict[str, str]  # by count: "0", "1", ..., and "3+" for all later ones
    sums: dict[tuple[str, str], Pool]  # by flow and count


def flow_label(flow: Flow) -> str:
    return str(flow.label or f"{flow.donor} > via:{flow.name} > {flow.receiver}")


def add_passes(
    network: Network, system: System, through: Collection[str], most: int, watched: list[Flow]
) -> Passes:
    counts = [*map(str, range(most + 1)), f"{most + 1}+"]
    layers = [f"pass {count}".replace("+", " or later") for count in counts]
    following = dict(zip(layers, [*layers[1:], layers[-1]], strict=True))

    def enters(flow: Flow) -> bool:
        return flow.receiver in through and flow.donor not in through

    def add_counts(own: System, prefix: str, role: Role) -> None:
        onward = {prefix + layer: prefix + later for layer, later in following.items()}
        add_layers(
            network, own, onward, lambda layer, f: onward[layer] if enters(f) else layer, role
        )

    def first(source: Source, prefix: str = "") -> Pool:
        return Pool(system.name, prefix + layers[source.entry in through], source.entry)

    plain = system.unlabelled()
    add_counts(system, "", Role.PART)
    network.feed(plain, first)
    carried = [flow for flow in system.inputs if flow.marked and not flow.marked.donor]
    network.feed(replace(system, initial={}, flows=carried), first)
    if labels := [flow for flow in system.inputs if flow.is_label and flow not in carried]:
        # A label takes over each count from all sources, so it needs them all in one.
        add_counts(plain, _ALL, Role.FREE)
        probe = Source(system.name, PROBE, _ALL.strip())
        network.feeds += [
            Feed(probe, first(s, _ALL), rate, event) for s, rate, event in entries(plain)
        ]
        for flow, layer in product(labels, layers):
            species, moved = flow.receiver or "", flow.marked
            donor = moved.donor or "" if moved else species
            content = Pool(system.name, _ALL + layer, donor).symbol * system.weights[donor]
            pool = Pool(
                system.name, following[layer] if moved and enters(moved) else layer, species
            )
            rate = content * moved.intensity if moved else content
            assert flow.label is not None
            network.feeds.append(
                Feed(Source(system.name, flow.label, species), pool, rate, flow.event)
            )
    sums: dict[tuple[str, str], Pool] = {}
    for count, layer in zip(counts, layers, strict=True):
        named = {flow: flow_label(flow) for flow in watched}
        sums |= {(label, count): p for label, p in add_sums(network, system, named, layer).items()}
    anchor = next(species for species in system.species if species in through)
    arrivals = {
        layer: network.pool(system, f"{ARRIVAL} for {layer}", anchor, Role.TOTAL)
        for layer in layers[1:]
    }
    for layer in layers:
        for flow in plain.flows:
            if flow.donor is not None and enters(flow):
                network.tap(flow, Pool(system.name, layer, flow.donor), arrivals[following[layer]])
    network.feed(plain, lambda source: arrivals[layers[1]] if source.entry in through else None)
    sums |= {(ARRIVAL, count): arrivals[n] for count, n in zip(counts[1:], layers[1:], strict=True)}
    return Passes(dict(zip(counts, layers, strict=True)), sums)
