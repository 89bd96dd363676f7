"""Results that are a few tables: paths, routes, fate, passes, exposure and ages."""

from typing import TYPE_CHECKING

from .._errors import listing
from .base import Result
from .showing import largest_first
from .tables import Section, last_rows, plain
from .wording import named, percent, shares_text

if TYPE_CHECKING:
    import pandas as pd

_PK_MEASURES = [
    "dose",
    "bioavailability",
    "first_pass_loss",
    "eliminated",
    "remaining",
    "auc",
    "cmax",
    "tmax",
    "mrt",
]
_MOST_COLUMNS, _MOST_TABLES = 6, 6
_RANKED = {  # by table: the column to sort by, or else the last, and those that make a group
    "balance": ("fraction", ["moiety", "source"]),
    "flows": ("fraction", ["moiety", "source"]),
    "auc": ("auc", ["moiety", "source"]),
    "spread": ("mean_age", ["moiety"]),
    "bands": ("", ["moiety", "source"]),
}


class _OverTime(Result, kind="tables"):
    """Summarised by its tables' last rows. `info["captions"]` names and describes them."""

    def _arranged(self, table: str, shown: "pd.DataFrame") -> "pd.DataFrame":
        """Without the solver's noise and a moiety that goes without saying; the largest first."""
        if "fraction" in shown:
            shown = shown[~(shown["fraction"].abs() < 1e-10)]
        if "mean_age" in shown:
            shown = shown.dropna(subset="mean_age")
        if table in _RANKED:
            value, by = _RANKED[table]
            shown = largest_first(shown, value or shown.columns[-1], by)
        if units := self._row_units(table, shown):
            shown = shown.assign(unit=units)
        return shown.drop(columns="moiety") if len(set(shown.get("moiety", ()))) == 1 else shown

    def _row_units(self, table: str, shown: "pd.DataFrame") -> list[str]:
        time = self._context.units.get("time", "")
        if table in ("spread", "exits", "quantiles"):
            return [time] * len(shown)
        if table not in ("auc", "bands"):  # the others are weighted
            return []
        units = [self._unit_of(s, self._info.get("measure", "amount")) for s in shown["species"]]
        return [f"{u} {time}" if u and time else "" for u in units] if table == "auc" else units

    def _sections(self) -> list[Section]:
        sections: list[Section] = []
        for name, caption in self._info["captions"].items():
            frame = self._tables[name]
            lead = "" if sections else f"{self._context.model}: "
            sections.append(f"{lead}{caption} {self._at(self._info['end'])}")
            shown = last_rows(frame) if "time" in frame else frame
            if counters := self._info.get("counters"):
                shown = shown[~shown["moiety"].isin(counters)]
            sections.append(self._arranged(name, shown))
        if counters := self._info.get("counters"):
            sections.append(
                f"The tables also have {listing(counters)}, which only count or collect."
            )
        return sections + self._info.get("notes", [])


class PathFlows(_OverTime, kind="path"):
    """Tables: `steps`, and for a closed path with cycles, `cycles` (each, `sum` and `limit`)."""


class Routes(_OverTime, kind="routes"):
    """Tables: `routes` over time, and `ranking` at the end."""

    @property
    def remainder(self) -> float:
        """The peak amount on routes beyond the bound, as a fraction of the peak on all routes."""
        return float(self._info["remainder"])


