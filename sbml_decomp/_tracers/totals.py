"""Running sums: what has entered, what has left by each exit, and the area under each curve."""

from collections.abc import Mapping

from .._formulas.expr import ONE, TIME, Expr, num, power
from .._systems.system import Flow, System
from .network import Feed, Link, Network, Pool, Role, entries
from .substates import SUBSTATE, substate


def add_entered(network: Network, system: System, order: int = 0) -> Pool:
    """The amount that has come in; with an `order`, times that power of its time of entry."""
    layer = "entered" + " by time" * order
    pool = network.pool(system, layer, system.species[0], Role.TOTAL, order)
    for source, rate, event in entries(system):
        network.feeds.append(Feed(source, pool, rate * power(TIME, num(order)), event))
    return pool


def add_sums(
    network: Network, system: System, flows: Mapping[Flow, str], layer: str = SUBSTATE
) -> dict[str, Pool]:
    """For each label in `flows`, the sum of what those flows have taken from one layer."""
    sums: dict[str, Pool] = {}
    for flow, label in flows.items():
        donor = Pool(system.name, layer, flow.donor or "")
        if label not in sums:
            name, order = f"{layer} gone by {label}".strip(), network.pools[donor].time_power
            sums[label] = network.pool(system, name, donor.species, Role.TOTAL, order)
        network.tap(flow, donor, sums[label])
    return sums


def add_exits(network: Network, system: System) -> dict[str, Pool]:
    return add_sums(network, system, {flow: flow.destination for flow in system.outputs})


def add_exposure(network: Network, system: System, volumes: Mapping[str, Expr]) -> dict[str, Pool]:
    areas = {}
    for species in system.species:
        areas[species] = network.pool(system, "AUC", species, Role.FREE, 1)
        per_volume = ONE / volumes.get(species, ONE)
        network.links.append(
            Link(substate(system, species), areas[species], per_volume, None, False, "AUC")
        )
    return areas
