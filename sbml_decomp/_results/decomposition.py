"""The result of the main job: every species, split by source."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._errors import RequestError, listing, unknown
from .._formulas.evaluate import Array
from .._labels import OTHER
from .base import MakeTable, Result
from .moiety import Moiety, MoietyRecord
from .origins import summary
from .subsystems import Subsystems
from .tables import Section, quotient, tidy
from .view import View, ViewRecord

if TYPE_CHECKING:
    import pandas as pd
    from xarray import DataArray

MEASURES = ("amount", "concentration", "fraction")


class Series(NamedTuple):
    moiety: str
    species: str
    source: str
    values: Array


@dataclass(eq=False, repr=False, kw_only=True)
class Decomposition(Result, kind="decomposition"):
    """Substates over time. `system()` gives one moiety's flows and matrices."""

    _records: list[MoietyRecord] = field(metadata={"key": "systems"})
    _observables: dict[str, dict[str, float]]
    _view: ViewRecord = field(default_factory=lambda: ViewRecord())

    @property
    def time(self) -> Array:
        return self._data.arrays["time"].copy()

    @cached_property
    def _moieties(self) -> dict[str, Moiety]:
        moieties = (Moiety(each, self._data.arrays, i) for i, each in enumerate(self._records))
        return {moiety.name: moiety for moiety in moieties}

    @property
    def moieties(self) -> list[str]:
        return list(self._moieties)

    def system(self, moiety: str | None = None) -> Subsystems:
        """One moiety. Its name may be left out where there is only one."""
        names = self.moieties
        if moiety not in names:
            moiety = next((name for name in names if self.titles.get(name, name) == moiety), moiety)
        if moiety is None and len(names) != 1:
            raise RequestError(f"there are {len(names)} moieties. Name one of: {listing(names)}.")
        if moiety is not None and moiety not in names:
            raise unknown("moiety", moiety, names)
        return Subsystems(self._moieties[moiety or names[0]])

    @property
    def shown(self) -> dict[str, dict[str, list[str]]]:
        """By moiety: each species or lump that the tables show, with its members."""
        view = View(**self._view)
        return {name: view.groups(moiety.species) for name, moiety in self._moieties.items()}

    def _divisor(self, moiety: Moiety, members: list[str], measure: str) -> Array:
        if measure == "concentration" and members[1:]:
            members = View(**self._view).apart(members)
        array = moiety.array("amounts" if measure == "fraction" else "volumes")
        return np.asarray(array[[moiety.place[name] for name in members]].sum(axis=0))

    def _series(
        self, measure: str, group: str, shown: Mapping[str, Mapping[str, list[str]]]
    ) -> Iterator[Series]:
        if measure not in MEASURES:
            raise unknown("measure", measure, MEASURES)
        for moiety in map(self._moieties.__getitem__, shown):
            amounts = moiety.amounts_by_source(group)
            amounts.pop(str(OTHER), None)
            for name, members in shown[moiety.name].items():
                per = None if measure == "amount" else self._divisor(moiety, members, measure)
                places = [moiety.place[member] for member in members]
                for label, rows in amounts.items():
                    parts = [rows[i] for i in places if i in rows]
                    if parts and (values := sum(parts[1:], parts[0])).any():
                        values = values.copy() if per is None else quotient(values, per)
                        yield Series(moiety.name, name, label, values)

    def series(
        self, measure: str = "amount", *, moiety: str | None = None, species: str | None = None
    ) -> list[Series]:
        """The rows of `to_frame` as arrays, each with its `moiety`, `species` and `source`."""
        shown = {
            name: {key: members for key, members in groups.items() if species in (None, key)}
            for name, groups in self.shown.items()
            if moiety in (None, name)
        }
        return list(self._series(measure, "source", shown))

    def totals(self, measure: str = "amount") -> dict[tuple[str, str], Array]:
        """By moiety and species: the `amount` or `concentration` from all sources together."""
        found = {}
        for name, groups in self.shown.items():
            for species, members in groups.items():
                whole = self._divisor(moiety := self._moieties[name], members, "fraction")
                if measure != "amount":
                    whole = quotient(whole, self._divisor(moiety, members, measure))
                found[name, species] = whole
        return found

    def _derived(self) -> Mapping[str, MakeTable]:
        tables: dict[str, MakeTable] = {name: partial(self.to_frame, name) for name in MEASURES}
        return tables | {"observable": self.by_observable} if self._observables else tables

    def to_frame(self, measure: str = "amount", group: str = "source") -> "pd.DataFrame":
        """Columns: time, moiety, species, source and the measure. Rows of zeros are left out.

        `measure` is `amount`, `concentration` or `fraction`. `group` is `source`, `compartment`
        (by the species of entry) or `kind` (all inputs against all initial stocks).
        """
        columns = ("moiety", "species", "source", measure)
        return self._with_units(tidy(self.time, columns, self._series(measure, group, self.shown)))

    def to_xarray(self, measure: str = "amount", group: str = "source") -> "DataArray":  # type: ignore[override]
        """The same numbers over time, moiety, species and source."""
        from xarray import DataArray

        shown, moieties = self.shown, self._moieties.values()
        series = list(self._series(measure, group, shown))
        # Also those that bring nothing in this run, so that runs with other values line up.
        every = (
            m.group(label, entry, group)
            for m in moieties
            for label, entry, _ in m.record["channels"]
        )
        coords = {
            "moiety": self.moieties,
            "species": list(dict.fromkeys(name for groups in shown.values() for name in groups)),
            "source": [label for label in dict.fromkeys(every) if label != str(OTHER)],
        }
        places = [{label: i for i, label in enumerate(labels)} for labels in coords.values()]
        values = np.zeros((len(self.time), *map(len, places)))
        for moiety, species, source, each in series:
            values[:, places[0][moiety], places[1][species], places[2][source]] = each
        return DataArray(
            values, {"time": self.time, **coords}, ["time", *coords], measure, self.units
        )

    def by_observable(self) -> "pd.DataFrame":
        """The observables of a PySB model or a PEtab problem, by source within each moiety.

        For PySB, a moiety's rows add up to the part of the observable that contains that moiety.

        For PEtab, the source `total`, which has no moiety, holds each observable's value. One that
        is linear in the species is split as well. A moiety's rows then add up to that value, with
        an offset and the species outside the moiety as `rest`.
        """
        if "observable" in self._data.tables:
            return self.table("observable")
        if not self._observables:
            raise RequestError("the model has no PySB or PEtab observables. Use to_frame().")
        sums: dict[tuple[str, str, str], Array] = {}
        every = {name: View().groups(moiety.species) for name, moiety in self._moieties.items()}
        for moiety, species, source, values in self._series("amount", "source", every):
            for name, counts in self._observables.items():
                if species in counts:
                    key = (moiety, name, source)
                    sums[key] = sums.get(key, 0.0) + counts[species] * values
        rows = [(*key, values) for key, values in sums.items()]
        return self._with_units(tidy(self.time, ("moiety", "observable", "source", "amount"), rows))

    def _sections(self) -> list[Section]:
        sections = summary(self, list(self._moieties.values()), View(**self._view), self.time[-1])
        if "observable" in self._data.tables:
            sections.insert(-1, "The table `observable` has the problem's observables.")
        return sections
