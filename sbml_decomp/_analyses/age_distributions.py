"""The distribution of ages in each pool, from its content by time of entry."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .._collections import grouped
from .._errors import LimitError
from .._formulas.evaluate import Array
from .._results.tables import plain
from .._simulating.propagator.columns import ByEntry
from .._simulating.propagator.propagation import Outputs
from .._systems.system import System
from .study import Study

if TYPE_CHECKING:
    import pandas as pd

_SPREAD, _RECENT = 600, 70  # bins over the whole run, and before each output
_MOST_VALUES, _MOST_AGES = 1e9, 101


def _knots(times: Array) -> Array:
    """Bins get finer toward each output, where the youngest material enters."""
    end = times[-1]
    recent = times[:, None] - np.geomspace(1e-7 * end, 0.01 * end, _RECENT)
    recent = recent[recent > np.append(0, times[:-1])[:, None] - 0.01 * end]
    knots = np.union1d(np.linspace(0, end, _SPREAD + 1), recent[recent > 0])
    nearest = times[np.searchsorted(times, knots * (1 - 1e-9))]
    return np.union1d(knots[np.abs(nearest - knots) > 1e-9 * end], times)


class _Curve:
    """The part that is at most some age old. It is smooth between the ages of pulses."""

    def __init__(self, time: float, entry_times: Array, amounts: Array) -> None:
        order = np.lexsort((-entry_times[:, 0], -entry_times[:, 1]))
        order = order[entry_times[order, 1] <= time]
        self._ages = np.append(0, time - entry_times[order, 0])
        self._parts = np.cumsum(np.pad(amounts[:, order].clip(0), ((0, 0), (1, 0))), axis=1)
        self.whole = self._parts[:, -1].copy()
        self._parts /= np.where(self.whole > 0, self.whole, np.nan)[:, None]

    def _within(self, bins: NDArray[np.int_], ages: Array) -> Array:
        """By species and query: a cubic through the bin's ends and their neighbours."""
        last = len(self._ages) - 1
        near = (bins[..., None] + np.arange(-2, 2)).clip(0, last)
        nodes, parts = self._ages[near], np.take_along_axis(self._parts[:, None], near, axis=2)
        width = nodes[..., 2] - nodes[..., 1]
        slope = (parts[..., 2] - parts[..., 1]) / np.where(width > 0, width, np.inf)
        bends, counts = np.zeros((2, *bins.shape)), np.zeros((2, *bins.shape))
        for side, (a, b) in enumerate(((0, 1), (2, 3))):
            gap = nodes[..., b] - nodes[..., a]
            counts[side] = is_usable = (gap > 1e-3 * width) & (width > 0)
            other = (parts[..., b] - parts[..., a]) / np.where(is_usable, gap, 1)
            bends[side] = (
                is_usable * (other - slope) * (2 * side - 1) / np.where(is_usable, gap + width, 1)
            )
        reach = np.where(nodes[..., 3] > nodes[..., 0], nodes[..., 3] - nodes[..., 0], 1)
        toward = np.where(counts.all(axis=0), (ages - nodes[..., 0]) / reach, counts[1])
        bend = bends[0] + toward * (bends[1] - bends[0])
        value = parts[..., 1] + (ages - nodes[..., 1]) * (slope + (ages - nodes[..., 2]) * bend)
        return np.asarray(value.clip(parts[..., 1], parts[..., 2]))

    def fractions(self, ages: Array) -> Array:
        padded = np.tile(ages * (1 + 1e-12), (len(self.whole), 1))
        return self._within(np.searchsorted(self._ages, padded, "right"), padded)

    def quantiles(self, levels: Array) -> Array:
        bins = (self._parts[:, None] < levels[:, None]).sum(axis=2).clip(1, len(self._ages) - 1)
        low, high = self._ages[bins - 1], self._ages[bins]
        for _ in range(24):
            is_below = self._within(bins, middle := (low + high) / 2) < levels
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        return np.asarray(np.where(self.whole[:, None] > 0, high, np.nan))


def distributions(
    study: Study, systems: list[System], levels: Sequence[float]
) -> tuple["pd.DataFrame", "pd.DataFrame"]:
    """The tables `quantiles` and `distribution`."""
    import pandas as pd

    network, knots = study.network(systems), _knots(study.times)
    network.feeds = [feed for feed in network.feeds if study.is_selected(feed.source.label)]
    study.keep_selected(network, merge=True)
    if len(knots) * len(network.pools) * len(study.times) > _MOST_VALUES:
        raise LimitError(
            f"the ages of {len(network.pools)} pools at {len(study.times)} times are too many. "
            "Use fewer --points, or --track."
        )
    ages = np.union1d(study.times[:: -(-len(study.times) // _MOST_AGES)], study.times[-1:])
    skipped, found = len(study.times) - len(study.shown), list[tuple[object, ...]]()

    def note(outputs: Outputs) -> None:
        columns = outputs.stepper.columns
        assert isinstance(columns, ByEntry)
        pools = list(enumerate(outputs.stepper.block.pools))
        groups = grouped(pools, lambda each: (each[1].moiety, study.view.label(each[1].species)))
        keys = [key for key in groups if key[1] is not None]
        for number, contents in zip(outputs.numbers, outputs.contents, strict=True):
            if number >= skipped and keys:
                shown = [contents[[i for i, _ in groups[key]]].sum(axis=0) for key in keys]
                curve = _Curve(study.times[number], columns.times, np.array(shown))
                parts = (curve.whole, curve.quantiles(np.array(levels)), curve.fractions(ages))
                found.extend(
                    (study.shown[number - skipped], *key, *own)
                    for key, *own in zip(keys, *parts, strict=True)
                )

    study.by_entry(network, knots, note)
    frame = plain(("time", "moiety", "species", "whole", "age", "fraction"), found)
    peaks = frame.groupby(["moiety", "species"])["whole"].transform("max")
    is_noise = (frame["whole"] <= 1e6 * study.pilot.accuracy.absolute * peaks).to_numpy()
    tables = []
    for key, column, grid in (("quantile", "age", np.array(levels)), ("age", "fraction", ages)):
        values = np.where(
            is_noise[:, None], np.nan, np.reshape(frame[column].tolist(), (len(frame), len(grid)))
        )
        table = frame.iloc[:, :3].loc[frame.index.repeat(len(grid))]
        table = table.assign(**{key: np.tile(grid, len(frame)), column: values.ravel()})
        tables.append(pd.DataFrame(table).sort_values("time", kind="stable", ignore_index=True))
    return tables[0], tables[1]
