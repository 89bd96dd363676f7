"""The area under each curve, by source."""

import numpy as np

from .._formulas.expr import Expr, add
from .._problem.form import Form, Tracing
from .._problem.run import Run
from .._results.answers import Exposure
from .._results.base import tabled
from .._results.tables import tidy
from .._systems.system import System
from .._tracers import totals
from .._tracers.network import Pool


def _shown_volumes(run: Run, system: System) -> dict[str, Expr]:
    """The members of a lump share all their compartments."""
    own, view = run.form.volumes(system), run.view
    groups = view.groups(system.species).values()
    return own | {s: add(*map(own.__getitem__, view.apart(each))) for each in groups for s in each}


def _areas(form: Form, divisors: dict[System, dict[str, Expr]]) -> Tracing[list[dict[str, Pool]]]:
    network = form.network(divisors)
    areas = [totals.add_exposure(network, system, own) for system, own in divisors.items()]
    form.keep_selected(network)
    return Tracing(network, areas)


def exposure_of(run: Run, measure: str) -> Exposure:
    systems = run.form.selected_systems
    divisors = {s: _shown_volumes(run, s) if measure == "concentration" else {} for s in systems}
    tracing = run.built(_areas, divisors)
    traced, areas = run.trace(tracing), tracing.parts
    rows = [
        (system.name, species, label, np.sum([traced.own(p, sources) for p in parts], axis=0))
        for system, pools in zip(systems, areas, strict=True)
        for species, members in run.view.groups(pools).items()
        for label, sources in traced.by_label(system.name).items()
        if (parts := traced.reached(map(pools.__getitem__, members), sources))
    ]
    table = tidy(traced.time, ("moiety", "species", "source", "auc"), rows)
    context, captions = run.context(traced.residual), {"auc": f"area under the {measure} curve"}
    return Exposure(
        context, tabled(auc=table), end=run.clock.end, captions=captions, measure=measure
    )
