"""The tracers that an exported model gets."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._checks import one_of, whole_number
from .._errors import RequestError
from .._options.parsers import texts
from .._options.shared import Names, Tracers
from .._problem.carrying import carriers
from .._problem.run import Run
from .._tracers import totals
from .._tracers.ages import add_ages
from .._tracers.diact import KINDS, METHODS, subsystems_needed
from .._tracers.network import PROBE, Network
from .._tracers.passes import add_passes
from .._tracers.routes import add_routes
from .augmented_model import AugmentedModel
from .carried_ages import know_ages
from .diact import add_diact, species_to_probe
from .labelled import labelling
from .passes import systems_through, watched_flows
from .paths import add_route, find_route
from .routes import chosen_routes, route_system


@dataclass(frozen=True)
class Further:
    """The analyses whose tracers are added to the substates."""

    paths: list[str]
    cycles: int | None
    diact: Sequence[str] | None
    routes: list[str]  # the source, and perhaps the target
    through: Names
    most: int | None
    fate: bool
    exposure: bool
    age: bool
    start: float


def with_isotopes(run: Run, tracer: Tracers, natural: float, fragment: Names) -> AugmentedModel:
    tracing = labelling(run, tracer, natural, fragment)
    return AugmentedModel(run, tracing.structure or run.structure, tracing.network)


def with_substates(run: Run, further: Further) -> AugmentedModel:
    form, start = run.form, run.clock.start_time(further.start)
    network = form.network(form.systems)
    for number, text in enumerate(further.paths, start=1):
        names = (f"path {number}", f"path {number} limit")
        add_route(network, find_route(run, text), names, start, further.cycles)
    if further.diact is not None:
        _add_diact(run, network, further.diact, start)
    if further.routes:
        _add_routes(run, network, further.routes, further.most or 200)
    region = form.ids(texts(further.through))
    for system in systems_through(form, region) if further.through else ():
        most = whole_number("--most", further.most or 2, 1, 1000)
        add_passes(network, system, region, most, watched_flows(system, run.real, region))
    for system in form.systems:
        if further.fate:
            totals.add_entered(network, system)
        if further.fate and not further.age:  # the ages include these sums
            totals.add_exits(network, system)
        if further.exposure:
            totals.add_exposure(network, system, form.volumes(system))
        if further.age:
            add_ages(network, system, system.terminal(run.real), carriers(form, run.pasts))
    if further.age:
        know_ages(run, form.systems, run.settings.mark)
    network.feeds = [
        f for f in network.feeds if f.source.label == PROBE or form.is_selected(f.source.label)
    ]
    return AugmentedModel(run, run.structure, network)


def _add_routes(run: Run, network: Network, ends: list[str], most: int) -> None:
    if len(ends) > 2:
        raise RequestError("routes must be a source, or (source, target).")
    origin, target = run.form.source(ends[0]), run.form.id_of(ends[1]) if ends[1:] else None
    system = route_system(run, origin, target)
    kept = chosen_routes(run, system, origin, target, whole_number("--most", most, 1, 100_000))
    add_routes(network, system.unlabelled(but=origin), origin, kept, target)


def _add_diact(run: Run, network: Network, request: Sequence[str], start: float) -> None:
    if isinstance(request, str) or len(request) != 4:
        raise RequestError("diact must be (donor, receiver, kind, method).")
    donor, receiver, kind, method = request
    donor, receiver = run.form.id_of(donor), run.form.id_of(receiver)
    one_of("kind", kind, KINDS)
    system = run.form.one_system((donor, receiver))
    probed = []
    if one_of("method", method, METHODS) == "formula":
        probed = species_to_probe(run, system, subsystems_needed(donor, [receiver], kind))
    add_diact(network, system, (donor, [receiver]), kind, method, start, probed)
