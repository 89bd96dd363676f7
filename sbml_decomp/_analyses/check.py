"""The compartmental form and the findings, without any tracers."""

from typing import Unpack

from .._docstrings import UNTRACED, documented
from .._findings import by_severity
from .._formulas.expr import ONE, TIME_ID, Expr, rewrite
from .._formulas.printing import to_text
from .._loading.reading import Reading
from .._loading.source import ModelSource
from .._results.base import tabled
from .._results.check import Check, CheckedMoiety
from .._results.tables import plain
from .._systems.laws.sign_proofs import Facts
from .._systems.system import Flow, System
from .options import Options
from .study import Study, open_study, unannounced_study


@documented(UNTRACED)
def check(model: ModelSource, **options: Unpack[Options]) -> Check:
    """Show F, z and y as formulas, and check the method's conditions.

    What cannot be proved from the formulas is tested along the trajectory until `end`.

    >>> sd.check(sd.example("enzyme")).conservative
    True
    """
    study = unannounced_study(model, options, needs_run=False)
    if study.settings.strict:
        study.announce(finding for finding in study.findings if finding.severity == "error")
    return as_check(study)


@documented(UNTRACED)
def read(model: ModelSource, **options: Unpack[Options]) -> Reading:
    """What turns into what in the model: moieties, pairings and flows between ODE terms.

    Edit the reading or its saved file, and give it to any analysis as `reading`.

    >>> sd.read(sd.example("tmdd")).moieties
    {'Drug': {'Drug': 1.0, 'Complex': 1.0}, 'Target': {'Target': 1.0, 'Complex': 1.0}}
    """
    return open_study(model, options, needs_run=False).reading


def nonlinear_flow(study: Study, system: System) -> Flow | None:
    """A flow whose intensity, or an input whose rate, depends on the state."""
    model, drivers = study.model, study.structure.facts.drivers
    moving = model.reacting.keys() | model.rate_rules.keys()
    timed = all(drivers(event.trigger).isdisjoint(moving) for event in model.events)
    given = {TIME_ID} | (model.assigned_by_events - moving if timed else set())
    for flow in system.flows:
        formula = flow.intensity if flow.donor else flow.rate
        if (
            flow in study.real
            and not flow.is_label
            and (not drivers(formula) <= given or (flow.event and not timed))
        ):
            return flow
    return None


def _as_it_stands(formula: Expr, facts: Facts) -> Expr:
    """Without the cases that only other parameter values would take."""

    def replace(node: Expr) -> Expr | None:
        if node.op == "max" and facts.is_constant(node):
            return rewrite(max(node.args, key=facts.start), replace)
        if node.op != "piecewise" or not all(map(facts.is_constant, node.args[1::2])):
            return None
        cases = zip(node.args[::2], (*node.args[1::2], ONE), strict=True)
        return rewrite(next(value for value, applies in cases if facts.start(applies)), replace)

    return rewrite(formula, replace)


def as_check(study: Study) -> Check:
    start = study.structure.facts.start
    moieties: list[CheckedMoiety] = [
        {
            "name": system.name,
            "weights": {
                species: float(start(weight)) for species, weight in system.weights.items()
            },
            "linear": nonlinear_flow(study, system) is None,
        }
        for system in study.systems
    ]
    flows = [
        (
            system.name,
            matrix,
            flow.donor or "",
            flow.receiver or "",
            flow.title,
            to_text(_as_it_stands(flow.rate, study.structure.facts)),
            flow.inferred and flow.is_internal,
            flow.event is not None,
        )
        for system in study.systems
        for matrix in "Fzy"
        for flow in system.flows
        if flow in study.real
        and matrix == ("F" if flow.is_internal else "y" if flow.donor else "z")
    ]
    weights = [(each["name"], *pair) for each in moieties for pair in each["weights"].items()]
    columns = ("moiety", "matrix", "donor", "receiver", "name", "formula", "inferred", "event")
    findings = [(f.code, f.severity, f.subject, f.message) for f in by_severity(study.findings)]
    tables = {
        "flows": plain(columns, flows),
        "weights": plain(("moiety", "species", "weight"), weights),
        "findings": plain(("code", "severity", "subject", "message"), findings),
    }
    return Check(study.context(), tabled(**tables), _moieties=moieties)
