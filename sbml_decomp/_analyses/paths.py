"""The flows and storages along one path."""

from typing import Any

import numpy as np

from .._errors import RequestError, unknown
from .._formulas.evaluate import Array
from .._formulas.expr import add
from .._labels import ALL
from .._problem.form import Form, Tracing
from .._problem.run import Run
from .._results.answers import PathFlows
from .._results.base import tabled
from .._results.tables import tidy
from .._simulating.traced import Traced
from .._tracers import paths
from .._tracers.network import Network

_QUANTITIES = ("inflow", "amount", "outflow")


def find_route(run: Run, text: str) -> paths.Route:
    request = paths.parse(" > ".join(run.form.id_of(word.strip()) for word in text.split(">")))
    if request.source and request.source not in run.form.labels:
        raise unknown("source", request.source, run.form.labels)
    if request.source and not run.form.is_selected(request.source):
        raise RequestError(
            f"the path starts at {request.source}, which --source leaves out. Drop --source."
        )
    for name in request.species:
        run.form.check_species(name)
    matches, problems = {}, []
    holding = [system for system in run.form.systems if request.species[0] in system.weights]
    for system in sorted(
        holding, key=lambda s: -sum(name in s.weights for name in request.species)
    ):
        try:
            matches[system] = paths.match(request, system, run.real)
        except RequestError as error:
            problems.append(error)
    if not matches:
        raise problems[0]
    return matches[run.form.one_system(request.species, matches.__contains__)]


def _along(traced: Traced, step: paths.Step) -> tuple[Array, Array, Array]:
    chosen = [source for source in traced.sources if source.label == ALL]
    amount = traced.held(step.pool, chosen)
    onward = add(*[flow.intensity for flow in step.onward if flow.event is None])
    return traced.inflow(step.pool, chosen), amount, traced.value(onward) * amount


def add_route(
    network: Network, route: paths.Route, names: tuple[str, str], start: float, cycles: int | None
) -> tuple[list[paths.Step], list[paths.Step]]:
    """The steps, and with `cycles` those of the limit over all cycles. `names` are of both."""
    limit = []
    if cycles is not None:
        once, begin = paths.unrolled(route, 1), paths.loop_of(route)[0]
        limit = paths.add_path(network, once, names[1], start, loop_to=begin)
        route = paths.unrolled(route, cycles)
    return paths.add_path(network, route, names[0], start), limit


def _steps(
    form: Form, route: paths.Route, start: float, cycles: int | None
) -> Tracing[tuple[list[paths.Step], list[paths.Step]]]:
    network = form.network([route.system])
    parts = add_route(network, route, ("path", "limit"), start, cycles)
    form.keep_selected(network, merge=True)
    return Tracing(network, parts)


def path_of(run: Run, path: str, start: float, cycles: int | None) -> PathFlows:
    start, route = run.clock.start_time(start), find_route(run, path)
    tracing = run.built(_steps, route, start, cycles)
    traced, (steps, limit) = run.trace(tracing), tracing.parts
    rows = [(i, step.pool.species, *_along(traced, step)) for i, step in enumerate(steps, start=1)]
    tables = {"steps": tidy(traced.time, ("step", "species", *_QUANTITIES), rows)}
    captions = {"steps": f"the path {path}"}
    if cycles is not None:
        begin, length = paths.loop_of(route)
        loop = rows[begin - route.first :]
        each: list[tuple[Any, ...]] = [
            (str(i // length + 1), *row[1:]) for i, row in enumerate(loop)
        ]
        for i, step in enumerate(limit[-length:]):
            each.append(
                ("sum", step.pool.species, *np.sum([row[2:] for row in loop[i::length]], axis=0))
            )
        each += [("limit", step.pool.species, *_along(traced, step)) for step in limit[-length:]]
        tables["cycles"] = tidy(traced.time, ("cycle", "species", *_QUANTITIES), each)
        captions = {"cycles": f"the cycles of {path}"}
    return PathFlows(
        run.context(traced.residual),
        tabled(**tables),
        end=run.clock.end,
        captions=captions,
        path=path,
    )
