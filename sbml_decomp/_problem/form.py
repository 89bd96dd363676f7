"""The compartmental systems, with the sources that the options set apart.

Nothing here depends on the values, so a network that is built from it serves every rerun.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Generic, TypeVar, TypeVarTuple, cast

from .._errors import RequestError, listing, unknown
from .._formulas.expr import ONE, Expr, sym
from .._labels import ALL, OTHER, Label
from .._loading.model import Event
from .._naming import Names
from .._options.settings import Settings
from .._results.moiety import kind_of
from .._simulating.solver import Solver
from .._systems.conditions.doubts import doubted_pairings
from .._systems.conditions.unexplained import unexplained_sources
from .._systems.structure import Structure
from .._systems.system import System
from .._tracers import cohorts, marks
from .._tracers.network import Balance, Network, Pool, Role, Source, entries
from .._tracers.substates import add_substates
from .kept import Kept

Parts = TypeVar("Parts")
Arguments = TypeVarTuple("Arguments")
_MOST_TRACINGS = 64


@dataclass
class Tracing(Generic[Parts]):
    """What an analysis builds: a network, and the `parts` of it that the analysis reads later."""

    network: Network
    parts: Parts
    structure: Structure | None = None  # where the pools are not those of the form's systems
    solvers: dict[str, Solver] = field(default_factory=dict)  # by the option `engine`


class Form:
    def __init__(
        self,
        structure: Structure,
        names: Names,
        settings: Settings,
        origin: float,
        firings: Mapping[str, int],
    ) -> None:
        """`firings` counts the events of `each_firing`."""
        self.structure, self.model, self.names = structure, structure.model, names
        self._track, self._wanted = settings.track, settings.source
        self.events: list[Event] = []  # that put the labels on
        self.systems = self._with_finer_sources(settings, origin, firings)
        self.labels = _labels(self.systems)
        for label in self._wanted:
            if not any(label.covers(known) for known in self.labels):
                raise unknown("source", label, self.labels)
        self.selected_systems = [
            system
            for system in self.systems
            if not self._wanted or any(map(self.is_selected, _labels([system])))
        ]
        selected = {system.name for system in self.selected_systems}
        self.doubts = tuple(
            replace(doubt, entries=own)
            for doubt in (*unexplained_sources(structure), *doubted_pairings(structure))
            if (own := tuple(entry for entry in doubt.entries if entry.moiety in selected))
            or not doubt.entries
        )
        self._tracings: Kept[Tracing[Any]] = Kept(_MOST_TRACINGS)

    def _with_finer_sources(
        self, settings: Settings, origin: float, firings: Mapping[str, int]
    ) -> list[System]:
        systems = self.structure.systems
        flows = {flow.label: flow for system in systems for flow in system.inputs if flow.label}
        for label in (label for label in settings.split if label not in flows):
            raise unknown("input or event to split", label, flows)
        repeating = {label: flow.event for label, flow in flows.items() if flow.event}
        for label in settings.each_firing:
            if label not in repeating:
                raise unknown("event that adds material", label, repeating)
            if label in settings.split:
                raise RequestError(f"{label} has both --split and --each-firing. Keep one.")
        self.counted = [repeating[label] for label in settings.each_firing]
        counts = {label: max(firings.get(repeating[label], 0), 1) for label in settings.each_firing}
        cuts = {label: [t - origin for t in times] for label, times in settings.split.items()}
        self.in_cohorts = partial(cohorts.split, times=cuts, firings=counts)
        if counts or cuts:
            systems = list(map(self.in_cohorts, systems))
        systems = marks.marked(systems, settings.mark)
        for species, times in settings.label.items():
            self.check_species(species)
            for time in times:
                label = Label("label", species, time=f"{time:.12g}")
                self.events.append(cohorts.labelling_event(label, time - origin))
                systems = [cohorts.relabel(each, self.model, label) for each in systems]
        return systems

    def built(
        self, build: Callable[["Form", *Arguments], Tracing[Parts]], *arguments: *Arguments
    ) -> Tracing[Parts]:
        """`build(form, *arguments)`, or the same as before, with its compiled model."""
        return cast(
            Tracing[Parts], self._tracings.get((build, arguments), lambda: build(self, *arguments))
        )

    def ids(self, texts: Iterable[str]) -> tuple[str, ...]:
        return tuple(self.names.listed(texts, self.structure.statements.stocks))

    def id_of(self, word: str) -> str:
        return self.names.id_of(word, self.structure.statements.stocks)

    def source(self, word: str) -> Label:
        if (label := Label.parse(self.id_of(word))) not in self.labels:
            raise unknown("source", label, self.labels)
        return label

    def check_species(self, name: str) -> None:
        known = [species for system in self.structure.systems for species in system.weights]
        if name not in known:
            raise unknown("traced species", name, known)

    def one_system(
        self, species: Iterable[str] = (), fits: Callable[[System], bool] | None = None
    ) -> System:
        """The one moiety that holds these species. `fits` breaks a tie."""
        wanted = list(species)
        for name in wanted:
            self.check_species(name)
        found = [system for system in self.systems if system.weights.keys() >= set(wanted)]
        passed_on = [moiety.name for moiety in self.structure.moieties if moiety.is_extra]
        for narrower in (
            lambda system: not system.is_counter or system.name in self._track,
            fits,
            lambda system: system.name in self._track,
            lambda system: system.name not in passed_on,
        ):
            found = list(filter(narrower, found)) or found
        found = [each for each in found if not any(_is_side_branch(each, other) for other in found)]
        if not found:
            what = f"no moiety holds both {' and '.join(wanted)}" if wanted else "nothing is traced"
            raise RequestError(f"{what}. `sbml-decomp check` lists the moieties.")
        if len(found) > 1:
            raise RequestError(
                f"this needs one moiety, and {len(found)} fit: {listing(s.name for s in found)}. "
                f"Choose one, as in --track {found[0].name}."
            )
        return found[0]

    def has_fixed_weights(self, system: System, species: Iterable[str] | None = None) -> bool:
        weights = map(system.weights.__getitem__, system.weights if species is None else species)
        return all(map(self.structure.facts.is_constant, weights))

    def volumes(self, system: System) -> dict[str, Expr]:
        """What a species' amount is divided by to give its concentration."""
        places = {name: self.model.variables[name].compartment for name in system.weights}
        return {species: sym(place) if place else ONE for species, place in places.items()}

    def is_selected(self, label: Label) -> bool:
        return not self._wanted or any(wanted.covers(label) for wanted in self._wanted)

    def lumped(self, system: System) -> list[str]:
        """The kinds and entries, as in `input:A`, that have a source which is left out."""
        sources = (source for source, _, _ in entries(system)) if self._wanted else ()
        left_out = (source for source in sources if not self.is_selected(source.label))
        return sorted({f"{kind_of(source.label)}:{source.entry}" for source in left_out})

    def network(self, systems: Iterable[System], substates: bool = True) -> Network:
        network = Network(counted=self.counted)
        for system in systems:
            fired = {flow.event for flow in system.flows}
            network.events += [e for e in self.events if e.id in fired and e not in network.events]
            if substates:
                add_substates(network, system)
        return network

    def add_balance(
        self, network: Network, system: System, entered: Pool, places: Iterable[Pool]
    ) -> None:
        """Have each run check that what has entered is in these places, if no weight changes."""
        pools = tuple(filter(network.pools.__contains__, places))
        species = {pool.species for pool in pools if network.pools[pool].role is not Role.TOTAL}
        if self.has_fixed_weights(system, species):
            network.balances.append(Balance(entered, pools))

    def keep_selected(self, network: Network, merge: bool = False) -> None:
        """Lump the sources that were not asked for, and with `merge` also those that were."""

        def group(source: Source) -> Source:
            if not self.is_selected(source.label):
                return Source(source.moiety, OTHER, "" if merge else kind_of(source.label))
            return Source(source.moiety, ALL, "") if merge else source

        network.regroup(group)


def _is_side_branch(system: System, other: System) -> bool:
    """Whether it is the other moiety again, up to where a by-product only piles up."""
    ours, theirs = (each.weights.keys() - each.inert for each in (system, other))
    return ours < theirs


def _labels(systems: Iterable[System]) -> list[Label]:
    return list(dict.fromkeys(s.label for system in systems for s, _, _ in entries(system)))
