"""A conversion, with all its partners present, and who becomes whom in it."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from ..._collections import grouped
from ..._formulas.expr import ONE, Expr, number_and_rest
from ..._loading.reading import Pair
from ..laws.process import Process
from ..laws.scales import Scales
from ..laws.sign_proofs import Facts

Edge = tuple[str | None, str | None]  # a reactant and a product; None for no partner


@dataclass(eq=False)
class Conversion:
    """In the direction that is written. Counts are comparable, and are of stocks only."""

    name: str
    reactants: dict[str, float]
    products: dict[str, float]
    outside: tuple[tuple[str, ...], tuple[str, ...]]
    rates: dict[bool, Expr]  # by whether it runs backwards; only directions that are expected
    pairs: list[Pair] = field(default_factory=list)  # each participant is in one
    hand_ons: list[Pair] = field(default_factory=list)  # for what those leave over
    known_hand_ons: int = 0
    yields: list[Pair] = field(default_factory=list)  # whose products are shares of one reactant
    is_stated: bool = False
    stream: str = ""
    reasons: list[str] = field(default_factory=list)
    rival: list[Pair] = field(default_factory=list)  # a pairing that fits nearly as well
    volumes: dict[str, float] = field(default_factory=dict)  # that the stoichiometry holds
    from_implicit_pools: frozenset[str] = frozenset()  # members whose other form is left out
    atoms: Counter[tuple[str, str]] = field(default_factory=Counter)  # by reactant and product

    @property
    def sides(self) -> tuple[list[str], list[str]]:
        return [*self.reactants, *self.outside[0]], [*self.products, *self.outside[1]]

    def traced(self, pair: Pair) -> Pair:
        return pair.within(self.reactants, self.products)

    def links(self, pairs: Iterable[Pair]) -> set[tuple[str, str]]:
        traced = map(self.traced, pairs)
        return {(a, b) for pair in traced for a in pair.reactants for b in pair.products}

    @property
    def tangles(self) -> list[Pair]:
        """The hand-ons that the evidence calls for, as against those that a moiety has needed."""
        return self.hand_ons[: self.known_hand_ons]

    def hand_on(self, pair: Pair) -> None:
        if not self.links([pair]) <= self.links([*self.pairs, *self.hand_ons]):
            self.hand_ons.append(pair)


def _counts(process: Process, facts: Facts, scales: Scales) -> list[dict[str, float]]:
    sides = [
        {s: n if scales[s] is ONE else n * scales[s] for s, n in side.items()}
        for side in (process.consumed, process.produced)
    ]
    contents = [content for side in sides for content in side.values()]
    common, first = number_and_rest(contents[0])[1], next(iter(process.consumed))
    if process.volumes:
        common = process.volumes.get(first, ONE) * scales[first]
    is_plain = not process.volumes and all(content.op == "num" for content in contents)
    if not is_plain and facts.start(common) > 0:
        sides = [{s: content / common for s, content in side.items()} for side in sides]
    values = [{s: facts.value(content) for s, content in side.items()} for side in sides]
    return [{s: n for s, n in side.items() if 0 < n < math.inf} for side in values]


def conversions_of(
    processes: Iterable[Process], facts: Facts, scales: Scales
) -> dict[object, Conversion]:
    """By `Process.net`."""
    found = {}
    expected = (p for p in processes if p.is_conversion and not p.latent)
    for net, directions in grouped(expected, lambda process: process.net).items():
        first = directions[0]
        written = first.reversed(first.rate) if first.is_reversed else first
        reactants, products = _counts(written, facts, scales)
        if reactants and products:
            rates = {each.is_reversed: each.rate for each in directions}
            found[net] = Conversion(
                first.name, reactants, products, written.outside, rates, stream=first.stream
            )
            if first.volumes.keys() >= {*reactants, *products}:
                found[net].volumes = {s: facts.start(each) for s, each in first.volumes.items()}
    return found


def as_pairs(edges: list[Edge]) -> tuple[list[Pair], list[Pair]]:
    """Groups with one reactant or one product, and the edges between. Later edges give way."""
    edges = list(dict.fromkeys(edges))
    gives, takes = Counter(a for a, _ in edges), Counter(b for _, b in edges)
    alone = {edge for edge in edges if None in edge}
    between: list[Pair] = []
    dropped = {(a, b) for a, b in edges if (a, None) in alone or (None, b) in alone}
    by_claim = sorted(edges, key=dropped.__contains__)
    for a, b in reversed(by_claim):
        if a and b and ((a, b) in dropped or (gives[a] > 1 and takes[b] > 1)):
            edges.remove((a, b))
            between.insert(0, Pair((a,), (b,)))
            gives[a] -= 1
            takes[b] -= 1

    def centre(edge: Edge) -> Edge:
        a, b = edge
        return edge if None in edge else (a, None) if gives[a] > 1 else (None, b)

    pairs = [
        Pair(*(tuple(dict.fromkeys(filter(None, side))) for side in zip(*star, strict=True)))
        for star in grouped(edges, centre).values()
    ]
    return pairs, between
