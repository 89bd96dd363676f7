"""Small helpers for graphs and lists."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)
Key = TypeVar("Key", bound=Hashable)
Item = TypeVar("Item")


def closure(seeds: Iterable[Node], onward: Callable[[Node], Iterable[Node]]) -> set[Node]:
    seen = set(seeds)
    waiting = list(seen)
    while waiting:
        for node in onward(waiting.pop()):
            if node not in seen:
                seen.add(node)
                waiting.append(node)
    return seen


def grouped(items: Iterable[Item], key: Callable[[Item], Node]) -> dict[Node, list[Item]]:
    groups: dict[Node, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def connected_parts(
    nodes: Iterable[Node], links: Mapping[Key, Collection[Node]]
) -> list[tuple[list[Node], list[Key]]]:
    """Each part's nodes and links, in the order given. A link joins all its nodes."""
    group = {node: [node] for node in nodes}
    for ends in links.values():
        largest = max((group[node] for node in ends), key=len)
        for node in ends:
            if (members := group[node]) is not largest:
                largest += members
                group.update(dict.fromkeys(members, largest))
    joining = grouped(links, lambda link: id(group[next(iter(links[link]))]))
    parts = grouped(group, lambda node: id(group[node]))
    return [(members, joining.get(key, [])) for key, members in parts.items()]
