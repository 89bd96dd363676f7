"""The doses, timed changes and resets that the options ask for, checked against the model."""

from collections.abc import Iterator
from dataclasses import replace

from .._errors import RequestError, listing, unknown
from .._findings import Finding
from .._formulas.evaluate import Evaluator
from .._loading.document import Loaded
from .._loading.dose import named
from .._loading.dosing.covariates import followers
from .._loading.dosing.data_set import Course, as_whole
from .._loading.dosing.regimens import Planner
from .._loading.dosing.table import add_course
from .._loading.dosing.targets import possible_targets
from .._loading.model import Model
from .._loading.protocol import Administration, Change, Protocol
from .._options.settings import Settings

_OF_A_TABLE = ("occasion", "cmt", "column", "covariates")
_BRIEFEST = 5e-8  # of the time: the solver finds the ends of an infusion to 1e-6 of this


def _check_time(time: float, where: str, origin: float, end: float) -> None:
    if not origin <= time <= end:
        fix = "Give a later --end." if time > end else f"The run starts at {origin:g}."
        raise RequestError(
            f"{where}: the time {time:g} is not between {origin:g} and the end, {end:g}. {fix}"
        )


def _check_dose(dose: Administration, model: Model) -> None:
    name, possible = dose.target, possible_targets(model)
    if name not in model.variables:
        raise RequestError(f"{dose.where}: {unknown('target', name, possible)}")
    if name not in possible:
        why = "computed by a rule" if name in model.rules else "constant"
        raise RequestError(
            f"{dose.where}: {name} is {why}, so it holds no dose. Use --set {name}=VALUE@T to "
            f"change a constant, or dose one of: {listing(possible, 12)}."
        )
    if dose.name in possible:
        raise RequestError(f"{dose.where}: {dose.name} is a species. Give the regimen a new name.")


def check_amounts(protocol: Protocol, start: Evaluator) -> None:
    for dose in protocol.distinct_doses:
        if not (amount := start(dose.amount)) >= 0:
            raise RequestError(f"{dose.where}: the amount is {amount:g}. Give one from 0 up.")


def _check_change(change: Change, model: Model) -> None:
    known = [n for n, variable in model.variables.items() if variable.kind != "stoichiometry"]
    if change.target not in known:
        raise unknown("parameter, species or compartment", change.target, known)
    if change.target in model.rules:
        raise RequestError(f"{change.target} is computed by a rule. Set what that rule depends on.")


def _check_order(changes: list[Change]) -> None:
    """Two values for one instant would leave it to the order of the options."""
    seen: dict[tuple[object, ...], Change] = {}
    for change in changes:
        other = seen.setdefault((change.target, change.time, change.is_first), change)
        if other.value != change.value:
            raise RequestError(
                f"{other.where} and {change.where} give {change.target} two values at the time "
                f"{change.time:g}. Keep one."
            )


def courses_of(settings: Settings) -> list[Course]:
    """Those of the dosing table that the options leave."""
    courses = list(settings.doses.data(settings.column).courses) if settings.doses else []
    if subject := settings.subject:
        alike = (each.subject for each in courses if as_whole(each.subject) == as_whole(subject))
        if not any(course.subject == subject for course in courses) and not (
            subject := next(alike, "")
        ):
            raise unknown(
                "ID of the dosing table", settings.subject, (each.subject for each in courses)
            )
        courses = [course for course in courses if course.subject == subject]
    if occasion := settings.occasion:
        if not any((course.occasion or "1") == occasion for course in courses):
            known = dict.fromkeys(course.occasion or "1" for course in courses)
            raise RequestError(
                f"there is no occasion {occasion}. An occasion is a run of its own only where a "
                f"subject's clock restarts, and this table has: {listing(known)}."
            )
        courses = [course for course in courses if (course.occasion or "1") == occasion]
    return courses


def refuse_several_courses(settings: Settings) -> None:
    courses = courses_of(settings)
    if len(subjects := dict.fromkeys(course.subject for course in courses)) > 1:
        raise RequestError(
            f"the dosing table has several IDs, which make a population: {listing(subjects, 8)}. "
            "Use `population`, or choose one with --subject."
        )
    if len(courses) > 1:
        raise RequestError(
            "TIME goes back in the dosing table, so it has several occasions: "
            f"{listing(course.occasion for course in courses)}. Each is a run of its own. Choose "
            "one with --occasion, or use `population`."
        )


def _idle_changes(changes: tuple[Change, ...], model: Model) -> Iterator[Finding]:
    """An initial assignment is evaluated once, which is easily forgotten."""
    for change in changes:
        is_set = {each.target for each in changes if each.time == change.time}
        stale = [name for name in followers(model, [change.target]) if name not in is_set]
        if stale and change.target not in model.drivers:
            message = (
                f"{change.where} does not change {listing(stale, 8)}, which is computed from "
                f"{change.target} at the start only. Set that too, or give it an assignment rule."
            )
            yield Finding("assumed-dosing", "warning", change.target, message)


def _at_once(protocol: Protocol, origin: float) -> None:
    """An infusion that the solver's clock cannot resolve is given as a bolus."""
    for number, dose in enumerate(protocol.doses):
        if 0 < dose.duration < _BRIEFEST * (dose.time + (dose.count - 1) * dose.every - origin):
            protocol.doses[number] = replace(dose, duration=0.0)
            message = f"{dose.where}: the infusion is too brief for the solver, and is a bolus."
            protocol.findings.append(Finding("assumed-dosing", "info", dose.target, message))


def _planned(loaded: Loaded, settings: Settings, end: float) -> Protocol:
    model, names = loaded.model, loaded.names
    planner = Planner(model, loaded.document.simulation.origin, end)
    periods = [change for change in loaded.document.changes if change.time <= end]
    planner.protocol.changes += [*periods, *settings.set.changes]
    for option in (name for name in _OF_A_TABLE if settings.is_given(name) and not settings.doses):
        raise RequestError(f"--{option} is about a dosing table. Give one with --doses.")
    if settings.doses and len(courses := courses_of(settings)) == 1:
        data = settings.doses.data(settings.column)
        add_course(data, courses[0], planner, names, settings.cmt, settings.covariates)
    for dose in settings.dose:
        own = named(dose, lambda word: names.id_of(word, model.drivers) in model.variables)
        planner.add(replace(own, target=names.id_of(own.target, model.drivers)))
    return planner.finished()


def protocol_for(loaded: Loaded, settings: Settings, end: float) -> Protocol:
    model, origin = loaded.model, loaded.document.simulation.origin
    protocol = _planned(loaded, settings, end)
    for dose in protocol.distinct_doses:
        _check_dose(dose, model)
    check_amounts(protocol, model.start(protocol.values))
    for change in protocol.changes:
        _check_change(change, model)
    _check_order(protocol.changes)
    timed: list[Administration | Change] = [*protocol.doses, *protocol.changes]
    for time, where in [*((each.time, each.where) for each in timed), *protocol.resets.items()]:
        _check_time(time, where, origin, end)
    _at_once(protocol, origin)
    protocol.findings += _idle_changes(settings.set.changes, model)
    return protocol
