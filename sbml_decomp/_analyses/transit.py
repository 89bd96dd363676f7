"""How long a pulse stays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._errors import RequestError
from .._formulas.evaluate import Array
from .._labels import OTHER, Label
from .._problem.form import Form, Tracing
from .._problem.run import Run
from .._results.answers import Transit
from .._results.base import tabled
from .._results.tables import plain, quotient, tidy
from .._simulating.pilot_run import with_others
from .._simulating.traced import Traced
from .._systems.system import System
from .._tracers.ages import Exits, add_ages
from .._tracers.network import Pool, Source, entries
from .._tracers.totals import add_entered

_ALL_GONE = 1e-6  # of a pulse


def _pulse(
    form: Form, system: System, label: Label, terminal: set[str]
) -> Tracing[tuple[Exits, list[Pool]]]:
    """What has left and what has entered, each with its moments in time."""
    system = system.unlabelled(but=label)
    network = form.network([system])
    gone = add_ages(network, system, terminal, {})
    entered = [add_entered(network, system, order) for order in range(3)]
    network.regroup(lambda s: Source(s.moiety, label if s.label == label else OTHER, ""))
    return Tracing(network, (gone, entered))


def transit_of(run: Run, pulse: str, levels: list[float]) -> Transit:
    label = run.form.source(pulse)
    system = run.form.one_system(fits=lambda s: any(e.label == label for e, _, _ in entries(s)))
    tracing = run.built(_pulse, system, label, system.unlabelled(but=label).terminal(run.real))
    traced, (gone, entered) = run.trace_at(tracing, run.clock.times), tracing.parts
    own = [Source(system.name, label, "")]
    dose, first, second = (traced.held(pool, own)[-1] for pool in entered)
    if not dose > 0:
        raise RequestError(
            f"{label} brings nothing before the end, and a pulse must enter at one instant. Give "
            "it an amount above 0, or a later --end."
        )
    given = first / dose
    if not second / dose - given**2 <= 1e-12 * given**2:
        raise RequestError(
            f"{label} does not enter at one instant before the end. Choose an initial stock, a "
            "--label, or one dose of --each-firing or --split."
        )

    def left(each: Traced, moment: int = 0) -> Array:
        parts = (each.held(pool, own) for pool in gone.sums[moment].values())
        return np.asarray(sum(parts, np.zeros(len(each.time))) / dose)

    since = (traced.held(entered[0], own) > 0) & (
        traced.time >= run.clock.shown[0] - run.clock.origin
    )
    rate = (
        sum((traced.inflow(pool, own) for pool in gone.sums[0].values()), np.zeros(len(since)))
        / dose
    )
    curve = (np.maximum(traced.time - given, 0)[since], (1 - left(traced))[since], rate[since])
    times = _crossings(run, tracing, traced, left, [0.5, *levels]) - given
    tables = {
        "survival": tidy(
            traced.time[since] + run.clock.origin, ("age", "survival", "density"), [curve]
        ),
        "quantiles": plain(("quantile", "transit_time"), zip(levels, times[1:], strict=True)),
    }
    mean = float(quotient(left(traced, 1)[-1], left(traced)[-1]))
    if 1 - left(traced)[-1] > _ALL_GONE:
        mean = np.nan  # the slowest material weighs most, and it has not left
    return Transit(
        run.context(traced.residual),
        tabled(**tables),
        end=run.clock.end,
        source=str(label),
        given=float(given) + run.clock.origin,
        half_life=float(times[0]),
        mean_transit_time=mean,
    )


def _crossings(
    run: Run,
    tracing: Tracing[Any],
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
            traced = run.trace_at(tracing, with_others(grid, np.concatenate(finer)))
    return np.asarray(np.interp(levels, gone, time, right=np.nan))
