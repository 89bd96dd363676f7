"""Where each source has gone."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

from .answers import Tables
from .tables import Section, last_rows, plain
from .wording import at_time, named, percent, shares_text

if TYPE_CHECKING:
    import pandas as pd

_MOST_TABLES = 6


@dataclass(eq=False, repr=False, kw_only=True)
class Fate(Tables, kind="fate"):
    """Tables: `exits`, `balance` (pools and exits) and `destinations` (exits, terminal pools).

    `counters` are the moieties that only count or collect, which the summary leaves out.
    """

    counters: list[str] = field(default_factory=list)
    moiety_units: dict[str, str] = field(default_factory=dict, metadata={"key": "units"})

    _VALUES = dict.fromkeys(("balance", "destinations"), ("amount", "fraction"))
    _SPARSE: ClassVar = dict.fromkeys(("exits", "balance", "destinations"), "amount")

    def _sections(self) -> list[Section]:
        places = final_places(self)
        places = places[places["fraction"] > 1e-9]
        groups = dict(list(places.groupby(["moiety", "source"], sort=False)))
        sizes = places.groupby("moiety")["place"].nunique()
        order = sorted(groups, key=lambda k: (-sizes[k[0]], k[0], -groups[k]["amount"].sum()))
        most = max(48 // max(min(len(order), _MOST_TABLES), 4), 4)
        sections: list[Section] = [
            f"{self.model}: where each source has gone, {at_time(self.end, self.units)}"
        ]
        brief = []
        for number, (moiety, source) in enumerate(order):
            rows = groups[moiety, source].sort_values("fraction", ascending=False)
            title = named(source, self.names) + (
                f", as {self.titles.get(moiety, moiety)}" if len(sizes) > 1 else ""
            )
            if number >= _MOST_TABLES or len(rows) == 1:
                shares = dict(zip(rows["place"], rows["fraction"], strict=True))
                brief.append((title, shares_text(shares)))
                continue
            table = rows[rows["fraction"] >= 1e-5].head(most)[
                ["place", "fraction", "amount", "unit"]
            ]
            if len(rest := rows["fraction"].iloc[len(table) :]):
                table.attrs["rest"] = f"{percent(rest.sum())} in {len(rest)} smaller places"
            sections += [f"{title}: {rows['amount'].sum():.6g} {rows['unit'].iloc[0]}", table]
        if brief:
            sections.append(table := plain(("source", "where it is"), brief))
            table.attrs["most_rows"] = 400
        return [*sections, *self.notes]


def destinations_of(fate: Fate) -> "pd.DataFrame | None":
    """None where nothing has arrived anywhere, or the result was saved without that table."""
    frame = fate.table("destinations") if "destinations" in fate.tables else None
    return None if frame is None or frame.empty else frame


def final_places(fate: Fate) -> "pd.DataFrame":
    """At the end: each source's destinations, and the species that still hold it."""
    balance, ends = last_rows(fate.table("balance")), destinations_of(fate)
    balance = balance[~balance["moiety"].isin(fate.counters)]
    final = set() if ends is None else set(ends["destination"])
    places = [f"into:{p}" if f"into:{p}" in final else p for p in balance["place"]]
    units = [fate.moiety_units.get(moiety, "") for moiety in balance["moiety"]]
    return balance.assign(place=places, unit=units)
