"""The paper's system decomposition: one copy of every species for each source."""

from collections.abc import Callable, Iterable

from .._systems.system import Flow, System
from .network import Network, Pool, Role

SUBSTATE = ""  # the layer of the substates themselves


def add_layers(
    network: Network,
    system: System,
    layers: Iterable[str],
    step: Callable[[str, Flow], str],
    role: Role = Role.PART,
) -> None:
    """Copies of the system, where a flow takes material to the layer that `step` names."""
    for layer in layers:
        for species, flows in system.leaving.items():
            donor = network.pool(system, layer, species, role)
            for flow in flows:
                receiver = None
                if flow.receiver is not None:
                    receiver = network.pool(system, step(layer, flow), flow.receiver, role)
                network.move(flow, donor, receiver)


def add_substates(network: Network, system: System) -> None:
    add_layers(network, system, [SUBSTATE], lambda layer, _: layer)
    network.feed(system, lambda source: substate(system, source.entry))


def substate(system: System, species: str) -> Pool:
    return Pool(system.name, SUBSTATE, species)
