"""One model over a table of parameter sets, with percentile bands."""

import hashlib
import json
import os
import warnings
import zipfile
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from .. import __version__
from .._analyses.experiment import protocol_for
from .._analyses.options import Options, Settings, settle
from .._analyses.prepared import PreparedModel
from .._analyses.study import Study, load_for
from .._docstrings import documented
from .._errors import DecompWarning, RequestError, SimulationError, listing, unknown
from .._files import PathLike, atomic, make_folder
from .._formulas.evaluate import Array
from .._loading import xml
from .._loading.document import Document, blaming, load_document
from .._loading.edits import finite
from .._loading.source import ModelSource
from .._loading.spreadsheet import read_table, title_of
from .._naming import Names
from .._results.answers import Population
from .._results.base import Context, tabled
from .._results.decomposition import MEASURES
from .._results.tables import plain, tidy
from .._spelling import respelled
from .sandbox import UNFINISHED, Outcome
from .scheduling import DEFAULT_TIMEOUT, Schedule

Key = tuple[str, str, str]  # moiety, species, source
_ID_COLUMNS = ("id", "subject", "name")


@dataclass(frozen=True)
class _Task:
    """The model and options, in a form that can travel to a worker. Equal tasks have equal keys."""

    key: str
    title: str = field(compare=False)
    text: str = field(compare=False)
    document: Document = field(compare=False)
    settings: Settings = field(compare=False)


@lru_cache(maxsize=1)
def _prepared(task: _Task) -> PreparedModel:
    document = replace(task.document, root=xml.parse_trusted(task.text))
    return PreparedModel(
        Study(
            load_document(task.title, document, task.settings.values), task.settings, is_rerun=True
        )
    )


def _run_one(task: _Task, values: dict[str, float], measure: str) -> tuple[list[Key], Array, str]:
    result = _prepared(task).run(values)
    series = {row[:3]: row[3] for row in result.series(measure)}
    totals = result.totals(measure) if measure != "fraction" else {}
    series |= {(*key, "all"): values for key, values in totals.items()}
    codes = dict.fromkeys(f.code for f in result.findings if f.severity != "info")
    return list(series), np.array(list(series.values())), "; ".join(codes)


def _parameter_sets(
    source: Any, settable: list[str], names: Names
) -> tuple[list[str], list[dict[str, float]], list[str]]:
    """Each row's id and values, and the columns of text that were passed over."""
    taken = {name.casefold() for name in settable}
    naming = [name for name in _ID_COLUMNS if name not in settable]
    table = read_table(source, [*settable, *(name for name in naming if name not in taken)])
    table.header = [
        names.id_of(name, settable) if name not in naming else name for name in table.header
    ]
    if twice := [name for name in settable if table.header.count(name) > 1]:
        raise RequestError(f"the table has {twice[0]} by its id and by its name. Keep one column.")
    ids = [name for name in table.header if name in (*naming, "")][:1]
    others = [name for name in table.header if name not in (*settable, *ids)]
    for name in others:
        if not table.is_text(name):
            raise unknown("column", name, [*settable, "id"])
    columns = [name for name in table.header if name in settable]
    if not table.lines or not columns:
        raise RequestError(
            f"the table has no {'column that names a parameter' if table.lines else 'rows'}. Give "
            f"one row for each parameter set, under a header of: {listing(settable)}."
        )
    labels = table.texts(ids[0]) if ids else [str(i + 1) for i in range(len(table.lines))]
    return labels, table.numbers(columns), others


def _has_subjects(settings: Settings) -> bool:
    return len(settings.regimens) > 1 and not settings.subject


def _individuals(
    table: Any, settable: list[str], names: Names, settings: Settings
) -> tuple[list[str], list[dict[str, float]], list[str]]:
    if table is None:
        if not settings.regimens:
            raise RequestError("a population needs a table of values, or --doses with IDs.")
        ids = [settings.subject] if settings.subject else list(settings.regimens)
        return ids, [{} for _ in ids], []
    with blaming(title_of(table)):
        found = _parameter_sets(table, settable, names)
    if _has_subjects(settings) and (odd := set(found[0]) ^ settings.regimens.keys()):
        raise RequestError(
            f"the ID {listing(sorted(odd), 8)} is in only one of the two tables. Match them."
        )
    return found


def _store(path: Path, outcome: Outcome) -> None:
    keys, values, codes = outcome.value or ([], np.empty(0), "")
    header = json.dumps([outcome.status, outcome.seconds, outcome.message, keys, codes])
    with atomic(path) as scratch, scratch.open("wb") as file:
        np.savez(file, header=header, values=values)


