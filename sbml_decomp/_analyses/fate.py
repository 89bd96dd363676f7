"""Where each source has gone: by exit, by pass, and as exposure."""

from collections.abc import Collection
from typing import Unpack

import numpy as np

from .._collections import grouped
from .._docstrings import documented
from .._errors import listing, unknown
from .._findings import Finding
from .._formulas.evaluate import Array
from .._formulas.expr import ONE, Expr, add
from .._loading.source import ModelSource
from .._results.answers import Exposure, Fate, Passes
from .._results.tables import quotient, tidy
from .._systems.system import Flow, System
from .._tracers import totals
from .._tracers.network import Balance, Network, Pool, Role
from .._tracers.passes import add_passes
from .._tracers.substates import substate
from .decompose import volumes
from .options import Names, Options, one_of, whole_number
from .study import Study, by_label, open_study

RESCALED = "change of weights"
_HIDDEN = "other species"


@documented()
def fate(model: ModelSource, **options: Unpack[Options]) -> Fate:
    """How much of each source has left by each exit, or lies in each pool.

    >>> fate = sd.fate(sd.example("parent_metabolite"), end=48, source="initial:Parent")
    >>> fate.table("destinations").query("time == 48").round(3)[["destination", "fraction"]]
                     destination  fraction
    200      output:renal_parent     0.250
    201  output:renal_metabolite     0.749
    """
    return fate_of(open_study(model, options))


def _as_shown(study: Study, parts: dict[str, Array], species: Collection[str]) -> dict[str, Array]:
    """What `species` leaves out is one place, so that the fractions still add up."""
    labels = grouped(parts, lambda p: study.view.label(p) or _HIDDEN if p in species else p)
    return {label: np.sum([parts[p] for p in own], axis=0) for label, own in labels.items()}


def _rescales(study: Study, system: System) -> bool:
    return not all(map(study.structure.facts.is_constant, system.weights.values()))


def add_balance(
    study: Study, network: Network, system: System, entered: Pool, places: list[Pool]
) -> None:
    """Have the run check that all that has entered is in these places, if no weight changes."""
    species = {pool.species for pool in places if network.pools[pool].role is not Role.TOTAL}
    if all(study.structure.facts.is_constant(system.weights[name]) for name in species):
        network.balances.append(Balance(entered, tuple(places)))


def fate_of(study: Study) -> Fate:
    systems = study.selected_systems()
    network = study.network(systems)
    sums = [(totals.add_entered(network, s), totals.add_exits(network, s)) for s in systems]
    for system, (entered, ways_out) in zip(systems, sums, strict=True):
        pools = (substate(system, species) for species in system.species)
        add_balance(study, network, system, entered, [*pools, *ways_out.values()])
    study.keep_selected(network)
    traced = study.run(network)
    exits, balance, ends, residual = [], [], [], traced.residual
    collecting: dict[str, None] = {}
    for system, (entered, ways_out) in zip(systems, sums, strict=True):
        places = {species: substate(system, species) for species in system.species} | ways_out
        terminal, unit = system.terminal(study.real), _unit(study, system)
        if rescales := _rescales(study, system):
            study.add_finding(rescaled(system, f"is the row '{RESCALED}' of the balance"))
        for label, sources in by_label(traced, system).items():
            whole = traced.held(entered, sources)
            parts = {place: traced.held(pool, sources) for place, pool in places.items()}
            if rescales:
                parts[RESCALED] = whole - sum(parts.values())
            parts = {place: amount for place, amount in parts.items() if amount.any()}
            exits += [(system.name, label, p, parts[p]) for p in parts if p in ways_out]
            shown = _as_shown(study, parts, system.weights)
            balance += [(system.name, label, p, a, quotient(a, whole)) for p, a in shown.items()]
            final = {p: a for p, a in parts.items() if p in terminal or p in ways_out}
            ends += [
                (
                    system.name,
                    label,
                    p if p in ways_out else f"into:{p}",
                    a,
                    quotient(a, whole),
                    unit,
                )
                for p, a in _as_shown(study, final, terminal).items()
            ]
            collecting |= {place: None for place in parts if place in terminal}
    tables = {
        "exits": tidy(traced.time, ("moiety", "source", "exit", "amount"), exits),
        "balance": tidy(traced.time, ("moiety", "source", "place", "amount", "fraction"), balance),
        "destinations": tidy(
            traced.time, ("moiety", "source", "destination", "amount", "fraction", "unit"), ends
        ),
    }
    note = (
        f"Material also ends in {listing(collecting, 8)}, which the table `exits` leaves out. "
        "The table `destinations` has exits and such terminal pools together."
    )
    if collecting:
        study.add_finding(Finding("terminal-pools", "info", next(iter(collecting)), note))
    has_material = not all(system.is_counter for system in systems)
    info = {
        "end": study.end,
        "captions": {"balance": "where each source is"},
        "table_notes": {"exits": note} if collecting else {},
        "units": {system.name: _unit(study, system) for system in systems},
        "counters": [system.name for system in systems if system.is_counter and has_material],
        "notes": [
            f"Each source's fractions add up to 100%, to within {residual:.1e}.",
            *(
                f"Amounts of the moiety {system.name} are weighted; `check` lists the weights."
                for system in systems
                if set(system.weights.values()) != {ONE}
            ),
        ],
    }
    return Fate(study.context(residual), info, tables)


def _unit(study: Study, system: System) -> str:
    """Weighted amounts are in the unit of a member whose weight is 1."""
    units = (study.model.variables[s].unit for s, weight in system.weights.items() if weight == ONE)
    return next(filter(None, units), "")


