"""Transient flows and storages along one path (the paper's subsystem decomposition)."""

from collections.abc import Set
from dataclasses import dataclass

from .._errors import RequestError, listing, unknown
from .._formulas.expr import ONE
from .._labels import Label
from .._systems.system import Flow, System
from .cohorts import gate
from .network import START, Feed, Network, Pool, Role, entries
from .substates import substate

_SOURCES = ("initial", "input", "event", "label", "dose", "via")


@dataclass
class Request:
    """`source > A > via:R > B > exit`, as written."""

    source: Label | None
    species: list[str]
    vias: list[str | None]  # for each link
    exit: str | None


@dataclass
class Route:
    """A request, matched to a system. `links[i]` leaves `species[i]`; the last may be an exit."""

    system: System
    source: Label | None
    species: list[str]
    links: list[list[Flow]]

    @property
    def first(self) -> int:
        """Without a source, the first species only gives the local input and is not a step."""
        return 0 if self.source else 1


@dataclass
class Step:
    pool: Pool
    onward: list[Flow]


def parse(text: str) -> Request:
    words = [word.strip() for word in str(text).replace("->", ">").replace("→", ">").split(">")]
    source = Label.parse(words.pop(0)) if Label.parse(words[0]).kind in _SOURCES else None
    way_out = words.pop() if words and Label.parse(words[-1]).kind == "output" else None
    species: list[str] = []
    vias: list[str | None] = []
    via = None
    for word in words:
        if (label := Label.parse(word)).kind == "via" and species and via is None:
            via = label.subject
        else:
            vias += [via] if species else []
            species.append(word)
            via = None
    if via or len(species) < (1 if source else 2) or not all(s and ":" not in s for s in species):
        raise RequestError(
            f"cannot read the path '{text}'. Write it as 'input:R > A > B > output:R', "
            "or 'A > B > C', with 'A > via:R > B' to choose among parallel reactions."
        )
    return Request(source, species, vias, way_out)


def _is_named(flow: Flow, name: str | None) -> bool:
    return name is None or name == flow.name or name in flow.name.split("+")


def _destinations(flows: list[Flow]) -> str:
    return listing(
        dict.fromkeys(f"{f.receiver} (via:{f.name})" if f.receiver else f.label for f in flows)
    )


def match(request: Request, system: System, real: Set[Flow]) -> Route:
    """`real` leaves out the flows that exist only in case a sign flips."""
    for name in request.species:
        if name not in system.weights:
            raise RequestError(
                f"{name} is not in the moiety {system.name} ({listing(system.species)}). "
                "A path stays within one moiety."
            )
    if request.source:
        sources = [source for source, _, _ in entries(system)]
        places = [source.entry for source in sources if source.label == request.source]
        if not places:
            raise unknown("source", request.source, (source.label for source in sources))
        if request.species[0] not in places:
            raise RequestError(
                f"there is no link {request.source} > {request.species[0]}. "
                f"{request.source} enters at: {listing(places)}."
            )
    links = []
    ends = [*zip(request.species[1:], request.vias, strict=True)]
    ends += [(request.exit, None)] if request.exit else []
    for donor, (target, via) in zip(request.species, ends, strict=False):
        leaving = system.moving[donor]
        flows = [f for f in leaving if f.destination == target and _is_named(f, via)]
        if real.isdisjoint(flows):
            raise RequestError(
                f"there is no link {donor} > {f'via:{via} > ' if via else ''}{target}. "
                f"{donor} leads to: {_destinations([f for f in leaving if f in real])}."
            )
        links.append(flows)
    return Route(system, request.source, request.species, links)


def loop_of(route: Route) -> tuple[int, int]:
    """Where a closed path's loop starts among the steps, and its length."""
    earlier = [i for i, name in enumerate(route.species[:-1]) if name == route.species[-1]]
    if not earlier or len(route.links) == len(route.species):
        raise RequestError(
            "cycles need a closed path: one that ends at a species which it has already passed."
        )
    return max(earlier[-1], route.first), len(route.species) - 1 - earlier[-1]


def unrolled(route: Route, cycles: int) -> Route:
    """The closed path with its loop gone round `cycles` times, up to the closing link."""
    begin, length = loop_of(route)
    species, links = list(route.species), list(route.links)
    while len(links) < begin + cycles * length:
        species.append(species[-length])
        links.append(links[-length])
    return Route(route.system, route.source, species[: len(links)], links)


def add_path(
    network: Network, route: Route, name: str, start: float = 0, loop_to: int | None = None
) -> list[Step]:
    """With `loop_to`, the last link leads back to that position, which sums all cycles."""
    system = route.system
    role = Role.SUBSET if loop_to is None else Role.FREE
    pools = {
        i: network.pool(system, f"{name} step {i + 1 - route.first}", route.species[i], role)
        for i in range(route.first, len(route.species))
    }
    if route.source:
        _feed(network, route, pools[0], start)
    else:
        for flow in route.links[0]:
            network.tap(flow, substate(system, route.species[0]), pools[1], gate(start, flow.event))
    steps = []
    for i, pool in pools.items():
        leaving = system.moving[pool.species]
        onward = route.links[i] if i < len(route.links) else leaving
        following = pools.get(i + 1, pools.get(-1 if loop_to is None else loop_to))
        for flow in leaving:
            network.move(flow, pool, following if flow in onward else None)
        steps.append(Step(pool, onward))
    return steps


def _feed(network: Network, route: Route, pool: Pool, start: float) -> None:
    for source, rate, event in entries(route.system):
        if (source.label, source.entry) != (route.source, pool.species):
            continue
        if event == START and start > 0:
            raise RequestError(
                f"{source.label} enters only at time 0, so a later start leaves nothing. "
                f"Use --label {source.entry}@{start:g} and start the path at that label."
            )
        network.feeds.append(
            Feed(source, pool, rate * (ONE if event == START else gate(start, event)), event)
        )
