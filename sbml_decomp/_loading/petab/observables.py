"""The observable table, with the placeholders filled in from one experiment's measurements."""

import math
import re

from ..._collections import grouped
from ..._errors import InputError, listing
from ..._formulas.expr import TIME, TIME_ID, Expr, num, substitute
from .. import edits
from ..document import Document, Observable
from .entities import Entities
from .experiments import Experiment
from .formulas import words_in
from .tables import Row, time_of
from .yaml_file import Problem


def _items(cell: str) -> tuple[str, ...]:
    return tuple(item.strip() for item in cell.split(";")) if cell else ()


def _placeholders(row: Row) -> tuple[str, ...]:
    """Version 2 lists them, and version 1 numbers them."""
    if "observablePlaceholders" in row:
        return _items(row["observablePlaceholders"])
    name, words = row["observableId"], words_in(row["observableFormula"])
    pattern = rf"observableParameter([1-9]\d{{0,2}})_{re.escape(name)}"
    last = max((int(found[1]) for w in words if (found := re.fullmatch(pattern, w))), default=0)
    return tuple(f"observableParameter{n}_{name}" for n in range(1, last + 1))


def _formula(row: Row, overrides: tuple[str, ...], entities: Entities) -> Expr:
    slots, where = _placeholders(row), "it"
    if len(slots) != len(overrides):
        raise InputError(
            f"it has {len(slots)} placeholders, and a measurement has {len(overrides)} "
            "observableParameters. Give one for each."
        )
    own = {
        slot: entities.formula(text, where, is_live=True)
        for slot, text in zip(slots, overrides, strict=True)
    }
    return entities.formula(row["observableFormula"], where, own, is_live=True)


def add_observables(
    document: Document,
    problem: Problem,
    table: dict[str, Row],
    experiment: Experiment,
    entities: Entities,
) -> None:
    """A faulty one is left out with a warning, since the run itself does not need it."""
    unused, unset = problem.unused, edits.unset(document.root)
    measured = grouped(experiment.measurements, lambda row: row.get("observableId", ""))
    if lacking := [name for name in measured if name and name not in table]:
        unused.warn(
            lacking[0],
            f"The observable table lacks {listing(lacking, 8)}, which is measured. Add it.",
        )
    for name, row in table.items():
        if name not in measured and (_placeholders(row) or len(problem.models) > 1):
            unused.note("unmeasured observable", name)
            continue
        variants = grouped(
            measured.get(name, ()), lambda each: _items(each.get("observableParameters", ""))
        )
        for overrides, rows in (variants or {(): []}).items():
            label = f"{name}[{';'.join(overrides)}]" if len(variants) > 1 else name
            try:
                formula = _formula(row, overrides, entities)
                for word in sorted(formula.symbols & unset):
                    raise InputError(f"it uses {word}, which has no value. Give one.")
            except InputError as error:
                unused.warn(label, f"The observable {label} is left out: {error}")
                continue
            formula = substitute(formula, {TIME_ID: TIME + num(experiment.origin)})
            document.measured[label] = Observable(formula, math.inf in map(time_of, rows))