def rescaled(system: System, effect: str) -> Finding:
    message = (
        f"The weights of the moiety {system.name} change in time, as with a volume that the "
        f"equations divide by. What that adds or removes {effect}."
    )
    return Finding("varying-weights", "warning", system.name, message)


def watched_flows(
    study: Study, system: System, through: tuple[str, ...], also: tuple[str, ...]
) -> list[Flow]:
    """Exits, flows into terminal pools, flows out of `through`, and the reactions in `also`."""
    ends = {None, *system.terminal(study.real)}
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


def systems_through(study: Study, through: tuple[str, ...]) -> list[System]:
    for species in through or ("",):
        study.check_species(species)
    return [s for s in study.selected_systems() if not s.weights.keys().isdisjoint(through)]


@documented(most="How many passes to tell apart.")
def passes(
    model: ModelSource,
    through: Names,
    *,
    most: int = 2,
    reactions: Names = None,
    **options: Unpack[Options],
) -> Passes:
    """Flows and pools, split by how often their material has entered the species `through`.

    Counts above `most` are taken together. The flows are the exits, those into terminal pools,
    those out of `through`, any further `reactions`, and `arrival` in `through` itself.

    >>> flows = sd.passes(sd.example("pbpk"), "Blood", end=500).to_frame()
    >>> flows.query("time == 500 and flow == 'arrival'").round(3)[["pass", "fraction"]]
         pass  fraction
    2006    1     0.672
    2007    2     0.609
    2008   3+     5.898
    """
    study = open_study(model, options)
    region, also = study.ids(through), study.ids(reactions)
    most = whole_number("--most", most, 1, 1000)
    systems = systems_through(study, region)
    known = [name for s in systems for f in s.flows if f.donor for name in f.name.split("+")]
    for name in set(also).difference(known):
        raise unknown("reaction", name, known)
    network = study.network(systems, substates=False)
    counted = [
        add_passes(network, s, region, most, watched_flows(study, s, region, also)) for s in systems
    ]
    entered = [totals.add_entered(network, system) for system in systems]
    for system, counts, inflow in zip(systems, counted, entered, strict=True):
        held = [Pool(system.name, n, s) for n in counts.layers.values() for s in system.species]
        exits = {flow.destination for flow in system.outputs}
        gone = [pool for (flow, _), pool in counts.sums.items() if flow in exits]
        add_balance(study, network, system, inflow, [*held, *gone])
    study.keep_selected(network)
    traced = study.run(network)
    flows, pools = [], []
    for system, counts, inflow in zip(systems, counted, entered, strict=True):
        for label, sources in by_label(traced, system).items():
            whole = traced.held(inflow, sources)
            for (flow, count), pool in sorted(counts.sums.items(), key=lambda item: item[0][0]):
                if (amount := traced.held(pool, sources)).any():
                    rate = traced.inflow(pool, sources)
                    flows.append(
                        (system.name, label, flow, count, rate, amount, quotient(amount, whole))
                    )
            for species, members in study.view.groups(system.species).items():
                for count, layer in counts.layers.items():
                    parts = [traced.held(Pool(system.name, layer, s), sources) for s in members]
                    if (amount := np.sum(parts, axis=0)).any():
                        pools.append((system.name, label, species, count, amount))
    tables = {
        "flows": tidy(
            traced.time, ("moiety", "source", "flow", "pass", "rate", "amount", "fraction"), flows
        ),
        "pools": tidy(traced.time, ("moiety", "source", "species", "pass", "amount"), pools),
    }
    info = {
        "end": study.end,
        "captions": {"flows": f"sums so far by passes through {', '.join(region)},"},
    }
    return Passes(study.context(traced.residual), info, tables)


def _shown_volumes(study: Study, system: System) -> dict[str, Expr]:
    """The members of a lump share all their compartments."""
    own, view = volumes(study.model, system), study.view
    groups = view.groups(system.species).values()
    return own | {s: add(*map(own.__getitem__, view.apart(each))) for each in groups for s in each}


@documented(measure="'concentration' or 'amount'.")
def exposure(
    model: ModelSource, *, measure: str = "concentration", **options: Unpack[Options]
) -> Exposure:
    """The area under each species' `concentration` or `amount` curve so far, by source.

    >>> areas = sd.exposure(sd.example("oral_pk"), end=72, species="Central").to_frame()
    >>> areas.query("time == 72").round(1)[["source", "auc"]]
              source   auc
    200  initial:Gut  32.8
    201     event:iv  16.3
    """
    one_of("measure", measure, ("concentration", "amount"))
    study = open_study(model, options)
    systems = study.selected_systems()
    network = study.network(systems)
    areas = [
        totals.add_exposure(
            network, s, _shown_volumes(study, s) if measure == "concentration" else {}
        )
        for s in systems
    ]
    study.keep_selected(network)
    traced = study.run(network)
    rows = [
        (system.name, species, label, area)
        for system, pools in zip(systems, areas, strict=True)
        for species, members in study.view.groups(pools).items()
        for label, sources in by_label(traced, system).items()
        if (area := np.sum([traced.own(pools[s], sources) for s in members], axis=0)).any()
    ]
    table = tidy(traced.time, ("moiety", "species", "source", "auc"), rows)
    info = {
        "end": study.end,
        "measure": measure,
        "captions": {"auc": f"area under the {measure} curve"},
    }
    return Exposure(study.context(traced.residual), info, {"auc": table})
