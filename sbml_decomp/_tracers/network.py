"""The one mechanism: linear pools that ride on the model's own intensities.

A network is written once. Each source then gets its own copy of the pools that it can reach.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import NamedTuple

from .. import _limits
from .._collections import closure, grouped
from .._errors import LimitError
from .._formulas.expr import ONE, Expr, sym
from .._labels import Label
from .._loading.model import Event
from .._systems.system import Flow, System

START = "<start>"  # as a feed's event: the pool's initial content
AFTER_OUTPUT = "<output>"  # an event just after each output time, which only the propagator has
FIRINGS = "firings:"  # with an event's id: how often it has been executed before
CARRIED = "carried:"  # begins the symbol of a number that a run is given by its past
PROBE = Label("", "probe")  # of pools that exist once, and that other links may refer to


class Role(Enum):
    PART = "part"  # a species' parts add up to it
    SUBSET = "subset"  # between 0 and the species
    FREE = "free"  # in the species' units but without a bound: a moment, an exposure or a probe
    TOTAL = "total"  # a running sum of weighted amounts


class Pool(NamedTuple):
    moiety: str
    layer: str
    species: str

    @property
    def symbol(self) -> Expr:
        """How a formula refers to a probe's pool."""
        return sym(f"pool:{self.moiety}:{self.layer}:{self.species}")


class Source(NamedTuple):
    moiety: str
    label: Label
    entry: str  # the species where it enters


@dataclass(frozen=True)
class PoolKind:
    role: Role
    weight: Expr = ONE  # weighted amount for each unit of the pool
    time_power: int = 0  # an exposure or a moment of age has time in its unit
    group: str = ""  # where a species is split in several ways: which of them this is a part of


@dataclass(frozen=True, eq=False)
class Link:
    donor: Pool
    receiver: Pool | None
    intensity: Expr  # at an event: a fraction
    event: str | None = None
    drains: bool = True  # else the receiver only gets a copy
    name: str = ""


@dataclass(frozen=True, eq=False)
class Feed:
    source: Source
    pool: Pool
    rate: Expr  # weighted; at an event or the start: an amount
    event: str | None = None
    factors: tuple[Pool, ...] = ()  # of the same source; their contents multiply the rate


Reach = Mapping[Source, list[Pool]]


class Balance(NamedTuple):
    """For each source, the weighted contents of the `places` add up to what has `entered`."""

    entered: Pool
    places: tuple[Pool, ...]


@dataclass
class Network:
    pools: dict[Pool, PoolKind] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    feeds: list[Feed] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)  # that the model itself lacks
    counted: list[str] = field(default_factory=list)  # events with a source for each firing
    balances: list[Balance] = field(default_factory=list)  # for the self-check
    depth: float = 1.0  # below 1 where ratios of nearly empty pools must stay accurate

    def pool(self, system: System, layer: str, species: str, role: Role, power: int = 0) -> Pool:
        pool = Pool(system.name, layer, species)
        if pool not in self.pools:
            if len(self.pools) >= _limits.TRACER_POOLS:
                raise too_many_pools(len(self.pools), _limits.TRACER_POOLS)
            weight = ONE if role is Role.TOTAL else system.weights[species]
            self.pools[pool] = PoolKind(role, weight, power)
        return pool

    def move(self, flow: Flow, donor: Pool, receiver: Pool | None, share: Expr = ONE) -> None:
        intensity = flow.intensity if share is ONE else flow.intensity * share
        self.links.append(Link(donor, receiver, intensity, flow.event, True, flow.name))

    def tap(self, flow: Flow, donor: Pool, receiver: Pool, share: Expr = ONE) -> None:
        intensity = flow.intensity if share is ONE else flow.intensity * share
        self.links.append(Link(donor, receiver, intensity, flow.event, False, flow.name))

    def drain(self, system: System, pool: Pool) -> None:
        """Let the pool empty as its species does, without following what leaves."""
        for flow in system.moving[pool.species]:
            self.move(flow, pool, None)

    def feed(self, system: System, into: Callable[[Source], Pool | None]) -> None:
        """Feed each of the system's sources into the pool that `into` picks."""
        for source, rate, event in entries(system):
            if (pool := into(source)) is not None:
                self.feeds.append(Feed(source, pool, rate, event))

    def regroup(self, group: Callable[[Source], Source]) -> None:
        self.feeds = [
            feed if feed.source.label == PROBE else replace(feed, source=group(feed.source))
            for feed in self.feeds
        ]

    def reach(self) -> dict[Source, list[Pool]]:
        """The pools that each source can get to, in the network's order."""
        onward = defaultdict(list)
        for link in self.links:
            if link.receiver is not None:
                onward[link.donor].append(link.receiver)
        place = {pool: i for i, pool in enumerate(self.pools)}
        found, known, count = {}, {}, 0
        for source, feeds in grouped(self.feeds, lambda feed: feed.source).items():
            seeds = frozenset(feed.pool for feed in feeds)
            if seeds not in known:
                known[seeds] = sorted(closure(seeds, onward.__getitem__), key=place.__getitem__)
            found[source] = known[seeds]
            count += len(known[seeds])
            if count > _limits.TRACER_POOLS:
                raise too_many_pools(count, _limits.TRACER_POOLS, source.label)
        return found


def alike(reach: Reach) -> list[tuple[list[Pool], list[Source]]]:
    """Each list of pools once, with its sources. Those that enter alike share one list."""
    groups = grouped(reach, lambda source: id(reach[source])).values()
    return [(reach[sources[0]], sources) for sources in groups]


def rows_of(reach: Reach) -> dict[Source, dict[Pool, int]]:
    """The place of each pool in each source's table."""
    found: dict[Source, dict[Pool, int]] = {}
    for pools, sources in alike(reach):
        rows = {pool: i for i, pool in enumerate(pools)}
        found |= dict.fromkeys(sources, rows)
    return found


def reached(reach: Reach) -> set[Pool]:
    return set().union(*(pools for pools, _ in alike(reach)))


def entries(system: System) -> list[tuple[Source, Expr, str | None]]:
    """Each source, with its weighted rate or amount and the event at which it enters."""
    found: list[tuple[Source, Expr, str | None]] = [
        (Source(system.name, Label("initial", species), species), amount, START)
        for species, amount in system.initial.items()
    ]
    for flow in system.inputs:
        assert flow.label is not None
        found.append((Source(system.name, flow.label, flow.receiver or ""), flow.rate, flow.event))
    return found


def too_many_pools(count: int, limit: int, example: Label | None = None) -> LimitError:
    such = f", as in --source {example}" if example else ""
    return LimitError(
        f"this needs at least {count} tracer pools, and the limit is {limit}. "
        f"Narrow the job with --track SPECIES or --source LABEL{such}."
    )
