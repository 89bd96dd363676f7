"""The augmented model, for Tellurium, COPASI and other tools."""

from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from lxml import etree

from .._docstrings import documented
from .._errors import RequestError
from .._files import PathLike, atomic
from .._labels import Label
from .._loading import xml
from .._loading.document import blaming
from .._loading.source import ModelSource, load_model
from .._loading.tracer_notes import Tracer, read_tracers
from .._results.showing import sections_html
from .._results.tables import plain
from .._tracers import paths as path_networks
from .._tracers import totals
from .._tracers.ages import add_ages
from .._tracers.diact import KINDS, METHODS, subsystems_needed
from .._tracers.labelling import Tracers
from .._tracers.network import PROBE, Network
from .._tracers.passes import add_passes
from .._writing.as_antimony import to_antimony
from .._writing.as_archive import to_archive
from .._writing.for_export import ExportWriter
from .decompose import volumes
from .diact import add_diact, species_to_probe
from .fate import systems_through, watched_flows
from .isotopes import Labelled
from .options import Names, Options, one_of, whole_number
from .paths import find_route, route_network, route_system
from .study import Study, unannounced_study

if TYPE_CHECKING:
    import pandas as pd


def _table(tracers: list[Tracer]) -> "pd.DataFrame":
    return plain(("id", "moiety", "source", "species", "role"), map(astuple, tracers))


class AugmentedModel:
    """The original model with tracer species added. Tracers hold amounts."""

    def __init__(self, study: Study, network: Network) -> None:
        with blaming(study.loaded.title):
            self._writer = ExportWriter(
                study.loaded.annotated(), study.structure, network, study.reading
            )
            self._root = self._writer.write()
        etree.indent(self._root)
        self._times, self._files = study.shown - study.origin, study.context().files
        smallest = min(filter(None, study.pilot.sizes.values()), default=1.0)
        largest = max(study.pilot.sizes.values(), default=1.0) or 1.0
        self._absolute = 1e-12 * min(max(smallest, 1e-6 * largest), 1.0)

    @property
    def tracers(self) -> "pd.DataFrame":
        """What each added species is. Columns: id, moiety, source, species, role."""
        return _table(self._writer.tracers)

    def __repr__(self) -> str:
        return f"<augmented model with {len(self._writer.tracers)} tracer species>"

    def _repr_html_(self) -> str:
        return sections_html([repr(self).strip("<>").capitalize(), self.tracers])

    def to_sbml(self) -> str:
        """SBML Level 3 Version 2."""
        return xml.to_string(self._root) + "\n"

    def to_antimony(self) -> str:
        """Antimony, with the tracers grouped by source."""
        writer = self._writer
        return to_antimony(self._root, writer.additions.prefix, writer.tracers, writer.headings)

    def to_tellurium(self) -> Any:
        """A new Tellurium instance, with tolerances that suit the model's sizes."""
        import tellurium

        instance = tellurium.loadSBMLModel(self.to_sbml())
        instance.integrator.relative_tolerance = 1e-9
        instance.integrator.absolute_tolerance = self._absolute
        return instance

    def save(self, path: PathLike) -> None:
        """Write SBML (.xml, .sbml), Antimony (.ant, .txt) or a COMBINE archive (.omex)."""
        extension = Path(path).suffix.lower()
        if extension in (".xml", ".sbml"):
            data = self.to_sbml().encode()
        elif extension in (".ant", ".txt"):
            data = self.to_antimony().encode()
        elif extension == ".omex":
            writer = self._writer
            data = to_archive(
                self._root, writer.additions.prefix, writer.tracers, self._times, self._absolute
            )
        else:
            raise RequestError(
                f"cannot tell the format of '{path}'. End it in .xml, .ant or .omex."
            )
        with atomic(path, self._files) as scratch:
            scratch.write_bytes(data)


