"""The distribution of ages in each pool, from its content by time of entry."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._collections import grouped
from .._errors import LimitError
from .._findings import Finding
from .._formulas.evaluate import Array
from .._labels import Label
from .._problem.form import Form, Tracing
from .._problem.run import Run
from .._results.tables import tidy
from .._simulating.propagator.entry_times import Curves, knots_for
from .._systems.system import System
from .._tracers.network import Pool
from .carried_ages import earlier_entries

if TYPE_CHECKING:
    import pandas as pd

_MOST_VALUES, _MOST_AGES = 1e8, 101
_COARSE = Finding(
    "less-accurate",
    "warning",
    "age",
    "The distribution of ages has details that the finest bins do not resolve, so its quantiles "
    "may be off by over 1e-4 in probability. Use an earlier --end.",
)


def _selected(form: Form, systems: list[System]) -> Tracing[None]:
    network = form.network(systems)
    network.feeds = [feed for feed in network.feeds if form.is_selected(feed.source.label)]
    form.keep_selected(network, merge=True)
    return Tracing(network, None)


def distributions(
    run: Run, systems: list[System], levels: Sequence[float], marks: tuple[Label, ...]
) -> tuple["pd.DataFrame", "pd.DataFrame"]:
    """The tables `quantiles` and `distribution`."""
    tracing, times, wanted = run.built(_selected, systems), run.clock.times, np.array(levels)
    network = tracing.network
    ages = np.union1d(times[:: -(-len(times) // _MOST_AGES)], times[-1:])
    if len(ages) * len(network.pools) * len(times) > _MOST_VALUES:
        raise LimitError(
            f"the ages of {len(network.pools)} pools at {len(times)} times are too many. "
            "Use fewer --points, or --track."
        )
    found: dict[tuple[str, str], Array] = {}  # by time: the amount, the quantiles, the fractions

    def note(number: int, pools: list[Pool], edges: Array, contents: Array) -> None:
        shown = [(pool.moiety, run.view.label(pool.species) or "") for pool in pools]
        groups = grouped((i for i, key in enumerate(shown) if key[1]), shown.__getitem__)
        amounts = np.reshape(
            [contents[own].sum(axis=0) for own in groups.values()], (len(groups), len(edges) - 1)
        )
        for key in groups:
            if key not in found:
                found[key] = np.zeros((len(times), 1 + len(wanted) + len(ages)))
        if amounts.size:
            curves, now = Curves.of(edges, amounts), times[number]
            # Rounding must not make a dose that is exactly that old count as older.
            younger = 1 - curves.before(now - ages - 1e-12 * now)
            quantiles = np.maximum(now - curves.time_of(1 - wanted), 0)
            rows = np.column_stack([amounts.sum(axis=1), quantiles, younger])
            for key, row in zip(groups, rows, strict=True):
                found[key][number] = row

    earlier, is_fine = earlier_entries(run, systems, marks)
    if not (run.by_entry(tracing, knots_for(times, run.pilot, systems), note, earlier) and is_fine):
        run.add_finding(_COARSE)
    quantiles, fractions = [], []
    for key, table in found.items():
        whole, *columns = table[len(times) - len(run.clock.shown) :].T
        is_noise = whole <= 1e6 * run.pilot.accuracy.absolute * whole.max()
        values = np.where(is_noise, np.nan, columns)
        quantiles += [(*key, *pair) for pair in zip(levels, values, strict=False)]
        fractions += [(*key, *pair) for pair in zip(ages, values[len(levels) :], strict=True)]
    return (
        tidy(run.clock.shown, ("moiety", "species", "quantile", "age"), quantiles),
        tidy(run.clock.shown, ("moiety", "species", "age", "fraction"), fractions),
    )
