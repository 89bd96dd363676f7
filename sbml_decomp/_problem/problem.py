"""The public `Problem`, and the one way in which any analysis is run on it."""

import os
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar, Unpack

from .. import _progress
from .._docstrings import documented
from .._errors import ConditionError, DecompError, RequestError, unknown
from .._findings import Finding
from .._loading.document import Document, Loaded, load_document
from .._loading.edits import check_size
from .._loading.source import Request, load_model
from .._options.commands import Model
from .._options.parsers import assignments
from .._options.settings import Settings
from .._options.shared import Options
from .._results.showing import sections_html, sections_text
from .._results.tables import Section, plain
from .._simulating.attempts import AttemptLog
from .._simulating.solver import PlanFailedError
from .._simulating.start import Start
from .new_values import DoesNotHoldError, Starts, all_values, settable
from .run import Run, warn
from .stages import Need, Shelf, Stages

Answer = TypeVar("Answer")
_MOST_VALUES = 1000  # that a problem lists


@dataclass(frozen=True)
class _Origin:
    """What the model was loaded from, for the options that choose within a container."""

    source: Any
    request: Request


def _request(settings: Settings, prefers_steady: bool) -> Request:
    return Request(settings.task, prefers_steady, settings.begin == "current", settings.condition)


@documented()
class Problem:
    """A model with its experiment and its reading. Every analysis takes it in place of a model.

    A problem never changes, and can be pickled. It loads the model at once, and reads and compiles
    it when an analysis first needs that. The problems made from it share that work.

    >>> problem = sd.Problem("A => ; k*A; A = 1; k = 1", times=[1])
    >>> runs = [sd.decompose(problem.with_values({"k": k})) for k in (1, 2)]
    >>> [round(run.to_frame()["amount"].item(), 3) for run in runs]
    [0.368, 0.135]
    """

    __slots__ = ("_origin", "_settings", "_stages", "_values")
    _origin: _Origin
    _settings: Settings  # with the names that the user gave
    _stages: Stages
    _values: Mapping[str, float]

    def __init__(self, model: Model, **options: Unpack[Options]) -> None:
        made = model.with_options(**options) if isinstance(model, Problem) else None
        made = made or _opened(model, Settings().updated(options), is_rerun=True)
        _fill(self, made._origin, made._settings, made._stages, made._values)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Problem never changes. Use with_values() or with_options().")

    def with_values(self, values: Mapping[str, float] | str | Iterable[str]) -> "Problem":
        """The same problem with other values of parameters, compartments or initial species.

        Nothing is loaded, read or compiled again, unless the values need another reading.
        """
        given, found = self._stages.given, dict(self._values)
        for word, value in assignments("the value of", values).items():
            name = given.names.id_of(word, given.model.variables)
            if name not in given.model.variables:
                raise unknown("parameter, species or compartment", name, given.model.variables)
            if name in given.model.rules:
                raise RequestError(f"{name} is computed by a rule. Set what that rule depends on.")
            found[name] = value
            check_size(given.model, name, value)
        return _made(self._origin, self._settings, self._stages, found)

    def with_options(self, **options: Unpack[Options]) -> "Problem":
        """The same problem with these options in place of its own. None takes an option away."""
        return _changed(self, options, self._origin.request.is_steady)

    def __reduce__(self) -> tuple[Any, ...]:
        origin, given = self._origin, self._stages.given
        source = origin.source if isinstance(origin.source, str | bytes | os.PathLike) else None
        loaded = (given.title, given.document, given.values)
        travelling = _Origin(source, origin.request)
        return _unpickled, (travelling, self._settings, loaded, dict(self._values))

    def _sections(self) -> list[Section]:
        given, clock = self._stages.given, self._stages.clock
        start = Starts(Start(given.model, given.model.start())).at(self._values)
        kinds = {name: given.model.variables[name].kind for name in settable(given.model)}
        rows = [
            (n, given.names.by_id.get(n, ""), v, kinds[n]) for n, v in all_values(start).items()
        ]
        rows.sort(key=lambda row: (row[0] not in self._values, row[3] != "parameter"))
        table = plain(("id", "name", "value", "kind"), rows)
        table = table if any(table["name"]) else table.drop(columns="name")
        table.attrs["most_rows"] = _MOST_VALUES
        options = ", ".join(f"{name}={value!r:.60}" for name, value in self._settings.given.items())
        return [
            f"{given.name}: a problem with {len(clock.shown)} output times until {clock.end:g}",
            *([f"Options: {options}."] if options else []),
            "These values can be changed:",
            table,
        ]

    def __str__(self) -> str:
        return sections_text(self._sections())

    def __repr__(self) -> str:
        values = f" with {dict(self._values)}" if self._values else ""
        return f"<problem {self._stages.given.name}{values}>"

    def _repr_html_(self) -> str:
        return sections_html(self._sections())


