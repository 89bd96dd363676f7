"""The doses, timed changes and resets that the options ask for, checked against the model."""

from dataclasses import replace
from functools import partial

from .._errors import RequestError, listing, unknown
from .._formulas.evaluate import Evaluator
from .._loading import doses
from .._loading.document import Loaded
from .._loading.model import Model
from .._loading.protocol import Administration, Change, Protocol
from .._options.settings import Settings


def _check_time(time: float, where: str, origin: float, end: float) -> None:
    if not origin <= time <= end:
        fix = "Give a later --end." if time > end else f"The run starts at {origin:g}."
        raise RequestError(
            f"{where}: the time {time:g} is not between {origin:g} and the end, {end:g}. {fix}"
        )


def _check_dose(dose: Administration, model: Model) -> None:
    name = dose.target
    possible = [
        n
        for n, variable in model.variables.items()
        if (n in model.rate_rules and n not in model.inhabited)
        or (variable.kind == "species" and model.is_moved_by_reactions(n) and not variable.is_fixed)
    ]
    if name not in model.variables:
        raise RequestError(f"{dose.where}: {unknown('target', name, possible)}")
    if name not in possible:
        why = "computed by a rule" if name in model.rules else "constant"
        raise RequestError(
            f"{dose.where}: {name} is {why}, so it holds no dose. Use --set {name}=VALUE@T to "
            f"change a constant, or dose one of: {listing(possible, 12)}."
        )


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


def _from_table(settings: Settings) -> Protocol:
    subjects = settings.doses.by_subject
    if settings.subject and settings.subject not in subjects:
        raise unknown("ID of the dosing table", settings.subject, subjects)
    own = subjects.get(settings.subject)
    if own is None and len(subjects) == 1:
        (own,) = subjects.values()
    return Protocol() if own is None else own


def refuse_several_subjects(settings: Settings) -> None:
    if settings.has_subjects:
        raise RequestError(
            f"the dosing table has several IDs, which make a population: "
            f"{listing(settings.doses.by_subject, 8)}. Use `population`, or choose one with "
            "--subject."
        )


def protocol_for(loaded: Loaded, settings: Settings, end: float) -> Protocol:
    model, origin, table = loaded.model, loaded.document.simulation.origin, _from_table(settings)
    constants = model.variables.keys() - model.drivers.keys()
    written = [
        each for d in settings.dose for each in doses.administrations(d, constants, origin, end)
    ]
    own = [change for change in loaded.document.changes if change.time <= end]
    protocol = Protocol([*table.doses, *written], [*own, *settings.set.changes], table.resets)
    if not all(dose.target in model.variables for dose in protocol.doses):
        id_of = partial(loaded.names.id_of, among=model.drivers)
        protocol.doses = [replace(dose, target=id_of(dose.target)) for dose in protocol.doses]
    for dose in protocol.distinct_doses:
        _check_dose(dose, model)
    check_amounts(protocol, model.start())
    for change in protocol.changes:
        _check_change(change, model)
    timed: list[Administration | Change] = [*protocol.doses, *protocol.changes]
    for time, where in [*((each.time, each.where) for each in timed), *protocol.resets.items()]:
        _check_time(time, where, origin, end)
    return protocol
