"""PEtab problems, versions 1 and 2: the model with its fitted values, under one condition."""

import io
import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._collections import grouped
from .._errors import InputError, UnsupportedError, listing, unknown
from .._findings import Finding
from .._formulas.expr import Expr, num, substitute, sym
from . import edits
from .archives.tasks import Simulation
from .document import Document, blaming, finished, load_document
from .mathml import parse_formula
from .model import Model
from .protocol import Change, Preequilibration
from .text import decode, read_bytes

Row = dict[str, str]
Periods = dict[float, list[str]]  # the conditions from each time on; -inf is pre-equilibration
_VERSION = re.compile(r"""^["']?format_version["']?\s*:""", re.MULTILINE)
_EMPTY = ("", "nan", "NaN", "NA")


def is_problem(text: str) -> bool:
    return not text.lstrip().startswith("<") and _VERSION.search(text) is not None


def problem_beside(path: Path) -> list[Finding]:
    names = os.listdir(path.parent) if os.access(path.parent, os.R_OK) else []
    for other in [path.parent / n for n in sorted(names) if n.endswith((".yaml", ".yml"))][:50]:
        if other.is_file() and other.stat().st_size < 100_000:
            text = other.read_text(encoding="utf-8-sig", errors="replace")
            if is_problem(text) and re.search(rf"(?<![\w.-]){re.escape(path.name)}\b", text):
                message = (
                    f"The PEtab problem {other.name} lies beside this model. Its fitted values and "
                    "conditions are not in the SBML file. To use them, give the problem instead."
                )
                return [Finding("petab-beside", "warning", other.name, message)]
    return []


@dataclass
class _Problem:
    path: Path
    files: list[Path] = field(default_factory=list)

    def __post_init__(self) -> None:
        import yaml

        try:
            self.top = yaml.safe_load(decode(read_bytes(self.path)))
            self.version = str(self.top["format_version"]).partition(".")[0]
            self.parts = [self.top, *self.top.get("problems", ())]
            self.models = [
                model if isinstance(model, str) else model["location"]
                for each in self.parts
                for model in (*each.get("sbml_files", ()), *each.get("model_files", {}).values())
            ]
            required = [n for n, e in self.top.get("extensions", {}).items() if e.get("required")]
        except (yaml.YAMLError, TypeError, KeyError, AttributeError, RecursionError) as error:
            cause = " ".join(str(error).split())[:200]
            raise InputError(f"it is not a PEtab problem ({cause}). Mend its YAML.") from None
        if self.version not in ("1", "2") or required:
            what = f"the extension {required[0]}" if required else f"version {self.version}"
            raise UnsupportedError(f"it needs {what} of PEtab. Give a plain problem of 1 or 2.")
        if len(self.models) != 1:
            raise UnsupportedError(f"it names {len(self.models)} models. Give a problem with one.")

    def file(self, name: Any) -> Path:
        path = self.path.parent / str(name)
        if "://" in str(name) or not path.is_file():
            raise InputError(f"it names '{name}', which is not a file beside it. Put it there.")
        self.files.append(path)
        return path

    def rows(self, kind: str, *needed: str) -> list[Row]:
        import pandas as pd

        rows = []
        listed = [part.get(f"{kind}_file{s}") or [] for part in self.parts for s in ("", "s")]
        for name in (n for each in listed for n in (each if isinstance(each, list) else [each])):
            path = self.file(name)
            try:
                with blaming(path.name):
                    text = io.StringIO(decode(read_bytes(path)))
                table = pd.read_csv(text, sep="\t", dtype=str, na_filter=False, index_col=False)
            except ValueError as error:
                raise InputError(f"{path.name} is not a table ({error}). Save it as TSV.") from None
            table = table.rename(columns=str.strip).map(str.strip)
            for column in (column for column in needed if column not in table):
                raise InputError(f"{path.name} has no column {column}. Add it, with tabs between.")
            rows += [
                filled
                for row in table.to_dict("records")
                if (filled := {key: cell for key, cell in row.items() if cell not in _EMPTY})
            ]
        for column in (column for row in rows for column in needed if column not in row):
            raise InputError(f"a row of its {kind} table has no {column}. Give one.")
        return rows


def _time(row: Row) -> float:
    try:
        return float(row.get("time", "0"))
    except ValueError:
        raise InputError(
            f"one of its tables has the time '{row['time']}'. Give a number."
        ) from None


def _first_version(
    problem: _Problem,
) -> tuple[dict[str, Row], dict[str, Periods], dict[str, list[Row]]]:
    """Conditions, experiments and their measurements. A pair of conditions is named `PRE:ID`."""
    conditions = {row.pop("conditionId"): row for row in problem.rows("condition", "conditionId")}
    for row in conditions.values():
        row.pop("conditionName", None)
    pairs = grouped(
        problem.rows("measurement", "simulationConditionId"),
        lambda row: (row.get("preequilibrationConditionId", ""), row["simulationConditionId"]),
    )
    experiments, measured = {}, {}
    for (before, name), rows in pairs.items():
        label = f"{before}:{name}" if name in experiments else name
        experiments[label] = {-math.inf: [before] * bool(before), 0.0: [name]}
        measured[label] = rows
    return conditions, experiments, measured


