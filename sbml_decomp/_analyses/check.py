"""The compartmental form and the findings, without any tracers."""

from .._findings import by_severity
from .._formulas.evaluate import Evaluator
from .._formulas.expr import ONE, TIME_ID, Expr, rewrite
from .._formulas.printing import to_text
from .._problem.run import Run
from .._results.base import tabled
from .._results.check import Check, CheckedMoiety
from .._results.tables import plain
from .._systems.laws.sign_proofs import Facts
from .._systems.system import Flow, System


def nonlinear_flow(run: Run, system: System) -> Flow | None:
    """A flow whose intensity, or an input whose rate, depends on the state."""
    model, drivers = run.model, run.structure.facts.drivers
    moving = model.reacting.keys() | model.rate_rules.keys()
    timed = all(drivers(event.trigger).isdisjoint(moving) for event in model.events)
    given = {TIME_ID} | (model.assigned_by_events - moving if timed else set())
    for flow in system.flows:
        formula = flow.intensity if flow.donor else flow.rate
        if (
            flow in run.real
            and not flow.is_label
            and (not drivers(formula) <= given or (flow.event and not timed))
        ):
            return flow
    return None


def _as_it_stands(formula: Expr, facts: Facts, start: Evaluator) -> Expr:
    """Without the cases that only other parameter values would take."""

    def replace(node: Expr) -> Expr | None:
        if node.op == "max" and facts.is_constant(node):
            return rewrite(max(node.args, key=start), replace)
        if node.op != "piecewise" or not all(map(facts.is_constant, node.args[1::2])):
            return None
        cases = zip(node.args[::2], (*node.args[1::2], ONE), strict=True)
        return rewrite(next(value for value, applies in cases if start(applies)), replace)

    return rewrite(formula, replace)


def check_of(run: Run) -> Check:
    run.weigh_doubts()
    start = run.pilot.start.values
    moieties: list[CheckedMoiety] = [
        {
            "name": system.name,
            "weights": {
                species: float(start(weight)) for species, weight in system.weights.items()
            },
            "linear": nonlinear_flow(run, system) is None,
        }
        for system in run.form.systems
    ]
    flows = [
        (
            system.name,
            matrix,
            flow.donor or "",
            flow.receiver or "",
            flow.title,
            to_text(_as_it_stands(flow.rate, run.structure.facts, start)),
            flow.inferred and flow.is_internal,
            flow.event is not None,
        )
        for system in run.form.systems
        for matrix in "Fzy"
        for flow in system.flows
        if flow in run.real and matrix == ("F" if flow.is_internal else "y" if flow.donor else "z")
    ]
    weights = [(each["name"], *pair) for each in moieties for pair in each["weights"].items()]
    columns = ("moiety", "matrix", "donor", "receiver", "name", "formula", "inferred", "event")
    findings = [(f.code, f.severity, f.subject, f.message) for f in by_severity(run.findings)]
    tables = {
        "flows": plain(columns, flows),
        "weights": plain(("moiety", "species", "weight"), weights),
        "findings": plain(("code", "severity", "subject", "message"), findings),
    }
    return Check(run.context(), tabled(**tables), _moieties=moieties)
