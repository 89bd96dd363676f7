"""Flows and pools, by how often their material has passed through a region."""

from collections.abc import Collection

import numpy as np

from .._errors import unknown
from .._options.parsers import texts
from .._options.shared import Names
from .._problem.form import Form, Tracing
from .._problem.run import Run
from .._results.answers import Passes
from .._results.base import tabled
from .._results.tables import quotient, tidy
from .._systems.system import Flow, System
from .._tracers import totals
from .._tracers.network import Pool
from .._tracers.passes import Passes as Counts
from .._tracers.passes import add_passes


def watched_flows(
    system: System, real: Collection[Flow], through: tuple[str, ...], also: tuple[str, ...] = ()
) -> list[Flow]:
    """Exits, flows into terminal pools, flows out of `through`, and the reactions in `also`."""
    ends = {None, *system.terminal(real)}
    return [
        flow
        for flow in system.flows
        if flow.donor is not None
        and (
            flow.receiver in ends
            or (flow.donor in through and flow.receiver not in through)
            or not set(also).isdisjoint(flow.name.split("+"))
        )
    ]


def systems_through(form: Form, through: tuple[str, ...]) -> list[System]:
    for species in through or ("",):
        form.check_species(species)
    return [s for s in form.selected_systems if not s.weights.keys().isdisjoint(through)]


def _counting(
    form: Form, watched: dict[System, list[Flow]], region: tuple[str, ...], most: int
) -> Tracing[list[tuple[System, Counts, Pool]]]:
    """Each moiety, with its pools by pass and the sum of what has entered."""
    network, parts = form.network(watched, substates=False), []
    counted = [add_passes(network, s, region, most, flows) for s, flows in watched.items()]
    for system, counts in zip(watched, counted, strict=True):
        entered = totals.add_entered(network, system)
        held = [Pool(system.name, n, s) for n in counts.layers.values() for s in system.species]
        exits = {flow.destination for flow in system.outputs}
        gone = [pool for (flow, _), pool in counts.sums.items() if flow in exits]
        form.add_balance(network, system, entered, [*held, *gone])
        parts.append((system, counts, entered))
    form.keep_selected(network)
    return Tracing(network, parts)


def passes_of(run: Run, through: Names, most: int, reactions: Names) -> Passes:
    region, also = run.form.ids(texts(through)), run.form.ids(texts(reactions))
    systems = systems_through(run.form, region)
    known = [name for s in systems for f in s.flows if f.donor for name in f.name.split("+")]
    for name in set(also).difference(known):
        raise unknown("reaction", name, known)
    watched = {system: watched_flows(system, run.real, region, also) for system in systems}
    tracing = run.built(_counting, watched, region, most)
    traced = run.trace(tracing)
    flows, pools = [], []
    for system, counts, inflow in tracing.parts:
        for label, sources in traced.by_label(system.name).items():
            whole = traced.held(inflow, sources)
            for (flow, count), pool in sorted(counts.sums.items(), key=lambda item: item[0][0]):
                if traced.reached([pool], sources):
                    rate, amount = traced.inflow(pool, sources), traced.held(pool, sources)
                    flows.append(
                        (system.name, label, flow, count, rate, amount, quotient(amount, whole))
                    )
            for species, members in run.view.groups(system.species).items():
                for count, layer in counts.layers.items():
                    if parts := traced.reached(
                        (Pool(system.name, layer, s) for s in members), sources
                    ):
                        amount = np.sum([traced.held(part, sources) for part in parts], axis=0)
                        pools.append((system.name, label, species, count, amount))
    tables = {
        "flows": tidy(
            traced.time, ("moiety", "source", "flow", "pass", "rate", "amount", "fraction"), flows
        ),
        "pools": tidy(traced.time, ("moiety", "source", "species", "pass", "amount"), pools),
    }
    captions = {"flows": f"sums so far by passes through {', '.join(region)},"}
    return Passes(
        run.context(traced.residual), tabled(**tables), end=run.clock.end, captions=captions
    )
