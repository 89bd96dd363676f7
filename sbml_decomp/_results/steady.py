"""The static analysis: the paper's table, path flows and network indices."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import unknown
from .._formulas.evaluate import Array
from .._formulas.expr import ONE, ZERO, num
from .._labels import Label
from .._systems.system import Flow, System
from .._tracers import paths
from .._tracers.diact import KINDS
from .base import Result
from .steady_ages import PhaseType
from .tables import Section, plain, quotient

if TYPE_CHECKING:
    import pandas as pd


class SteadyState(Result, kind="steady"):
    """Weighted amounts. Matrices have a row for each receiver and a column for each donor.

    Tables: `species` (x, z, y, throughflow and residence time), `diact`, `links`, `ages` and
    `distributions` (of system age and transit time).
    """

    @property
    def species(self) -> list[str]:
        return list(self._info["species"])

    @cached_property
    def _links(self) -> Array:
        """All flows in one matrix, with the outside as the last row and column."""
        place = {name: i for i, name in enumerate([*self.species, None])}
        matrix = np.zeros((len(place), len(place)))
        for _, _, donor, receiver, rate in self._info["links"]:
            matrix[place[receiver], place[donor]] += rate
        return matrix

    @property
    def x(self) -> Array:
        return self._arrays["x"].copy()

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
        return self._arrays["residence_time"].copy()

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
    def indices(self) -> dict[str, float | None]:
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
        other = {"input": "output", "output": "input", "": ""}
        links = [
            [name, other[label.partition(":")[0]] + "".join(label.partition(":")[1:]), i, j, rate]
            for name, label, j, i, rate in self._info["links"]
        ]
        info = self._info | {"links": links, "reversed": not self._info["reversed"]}
        return SteadyState(self._context, info, arrays=self._arrays)

    def path(self, path: str) -> "pd.DataFrame":
        """Static transient flows along a path. Columns: step, species, inflow, amount, outflow."""
        flows = [
            Flow(n, j, i, num(rate), ZERO, label=Label.parse(label) if label else None)
            for n, label, j, i, rate in self._info["links"]
        ]
        system = System(self._info["moiety"], dict.fromkeys(self.species, ONE), {}, flows)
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

    @property
    def tables(self) -> list[str]:
        return ["species", "diact", "links", "ages", "distributions"]

    def table(self, name: str) -> "pd.DataFrame":
        if name not in self.tables:
            raise unknown("table", name, self.tables)
        if name == "distributions":
            return self._with_units(self._distributions())
        if name == "ages":
            return self._with_units(
                plain(("species", "mean_age"), zip(self.species, self.ages, strict=True))
            )
        if name == "links":
            rows = [
                (label or n, j or "", i or "", rate) for n, label, j, i, rate in self._info["links"]
            ]
            return self._with_units(plain(("name", "donor", "receiver", "flow"), rows))
        if name == "species":
            columns = (self.species, self.x, self.z, self.y, self.throughflow, self.residence_time)
            names = ("species", "x", "z", "y", "throughflow", "residence_time")
            return self._with_units(plain(names, zip(*columns, strict=True)))
        cells = [
            (kind, donor, receiver, flow, flow * time)
            for kind in KINDS
            for donor, column in self.flows(kind).items()
            for receiver, flow, time in zip(self.species, column, self.residence_time, strict=True)
        ]
        return self._with_units(plain(("kind", "donor", "receiver", "flow", "storage"), cells))

    def to_dict(self) -> dict[str, Any]:
        """What `steady --json` prints."""
        return {
            "moiety": self._info["moiety"],
            "orientation": "output" if self._info["reversed"] else "input",
            "species": self.species,
            "terminal": self._info["terminal"],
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
        turned = ", with all flows reversed" * self._info["reversed"]
        indices = [
            (name, np.nan if value is None else value) for name, value in self.indices.items()
        ]
        sections: list[Section] = [
            f"{self._context.model}: steady state of the moiety {self._info['moiety']}{turned}",
            self.to_frame(),
            plain(("index", "value"), indices),
            plain(
                ("time", "mean", "sd", "median"),
                ((name, *own.summary().values()) for name, own in self._times.items()),
            ),
        ]
        if self._info["terminal"]:
            sections.append(
                f"Terminal pools, counted as exits: {', '.join(self._info['terminal'])}."
            )
        return sections
