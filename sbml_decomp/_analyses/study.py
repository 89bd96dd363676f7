"""What every analysis starts with: a model, its pilot run, its reading and its sources."""

import hashlib
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__, _progress
from .._collections import grouped
from .._errors import ConditionError, DecompWarning, RequestError, SimulationError, listing, unknown
from .._findings import Finding
from .._formulas.evaluate import Array
from .._labels import ALL, OTHER, Label
from .._loading.document import Loaded, blaming
from .._loading.edits import finite
from .._loading.model import Event
from .._loading.reading import Reading
from .._loading.source import ModelSource, Request, load_model
from .._results.base import Context, Lazy
from .._results.moiety import kind_of
from .._simulating.attempts import AttemptLog
from .._simulating.pilot_run import PilotRun, at_the_start, pilot_run
from .._simulating.plain_model import PlainModel
from .._simulating.solver import Solver
from .._simulating.traced import Traced
from .._spelling import respelled
from .._systems.conditions.running import real_flows
from .._systems.system import Flow, System
from .._tracers import cohorts, marks
from .._tracers.network import Network, Source, entries
from .._tracers.substates import add_substates
from .experiment import protocol_for, snapped, with_experiment
from .interpretation import interpret
from .naming import view_of, with_ids
from .options import Names, Options, Settings, settle, texts

_MOST_WARNINGS = 6


def load_for(model: ModelSource, settings: Settings, is_steady: bool = False) -> Loaded:
    request = Request(settings.task, is_steady, settings.begin == "current", settings.condition)
    with _progress.stage("loading"):
        return load_model(model, settings.values, request)


def open_study(
    model: ModelSource, options: Options, needs_run: bool = True, is_steady: bool = False
) -> "Study":
    study = unannounced_study(model, options, needs_run, is_steady)
    study.announce()
    return study


def unannounced_study(
    model: ModelSource, options: Options, needs_run: bool = True, is_steady: bool = False
) -> "Study":
    settings = settle(options)
    return Study(load_for(model, settings, is_steady), settings, needs_run)


