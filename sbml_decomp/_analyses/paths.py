"""One path, and all the routes of a source."""

from typing import Any, Unpack

import numpy as np

from .._docstrings import documented
from .._errors import RequestError, SimulationError, unknown
from .._formulas.evaluate import Array
from .._formulas.expr import TIME_ID, add
from .._labels import ALL, OTHER, Label
from .._loading.source import ModelSource
from .._option_help import VIEW
from .._results.answers import PathFlows, Routes
from .._results.base import tabled
from .._results.tables import plain, quotient, tidy
from .._simulating.traced import Traced
from .._systems.system import Flow, System
from .._tracers import paths
from .._tracers.network import Network, Pool, Source, entries
from .._tracers.routes import REST, Tree, add_routes
from .._tracers.substates import substate
from .options import Options, whole_number
from .study import Study, open_study

_QUANTITIES = ("inflow", "amount", "outflow")


def find_route(study: Study, text: str) -> paths.Route:
    request = paths.parse(" > ".join(study.id_of(word.strip()) for word in text.split(">")))
    if request.source and request.source not in study.labels:
        raise unknown("source", request.source, study.labels)
    if request.source and not study.is_selected(request.source):
        raise RequestError(
            f"the path starts at {request.source}, which --source leaves out. Drop --source."
        )
    for name in request.species:
        study.check_species(name)
    matches, problems = {}, []
    holding = [system for system in study.systems if request.species[0] in system.weights]
    for system in sorted(
        holding, key=lambda s: -sum(name in s.weights for name in request.species)
    ):
        try:
            matches[system] = paths.match(request, system, study.real)
        except RequestError as error:
            problems.append(error)
    if not matches:
        raise problems[0]
    return matches[study.one_system(request.species, matches.__contains__)]


def _along(traced: Traced, step: paths.Step) -> tuple[Array, Array, Array]:
    chosen = [source for source in traced.sources if source.label == ALL]
    amount = traced.held(step.pool, chosen)
    onward = add(*[flow.intensity for flow in step.onward if flow.event is None])
    return traced.inflow(step.pool, chosen), amount, traced.value(onward) * amount


@documented(VIEW, path="Species joined by >, from a source or a species, and perhaps to an exit.")
def path(
    model: ModelSource,
    path: str,
    *,
    start: float = 0,
    cycles: int | None = None,
    **options: Unpack[Options],
) -> PathFlows:
    """Transient inflow, storage and outflow at each step of a path such as `input:R > A > B`.

    Only what enters the path from `start` on is counted. For a closed path, `cycles` goes round its
    loop that often, and adds the table `cycles` with their sum and the limit over all cycles.

    >>> steps = sd.path(sd.example("sirs"), "input:birth > S > I", end=50).to_frame()
    >>> steps.query("time == 50").round(2)[["species", "amount"]]
        species  amount
    200       S   10.77
    201       I    0.76
    """
    study = open_study(model, options)
    start = study.start_time(start)
    route = written = find_route(study, path)
    network = study.network([route.system])
    if cycles is not None:
        route = paths.unrolled(written, whole_number("--cycles", cycles, 1, 1000))
        begin, length = paths.loop_of(written)
        limit = paths.add_path(network, paths.unrolled(written, 1), "limit", start, loop_to=begin)
    steps = paths.add_path(network, route, "path", start)
    study.keep_selected(network, merge=True)
    traced = study.run(network)
    rows = [(i, step.pool.species, *_along(traced, step)) for i, step in enumerate(steps, start=1)]
    tables = {"steps": tidy(traced.time, ("step", "species", *_QUANTITIES), rows)}
    captions = {"steps": f"the path {path}"}
    if cycles is not None:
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
        study.context(traced.residual),
        tabled(**tables),
        end=study.end,
        captions=captions,
        path=path,
    )


def _typical_shares(study: Study, system: System) -> dict[Flow, float]:
    trajectory = study.pilot.trajectory
    time = trajectory.values[TIME_ID]
    spans = np.gradient(time) if len(time) > 1 else np.ones(1)
    shares: dict[Flow, float] = {}
    for flows in system.moving.values():
        real = [flow for flow in flows if flow in study.real]
        moved = {f: float(np.nansum(trajectory(f.rate) * spans)) for f in real if f.event is None}
        total = sum(moved.values()) or 1.0
        shares |= {f: max(moved[f] / total, 1e-12) if f in moved else 0.5 for f in real}
    return shares


def route_network(
    study: Study, network: Network, system: System, source: Label, target: str | None, most: int
) -> Tree:
    most = whole_number("--most", most, 1, 100_000)
    return add_routes(network, system, source, _typical_shares(study, system), most, target)


