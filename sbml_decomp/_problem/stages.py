"""One model under one set of options: its stages, and which of them serve other values."""

import threading
from collections.abc import Generator, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto

from .. import _progress
from .._errors import DecompError, RequestError, SimulationError
from .._findings import AttemptRecord, Finding
from .._loading.document import Loaded, blaming
from .._options.settings import Settings
from .._options.shared import ReadingOptions, SourceOptions
from .._simulating.accuracy import Policy
from .._simulating.attempts import AttemptLog
from .._simulating.pilot_run import PilotRun, at_the_start, pilot_run, provisional_pilot
from .._simulating.start import Start
from .._systems.conditions.checking import check_conditions
from .._systems.structure import Structure
from .beginning import finds_its_start
from .carrying import Pasts, lost_history, with_marks
from .clock import Clock, clock_for
from .description import Description
from .experiment import Experiment, instants_of
from .form import Form
from .interpretation import Interpretation, interpret
from .kept import Kept
from .naming import with_ids
from .new_values import DoesNotHoldError, check_reading
from .protocol import protocol_for, refuse_several_courses

Values = Mapping[str, float]
_MOST_BASES = 4  # sets of values that have each needed a reading of their own


class Need(Enum):
    """What an analysis needs of the plain model."""

    TRACERS = auto()  # it runs tracers, whose run can bear out a provisional pilot run
    COURSE = auto()  # it reads the pilot run itself
    READING = auto()  # likewise, but where the solver fails, the start is enough
    EXPORT = auto()  # likewise, and the values must be written into the model


@dataclass
class Shelf:
    """What the problems of one loaded model share. Compiled models serve one thread at a time."""

    given: Loaded
    is_rerun: bool
    experiments: Kept[Experiment] = field(default_factory=lambda: Kept(2 * _MOST_BASES))
    lock: threading.RLock = field(default_factory=threading.RLock)


@dataclass(frozen=True)
class Reached:
    """One set of values, taken as far as a tracer network can be built."""

    values: Values
    experiment: Experiment
    pilot: PilotRun
    interpretation: Interpretation
    form: Form
    findings: list[Finding]
    description: Description
    plan: PilotRun  # that of the values which the model was read at
    pasts: Pasts


