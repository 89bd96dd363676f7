"""One problem over a table of parameter sets or of subjects."""

import hashlib
import json
import os
import pickle
import re
import zipfile
from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from .._analyses.decompose import decomposition_of
from .._collections import grouped
from .._errors import DecompError, listing
from .._files import PathLike, atomic, make_folder
from .._findings import Finding
from .._loading import xml
from .._loading.dosing.data_set import Course
from .._problem.new_values import settable
from .._problem.problem import (
    Problem,
    all_but_the_model,
    dosing_findings,
    given_model,
    settings_of,
    solve,
)
from .._problem.run import Run, warn
from .._problem.stages import Need
from .._results.answers import Population
from .bands import Baseline, Individual, individual_of, summarised
from .individuals import individuals
from .sandbox import UNFINISHED, Outcome
from .scheduling import Schedule

_MOST_ALIKE = 3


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
def _of_course(parcel: _Parcel, course: Course) -> Problem:
    return _unpacked(parcel).with_options(subject=course.subject, occasion=course.occasion)


def _run_one(parcel: _Parcel, course: Course, values: dict[str, float], measure: str) -> Individual:
    problem = _of_course(parcel, course).with_values(values)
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


def _by_course(
    problem: Problem, courses: Iterable[Course]
) -> tuple[dict[Course, Problem], dict[Course, DecompError]]:
    """A subject whose rows cannot be used blocks no other."""
    own, refused = {}, {}
    for course in dict.fromkeys(courses):
        try:
            own[course] = problem.with_options(subject=course.subject, occasion=course.occasion)
        except DecompError as error:
            refused[course] = error
    if not own:
        raise next(iter(refused.values()))
    return own, refused


def _of_the_others(problems: Iterable[Problem], known: list[Finding]) -> list[Finding]:
    """What the other subjects' rows lead to: the first few of each kind."""
    fresh = (f for f in dict.fromkeys(chain(*map(dosing_findings, problems))) if f not in known)
    kinds = grouped(fresh, lambda f: (f.severity, re.sub(r"[\d.,\s]+", "", f.message)))
    return [finding for own in kinds.values() for finding in own[:_MOST_ALIKE]]


def population_of(
    problem: Problem,
    table: Any,
    levels: list[float],
    measure: str,
    out: PathLike | None,
    schedule: Schedule,
) -> Population:
    settings, given = settings_of(problem), given_model(problem)
    members, passed_over, findings = individuals(
        table, settable(given.model), given.names, settings
    )
    own, refused = _by_course(problem, (member.course for member in members))
    baseline = solve(next(iter(own.values())), _baseline, Need.COURSE, findings)
    warn(others := _of_the_others(own.values(), baseline.context.findings))
    baseline.context.findings += others
    shared = _digest(xml.to_string(given.document.root), measure, __version__)
    keys = {course: _digest(shared, all_but_the_model(each)) for course, each in own.items()}
    runs = [(member.course, member.values) for member in members]
    files = [make_folder(out) / f"{_digest(keys.get(c), v)}.npz" for c, v in runs] if out else []
    outcomes = {i: found for i, path in enumerate(files) if (found := _stored(path))}
    for i, (course, _) in enumerate(runs):
        if course in refused:
            outcomes[i] = Outcome("refused", 0.0, str(refused[course]))
    parcel = _Parcel(_digest(keys), pickle.dumps(problem))
    jobs = {i: (parcel, *run, measure) for i, run in enumerate(runs) if i not in outcomes}
    with closing(schedule.run(_run_one, jobs, len(outcomes))) as finishing:
        for i, outcome in finishing:
            outcomes[i] = outcome
            if files and outcome.status not in UNFINISHED:
                _store(files[i], outcome)
    if isinstance(table, str | os.PathLike):
        baseline.context.files.append(os.path.abspath(table))
    notes = [f"Columns of text were passed over: {listing(passed_over)}."] * bool(passed_over)
    done = [(member.id, outcomes[i]) for i, member in enumerate(members)]
    return summarised(baseline, done, levels, measure, notes)
