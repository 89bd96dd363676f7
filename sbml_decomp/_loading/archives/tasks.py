"""The tasks of a SED-ML file, as plain data. No libSEDML object outlives this module's calls."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import libsbml
import numpy as np
from lxml import etree

from ..._collections import closure
from ..._errors import InputError, UnsupportedError
from ..._formulas.evaluate import Evaluator
from ..._formulas.expr import Expr, num, substitute
from .. import xml
from ..mathml import MathReader
from ..text import decode, read_bytes
from .libraries import library
from .symbols import symbol_of
from .understood import Rest

_NAMESPACE = "http://sed-ml.org/sed-ml/level1/version3"
_MOST_STEPS, _DEEPEST = 1_000_000, 20
_SPREADS: dict[str, Any] = dict.fromkeys(("", "linear"), np.linspace)
_SPREADS |= dict.fromkeys(("log", "logarithmic"), np.geomspace)
# KiSAO's Monte Carlo methods, Gillespie-like methods and their hybrids
_STOCHASTIC = {3, 15, 22, 27, 28, 29, 38, 39, 40, 45, 46, 48, 51, 74, 75, 76, 81, 82, 84, 95, 231}
_STOCHASTIC |= {241, 319, 323, 324, 329, 330, 331, 333, 335, 349, 350, 351, 352, 362, 561, 562, 563}


class Variable(NamedTuple):
    """Of a formula."""

    model: str
    target: str
    symbol: str


@dataclass
class Change:
    kind: str  # the element's name
    target: str
    namespaces: dict[str, str]
    value: str = ""
    formula: Expr | None = None
    variables: dict[str, Variable] = field(default_factory=dict)
    new_xml: list[xml.Element] = field(default_factory=list)
    symbol: str = ""


@dataclass
class Simulation:
    is_steady: bool = False
    origin: float = 0.0
    first: float = 0.0
    end: float | None = None
    points: int | None = None
    stochastic: str = ""


@dataclass
class Run:
    """One simulation of one model: a plain task, or a step of a scan."""

    model: str
    simulation: Simulation
    changes: list[Change] = field(default_factory=list)  # the scan's, after the model's own
    left_out: list[str] = field(default_factory=list)
    tasks: list[str] = field(default_factory=list)  # from the outermost


def _each(items: Any) -> Iterator[Any]:
    return map(items.get, range(items.size()))


def _well_formed(path: Path) -> xml.Element:
    """Through our own parser first, which expands no entity and bounds the depth."""
    root = xml.parse(decode(read_bytes(path)))
    if not root.tag.startswith("{"):
        for element in root.iter():
            element.tag = element.tag if "{" in element.tag else f"{{{_NAMESPACE}}}{element.tag}"
        whole = etree.Element(
            root.tag, {"level": "1", "version": "3"}, {**root.nsmap, None: _NAMESPACE}
        )
        whole.extend(root)
        whole.sourceline = root.sourceline
        return whole
    return root


class Experiment:
    def __init__(self, path: Path) -> None:
        self.path, self._libsedml = path, library("libsedml")
        root = _well_formed(path)
        for number, task in enumerate(root.iterfind("{*}listOfTasks/*"), start=1):
            task.set("id", task.get("id") or f"task{number}")
        self._namespaces = {k: v for e in root.iter() for k, v in e.nsmap.items() if k}
        self._document = self._libsedml.readSedMLFromString(xml.to_string(root))
        self._tasks = {task.getId(): task for task in _each(self._document.getListOfTasks())}
        self._root = root

    def _element(self, group: str, name: str) -> xml.Element:
        """As it was written. libSEDML drops what it does not know."""
        found, *more = (e for e in self._root.iterfind(f"{{*}}{group}/*") if e.get("id") == name)
        if more:
            raise InputError(f"its SED-ML has the id {name} twice in <{group}>. Rename one.")
        return found

    def rest(self, run: Run, models: Iterable[str]) -> Rest:
        """All that the file holds beside this run, which has needed these models."""
        simulation = self._tasks[run.tasks[-1]].getSimulationReference()
        needed = [
            self._element("listOfSimulations", simulation),
            *(self._element("listOfTasks", name) for name in run.tasks),
            *(self._element("listOfModels", name) for name in models),
        ]
        (rest := Rest()).search(self._root, needed)
        return rest

    def _is_scan(self, name: str) -> bool:
        return bool(self._tasks[name].getElementName() == "repeatedTask")

    def _subtasks(self, name: str) -> list[tuple[int, Any]]:
        """In the order in which they run, each with its place in the file."""
        parts = _each(self._tasks[name].getListOfSubTasks()) if self._is_scan(name) else ()
        return sorted(enumerate(parts), key=lambda p: p[1].getOrder() if p[1].isSetOrder() else 0)

    def _parts(self, name: str) -> list[str]:
        named = (part.getTask() for _, part in self._subtasks(name))
        return [each for each in named if each in self._tasks]

    def serves(self, part: str, name: str) -> bool:
        return part in closure([name], self._parts)

    def task_names(self) -> list[str]:
        """The tasks that an output shows come first, and those that only serve a scan last."""
        generators = _each(self._document.getListOfDataGenerators())
        shown = {v.getTaskReference() for g in generators for v in _each(g.getListOfVariables())}
        serving = {part for name in self._tasks for part in self._parts(name)} - shown
        return sorted(self._tasks, key=lambda name: (name in serving, name not in shown))

    def innermost(self, name: str) -> tuple[str, str] | None:
        """The model of the task's first simulation, and that simulation's kind."""
        for _ in range(_DEEPEST):
            if self._tasks[name].getElementName() == "task":
                task = self._tasks[name]
                simulation = self._document.getSimulation(task.getSimulationReference())
                return simulation and (task.getModelReference(), simulation.getElementName())
            if not self._parts(name):
                break
            name = self._parts(name)[0]
        return None

    def lineage(self, name: str) -> tuple[str, list[str]]:
        """The model's file, and the models on the way from it, ending with this one."""
        chain: list[str] = []
        while (model := self._document.getModel(name.removeprefix("#"))) is not None:
            if model.getId() in chain:
                break
            chain.insert(0, model.getId())
            name = model.getSource()
        if not chain:
            raise InputError(f"its SED-ML runs the model {name} without describing it. Mend that.")
        return name, chain

    def _formula(self, holder: Any) -> Expr:
        what = f"the SED-ML's <{holder.getElementName()}>"
        text = self._libsedml.writeMathMLToString(holder.getMath()) if holder.isSetMath() else ""
        node = libsbml.readMathMLFromString(text) if text else None
        if node is None:
            raise InputError(f"{what} has no formula. Mend that.")
        given = {each.getId(): num(each.getValue()) for each in _each(holder.getListOfParameters())}
        return substitute(MathReader({}).read(node, what), given)

    def _changes(self, known: Any, holder: xml.Element) -> Iterator[tuple[Any, Change]]:
        """`known` is libSEDML's list of the changes in `holder`."""
        listed = holder.iterfind("{*}listOfChanges/*")
        written = [e for e in listed if xml.local_name(e) not in ("notes", "annotation")]
        if known.size() != len(written):
            read = {each.getElementName() for each in _each(known)}
            kind = min({xml.local_name(each) for each in written} - read, default="listOfChanges")
            raise UnsupportedError(
                f"its SED-ML has a change <{kind}> that libSEDML cannot read. Remove it."
            )
        for each, element in zip(_each(known), written, strict=True):
            change = Change(each.getElementName(), each.getTarget(), self._namespaces)
            if change.kind == "changeAttribute":
                change.value = each.getNewValue()
            elif change.kind in ("computeChange", "setValue"):
                change.formula, change.variables = self._formula(each), _variables(element)
            if not change.kind.endswith("XML"):
                change.symbol = symbol_of(element)
            change.new_xml = element.findall("{*}newXML/*")
            yield each, change

    def changes_of(self, model: str) -> list[Change]:
        known = self._document.getModel(model).getListOfChanges()
        return [change for _, change in self._changes(known, self._element("listOfModels", model))]

    def _values(self, scan: Any, name: str, depth: int = 0) -> list[float]:
        own = next((each for each in _each(scan.getListOfRanges()) if each.getId() == name), None)
        kind = own.getElementName() if own and depth < _DEEPEST else "missing range"
        if own and kind == "vectorRange":
            return list(own.getValues())
        if own and kind == "uniformRange" and 0 <= own.getNumberOfSteps() < _MOST_STEPS:
            if (spread := _SPREADS.get(own.getType().lower())) is None:
                raise InputError(
                    f"the range {name} of its SED-ML has the type '{own.getType()}'. "
                    "Write linear or log."
                )
            if spread is np.linspace or own.getStart() * own.getEnd() > 0:
                return [
                    float(v)
                    for v in spread(own.getStart(), own.getEnd(), own.getNumberOfSteps() + 1)
                ]
        if own and kind == "functionalRange" and not own.getNumVariables():
            formula, base = self._formula(own), own.getRange() or scan.getRangeId()
            if formula.symbols <= {base}:
                return [
                    float(Evaluator({base: v}, {})(formula))
                    for v in self._values(scan, base, depth + 1)
                ]
        raise UnsupportedError(
            f"the range {name} of its task {scan.getId()} is a <{kind}> whose values cannot be "
            "told in advance. Choose another --task."
        )

    def steps(self, name: str) -> int:
        if not self._is_scan(name):
            return 1
        scan = self._tasks[name]
        return len(self._values(scan, scan.getRangeId())) * self.steps(self._parts(name)[0])

    def run(self, name: str, step: int) -> Run:
        """`step` counts from 0, through nested scans too."""
        task = self._tasks[name]
        if not self._is_scan(name):
            simulation = self._document.getSimulation(task.getSimulationReference())
            return Run(task.getModelReference(), _simulation(simulation), tasks=[name])
        (place, part), *later = self._subtasks(name)
        if (first := part.getTask()) not in self._tasks:
            raise InputError(f"its task {name} runs the task '{first}', which it lacks. Mend that.")
        own, inner = divmod(step, self.steps(first))
        run, element = self.run(first, inner), self._element("listOfTasks", name)
        # The scan's changes come first, then the subtask's, and then those of an inner scan.
        changes = [
            *self._changes(task.getListOfTaskChanges(), element),
            *self._changes(
                part.getListOfTaskChanges(), element.findall("{*}listOfSubTasks/{*}subTask")[place]
            ),
        ]
        run.changes[:0] = [c for each, c in changes if each.getModelReference() in ("", run.model)]
        run.left_out += [
            f"a change of the model {other}, since {run.model} is run"
            for each, _ in changes
            if (other := each.getModelReference()) not in ("", run.model)
        ]
        forgets = run.simulation.is_steady and not any(each.variables for each in run.changes)
        if own and not task.getResetModel() and not forgets:
            raise UnsupportedError(
                f"each step of its task {name} goes on from where the last one ended, so only the "
                "first can be run by itself. Write the changes as --set NAME=VALUE@T instead."
            )
        self._fill_in_ranges(task, own, run.changes)
        run.tasks.insert(0, name)
        run.left_out += [
            f"the task {each.getTask()}, which follows {first} in {name}" for _, each in later
        ]
        return run

    def _fill_in_ranges(self, scan: Any, step: int, changes: list[Change]) -> None:
        ranges = {each.getId() for each in _each(scan.getListOfRanges())}
        for change in changes:
            assert change.formula is not None
            names = change.formula.symbols & ranges - change.variables.keys()
            values = {name: self._values(scan, name) for name in names}
            if any(len(each) <= step for each in values.values()):
                raise InputError(
                    f"the ranges of its task {scan.getId()} differ in length. Mend that."
                )
            change.formula = substitute(
                change.formula, {name: num(each[step]) for name, each in values.items()}
            )