@documented(
    ("lump",),
    paths="Add the tracers of these paths.",
    diact="The donor, receiver, kind and method of a diact flow.",
    routes="Add the routes of a source, or of a (source, target).",
    most="How many passes or routes to tell apart.",
    species="With isotopes: export only what these need.",
)
def augment(
    model: ModelSource,
    *,
    paths: str | Sequence[str] = (),
    cycles: int | None = None,
    diact: Sequence[str] | None = None,
    routes: str | Sequence[str] | None = None,
    through: Names = None,
    most: int | None = None,
    fate: bool = False,
    exposure: bool = False,
    age: bool = False,
    start: float = 0,
    tracer: Tracers = None,
    natural: float = 0.0,
    fragment: Names = None,
    **options: Unpack[Options],
) -> AugmentedModel:
    """Add substate species to a model, and the tracers of any further analyses.

    With a `tracer`, it adds the isotopes instead.

    >>> augmented = sd.augment(sd.example("oral_pk"), fate=True)
    >>> augmented.save("augmented.xml")
    >>> augmented.tracers["id"][0]
    'sd__Gut_from_initial_Gut'
    """
    study = unannounced_study(model, options, needs_run=False)
    if tracer or natural or fragment:
        if paths or diact or routes or through or fate or exposure or age:
            raise RequestError("isotopes are exported by themselves. Leave out the other tracers.")
        with blaming(study.loaded.title):
            labelled = Labelled(study, tracer, natural, fragment)
        study.announce()
        return AugmentedModel(study, labelled.network)
    study.announce()
    start = study.start_time(start)
    systems = study.systems
    network = study.network(systems)
    for number, text in enumerate([paths] if isinstance(paths, str) else paths, start=1):
        route = find_route(study, text)
        if cycles is not None:
            once, begin = path_networks.unrolled(route, 1), path_networks.loop_of(route)[0]
            path_networks.add_path(network, once, f"path {number} limit", start, loop_to=begin)
            route = path_networks.unrolled(route, whole_number("--cycles", cycles, 1, 1000))
        path_networks.add_path(network, route, f"path {number}", start)
    if diact is not None:
        _add_diact(study, network, diact, start)
    if routes is not None:
        word, *targets = map(study.id_of, [routes] if isinstance(routes, str) else routes)
        origin, target = Label.parse(word), targets[0] if targets else None
        system = route_system(study, origin, target)
        route_network(study, network, system, origin, target, most or 200)
    for system in systems_through(study, region := study.ids(through)) if through else ():
        count = whole_number("--most", most or 2, 1, 1000)
        add_passes(network, system, region, count, watched_flows(study, system, region, ()))
    for system in systems:
        if fate:
            totals.add_entered(network, system)
        if fate and not age:  # the ages include these sums
            totals.add_exits(network, system)
        if exposure:
            totals.add_exposure(network, system, volumes(study.model, system))
        if age:
            add_ages(network, system, system.terminal(study.real))
    network.feeds = [
        f for f in network.feeds if f.source.label == PROBE or study.is_selected(f.source.label)
    ]
    return AugmentedModel(study, network)


def _add_diact(study: Study, network: Network, request: Sequence[str], start: float) -> None:
    if isinstance(request, str) or len(request) != 4:
        raise RequestError("diact must be (donor, receiver, kind, method).")
    donor, receiver, kind, method = request
    donor, receiver = study.id_of(donor), study.id_of(receiver)
    one_of("kind", kind, KINDS)
    system = study.one_system((donor, receiver))
    probed = []
    if one_of("method", method, METHODS) == "formula":
        probed = species_to_probe(study, system, subsystems_needed(donor, [receiver], kind))
    add_diact(network, system, (donor, [receiver]), kind, method, start, probed)


@documented()
def tracers(model: ModelSource) -> "pd.DataFrame":
    """What each added species of an augmented model is: id, moiety, source, species and role.

    >>> sd.augment(sd.example("oral_pk")).save("augmented.ant")
    >>> sd.tracers("augmented.ant")["source"].unique().tolist()
    ['initial:Gut', 'event:iv']
    """
    loaded = load_model(model)
    with blaming(loaded.title):
        return _table(read_tracers(loaded.document.root, loaded.document.text))
