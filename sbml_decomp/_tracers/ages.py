"""Moments of age. Each moves like the material, and grows at n times the moment below it."""

from collections.abc import Collection
from dataclasses import dataclass

from .._formulas.expr import num
from .._labels import Label
from .._systems.system import Flow, System
from .network import Link, Network, Pool, Role
from .substates import SUBSTATE, add_layers
from .totals import add_sums

MOMENTS = (SUBSTATE, "age", "squared age")


@dataclass
class Exits:
    flows: dict[Flow, str]
    sums: list[dict[str, Pool]]  # for each moment


def add_ages(network: Network, system: System, terminal: Collection[str]) -> Exits:
    """Arrival in a `terminal` pool counts as an exit, labelled `into:POOL`."""
    network.depth = 1e-8
    for order in (1, 2):
        for species in system.species:
            below = Pool(system.name, MOMENTS[order - 1], species)
            moment = network.pool(system, MOMENTS[order], species, Role.FREE, order)
            network.links.append(Link(below, moment, num(order), None, False, "ageing"))
    add_layers(network, system, MOMENTS[1:], lambda layer, _: layer, Role.FREE)
    flows = {
        flow: str(flow.label or Label("into", flow.destination))
        for flow in system.flows
        if flow.donor not in (None, *terminal) and flow.receiver in (None, *terminal)
    }
    return Exits(flows, [add_sums(network, system, flows, layer) for layer in MOMENTS])
