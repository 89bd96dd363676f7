"""Results that look forward from each time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._errors import RequestError
from .._formulas.evaluate import Array
from .base import MakeTable, Result
from .tables import Section, plain, tidy
from .wording import at_time, shares_text

if TYPE_CHECKING:
    import pandas as pd


@dataclass(eq=False, repr=False, kw_only=True)
class Transition(Result, kind="transition"):
    """Of what a donor holds at one time, the part that a receiver holds later.

    Amounts are weighted. Table: `transition`, from the first time to each later one.
    """

    moiety: str
    species: list[str]

    @property
    def time(self) -> Array:
        return self._data.arrays["time"].copy()

    def _index(self, time: float) -> int:
        times = self._data.arrays["time"]
        nearest = int(np.abs(times - time).argmin())
        if not abs(times[nearest] - time) <= 1e-9 * np.ptp(times):
            raise RequestError(
                f"{time:g} is not an output time; the nearest is {times[nearest]:g}. "
                "List it in `times`."
            )
        return nearest

    def _products(self, first: int, last: int) -> Array:
        found = np.tile(np.eye(len(self.species)), (last - first + 1, 1, 1))
        for i, step in enumerate(self._data.arrays["intervals"][first:last]):
            found[i + 1] = step @ found[i]
        return found

    def matrix(self, start: float, end: float) -> "pd.DataFrame":
        """From the output time `start` to `end`, with a row for each receiver."""
        import pandas as pd

        first, last = self._index(start), self._index(end)
        if first > last:
            raise RequestError(
                f"material does not go back from {start:g} to {end:g}. Swap the two."
            )
        labels = (pd.Index(self.species, name=name) for name in ("receiver", "donor"))
        return pd.DataFrame(self._products(first, last)[-1], *labels)

    __call__ = matrix

    def _derived(self) -> Mapping[str, MakeTable]:
        return {"transition": self._frame}

    def _frame(self) -> "pd.DataFrame":
        products, names = self._products(0, len(self.time) - 1), list(enumerate(self.species))
        rows = ((a, b, products[:, i, j]) for j, a in names for i, b in names)
        return tidy(self.time, ("donor", "receiver", "fraction"), rows)

    def _sections(self) -> list[Section]:
        first, last = self.time[[0, -1]]
        return [
            f"{self.model}: transitions in the moiety "
            f"{self.titles.get(self.moiety, self.moiety)}, from time "
            f"{first:g} (columns) to {last:g} (rows)",
            self.matrix(first, last).iloc[:, :8].reset_index(),
            "matrix(start, end) gives it between any two output times.",
        ]


@dataclass(eq=False, repr=False, kw_only=True)
class Destiny(Result, kind="destiny"):
    """Table: `destiny`, with the columns time, moiety, species, place and fraction."""

    end: float

    def _sections(self) -> list[Section]:
        frame = self.to_frame()
        first, rows = frame["time"].min(), []
        for (moiety, species), own in frame[frame["time"] == first].groupby(
            ["moiety", "species"], sort=False
        ):
            rows.append(
                (
                    moiety,
                    species,
                    shares_text(dict(zip(own["place"], own["fraction"], strict=True)), 4),
                )
            )
        return [
            f"{self.model}: where what each species holds {at_time(first, self.units)} will be "
            f"{at_time(self.end, self.units)}",
            plain(("moiety", "species", "where it goes"), rows),
            "The table has this for each time. Near the end, little has had the time to leave.",
        ]
