"""A model that is imported and compiled once, and then rerun with new values."""

from collections.abc import Mapping
from functools import partial
from typing import Unpack

from .._collections import closure
from .._docstrings import documented
from .._errors import listing
from .._formulas.evaluate import Evaluator
from .._formulas.expr import TIME_ID, ZERO, Expr, sym
from .._loading.source import ModelSource
from .._results.decomposition import Decomposition
from .._results.showing import sections_html
from .._results.tables import Section, plain
from .._simulating.attempts import AttemptLog
from .._simulating.pilot_run import provisional_pilot
from .._simulating.solver import PlanFailedError
from .._simulating.start import Start
from .._systems.conditions.checking import check_conditions
from .decompose import as_decomposition, substate_network
from .experiment import rests_on_values
from .options import Options, assignments, settle
from .study import Study, load_for

_KEPT = 4  # structures


class _Compiled:
    """One structure, and the test of whether new values still have it."""

    def __init__(self, study: Study) -> None:
        self.study, self.model, self.facts = study, study.model, study.structure.facts
        self.solver = study.solver(substate_network(study))
        self.first = study.run_whole(self.solver)
        self._effects: dict[frozenset[str], tuple[list[str], list[Expr], list[Expr]]] = {}
        self._users: dict[str, list[str]] = {}
        for name, formula in self.model.initial_definitions.items():
            for used in formula.symbols:
                self._users.setdefault(used, []).append(name)
        for variable in self.model.variables.values():
            if variable.is_concentration:  # roadrunner holds its amount
                self._users.setdefault(variable.compartment, []).append(variable.id)
        self._constants = {name: self.facts.start(sym(name)) for name in self.model.variables}
        self._announced = {(finding.code, finding.subject) for finding in study.findings}
        structure = study.structure
        self._is_proved = not any(
            p.clamped or p.latent or not all(self.facts.vanishes(p.rate, s) for s in p.consumed)
            for p in structure.processes
        ) and not any(f.latent and not f.event for s in structure.systems for f in s.flows)

    def _start(self, values: dict[str, float]) -> tuple[Evaluator, list[str]] | None:
        """The initial values and what they changed, or None if they change the structure."""
        model, facts, key = self.model, self.facts, frozenset(values)
        if any(name not in model.variables or name in model.rules for name in values):
            return None  # reading again gives the proper error
        study = self.study
        has_own_start = rests_on_values(study.given, study.settings, study.protocol)
        if has_own_start and values:
            return None
        if any(model.variables[name].kind == "stoichiometry" for name in values):
            return None
        if key not in self._effects:
            changed = closure(key, lambda name: self._users.get(name, ()))
            self._effects[key] = (
                sorted(changed),
                [formula for formula in facts.assumed_signs if formula.symbols & changed],
                [formula for formula in facts.assumed_values if formula.symbols & changed],
            )
        changed_names, signs, fixed = self._effects[key]
        known = dict(self._constants)
        for name in changed_names:
            known.pop(name, None)
        start = Evaluator({TIME_ID: 0.0, **known, **values}, model.initial_definitions)
        filled = (
            values[n] != 0 and model.variables[n].initial == ZERO
            for n in values
            if n in model.drivers
        )
        if (
            any(filled)
            or any(start(amount) < 0 for amount in {dose.amount for dose in study.protocol.doses})
            or any(start(formula) * facts.assumed_signs[formula] < 0 for formula in signs)
            or any(abs(start(f) - facts.assumed_values[f]) > 1e-12 * abs(start(f)) for f in fixed)
        ):
            return None
        return start, changed_names

    def rerun(self, values: dict[str, float]) -> Decomposition | None:
        if (found := self._start(values)) is None:
            return None
        study, log = self.study, AttemptLog()
        start, plan = Start(self.model, found[0], frozenset(found[1])), study.pilot
        counted = study.counted
        pilot = provisional_pilot(study.plain, start, plan, log, counted)
        if (
            not pilot
            or pilot.signed != plan.signed
            or any(pilot.firings[e] != plan.firings[e] for e in counted)
        ):
            return None
        try:
            traced = self.solver.trace(pilot, study.times, log)
        except PlanFailedError:
            return None
        study._engines[traced.engine] = None
        result = as_decomposition(study, study.shown_part(traced), values)
        if not self._is_proved:
            result._context.findings = check_conditions(study.structure, traced.trajectory)
            study.announce(f for f in result.findings if (f.code, f.subject) not in self._announced)
        return result


class PreparedModel:
    """Made by `prepare`. One instance serves one thread."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._compiled = [_Compiled(study)]

    def _sections(self) -> list[Section]:
        study = self._study
        model, start, names = study.model, study.structure.facts.start, study.names.by_id
        rows = [
            (name, names.get(name, ""), float(start(sym(name))), variable.kind)
            for name, variable in study.given.model.variables.items()
            if name not in model.rules and variable.kind != "stoichiometry"
        ]
        table = plain(
            ("id", "name", "value", "kind"), sorted(rows, key=lambda row: row[3] != "parameter")
        )
        return [
            f"{study.loaded.name}: prepared for {len(study.shown)} times until {study.end:g}",
            f"The sources are {listing(study.labels, 12)}. run({{id: value}}) can change:",
            table if any(table["name"]) else table.drop(columns="name"),
        ]

    def __repr__(self) -> str:
        return f"<prepared model {self._study.loaded.name}>"

    def _repr_html_(self) -> str:
        return sections_html(self._sections())

    def run(self, values: Mapping[str, float] | None = None) -> Decomposition:
        """Decompose with these values in place of the model's own. Earlier calls leave no trace.

        Values that change the structure, such as a stock that was zero, cost one new import.
        """
        id_of = partial(self._study.names.id_of, among=self._study.model.variables)
        wanted = {id_of(name): n for name, n in assignments("the value of", values).items()}
        for compiled in self._compiled:
            own = compiled.study.given.values.keys() - self._study.given.values.keys()
            carried = {
                n: v
                for n, v in self._study.given.values.items()
                if compiled.study.given.values[n] != v
            }
            if own <= wanted.keys() and (result := compiled.rerun(carried | wanted)) is not None:
                return result
        study = Study(self._study.given.with_values(wanted), self._study.settings, is_rerun=True)
        study.announce()
        compiled = _Compiled(study)
        self._compiled = [self._compiled[0], compiled, *self._compiled[1 : _KEPT - 1]]
        return as_decomposition(study, study.shown_part(compiled.first))


@documented()
def prepare(model: ModelSource, **options: Unpack[Options]) -> PreparedModel:
    """Import and compile once, for scans, fits and populations.

    >>> prepared = sd.prepare("A => ; k*A; A = 1; k = 1", times=[1])
    >>> [round(prepared.run({"k": k}).to_frame()["amount"].item(), 3) for k in (1, 2)]
    [0.368, 0.135]
    """
    settings = settle(options)
    study = Study(load_for(model, settings), settings, is_rerun=True)
    study.announce()
    return PreparedModel(study)
