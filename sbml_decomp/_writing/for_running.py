"""The style for our own runs: rate rules, and switches so that sources can share a copy."""

from collections import defaultdict

from .._formulas.expr import (
    MINUS_ONE,
    ZERO,
    Expr,
    add,
    call,
    collect,
    mul,
    nodes,
    num,
    number_and_rest,
    ratio_or_zero,
    rewrite,
    sym,
)
from .._loading import xml
from .._systems.structure import Structure
from .._tracers.network import START, Feed, Link, Network, Pool, Source
from .held_switches import HeldSwitches
from .switches import state_switches
from .writer import Copy, Writer

_SHORT = 20  # a formula this small is cheaper to repeat than to name


def _without_guards(formula: Expr) -> Expr:
    """`a/b unless b is 0` as arithmetic: roadrunner restarts wherever a piecewise switches."""

    def replace(node: Expr) -> Expr | None:
        if node.op != "piecewise" or node.args[1].op != "neq":
            return None
        bottom = node.args[1].args[0]
        top = node.args[0] * bottom
        if node != ratio_or_zero(top, bottom):
            return None
        return mul(rewrite(top, replace), node.args[1]) / (bottom + call("eq", bottom, ZERO))

    return rewrite(formula, replace) if formula.depth > 2 else formula


class RunWriter(Writer):
    def __init__(
        self,
        root: xml.Element,
        structure: Structure,
        network: Network,
        copies: list[Copy],
        holds_state_switches: bool,
    ) -> None:
        super().__init__(root, structure, network, copies)
        self.switches: dict[Source, str] = {}
        self._count = 0
        self._intensities: dict[Expr, Expr] = {}
        stops = self.add_stops(state_switches(self.model) if holds_state_switches else ())
        self._held = HeldSwitches(self.additions, self.model, stops)

    def document(self) -> xml.Element:
        return self._held.put_into(self.additions.document())

    def declare(self, copy: Copy, pool: Pool) -> str:
        self._count += 1
        return self.additions.parameter(f"x{self._count}")

    def _short_or_named(self, formula: Expr) -> Expr:
        if formula.size <= _SHORT and all(node.op != "piecewise" for node in nodes(formula)):
            return formula
        self._count += 1
        return self.additions.named(f"q{self._count}", formula)

    def _shared(self, formula: Expr, event: str | None) -> Expr:
        formula = formula if event else self._held(formula)
        if formula not in self._intensities:  # flows of one reaction differ by a number
            number, rest = number_and_rest(_without_guards(self.resolved(formula)))
            self._intensities[formula] = num(number) * self._short_or_named(rest)
        return self._intensities[formula]

    def intensity(self, link: Link) -> Expr:
        return self._shared(link.intensity, link.event)

    def supply(self, feed: Feed) -> Expr:
        if feed.source not in self.switches:
            name = f"on{len(self.switches)}"
            self.switches[feed.source] = self.additions.parameter(name, constant=True)
        rate = self.in_pool_units(feed)
        rate = self._short_or_named(rate if feed.event else self._held(rate))
        return sym(self.switches[feed.source]) * rate

    def add_flows(self, copy: Copy, links: list[Link], feeds: list[Feed]) -> None:
        content = {pool: sym(name) for pool, name in copy.ids.items()}
        gains, losses = defaultdict(list), defaultdict(list)
        for link in links:
            intensity = self.intensity(link)
            if link.drains:
                losses[link.donor].append(intensity)
            if link.receiver is not None:
                gains[link.receiver].append(mul(self.gain(link), intensity, content[link.donor]))
        for feed in feeds:
            if feed.factors:
                factors = (content[pool] for pool in feed.factors)
                gains[feed.pool].append(mul(self._shared(feed.rate, feed.event), *factors))
            elif feed.event != START:
                gains[feed.pool].append(self.supply(feed))
        for pool, name in copy.ids.items():
            change = add(collect(gains[pool]), mul(MINUS_ONE, collect(losses[pool]), content[pool]))
            self.additions.rule("rateRule", name, change)