class Stages:
    def __init__(self, shelf: Shelf, settings: Settings) -> None:
        self.shelf, self.given = shelf, shelf.given
        self.settings = settings = with_ids(settings, shelf.given)
        clock = clock_for(settings, shelf.given.document.simulation)
        self.protocol = protocol_for(shelf.given, settings, clock.end)
        self.clock: Clock = clock.snapped(self.protocol.instants)
        for label, times in settings.split.items():
            for time in times:
                clock.time_within(f"the split time of {label},", time, may_be_an_end=False)
        for time in (time for times in settings.label.values() for time in times):
            clock.time_within("the label time", time)
        self._policy = Policy(settings.tolerance)
        self._counted = [label.subject for label in settings.each_firing]
        self._own: Reached | DecompError | None = None  # at the model's own values
        self._others: list[Reached] = []  # at values that needed a reading of their own

    def _experiment(self, values: Values, log: AttemptLog) -> Experiment:
        settings, protocol, clock = self.settings, self.protocol, self.clock
        if values and protocol.constants:
            protocol = protocol_for(self.given.with_values(values), settings, clock.end)
        key: tuple[object, ...] = (values, protocol, instants_of(settings, protocol, clock.origin))
        if finds_its_start(self.given, settings, protocol):
            key += (settings.begin, clock.end, settings.tolerance, settings.of(ReadingOptions))

        def make() -> Experiment:
            given = self.given.with_values({**protocol.values, **values})
            with blaming(given.title):
                return Experiment(given, settings, protocol, clock.end, self.shelf.is_rerun, log)

        return self.shelf.experiments.get(key, make)

    def _pilot(self, experiment: Experiment, start: Start, need: Need, log: AttemptLog) -> PilotRun:
        def run() -> PilotRun:
            return pilot_run(experiment.plain, start, times, self._policy, log, self._counted)

        times = self.clock.times
        try:
            with blaming(self.given.title):
                key = (times.tobytes(), self._policy, self._counted)
                return run() if start.changed else experiment.pilots.get(key, run)
        except SimulationError as error:
            if need in (Need.READING, Need.EXPORT):
                return at_the_start(start, self._policy, error.args[0])
            raise SimulationError(f"{self.given.title}: {error.args[0]}") from None

    def _interpretation(self, experiment: Experiment, pilot: PilotRun) -> Interpretation:
        """A reading that another end has led to serves here too, unless the run objects."""
        known = experiment.interpretations.get(self.settings.of(ReadingOptions), list)
        if found := next((each for each in known if not each.objection(pilot)), None):
            return found
        with blaming(self.given.title), _progress.stage("reading the model"):
            known.append(interpret(experiment.loaded, self.settings, pilot))
        return known[-1]

    def _form(self, interpretation: Interpretation, pilot: PilotRun) -> Form:
        firings = {event: pilot.firings[event] for event in self._counted}
        parts = (interpretation.structure, self.given.names, self.settings, self.clock.origin)
        key = (self.settings.of(SourceOptions), firings)
        return interpretation.forms.get(key, lambda: Form(*parts, firings))

    def _read_at(self, values: Values, need: Need, log: AttemptLog) -> Reached:
        """With the values written into the model."""
        with _progress.stage("running the model"):
            experiment = self._experiment(values, log)
            pilot = self._pilot(experiment, experiment.plain.start, need, log)
        interpretation = self._interpretation(experiment, pilot)
        return self._reached(values, experiment, pilot, interpretation, experiment.pasts)

    def _reached(
        self,
        values: Values,
        experiment: Experiment,
        pilot: PilotRun,
        interpretation: Interpretation,
        pasts: Pasts,
        base: Reached | None = None,
    ) -> Reached:
        form, marks = self._form(interpretation, pilot), self.settings.mark
        findings = [*experiment.findings, *(lost_history(form, pasts) if marks else ())]
        findings += [*check_conditions(form.structure, pilot.trajectory), *pilot.findings]
        kept = base.description if base and form is base.form else None
        described = kept or Description(experiment.loaded, self.settings, form)
        plan, pilot = base.plan if base else pilot, with_marks(pilot, form, pasts, marks)
        parts = (interpretation, form, findings, described, plan, pasts)
        return Reached(values, experiment, pilot, *parts)

    def _rerun(
        self, base: Reached, values: Values, need: Need, log: AttemptLog
    ) -> Iterator[Reached]:
        """With the base's reading and its compiled models. First by its plan, if that may hold."""
        experiment, interpretation = base.experiment, base.interpretation
        if not base.values.keys() <= values.keys():
            raise DoesNotHoldError("other values were set")
        with blaming(self.given.title):
            start, pasts = experiment.start_for(values, log)
        check_reading(interpretation.structure, start)

        def reached(pilot: PilotRun) -> Reached:
            if objection := interpretation.objection(pilot):
                raise DoesNotHoldError(objection)
            return self._reached(values, experiment, pilot, interpretation, pasts, base)

        if need is Need.TRACERS:
            rough = provisional_pilot(experiment.plain, start, base.plan, log, self._counted)
            # Whatever differs from the base may be the rough run's noise, so a full one decides.
            if (
                rough
                and not interpretation.objection(rough)
                and (found := reached(rough)).form is base.form
                and _gist(found.findings) == _gist(base.findings)
            ):
                yield found
        yield reached(self._pilot(experiment, start, need, log))

    def _at_own_values(self, need: Need, log: AttemptLog) -> Reached:
        if isinstance(self._own, Reached):
            return self._own
        found = self._read_at({}, need, log)
        self._own = found if len(found.pilot.times) > 1 else self._own
        return found

    def reach(self, values: Values, need: Need, log: AttemptLog) -> Generator[Reached, None, None]:
        """One way after another to take these values. A later one serves if the plan fails.

        The model is read at its own values first, so that no result depends on the order of calls.
        """
        refuse_several_courses(self.settings)
        for name in self.protocol.values.keys() & {*values, *self.settings.set.at_start}:
            raise RequestError(f"{name} is a covariate, and is given a value too. Keep one.")
        if not values:
            yield self._at_own_values(need, log)
            return
        if self._own is None and need is not Need.EXPORT:
            try:
                self._at_own_values(Need.COURSE, log)
            except DecompError as error:  # other values may do better
                self._own = error
        own = self._own if isinstance(self._own, Reached) else None
        objection = ""
        for base in () if need is Need.EXPORT else filter(None, (own, *self._others)):
            try:
                ways = [base] if base.values == values else self._rerun(base, values, need, log)
                yield from (_compared(way, own, objection) for way in ways)
                return
            except DoesNotHoldError as error:
                objection = objection or str(error)
                outcome = f"failed: {error}"
                log.note(
                    AttemptRecord("keep the reading", "", float("nan"), float("nan"), "", outcome)
                )
        found = self._read_at(values, need, log)
        if len(found.pilot.times) > 1:
            self._others = [found, *self._others][: _MOST_BASES - 1]
        yield _compared(found, own, objection)


def _gist(findings: list[Finding]) -> list[tuple[str, str, str]]:
    return [(finding.code, finding.severity, finding.subject) for finding in findings]


def _outline(structure: Structure) -> set[object]:
    """What turns into what: the moieties, and the flows between their members."""
    return {
        (
            frozenset(system.weights),
            frozenset(
                (f.donor, f.receiver) for f in system.flows if f.is_internal and not f.latent
            ),
        )
        for system in structure.systems
    }


def _compared(found: Reached, own: Reached | None, objection: str) -> Reached:
    """With a finding, if the model is read otherwise than at its own values."""
    structure = found.interpretation.structure
    if own is None or not objection or _outline(structure) == _outline(own.form.structure):
        return found
    message = (
        f"With these values, the model is read in another way than with its own, since "
        f"{objection}. Its moieties or flows differ, so its rows may not line up with those of "
        "other runs. To keep one reading, write it with `sbml-decomp read`, and give it as "
        "--reading."
    )
    finding = Finding("reading-changed", "warning", structure.model.id, message)
    return replace(found, findings=[finding, *found.findings])
