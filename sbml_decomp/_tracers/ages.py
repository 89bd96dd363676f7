"""Moments of age. Each moves like the material, and grows at n times the moment below it."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from .._formulas.expr import Expr, num, sym
from .._labels import Label
from .._systems.system import Flow, System
from .network import CARRIED, Feed, Link, Network, Pool, Role, Source, entries
from .substates import SUBSTATE, add_layers
from .totals import add_sums

MOMENTS = (SUBSTATE, "age", "squared age")


@dataclass
class Exits:
    flows: dict[Flow, str]
    sums: list[dict[str, Pool]]  # for each moment


def add_moments(network: Network, system: System) -> None:
    network.depth = 1e-8
    for order in (1, 2):
        for species in system.species:
            below = Pool(system.name, MOMENTS[order - 1], species)
            moment = network.pool(system, MOMENTS[order], species, Role.FREE, order)
            network.links.append(Link(below, moment, num(order), None, False, "ageing"))
    add_layers(network, system, MOMENTS[1:], lambda layer, _: layer, Role.FREE)


def carried_moments(
    system: System, carriers: Mapping[str, int]
) -> Iterator[tuple[Source, int, int, str, Expr]]:
    """Each as its source, the number of its past, its order, its event and its symbol."""
    sources = {(s, carriers[e]): e for s, _, e in entries(system) if e in carriers and e}
    for (source, number), event in sources.items():
        for order in (1, 2) if source.entry not in system.inert else ():
            name = f"{CARRIED}{number}:{system.name}:{source.entry}:{source.label}:{order}"
            yield source, number, order, event, sym(name)


def add_ages(
    network: Network, system: System, terminal: Collection[str], carriers: Mapping[str, int]
) -> Exits:
    """Arrival in a `terminal` pool counts as an exit, labelled `into:POOL`."""
    add_moments(network, system)
    for source, _, order, event, symbol in carried_moments(system, carriers):
        pool = Pool(system.name, MOMENTS[order], source.entry)
        network.feeds.append(Feed(source, pool, symbol * system.weights[source.entry], event))
    flows = {
        flow: str(flow.label or Label("into", flow.destination))
        for flow in system.flows
        if flow.donor not in (None, *terminal) and flow.receiver in (None, *terminal)
    }
    return Exits(flows, [add_sums(network, system, flows, layer) for layer in MOMENTS])
