"""Copies of a tracer network, compiled together with the model."""

from dataclasses import dataclass

import numpy as np

from .._collections import grouped
from .._formulas.evaluate import Array
from .._formulas.expr import Expr
from .._systems.structure import Structure
from .._tracers.network import PROBE, START, Network, Pool, Reach, Role, Source
from .._writing.for_running import RunWriter
from .._writing.writer import Copy
from .accuracy import Variant
from .compiled_model import CompiledModel
from .compiling import Settable
from .engine import Sizes
from .plain_model import PlainModel
from .start import Start


def _copies(reach: Reach, network: Network, turns: int) -> list[Copy]:
    place = {pool: i for i, pool in enumerate(network.pools)}
    copies = []
    for sources in grouped(reach, lambda s: s if s.label == PROBE else s.moiety).values():
        ranked = sorted(sources, key=lambda source: -len(reach[source]))
        for i in range(0, len(ranked), turns):
            sharing = ranked[i : i + turns]
            pools = {pool for source in sharing for pool in reach[source]}
            copies.append(Copy(sharing, sorted(pools, key=place.__getitem__)))
    return copies


@dataclass
class Turn:
    """One run, in which each copy serves one of its sources."""

    sources: dict[Source, Copy]
    switches: list[str]  # that turn these sources' inputs on
    initial: list[tuple[str, Expr]]  # the pools that they fill at the start
    carried: dict[str, Expr]  # the parameters for what a past hands on

    def added_values(self, start: Start) -> dict[str, float]:
        values = dict.fromkeys(self.switches, 1.0)
        values |= zip(self.carried, start.values.each(self.carried.values()), strict=True)
        amounts = start.values.each(amount for _, amount in self.initial)
        for (name, _), amount in zip(self.initial, amounts, strict=True):
            values[name] = values.get(name, 0.0) + amount
        return values


class Program:
    def __init__(
        self,
        plain: PlainModel,
        structure: Structure,
        network: Network,
        reach: Reach,
        turns: int,
        variant: Variant,
    ) -> None:
        model, copies = plain.model, _copies(reach, network, turns)
        writer = RunWriter(
            plain.loaded.lean, structure, network, copies, variant.holds_state_switches
        )
        if copies or network.counted:
            root = writer.write()
            reported = [name for copy in copies for name in copy.ids.values()]
            reported += writer.counters.values()
            settable = Settable.CONSTANTS if plain.is_rerun else Settable.STATES
            added = writer.additions.variables
            self.compiled = CompiledModel(root, model, variant, settable, added, reported)
        else:
            self.compiled = plain.compiled(variant)
        count = max((len(copy.sources) for copy in copies), default=1)
        self.turns = [self._turn(copies, number, writer) for number in range(count)]
        self.rows = {copy: {pool: i for i, pool in enumerate(copy.pools)} for copy in copies}
        ends = len(model.states) + np.cumsum([0, *(len(copy.pools) for copy in copies)])
        self.columns = dict(zip(copies, map(slice, ends, ends[1:]), strict=True))  # after the time
        pools = [pool for copy in copies for pool in copy.pools]
        state = {name: i for i, name in enumerate(model.states)}
        state |= {name: state[form] for name, form in structure.implicit.items()}
        self._states = np.array([state[pool.species] for pool in pools], dtype=int)
        self._powers = np.array([network.pools[pool].time_power for pool in pools])
        self._totals: dict[int, Pool] = {
            i: pool for i, pool in enumerate(pools) if network.pools[pool].role is Role.TOTAL
        }
        self._counters = np.ones(len(writer.counters))

    @staticmethod
    def _turn(copies: list[Copy], number: int, writer: RunWriter) -> Turn:
        """A probe is in every turn, since the others read it."""
        sources = {
            copy.sources[min(number, len(copy.sources) - 1)]: copy
            for copy in copies
            if number < len(copy.sources) or copy.sources[0].label == PROBE
        }
        initial = [
            (copy.ids[feed.pool], feed.rate / writer.network.pools[feed.pool].weight)
            for source, copy in sources.items()
            for feed in writer.feeds_of[source]
            if feed.event == START
        ]
        switches = [writer.switches[s] for s in sources if s in writer.switches]
        return Turn(sources, switches, initial, writer.carried)

    def scales(self, sizes: Sizes, end: float) -> Array:
        """What the absolute tolerance of each state and each pool is a fraction of."""
        pools = sizes.for_tolerances[self._states] * (end / 1000) ** self._powers
        weights = [sizes.weights[pool.moiety][pool.species] for pool in self._totals.values()]
        pools[list(self._totals)] *= weights
        return np.concatenate([sizes.for_tolerances, pools, self._counters])
