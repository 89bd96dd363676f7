"""The natural decomposition: a subsystem as exclusive paths.

Each pool stands for one path without repeats. Material that returns to a species on its path goes
back to that species' pool, so every cycle is summed in full and the paths are finite in number.
"""

import heapq
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from .._collections import closure, grouped
from .._labels import Label
from .._systems.system import Flow, System
from .network import Network, Pool, Role, entries

Path = tuple[str, ...]
REST = "other routes"


@dataclass
class Tree:
    held: dict[Path, Pool] = field(default_factory=dict)
    arrived: dict[Path, Pool] = field(default_factory=dict)  # the empty path: by other routes


def likeliest(
    system: System, label: Label, shares: Mapping[Flow, float], most: int, target: str | None
) -> list[Path]:
    """`shares` has each flow's typical part of its donor's outflow."""
    allowed = _on_the_way(system, target)
    roots = {s.entry for s, _, _ in entries(system) if s.label == label and s.entry in allowed}
    waiting: list[tuple[float, Path]] = sorted((-1.0, (root,)) for root in roots)
    found: list[Path] = []
    while waiting and len(found) < max(most, len(roots)):
        chance, path = heapq.heappop(waiting)
        found.append(path)
        for receiver, flows in grouped(system.moving[path[-1]], lambda f: f.receiver).items():
            share = sum(shares.get(flow, 0.0) for flow in flows)
            if receiver in allowed and receiver not in path and share:
                heapq.heappush(waiting, (chance * min(share, 1 - 1e-9), (*path, receiver)))
    return found


def _on_the_way(system: System, target: str | None) -> set[str]:
    if not target:
        return set(system.species)
    donors = grouped((f for f in system.flows if f.donor), lambda f: f.destination)
    return closure([target], lambda end: (flow.donor or "" for flow in donors.get(end, ()))) - {
        target
    }


def add_routes(
    network: Network, system: System, label: Label, kept: Iterable[Path], target: str | None
) -> Tree:
    """With a `target` (a species or an exit), material is counted on its first arrival there."""
    allowed, tree = _on_the_way(system, target), Tree()
    for number, path in enumerate(kept, 1):
        tree.held[path] = network.pool(system, f"route {number}", path[-1], Role.SUBSET)
    network.feed(system, lambda s: tree.held.get((s.entry,)) if s.label == label else None)

    def follow(pool: Pool, path: Path) -> None:
        for flow in system.moving[pool.species]:
            end, receiver = flow.destination, None
            if end == target:
                layer = f"arrived by {pool.layer}"
                if path not in tree.arrived:
                    tree.arrived[path] = network.pool(system, layer, pool.species, Role.TOTAL)
                receiver = tree.arrived[path]
            elif flow.receiver in allowed:
                onward = path[: path.index(end) + 1] if end in path else (*path, end)
                receiver = tree.held.get(onward) if path else None
                receiver = receiver or network.pool(system, REST, end, Role.SUBSET)
            network.move(flow, pool, receiver)

    for path, pool in tree.held.items():
        follow(pool, path)
    for species in filter(allowed.__contains__, system.species):
        follow(network.pool(system, REST, species, Role.SUBSET), ())
    return tree