def route_system(study: Study, source: Label, target: str | None) -> System:
    if source not in study.labels:
        raise unknown("source", source, study.labels)
    ends = {s: [*s.species, *(flow.destination for flow in s.outputs)] for s in study.systems}
    fed = {s for s in study.systems if any(each.label == source for each, _, _ in entries(s))}
    known = [end for system in study.systems if system in fed for end in ends[system]]
    if target is not None and target not in known:
        raise unknown(f"species or exit in the moieties of {source},", target, known)
    system = study.one_system(fits=lambda s: s in fed and (target is None or target in ends[s]))
    if any((s.label, s.entry) == (source, target) for s, _, _ in entries(system)):
        raise RequestError(
            f"{source} enters at {target}, so it takes no route there. Choose another target."
        )
    return system.unlabelled(but=source)


@documented(
    ("source", *VIEW),
    origin="A source, such as 'initial:Gut'.",
    target="A species or an exit.",
    most="How many routes to tell apart.",
)
def routes(
    model: ModelSource,
    origin: str,
    target: str | None = None,
    *,
    most: int = 200,
    **options: Unpack[Options],
) -> Routes:
    """The natural decomposition of the source `origin` into exclusive paths, ranked.

    Without a `target`, each route's storage; with one (a species or an exit), how much has first
    arrived there by each route. A route has no repeats: loops on the way are folded into it. The
    `most` likeliest routes are followed, and all others make up the remainder.

    >>> routes = sd.routes(sd.example("cone_spring"), "input:sunlight", "carnivores", end=20)
    >>> routes.table("ranking")["route"][0]
    'input:sunlight > plants > detritus > feeders > carnivores'
    """
    study = open_study(model, options)
    label, target = Label.parse(study.id_of(origin)), target and study.id_of(target)
    system = route_system(study, label, target)
    network = study.network([system])
    tree = route_network(study, network, system, label, target, most)
    network.regroup(lambda s: Source(s.moiety, label if s.label == label else OTHER, ""))
    traced = study.run(network)
    own = [source for source in traced.sources if source.label == label]

    def text(*steps: str) -> str:
        return " > ".join((str(label), *steps))

    if target is None:
        rows = [(text(*steps), steps[-1], traced.held(pool)) for steps, pool in tree.held.items()]
        rest = [(REST, s, traced.held(Pool(system.name, REST, s))) for s in system.species]
        whole = {species: traced.held(substate(system, species), own) for species in system.species}
        miss = _miss(rows + rest, whole, study.settings.policy.tolerance)
    else:
        rows = [
            (text(*p, target), target, traced.held(pool)) for p, pool in tree.arrived.items() if p
        ]
        rest = [(REST, target, traced.held(pool)) for p, pool in tree.arrived.items() if not p]
        miss = 0.0
    total, left = (
        sum((row[2] for row in each), np.zeros(len(traced.time))) for each in (rows + rest, rest)
    )
    remainder = float(quotient(left.max(), total.max(), 0))
    rows = sorted(rows, key=lambda row: -row[2][-1]) + [row for row in rest if row[2].any()]
    ranking = [(r, s, amount[-1], float(quotient(amount[-1], total[-1]))) for r, s, amount in rows]
    tables = {
        "routes": tidy(traced.time, ("route", "species", "amount"), rows),
        "ranking": plain(("route", "species", "amount", "fraction"), ranking),
    }
    notes = [
        f"Loops are folded into each route. Routes beyond --most {most} hold "
        f"{100 * remainder:.3g}%."
    ]
    if target is None:
        notes.append(f"The routes add up to the subsystem to within {miss:.1e} of its peak.")
    caption = f"first arrivals at {target} by route" if target else f"{label} by route"
    return Routes(
        study.context(max(traced.residual, miss)),
        tabled(**tables),
        end=study.end,
        captions={"ranking": caption},
        notes=notes,
        origin=str(label),
        remainder=remainder,
    )


def _miss(rows: list[tuple[str, str, Array]], whole: dict[str, Array], tolerance: float) -> float:
    peak = max(amount.max() for amount in whole.values()) or 1.0
    left = dict(whole)
    for _, species, amount in rows:
        left[species] = left[species] - amount
    miss = float(max(np.abs(amount).max() for amount in left.values()) / peak)
    if miss > tolerance:
        raise SimulationError(
            f"the routes miss their subsystem by {miss:.1e} of its peak. Try an earlier --end."
        )
    return miss
