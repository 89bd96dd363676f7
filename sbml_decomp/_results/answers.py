"""Results that are a few tables: paths, routes, fate, passes, exposure and ages."""

from typing import TYPE_CHECKING

from .._errors import listing
from .base import Result
from .tables import last_rows, plain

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
_MOST_COLUMNS = 6


class _OverTime(Result, kind="tables"):
    """Summarised by its tables' last rows. `info["captions"]` names and describes them."""

    def _sections(self) -> "list[str | pd.DataFrame]":
        sections: list[str | pd.DataFrame] = []
        for name, caption in self._info["captions"].items():
            frame = self._tables[name]
            lead = "" if sections else f"{self._context.model}: "
            sections.append(f"{lead}{caption} {self._at(self._info['end'])}")
            shown = last_rows(frame) if "time" in frame else frame
            if counters := self._info.get("counters"):
                shown = shown[~shown["moiety"].isin(counters)]
            if "fraction" in shown:
                shown = shown[~(shown["fraction"].abs() < 1e-10)]  # the solver's noise
            sections.append(shown)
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

    def _sections(self) -> "list[str | pd.DataFrame]":
        if (ends := self._destinations()) is None:
            return super()._sections()
        import pandas as pd

        keys, last = ["moiety", "source"], last_rows(ends)
        whole = last_rows(self._tables["balance"]).groupby(keys, sort=False)[["amount", "fraction"]]
        rest = whole.sum().sub(last.groupby(keys)[["amount", "fraction"]].sum(), fill_value=0)
        shown = pd.concat([last, rest.reset_index().assign(destination="(still in the system)")])
        shown["unit"] = shown["moiety"].map(dict(zip(last["moiety"], last["unit"], strict=True)))
        shown = shown[(shown["fraction"] > 1e-9) & ~shown["moiety"].isin(self._info["counters"])]
        place = {source: i for i, source in enumerate(self._context.sources)}
        shown = shown.sort_values("fraction", ascending=False).fillna({"unit": ""})
        shown = shown.sort_values("source", key=lambda s: s.map(place), kind="stable")
        return [
            f"{self._context.model}: where each source has gone {self._at(self._info['end'])}",
            shown if shown["unit"].any() else shown.drop(columns="unit"),
            *self._info["notes"],
        ]


class Pharmacokinetics(Result, kind="pk"):
    """Table: `pk`, with the columns source, measure, place and value."""

    def _unit_of(self, measure: str, source: str) -> str:
        units, plasma = self._context.units, self._info["plasma"]
        time, parts = (
            units.get("time", ""),
            [units.get(f"{k}:{plasma}") for k in ("amount", "volume")],
        )
        level = "/".join(map(str, parts)) if all(parts) else ""
        return {
            "dose": units.get(f"amount:{self._info['entries'][source]}", ""),
            "auc": f"{level} {time}" if level and time else "",
            "cmax": level,
            "tmax": time,
            "mrt": time,
        }.get(measure, "")

    def _sections(self) -> "list[str | pd.DataFrame]":
        frame = self._tables["pk"]
        frame = frame[(frame["place"] == "") | (frame["value"] >= 5e-7)]
        sources, rows = list(frame["source"].unique()), []
        for (measure, place), own in frame.groupby(["measure", "place"], sort=False):
            values = dict(zip(own["source"], own["value"], strict=True))
            units = dict.fromkeys(self._unit_of(measure, source) for source in values)
            cells = [values.get(source, 0.0) for source in sources[:_MOST_COLUMNS]]
            rows.append((measure, place, *cells, ", ".join(filter(None, units))))
        rows.sort(key=lambda row: _PK_MEASURES.index(row[0]))
        table = plain(("measure", "place", *sources[:_MOST_COLUMNS], "unit"), rows)
        more = len(sources) - _MOST_COLUMNS
        return [
            f"{self._context.model}: the drug in {self._info['plasma']}, "
            f"{self._at(self._info['end'])}",
            table if table["unit"].any() else table.drop(columns="unit"),
            *[f"The table `pk` has {more} more sources."] * (more > 0),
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

    def _sections(self) -> "list[str | pd.DataFrame]":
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
