"""One unit in each species, renewed at each output: the transition matrix of each interval."""

from .._formulas.expr import ONE
from .._labels import Label
from .._systems.system import System
from .network import AFTER_OUTPUT, Feed, Link, Network, Pool, Role, Source
from .substates import add_layers
from .totals import add_sums

_LAYER = "unit"


def unit_source(system: System, species: str) -> Source:
    return Source(system.name, Label("", _LAYER), species)


def add_transitions(network: Network, system: System, exits: bool) -> dict[str, Pool]:
    """By place: the species, and then the exits. Doses at the start come before the first unit."""
    add_layers(network, system, [_LAYER], lambda layer, _: layer, Role.FREE)
    places = {
        species: network.pool(system, _LAYER, species, Role.FREE) for species in system.species
    }
    network.feeds += [
        Feed(unit_source(system, species), pool, ONE, AFTER_OUTPUT)
        for species, pool in places.items()
    ]
    if exits:
        places |= add_sums(
            network, system, {flow: flow.destination for flow in system.outputs}, _LAYER
        )
    network.links += [Link(pool, None, ONE, AFTER_OUTPUT) for pool in places.values()]
    return places
