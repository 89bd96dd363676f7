"""Which species a result shows, and which of them as one."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TypedDict


class ViewRecord(TypedDict, total=False):
    """As it is saved."""

    species: list[str] | None
    lumps: dict[str, list[str]]
    places: dict[str, str]


@dataclass
class View:
    species: list[str] | None = None  # None shows all
    lumps: dict[str, list[str]] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)  # the compartment of each lumped species

    def record(self) -> ViewRecord:
        return ViewRecord(species=self.species, lumps=self.lumps, places=self.places)

    def label(self, species: str) -> str | None:
        """What it is shown as; None if it is not shown."""
        lump = next((name for name, own in self.lumps.items() if species in own), None)
        return lump or (species if self.species is None or species in self.species else None)

    def groups(self, species: Iterable[str]) -> dict[str, list[str]]:
        """The members of each that is shown."""
        found: dict[str, list[str]] = {}
        for each in species:
            if (label := self.label(each)) is not None:
                found.setdefault(label, []).append(each)
        return found

    def apart(self, members: list[str]) -> list[str]:
        """One for each compartment. Their volumes add up to the lump's."""
        return list({self.places.get(member, ""): member for member in members}.values())
