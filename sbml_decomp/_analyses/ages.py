"""How old the material is, and how long a pulse stays."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Unpack

import numpy as np

from .._docstrings import documented
from .._errors import RequestError, unknown
from .._findings import Finding
from .._formulas.evaluate import Array
from .._labels import ALL, OTHER, Label
from .._loading.edits import finite
from .._loading.source import ModelSource
from .._option_help import VIEW
from .._results.answers import Ages, Transit
from .._results.base import Data, tabled
from .._results.tables import plain, quotient, tidy
from .._simulating.pilot_run import with_others
from .._simulating.solver import Solver
from .._simulating.traced import Traced
from .._tracers.ages import MOMENTS, add_ages
from .._tracers.network import Pool, Source, entries
from .._tracers.substates import substate
from .._tracers.totals import add_entered
from .age_distributions import distributions
from .fate import add_balance
from .options import Options
from .study import Study, by_label, open_study

_RESET = Finding(
    "age-reset",
    "warning",
    "--label",
    "The age of labelled or marked material counts from then, not from its entry. Leave out "
    "--label or --mark for the time since entry.",
)
_ALL_GONE = 1e-6  # of a pulse


def _mean_and_spread(moments: list[Array], resolution: float) -> tuple[Array, Array]:
    """Missing where so little is there that the ratio would be noise."""
    amount = np.where(moments[0] > 1e6 * resolution * moments[0].max(), moments[0], 0)
    mean = quotient(moments[1], amount)
    return mean, np.sqrt(np.maximum(quotient(moments[2], amount) - mean**2, 0))


def _levels(quantiles: Sequence[float] | str) -> list[float]:
    words = quantiles.split(",") if isinstance(quantiles, str) else np.ravel(quantiles)
    levels = [finite("a quantile", level) for level in words]
    if not all(0 < level < 1 for level in levels):
        raise RequestError(
            f"quantiles lie between 0 and 1, and {levels} do not. Write 0.9 for 90%."
        )
    return levels


@documented(quantiles="Of the age, from 0 to 1; by default 0.05, 0.5 and 0.95, on demand.")
def age(
    model: ModelSource, *, quantiles: Sequence[float] | None = None, **options: Unpack[Options]
) -> Ages:
    """The mean time since entry in each pool and at each exit, with its spread.

    Initial stocks have age 0 at the start. With `source`, only that material counts. The tables
    `quantiles` and `distribution` take a second run. Without `quantiles`, that is made only if one
    of them is asked for.

    >>> ages = sd.age("=> A; 1; A => ; A/4; A = 0", end=100).to_frame()
    >>> print(ages["mean_age"].iloc[-1].round(3))
    4.0
    """
    levels = None if quantiles is None else _levels(quantiles)
    return ages_of(open_study(model, options), levels)


def ages_of(study: Study, levels: list[float] | None = None) -> Ages:
    systems = study.selected_systems()
    is_by_mark = any(label.kind == "via" for label in study.settings.sources)
    systems = systems if is_by_mark else [system.unmarked() for system in systems]
    network = study.network(systems)
    ways_out = [add_ages(network, system, system.terminal(study.real)) for system in systems]
    for system, gone in zip(systems, ways_out, strict=True):
        terminal = system.terminal(study.real)
        if not any(source.entry in terminal for source, _, _ in entries(system)):
            held = [substate(system, s) for s in system.species if s not in terminal]
            places = [*held, *gone.sums[0].values()]
            add_balance(study, network, system, add_entered(network, system), places)
    study.keep_selected(network, merge=True)
    if study.settings.labels or is_by_mark:
        study.add_finding(_RESET)
    traced = study.run(network)
    pools, exits = [], []
    for system, gone in zip(systems, ways_out, strict=True):
        sources = by_label(traced, system).get(ALL, [])
        for species, members in study.view.groups(system.species).items():
            moments = [
                np.sum([traced.own(Pool(system.name, layer, s), sources) for s in members], axis=0)
                for layer in MOMENTS
            ]
            moments[0] *= sum(traced.value(study.model.amount(s)) for s in members) > 0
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
    by_entry = cache(lambda: distributions(study, systems, levels or (0.05, 0.5, 0.95)))
    data.costly = {"quantiles": lambda: by_entry()[0], "distribution": lambda: by_entry()[1]}
    captions = {
        "spread": "time since entry",
        "exits": "Transit times of all that has left, and of what leaves,",
    }
    if levels is not None:
        captions["quantiles"] = "Quantiles of age"
        data = Data(data.tables.with_items({name: make() for name, make in data.costly.items()}))
    return Ages(study.context(traced.residual), data, end=study.end, captions=captions)


@documented(
    ("source", *VIEW),
    pulse="A source that enters at one instant, such as 'initial:Gut'.",
    quantiles="Of the transit time, from 0 to 1.",
)
def transit(
    model: ModelSource,
    pulse: str,
    *,
    quantiles: Sequence[float] = (0.1, 0.25, 0.5, 0.75, 0.9),
    **options: Unpack[Options],
) -> Transit:
    """The survival curve, half-life and transit times of a source that enters at one instant.

    Material has left once it takes an exit or reaches a terminal pool.

    >>> round(sd.transit("A => ; A; A = 1", "initial:A", end=20).half_life, 3)
    0.693
    """
    levels = _levels(quantiles)
    study = open_study(model, options)
    if (label := Label.parse(study.id_of(pulse))) not in study.labels:
        raise unknown("source", label, study.labels)
    system = study.one_system(fits=lambda s: any(each.label == label for each, _, _ in entries(s)))
    system = system.unlabelled(but=label)
    network = study.network([system])
    gone = add_ages(network, system, system.terminal(study.real))
    entered = [add_entered(network, system, order) for order in range(3)]
    network.regroup(lambda s: Source(s.moiety, label if s.label == label else OTHER, ""))
    solver = study.solver(network)
    traced = study.run_whole(solver)
    own = [Source(system.name, label, "")]
    dose, first, second = (traced.held(pool, own)[-1] for pool in entered)
    given = first / dose if dose > 0 else np.nan
    if not second / (dose or 1) - given**2 <= 1e-12 * given**2:
        raise RequestError(
            f"{label} does not enter at one instant before the end. Choose an initial stock, a "
            "--label, or one dose of --each-firing or --split."
        )

    def left(run: Traced, moment: int = 0) -> Array:
        parts = (run.held(pool, own) for pool in gone.sums[moment].values())
        return np.asarray(sum(parts, np.zeros(len(run.time))) / dose)

    since = (traced.held(entered[0], own) > 0) & (traced.time >= study.shown[0] - study.origin)
    rate = (
        sum((traced.inflow(pool, own) for pool in gone.sums[0].values()), np.zeros(len(since)))
        / dose
    )
    curve = (np.maximum(traced.time - given, 0)[since], (1 - left(traced))[since], rate[since])
    times = _crossings(study, solver, traced, left, [0.5, *levels]) - given
    tables = {
        "survival": tidy(
            traced.time[since] + study.origin, ("age", "survival", "density"), [curve]
        ),
        "quantiles": plain(("quantile", "transit_time"), zip(levels, times[1:], strict=True)),
    }
    mean = float(quotient(left(traced, 1)[-1], left(traced)[-1]))
    if 1 - left(traced)[-1] > _ALL_GONE:
        mean = np.nan  # the slowest material weighs most, and it has not left
    return Transit(
        study.context(traced.residual),
        tabled(**tables),
        end=study.end,
        source=str(label),
        given=float(given) + study.origin,
        half_life=float(times[0]),
        mean_transit_time=mean,
    )


def _crossings(
    study: Study,
    solver: Solver,
    traced: Traced,
    left: Callable[[Traced], Array],
    levels: list[float],
) -> Array:
    """When the fraction gone reaches each level. Reruns zoom in, past the output grid."""
    grid = traced.time
    for rerun in (True, True, True, False):
        gone, time = np.maximum.accumulate(left(traced)), traced.time
        after = np.clip(np.searchsorted(gone, levels), 1, len(time) - 1)
        if rerun:
            finer = [np.linspace(time[i - 1], time[i], 65) for i in after]
            traced = study.run_whole(solver, with_others(grid, np.concatenate(finer)))
    return np.asarray(np.interp(levels, gone, time, right=np.nan))
