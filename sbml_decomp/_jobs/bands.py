"""Lining up the runs of a population, and taking percentiles of them."""

import warnings
from collections.abc import Iterator
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from .._errors import DecompWarning, SimulationError, listing
from .._findings import Finding
from .._formulas.evaluate import Array
from .._problem.run import warn
from .._results.answers import Population
from .._results.base import Context, tabled
from .._results.decomposition import Decomposition
from .._results.tables import plain, tidy
from .._spelling import respelled
from .sandbox import Outcome

Key = tuple[str, str, str]  # moiety, species, source
_WHOLE = "all"  # as a source: the species itself


class Baseline(NamedTuple):
    """The problem at its own values."""

    context: Context
    times: Array
    moieties: dict[str, list[str]]


class Individual(NamedTuple):
    moieties: dict[str, list[str]]
    keys: list[Key]  # of the rows of `values`
    codes: list[str]  # of its serious findings
    values: Array

    def is_read_like(self, baseline: Baseline) -> bool:
        ours, theirs = (set(map(frozenset, each.moieties.values())) for each in (self, baseline))
        return ours == theirs and "reading-changed" not in self.codes


def individual_of(result: Decomposition, measure: str) -> Individual:
    """For fractions, the row `all` is 1, and missing where the pool is empty."""
    series = {row[:3]: row[3] for row in result.series(measure)}
    totals = result.totals("amount" if measure == "fraction" else measure)
    if measure == "fraction":
        totals = {key: np.where(amount > 0, 1.0, np.nan) for key, amount in totals.items()}
        for (moiety, species, _), values in series.items():
            totals[moiety, species][np.isnan(values)] = np.nan
    series |= {(*key, _WHOLE): values for key, values in totals.items()}
    codes = dict.fromkeys(f.code for f in result.findings if f.severity != "info")
    moieties = {name: result.system(name).species for name in result.moieties}
    return Individual(moieties, list(series), list(codes), np.array(list(series.values())))


def _by_common_names(baseline: Baseline, runs: list[Individual]) -> Iterator[dict[Key, Array]]:
    """Moieties are the same if their members are. Another one never takes a name that is in use."""
    names = {frozenset(members): name for name, members in baseline.moieties.items()}
    for run in runs:
        common = {}
        for name, members in run.moieties.items():
            if baseline.moieties.get(name) != members:
                free = (f"{name} ({n})" if n > 1 else name for n in range(1, len(names) + 2))
                unused = next(each for each in free if each not in names.values())
                common[name] = names.setdefault(frozenset(members), unused)
        rows = zip(run.keys, run.values, strict=True)
        yield {(common.get(m, m), species, source): row for (m, species, source), row in rows}


def _lined_up(baseline: Baseline, runs: list[Individual], measure: str) -> dict[Key, Array]:
    """By run and time. A whole species is the same in every reading, so it has all the runs.

    A source that a run lacks is 0 only if another run with the same reading has it, as with a dose
    that only some subjects get. Else it is missing.
    """
    rows = list(_by_common_names(baseline, runs))
    keys = dict.fromkeys(key for own in rows for key in own)
    homes = {species: m for m, members in baseline.moieties.items() for species in members}
    for moiety, species, source in list(keys):
        if source == _WHOLE and moiety not in baseline.moieties:
            del keys[moiety, species, source]
            if not any((m, species, source) in keys for m in baseline.moieties):
                keys[homes.setdefault(species, moiety), species, source] = None
    series = {
        key: np.full((len(runs), len(baseline.times)), np.nan)
        for key in keys
        if key[2] != _WHOLE or measure != "fraction"
    }
    are_alike = [run.is_read_like(baseline) for run in runs]
    shared = {key for own in compress(rows, are_alike) for key in own}
    for number, own in enumerate(rows):
        wholes = {species: row for (_, species, source), row in own.items() if source == _WHOLE}
        for key, table in series.items():
            moiety, species, source = key
            if key in own:
                table[number] = own[key]
            elif source == _WHOLE:
                table[number] = wholes.get(species, np.nan)
            elif are_alike[number] and key in shared and (moiety, species, _WHOLE) in own:
                table[number] = 0 * np.abs(own[moiety, species, _WHOLE])
    return series


def _other_readings(baseline: Baseline, good: list[tuple[str, Individual]]) -> list[Finding]:
    if not (odd := [label for label, run in good if not run.is_read_like(baseline)]):
        return []
    message = (
        f"With the values of the rows {listing(odd, 8)}, the model has other moieties or flows "
        "than with its own. A source's band is over the runs whose reading has it, and the band "
        "`all` is over all runs. To keep one reading, write it with `sbml-decomp read`, and give "
        "it as --reading."
    )
    return [Finding("reading-changed", "warning", baseline.context.model, message)]


def _percentiles(values: Array, levels: list[float]) -> Array:
    if not np.isnan(values).any():
        return np.asarray(np.percentile(values, levels, axis=0))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # where every run's value is missing
        return np.asarray(np.nanpercentile(values, levels, axis=0))


def _remark(outcome: Outcome) -> str:
    return "; ".join(outcome.value.codes) if outcome.status == "ok" else respelled(outcome.message)


def summarised(
    baseline: Baseline,
    runs: list[tuple[str, Outcome]],
    levels: list[float],
    measure: str,
    table_notes: list[str],
) -> Population:
    good = [(label, outcome.value) for label, outcome in runs if outcome.status == "ok"]
    failed = [(label, outcome) for label, outcome in runs if outcome.status != "ok"]
    if not good:
        raise SimulationError(f"no run succeeded. Row {failed[0][0]}: {failed[0][1].message}")
    notes = [f"{len(good)} of {len(runs)} runs are in the bands."]
    if failed:
        notes.append(
            f"The rows {listing(label for label, _ in failed)} failed; see the table `runs`."
        )
        warnings.warn(" ".join(notes), DecompWarning, stacklevel=5)
    context, times = baseline.context, baseline.times
    warn(changed := _other_readings(baseline, good))
    context.findings += changed
    series = _lined_up(baseline, [run for _, run in good], measure)
    bands = [(*key, *_percentiles(values, levels)) for key, values in series.items()]
    ends = ("moiety", "species", "source")
    each_run = (
        (label, *key, rows[i]) for i, (label, _) in enumerate(good) for key, rows in series.items()
    )
    statuses = [(label, o.status, o.seconds, _remark(o)) for label, o in runs]
    tables: dict[str, Any] = {
        "bands": tidy(times, (*ends, *(f"p{level:g}" for level in levels)), bands),
        "runs": plain(("id", "status", "seconds", "message"), statuses),
        "individuals": lambda: tidy(times, ("id", *ends, measure), each_run),
    }
    return Population(
        context,
        tabled(**tables),
        end=float(times[-1]),
        measure=measure,
        notes=notes + table_notes,
        captions={"bands": f"percentiles of the {measure}"},
    )