def _stored(path: Path) -> Outcome | None:
    with (
        suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile),
        np.load(path) as file,
    ):
        status, seconds, message, keys, codes = json.loads(str(file["header"]))
        return Outcome(status, seconds, message, (list(map(tuple, keys)), file["values"], codes))
    return None


@documented(
    table="A row of values for each individual.", measure="'amount', 'concentration' or 'fraction'."
)
def population(
    model: ModelSource,
    table: Any = None,
    *,
    percentiles: Sequence[float] = (5, 50, 95),
    measure: str = "amount",
    out: PathLike | None = None,
    workers: int | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    **options: Unpack[Options],
) -> Population:
    """Decompose for each row of `table` (CSV, .xlsx or a DataFrame), and take percentiles.

    A dosing table with several IDs gives each its own doses, and needs no `table`. Each run goes
    to the folder `out` as it finishes, and a second call resumes from there.

    >>> import pandas as pd
    >>> people, model = pd.DataFrame({"k": [1, 2, 3]}), "A => ; k*A; A = 1; k = 1"
    >>> bands = sd.population(model, people, times=[1], workers=1, progress=False)
    >>> print(bands.to_frame()["p50"][0].round(3))
    0.135
    """
    schedule = Schedule(workers, timeout, executor, scheduler, progress)
    levels = list(dict.fromkeys(finite("a percentile", level) for level in percentiles))
    if not levels or not all(0 <= level <= 100 for level in levels):
        raise RequestError(f"percentiles lie between 0 and 100, and {levels} do not.")
    if measure not in MEASURES:
        raise unknown("measure", measure, MEASURES)
    settings = settle(options)
    loaded = load_for(model, settings)
    settable = [
        n
        for n, v in loaded.model.variables.items()
        if n not in loaded.model.rules and v.kind != "stoichiometry"
    ]
    labels, sets, passed_over = _individuals(table, settable, loaded.names, settings)
    subjects = [label if _has_subjects(settings) else settings.subject for label in labels]
    studies = {subject: replace(settings, subject=subject) for subject in subjects}
    for own in studies.values():  # a bad dose is the table's fault, and not one run's
        protocol_for(loaded, own, float(own.times(loaded.document.simulation)[-1]))
    study = Study(loaded, studies[subjects[0]])
    study.announce()
    text, document = xml.to_string(loaded.document.root), replace(loaded.document, root=None)
    shared = (text, document.preequilibration, document.changes, study.shown.tolist(), measure)
    key, tasks = _digest(*shared, __version__), {}
    for subject, own in studies.items():
        regimens = {subject: own.regimens[subject]} if subject else own.regimens
        own = replace(own, values=loaded.values, regimens=regimens, given={})
        tasks[subject] = _Task(_digest(key, own), loaded.title, text, document, own)
    runs = list(zip(map(tasks.__getitem__, subjects), sets, strict=True))
    files = [make_folder(out) / f"{_digest(t.key, v)}.npz" for t, v in runs] if out else []
    outcomes = {i: found for i, path in enumerate(files) if (found := _stored(path))}
    jobs = {i: (*run, measure) for i, run in enumerate(runs) if i not in outcomes}
    with closing(schedule.run(_run_one, jobs, len(outcomes))) as finishing:
        for i, outcome in finishing:
            outcomes[i] = outcome
            if files and outcome.status not in UNFINISHED:
                _store(files[i], outcome)
    done = [(label, outcomes[i]) for i, label in enumerate(labels)]
    context = study.context()
    if isinstance(table, str | os.PathLike):
        context.files.append(os.fspath(table))
    notes = [f"Columns of text were passed over: {listing(passed_over)}."] * bool(passed_over)
    return _summarised(context, study.shown, done, levels, measure, notes)


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def _summarised(
    context: Context,
    times: Array,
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
        warnings.warn(" ".join(notes), DecompWarning, stacklevel=3)
    series: dict[Key, Array] = {}
    for row, (_, (keys, values, _)) in enumerate(good):
        for key, each in zip(keys, values, strict=True):
            if key not in series:
                series[key] = np.zeros(
                    (len(good), len(times))
                )  # a source that a run lacks is 0 there
            series[key][row] = each
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a fraction of an empty pool is missing
        percentile = np.nanpercentile if measure == "fraction" else np.percentile
        bands = [(*key, *percentile(values, levels, axis=0)) for key, values in series.items()]
    ends = ("moiety", "species", "source")
    each_run = (
        (label, *key, rows[i]) for i, (label, _) in enumerate(good) for key, rows in series.items()
    )
    statuses = [
        (label, o.status, o.seconds, o.value[2] if o.status == "ok" else respelled(o.message))
        for label, o in runs
    ]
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