def _second_version(
    problem: _Problem,
) -> tuple[dict[str, Row], dict[str, Periods], dict[str, list[Row]]]:
    conditions: dict[str, Row] = {}
    for row in problem.rows("condition", "conditionId", "targetId", "targetValue"):
        conditions.setdefault(row["conditionId"], {})[row["targetId"]] = row["targetValue"]
    experiments: dict[str, Periods] = {}
    for row in problem.rows("experiment", "experimentId", "time"):
        period = experiments.setdefault(row["experimentId"], {}).setdefault(_time(row), [])
        period.append(row.get("conditionId", ""))
    measured = grouped(problem.rows("measurement"), lambda row: row.get("experimentId", ""))
    return conditions | {"": {}}, experiments, measured


class _Values:
    """The tables' formulas, in the model's ids and with the fitted values put in."""

    def __init__(self, problem: _Problem, document: Document, conditions: dict[str, Row]) -> None:
        self._conditions = conditions
        self._ids = {
            row["petabEntityId"]: row.get("modelEntityId", row["petabEntityId"])
            for row in problem.rows("mapping", "petabEntityId")
        }
        rows = problem.rows("parameter", "parameterId")
        fitted = {
            self._id(row["parameterId"]): edits.finite(
                f"the nominalValue of {row['parameterId']}", row["nominalValue"]
            )
            for row in rows
            if "nominalValue" in row
        }
        document.root = finished(document.root, {})
        self.known = edits.settable(document.root)
        edits.set_values(document.root, {n: v for n, v in fitted.items() if n in self.known})
        self._fitted = {name: num(value) for name, value in fitted.items()}
        self._words = {*self._ids, *fitted, *document.root.xpath("//@id")}
        unfitted = [n for row in rows if (n := self._id(row["parameterId"])) not in fitted]
        if unfitted := [name for name in unfitted if name in self.known]:
            message = f"{listing(unfitted, 8)} has no nominalValue, so the model's own is used."
            document.findings.append(Finding("assumed-value", "warning", unfitted[0], message))

    def _id(self, name: str) -> str:
        return self._ids.get(name, name)

    def of(self, names: list[str]) -> dict[str, Expr]:
        found = {}
        for name in names:
            if name not in self._conditions:
                raise InputError(f"it uses the condition {name} without defining it. Add it.")
            for target, text in self._conditions[name].items():
                if self._id(target) not in self.known:
                    raise InputError(
                        f"its condition {name} sets {target}, which the model lacks or computes "
                        "by a rule. Mend that."
                    )
                formula = parse_formula(text, self._words, f"the condition {name}")
                formula = substitute(formula, {n: sym(self._id(n)) for n in formula.symbols})
                found[self._id(target)] = substitute(formula, self._fitted)
        return found


def _numbers(formulas: dict[str, Expr], model: Model, others: dict[str, float]) -> dict[str, float]:
    start = model.start(others | {n: f.value for n, f in formulas.items() if f.op == "num"})
    return {name: float(start(formula)) for name, formula in formulas.items()}


def _apply(document: Document, values: _Values, periods: Periods, keeps_values: bool) -> None:
    """In version 2, what a period has set holds until another sets it."""
    origin = min((time for time in periods if math.isfinite(time)), default=0.0)
    before, first = (values.of(periods.get(time, [])) for time in (-math.inf, origin))
    stand_ins = dict.fromkeys(edits.unset(document.root) & {*before, *first}, 0.0)
    model = load_document("its model", document, stand_ins).model
    timed = {time: values.of(names) for time, names in periods.items() if time > origin}
    earlier, is_settled = _numbers(before, model, {}), bool(periods.get(-math.inf))
    if is_settled:  # these need the settled state
        timed[origin] = {n: f for n, f in first.items() if f.symbols & model.drivers.keys()}
        first = {name: formula for name, formula in first.items() if name not in timed[origin]}
    kept = {n: v for n, v in earlier.items() if keeps_values or n in model.states or n in stand_ins}
    now = _numbers(first, model, kept)
    if is_settled:
        start = model.start(earlier)
        renewed = {name: value for name, value in now.items() if name in model.states}
        settling = {name: float(start(sym(name))) for name in now} | earlier
        document.preequilibration = Preequilibration(settling, renewed)
    edits.set_values(document.root, kept | now)
    for time, formulas in timed.items():
        for name, formula in formulas.items():
            if model.variables[name].kind == "compartment":
                raise UnsupportedError(
                    f"it resizes the compartment {name} at time {time:g}, which would add or "
                    "remove material. Choose another --condition."
                )
            document.changes.append(Change(name, formula, time, "the experiment table"))
    document.simulation = Simulation(origin=origin, first=origin)


def open_problem(path: Path, wanted: str, open_model: Callable[[Path], Document]) -> Document:
    problem = _Problem(path)
    conditions, experiments, measured = (
        _first_version if problem.version == "1" else _second_version
    )(problem)
    choices = experiments | {n: {0.0: [n]} for n in conditions if n and n not in experiments}
    if wanted and wanted not in choices:
        raise unknown("condition", wanted, choices)
    label = wanted or next(iter(choices), "")
    document = open_model(problem.file(problem.models[0]))
    values = _Values(problem, document, conditions)
    _apply(document, values, choices.get(label, {}), problem.version == "2")
    edits.shift_clock(document.root, origin := document.simulation.origin)
    times = (time for time in map(_time, measured.get(label, ())) if origin < time < math.inf)
    document.simulation.end = max(times, default=None)
    if not wanted and len(experiments or choices) > 1:
        message = (
            f"The problem has several conditions, and {label} is run. Choose another with "
            f"--condition: {listing(list(choices)[1:], 8)}."
        )
        document.findings.append(Finding("several-models", "warning", "PEtab", message))
    document.files, document.has_conditions = [*problem.files, *document.files], True
    return document
