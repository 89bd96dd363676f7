"""The result of the main job: every species, split by source."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from .._errors import RequestError, listing, unknown
from .._formulas.evaluate import Array
from .base import Result
from .origins import summary
from .subsystems import OTHER, Subsystems
from .tables import Section, quotient, tidy
from .view import View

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

    @property
    def _view(self) -> View:
        return View(**self._info.get("view", {}))

    def _groups(self, system: Subsystems) -> dict[str, list[int]]:
        """The places of the members of each species or lump that is shown."""
        groups = self._view.groups(system.species)
        return {name: [system._place[s] for s in members] for name, members in groups.items()}

    def _per(self, system: Subsystems, members: list[int], measure: str) -> Array:
        """What an amount is divided by."""
        if measure == "fraction":
            return np.asarray(system._array("amounts")[members].sum(axis=0))
        if members[1:]:
            apart = self._view.apart([system.species[i] for i in members])
            members = [system._place[species] for species in apart]
        return np.asarray(system._array("volumes")[members].sum(axis=0))

    def _series(
        self, measure: str = "amount", group: str = "source", only: tuple[str, str] | None = None
    ) -> Iterator[Series]:
        if measure not in MEASURES:
            raise unknown("measure", measure, MEASURES)
        for system in self._systems() if only is None else [self.system(only[0])]:
            amounts = system._own_amounts(group)
            amounts.pop(OTHER, None)
            for name, members in self._groups(system).items():
                if only is not None and only[1] != name:
                    continue
                per = None if measure == "amount" else self._per(system, members, measure)
                for label, rows in amounts.items():
                    own = [rows[i] for i in members if i in rows]
                    if own and (values := sum(own[1:], own[0])).any():
                        yield (
                            system.name,
                            name,
                            label,
                            values if per is None else quotient(values, per),
                        )

    def _totals(self, measure: str) -> Iterator[Series]:
        for system in self._systems() if measure != "fraction" else ():
            for name, members in self._groups(system).items():
                whole = system._array("amounts")[members].sum(axis=0)
                if measure != "amount":
                    whole = quotient(whole, self._per(system, members, measure))
                yield system.name, name, ALL, whole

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
            "species": list(
                dict.fromkeys(s for each in self._systems() for s in self._groups(each))
            ),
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
        whole = Decomposition(self._context, self._info | {"view": {}}, arrays=self._arrays)
        for moiety, species, source, values in whole._series():
            for name, counts in self._info["observables"].items():
                if species in counts:
                    key = (moiety, name, source)
                    sums[key] = sums.get(key, 0.0) + counts[species] * values
        rows = [(*key, values) for key, values in sums.items()]
        return self._with_units(tidy(self.time, ("moiety", "observable", "source", "amount"), rows))

    def _sections(self) -> list[Section]:
        return summary(self)
