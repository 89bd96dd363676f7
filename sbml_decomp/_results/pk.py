"""The pharmacokinetic table."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from .._errors import listing
from .base import Result
from .tables import Section, plain
from .wording import area_unit, at_time, named, unit_of

if TYPE_CHECKING:
    import pandas as pd

_FRACTIONS = ("bioavailability", "first_pass_loss", "eliminated", "remaining")
_MEASURES = ("dose", *_FRACTIONS, "auc", "cmax", "tmax", "mrt")
_MOST_COLUMNS = 6


@dataclass(eq=False, repr=False, kw_only=True)
class Pharmacokinetics(Result, kind="pk"):
    """Table: `pk`, with the columns source, measure, place and value.

    `drug` has the species that count as the drug, and `entries` the one that each source enters.
    """

    end: float
    plasma: str
    drug: list[str]
    entries: dict[str, str]

    def _sections(self) -> list[Section]:
        wide, sources = side_by_side(self), list(self.entries)
        parts = (sources[i : i + _MOST_COLUMNS] for i in range(0, len(sources), _MOST_COLUMNS))
        return [
            f"{self.model}: the drug in {named(self.plasma, self.names)}, "
            f"{at_time(self.end, self.units)}",
            *(wide[["measure", "place", *part, "unit"]] for part in parts),
            f"Fractions are of each dose. The drug is what lies in {listing(self.drug, 6)}. "
            "The areas and mrt count until the end, and are not extrapolated.",
        ]


def side_by_side(pk: Pharmacokinetics) -> "pd.DataFrame":
    """With a column for each source."""
    frame, units, rows = pk.to_frame(), pk.units, []
    frame = frame[(frame["place"] == "") | (frame["value"] >= 5e-7)]
    dose_units = dict.fromkeys(unit_of(entry, units) for entry in pk.entries.values())
    unit = {
        "dose": ", ".join(filter(None, dose_units)),
        "auc": area_unit(pk.plasma, "concentration", units),
        "cmax": unit_of(pk.plasma, units, "concentration"),
    } | dict.fromkeys(("tmax", "mrt"), units.get("time", ""))
    for (measure, place), group in frame.groupby(["measure", "place"], sort=False):
        values = dict(zip(group["source"], group["value"], strict=True))
        cells = [values.get(source, 0.0) for source in pk.entries]
        cells = [0.0 if measure == "remaining" and cell < 1e-10 else cell for cell in cells]
        rows.append((measure, place, *cells, unit.get(measure, "")))
    rows.sort(key=lambda row: _MEASURES.index(row[0]))
    return plain(("measure", "place", *pk.entries, "unit"), rows)