def _variables(holder: xml.Element) -> dict[str, Variable]:
    return {
        e.get("id"): Variable(e.get("modelReference", ""), e.get("target", ""), symbol_of(e))
        for e in holder.iterfind("{*}listOfVariables/{*}variable")
    }


def _simulation(own: Any) -> Simulation:
    kind, algorithm = own.getElementName(), own.getAlgorithm()
    if kind not in ("uniformTimeCourse", "oneStep", "steadyState"):
        raise UnsupportedError(
            f"its simulation {own.getId()} is an <{kind}>, and neither a time course nor a steady "
            "state. Choose another --task, or give the model file itself."
        )
    found = Simulation(is_steady=kind == "steadyState")
    if algorithm is not None and algorithm.getKisaoIDasInt() in _STOCHASTIC:
        found.stochastic = algorithm.getKisaoID()
    if kind == "oneStep":
        found.end, found.points = own.getStep(), 2
    elif kind == "uniformTimeCourse":
        found.origin = own.getInitialTime() if own.isSetInitialTime() else 0.0
        found.first = own.getOutputStartTime() if own.isSetOutputStartTime() else found.origin
        found.end = own.getOutputEndTime()
        found.points = own.getNumberOfSteps() + 1 if own.isSetNumberOfSteps() else None
    if found.end is not None and not found.origin <= found.first <= found.end < math.inf:
        raise InputError(
            f"the times of its simulation {own.getId()} are missing or out of order. Mend that."
        )
    return found