def _fill(problem: Problem, *parts: object) -> None:
    for name, part in zip(Problem.__slots__, parts, strict=True):
        object.__setattr__(problem, name, part)


def _made(
    origin: _Origin, settings: Settings, stages: Stages, values: Mapping[str, float]
) -> Problem:
    _fill(problem := object.__new__(Problem), origin, settings, stages, values)
    return problem


def _opened(
    model: Any, settings: Settings, is_rerun: bool, prefers_steady: bool = False
) -> Problem:
    request = _request(settings, prefers_steady)
    with _progress.stage("loading"):
        given = load_model(model, settings.set.at_start, request)
    origin = _Origin(model, replace(request, is_steady=prefers_steady and given.document.has_tasks))
    return _made(origin, settings, Stages(Shelf(given, is_rerun), settings), {})


def _unpickled(
    origin: _Origin,
    settings: Settings,
    loaded: tuple[str, Document, dict[str, float]],
    values: Mapping[str, float],
) -> Problem:
    shelf = Shelf(load_document(*loaded), is_rerun=True)
    return _made(origin, settings, Stages(shelf, settings), values)


def _changed(problem: Problem, options: Options, prefers_steady: bool) -> Problem:
    """Only the stages that depend on the changed options are made again."""
    origin, shelf = problem._origin, problem._stages.shelf
    prefers_steady = prefers_steady and shelf.given.document.has_tasks
    if not options and prefers_steady == origin.request.is_steady:
        return problem
    settings, given = problem._settings.updated(options), shelf.given
    named = settings.set.at_start if "set" in options else ()
    newer = {given.names.id_of(word, given.model.variables) for word in named}
    kept = {name: value for name, value in problem._values.items() if name not in newer}
    if _request(settings, prefers_steady) != origin.request:
        if origin.source is None:
            raise RequestError("this copy of a problem has no live model. Make a new Problem.")
        return _opened(origin.source, settings, shelf.is_rerun, prefers_steady).with_values(kept)
    if settings.set.at_start != problem._settings.set.at_start:
        values = {**given.document.live_values, **settings.set.at_start}
        shelf = Shelf(load_document(given.title, given.document, values), shelf.is_rerun)
    return _made(origin, settings, Stages(shelf, settings), kept)


def problem_of(model: Any, options: Options, prefers_steady: bool = False) -> Problem:
    """For one call. A bare model is not made ready for reruns, so its first run costs least."""
    if isinstance(model, Problem):
        return _changed(model, options, prefers_steady)
    return _opened(model, Settings().updated(options), False, prefers_steady)


def given_model(problem: Problem) -> Loaded:
    return problem._stages.given


def settings_of(problem: Problem) -> Settings:
    return problem._settings


def dosing_findings(problem: Problem) -> list[Finding]:
    return problem._stages.protocol.findings


def all_but_the_model(problem: Problem) -> tuple[object, ...]:
    """With the model's text, this decides every result. Its `repr` is the same in each process."""
    stages, document = problem._stages, problem._stages.given.document
    settings = replace(stages.settings, doses=None, verbose=False)
    values = (stages.given.values, problem._values, document.preequilibration)
    return settings, stages.protocol, stages.clock.shown.tolist(), values


def solve(
    problem: Problem,
    analysis: Callable[[Run], Answer],
    need: Need = Need.TRACERS,
    remarks: Collection[Finding] = (),
    known: Collection[tuple[str, str]] | None = (),
) -> Answer:
    """`remarks` are findings about the call. There is no warning of a `known` code and subject,
    and with None, of no finding about the model."""
    stages, log = problem._stages, AttemptLog(problem._settings.verbose)
    warn(remarks)
    with stages.shelf.lock:
        ways = stages.reach(problem._values, need, log)
        reached = next(ways)
        while True:
            run = Run(stages, reached, log)
            run.findings[:0] = remarks
            quiet = [(f.code, f.subject) for f in (run.findings if known is None else remarks)]
            try:
                answer = analysis(run)
                run.check_assumptions()
                run.refuse_if_strict()
            except PlanFailedError:  # only that of a provisional pilot run, which has a successor
                reached = next(ways)
                continue
            except DoesNotHoldError as error:
                reached = ways.throw(error)
                continue
            except DecompError as error:
                if not isinstance(error, ConditionError):  # the findings may explain it
                    run.announce([*quiet, *(known or ())])
                raise
            run.announce([*quiet, *(known or ())])
            return answer
