"""Direct, indirect, acyclic, cycling and transfer flows from one species to others.

Each function returns, for each receiver, the pool of the storage. The flow is that pool's inflow.
"""

from collections.abc import Collection

from .._errors import UnsupportedError
from .._formulas.expr import MINUS_ONE, ONE, ZERO, Expr, add, ratio_or_zero
from .._systems.system import Flow, System
from .cohorts import gate
from .network import PROBE, Feed, Link, Network, Pool, Role, Source
from .substates import add_layers, substate

KINDS = ("direct", "indirect", "acyclic", "cycling", "transfer")
METHODS = ("exact", "formula")


def _storage(
    network: Network, system: System, kind: str, donor: str, receiver: str, role: Role
) -> Pool:
    pool = network.pool(system, f"{kind} from {donor}", receiver, role)
    network.drain(system, pool)
    return pool


def _marked(network: Network, system: System, layer: str, origin: Pool, start: float) -> None:
    """What has left `origin` since `start`. On its return it is part of `origin` again."""
    for species, flows in system.moving.items():
        is_origin = species == origin.species
        donor = origin if is_origin else network.pool(system, layer, species, Role.SUBSET)
        for flow in flows:
            receiver = None
            if flow.receiver not in (None, origin.species):
                receiver = network.pool(system, layer, flow.receiver or "", Role.SUBSET)
            if not is_origin:
                network.move(flow, donor, receiver)
            elif receiver is not None:
                network.tap(flow, donor, receiver, gate(start, flow.event))


def add_exact(
    network: Network, system: System, donor: str, receivers: list[str], kind: str, start: float
) -> dict[str, Pool]:
    marked = f"left {donor}"
    if kind != "direct":
        _marked(network, system, marked, substate(system, donor), start)
    storages = {}
    for receiver in receivers:
        storage = storages[receiver] = _storage(network, system, kind, donor, receiver, Role.SUBSET)
        arriving = [f for own in system.moving.values() for f in own if f.receiver == receiver]
        as_kind = (
            kind if receiver != donor else {"cycling": "transfer", "acyclic": ""}.get(kind, kind)
        )
        for flow in arriving:
            if flow.donor == donor and as_kind in ("direct", "transfer", "acyclic"):
                network.tap(flow, substate(system, donor), storage, gate(start, flow.event))
            elif flow.donor != donor and as_kind in ("indirect", "transfer", "acyclic"):
                network.tap(flow, Pool(system.name, marked, flow.donor or ""), storage)
        if as_kind in ("cycling", "acyclic"):
            again = f"left {donor} then {receiver}"
            _marked(network, system, again, Pool(system.name, marked, receiver), 0)
            for flow in arriving:
                sign = ONE if kind == "cycling" else MINUS_ONE
                network.tap(flow, Pool(system.name, again, flow.donor or ""), storage, sign)
    return storages


def probe_pool(system: System, entry: str, species: str) -> Pool:
    return Pool(system.name, f"subsystem {entry}", species)


class Subsystem:
    """The paper's subsystem k: what came in by the input at k, or by a unit input there."""

    def __init__(self, network: Network, system: System, entry: str, is_probed: bool) -> None:
        self.system, self.entry = system.unlabelled(), entry
        pool = probe_pool(system, entry, entry)
        if pool in network.pools:
            return
        add_layers(network, self.system, [pool.layer], lambda layer, _: layer, Role.FREE)
        inputs: list[tuple[Expr, str | None]] = [(ONE, None)]
        if not is_probed:
            inputs = [(flow.rate, flow.event) for flow in inputs_at(system, entry)]
        source = Source(system.name, PROBE, entry)
        network.feeds += [Feed(source, pool, rate, event) for rate, event in inputs]

    def relative(self, species: str) -> Expr:
        """The species' storage over the entry's."""
        if species == self.entry:
            return ONE
        here, there = (
            probe_pool(self.system, self.entry, name).symbol * self.system.weights[name]
            for name in (species, self.entry)
        )
        return ratio_or_zero(here, there)

    def arriving(self, receiver: str) -> Expr:
        """What reaches `receiver` from pools other than the entry, per unit stored there."""
        return add(
            *[
                flow.intensity * self.relative(flow.donor)
                for flow in self.system.flows
                if flow.receiver == receiver and flow.donor and flow.event is None
                if flow.donor != self.entry
            ]
        )


def inputs_at(system: System, species: str) -> list[Flow]:
    return [f for f in system.inputs if f.receiver == species and not f.is_label]


def subsystems_needed(donor: str, receivers: list[str], kind: str) -> list[str]:
    if kind == "direct":
        return []
    return list(dict.fromkeys([donor, *(receivers if kind in ("cycling", "acyclic") else ())]))


def add_formula(
    network: Network,
    system: System,
    donor: str,
    receivers: list[str],
    kind: str,
    start: float,
    probed: Collection[str],
) -> dict[str, Pool]:
    """The paper's table, with each throughflow written as intensity times storage."""
    for flow in system.unlabelled().flows:
        if flow.is_internal and flow.event is not None and not flow.latent:
            raise UnsupportedError(
                f"event {flow.name} can move material between pools, which the paper's formulas "
                "do not cover. Use --method exact."
            )
    network.depth = 1e-8
    subsystems = {
        entry: Subsystem(network, system, entry, entry in probed)
        for entry in subsystems_needed(donor, receivers, kind)
    }
    storages = {}
    for receiver in receivers:
        flows = (f for f in system.moving[donor] if f.receiver == receiver and f.event is None)
        direct, indirect, cycling = add(*[flow.intensity for flow in flows]), ZERO, ZERO
        if kind != "direct":
            indirect = subsystems[donor].arriving(receiver)
        if kind in ("cycling", "acyclic"):
            cycling = subsystems[receiver].arriving(receiver) * subsystems[donor].relative(receiver)
        intensity = {
            "direct": direct,
            "indirect": indirect,
            "transfer": direct + indirect,
            "cycling": cycling,
            "acyclic": ZERO if receiver == donor else direct + indirect - cycling,
        }[kind]
        storages[receiver] = _storage(network, system, kind, donor, receiver, Role.FREE)
        link = Link(
            substate(system, donor),
            storages[receiver],
            intensity * gate(start, None),
            None,
            False,
            kind,
        )
        network.links.append(link)
    return storages
