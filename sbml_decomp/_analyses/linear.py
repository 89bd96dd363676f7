"""Linear models: the fundamental matrix, and what the closed forms need."""

from typing import Unpack

import numpy as np

from .._docstrings import UNTRACED, documented
from .._errors import RequestError
from .._formulas.expr import ONE, TIME, Expr, num, rewrite, sym
from .._labels import ALL, Label
from .._loading.source import ModelSource
from .._results.base import Data, Lazy
from .._results.linear import LinearSystem, as_lists
from .._systems.laws.sign_proofs import Facts
from .._systems.system import System
from .._tracers.network import START, Feed, Role, Source, entries
from .._tracers.substates import add_layers
from .check import nonlinear_flow
from .options import Options
from .study import Study, open_study

_LARGEST = 10  # species, for closed forms


def _in_time_alone(formula: Expr, facts: Facts) -> Expr:
    def replace(node: Expr) -> Expr | None:
        if node.op == "sym" and node != TIME:
            inner = facts.opened(node)
            return num(facts.start(node)) if inner is node else rewrite(inner, replace)
        return None

    return rewrite(formula, replace)


def _obstacle(study: Study, system: System) -> str:
    facts = study.structure.facts
    if len(system.weights) > _LARGEST:
        return f"the moiety has more than {_LARGEST} species"
    for flow in filter(study.real.__contains__, system.flows):
        formula = flow.intensity if flow.donor else flow.rate
        if flow.event or not facts.drivers(formula).isdisjoint(study.model.assigned_by_events):
            return f"an event acts on {flow.title}"
        if flow.donor and not facts.is_constant(formula):
            return f"the intensity of {flow.name} changes in time"
        closed = (name for name in formula.symbols if name in study.model.rules)
        if any(facts.opened(sym(name)) == sym(name) for name in closed):
            return f"the formula of {flow.name} is too large"
    return (
        "" if all(map(facts.is_constant, system.weights.values())) else "its weights change in time"
    )


@documented(UNTRACED)
def linear(model: ModelSource, **options: Unpack[Options]) -> LinearSystem:
    """The fundamental matrix of a linear moiety and, for up to 10 species, its closed forms.

    >>> sd.linear("A => ; A; A = 2", end=1).closed_form()
    {('A', 'initial:A'): 2*exp(-t)}
    """
    study = open_study(model, options)
    system = study.one_system().unlabelled()
    if flow := nonlinear_flow(study, system):
        raise RequestError(
            f"the moiety {system.name} is not linear: {flow.title} is not first order "
            "in its donor, or depends on another species. Use `sbml-decomp run`."
        )
    network = study.network([system])
    network.regroup(lambda source: Source(source.moiety, ALL, ""))
    add_layers(network, system, ["unit"], lambda layer, _: layer, Role.FREE)
    pools = [network.pool(system, "unit", species, Role.FREE) for species in system.species]
    units = [Source(system.name, Label("", "unit"), species) for species in system.species]
    network.feeds += [
        Feed(source, pool, ONE, START) for source, pool in zip(units, pools, strict=True)
    ]
    traced = study.run(network)

    facts, place = study.structure.facts, {name: i for i, name in enumerate(system.species)}
    obstacle, matrix, sources = _obstacle(study, system), np.zeros((len(place), len(place))), []
    if not obstacle:
        for each in (f for f in system.flows if f.donor and f in study.real):
            for end, sign in ((each.donor, -1), (each.receiver, 1)):
                if end is not None:
                    matrix[place[end], place[each.donor or ""]] += sign * facts.start(
                        each.intensity
                    )
        real = System(
            system.name,
            system.weights,
            system.initial,
            [f for f in system.flows if f in study.real],
        )
        for source, rate, event in entries(real):
            formula = num(facts.start(rate)) if event == START else _in_time_alone(rate, facts)
            sources.append(
                (str(source.label), place[source.entry], event == START, as_lists(formula))
            )
    values = np.array([[traced.held(pool, [unit]) for unit in units] for pool in pools])
    return LinearSystem(
        study.context(traced.residual),
        Data(arrays=Lazy({"time": traced.time, "V": values, "A": matrix})),
        moiety=system.name,
        species=system.species,
        _obstacle=obstacle,
        _formulas=sources,
    )
