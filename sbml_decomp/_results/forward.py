"""Results that look forward from each time."""

from typing import TYPE_CHECKING

import numpy as np

from .._errors import RequestError
from .._formulas.evaluate import Array
from .base import Result
from .tables import Section, plain, tidy
from .wording import shares_text

if TYPE_CHECKING:
    import pandas as pd


class Transition(Result, kind="transition"):
    """Of what a donor holds at one time, the part that a receiver holds later.

    Amounts are weighted. Table: `transition`, from the first time to each later one.
    """

    @property
    def time(self) -> Array:
        return self._arrays["time"].copy()

    @property
    def species(self) -> list[str]:
        return list(self._info["species"])

    def _index(self, time: float) -> int:
        times = self._arrays["time"]
        nearest = int(np.abs(times - time).argmin())
        if not abs(times[nearest] - time) <= 1e-9 * np.ptp(times):
            raise RequestError(
                f"{time:g} is not an output time; the nearest is {times[nearest]:g}. "
                "List it in `times`."
            )
        return nearest

    def _products(self, first: int, last: int) -> Array:
        found = np.tile(np.eye(len(self.species)), (last - first + 1, 1, 1))
        for i, step in enumerate(self._arrays["intervals"][first:last]):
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

    @property
    def tables(self) -> list[str]:
        return ["transition"]

    def table(self, name: str) -> "pd.DataFrame":
        if name not in self.tables:
            return super().table(name)
        products, names = self._products(0, len(self.time) - 1), list(enumerate(self.species))
        rows = ((a, b, products[:, i, j]) for j, a in names for i, b in names)
        return self._with_units(tidy(self.time, ("donor", "receiver", "fraction"), rows))

    def _sections(self) -> list[Section]:
        first, last = self.time[[0, -1]]
        return [
            f"{self._context.model}: transitions in the moiety {self._info['moiety']}, from time "
            f"{first:g} (columns) to {last:g} (rows)",
            self.matrix(first, last).iloc[:, :8].reset_index(),
            "matrix(start, end) gives it between any two output times.",
        ]


class Destiny(Result, kind="destiny"):
    """Table: `destiny`, with the columns time, moiety, species, place and fraction."""

    def _sections(self) -> list[Section]:
        frame = self._tables["destiny"]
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
            f"{self._context.model}: where what each species holds {self._at(first)} will be "
            f"{self._at(self._info['end'])}",
            plain(("moiety", "species", "where it goes"), rows),
            "The table has this for each time. Near the end, little has had the time to leave.",
        ]
