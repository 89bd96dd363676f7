"""A PEtab problem's observables: their values, and the split of those that are linear."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._collections import closure
from .._errors import NoSteadyStateError, SimulationError, listing
from .._findings import Finding
from .._formulas.evaluate import Array, Evaluator
from .._formulas.expr import TIME_ID, Expr, sym
from .._loading.document import Observable
from .._loading.model import Model
from .._problem.form import Form
from .._problem.run import Run
from .._results.moiety import Moiety
from .._results.tables import tidy
from .._simulating.settling import GONE
from .._simulating.traced import Traced

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ("moiety", "observable", "source", "amount")
_TOTAL, _REST = "total", "rest"
_STEADY = 1e-8
_OFFSET = ""
Factors = dict[str, Any]  # of each species along the run, and the offset


class _NotLinearError(Exception):
    pass


class _Linear:
    """Writes formulas as an offset plus a factor for each species. Both may vary in time."""

    def __init__(self, model: Model, species: Collection[str], traced: Traced) -> None:
        self._model, self._species, self._traced = model, species, traced
        self._rules: dict[str, Factors | None] = {}
        self._carriers = set(species)  # and the rules that read them
        for name, rule in model.rules.items():
            if not rule.symbols.isdisjoint(self._carriers):
                self._carriers.add(name)

    def factors(self, formula: Expr) -> Factors | None:
        rules = self._model.rules
        needed = closure(formula.symbols, lambda n: rules[n].symbols if n in rules else ())
        for name in (n for n in rules if n in needed and n not in self._rules):
            self._rules[name] = self._tried(rules[name])
        return self._tried(formula)

    def _tried(self, formula: Expr) -> Factors | None:
        try:
            return self._of(formula)
        except _NotLinearError:
            return None

    def _of(self, node: Expr) -> Factors:
        value = self._traced.value
        if node.symbols.isdisjoint(self._carriers):
            return {_OFFSET: value(node)}
        if node.op == "sym":
            found = {node.value: 1.0} if node.value in self._species else self._rules[node.value]
            if found is None:
                raise _NotLinearError
            return found
        carries = [not arg.symbols.isdisjoint(self._carriers) for arg in node.args]
        if node.op == "add":
            parts = list(map(self._of, node.args))
            return {n: sum(part.get(n, 0.0) for part in parts) for n in _keys(parts)}
        if node.op == "mul" and sum(carries) == 1:
            inner = node.args[carries.index(True)]
            scale = math.prod(value(arg) for arg in node.args if arg is not inner)
            return {name: scale * factor for name, factor in self._of(inner).items()}
        if node.op == "piecewise" and not any(carries[1::2]):
            holds = [value(condition) != 0 for condition in node.args[1::2]]
            *cases, last = parts = list(map(self._of, node.args[::2]))
            return {
                n: np.select(holds, [case.get(n, 0.0) for case in cases], last.get(n, 0.0))
                for n in _keys(parts)
            }
        raise _NotLinearError


def _keys(parts: list[Factors]) -> list[str]:
    return list(dict.fromkeys(name for part in parts for name in part))


def _split(
    factors: Factors, moiety: Moiety, model: Model, traced: Traced
) -> Iterator[tuple[str, Array]]:
    """By source, and then what the moiety does not account for."""
    per_amount = {
        moiety.place[name]: factor * traced.value(sym(name) / model.amount(name))
        for name, factor in factors.items()
        if name in moiety.place
    }
    if not per_amount:
        return
    zero = np.zeros(len(traced.time))
    for source, rows in moiety.amounts_by_source().items():
        yield source, sum((factor * rows[i] for i, factor in per_amount.items() if i in rows), zero)
    outside = (n for n in factors if n != _OFFSET and n not in moiety.place)
    rest = sum((factors[name] * traced.value(sym(name)) for name in outside), zero)
    yield _REST, rest + factors.get(_OFFSET, 0.0)


def observable_table(
    observables: Mapping[str, Observable],
    form: Form,
    traced: Traced,
    moieties: list[Moiety],
    steady: Mapping[str, float],
) -> "pd.DataFrame":
    import pandas as pd

    model, rows = form.model, []
    species = {name for system in form.systems for name in system.weights}
    species |= {n for n in model.states if n in model.reacting}  # traced or not
    linear = _Linear(model, species, traced)
    with np.errstate(all="ignore"):
        for name, observable in observables.items():
            rows.append(("", name, _TOTAL, traced.value(observable.formula).astype(float)))
            factors = linear.factors(observable.formula) or {}
            for moiety in moieties:
                parts = _split(factors, moiety, model, traced)
                rows += [(moiety.name, name, *part) for part in parts if part[1].any()]
    table = tidy(traced.time, _COLUMNS, rows)
    last = [("", name, _TOTAL, np.array([value])) for name, value in steady.items()]
    if not last:
        return table
    return pd.concat([table, tidy(np.array([np.inf]), _COLUMNS, last)], ignore_index=True)


def _settled(run: Run, formulas: Mapping[str, Expr]) -> dict[str, float]:
    model = run.model
    watched = {name for name in model.states if name not in model.inert}
    watched.update(*(model.drivers_of(each) - {TIME_ID} for each in formulas.values()))
    tested = {name: sym(name) for name in sorted(watched)} | dict(formulas)
    peaks = {
        name: np.abs(np.nan_to_num(run.pilot.trajectory(formula), posinf=0, neginf=0)).max()
        for name, formula in tested.items()
    }

    def unsettled(window: Evaluator) -> str:
        for name, formula in tested.items():
            row = window(formula)
            if not np.ptp(row) <= _STEADY * np.abs(row).max() + GONE * peaks[name]:
                return f"{name} still changes"
        return ""

    with np.errstate(all="ignore"):
        window = run.settling().window(float(run.clock.times[-1]), unsettled, watched)
    last = {name: float(np.ravel(window(formula))[-1]) for name, formula in formulas.items()}
    return {name: 0.0 if abs(v) <= GONE * peaks[name] else v for name, v in last.items()}


def steady_values(run: Run) -> dict[str, float]:
    """Of the observables that are measured at the time `inf`; NaN where there is none."""
    document = run.loaded.document
    formulas = {name: each.formula for name, each in document.measured.items() if each.is_steady}
    if not formulas:
        return {}
    if (last := max((each.time for each in document.changes), default=-math.inf)) > run.clock.end:
        cause = f"the run ends before the last period. Give an --end from {last:g} up"
    else:
        try:
            return _settled(run, formulas)
        except (NoSteadyStateError, SimulationError) as error:
            reason = str(error).partition(": ")[2].partition(". ")[0]
            cause = f"the model does not settle ({reason}). Check the measurement's time"
    message = f"{listing(formulas, 8)} has no value at steady state, since {cause}."
    run.add_finding(Finding("unused-input", "warning", next(iter(formulas)), message))
    return dict.fromkeys(formulas, math.nan)
