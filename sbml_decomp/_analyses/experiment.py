"""The user's experiment, put to a model: where it begins, its doses and its timed changes."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._errors import RequestError, listing, unknown
from .._formulas.evaluate import Array
from .._formulas.expr import sym
from .._loading import doses
from .._loading.document import Loaded
from .._loading.edits import differing_values
from .._loading.model import Model
from .._loading.protocol import Change, Dose, Protocol, tidy_time
from .._writing.coincidences import ordered_triggers, with_triggers
from .._writing.experiment import Restart, with_protocol
from .options import Settings
from .starting import steady_values, trough


def _check_time(time: float, where: str, origin: float, end: float) -> None:
    if not origin <= time <= end:
        fix = "Give a later --end." if time > end else f"The run starts at {origin:g}."
        raise RequestError(
            f"{where}: the time {time:g} is not between {origin:g} and the end, {end:g}. {fix}"
        )


def _check_dose(dose: Dose, model: Model) -> None:
    name = dose.target
    possible = [
        n
        for n, variable in model.variables.items()
        if (n in model.rate_rules and variable.kind != "compartment")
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
    if not (amount := model.start()(dose.amount)) >= 0:
        raise RequestError(f"{dose.where}: the amount is {amount:g}. Give one from 0 up.")


def _check_change(change: Change, model: Model) -> None:
    known = [n for n, variable in model.variables.items() if variable.kind != "stoichiometry"]
    if change.target not in known:
        raise unknown("parameter, species or compartment", change.target, known)
    if change.target in model.rules:
        raise RequestError(f"{change.target} is computed by a rule. Set what that rule depends on.")


def _from_table(settings: Settings) -> Protocol:
    if settings.subject and settings.subject not in settings.regimens:
        raise unknown("ID of the dosing table", settings.subject, settings.regimens)
    if len(settings.regimens) > 1 and not settings.subject:
        raise RequestError(
            f"the dosing table has several IDs, which make a population: "
            f"{listing(settings.regimens, 8)}. Use `population`, or choose one with --subject."
        )
    own = settings.regimens.get(settings.subject)
    return next(iter(settings.regimens.values()), Protocol()) if own is None else own


def protocol_for(loaded: Loaded, settings: Settings, end: float) -> Protocol:
    model, origin, table = loaded.model, loaded.document.simulation.origin, _from_table(settings)
    constants = model.variables.keys() - model.drivers.keys()
    written = [d for text in settings.doses for d in doses.from_words(text, constants, origin, end)]
    own = [change for change in loaded.document.changes if change.time <= end]
    protocol = Protocol([*table.doses, *written], [*own, *settings.changes], table.resets)
    if not all(dose.target in model.variables for dose in protocol.doses):
        id_of = partial(loaded.names.id_of, among=model.drivers)
        protocol.doses = [replace(dose, target=id_of(dose.target)) for dose in protocol.doses]
    for dose in {(each.target, each.amount): each for each in protocol.doses[::-1]}.values():
        _check_dose(dose, model)
    for change in protocol.changes:
        _check_change(change, model)
    timed: list[Dose | Change] = [*protocol.doses, *protocol.changes]
    for time, where in [*((each.time, each.where) for each in timed), *protocol.resets.items()]:
        _check_time(time, where, origin, end)
    return protocol


def snapped(times: Array, protocol: Protocol) -> Array:
    """An output that only rounding keeps from a dose's time is at that time, and includes it."""
    instants = np.array(protocol.instants)
    near = np.searchsorted(instants, times - 1e-12 * np.abs(times)).clip(max=len(instants) - 1)
    return np.where(np.abs(instants[near] - times) <= 1e-12 * np.abs(times), instants[near], times)


def _starting_from(loaded: Loaded, states: dict[str, float]) -> Loaded:
    """Constants keep their values, also where an initial assignment takes them from a state."""
    model, start = loaded.model, loaded.model.start()
    wanted = {n: float(start(sym(n))) for n in model.variables if n not in model.rules} | states
    return loaded.with_values(differing_values(wanted, model) | states)


def _begun(loaded: Loaded, settings: Settings, span: float) -> Loaded:
    if (before := loaded.document.preequilibration) is not None:
        settled = steady_values(
            loaded.with_values(before.values), span, settings.policy, with_clock=True
        )
        loaded = _starting_from(loaded, settled | before.renewed)
    if settings.begin == "steady":
        loaded = _starting_from(loaded, steady_values(loaded, span, settings.policy))
    return loaded


def _restart(loaded: Loaded, settings: Settings, protocol: Protocol, time: float) -> Restart:
    model, start = loaded.model, loaded.model.start()
    moving = (name for name in model.states if name in model.reacting or name in model.rate_rules)
    values = {name: float(start(sym(name))) for name in moving}
    steady = [dose for dose in protocol.doses if dose.steady_every and dose.time == time]
    if not steady:
        return Restart(values)
    changed = {
        change.target: float(start(change.value))
        for change in sorted(protocol.changes, key=lambda change: change.time)
        if change.time <= time and change.target not in values
    }
    found = trough(loaded.with_values(changed), steady[0], settings)
    return replace(found, values=values | dict(found.values))


def rests_on_values(loaded: Loaded, settings: Settings, protocol: Protocol) -> bool:
    """Whether other values need another start state."""
    return bool(settings.begin == "steady" or loaded.document.preequilibration or protocol.resets)


def with_experiment(loaded: Loaded, settings: Settings, protocol: Protocol, end: float) -> Loaded:
    origin = loaded.document.simulation.origin
    loaded = _begun(loaded, settings, end - origin)
    restarts = {time: _restart(loaded, settings, protocol, time) for time in protocol.resets}
    if origin in restarts:
        loaded = _starting_from(loaded, dict(restarts[origin].values))
        restarts[origin] = replace(restarts[origin], values={})
    instants = [*protocol.instants, *(time for own in settings.labels.values() for time in own)]
    instants = [tidy_time(time - origin) for time in instants]
    if triggers := ordered_triggers(loaded.model, loaded.model.start(), instants):
        loaded = loaded.edited(lambda root: with_triggers(root, triggers))
    if not protocol:
        return loaded
    model = loaded.model
    return loaded.edited(lambda root: with_protocol(root, model, protocol, restarts, origin))
