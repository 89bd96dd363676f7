"""One problem over a table of parameter sets or of subjects."""

import hashlib
import json
import os
import pickle
import zipfile
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from .._analyses.decompose import decomposition_of
from .._errors import listing
from .._files import PathLike, atomic, make_folder
from .._loading import xml
from .._problem.new_values import settable
from .._problem.problem import (
    Problem,
    all_but_the_model,
    given_model,
    settings_of,
    solve,
)
from .._problem.run import Run
from .._problem.stages import Need
from .._results.answers import Population
from .bands import Baseline, Individual, individual_of, summarised
from .individuals import individuals
from .sandbox import UNFINISHED, Outcome
from .scheduling import Schedule


@dataclass(frozen=True)
class _Parcel:
    """A pickled problem. A worker unpacks it once, and keeps what it has compiled for it."""

    key: str
    problem: bytes = field(compare=False)


@lru_cache(maxsize=1)
def _unpacked(parcel: _Parcel) -> Problem:
    problem: Problem = pickle.loads(parcel.problem)
    return problem


@lru_cache(maxsize=1)
def _of_subject(parcel: _Parcel, subject: str) -> Problem:
    return _unpacked(parcel).with_options(subject=subject)


def _run_one(parcel: _Parcel, subject: str, values: dict[str, float], measure: str) -> Individual:
    problem = _of_subject(parcel, subject).with_values(values)
    return individual_of(solve(problem, decomposition_of, known=None), measure)


def _store(path: Path, outcome: Outcome) -> None:
    *described, values = outcome.value or Individual({}, [], [], np.empty(0))
    header = json.dumps([outcome.status, outcome.seconds, outcome.message, *described])
    with atomic(path) as scratch, scratch.open("wb") as file:
        np.savez(file, header=header, values=values)


def _stored(path: Path) -> Outcome | None:
    with (
        suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile),
        np.load(path) as file,
    ):
        status, seconds, message, moieties, keys, codes = json.loads(str(file["header"]))
        found = Individual(moieties, list(map(tuple, keys)), codes, file["values"])
        return Outcome(status, seconds, message, found)
    return None


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def _baseline(run: Run) -> Baseline:
    context, systems = run.context(), run.form.selected_systems
    context = replace(context, files=list(context.files))
    return Baseline(context, run.clock.shown, {each.name: each.species for each in systems})


def population_of(
    problem: Problem,
    table: Any,
    levels: list[float],
    measure: str,
    out: PathLike | None,
    schedule: Schedule,
) -> Population:
    settings, given = settings_of(problem), given_model(problem)
    labels, sets, passed_over = individuals(table, settable(given.model), given.names, settings)
    subjects = [label if settings.has_subjects else settings.subject for label in labels]
    # A bad dose is the table's fault, and not one run's, so each subject's are checked here.
    own = {subject: problem.with_options(subject=subject) for subject in dict.fromkeys(subjects)}
    baseline = solve(own[subjects[0]], _baseline, Need.COURSE)
    shared = _digest(xml.to_string(given.document.root), measure, __version__)
    keys = {subject: _digest(shared, all_but_the_model(each)) for subject, each in own.items()}
    runs = list(zip(subjects, sets, strict=True))
    files = [make_folder(out) / f"{_digest(keys[s], v)}.npz" for s, v in runs] if out else []
    outcomes = {i: found for i, path in enumerate(files) if (found := _stored(path))}
    parcel = _Parcel(_digest(keys), pickle.dumps(problem))
    jobs = {i: (parcel, *run, measure) for i, run in enumerate(runs) if i not in outcomes}
    with closing(schedule.run(_run_one, jobs, len(outcomes))) as finishing:
        for i, outcome in finishing:
            outcomes[i] = outcome
            if files and outcome.status not in UNFINISHED:
                _store(files[i], outcome)
    if isinstance(table, str | os.PathLike):
        baseline.context.files.append(os.fspath(table))
    notes = [f"Columns of text were passed over: {listing(passed_over)}."] * bool(passed_over)
    done = [(label, outcomes[i]) for i, label in enumerate(labels)]
    return summarised(baseline, done, levels, measure, notes)
