"""One moiety of a decomposition, as plain arrays with time as their last axis."""

from collections.abc import Collection, Mapping, Sequence
from typing import NotRequired, TypedDict

import numpy as np

from .._errors import unknown
from .._formulas.evaluate import Array
from .._labels import OTHER, Label

GROUPS = ("source", "compartment", "kind")
_OTHER = str(OTHER)


class MoietyRecord(TypedDict):
    """As it is saved. Species are known by their places in `species`."""

    name: str
    species: list[str]
    channels: list[tuple[str, str, list[int]]]  # each source's label, entry, and what it reaches
    inputs: list[tuple[str, str]]  # the label and the entry of each rate
    links: list[tuple[int, int | None]]  # the donor and the receiver
    link_names: NotRequired[list[str]]
    lumped: NotRequired[list[str]]  # the kinds and entries, as in `input:A`, that are in `other`
    peaks: NotRequired[dict[str, float]]  # also between the outputs


def kind_of(label: Label) -> str:
    return "input" if label.kind in ("event", "dose") else label.kind or label.subject


def group_label(label: str, entry: str, group: str, lumped: Collection[str]) -> str:
    """Sources that were not asked for are `other`, with their kind in place of the entry."""
    if group not in GROUPS:
        raise unknown("grouping", group, GROUPS)
    if label == _OTHER:
        return entry if group == "kind" and entry else _OTHER
    if group == "source" or not (parsed := Label.parse(label)).kind:
        return label
    if group == "kind":
        return kind_of(parsed)
    return _OTHER if (name := f"{kind_of(parsed)}:{entry}") in lumped else name


def is_left_out(
    kind: str, entry: str, sources: Sequence[tuple[str, str]], lumped: Collection[str] | None
) -> bool:
    """Whether some source of this kind and entry was not asked for."""
    if lumped is not None:
        return f"{kind}:{entry}" in lumped
    kept = [(kind_of(Label.parse(label)), where) for label, where in sources]
    return (_OTHER, "") in kept and (kind, entry) not in kept  # saved without that list


class Moiety:
    def __init__(self, record: MoietyRecord, arrays: Mapping[str, Array], number: int) -> None:
        self.record, self._arrays, self._number = record, arrays, number
        self.name, self.species = record["name"], record["species"]
        self.place = {species: i for i, species in enumerate(self.species)}

    @property
    def time(self) -> Array:
        return self._arrays["time"]

    def array(self, name: str) -> Array:
        return self._arrays[f"{self._number}/{name}"]

    def group(self, label: str, entry: str, group: str) -> str:
        return group_label(label, entry, group, self.record.get("lumped", ()))

    def amounts_by_source(self, group: str = "source") -> dict[str, dict[int, Array]]:
        """By source and species; unweighted, and only what a source can reach."""
        found: dict[str, dict[int, Array]] = {}
        for number, (label, entry, reached) in enumerate(self.record["channels"]):
            rows = found.setdefault(self.group(label, entry, group), {})
            for index, amount in zip(reached, self.array(f"source{number}"), strict=True):
                rows[index] = rows[index] + amount if index in rows else amount
        return found

    def substates(self, group: str) -> tuple[list[str], Array]:
        amounts, weights = self.amounts_by_source(group), self.array("weights")
        values = np.zeros((len(self.species), len(amounts), weights.shape[1]))
        for column, rows in enumerate(amounts.values()):
            for index, amount in rows.items():
                values[index, column] = amount * weights[index]
        return list(amounts), values

    def storage(self) -> Array:
        return self.array("amounts") * self.array("weights")

    def links(self) -> list[tuple[int, int | None, Array]]:
        """Each with its intensity."""
        ends = self.record["links"]
        return [(j, i, q) for (j, i), q in zip(ends, self.array("intensities"), strict=True)]

    def link_names(self) -> list[str]:
        return self.record.get("link_names") or [""] * len(self.record["links"])

    def link_rates(self) -> Array:
        return self.array("intensities") * self.storage()[[j for j, _ in self.record["links"]]]

    def per_storage(self) -> Array:
        values = np.zeros((len(self.species), len(self.species), len(self.time)))
        for donor, receiver, intensity in self.links():
            if receiver is not None:
                values[receiver, donor] += intensity
        return values

    def leaving(self, only_outputs: bool = False) -> Array:
        values = np.zeros_like(self.array("weights"))
        for donor, receiver, intensity in self.links():
            if receiver is None or not only_outputs:
                values[donor] += intensity
        return values
