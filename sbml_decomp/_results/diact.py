"""Diact flows and storages, for one pair of species or for all."""

from typing import TYPE_CHECKING

import numpy as np

from .._collections import grouped
from .._errors import unknown
from .base import Result
from .subsystems import OTHER, group_label, is_unknown
from .tables import Section, last_rows, tidy

if TYPE_CHECKING:
    import pandas as pd
    from xarray import Dataset

_QUANTITIES = ("flow", "storage")  # arrays over source, receiver, donor and time


class Diact(Result, kind="diact"):
    """One kind of diact flow and its storage, in weighted amounts."""

    @property
    def probed(self) -> list[str]:
        """Species that the method `formula` gave a unit probe input, for want of a real one."""
        return list(self._info["probed"])

    @property
    def tables(self) -> list[str]:
        return ["diact"]

    def _by_label(self) -> dict[str, list[int]]:
        channels = self._info["channels"]
        groups = grouped(range(len(channels)), lambda number: str(channels[number][0]))
        return {label: numbers for label, numbers in groups.items() if label != OTHER}

    def table(self, name: str) -> "pd.DataFrame":
        """Columns: time, source, flow, storage; and donor and receiver for more than one pair."""
        if name != "diact":
            raise unknown("table", name, self.tables)
        rows = [
            (
                donor,
                receiver,
                label,
                *(self._arrays[q][numbers, i, j].sum(axis=0) for q in _QUANTITIES),
            )
            for j, donor in enumerate(self._info["donors"])
            for i, receiver in enumerate(self._info["receivers"])
            for label, numbers in self._by_label().items()
        ]
        frame = tidy(self._arrays["time"], ("donor", "receiver", "source", *_QUANTITIES), rows)
        one_pair = len(self._info["donors"]) == len(self._info["receivers"]) == 1
        return self._with_units(frame.drop(columns=["donor", "receiver"]) if one_pair else frame)

    def _dataset(self, selection: np.ndarray, **more: list[str]) -> "Dataset":
        """`selection` sums the sources: it has their number, then the donors, as its last axes."""
        from xarray import Dataset

        ends = {"receiver": self._info["receivers"], "donor": self._info["donors"]}
        coords = {"time": self._arrays["time"], **more, **ends}
        data = {
            q: (list(coords), np.einsum("...sj,sijt->t...ij", selection, self._arrays[q]))
            for q in _QUANTITIES
        }
        return Dataset(data, coords)

    def to_xarray(self) -> "Dataset":
        """`flow` and `storage` over time, source, receiver and donor: each subsystem's matrices."""
        labels = self._by_label()
        selection = np.zeros((len(labels), len(self._info["channels"]), len(self._info["donors"])))
        for row, numbers in zip(selection, labels.values(), strict=True):
            row[numbers] = 1
        return self._dataset(selection, source=list(labels))

    def _of_kind(self, of: str, entering_at_donor: bool) -> "Dataset":
        if of not in ("input", "initial"):
            raise unknown("kind of source", of, ("input", "initial"))
        channels, donors = self._info["channels"], self._info["donors"]
        selection = np.zeros((len(channels), len(donors)))
        for row, (label, entry) in zip(selection, channels, strict=True):
            is_kind = group_label(label, entry, "kind", ()) == of
            row[:] = [
                is_kind and (not entering_at_donor or (label != OTHER and entry == d))
                for d in donors
            ]
            row += np.nan if (label, entry) == (OTHER, "") and not entering_at_donor else 0
        if entering_at_donor:
            selection[:, [is_unknown(self._info, of, donor) for donor in donors]] = np.nan
        return self._dataset(selection)

    def composite(self, of: str = "input") -> "Dataset":
        """Summed over all inputs (`input`) or all initial stocks (`initial`)."""
        return self._of_kind(of, entering_at_donor=False)

    def simple(self, of: str = "input") -> "Dataset":
        """Only for the input into the donor, or for the donor's own initial stock."""
        return self._of_kind(of, entering_at_donor=True)

    def _sections(self) -> list[Section]:
        info = self._info
        ends = [
            names[0] if len(names) == 1 else "each species"
            for names in (info["donors"], info["receivers"])
        ]
        how = {"exact": "summed over all paths", "formula": "by the paper's formula"}[
            info["method"]
        ]
        return [
            f"{self._context.model}: {info['kind']} flow and storage from {ends[0]} to {ends[1]}, "
            f"{how} ({info['method']}), {self._at(self._arrays['time'][-1])}",
            last_rows(self.to_frame()),
        ]
