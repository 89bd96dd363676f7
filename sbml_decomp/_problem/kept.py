"""A small cache for stages, whose keys need only be comparable."""

from collections.abc import Callable
from typing import Generic, TypeVar

Stage = TypeVar("Stage")


class Kept(Generic[Stage]):
    def __init__(self, most: int) -> None:
        self._most, self._stages = most, list[tuple[object, Stage]]()

    def get(self, key: object, make: Callable[[], Stage]) -> Stage:
        """When it is full, the stage that has gone unused for longest is dropped."""
        place = next((i for i, (known, _) in enumerate(self._stages) if known == key), None)
        entry = (key, make()) if place is None else self._stages.pop(place)
        self._stages = [entry, *self._stages][: self._most]
        return entry[1]
