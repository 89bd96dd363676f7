"""Copies of a tracer network, compiled together with the model."""

import numpy as np

from .._collections import grouped
from .._loading.document import Loaded
from .._systems.structure import Structure
from .._tracers.network import PROBE, START, Network, Pool, Source
from .._writing.for_running import RunWriter
from .._writing.writer import Copy
from .compiling import Settable
from .engine import Engine


def copies_for(reach: dict[Source, list[Pool]], network: Network, turns: int) -> list[Copy]:
    place = {pool: i for i, pool in enumerate(network.pools)}
    copies = []
    for _, sources in grouped(reach, lambda s: s if s.label == PROBE else s.moiety).items():
        ranked = sorted(sources, key=lambda source: -len(reach[source]))
        for i in range(0, len(ranked), turns):
            sharing = ranked[i : i + turns]
            pools = {pool for source in sharing for pool in reach[source]}
            copies.append(Copy(sharing, sorted(pools, key=place.__getitem__)))
    return copies


class Program:
    def __init__(
        self,
        loaded: Loaded,
        structure: Structure,
        network: Network,
        copies: list[Copy],
        plain: Engine | None,
    ) -> None:
        """`plain` serves if there is nothing to add to it. Without it, constants can be set."""
        idle = plain if not copies and not network.counted else None
        settable = Settable.STATES if plain else Settable.CONSTANTS
        writer = RunWriter(loaded.lean, structure, network, copies)
        root = None if idle else writer.write()
        self.copies, self.switches, self.counters = copies, writer.switches, writer.counters
        self.own = [name for copy in copies for name in copy.ids.values()]
        self.own += self.counters.values()
        self.engine = idle or Engine(
            root, loaded.model, self.own, writer.additions.variables, settable
        )
        self.turns = max((len(copy.sources) for copy in copies), default=1)
        place = {name: i for i, name in enumerate((*loaded.model.states, *self.own))}
        self.order = np.array([place.get(name, -1) for name in self.engine.integrated], dtype=int)
        self.columns = {
            copy: slice(first := place[copy.ids[copy.pools[0]]], first + len(copy.pools))
            for copy in copies
        }
        self.initial = {
            copy: [
                (feed.source, copy.ids[feed.pool], writer.in_pool_units(feed))
                for source in copy.sources
                for feed in writer.feeds_of[source]
                if feed.event == START
            ]
            for copy in copies
        }

    def turn(self, number: int) -> dict[Copy, Source]:
        return {
            copy: copy.sources[number if number < len(copy.sources) else 0]
            for copy in self.copies
            if number < len(copy.sources) or copy.sources[0].label == PROBE
        }

    def settings(self, active: dict[Copy, Source]) -> dict[str, float]:
        settings = {self.switches[s]: 1.0 for s in active.values() if s in self.switches}
        for copy, source in active.items():
            for name, amount in ((n, a) for s, n, a in self.initial[copy] if s == source):
                settings[name] = settings.get(name, 0.0) + float(self.engine.start(amount))
        return settings
