"""One moiety of a decomposition, with the paper's quantities as labelled arrays."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._errors import unknown
from .._formulas.evaluate import Array
from .._labels import OTHER, Label
from .moiety import Moiety, is_left_out
from .tables import quotient

if TYPE_CHECKING:
    from xarray import DataArray


class Link(NamedTuple):
    name: str
    donor: str
    receiver: str | None
    rate: Array


class Subsystems:
    """All amounts and flows are weighted. Matrices have a row for each receiver.

    Where a method takes `group`, it is `source`, `compartment` (sources by the species where they
    enter, as in the paper) or `kind` (all inputs against all initial stocks). Jumps at events have
    no rate, and so appear in storages but in no flow.
    """

    def __init__(self, moiety: Moiety) -> None:
        self._moiety = moiety

    @property
    def name(self) -> str:
        return self._moiety.name

    @property
    def species(self) -> list[str]:
        return list(self._moiety.species)

    @property
    def sources(self) -> list[str]:
        return list(dict.fromkeys(label for label, _, _ in self._moiety.record["channels"]))

    @property
    def weights(self) -> dict[str, float]:
        """Each species' weight at the start."""
        return dict(zip(self.species, self._moiety.array("weights")[:, 0].tolist(), strict=True))

    @property
    def entries(self) -> list[tuple[str, str]]:
        """Each source that brings anything, with a species that it enters."""
        channels = enumerate(self._moiety.record["channels"])
        fed = (each for number, each in channels if self._moiety.array(f"source{number}").any())
        return [(label, entry) for label, entry, _ in fed if label != str(OTHER)]

    @property
    def links(self) -> list[Link]:
        """Each flow's `name`, `donor`, `receiver` (None at an exit) and `rate` over time."""
        moiety, species = self._moiety, self.species
        flows = zip(moiety.link_names(), moiety.record["links"], moiety.link_rates(), strict=True)
        return [
            Link(name, species[j], None if i is None else species[i], rate)
            for name, (j, i), rate in flows
        ]

    def __repr__(self) -> str:
        return f"<moiety {self.name}: {len(self.species)} species, {len(self.sources)} sources>"

    def _labelled(self, values: Array, **labels: list[str]) -> "DataArray":
        """`values` has time last; the result has it first."""
        from xarray import DataArray

        coords = {"time": self._moiety.time, **labels}
        return DataArray(np.moveaxis(values, -1, 0), coords=coords, dims=list(coords))

    def _vector(self, values: Array) -> "DataArray":
        return self._labelled(values, species=self.species)

    def _matrix(self, values: Array) -> "DataArray":
        return self._labelled(values, receiver=self.species, donor=self.species)

    def _by_source(self, labels: list[str], values: Array) -> "DataArray":
        return self._labelled(values, species=self.species, source=labels)

    def amounts(self) -> "DataArray":
        """Each species' own amount, which is its storage without its weight."""
        return self._vector(self._moiety.array("amounts").copy())

    def storage(self) -> "DataArray":
        """x(t)."""
        return self._vector(self._moiety.storage())

    def flows(self) -> "DataArray":
        """F(t)."""
        return self._matrix(self._moiety.per_storage() * self._moiety.storage())

    def inputs(self) -> "DataArray":
        """z(t)."""
        values = np.zeros_like(self._moiety.array("weights"))
        for (_, entry), rate in zip(
            self._moiety.record["inputs"], self._moiety.array("inputs"), strict=True
        ):
            values[self._moiety.place[entry]] += rate
        return self._vector(values)

    def outputs(self) -> "DataArray":
        """y(t)."""
        return self._vector(self._moiety.leaving(only_outputs=True) * self._moiety.storage())

    def intensity_per_storage(self) -> "DataArray":
        """Q^x(t): each flow over its donor's storage."""
        return self._matrix(self._moiety.per_storage())

    def intensity_per_throughflow(self) -> "DataArray":
        """Q^tau(t): each flow over its donor's outflow; 0 where nothing leaves."""
        return self._matrix(quotient(self._moiety.per_storage(), self._moiety.leaving(), 0))

    def compartmental_matrix(self) -> "DataArray":
        """A(t), so that x' = z + A x."""
        values, diagonal = self._moiety.per_storage(), np.arange(len(self._moiety.place))
        values[diagonal, diagonal] -= self._moiety.leaving()
        return self._matrix(values)

    def residence_time(self) -> "DataArray":
        """r(t): storage over outflow; infinite where nothing leaves."""
        return self._vector(quotient(np.ones(1), self._moiety.leaving(), np.inf))

    def residence_time_rate(self) -> "DataArray":
        """dr/dt, the paper's reverse activity rate."""
        return self._vector(
            quotient(-self._moiety.array("leaving_rates"), self._moiety.leaving() ** 2)
        )

    def substates(self, group: str = "source") -> "DataArray":
        """The storage in each species from each source."""
        return self._by_source(*self._moiety.substates(group))

    def fundamental_matrix(self, of: str = "input") -> "DataArray":
        """X(t) for `input`, or X(t) with a bar for `initial`. Columns are the species of entry.

        A column is missing where `source` left out one of its sources.
        """
        if of not in ("input", "initial"):
            raise unknown("kind of source", of, ("input", "initial"))
        labels, values = self._moiety.substates("compartment")
        square = np.zeros((len(self._moiety.place), len(self._moiety.place), values.shape[-1]))
        for column, label in enumerate(labels):
            if (parsed := Label.parse(label)).kind == of:
                square[:, self._moiety.place[parsed.subject]] = values[:, column]
        record = self._moiety.record
        sources, lumped = [each[:2] for each in record["channels"]], record.get("lumped")
        square[:, [is_left_out(of, entry, sources, lumped) for entry in self.species]] = np.nan
        return self._labelled(square, species=self.species, entry=self.species)

    def fractions(self, group: str = "source") -> "DataArray":
        """The decomposition factors d: substate over storage; missing where a pool is empty."""
        labels, values = self._moiety.substates(group)
        return self._by_source(labels, quotient(values, self._moiety.storage()[:, None]))

    def subflows(self, group: str = "source") -> "DataArray":
        """F_k(t): each source's part of each flow."""
        labels, values = self._moiety.substates(group)
        parts = self._moiety.per_storage()[:, :, None] * values
        return self._labelled(parts, receiver=self.species, donor=self.species, source=labels)

    def suboutputs(self, group: str = "source") -> "DataArray":
        """y_k(t): each source's part of each output."""
        labels, values = self._moiety.substates(group)
        return self._by_source(labels, self._moiety.leaving(only_outputs=True)[:, None] * values)

    def inflow(self, group: str = "source") -> "DataArray":
        """The inward subthroughflows."""
        labels, values = self._moiety.substates(group)
        total = np.zeros_like(values)
        for donor, receiver, intensity in self._moiety.links():
            if receiver is not None:
                total[receiver] += intensity * values[donor]
        for (label, entry), rate in zip(
            self._moiety.record["inputs"], self._moiety.array("inputs"), strict=True
        ):
            own = self._moiety.group(label, "input" if label == str(OTHER) else entry, group)
            total[
                self._moiety.place[entry], labels.index(own if own in labels else str(OTHER))
            ] += rate
        return self._by_source(labels, total)

    def outflow(self, group: str = "source") -> "DataArray":
        """The outward subthroughflows."""
        labels, values = self._moiety.substates(group)
        return self._by_source(labels, self._moiety.leaving()[:, None] * values)

    def net_flow(self, group: str = "source") -> "DataArray":
        """The net subthroughflows: inward less outward."""
        return self.inflow(group) - self.outflow(group)
