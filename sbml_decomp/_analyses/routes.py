"""All the routes that a source takes, ranked."""

import numpy as np

from .._errors import RequestError, SimulationError, unknown
from .._formulas.evaluate import Array
from .._formulas.expr import TIME_ID
from .._labels import OTHER, Label
from .._problem.form import Form, Tracing
from .._problem.run import Run
from .._results.answers import Routes
from .._results.base import tabled
from .._results.tables import plain, quotient, tidy
from .._systems.system import Flow, System
from .._tracers.network import Pool, Source, entries
from .._tracers.routes import REST, Path, Tree, add_routes, likeliest
from .._tracers.substates import substate


def _typical_shares(run: Run, system: System) -> dict[Flow, float]:
    trajectory = run.pilot.trajectory
    time = trajectory.values[TIME_ID]
    spans = np.gradient(time) if len(time) > 1 else np.ones(1)
    shares: dict[Flow, float] = {}
    for flows in system.moving.values():
        real = [flow for flow in flows if flow in run.real]
        moved = {f: float(np.nansum(trajectory(f.rate) * spans)) for f in real if f.event is None}
        total = sum(moved.values()) or 1.0
        shares |= {f: max(moved[f] / total, 1e-12) if f in moved else 0.5 for f in real}
    return shares


def chosen_routes(
    run: Run, system: System, source: Label, target: str | None, most: int
) -> list[Path]:
    system = system.unlabelled(but=source)
    return likeliest(system, source, _typical_shares(run, system), most, target)


def route_system(run: Run, source: Label, target: str | None) -> System:
    ends = {s: [*s.species, *(flow.destination for flow in s.outputs)] for s in run.form.systems}
    fed = {s for s in run.form.systems if any(each.label == source for each, _, _ in entries(s))}
    known = [end for system in run.form.systems if system in fed for end in ends[system]]
    if target is not None and target not in known:
        raise unknown(f"species or exit in the moieties of {source},", target, known)
    system = run.form.one_system(fits=lambda s: s in fed and (target is None or target in ends[s]))
    if any((s.label, s.entry) == (source, target) for s, _, _ in entries(system)):
        raise RequestError(
            f"{source} enters at {target}, so it takes no route there. Choose another target."
        )
    return system


def _tree(
    form: Form, system: System, label: Label, kept: frozenset[Path], target: str | None
) -> Tracing[Tree]:
    system = system.unlabelled(but=label)
    network = form.network([system])
    tree = add_routes(network, system, label, sorted(kept), target)
    network.regroup(lambda s: Source(s.moiety, label if s.label == label else OTHER, ""))
    return Tracing(network, tree)


def routes_of(run: Run, origin: str, target: str | None, most: int) -> Routes:
    label, target = run.form.source(origin), target and run.form.id_of(target)
    system = route_system(run, label, target)
    kept = frozenset(chosen_routes(run, system, label, target, most))  # in any order of rank
    tracing = run.built(_tree, system, label, kept, target)
    traced, tree = run.trace(tracing), tracing.parts
    own = [source for source in traced.sources if source.label == label]

    def text(*steps: str) -> str:
        return " > ".join((str(label), *steps))

    if target is None:
        rows = [(text(*steps), steps[-1], traced.held(pool)) for steps, pool in tree.held.items()]
        rest = [(REST, s, traced.held(Pool(system.name, REST, s))) for s in system.species]
        whole = {species: traced.held(substate(system, species), own) for species in system.species}
        miss = _miss(rows + rest, whole, run.settings.tolerance)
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
        run.context(max(traced.residual, miss)),
        tabled(**tables),
        end=run.clock.end,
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
