"""Two small helpers for graphs and lists."""

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)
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
