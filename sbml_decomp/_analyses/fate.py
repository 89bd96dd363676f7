"""Where each source has gone: by exit, by pass, and as exposure."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Unpack

import numpy as np

from .._collections import grouped
from .._docstrings import documented
from .._errors import listing, unknown
from .._findings import Finding
from .._formulas.evaluate import Array
from .._formulas.expr import ONE, Expr, add
from .._labels import Label
from .._loading.source import ModelSource
from .._results.answers import Exposure, Passes
from .._results.base import tabled
from .._results.fate import Fate
from .._results.tables import quotient, tidy
from .._simulating.traced import Traced
from .._systems.system import Flow, System
from .._tracers import totals
from .._tracers.network import Balance, Network, Pool, Role
from .._tracers.passes import add_passes
from .._tracers.substates import substate
from .decompose import volumes
from .options import Names, Options, one_of, whole_number
from .study import Study, by_label, open_study, selected

if TYPE_CHECKING:
    import pandas as pd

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


@dataclass
class _Account:
    """Where one source's material is, in weighted amounts over time."""

    system: System
    label: Label
    entered: Array
    places: dict[str, Array]  # species and exits


def _accounts(
    study: Study, traced: Traced, system: System, entered: Pool, exits: dict[str, Pool]
) -> Iterator[_Account]:
    places = {substate(system, species): species for species in system.species}
    places |= {pool: name for name, pool in exits.items()}
    for label, sources in by_label(traced, system).items():
        whole = traced.held(entered, sources)
        parts = {
            places[pool]: traced.held(pool, sources) for pool in traced.reached(places, sources)
        }
        if _rescales(study, system):
            parts[RESCALED] = whole - sum(parts.values())
        yield _Account(system, label, whole, parts)


def _as_shown(study: Study, account: _Account, places: Iterable[str]) -> dict[str, Array]:
    """What `species` leaves out is one place, so that the fractions still add up."""
    species, parts = account.system.weights, account.places
    groups = grouped(places, lambda p: study.view.label(p) or _HIDDEN if p in species else p)
    return {
        name: sum((parts[p] for p in rest), parts[first]) for name, (first, *rest) in groups.items()
    }


def _is_exit(place: str, system: System) -> bool:
    return place not in system.weights and place != RESCALED


def _exit_rows(accounts: list[_Account]) -> Iterator[tuple[object, ...]]:
    for each in accounts:
        exits = (place for place in each.places if _is_exit(place, each.system))
        yield from ((each.system.name, each.label, place, each.places[place]) for place in exits)


def _balance_rows(study: Study, accounts: list[_Account]) -> Iterator[tuple[object, ...]]:
    for each in accounts:
        for place, amount in _as_shown(study, each, each.places).items():
            yield each.system.name, each.label, place, amount, quotient(amount, each.entered)


def _destination_rows(study: Study, accounts: list[_Account]) -> Iterator[tuple[object, ...]]:
    for system, group in grouped(accounts, lambda account: account.system).items():
        terminal, unit = system.terminal(study.real), _unit(study, system)
        for each in group:
            final = (p for p in each.places if p in terminal or _is_exit(p, system))
            for place, amount in _as_shown(study, each, final).items():
                name = (
                    place
                    if place in each.places and _is_exit(place, system)
                    else Label("into", place)
                )
                yield system.name, each.label, name, amount, quotient(amount, each.entered), unit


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
    collecting = [
        species
        for system in systems
        for terminal in [system.terminal(study.real)]
        for species in system.species
        if species in terminal and traced.own(substate(system, species), selected(traced)).any()
    ]
    if collecting:
        note = (
            f"Material also ends in {listing(dict.fromkeys(collecting), 8)}, which the table "
            "`exits` leaves out. The table `destinations` has exits and such terminal pools "
            "together."
        )
        study.add_finding(Finding("terminal-pools", "info", collecting[0], note))
    for system in (system for system in systems if _rescales(study, system)):
        study.add_finding(rescaled(system, f"is the row '{RESCALED}' of the balance"))

    @cache
    def accounts() -> list[_Account]:
        each = zip(systems, sums, strict=True)
        return [a for system, pools in each for a in _accounts(study, traced, system, *pools)]

    def table(rows: Iterable[tuple[object, ...]], *columns: str) -> "pd.DataFrame":
        return tidy(traced.time, ("moiety", "source", *columns), rows)

    data = tabled(
        exits=lambda: table(_exit_rows(accounts()), "exit", "amount"),
        balance=lambda: table(_balance_rows(study, accounts()), "place", "amount", "fraction"),
        destinations=lambda: table(
            _destination_rows(study, accounts()), "destination", "amount", "fraction", "unit"
        ),
    )
    has_material = not all(system.is_counter for system in systems)
    weighted = (system.name for system in systems if set(system.weights.values()) != {ONE})
    return Fate(
        study.context(traced.residual),
        data,
        end=study.end,
        captions={"balance": "where each source is"},
        moiety_units={system.name: _unit(study, system) for system in systems},
        counters=[system.name for system in systems if system.is_counter and has_material],
        notes=[
            f"Each source's fractions add up to 100%, to within {traced.residual:.1e}.",
            *(
                f"Amounts of the moiety {n} are weighted; `check` lists the weights."
                for n in weighted
            ),
        ],
    )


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
                if traced.reached([pool], sources):
                    rate, amount = traced.inflow(pool, sources), traced.held(pool, sources)
                    flows.append(
                        (system.name, label, flow, count, rate, amount, quotient(amount, whole))
                    )
            for species, members in study.view.groups(system.species).items():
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
        study.context(traced.residual), tabled(**tables), end=study.end, captions=captions
    )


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
        (system.name, species, label, np.sum([traced.own(p, sources) for p in parts], axis=0))
        for system, pools in zip(systems, areas, strict=True)
        for species, members in study.view.groups(pools).items()
        for label, sources in by_label(traced, system).items()
        if (parts := traced.reached(map(pools.__getitem__, members), sources))
    ]
    table = tidy(traced.time, ("moiety", "species", "source", "auc"), rows)
    context, captions = study.context(traced.residual), {"auc": f"area under the {measure} curve"}
    return Exposure(context, tabled(auc=table), end=study.end, captions=captions, measure=measure)
