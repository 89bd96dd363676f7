"""The elements and attributes of SED-ML that the reader acts on, and the search for all others."""

from collections.abc import Callable, Container
from dataclasses import dataclass, field

from .. import xml

_FORMULA = "listOfVariables listOfParameters math"
_CHANGES = "changeAttribute computeChange addXML changeXML removeXML"
# Each element's attributes, and then its children.
_READ = {
    "model": ("source language", "listOfChanges"),
    "model/listOfChanges": ("", _CHANGES),
    "changeAttribute": ("target symbol newValue", ""),
    "computeChange": ("target symbol", _FORMULA),
    "addXML": ("target", "newXML"),
    "changeXML": ("target", "newXML"),
    "removeXML": ("target", ""),
    "listOfVariables": ("", "variable"),
    "variable": ("modelReference target symbol term", ""),
    "listOfParameters": ("", "parameter"),
    "parameter": ("value", ""),
    "uniformTimeCourse": (
        "initialTime outputStartTime outputEndTime numberOfSteps numberOfPoints",
        "algorithm",
    ),
    "oneStep": ("step", "algorithm"),
    "steadyState": ("", "algorithm"),
    "algorithm": ("kisaoID", "listOfAlgorithmParameters"),
    "listOfAlgorithmParameters": ("", "algorithmParameter"),
    "algorithmParameter": ("kisaoID value", "listOfAlgorithmParameters"),
    "task": ("modelReference simulationReference", ""),
    "repeatedTask": ("range resetModel concatenate", "listOfRanges listOfChanges listOfSubTasks"),
    "listOfRanges": ("", "uniformRange vectorRange functionalRange"),
    "uniformRange": ("start end numberOfSteps numberOfPoints type", ""),
    "vectorRange": ("", "value"),
    "value": ("", ""),
    "functionalRange": ("range", _FORMULA),
    "listOfChanges": ("", "setValue"),
    "setValue": ("modelReference target symbol range", _FORMULA),
    "listOfSubTasks": ("", "subTask"),
    "subTask": ("task order", "listOfChanges"),
    "sedML": (
        "level version",
        "listOfModels listOfSimulations listOfTasks listOfAlgorithmParameters",
    ),
    "listOfModels": ("", "model"),
    "listOfSimulations": ("", "uniformTimeCourse oneStep steadyState"),
    "listOfTasks": ("", "task repeatedTask"),
}
_NAMES = ("id", "name", "metaid")
_READ_WHOLE = ("math", "newXML")
_ONE_BY_ONE = ("listOfModels", "listOfSimulations", "listOfTasks")  # a run needs only some
_MAY_REPEAT = ("vectorRange",)  # and lists
_WITHOUT_EFFECT = {
    "listOfOutputs": "plots and reports",
    "listOfDataGenerators": "data generators",
    "listOfDataDescriptions": "data",
    "listOfStyles": "styles",
    "notes": "notes",
    "annotation": "annotations",
}
# KiSAO's tolerances, step sizes, orders, limits on iterations, inner solvers, and the seed
_SOLVER_SETTINGS = {107, 209, 211, 216, 219, 220, 415, 467, 475, 476, 477, 478, 479, 480, 481, 483}
_SOLVER_SETTINGS |= {484, 485, 486, 487, 488, 557, 559, 565, 571, 597, 656, 665, 670, 671}
# libSEDML takes a value that it cannot read for a missing one.
_KINDS: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(("initialTime", "outputStartTime", "outputEndTime", "step", "number"), float),
    **dict.fromkeys(("numberOfSteps", "numberOfPoints", "order"), int),
    "resetModel": ("true", "false", "1", "0").index,
}


def _is_readable(key: str, value: str) -> bool:
    try:
        _KINDS.get(key, str)(value.strip())
    except ValueError:
        return False
    return True


@dataclass
class Rest:
    """What a run leaves out."""

    serious: list[str] = field(default_factory=list)  # it may change the run
    harmless: list[str] = field(default_factory=list)

    def search(self, element: xml.Element, needed: Container[xml.Element]) -> None:
        """`needed` are the models, simulations and tasks of the run."""
        kind, parent = xml.local_name(element), element.getparent()
        within = "" if parent is None else xml.local_name(parent)
        keys, children = map(str.split, _READ.get(f"{within}/{kind}") or _READ[kind])
        self._check_attributes(element, keys)
        seen = set()
        for child in element:
            name = xml.local_name(child)
            is_second = name in seen and not (kind.startswith("listOf") or kind in _MAY_REPEAT)
            seen.add(name)
            if name in _WITHOUT_EFFECT:
                self.harmless += [f"its {_WITHOUT_EFFECT[name]}"] * bool(len(child))
            elif kind in _ONE_BY_ONE and child not in needed:
                self.harmless.append(f"the <{name}> {child.get('id', '')}".rstrip())
            elif name not in children or is_second:
                which = "second " * is_second
                self.serious.append(f"the {which}<{name}> on line {child.sourceline} of the SED-ML")
            elif name not in _READ_WHOLE:
                self.search(child, needed)

    def _check_attributes(self, element: xml.Element, keys: list[str]) -> None:
        kind = xml.local_name(element)
        where = f"of the <{kind}> on line {element.sourceline} of the SED-ML"
        for key, value in element.items():
            if key.endswith("}schemaLocation") or key in _NAMES:
                continue
            if key not in keys or not _is_readable(key, value):
                self.serious.append(f'{key.rpartition("}")[2]}="{value[:40]}" {where}')
        term = element.get("kisaoID", "")
        if kind == "value" and not _is_readable("number", element.text or ""):
            self.serious.append(f"the text '{(element.text or '')[:40]}' {where}")
        elif kind == "algorithm":
            self.harmless.append("its choice of a solver")
        elif kind == "algorithmParameter":
            number = term.replace("_", ":").rpartition(":")[2]
            if number.isdecimal() and int(number) in _SOLVER_SETTINGS:
                self.harmless.append("its solver settings")
            else:
                self.serious.append(f"the setting {term} {where}")
