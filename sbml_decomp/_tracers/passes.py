"""Material, split by how often it has entered a chosen set of species."""

from collections.abc import Collection
from dataclasses import dataclass

from .._systems.system import Flow, System
from .network import Network, Pool, Role
from .substates import add_layers
from .totals import add_sums

ARRIVAL = "arrival"


@dataclass
class Passes:
    layers: dict[str, str]  # by count: "0", "1", ..., and "3+" for all later ones
    sums: dict[tuple[str, str], Pool]  # by flow and count


def flow_label(flow: Flow) -> str:
    return flow.label or f"{flow.donor} > via:{flow.name} > {flow.receiver}"


def add_passes(
    network: Network, system: System, through: Collection[str], most: int, watched: list[Flow]
) -> Passes:
    counts = [*map(str, range(most + 1)), f"{most + 1}+"]
    layers = [f"pass {count}".replace("+", " or later") for count in counts]
    following = dict(zip(layers, [*layers[1:], layers[-1]], strict=True))

    def enters(flow: Flow) -> bool:
        return flow.receiver in through and flow.donor not in through

    add_layers(network, system, layers, lambda layer, f: following[layer] if enters(f) else layer)
    network.feed(system, lambda s: Pool(system.name, layers[s.entry in through], s.entry))
    sums: dict[tuple[str, str], Pool] = {}
    for count, layer in zip(counts, layers, strict=True):
        labels = {flow: flow_label(flow) for flow in watched}
        sums |= {(label, count): p for label, p in add_sums(network, system, labels, layer).items()}
    anchor = next(species for species in system.species if species in through)
    arrivals = {
        layer: network.pool(system, f"{ARRIVAL} for {layer}", anchor, Role.TOTAL)
        for layer in layers[1:]
    }
    for layer in layers:
        for flow in system.flows:
            if flow.donor is not None and enters(flow):
                network.tap(flow, Pool(system.name, layer, flow.donor), arrivals[following[layer]])
    network.feed(system, lambda source: arrivals[layers[1]] if source.entry in through else None)
    sums |= {(ARRIVAL, count): arrivals[n] for count, n in zip(counts[1:], layers[1:], strict=True)}
    return Passes(dict(zip(counts, layers, strict=True)), sums)
