"""Results that are a few tables over time: paths, routes, passes, exposure, ages and bands."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

from .base import Result
from .showing import largest_first
from .tables import Section, last_rows, plain
from .wording import area_unit, at_time, unit_of

if TYPE_CHECKING:
    import pandas as pd

_RANKED = {  # by table: the column to sort by, or else the last, and those that make a group
    "flows": ("fraction", ["moiety", "source"]),
    "auc": ("auc", ["moiety", "source"]),
    "spread": ("mean_age", ["moiety"]),
    "bands": ("", ["moiety", "source"]),
}


@dataclass(eq=False, repr=False, kw_only=True)
class Tables(Result, kind="tables"):
    """Tables over time, summarised by their last rows."""

    end: float
    captions: dict[str, str]  # of the tables that the summary shows
    notes: list[str] = field(default_factory=list)

    def _row_units(self, shown: "pd.DataFrame") -> list[str]:
        """None are known for weighted amounts."""
        return []

    def _arranged(self, table: str, shown: "pd.DataFrame") -> "pd.DataFrame":
        """Without the solver's noise and a moiety that goes without saying; the largest first."""
        if "fraction" in shown:
            shown = shown[~(shown["fraction"].abs() < 1e-10)]
        if "mean_age" in shown:
            shown = shown.dropna(subset="mean_age")
        if table in _RANKED:
            value, by = _RANKED[table]
            shown = largest_first(shown, value or shown.columns[-1], by)
        if units := self._row_units(shown):
            shown = shown.assign(unit=units)
        return shown.drop(columns="moiety") if len(set(shown.get("moiety", ()))) == 1 else shown

    def _sections(self) -> list[Section]:
        sections: list[Section] = []
        for name, caption in self.captions.items():
            frame, lead = self.table(name), "" if sections else f"{self.model}: "
            sections.append(f"{lead}{caption} {at_time(self.end, self.units)}")
            sections.append(self._arranged(name, last_rows(frame) if "time" in frame else frame))
        return [*sections, *self.notes]


@dataclass(eq=False, repr=False, kw_only=True)
class PathFlows(Tables, kind="path"):
    """Tables: `steps`, and for a closed path with cycles, `cycles` (each, `sum` and `limit`)."""

    path: str

    _VALUES = dict.fromkeys(("steps", "cycles"), ("inflow", "amount", "outflow"))


@dataclass(eq=False, repr=False, kw_only=True)
class Routes(Tables, kind="routes"):
    """Tables: `routes` over time, and `ranking` at the end.

    `remainder` is the peak amount on routes beyond the bound, over the peak on all routes.
    """

    origin: str
    remainder: float

    _VALUES: ClassVar = {"ranking": ("amount", "fraction")}
    _HAS_A_HISTORY = True


@dataclass(eq=False, repr=False, kw_only=True)
class Passes(Tables, kind="passes"):
    """Tables: `flows` (running sums, and arrivals) and `pools`, by the number of passes."""

    _VALUES: ClassVar = {"flows": ("rate", "amount", "fraction")}
    _SPARSE: ClassVar = {"flows": "amount", "pools": "amount"}
    _HAS_A_HISTORY = True


@dataclass(eq=False, repr=False, kw_only=True)
class Exposure(Tables, kind="exposure"):
    """Table: `auc`, the area under each species' curve so far, by source."""

    measure: str

    _SPARSE: ClassVar = {"auc": "auc"}

    def _row_units(self, shown: "pd.DataFrame") -> list[str]:
        units = self.units
        return [area_unit(species, self.measure, units) for species in shown["species"]]


@dataclass(eq=False, repr=False, kw_only=True)
class Ages(Tables, kind="age"):
    """Tables: `mean_age`, `spread` (with the standard deviation) and `exits` (transit times).

    `table` also gives `quantiles` and `distribution`.
    """

    _VALUES: ClassVar = {
        "spread": ("mean_age", "sd_age"),
        "exits": ("mean_transit_time", "sd_transit_time", "age_now"),
    }
    _HAS_A_HISTORY = True

    def _row_units(self, shown: "pd.DataFrame") -> list[str]:
        return [self.units.get("time", "")] * len(shown)


@dataclass(eq=False, repr=False, kw_only=True)
class Population(Tables, kind="population"):
    """Tables: `bands` (the source `all` is the whole species), `runs` and `individuals`."""

    measure: str

    def _values_in(self, table: str, frame: "pd.DataFrame") -> tuple[str, ...]:
        return tuple(frame.columns[{"bands": 4, "runs": 1}.get(table, -1) :])

    def _row_units(self, shown: "pd.DataFrame") -> list[str]:
        units = self.units
        return [unit_of(species, units, self.measure) for species in shown["species"]]


@dataclass(eq=False, repr=False, kw_only=True)
class Transit(Result, kind="transit"):
    """Tables: `survival` (with the density of transit times) and `quantiles`.

    `half_life` is the time from the pulse until half of it has left, or NaN if that is after the
    end. `mean_transit_time` is NaN while more than a millionth of the pulse remains.
    """

    end: float
    source: str
    given: float  # the time of the pulse
    half_life: float
    mean_transit_time: float = field(metadata={"key": "mean"})

    _VALUES: ClassVar = {"survival": ("age", "survival", "density")}

    @property
    def remaining(self) -> float:
        """The fraction that has not left by the end."""
        return float(self.to_frame()["survival"].iloc[-1])

    def _sections(self) -> list[Section]:
        units = self.units
        times = {"half-life": self.half_life, "mean transit time": self.mean_transit_time}
        times |= {f"{100 * q:g}% gone after": t for q, t in self.table("quantiles").to_numpy()}
        rows = ((*pair, units.get("time", "")) for pair in times.items())
        return [
            f"{self.model}: the pulse {self.source}, given {at_time(self.given, units)}",
            plain(("measure", "time", "unit"), rows),
            f"{100 * max(self.remaining, 0):.3g}% remains {at_time(self.end, units)}. "
            "A blank needs a later --end; the mean needs all but a millionth to have left.",
            "These times count the pulse's metabolites too. For a drug itself, use `pk`.",
        ]
