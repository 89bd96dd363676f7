"""Results that are a few tables: paths, routes, fate, passes, exposure and ages."""

from typing import TYPE_CHECKING

from .._errors import listing
from .base import Result
from .tables import last_rows, plain

if TYPE_CHECKING:
    import pandas as pd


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
    """Tables: `exits`, and `balance`, which gives each source's pools and exits as fractions."""


class Passes(_OverTime, kind="passes"):
    """Tables: `flows` (running sums, and arrivals) and `pools`, by the number of passes."""


class Exposure(_OverTime, kind="exposure"):
    """Table: `auc`, the area under each species' curve so far, by source."""


class Ages(_OverTime, kind="age"):
    """Tables: `mean_age`, `spread` (with the standard deviation) and `exits` (transit times)."""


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
        ]
