"""The one writer: copies of a tracer network, added to the original document.

Its two styles differ in form only. An export has species and reactions, for people and for other
tools. A run has parameters and rate rules, which roadrunner compiles much faster.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from .._collections import grouped
from .._formulas.expr import ONE, ZERO, Expr, add, call, mul, num, substitute, sym
from .._loading import xml
from .._loading.model import Event
from .._systems.events.jumps import BEFORE, Jump
from .._systems.structure import Structure
from .._tracers.network import CARRIED, FIRINGS, PROBE, START, Feed, Link, Network, Pool, Source
from .additions import Additions
from .switches import add_stops, time_switches

FIRST, BEFORE_FIRST = num(1e300), num(2e300)  # priorities


@dataclass(eq=False)
class Copy:
    """One set of pools. In a run, its sources take turns; in an export, they share a label."""

    sources: list[Source]
    pools: list[Pool]
    ids: dict[Pool, str] = field(default_factory=dict)


class Writer(ABC):
    def __init__(
        self, root: xml.Element, structure: Structure, network: Network, copies: list[Copy]
    ) -> None:
        self.structure, self.model = structure, structure.model
        self.network, self.copies = network, copies
        self.additions = Additions(root)
        self.counters: dict[str, str] = {}
        self.carried: dict[str, Expr] = {}  # by id: the symbol of a number from a run's past
        self._own: dict[str, Expr] = {}  # the network's private symbols, as ids
        self.feeds_of = grouped(network.feeds, lambda feed: feed.source)
        self._links = grouped(network.links, lambda link: link.donor)

    def add_stops(self, others: Sequence[Expr] = ()) -> dict[Expr, Expr]:
        rates = [link.intensity for link in self.network.links if link.event is None]
        rates += [feed.rate for feed in self.network.feeds if feed.event is None]
        return add_stops(self.additions, [*time_switches(self.model, rates), *others])

    @abstractmethod
    def declare(self, copy: Copy, pool: Pool) -> str:
        """Add the variable for a pool, and return its id."""

    @abstractmethod
    def add_flows(self, copy: Copy, links: list[Link], feeds: list[Feed]) -> None:
        """Add the dynamics between events. `feeds` includes the initial contents."""

    @abstractmethod
    def intensity(self, link: Link) -> Expr:
        """A link's intensity or fraction, in the document's own ids."""

    @abstractmethod
    def supply(self, feed: Feed) -> Expr:
        """A feed's rate or amount, in its pool's units."""

    @abstractmethod
    def document(self) -> xml.Element:
        """The whole, once the tracers and their events have been added."""

    def write(self) -> xml.Element:
        for copy in self.copies:
            copy.ids = {pool: self.declare(copy, pool) for pool in copy.pools}
            if copy.sources[0].label == PROBE:
                self._own |= {pool.symbol.value: sym(name) for pool, name in copy.ids.items()}
        updates: dict[str, dict[str, Expr]] = defaultdict(dict)
        for copy in self.copies:
            links = [link for pool in copy.pools for link in self._links.get(pool, ())]
            feeds = [feed for source in copy.sources for feed in self.feeds_of[source]]
            links_at = grouped(links, lambda link: link.event)
            feeds_at = grouped(feeds, lambda feed: None if feed.event == START else feed.event)
            self.add_flows(copy, links_at.get(None, []), feeds_at.get(None, []))
            for event in filter(None, {**links_at, **feeds_at}):
                updates[event] |= self._jump(copy, links_at.get(event, []), feeds_at.get(event, []))
        for event in self.network.counted:
            self.resolved(sym(FIRINGS + event))
        for event, name in self.counters.items():
            updates[event][name] = sym(name) + ONE
        self._add_events(updates)
        return self.document()

    def first_value(self, name: str) -> float:
        """Of one of the network's private symbols. A run sets them anew each time."""
        return 0

    def resolved(self, formula: Expr) -> Expr:
        private = sorted(name for name in formula.symbols if ":" in name)
        for name in private:
            if name not in self._own and name.startswith("pool:"):
                self._own[name] = ZERO  # the probe cannot get there
            elif name not in self._own:
                self._own[name] = sym(self.additions.parameter(name, self.first_value(name)))
                if name.startswith(CARRIED):
                    self.carried[self._own[name].value] = sym(name)
                if name.startswith(FIRINGS):
                    self.counters[name.removeprefix(FIRINGS)] = self._own[name].value
        return substitute(formula, self._own) if private else formula

    def gain(self, link: Link) -> Expr:
        """Units of the receiver for each unit of the donor."""
        assert link.receiver is not None
        given, taken = (self.network.pools[pool].weight for pool in (link.donor, link.receiver))
        return ONE if given == taken else given / taken

    def in_pool_units(self, feed: Feed) -> Expr:
        return self.resolved(feed.rate / self.network.pools[feed.pool].weight)

    def _jump(self, copy: Copy, links: list[Link], feeds: list[Feed]) -> dict[str, Expr]:
        lost, gained = defaultdict(list), defaultdict(list)
        for link in links:
            fraction = self.intensity(link)
            if link.drains:
                lost[link.donor].append(fraction)
            if link.receiver is not None:
                gained[link.receiver].append(
                    mul(self.gain(link), fraction, sym(copy.ids[link.donor]))
                )
        for feed in feeds:
            gained[feed.pool].append(self.supply(feed))
        return {
            copy.ids[pool]: add(sym(copy.ids[pool]) * (ONE - add(*lost[pool])), *gained[pool])
            for pool in {**lost, **gained}
        }

    def _add_events(self, updates: dict[str, dict[str, Expr]]) -> None:
        measured = {jump.event.id: jump for jump in self.structure.jumps if jump.measured}
        for name in (event.id for event in self.model.events):
            if name in measured and updates:
                self._add_measured(measured[name], updates.get(name, {}))
            else:
                self.additions.assign(name, updates.get(name, {}))
        for event in self.network.events:
            name = self.additions.new_id(event.id)
            self.additions.event(replace(event, id=name, assignments=updates[event.id]))

    def _add_measured(self, jump: Jump, updates: dict[str, Expr]) -> None:
        """One event notes the amounts before the jump, and one moves the tracers after it."""
        additions, event = self.additions, jump.event
        record = {self.resolved(sym(BEFORE + s)).value: self.model.amount(s) for s in jump.stocks}
        additions.event(
            replace(
                event,
                id=additions.new_id(f"before_{event.id}"),
                assignments=record,
                priority=FIRST,
                uses_trigger_values=False,
            )
        )
        done = additions.parameter(f"done_{event.id}")
        additions.assign(event.id, {done: ONE})
        additions.event(
            Event(
                additions.new_id(f"after_{event.id}"),
                call("gt", sym(done), num(0.5)),
                updates | record | {done: ZERO},
                priority=BEFORE_FIRST,
                fires_at_start=True,
            )
        )
