"""How old the material is."""

from functools import cache, partial

import numpy as np

from .._findings import Finding
from .._formulas.evaluate import Array
from .._labels import ALL
from .._problem.carrying import carriers
from .._problem.form import Form, Tracing
from .._problem.run import Run
from .._results.answers import Ages
from .._results.base import Data, tabled
from .._results.tables import quotient, tidy
from .._systems.system import System
from .._tracers.ages import MOMENTS, Exits, add_ages
from .._tracers.network import Pool, entries
from .._tracers.substates import substate
from .._tracers.totals import add_entered
from .age_distributions import distributions
from .carried_ages import know_ages

_RESET = Finding(
    "age-reset",
    "warning",
    "--label",
    "The age of labelled or marked material counts from then, not from its entry. Leave out "
    "--label or --mark for the time since entry.",
)


def _mean_and_spread(moments: list[Array], resolution: float) -> tuple[Array, Array]:
    """Missing where so little is there that the ratio would be noise."""
    amount = np.where(moments[0] > 1e6 * resolution * moments[0].max(), moments[0], 0)
    mean = quotient(moments[1], amount)
    return mean, np.sqrt(np.maximum(quotient(moments[2], amount) - mean**2, 0))


def _moments(
    form: Form, terminals: dict[System, set[str]], is_by_mark: bool, carrying: dict[str, int]
) -> Tracing[dict[System, Exits]]:
    """Unless marked material is asked for, passing a mark does not start a new life."""
    systems = [system if is_by_mark else system.unmarked() for system in terminals]
    network = form.network(systems)
    ends = dict(zip(systems, terminals.values(), strict=True))
    ways_out = {system: add_ages(network, system, last, carrying) for system, last in ends.items()}
    for system, terminal in ends.items():
        if not any(source.entry in terminal for source, _, _ in entries(system)):
            held = [substate(system, s) for s in system.species if s not in terminal]
            places = [*held, *ways_out[system].sums[0].values()]
            form.add_balance(network, system, add_entered(network, system), places)
    form.keep_selected(network, merge=True)
    return Tracing(network, ways_out)


def ages_of(run: Run, levels: list[float] | None = None) -> Ages:
    is_by_mark = any(label.kind == "via" for label in run.settings.source)
    terminals = {system: system.terminal(run.real) for system in run.form.selected_systems}
    tracing = run.built(_moments, terminals, is_by_mark, carriers(run.form, run.pasts))
    marks = run.settings.mark if is_by_mark else ()
    know_ages(run, tracing.parts, marks)
    if run.settings.label or is_by_mark:
        run.add_finding(_RESET)
    traced, systems = run.trace(tracing), list(tracing.parts)
    pools, exits = [], []
    for system, gone in tracing.parts.items():
        sources = traced.by_label(system.name).get(ALL, [])
        for species, members in run.view.groups(system.species).items():
            moments = [
                np.sum([traced.own(Pool(system.name, layer, s), sources) for s in members], axis=0)
                for layer in MOMENTS
            ]
            moments[0] *= sum(traced.value(run.model.amount(s)) for s in members) > 0
            pools.append((system.name, species, *_mean_and_spread(moments, traced.resolution)))
        for label in gone.sums[0]:
            sums = [traced.held(each[label], sources) for each in gone.sums]
            rates = [traced.inflow(each[label], sources) for each in gone.sums]
            if sums[0].any():
                now = _mean_and_spread(rates, traced.resolution)[0]
                exits.append((system.name, label, *_mean_and_spread(sums, traced.resolution), now))
    spread = cache(partial(tidy, traced.time, ("moiety", "species", "mean_age", "sd_age"), pools))
    at_exits = ("moiety", "exit", "mean_transit_time", "sd_transit_time", "age_now")
    data = tabled(
        mean_age=lambda: spread().drop(columns="sd_age"),
        spread=spread,
        exits=partial(tidy, traced.time, at_exits, exits),
    )
    by_entry = cache(lambda: distributions(run, systems, levels or (0.05, 0.5, 0.95), marks))
    data.costly = {"quantiles": lambda: by_entry()[0], "distribution": lambda: by_entry()[1]}
    captions = {
        "spread": "time since entry",
        "exits": "Transit times of all that has left, and of what leaves,",
    }
    if levels is not None:
        captions["quantiles"] = "Quantiles of age"
        data = Data(data.tables.with_items({name: make() for name, make in data.costly.items()}))
    return Ages(run.context(traced.residual), data, end=run.clock.end, captions=captions)
