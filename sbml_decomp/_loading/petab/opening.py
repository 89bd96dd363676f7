"""Choosing one experiment of a problem, and putting its model together."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..._errors import InputError, UnsupportedError, listing, unknown
from ..._findings import Finding
from ..archives.tasks import Simulation
from ..document import Document, blaming
from ..text import decode, read_bytes
from . import periods
from .entities import Entities
from .experiments import Conditions, Experiment, read_experiments
from .formulas import words_in
from .observables import add_observables
from .tables import Row, by_id, rows_of, time_of
from .yaml_file import Problem


def _chosen(
    problem: Problem, conditions: Conditions, experiments: dict[str, Experiment], wanted: str
) -> tuple[Experiment, list[Finding]]:
    model = next(iter(problem.models))
    choices = experiments | {
        name: Experiment(model, {0.0: [name]}) for name in conditions if name not in experiments
    }
    if wanted and wanted not in choices:
        raise unknown("condition", wanted, choices)
    label, findings = wanted or next(iter(choices), ""), []
    if not wanted and len(experiments or choices) > 1:
        message = (
            f"The problem has several conditions, and {label} is run. Choose another with "
            f"--condition: {listing(list(choices)[1:], 8)}."
        )
        findings.append(Finding("several-models", "warning", "PEtab", message))
    chosen = choices.get(label) or Experiment(model, {})
    applied = {name for names in chosen.periods.values() for name in names}
    problem.unused.note("other condition", *(name for name in conditions if name not in applied))
    if problem.version == 2:
        problem.unused.note("other experiment", *(name for name in experiments if name != label))
    problem.unused.note("other model", *(name for name in problem.models if name != chosen.model))
    return chosen, findings


def _script(path: Path) -> Any:
    from ..pysb import run_script

    if path.suffix.lower() != ".py":
        raise InputError("it is given as a PySB script. Name it .py to allow it to be run.")
    return run_script(decode(read_bytes(path)), path)


def _simulation(problem: Problem, experiment: Experiment) -> Simulation:
    """To the last measurement. One at steady state comes after every period."""
    origin, times = experiment.origin, sorted(set(map(time_of, experiment.measurements)))
    if early := [f"{time:g}" for time in times if time < origin]:
        problem.unused.warn(
            "time",
            f"The run starts at {origin:g}, so it does not reach the measurements at "
            f"{listing(early, 8)}. Check their times.",
        )
    times += experiment.periods if math.inf in times else ()
    end = max((time for time in times if origin < time < math.inf), default=None)
    return Simulation(origin=origin, first=origin, end=end)


def _cells(rows: list[Row], *columns: str) -> list[str]:
    return [row[column] for row in rows for column in columns if column in row]


def _add_output_parameters(
    entities: Entities, experiment: Experiment, conditions: Conditions, texts: list[str]
) -> None:
    """A condition may set a parameter that only the observable table has."""
    words = {word for text in texts for word in words_in(text)}
    for time in (-math.inf, experiment.origin):
        for name in experiment.periods.get(time, ()):
            for target, text in conditions.get(name, {}).items():
                is_own = entities.id_of(target) == target and target not in entities.in_model
                if text and is_own and target in words:
                    entities.add_to_model(target)


def open_problem(
    path: Path,
    wanted: str,
    open_model: Callable[[Path], Document],
    open_pysb: Callable[[Any], Document],
) -> Document:
    problem = Problem(path)
    conditions, experiments = read_experiments(problem)
    experiment, findings = _chosen(problem, conditions, experiments, wanted)
    observables = rows_of(problem, "observable")
    table = by_id(observables, "observableId", "observableFormula", "observablePlaceholders")

    location, language = problem.models[experiment.model]
    if language not in ("sbml", "antimony", "pysb"):
        raise UnsupportedError(f"its model is written in {language}. Convert that to SBML.")
    file = problem.file(location)
    with blaming(file.name):
        document = open_pysb(_script(file)) if language == "pysb" else open_model(file)

    entities = Entities(problem, document, language == "pysb")
    formulas = _cells(observables, "observableFormula", "noiseFormula")
    _add_output_parameters(entities, experiment, conditions, formulas)
    periods.apply(document, experiment, conditions, entities, problem.version)
    add_observables(document, problem, table, experiment, entities)
    document.simulation = _simulation(problem, experiment)

    rows = [*observables, *(row for each in experiments.values() for row in each.measurements)]
    set_by = [text for row in conditions.values() for pair in row.items() for text in pair]
    entities.report(
        [*set_by, *_cells(rows, "observableFormula", "observableParameters")],
        _cells(rows, "noiseFormula", "noiseParameters"),
    )
    document.findings += [*findings, *problem.unused.findings()]
    document.files, document.has_conditions = [*problem.files, *document.files], True
    return document
