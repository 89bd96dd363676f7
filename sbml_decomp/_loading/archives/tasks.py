"""The tasks of a SED-ML file, as plain data. No libSEDML object outlives this module's calls."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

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

_NAMESPACE = "http://sed-ml.org/sed-ml/level1/version3"
_MOST_STEPS, _DEEPEST = 1_000_000, 20
# KiSAO's Monte Carlo methods, Gillespie-like methods and their hybrids
_STOCHASTIC = {3, 15, 22, 27, 28, 29, 38, 39, 40, 45, 46, 48, 51, 74, 75, 76, 81, 82, 84, 95, 231}
_STOCHASTIC |= {241, 319, 323, 324, 329, 330, 331, 333, 335, 349, 350, 351, 352, 362, 561, 562, 563}


@dataclass
class Change:
    kind: str  # the element's name
    target: str
    namespaces: dict[str, str]
    value: str = ""
    formula: Expr | None = None
    variables: dict[str, tuple[str, str]] = field(default_factory=dict)  # a model and a target
    new_xml: list[xml.Element] = field(default_factory=list)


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
        self._elements = {each.get("id"): each for each in root.iterfind("{*}listOfModels/*")}

    def _is_scan(self, name: str) -> bool:
        return bool(self._tasks[name].getElementName() == "repeatedTask")

    def _parts(self, name: str) -> list[str]:
        parts = _each(self._tasks[name].getListOfSubTasks()) if self._is_scan(name) else ()
        ordered = sorted(parts, key=lambda part: part.getOrder() if part.isSetOrder() else 0)
        return [part.getTask() for part in ordered if part.getTask() in self._tasks]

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

    def _variables(self, holder: Any) -> dict[str, tuple[str, str]]:
        listed = _each(holder.getListOfVariables())
        return {each.getId(): (each.getModelReference(), each.getTarget()) for each in listed}

    def changes_of(self, model: str) -> Iterator[Change]:
        written = self._elements[model].findall("{*}listOfChanges/*")
        known = list(_each(self._document.getModel(model).getListOfChanges()))
        if len(known) != len(written):
            kinds = {xml.local_name(e) for e in written} - {e.getElementName() for e in known}
            raise UnsupportedError(
                f"its SED-ML has a change <{min(kinds, default='')}> that libSEDML cannot "
                "read. Remove it."
            )
        for each, element in zip(known, written, strict=True):
            change = Change(each.getElementName(), each.getTarget(), self._namespaces)
            if change.kind == "changeAttribute":
                change.value = each.getNewValue()
            elif change.kind == "computeChange":
                change.formula, change.variables = self._formula(each), self._variables(each)
            change.new_xml = element.findall("{*}newXML/*")
            yield change

    def _values(self, scan: Any, name: str, depth: int = 0) -> list[float]:
        own = next((each for each in _each(scan.getListOfRanges()) if each.getId() == name), None)
        kind = own.getElementName() if own and depth < _DEEPEST else "missing range"
        if own and kind == "vectorRange":
            return list(own.getValues())
        if own and kind == "uniformRange" and 0 <= own.getNumberOfSteps() < _MOST_STEPS:
            spread = np.geomspace if own.getType() == "log" else np.linspace
            if spread is np.linspace or own.getStart() * own.getEnd() > 0:
                return [
                    float(v)
                    for v in spread(own.getStart(), own.getEnd(), own.getNumberOfSteps() + 1)
                ]
        if own and kind == "functionalRange" and not self._variables(own):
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
            return Run(task.getModelReference(), _simulation(simulation))
        first, *later = self._parts(name)
        own, inner = divmod(step, self.steps(first))
        run = self.run(first, inner)
        if own and not task.getResetModel() and not run.simulation.is_steady:
            raise UnsupportedError(
                f"each step of its task {name} goes on from where the last one ended, so only the "
                "first can be run by itself. Write the changes as --set NAME=VALUE@T instead."
            )
        ranges = {each.getId() for each in _each(task.getListOfRanges())}
        changes = []
        for each in _each(task.getListOfTaskChanges()):
            formula = self._formula(each)
            values = {n: self._values(task, n) for n in formula.symbols & ranges}
            if any(len(v) <= own for v in values.values()):
                raise InputError(f"the ranges of its task {name} differ in length. Mend that.")
            formula = substitute(formula, {n: num(v[own]) for n, v in values.items()})
            if each.getModelReference() in ("", run.model):
                changes.append(
                    Change(
                        "setValue",
                        each.getTarget(),
                        self._namespaces,
                        "",
                        formula,
                        self._variables(each),
                    )
                )
        run.changes[:0] = changes
        run.left_out += [f"the task {each}, which follows {first} in {name}" for each in later]
        return run


def _simulation(own: Any) -> Simulation:
    kind, algorithm = own.getElementName(), own.getAlgorithm()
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
