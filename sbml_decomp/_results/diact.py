"""Diact flows and storages, for one pair of species or for all."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._collections import grouped
from .._errors import unknown
from .._labels import OTHER
from .base import MakeTable, Result
from .moiety import group_label, is_left_out
from .tables import Section, last_rows, tidy
from .wording import at_time

if TYPE_CHECKING:
    import pandas as pd
    from xarray import Dataset

_QUANTITIES = ("flow", "storage")  # arrays over source, receiver, donor and time


@dataclass(eq=False, repr=False, kw_only=True)
class Diact(Result, kind="diact"):
    """One kind of diact flow and its storage, in weighted amounts.

    Table: `diact`, with time, source, flow and storage; and donor and receiver for several pairs.
    `probed` has the species that the method `formula` gave a unit input, for want of a real one.
    """

    kind: str
    method: str
    donors: list[str]
    receivers: list[str]
    probed: list[str]
    _channels: list[tuple[str, str]]  # each source's label and entry
    _lumped: list[str] | None = None

    def _by_label(self) -> dict[str, list[int]]:
        groups = grouped(range(len(self._channels)), lambda number: self._channels[number][0])
        return {label: numbers for label, numbers in groups.items() if label != str(OTHER)}

    def _derived(self) -> Mapping[str, MakeTable]:
        return {"diact": self._frame}

    def _frame(self) -> "pd.DataFrame":
        rows = [
            (
                donor,
                receiver,
                label,
                *(self._data.arrays[q][numbers, i, j].sum(axis=0) for q in _QUANTITIES),
            )
            for j, donor in enumerate(self.donors)
            for i, receiver in enumerate(self.receivers)
            for label, numbers in self._by_label().items()
        ]
        frame = tidy(self._data.arrays["time"], ("donor", "receiver", "source", *_QUANTITIES), rows)
        one_pair = len(self.donors) == len(self.receivers) == 1
        return frame.drop(columns=["donor", "receiver"]) if one_pair else frame

    def _dataset(self, selection: np.ndarray, **more: list[str]) -> "Dataset":
        """`selection` sums the sources: it has their number, then the donors, as its last axes."""
        from xarray import Dataset

        ends = {"receiver": self.receivers, "donor": self.donors}
        coords = {"time": self._data.arrays["time"], **more, **ends}
        data = {
            q: (list(coords), np.einsum("...sj,sijt->t...ij", selection, self._data.arrays[q]))
            for q in _QUANTITIES
        }
        return Dataset(data, coords)

    def to_xarray(self, table: str | None = None) -> "Dataset":
        """`flow` and `storage` over time, source, receiver and donor: each subsystem's matrices."""
        if table not in (None, *self.tables):
            raise unknown("table", table, self.tables)
        labels = self._by_label()
        selection = np.zeros((len(labels), len(self._channels), len(self.donors)))
        for row, numbers in zip(selection, labels.values(), strict=True):
            row[numbers] = 1
        return self._dataset(selection, source=list(labels))

    def _of_kind(self, of: str, entering_at_donor: bool) -> "Dataset":
        if of not in ("input", "initial"):
            raise unknown("kind of source", of, ("input", "initial"))
        channels, donors = self._channels, self.donors
        selection = np.zeros((len(channels), len(donors)))
        for row, (label, entry) in zip(selection, channels, strict=True):
            is_kind = group_label(label, entry, "kind", ()) == of
            row[:] = [
                is_kind and (not entering_at_donor or (label != str(OTHER) and entry == d))
                for d in donors
            ]
            row += np.nan if (label, entry) == (str(OTHER), "") and not entering_at_donor else 0
        if entering_at_donor:
            selection[:, [is_left_out(of, donor, channels, self._lumped) for donor in donors]] = (
                np.nan
            )
        return self._dataset(selection)

    def composite(self, of: str = "input") -> "Dataset":
        """Summed over all inputs (`input`) or all initial stocks (`initial`)."""
        return self._of_kind(of, entering_at_donor=False)

    def simple(self, of: str = "input") -> "Dataset":
        """Only for the input into the donor, or for the donor's own initial stock."""
        return self._of_kind(of, entering_at_donor=True)

    def _sections(self) -> list[Section]:
        ends = [
            names[0] if len(names) == 1 else "each species"
            for names in (self.donors, self.receivers)
        ]
        how = {"exact": "summed over all paths", "formula": "by the paper's formula"}[self.method]
        return [
            f"{self.model}: {self.kind} flow and storage from {ends[0]} to {ends[1]}, "
            f"{how} ({self.method}), {at_time(self._data.arrays['time'][-1], self.units)}",
            last_rows(self.to_frame()),
        ]
