"""Linear models: the fundamental matrix, and what the closed forms need."""

import numpy as np

from .._errors import RequestError
from .._formulas.evaluate import Evaluator
from .._formulas.expr import ONE, TIME, Expr, num, rewrite, sym
from .._labels import ALL, Label
from .._problem.form import Form, Tracing
from .._problem.run import Run
from .._results.base import Data, Lazy
from .._results.linear import LinearSystem, as_lists
from .._systems.laws.sign_proofs import Facts
from .._systems.system import System
from .._tracers.network import START, Feed, Pool, Role, Source, entries
from .._tracers.substates import add_layers
from .check import nonlinear_flow

_LARGEST = 10  # species, for closed forms


def _in_time_alone(formula: Expr, facts: Facts, start: Evaluator) -> Expr:
    def replace(node: Expr) -> Expr | None:
        if node.op == "sym" and node != TIME:
            inner = facts.opened(node)
            return num(start(node)) if inner is node else rewrite(inner, replace)
        return None

    return rewrite(formula, replace)


def _obstacle(run: Run, system: System) -> str:
    facts = run.structure.facts
    if len(system.weights) > _LARGEST:
        return f"the moiety has more than {_LARGEST} species"
    for flow in filter(run.real.__contains__, system.flows):
        formula = flow.intensity if flow.donor else flow.rate
        if flow.event or not facts.drivers(formula).isdisjoint(run.model.assigned_by_events):
            return f"an event acts on {flow.title}"
        if flow.donor and not facts.is_constant(formula):
            return f"the intensity of {flow.name} changes in time"
        closed = (name for name in formula.symbols if name in run.model.rules)
        if any(facts.opened(sym(name)) == sym(name) for name in closed):
            return f"the formula of {flow.name} is too large"
    return "" if run.form.has_fixed_weights(system) else "its weights change in time"


def _from_each_species(form: Form, system: System) -> Tracing[tuple[list[Pool], list[Source]]]:
    """One unit that starts in each species."""
    system = system.unlabelled()
    network = form.network([system])
    network.regroup(lambda source: Source(source.moiety, ALL, ""))
    add_layers(network, system, ["unit"], lambda layer, _: layer, Role.FREE)
    pools = [network.pool(system, "unit", species, Role.FREE) for species in system.species]
    units = [Source(system.name, Label("", "unit"), species) for species in system.species]
    network.feeds += [
        Feed(source, pool, ONE, START) for source, pool in zip(units, pools, strict=True)
    ]
    return Tracing(network, (pools, units))


def linear_of(run: Run) -> LinearSystem:
    chosen = run.form.one_system()
    system, start = chosen.unlabelled(), run.pilot.start.values
    if flow := nonlinear_flow(run, system):
        raise RequestError(
            f"the moiety {system.name} is not linear: {flow.title} is not first order "
            "in its donor, or depends on another species. Use `sbml-decomp run`."
        )
    tracing = run.built(_from_each_species, chosen)
    traced, (pools, units) = run.trace(tracing), tracing.parts

    facts, place = run.structure.facts, {name: i for i, name in enumerate(system.species)}
    obstacle, matrix, sources = _obstacle(run, system), np.zeros((len(place), len(place))), []
    if not obstacle:
        for each in (f for f in system.flows if f.donor and f in run.real):
            for end, sign in ((each.donor, -1), (each.receiver, 1)):
                if end is not None:
                    matrix[place[end], place[each.donor or ""]] += sign * start(each.intensity)
        real = System(
            system.name,
            system.weights,
            system.initial,
            [f for f in system.flows if f in run.real],
        )
        for source, rate, event in entries(real):
            formula = num(start(rate)) if event == START else _in_time_alone(rate, facts, start)
            sources.append(
                (str(source.label), place[source.entry], event == START, as_lists(formula))
            )
    values = np.array([[traced.held(pool, [unit]) for unit in units] for pool in pools])
    return LinearSystem(
        run.context(traced.residual),
        Data(arrays=Lazy({"time": traced.time, "V": values, "A": matrix})),
        moiety=system.name,
        species=system.species,
        _obstacle=obstacle,
        _formulas=sources,
    )