class Fate(_OverTime, kind="fate"):
    """Tables: `exits`, `balance` (pools and exits) and `destinations` (exits, terminal pools)."""

    def _destinations(self) -> "pd.DataFrame | None":
        """None where nothing has arrived anywhere, or the result was saved without that table."""
        frame = self._tables.get("destinations")
        return None if frame is None or frame.empty else frame

    def _places(self) -> "pd.DataFrame":
        """At the end: each source's destinations, and the species that still hold it."""
        balance, ends = last_rows(self._tables["balance"]), self._destinations()
        balance = balance[~balance["moiety"].isin(self._info.get("counters", ()))]
        final = set() if ends is None else set(ends["destination"])
        places = [f"into:{p}" if f"into:{p}" in final else p for p in balance["place"]]
        units = self._info.get("units", {})
        return balance.assign(place=places, unit=[units.get(m, "") for m in balance["moiety"]])

    def _sections(self) -> list[Section]:
        places, names = self._places(), self._context.names
        places = places[places["fraction"] > 1e-9]
        groups = dict(list(places.groupby(["moiety", "source"], sort=False)))
        sizes = places.groupby("moiety")["place"].nunique()
        order = sorted(groups, key=lambda k: (-sizes[k[0]], k[0], -groups[k]["amount"].sum()))
        most, several = max(48 // max(min(len(order), _MOST_TABLES), 4), 4), len(sizes) > 1
        sections: list[Section] = [
            f"{self._context.model}: where each source has gone, {self._at(self._info['end'])}"
        ]
        brief = []
        for number, (moiety, source) in enumerate(order):
            own = groups[moiety, source].sort_values("fraction", ascending=False)
            title = named(source, names) + f", as {moiety}" * several
            if number >= _MOST_TABLES or len(own) == 1:
                brief.append(
                    (title, shares_text(dict(zip(own["place"], own["fraction"], strict=True))))
                )
                continue
            table = own[own["fraction"] >= 1e-5].head(most)[["place", "fraction", "amount", "unit"]]
            if len(rest := own["fraction"].iloc[len(table) :]):
                table.attrs["rest"] = f"{percent(rest.sum())} in {len(rest)} smaller places"
            sections += [f"{title}: {own['amount'].sum():.6g} {own['unit'].iloc[0]}", table]
        if brief:
            sections.append(table := plain(("source", "where it is"), brief))
            table.attrs["most_rows"] = 400
        return sections + self._info.get("notes", [])


class Pharmacokinetics(Result, kind="pk"):
    """Table: `pk`, with the columns source, measure, place and value."""

    def _measure_unit(self, measure: str, source: str) -> str:
        time = self._context.units.get("time", "")
        level = self._unit_of(self._info["plasma"], "concentration")
        return {
            "dose": self._unit_of(self._info["entries"][source]),
            "auc": f"{level} {time}" if level and time else "",
            "cmax": level,
            "tmax": time,
            "mrt": time,
        }.get(measure, "")

    def _wide(self, sources: list[str]) -> "pd.DataFrame":
        """A column for each of these sources."""
        frame = self._tables["pk"]
        frame = frame[(frame["place"] == "") | (frame["value"] >= 5e-7)]
        rows = []
        for (measure, place), own in frame.groupby(["measure", "place"], sort=False):
            values = dict(zip(own["source"], own["value"], strict=True))
            units = dict.fromkeys(self._measure_unit(measure, source) for source in values)
            cells = [values.get(source, 0.0) for source in sources]
            cells = [0.0 if measure == "remaining" and cell < 1e-10 else cell for cell in cells]
            rows.append((measure, place, *cells, ", ".join(filter(None, units))))
        rows.sort(key=lambda row: _PK_MEASURES.index(row[0]))
        return plain(("measure", "place", *sources, "unit"), rows)

    def _sections(self) -> list[Section]:
        sources, names = list(self._info["entries"]), self._context.names
        parts = (sources[i : i + _MOST_COLUMNS] for i in range(0, len(sources), _MOST_COLUMNS))
        return [
            f"{self._context.model}: the drug in {named(self._info['plasma'], names)}, "
            f"{self._at(self._info['end'])}",
            *map(self._wide, parts),
            f"Fractions are of each dose. The drug is what lies in "
            f"{listing(self._info['drug'], 6)}. "
            "The areas and mrt count until the end, and are not extrapolated.",
        ]


class Passes(_OverTime, kind="passes"):
    """Tables: `flows` (running sums, and arrivals) and `pools`, by the number of passes."""


class Exposure(_OverTime, kind="exposure"):
    """Table: `auc`, the area under each species' curve so far, by source."""


class Ages(_OverTime, kind="age"):
    """Tables: `mean_age`, `spread` (with the standard deviation) and `exits` (transit times).

    `table` also gives `quantiles` and `distribution`.
    """


class Population(_OverTime, kind="population"):
    """Tables: `bands` (the source `all` is the whole species), `runs` and `individuals`."""


class Transit(Result, kind="transit"):
    """Tables: `survival` (with the density of transit times) and `quantiles`."""

    @property
    def half_life(self) -> float:
        """The time from the pulse until half of it has left; NaN if that is after the end."""
        return float(self._info["half_life"])

    @property
    def mean_transit_time(self) -> float:
        """The mean residence time; NaN while more than a millionth of the pulse remains."""
        return float(self._info["mean"])

    @property
    def remaining(self) -> float:
        """The fraction that has not left by the end."""
        return float(self._tables["survival"]["survival"].iloc[-1])

    def _sections(self) -> list[Section]:
        unit = self._unit("time").strip()
        rows = [
            ("half-life", self.half_life, unit),
            ("mean transit time", self.mean_transit_time, unit),
        ]
        rows += [
            (f"{100 * q:g}% gone after", t, unit) for q, t in self._tables["quantiles"].to_numpy()
        ]
        return [
            f"{self._context.model}: the pulse {self._info['source']}, given "
            f"{self._at(self._info['given'])}",
            plain(("measure", "time", "unit"), rows).iloc[:, : 3 if unit else 2],
            f"{100 * max(self.remaining, 0):.3g}% remains {self._at(self._info['end'])}. "
            "A blank needs a later --end; the mean needs all but a millionth to have left.",
            "These times count the pulse's metabolites too. For a drug itself, use `pk`.",
        ]
