"""Where each source has gone, by exit."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from .._collections import grouped
from .._errors import listing
from .._findings import Finding
from .._formulas.evaluate import Array
from .._formulas.expr import ONE
from .._labels import Label
from .._problem.form import Form, Tracing
from .._problem.run import Run
from .._results.base import tabled
from .._results.fate import Fate
from .._results.tables import quotient, tidy
from .._simulating.traced import Traced
from .._systems.system import System
from .._tracers import totals
from .._tracers.network import Pool
from .._tracers.substates import substate

if TYPE_CHECKING:
    import pandas as pd

RESCALED = "change of weights"
_HIDDEN = "other species"


@dataclass
class _Account:
    """Where one source's material is, in weighted amounts over time."""

    system: System
    label: Label
    entered: Array
    places: dict[str, Array]  # species and exits


def _accounts(
    run: Run, traced: Traced, system: System, entered: Pool, exits: dict[str, Pool]
) -> Iterator[_Account]:
    places = {substate(system, species): species for species in system.species}
    places |= {pool: name for name, pool in exits.items()}
    for label, sources in traced.by_label(system.name).items():
        whole = traced.held(entered, sources)
        parts = {
            places[pool]: traced.held(pool, sources) for pool in traced.reached(places, sources)
        }
        if not run.form.has_fixed_weights(system):
            parts[RESCALED] = whole - sum(parts.values())
        yield _Account(system, label, whole, parts)


def _as_shown(run: Run, account: _Account, places: Iterable[str]) -> dict[str, Array]:
    """What `species` leaves out is one place, so that the fractions still add up."""
    species, parts = account.system.weights, account.places
    groups = grouped(places, lambda p: run.view.label(p) or _HIDDEN if p in species else p)
    return {
        name: sum((parts[p] for p in rest), parts[first]) for name, (first, *rest) in groups.items()
    }


def _is_exit(place: str, system: System) -> bool:
    return place not in system.weights and place != RESCALED


def _exit_rows(accounts: list[_Account]) -> Iterator[tuple[object, ...]]:
    for each in accounts:
        exits = (place for place in each.places if _is_exit(place, each.system))
        yield from ((each.system.name, each.label, place, each.places[place]) for place in exits)


def _balance_rows(run: Run, accounts: list[_Account]) -> Iterator[tuple[object, ...]]:
    for each in accounts:
        for place, amount in _as_shown(run, each, each.places).items():
            yield each.system.name, each.label, place, amount, quotient(amount, each.entered)


def _destination_rows(run: Run, accounts: list[_Account]) -> Iterator[tuple[object, ...]]:
    for system, group in grouped(accounts, lambda account: account.system).items():
        terminal, unit = system.terminal(run.real), _unit(run, system)
        for each in group:
            final = (p for p in each.places if p in terminal or _is_exit(p, system))
            for place, amount in _as_shown(run, each, final).items():
                name = (
                    place
                    if place in each.places and _is_exit(place, system)
                    else Label("into", place)
                )
                yield system.name, each.label, name, amount, quotient(amount, each.entered), unit


def _running_sums(form: Form) -> Tracing[list[tuple[Pool, dict[str, Pool]]]]:
    """For each moiety: what has entered, and what has left by each exit."""
    systems = form.selected_systems
    network = form.network(systems)
    sums = [(totals.add_entered(network, s), totals.add_exits(network, s)) for s in systems]
    for system, (entered, ways_out) in zip(systems, sums, strict=True):
        pools = (substate(system, species) for species in system.species)
        form.add_balance(network, system, entered, [*pools, *ways_out.values()])
    form.keep_selected(network)
    return Tracing(network, sums)


def fate_of(run: Run) -> Fate:
    tracing, systems = run.built(_running_sums), run.form.selected_systems
    traced, sums = run.trace(tracing), tracing.parts
    collecting = [
        species
        for system in systems
        for terminal in [system.terminal(run.real)]
        for species in system.species
        if species in terminal and traced.own(substate(system, species), traced.selected).any()
    ]
    if collecting:
        note = (
            f"Material also ends in {listing(dict.fromkeys(collecting), 8)}, which the table "
            "`exits` leaves out. The table `destinations` has exits and such terminal pools "
            "together."
        )
        run.add_finding(Finding("terminal-pools", "info", collecting[0], note))
    for system in (system for system in systems if not run.form.has_fixed_weights(system)):
        run.add_finding(rescaled(system, f"is the row '{RESCALED}' of the balance"))

    @cache
    def accounts() -> list[_Account]:
        each = zip(systems, sums, strict=True)
        return [a for system, pools in each for a in _accounts(run, traced, system, *pools)]

    def table(rows: Iterable[tuple[object, ...]], *columns: str) -> "pd.DataFrame":
        return tidy(traced.time, ("moiety", "source", *columns), rows)

    data = tabled(
        exits=lambda: table(_exit_rows(accounts()), "exit", "amount"),
        balance=lambda: table(_balance_rows(run, accounts()), "place", "amount", "fraction"),
        destinations=lambda: table(
            _destination_rows(run, accounts()), "destination", "amount", "fraction", "unit"
        ),
    )
    has_material = not all(system.is_counter for system in systems)
    weighted = (system.name for system in systems if set(system.weights.values()) != {ONE})
    return Fate(
        run.context(traced.residual),
        data,
        end=run.clock.end,
        captions={"balance": "where each source is"},
        moiety_units={system.name: _unit(run, system) for system in systems},
        counters=[system.name for system in systems if system.is_counter and has_material],
        notes=[
            f"Each source's fractions add up to 100%, to within {traced.residual:.1e}.",
            *(
                f"Amounts of the moiety {n} are weighted; `check` lists the weights."
                for n in weighted
            ),
        ],
    )


def _unit(run: Run, system: System) -> str:
    """Weighted amounts are in the unit of a member whose weight is 1."""
    units = (run.model.variables[s].unit for s, weight in system.weights.items() if weight == ONE)
    return next(filter(None, units), "")


def rescaled(system: System, effect: str) -> Finding:
    message = (
        f"The weights of the moiety {system.name} change in time, as with a volume that the "
        f"equations divide by. What that adds or removes {effect}."
    )
    return Finding("varying-weights", "warning", system.name, message)
