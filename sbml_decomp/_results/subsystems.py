"""One moiety of a decomposition, with the paper's quantities as labelled arrays."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import unknown
from .._formulas.evaluate import Array
from .tables import quotient

if TYPE_CHECKING:
    from xarray import DataArray

OTHER = "other"  # the sources that were not asked for; kept for the self-check and for sums
GROUPS = ("source", "compartment", "kind")


def kind_of(label: str) -> str:
    kind = label.partition(":")[0]
    return "input" if kind in ("event", "dose") else kind


def group_label(label: str, entry: str, group: str, lumped: Collection[str]) -> str:
    """Sources that were not asked for are `other`, with their kind in place of the entry."""
    if group not in GROUPS:
        raise unknown("grouping", group, GROUPS)
    if label == OTHER:
        return entry if group == "kind" and entry else OTHER
    if group == "source" or ":" not in label:
        return label
    if group == "kind":
        return kind_of(label)
    return OTHER if (own := f"{kind_of(label)}:{entry}") in lumped else own


def is_unknown(info: Mapping[str, Any], of: str, entry: str) -> bool:
    """Whether some source of this kind and entry was not asked for."""
    if "lumped" in info:
        return f"{of}:{entry}" in info["lumped"]
    own = [(kind_of(label), where) for label, where, *_ in info["channels"]]
    return (OTHER, "") in own and (of, entry) not in own  # saved without that list


class Subsystems:
    """All amounts and flows are weighted. Matrices have a row for each receiver.

    Where a method takes `group`, it is `source`, `compartment` (sources by the species where they
    enter, as in the paper) or `kind` (all inputs against all initial stocks). Jumps at events have
    no rate, and so appear in storages but in no flow.
    """

    def __init__(self, info: dict[str, Any], arrays: Mapping[str, Array], number: int) -> None:
        self._info, self._arrays, self._number = info, arrays, number
        self._place = {species: i for i, species in enumerate(info["species"])}

    @property
    def name(self) -> str:
        return str(self._info["name"])

    @property
    def species(self) -> list[str]:
        return list(self._place)

    @property
    def sources(self) -> list[str]:
        return list(dict.fromkeys(label for label, _, _ in self._info["channels"]))

    @property
    def weights(self) -> dict[str, float]:
        """Each species' weight at the start."""
        return dict(zip(self._place, self._array("weights")[:, 0].tolist(), strict=True))

    def __repr__(self) -> str:
        return f"<moiety {self.name}: {len(self._place)} species, {len(self.sources)} sources>"

    def _array(self, name: str) -> Array:
        return self._arrays[f"{self._number}/{name}"]

    def _group(self, label: str, entry: str, group: str) -> str:
        return group_label(label, entry, group, self._info.get("lumped", ()))

    def _labelled(self, values: Array, **labels: list[str]) -> "DataArray":
        """`values` has time last; the result has it first."""
        from xarray import DataArray

        coords = {"time": self._arrays["time"], **labels}
        return DataArray(np.moveaxis(values, -1, 0), coords=coords, dims=list(coords))

    def _vector(self, values: Array) -> "DataArray":
        return self._labelled(values, species=self.species)

    def _matrix(self, values: Array) -> "DataArray":
        return self._labelled(values, receiver=self.species, donor=self.species)

    def _own_amounts(self, group: str) -> dict[str, dict[int, Array]]:
        """By source and species; unweighted, and only what a source can reach."""
        found: dict[str, dict[int, Array]] = {}
        for number, (label, entry, reached) in enumerate(self._info["channels"]):
            rows = found.setdefault(self._group(label, entry, group), {})
            for index, amount in zip(reached, self._array(f"source{number}"), strict=True):
                rows[index] = rows[index] + amount if index in rows else amount
        return found

    def _substates(self, group: str) -> tuple[list[str], Array]:
        amounts, weights = self._own_amounts(group), self._array("weights")
        values = np.zeros((len(self._place), len(amounts), weights.shape[1]))
        for column, rows in enumerate(amounts.values()):
            for index, amount in rows.items():
                values[index, column] = amount * weights[index]
        return list(amounts), values

    def _by_source(self, labels: list[str], values: Array) -> "DataArray":
        return self._labelled(values, species=self.species, source=labels)

    def _links(self) -> list[tuple[int, int | None, Array]]:
        ends = self._info["links"]
        return [(j, i, q) for (j, i), q in zip(ends, self._array("intensities"), strict=True)]

    def _link_rates(self) -> Array:
        return self._array("intensities") * self._storage()[[j for j, _ in self._info["links"]]]

    def _storage(self) -> Array:
        return self._array("amounts") * self._array("weights")

    def _per_storage(self) -> Array:
        count = len(self._place)
        values = np.zeros((count, count, len(self._arrays["time"])))
        for donor, receiver, intensity in self._links():
            if receiver is not None:
                values[receiver, donor] += intensity
        return values

    def _leaving(self, only_outputs: bool = False) -> Array:
        values = np.zeros_like(self._array("weights"))
        for donor, receiver, intensity in self._links():
            if receiver is None or not only_outputs:
                values[donor] += intensity
        return values

    def storage(self) -> "DataArray":
        """x(t)."""
        return self._vector(self._storage())

    def flows(self) -> "DataArray":
        """F(t)."""
        return self._matrix(self._per_storage() * self._storage())

    def inputs(self) -> "DataArray":
        """z(t)."""
        values = np.zeros_like(self._array("weights"))
        for (_, entry), rate in zip(self._info["inputs"], self._array("inputs"), strict=True):
            values[self._place[entry]] += rate
        return self._vector(values)

    def outputs(self) -> "DataArray":
        """y(t)."""
        return self._vector(self._leaving(only_outputs=True) * self._storage())

    def intensity_per_storage(self) -> "DataArray":
        """Q^x(t): each flow over its donor's storage."""
        return self._matrix(self._per_storage())

    def intensity_per_throughflow(self) -> "DataArray":
        """Q^tau(t): each flow over its donor's outflow; 0 where nothing leaves."""
        return self._matrix(quotient(self._per_storage(), self._leaving(), 0))

    def compartmental_matrix(self) -> "DataArray":
        """A(t), so that x' = z + A x."""
        values, diagonal = self._per_storage(), np.arange(len(self._place))
        values[diagonal, diagonal] -= self._leaving()
        return self._matrix(values)

    def residence_time(self) -> "DataArray":
        """r(t): storage over outflow; infinite where nothing leaves."""
        return self._vector(quotient(np.ones(1), self._leaving(), np.inf))

    def residence_time_rate(self) -> "DataArray":
        """dr/dt, the paper's reverse activity rate."""
        return self._vector(quotient(-self._array("leaving_rates"), self._leaving() ** 2))

    def substates(self, group: str = "source") -> "DataArray":
        """The storage in each species from each source."""
        return self._by_source(*self._substates(group))

    def fundamental_matrix(self, of: str = "input") -> "DataArray":
        """X(t) for `input`, or X(t) with a bar for `initial`. Columns are the species of entry.

        A column is missing where `source` left out one of its sources.
        """
        if of not in ("input", "initial"):
            raise unknown("kind of source", of, ("input", "initial"))
        labels, values = self._substates("compartment")
        square = np.zeros((len(self._place), len(self._place), values.shape[-1]))
        for column, label in enumerate(labels):
            kind, _, entry = label.partition(":")
            if kind == of:
                square[:, self._place[entry]] = values[:, column]
        square[:, [is_unknown(self._info, of, entry) for entry in self._place]] = np.nan
        return self._labelled(square, species=self.species, entry=self.species)

    def fractions(self, group: str = "source") -> "DataArray":
        """The decomposition factors d: substate over storage; missing where a pool is empty."""
        labels, values = self._substates(group)
        return self._by_source(labels, quotient(values, self._storage()[:, None]))

    def subflows(self, group: str = "source") -> "DataArray":
        """F_k(t): each source's part of each flow."""
        labels, values = self._substates(group)
        parts = self._per_storage()[:, :, None] * values
        return self._labelled(parts, receiver=self.species, donor=self.species, source=labels)

    def suboutputs(self, group: str = "source") -> "DataArray":
        """y_k(t): each source's part of each output."""
        labels, values = self._substates(group)
        return self._by_source(labels, self._leaving(only_outputs=True)[:, None] * values)

    def inflow(self, group: str = "source") -> "DataArray":
        """The inward subthroughflows."""
        labels, values = self._substates(group)
        total = np.zeros_like(values)
        for donor, receiver, intensity in self._links():
            if receiver is not None:
                total[receiver] += intensity * values[donor]
        for (label, entry), rate in zip(self._info["inputs"], self._array("inputs"), strict=True):
            own = self._group(label, "input" if label == OTHER else entry, group)
            total[self._place[entry], labels.index(own if own in labels else OTHER)] += rate
        return self._by_source(labels, total)

    def outflow(self, group: str = "source") -> "DataArray":
        """The outward subthroughflows."""
        labels, values = self._substates(group)
        return self._by_source(labels, self._leaving()[:, None] * values)

    def net_flow(self, group: str = "source") -> "DataArray":
        """The net subthroughflows: inward less outward."""
        return self.inflow(group) - self.outflow(group)
