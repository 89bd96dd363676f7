"""Which of an archive's tasks is run, on which model, and what is said about the rest."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from ..._checks import finite
from ..._errors import InputError, RequestError, UnsupportedError, listing, unknown
from ..._findings import Finding
from ..._formulas.expr import sym
from .. import xml
from ..edits import shift_clock, value_attribute
from ..model import Model
from . import changes, symbols
from .tasks import Change, Experiment, Run, Simulation, Variable
from .unpacking import Contents, inside


@dataclass
class Opener:
    """How the loader turns a file into SBML as it was written, and that into a model."""

    written: Callable[[Path], xml.Element]
    flat: Callable[[xml.Element, Path], Model]


@dataclass
class Chosen:
    root: xml.Element
    file: Path
    simulation: Simulation = field(default_factory=Simulation)
    findings: list[Finding] = field(default_factory=list)


def _file(experiment: Experiment, model: str, folder: Path | None) -> Path:
    source = experiment.lineage(model)[0]
    for name in (source, unquote(source)):
        path = experiment.path.parent / name
        if folder is not None and ":" not in name:
            path = inside(folder, f"{experiment.path.parent.relative_to(folder.resolve())}/{name}")
            path = path if path.is_file() else inside(folder, name.lstrip("/"))
        if ":" not in name and path.is_file():
            return path
    return Path(source)


class _Builder:
    def __init__(
        self, experiment: Experiment, folder: Path | None, opener: Opener, origin: float
    ) -> None:
        self.origin = origin  # the time at which the simulation starts
        self.models: list[str] = []  # all that were needed
        self.experiment, self.folder, self.opener = experiment, folder, opener
        self.findings: list[Finding] = []
        self._open: list[str] = []

    def build(self, model: str, more: list[Change]) -> tuple[xml.Element, Path]:
        source, chain = self.experiment.lineage(model)
        file = _file(self.experiment, model, self.folder)
        if file == Path(source) and not file.is_absolute():
            raise InputError(
                f"its SED-ML names the model '{source}', which is not in the archive, and no "
                "network address is opened. Pack the model with it."
            )
        if model in self._open:
            raise InputError(f"the changes of its model {model} depend on each other. Mend that.")
        self._open.append(model)
        self.models += chain
        root = self.opener.written(file)
        own = [(name, change) for name in chain for change in self.experiment.changes_of(name)]
        for name, change in [*own, *((model, change) for change in more)]:

            def value_of(variable: Variable, name: str = name, change: Change = change) -> float:
                if variable.symbol == symbols.TIME:
                    return self._time(change)
                other = variable.model
                where = (root, file) if other in ("", name) else self.build(other, [])
                return self._value(*where, change, variable)

            changes.apply(root, change, value_of, self.findings)
        self._open.pop()
        return root, file

    def _time(self, change: Change) -> float:
        if self.origin and change.kind != "setValue":
            raise UnsupportedError(
                "a change of its model reads the time, which is 0 for the model and "
                f"{self.origin:g} for the simulation. Write the number instead."
            )
        return self.origin

    def _value(self, root: xml.Element, file: Path, change: Change, variable: Variable) -> float:
        (element, *more), key = changes.find(root, change, variable.target, self.findings)
        name, is_global = element.get("id"), element in root.iterfind("{*}model/*/*")
        if more or (variable.symbol and not is_global):
            raise InputError(
                f"a variable of its SED-ML has the target {variable.target}, which is not one "
                "thing of the main model. Name one by its id."
            )
        if variable.symbol:
            symbols.check_target(variable.symbol, element, key)
        elif key or not is_global:
            return finite(f"the value of {name}", element.get(key or value_attribute(element)))
        root = copy.deepcopy(root)
        shift_clock(root, self.origin if change.kind == "setValue" else 0)
        model = self.opener.flat(root, file.parent)
        formula = model.amount(name) if variable.symbol else sym(name)
        if variable.symbol == symbols.CONCENTRATION:
            formula /= sym(element.get("compartment"))
        is_count = variable.symbol == symbols.PARTICLES
        factor = symbols.particles_per_amount(element) if is_count else 1
        return factor * float(model.start()(formula))


def _pick(tasks: dict[str, tuple[Experiment, str]], wanted: str) -> tuple[Experiment, str, int]:
    label, _, number = wanted.partition("#")
    if label not in tasks:
        raise unknown("task", label, tasks)
    experiment, name = tasks[label]
    if experiment.innermost(name) is None:
        raise InputError(f"its task {name} runs no simulation. Choose another --task.")
    count = experiment.steps(name)
    if not (number or "1").isdecimal() or not 1 <= int(number or 1) <= count:
        raise RequestError(
            f"the task {label} has the steps {label}#1 to {label}#{count}, and no {wanted}."
        )
    return experiment, name, int(number or 1) - 1


def _candidates(
    contents: Contents, tasks: dict[str, tuple[Experiment, str]], steady: bool
) -> list[str]:
    """The likeliest first. A master model rules out the tasks of other files."""
    ranks = {}
    for label, (experiment, name) in tasks.items():
        if (first := experiment.innermost(name)) is None:
            continue
        file = _file(experiment, first[0], contents.folder)
        if contents.master_model in (None, file):
            kind = "steadyState" if steady else "uniformTimeCourse"
            is_master = experiment.path in contents.masters
            ranks[label] = (not is_master, first[1] != kind, not file.is_absolute())
    return sorted(ranks, key=ranks.__getitem__)


def choose(contents: Contents, opener: Opener, task: str, steady: bool) -> Chosen:
    tasks: dict[str, tuple[Experiment, str]] = {}
    for path in contents.experiments:
        experiment = Experiment(path)
        for name in experiment.task_names():
            tasks[f"{path.name}:{name}" if name in tasks else name] = experiment, name
    ranked = _candidates(contents, tasks, steady)
    if not task and not ranked:
        file = contents.only_model()
        chosen = Chosen(opener.written(file), file)
        if tasks:
            message = (
                f"The archive's model {file.name} is used as it is, since none of its tasks runs "
                f"it: {listing(tasks, 8)}. Choose one with --task."
            )
            chosen.findings.append(Finding("not-followed", "warning", "SED-ML", message))
        else:
            files = [f"the file {each.name}, which has no task" for each in contents.experiments]
            chosen.findings += _unused(files)
        return chosen
    label = task or ranked[0]
    experiment, name, step = _pick(tasks, label)
    run = experiment.run(name, step)
    builder = _Builder(experiment, contents.folder, opener, run.simulation.origin)
    chosen = Chosen(*builder.build(run.model, run.changes), run.simulation, builder.findings)
    others = (
        [] if task else [each for each in ranked[1:] if not experiment.serves(tasks[each][1], name)]
    )
    rest = experiment.rest(run, builder.models)
    run.left_out += rest.serious
    files = [f"the file {each.name}" for each in contents.experiments if each != experiment.path]
    chosen.findings += _unused([*rest.harmless, *files, *_lacking(contents)])
    chosen.findings += _said(
        label, run, 1 if "#" in label else experiment.steps(name), others, steady
    )
    return chosen


def _lacking(contents: Contents) -> list[str]:
    return [f"the file {each.name}, which the archive lacks" for each in contents.missing]


def _unused(things: list[str]) -> list[Finding]:
    named = dict.fromkeys(sorted(things, key=lambda each: not each.startswith("its")))
    message = (
        f"These parts of the SED-ML are not used, and do not change the run: {listing(named, 12)}."
    )
    return [Finding("unused-input", "info", "SED-ML", message)] if named else []


def _said(label: str, run: Run, steps: int, others: list[str], steady: bool) -> list[Finding]:
    left = list(run.left_out)
    if steps > 1:
        left.append(f"all but the first of its {steps} steps; choose one as in --task {label}#2")
    if run.simulation.stochastic:
        left.append(
            f"the stochastic algorithm {run.simulation.stochastic}; the equations are solved"
        )
    if run.simulation.is_steady and not steady:
        left.append(
            "its steady state; this is the time course toward it, and `steady` analyses that"
        )
    found = [
        Finding(
            "not-followed", "warning", label, f"Of the task {label}, this is not followed: {each}."
        )
        for each in dict.fromkeys(left)
    ]
    if others:
        message = (
            f"The archive has several tasks, and {label} is run. Choose another with --task: "
            f"{listing(others, 8)}."
        )
        found.append(Finding("several-models", "warning", "SED-ML", message))
    return found
