"""The static analysis: the paper's table, path flows and network indices."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, TypedDict

import numpy as np

from .._errors import unknown
from .._formulas.evaluate import Array
from .._formulas.expr import ONE, ZERO, num
from .._labels import Kind, Label
from .._systems.system import Flow, System
from .._tracers import paths
from .._tracers.diact import KINDS
from .base import MakeTable, Result
from .steady_ages import PhaseType
from .tables import Section, plain, quotient

if TYPE_CHECKING:
    import pandas as pd


# A name, the label of an input or output, the donor, the receiver and the rate.
SteadyFlow = tuple[str, str, str | None, str | None, float]


class Indices(TypedDict):
    finn_cycling_index: float
    average_path_length: float
    total_throughflow: float
    indirect_to_direct: float | None


@dataclass(eq=False, repr=False, kw_only=True)
class SteadyState(Result, kind="steady"):
    """Weighted amounts. Matrices have a row for each receiver and a column for each donor.

    Tables: `species` (x, z, y, throughflow and residence time), `diact`, `links`, `ages` and
    `distributions` (of system age and transit time).
    """

    moiety: str
    species: list[str]
    terminal: list[str]  # the pools that count as exits
    _flows: list[SteadyFlow] = field(metadata={"key": "links"})
    _is_reversed: bool = field(default=False, metadata={"key": "reversed"})

    _VALUES: ClassVar = {
        "species": ("x", "z", "y", "throughflow", "residence_time"),
        "diact": ("flow", "storage"),
        "distributions": ("age", "fraction", "density"),
    }

    @cached_property
    def _links(self) -> Array:
        """All flows in one matrix, with the outside as the last row and column."""
        place = {name: i for i, name in enumerate([*self.species, None])}
        matrix = np.zeros((len(place), len(place)))
        for _, _, donor, receiver, rate in self._flows:
            matrix[place[receiver], place[donor]] += rate
        return matrix

    @property
    def x(self) -> Array:
        return self._data.arrays["x"].copy()

    @property
    def z(self) -> Array:
        return self._links[:-1, -1].copy()

    @property
    def y(self) -> Array:
        return self._links[-1, :-1].copy()

    @property
    def F(self) -> Array:  # noqa: N802  # the paper's name
        return self._links[:-1, :-1].copy()

    @property
    def throughflow(self) -> Array:
        return np.asarray(self._links[:, :-1].sum(axis=0))

    @property
    def residence_time(self) -> Array:
        return self._data.arrays["residence_time"].copy()

    @cached_property
    def _shares(self) -> Array:
        return quotient(self.F, self.throughflow, 0)

    @cached_property
    def _visits(self) -> Array:
        """N: how often a unit of input at a column passes through a row."""
        return np.asarray(np.linalg.inv(np.eye(len(self.x)) - self._shares))

    def _labelled(
        self, matrix: Array, rows: str = "receiver", columns: str = "donor"
    ) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(
            matrix, pd.Index(self.species, name=rows), pd.Index(self.species, name=columns)
        )

    def subthroughflows(self) -> "pd.DataFrame":
        """T: each species' throughflow, by the species where the input entered."""
        return self._labelled(self._visits * self.z, "species", "entry")

    def substorages(self) -> "pd.DataFrame":
        """X: each species' storage, by the species where the input entered."""
        return self.subthroughflows().mul(self.residence_time, axis=0)

    def distribution(self, kind: str) -> "pd.DataFrame":
        """N*: the diact flow for each unit of the donor's throughflow."""
        if kind not in KINDS:
            raise unknown("kind", kind, KINDS)
        visits, own = self._visits, np.diag(self._visits)
        transfer = self._shares @ visits / own
        first = visits / own[:, None] / own
        np.fill_diagonal(first, 0)
        matrix = {
            "direct": lambda: self._shares,
            "indirect": lambda: self._shares @ (visits - np.diag(own)) / own,
            "transfer": lambda: transfer,
            "acyclic": lambda: first,
            "cycling": lambda: (
                np.diag(self._shares @ visits)[:, None] * visits / own[:, None] / own
            ),
        }[kind]()
        return self._labelled(matrix)

    def flows(self, kind: str, *, simple: bool = False, entry: str | None = None) -> "pd.DataFrame":
        """A diact flow matrix: composite, or `simple`, or within the subsystem of one `entry`."""
        through, parts = self.throughflow, self.subthroughflows()
        if entry is not None:
            if entry not in self.species:
                raise unknown("species", entry, self.species)
            through = parts[entry].to_numpy()
        return self.distribution(kind) * (np.diag(parts) if simple else through)

    def storages(
        self, kind: str, *, simple: bool = False, entry: str | None = None
    ) -> "pd.DataFrame":
        """The storages that the same `flows` maintain."""
        return self.flows(kind, simple=simple, entry=entry).mul(self.residence_time, axis=0)

    @property
    def indices(self) -> Indices:
        """Network indices. `indirect_to_direct` is None where no input flows on to another pool."""
        total, direct = self.throughflow.sum(), self._shares @ self.z
        cycled = self.throughflow @ (1 - 1 / np.diag(self._visits))
        indirect = self._visits @ self._shares @ direct
        return {
            "finn_cycling_index": float(cycled / total),
            "average_path_length": float(total / self.z.sum()),
            "total_throughflow": float(total),
            "indirect_to_direct": float(indirect.sum() / direct.sum()) if direct.any() else None,
        }

    @cached_property
    def _compartmental(self) -> Array:
        """A. An empty species passes on what it would get, and so adds to no age."""
        rates = np.where(self.x > 0, quotient(self.throughflow, self.x), 1 / self.residence_time)
        return np.asarray((self._shares - np.eye(len(self.x))) * np.where(rates > 0, rates, 1))

    @cached_property
    def _times(self) -> dict[str, PhaseType]:
        starts = {"system_age": self.x, "transit_time": self.z}
        return {k: PhaseType(self._compartmental, v / v.sum()) for k, v in starts.items()}

    @property
    def system_age(self) -> dict[str, float]:
        """`mean`, `sd` and `median` of the time since entry, over all that the system holds."""
        return self._times["system_age"].summary()

    @property
    def transit_time(self) -> dict[str, float]:
        """`mean`, `sd` and `median` of the time from entry to exit."""
        return self._times["transit_time"].summary()

    @property
    def ages(self) -> Array:
        """The mean age in each species."""
        return quotient(np.asarray(-np.linalg.solve(self._compartmental, self.x), float), self.x)

    def _distributions(self) -> "pd.DataFrame":
        rows = []
        for name, own in self._times.items():
            times = np.linspace(0, own.quantile(0.99), 201)
            rows += [(name, *row) for row in zip(times, *own.curve(times), strict=True)]
        return plain(("quantity", "age", "fraction", "density"), rows)

    def reversed(self) -> "SteadyState":
        """The output orientation: all flows turned round, so that subsystems belong to outputs."""
        other: dict[str, Kind] = {"input": "output", "output": "input"}

        def turned(label: Label) -> str:
            return str(label._replace(kind=other.get(label.kind, label.kind)))

        flows = [(n, turned(Label.parse(text)), i, j, rate) for n, text, j, i, rate in self._flows]
        return replace(self, _flows=flows, _is_reversed=not self._is_reversed)

    def path(self, path: str) -> "pd.DataFrame":
        """Static transient flows along a path. Columns: step, species, inflow, amount, outflow."""
        flows = [
            Flow(n, j, i, num(rate), ZERO, label=Label.parse(label) if label else None)
            for n, label, j, i, rate in self._flows
        ]
        system = System(self.moiety, dict.fromkeys(self.species, ONE), {}, flows)
        route = paths.match(paths.parse(path), system, set(flows))
        feeding = [
            f for f in system.inputs if (f.label, f.receiver) == (route.source, route.species[0])
        ]
        inflow = sum(flow.rate.value for flow in (feeding if route.source else route.links[0]))
        rows: list[tuple[Any, ...]] = []
        for i, species in list(enumerate(route.species))[route.first :]:
            index = self.species.index(species)
            onward = route.links[i] if i < len(route.links) else system.leaving[species]
            outflow = (
                inflow and inflow * sum(f.rate.value for f in onward) / self.throughflow[index]
            )
            rows.append(
                (len(rows) + 1, species, inflow, inflow * self.residence_time[index], outflow)
            )
            inflow = outflow
        return plain(("step", "species", "inflow", "amount", "outflow"), rows)

    def _derived(self) -> Mapping[str, MakeTable]:
        links = [(label or name, j or "", i or "", rate) for name, label, j, i, rate in self._flows]
        return {
            "species": self._by_species,
            "diact": self._diact,
            "links": lambda: plain(("name", "donor", "receiver", "flow"), links),
            "ages": lambda: plain(
                ("species", "mean_age"), zip(self.species, self.ages, strict=True)
            ),
            "distributions": self._distributions,
        }

    def _by_species(self) -> "pd.DataFrame":
        names = ("species", *self._VALUES["species"])
        return plain(names, zip(*(getattr(self, name) for name in names), strict=True))

    def _diact(self) -> "pd.DataFrame":
        cells = [
            (kind, donor, receiver, flow, flow * time)
            for kind in KINDS
            for donor, column in self.flows(kind).items()
            for receiver, flow, time in zip(self.species, column, self.residence_time, strict=True)
        ]
        return plain(("kind", "donor", "receiver", "flow", "storage"), cells)

    def to_dict(self) -> dict[str, Any]:
        """What `steady --json` prints."""
        return {
            "moiety": self.moiety,
            "orientation": "output" if self._is_reversed else "input",
            "species": self.species,
            "terminal": self.terminal,
            **{
                name: getattr(self, name).tolist()
                for name in ("x", "z", "y", "F", "residence_time")
            },
            "substorages": self.substorages().to_numpy().tolist(),
            "subthroughflows": self.subthroughflows().to_numpy().tolist(),
            "flows": {kind: self.flows(kind).to_numpy().tolist() for kind in KINDS},
            "storages": {kind: self.storages(kind).to_numpy().tolist() for kind in KINDS},
            "indices": self.indices,
            "system_age": self.system_age,
            "transit_time": self.transit_time,
            "ages": [None if np.isnan(age) else age for age in self.ages.tolist()],
        }

    def _sections(self) -> list[Section]:
        turned = ", with all flows reversed" if self._is_reversed else ""
        indices = [
            (name, np.nan if value is None else value) for name, value in self.indices.items()
        ]
        sections: list[Section] = [
            f"{self.model}: steady state of the moiety "
            f"{self.titles.get(self.moiety, self.moiety)}{turned}",
            self.to_frame(),
            plain(("index", "value"), indices),
            plain(
                ("time", "mean", "sd", "median"),
                ((name, *own.summary().values()) for name, own in self._times.items()),
            ),
        ]
        if self.terminal:
            sections.append(f"Terminal pools, counted as exits: {', '.join(self.terminal)}.")
        return sections