class Study:
    def __init__(
        self, loaded: Loaded, settings: Settings, needs_run: bool = True, is_rerun: bool = False
    ) -> None:
        """Without `needs_run`, a model that the solver fails on is judged at its start alone."""
        self.given, self.names = loaded, loaded.names
        self.settings = settings = with_ids(settings, loaded)
        # The model's clock starts at 0. The user's starts at `origin`, and shows only some times.
        self.origin = loaded.document.simulation.origin
        self.shown = settings.times(loaded.document.simulation)
        self.end = float(self.shown[-1])
        self.protocol = protocol_for(loaded, settings, self.end)
        self.shown = snapped(self.shown, self.protocol) if self.protocol else self.shown
        self.times = np.union1d([0.0], self.shown - self.origin)
        self.events: list[Event] = []
        self._engines: dict[str, None] = {}
        with blaming(loaded.title), _progress.stage("running the model"):
            self.loaded = with_experiment(loaded, settings, self.protocol, self.end)
            self.model, self.plain = self.loaded.model, PlainModel(self.loaded, is_rerun)
            self.log = AttemptLog()
            self.pilot = self._pilot(needs_run)
        with blaming(loaded.title), _progress.stage("reading the model"):
            self._interpretation = interpret(self.loaded, settings, self.pilot)
        self.structure = self._interpretation.structure
        self.findings = [*self._interpretation.findings, *self.pilot.findings]
        self.systems = self._with_finer_sources(self.structure.systems)
        self.labels = _labels(self.systems)
        for label in settings.sources:
            if not any(label.covers(known) for known in self.labels):
                raise unknown("source", label, self.labels)
        self.view = view_of(settings, self.names, self.structure)

    def ids(self, words: Names) -> tuple[str, ...]:
        return tuple(self.names.listed(texts(words), self.structure.statements.stocks))

    def id_of(self, word: str) -> str:
        return self.names.id_of(word, self.structure.statements.stocks)

    def _pilot(self, needs_run: bool) -> PilotRun:
        try:
            counted = [label.subject for label in self.settings.each_firing]
            return pilot_run(
                self.plain, self.plain.start, self.times, self.settings.policy, self.log, counted
            )
        except SimulationError as error:
            if needs_run:
                raise SimulationError(f"{self.loaded.title}: {error}") from None
            return at_the_start(self.plain.start, self.settings.policy, str(error))

    @property
    def reading(self) -> Reading:
        return self._interpretation.reading

    def announce(self, findings: Iterable[Finding] | None = None) -> None:
        serious = [
            f for f in (self.findings if findings is None else findings) if f.severity != "info"
        ]
        if self.settings.strict and (failed := [f for f in serious if f.severity == "error"]):
            more = f" ({len(failed) - 1} more: see `sbml-decomp check`.)" if failed[1:] else ""
            raise ConditionError(
                f"{self.loaded.title}: refused by --strict. {failed[0].message}{more}"
            )
        messages = [f"[{finding.code}] {finding.message}" for finding in serious[:_MOST_WARNINGS]]
        if len(serious) > _MOST_WARNINGS:
            messages.append(
                f"{len(serious) - _MOST_WARNINGS} more findings: see `sbml-decomp check`."
            )
        for message in messages:
            warnings.warn(respelled(message), DecompWarning, stacklevel=4)

    def add_finding(self, finding: Finding) -> None:
        self.findings.insert(0, finding)
        self.announce([finding])

    def time_within(self, what: str, value: float, may_be_zero: bool = True) -> float:
        """A time that the user gave, on the model's clock."""
        time = finite(what, value)
        if not self.origin <= time <= self.end or (
            not may_be_zero and time in (self.origin, self.end)
        ):
            raise RequestError(
                f"{what} {time:g} is out of range. Give a time between {self.origin:g} and the "
                f"end, {self.end:g}."
            )
        return time - self.origin

    def start_time(self, value: float) -> float:
        """Of `--start`, where 0 stands for the start of the run."""
        return self.time_within("the start time", value) if value != 0 else 0.0

    def _with_finer_sources(self, systems: list[System]) -> list[System]:
        settings = self.settings
        flows = {f.label: f for system in systems for f in system.inputs if f.label}
        for label in (label for label in settings.split if label not in flows):
            raise unknown("input or event to split", label, flows)
        cuts = {
            label: [
                self.time_within(f"the split time of {label},", t, may_be_zero=False) for t in times
            ]
            for label, times in settings.split.items()
        }
        repeating = {label: flow.event or "" for label, flow in flows.items() if flow.event}
        wanted = settings.each_firing
        for label in wanted:
            if label not in repeating:
                raise unknown("event that adds material", label, repeating)
            if label in settings.split:
                raise RequestError(f"{label} has both --split and --each-firing. Keep one.")
        self.counted = [repeating[label] for label in wanted]
        firings = {label: max(self.pilot.firings[repeating[label]], 1) for label in wanted}
        self.in_cohorts = partial(cohorts.split, times=cuts, firings=firings)
        if firings or settings.split:
            systems = list(map(self.in_cohorts, systems))
        systems = marks.marked(systems, settings.marks)
        for species, times in settings.labels.items():
            self.check_species(species, systems)
            for time in times:
                label = Label("label", species, time=f"{time:.12g}")
                due = self.time_within("the label time", time)
                self.events.append(cohorts.labelling_event(label, due))
                systems = [cohorts.relabel(each, self.model, label) for each in systems]
        return systems

    def check_species(self, name: str, systems: list[System] | None = None) -> None:
        known = [
            species for system in systems or self.structure.systems for species in system.weights
        ]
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
        for narrower in (
            lambda system: not system.is_counter or system.name in self.settings.track,
            fits,
            lambda system: system.name in self.settings.track,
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

    @cached_property
    def real(self) -> set[Flow]:
        found = {flow for each in self.systems for flow in real_flows(each, self.pilot.trajectory)}
        return found | {flow.marked for flow in found if flow.marked}

    def is_selected(self, label: Label) -> bool:
        return not self.settings.sources or any(s.covers(label) for s in self.settings.sources)

    def selected_systems(self) -> list[System]:
        if not self.settings.sources:
            return self.systems
        return [each for each in self.systems if any(map(self.is_selected, _labels([each])))]

    def network(self, systems: Iterable[System], substates: bool = True) -> Network:
        network = Network(counted=self.counted)
        for system in systems:
            fired = {flow.event for flow in system.flows}
            network.events += [e for e in self.events if e.id in fired and e not in network.events]
            if substates:
                add_substates(network, system)
        return network

    def keep_selected(self, network: Network, merge: bool = False) -> None:
        """Lump the sources that were not asked for, and with `merge` also those that were."""

        def group(source: Source) -> Source:
            if not self.is_selected(source.label):
                return Source(source.moiety, OTHER, "" if merge else kind_of(source.label))
            return Source(source.moiety, ALL, "") if merge else source

        network.regroup(group)

    def lumped(self, system: System) -> list[str]:
        """The kinds and entries, as in `input:A`, that have a source which is left out."""
        sources = (source for source, _, _ in entries(system) if not self.is_selected(source.label))
        return sorted({f"{kind_of(source.label)}:{source.entry}" for source in sources})

    def solver(self, network: Network, engine: str = "") -> Solver:
        with blaming(self.loaded.title):
            parts = (self.plain, self.structure, network, engine or self.settings.engine)
            return Solver(*parts, self.pilot.work, len(self.times))

    def run_whole(self, solver: Solver, times: Array | None = None) -> Traced:
        """From the start, on the model's clock."""
        with blaming(self.loaded.title), _progress.stage("tracing"):
            try:
                traced = solver.trace(self.pilot, self.times if times is None else times, self.log)
            except SimulationError as error:
                raise SimulationError(f"{self.loaded.title}: {error}") from None
        self._engines[traced.engine] = None
        is_told = any(finding.code == "less-accurate" for finding in self.findings)
        if traced.gap > self.settings.policy.warning_threshold and not is_told:
            message = (
                f"The species differ from a plain run by {traced.gap:.0e} of a peak, and the "
                "substates may be as far off. Try the other --engine, or an earlier --end."
            )
            self.add_finding(Finding("less-accurate", "warning", self.model.id, message))
        return traced

    def follow(self, solver: Solver, times: Array, followed: Any, reduce: Any) -> Any:
        return solver.follow(self.pilot, times, self.log, followed, reduce)

    def shown_part(self, traced: Traced) -> Traced:
        return traced.at(slice(len(self.times) - len(self.shown), None), self.shown)

    def run(self, network: Network) -> Traced:
        return self.shown_part(self.run_whole(self.solver(network)))

    @cached_property
    def _units(self) -> dict[str, str]:
        units, variables = {"time": self.model.time_unit}, self.model.variables
        for variable in (variables[s] for system in self.systems for s in system.weights):
            units[f"amount:{variable.id}"] = variable.unit
            if variable.compartment:
                units[f"volume:{variable.id}"] = variables[variable.compartment].unit
        for (name, members), kind in product(self.view.lumps.items(), ("amount", "volume")):
            units[f"{kind}:{name}"] = units.get(f"{kind}:{members[0]}", "")
        return {key: unit for key, unit in units.items() if unit}

    @cached_property
    def _names(self) -> dict[str, str]:
        names, own = self.names.by_id, {s for system in self.systems for s in system.weights}
        own |= {flow.name for system in self.systems for flow in system.flows}
        return {key: name for key, name in names.items() if key in own and name not in ("", key)}

    @cached_property
    def _hashes(self) -> dict[str, str]:
        tables = map(Path, self.settings.files)
        own = {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in tables}
        return self.loaded.document.hashes | own

    def _provenance(self, values: Mapping[str, float]) -> dict[str, Any]:
        hashes = dict(self._hashes)
        return {
            "release": __version__,
            "model_sha256": hashes.pop("", ""),
            "imports_sha256": hashes,
            "engine": " and ".join(self._engines),
            "options": self.settings.given,
            "values": {**self.given.values, **values},
        }

    def context(self, residual: float = 0.0, values: Mapping[str, float] | None = None) -> Context:
        files = [
            *self.loaded.files,
            *self.settings.files,
            *self.structure.statements.reading._files,
        ]
        return Context(
            self.loaded.name,
            self.findings,
            self._units,
            list(map(str, self.labels)),
            residual,
            files,
            self._names,
            Lazy({"reading": lambda: self.reading, "provenance": self._provenance(values or {})}),
            self.log.records,
        )


def _is_side_branch(system: System, other: System) -> bool:
    """Whether it is the other moiety again, up to where a by-product only piles up."""
    own, theirs = (each.weights.keys() - each.inert for each in (system, other))
    return own < theirs


def selected(traced: Traced) -> list[Source]:
    return [source for source in traced.sources if source.label != OTHER]


def by_label(traced: Traced, system: System) -> dict[Label, list[Source]]:
    own = (s for s in traced.sources if s.moiety == system.name and s.label != OTHER)
    return grouped(own, lambda source: source.label)


def _labels(systems: Iterable[System]) -> list[Label]:
    return list(dict.fromkeys(s.label for system in systems for s, _, _ in entries(system)))
