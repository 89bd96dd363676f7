"""The result of the main job: every species, split by source."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from .._errors import RequestError, listing, unknown
from .._formulas.evaluate import Array
from .base import Result
from .subsystems import OTHER, Subsystems
from .tables import plain, quotient, tidy

if TYPE_CHECKING:
    import pandas as pd
    from xarray import DataArray

MEASURES = ("amount", "concentration", "fraction")
ALL = "all"  # all sources taken together
Series = tuple[str, str, str, Array]


class Decomposition(Result, kind="decomposition"):
    """Substates over time. `system()` gives one moiety's flows and matrices."""

    @property
    def time(self) -> Array:
        return self._arrays["time"].copy()

    @property
    def moieties(self) -> list[str]:
        return [each["name"] for each in self._info["systems"]]

    def _systems(self) -> list[Subsystems]:
        return [Subsystems(info, self._arrays, i) for i, info in enumerate(self._info["systems"])]

    def system(self, moiety: str | None = None) -> Subsystems:
        """One moiety. Its name may be left out where there is only one."""
        names = self.moieties
        if moiety is None and len(names) != 1:
            raise RequestError(f"there are {len(names)} moieties. Name one of: {listing(names)}.")
        if moiety is not None and moiety not in names:
            raise unknown("moiety", moiety, names)
        return self._systems()[0 if moiety is None else names.index(moiety)]

    def _series(
        self, measure: str = "amount", group: str = "source", only: tuple[str, str] | None = None
    ) -> Iterator[Series]:
        if measure not in MEASURES:
            raise unknown("measure", measure, MEASURES)
        for system in self._systems() if only is None else [self.system(only[0])]:
            amounts = system._own_amounts(group)
            whole = {"concentration": "volumes", "fraction": "amounts"}.get(measure)
            for index, species in enumerate(system.species):
                for label, rows in amounts.items() if only is None or only[1] == species else ():
                    if label != OTHER and index in rows and rows[index].any():
                        values = (
                            quotient(rows[index], system._array(whole)[index])
                            if whole
                            else rows[index]
                        )
                        yield system.name, species, label, values

    def _totals(self, measure: str) -> Iterator[Series]:
        for system in self._systems() if measure != "fraction" else ():
            whole = system._array("amounts")
            whole = whole if measure == "amount" else quotient(whole, system._array("volumes"))
            for species, values in zip(system.species, whole, strict=True):
                yield system.name, species, ALL, values

    @property
    def tables(self) -> list[str]:
        return [*MEASURES, "observable"] if self._info["observables"] else list(MEASURES)

    def table(self, name: str) -> "pd.DataFrame":
        """`amount`, `concentration`, `fraction` or, for a PySB model, `observable`."""
        if name not in self.tables:
            raise unknown("table", name, self.tables)
        return self.by_observable() if name == "observable" else self.to_frame(name)

    def to_frame(self, measure: str = "amount", group: str = "source") -> "pd.DataFrame":
        """Columns: time, moiety, species, source and the measure. Rows of zeros are left out.

        `measure` is `amount`, `concentration` or `fraction`. `group` is `source`, `compartment`
        (by the species of entry) or `kind` (all inputs against all initial stocks).
        """
        columns = ("moiety", "species", "source", measure)
        return self._with_units(tidy(self.time, columns, self._series(measure, group)))

    def to_xarray(self, measure: str = "amount", group: str = "source") -> "DataArray":
        """The same numbers over time, moiety, species and source."""
        from xarray import DataArray

        series = list(self._series(measure, group))
        coords = {
            "moiety": self.moieties,
            "species": list(dict.fromkeys(s for each in self._systems() for s in each.species)),
            "source": list(dict.fromkeys(row[2] for row in series)),
        }
        places = [{label: i for i, label in enumerate(labels)} for labels in coords.values()]
        values = np.zeros((len(self.time), *map(len, places)))
        for moiety, species, source, each in series:
            values[:, places[0][moiety], places[1][species], places[2][source]] = each
        return DataArray(
            values, {"time": self.time, **coords}, ["time", *coords], measure, self.units
        )

    def by_observable(self) -> "pd.DataFrame":
        """For a PySB model: substates summed into its observables, within each moiety.

        A moiety's rows add up to the part of the observable that contains that moiety.
        """
        if not self._info["observables"]:
            raise RequestError("the model has no PySB observables. Use to_frame().")
        sums: dict[tuple[str, str, str], Array] = {}
        for moiety, species, source, values in self._series():
            for name, counts in self._info["observables"].items():
                if species in counts:
                    key = (moiety, name, source)
                    sums[key] = sums.get(key, 0.0) + counts[species] * values
        rows = [(*key, values) for key, values in sums.items()]
        return self._with_units(tidy(self.time, ("moiety", "observable", "source", "amount"), rows))

    def _sections(self) -> "list[str | pd.DataFrame]":
        rows = []
        for system in self._systems():
            amounts = system._own_amounts("source")
            for index, species in enumerate(system.species):
                whole = system._array("amounts")[index]
                parts = {label: each[index][-1] for label, each in amounts.items() if index in each}
                unit = self._context.units.get(f"amount:{species}", "")
                rows.append(
                    (
                        system.name,
                        species,
                        float(whole[-1]) if whole[-1] > 1e-9 * whole.max() else 0.0,
                        unit,
                        _origins(parts, whole),
                    )
                )
        table = plain(("moiety", "species", "amount", "unit", "where it came from"), rows)
        if not any(table["unit"]):
            table = table.drop(columns="unit")
        weighted = [
            f"Weights in {system.name}: "
            + listing((f"{s} {w:.6g}" for s, w in system.weights.items() if w != 1), 8)
            + "; all others 1."
            for system in self._systems()[:10]
            if any(weight != 1 for weight in system.weights.values())
        ]
        return [
            f"{self._context.model}: substates {self._at(self.time[-1])}",
            table,
            *weighted,
            f"Self-check passed: substates add up to within {self.residual:.1e} of each peak."
            + f" Engine: {self.engine}." * bool(self.engine),
        ]


def _origins(parts: dict[str, float], whole: Array) -> str:
    if whole[-1] <= 1e-9 * whole.max():
        return "(empty)" if whole[-1] <= 0 else "(nearly empty)"
    ranked = sorted(((part / whole[-1], label) for label, part in parts.items()), reverse=True)
    shown = [f"{100 * share:.3g}% {label}" for share, label in ranked[:3] if share >= 5e-4]
    rest = sum(share for share, _ in ranked[len(shown) :])
    return ", ".join(shown + [f"{100 * rest:.3g}% others"] * bool(rest >= 5e-4))
