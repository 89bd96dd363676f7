"""One call of an analysis: what it may read, and how its networks are run."""

import inspect
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar, TypeVarTuple

import numpy as np

from .. import __version__, _progress
from .._errors import ConditionError, DecompWarning, LimitError, SimulationError
from .._findings import Finding, by_severity
from .._formulas.evaluate import Array
from .._loading.document import blaming
from .._loading.reading import Reading
from .._results.base import Context, Lazy
from .._simulating.attempts import AttemptLog
from .._simulating.engine import Followed, Piece
from .._simulating.propagator.engine import ByEntryUse
from .._simulating.propagator.entry_times import Earlier
from .._simulating.settling import Settling
from .._simulating.solver import Solver
from .._simulating.traced import Traced
from .._spelling import respelled
from .._systems.conditions.running import real_flows
from .._systems.doubt import Doubt
from .._systems.structure import Structure
from .._systems.system import Flow, System
from .form import Form, Parts, Tracing
from .new_values import check_reading
from .stages import Reached, Stages
from .weighing import Weight, as_finding, doubted_material, weight_in, weights_in

Value = TypeVar("Value")
Arguments = TypeVarTuple("Arguments")
_MOST_WARNINGS = 6
_NOISE = 1e-9  # of the largest pool of a moiety
_PACKAGE = str(Path(__file__).parents[1])


def warn(findings: Iterable[Finding]) -> None:
    """Of all but the notes, as from the user's own call."""
    serious = [finding for finding in by_severity(findings) if finding.severity != "info"]
    messages = [f"[{finding.code}] {finding.message}" for finding in serious[:_MOST_WARNINGS]]
    if len(serious) > _MOST_WARNINGS:
        messages.append(f"{len(serious) - _MOST_WARNINGS} more findings: see `sbml-decomp check`.")
    frame, level = inspect.currentframe(), 1
    while messages and frame and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(respelled(message), DecompWarning, stacklevel=level)


def _assumptions(structure: Structure) -> int:
    return len(structure.facts.assumed_signs) + len(structure.facts.assumed_values)


