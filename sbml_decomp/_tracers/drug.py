"""The drug: what can still reach the plasma, split by whether it has been there."""

from collections.abc import Collection
from dataclasses import dataclass

from .._collections import closure, grouped
from .._formulas.expr import ONE, TIME, Expr
from .._systems.system import Flow, System
from .network import Link, Network, Pool, Role, Source
from .totals import add_sums

BEFORE, AFTER = "before the plasma", "since the plasma"


@dataclass
class Drug:
    species: list[str]
    arrived: Pool
    lost: dict[str, dict[str, Pool]]  # by layer and reaction
    areas: list[Pool]  # under the concentration, and under time times that


def drug_species(system: System, plasma: str, real: Collection[Flow]) -> list[str]:
    into = grouped((f for f in system.flows if f.donor and f in real), lambda f: f.receiver)
    found = closure([plasma], lambda name: (flow.donor or "" for flow in into.get(name, ())))
    return [species for species in system.species if species in found]


def add_drug(
    network: Network, system: System, plasma: str, volume: Expr, species: list[str]
) -> Drug:
    def pool(layer: str, name: str) -> Pool:
        return network.pool(system, AFTER if name == plasma else layer, name, Role.PART)

    def entry(source: Source) -> Pool | None:
        return pool(BEFORE, source.entry) if source.entry in species else None

    arrived, lost = network.pool(system, "arrived", plasma, Role.TOTAL), {}
    for layer in (BEFORE, AFTER):
        flows = [f for s in species if pool(layer, s).layer == layer for f in system.leaving[s]]
        for flow in flows:
            donor, name = pool(layer, flow.donor or ""), flow.receiver or ""
            network.move(flow, donor, pool(layer, name) if name in species else None)
            if layer == BEFORE and name == plasma:
                network.tap(flow, donor, arrived)
        ends = {flow: flow.name for flow in flows if flow.receiver not in species}
        lost[layer] = add_sums(network, system, ends, layer)
    network.feed(system, entry)
    network.feed(system, lambda source: arrived if source.entry == plasma else None)
    areas = [network.pool(system, f"area {n}", plasma, Role.FREE, n + 1) for n in range(2)]
    for area, factor in zip(areas, (ONE, TIME), strict=True):
        network.links.append(Link(pool(AFTER, plasma), area, factor / volume, None, False, "AUC"))
    return Drug(species, arrived, lost, areas)