class Run:
    def __init__(self, stages: Stages, reached: Reached, log: AttemptLog) -> None:
        self.settings, self.clock = stages.settings, stages.clock
        self.protocol, self.pasts = reached.experiment.protocol, reached.pasts
        self.given, self.loaded = stages.given, reached.experiment.loaded
        self.form, self.pilot, self.description = reached.form, reached.pilot, reached.description
        self.model, self.structure = reached.form.model, reached.form.structure
        self.view, self.findings = reached.description.view, list(reached.findings)
        self._reached, self._log, self._shelf = reached, log, stages.shelf
        self._engines: dict[str, None] = {}
        self.doubts = list(reached.form.doubts)  # that are still to be weighed
        self._is_announced, self._assumed = False, _assumptions(self.structure)

    @cached_property
    def real(self) -> frozenset[Flow]:
        """The flows, less those that exist only in case a sign flips and do not run here."""
        found = {
            f for system in self.form.systems for f in real_flows(system, self.pilot.trajectory)
        }
        return frozenset(found | {flow.marked for flow in found if flow.marked})

    def add_finding(self, finding: Finding) -> None:
        if finding not in self.findings:
            self.findings.insert(len(self.findings) * (finding.severity == "info"), finding)
            warn([finding] if self._is_announced else [])

    def check_assumptions(self) -> None:
        """Building and compiling a network may rest on further signs and values."""
        if self._assumed != _assumptions(self.structure):
            check_reading(self.structure, self.pilot.start)

    def refuse_if_strict(self) -> None:
        failed = [finding for finding in self.findings if finding.severity == "error"]
        if self.settings.strict and failed:
            more = f" ({len(failed) - 1} more: see `sbml-decomp check`.)" if failed[1:] else ""
            raise ConditionError(
                f"{self.given.title}: refused by --strict. {failed[0].message}{more}"
            )

    def announce(self, known: Collection[tuple[str, str]] = ()) -> None:
        """Warn of the findings whose code and subject are not `known`, and of all later ones."""
        self._is_announced = True
        warn(each for each in self.findings if (each.code, each.subject) not in known)

    def built(
        self, build: Callable[[Form, *Arguments], Tracing[Parts]], *arguments: *Arguments
    ) -> Tracing[Parts]:
        """`build(form, *arguments)`. A rerun gets the same again, with its compiled model."""
        with blaming(self.given.title):
            if self._shelf.is_rerun:
                return self.form.built(build, *arguments)
            return build(self.form, *arguments)

    @contextmanager
    def _solving(self, tracing: Tracing[Any], engine: str = "") -> Iterator[Solver]:
        self.refuse_if_strict()
        engine, title = engine or self.settings.engine, self.given.title
        with self._shelf.lock, blaming(title), _progress.stage("tracing"):
            if engine not in tracing.solvers:
                tracing.solvers[engine] = Solver(
                    self._reached.experiment.plain,
                    tracing.structure or self.structure,
                    tracing.network,
                    engine,
                    self._reached.plan.work,
                    len(self.clock.times),
                )
            try:
                yield tracing.solvers[engine]
            except SimulationError as error:
                raise SimulationError(f"{title}: {error.args[0]}") from None

    def trace_at(self, tracing: Tracing[Any], times: Array) -> Traced:
        """At these times of the model's clock, of which the first is 0."""
        with self._solving(tracing) as solver:
            traced = solver.trace(self.pilot, times, self._log)
        self._engines[traced.engine], policy = None, self.pilot.policy
        self._drop_noise(traced)
        if self.pilot.is_provisional:  # now borne out, though it is only rough itself
            self.pilot = replace(
                self.pilot, is_provisional=False, uncertainty=policy.warning_threshold
            )
        if traced.gap > policy.warning_threshold:
            self._doubt(
                f"The species differ from a plain run by {traced.gap:.0e} of a peak, and the "
                "substates may be as far off. Try the other --engine, or an earlier --end."
            )
        elif traced.is_unconfirmed:
            self._doubt(
                "The solver failed at the tighter tolerances that would have confirmed this "
                "course, so its error is not known. Try an earlier --end; --verbose shows what "
                "failed."
            )
        return traced

    def _drop_noise(self, traced: Traced) -> None:
        """An input that exists only in case a sign flips is no source if only rounding flips it."""
        for system in (each for each in self.form.systems if any(f.latent for f in each.inputs)):
            noise = _NOISE * max(self.pilot.sizes.get(species, 0) for species in system.weights)
            labels = {flow.label for flow in system.inputs if flow.latent}
            labels -= {flow.label for flow in system.inputs if not flow.latent}
            for source in (
                s for s in traced.sources if s.moiety == system.name and s.label in labels
            ):
                rows = traced.rows[source].items()
                amounts = [row for pool, row in rows if not traced.network.pools[pool].time_power]
                if np.abs(traced.contents[source][amounts]).max(initial=0) < noise:
                    traced.contents[source] = np.zeros_like(traced.contents[source])

    def _doubt(self, message: str) -> None:
        if not any(finding.code in ("less-accurate", "sensitive") for finding in self.findings):
            self.add_finding(Finding("less-accurate", "warning", self.model.id, message))

    def trace(self, tracing: Tracing[Any]) -> Traced:
        """At the output times, under their values on the user's clock."""
        traced = self._as_shown(self.trace_at(tracing, self.clock.times))
        if not (self.settings.mark or self.settings.label or tracing.structure):
            for doubt in self.doubts.copy():
                if weight := weight_in(traced, doubt, self.form, self.view):
                    self.doubts.remove(doubt)
                    self.add_finding(as_finding(doubt, weight))
        return traced

    def _as_shown(self, traced: Traced) -> Traced:
        return traced.at(slice(len(traced.time) - len(self.clock.shown), None), self.clock.shown)

    def weigh_doubts(self) -> None:
        """Those that the analysis' own run has not told of take a small run of their own."""
        doubts, self.doubts = self.doubts, []
        weights: dict[Doubt, Weight | None] = dict.fromkeys(doubts)
        if (traceable := tuple(d for d in doubts if d.entries)) and len(self.pilot.times) > 1:
            with suppress(SimulationError, LimitError):  # their shares then stay unknown
                with self._solving(self.built(doubted_material, traceable), "auto") as solver:
                    traced = solver.trace(
                        self.pilot, self.clock.times, self._log, "weigh the doubts"
                    )
                found = weights_in(self._as_shown(traced), traceable, self.form, self.view)
                weights |= zip(traceable, found, strict=True)
        for doubt, weight in weights.items():
            self.add_finding(as_finding(doubt, weight))

    def reading(self) -> Reading:
        self.weigh_doubts()
        return self.description.reading(self.findings)

    def follow(
        self,
        tracing: Tracing[Any],
        times: Array,
        followed: Followed,
        reduce: Callable[[Iterable[Piece]], Value],
    ) -> Value:
        with self._solving(tracing) as solver:
            return solver.follow(self.pilot, times, self._log, followed, reduce)

    def by_entry(
        self, tracing: Tracing[Any], knots: Array, use: ByEntryUse, earlier: Mapping[str, Earlier]
    ) -> bool:
        with self._solving(tracing, engine="auto") as solver:
            return solver.by_entry(self.pilot, self.clock.times, self._log, knots, use, earlier)

    def settling(self) -> Settling:
        self.refuse_if_strict()
        return Settling(self._reached.experiment.plain, self.pilot, self._log)

    def context(self, residual: float = 0.0, systems: list[System] | None = None) -> Context:
        """`systems` are those of the result, where they are not the form's."""
        self.weigh_doubts()
        described, hashes = self.description, dict(self.description.hashes)
        provenance = {
            "release": __version__,
            "model_sha256": hashes.pop("", ""),
            "imports_sha256": hashes,
            "engine": " and ".join(self._engines),
            "options": dict(self.settings.given),
            "values": {**self.given.values, **self._reached.values},
        }
        return Context(
            described.title,
            self.findings,
            described.units if systems is None else described.units_in(systems),
            described.sources,
            residual,
            described.files,
            described.names if systems is None else described.names_in(systems),
            Lazy[Any](
                {"reading": partial(described.reading, self.findings), "provenance": provenance}
            ),
            self._log.records,
            described.titles,
        )
