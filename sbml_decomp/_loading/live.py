"""A live roadrunner or Tellurium instance. It is only read: a copy of it is what gets reset."""

import math
from dataclasses import dataclass, field
from typing import Any

import roadrunner

from .._errors import InputError, listing
from .._findings import Finding
from .._roadrunner import own_settings
from . import xml
from .edits import differing_values, is_same, shift_clock
from .model import Model

Stoichiometries = dict[tuple[str, str], float]  # by reaction and species


@dataclass
class LiveState:
    values: dict[str, float]  # those that differ from what the instance's SBML gives
    stoichiometries: Stoichiometries
    findings: list[Finding] = field(default_factory=list)


def is_live(source: Any) -> bool:
    if not hasattr(source, "getCurrentSBML"):
        return False
    if not source.isModelLoaded():
        raise InputError("the roadrunner instance holds no model. Load one first.")
    return True


def _values(compiled: Any, model: Model) -> dict[str, float]:
    """In the units that each id has in formulas."""
    present = set(compiled.keys())
    return {
        name: compiled.getValue(f"[{name}]" if variable.is_concentration else name)
        for name, variable in model.variables.items()
        if name in present and name not in model.rules
    }


def _stoichiometries(compiled: Any, model: Model, values: dict[str, float]) -> Stoichiometries:
    start = model.start(values)
    rows = {name: i for i, name in enumerate(compiled.getFloatingSpeciesIds())}
    columns = {name: i for i, name in enumerate(compiled.getReactionIds())}
    return {
        (reaction.id, species): now
        for reaction in model.reactions
        for species, net in reaction.net.items()
        if model.is_moved_by_reactions(species) and model.drivers.keys().isdisjoint(net.symbols)
        if not is_same(
            now := compiled.getStoichiometry(rows[species], columns[reaction.id]), start(net)
        )
    }


def live_state(instance: Any, model: Model, as_it_is: bool) -> LiveState:
    """Where a run would start after `reset()`, or else where the instance is now."""
    with own_settings():
        twin: Any = roadrunner.RoadRunner()
        twin._loadStateS(instance.saveStateS())
        now = _values(twin.model, model)
        if not as_it_is:
            twin.model.reset()  # unlike the instance's own, this leaves the events at time 0 to us
        wanted = _values(twin.model, model)
        values = differing_values(wanted, model)
        state = LiveState(values, _stoichiometries(twin.model, model, values))
    jumped = {name for event in model.events if event.fires_at_start for name in event.assignments}
    undone = [n for n in wanted if not is_same(now[n], wanted[n]) and n not in jumped]
    if undone and instance.model.getTime() <= 0:
        message = (
            f"The instance holds other values of {listing(undone, 8)} than after its reset(), "
            f"which is where this run starts. Set init({undone[0]}), or use begin='current'."
        )
        state.findings.append(Finding("state-reset", "warning", undone[0], message))
    if instance.integrator.getName() == "gillespie":
        message = "The instance's integrator is stochastic. Its equations are solved instead."
        state.findings.append(Finding("not-followed", "warning", "gillespie", message))
    return state


def go_on(root: xml.Element, now: float, model: Model) -> list[Finding]:
    """The model's clock goes on from `now`, and no event that is past fires again."""
    shift_clock(root, now)
    for trigger in root.iter("{*}trigger"):
        trigger.set("initialValue", "true")
    return [
        Finding(
            "not-followed",
            "warning",
            event.id,
            f"If a delayed firing of {event.id} is pending in the instance, it is left out.",
        )
        for event in model.events
        if event.delay is not None
    ]


def set_stoichiometries(root: xml.Element, wanted: Stoichiometries, model: Model) -> None:
    """In a flat document, by the first reference on the side that the net count belongs to."""
    start = model.start()
    nets = {reaction.id: reaction.net for reaction in model.reactions}
    for (reaction, species), net in wanted.items():
        (element,) = root.xpath("//*[local-name() = 'reaction' and @id = $name]", name=reaction)
        old = start(nets[reaction][species])
        side = "listOfProducts" if old > 0 else "listOfReactants"
        references = (r for r in element.find("{*}" + side) if r.get("species") == species)
        reference = next(references)
        count = float(reference.get("stoichiometry")) + math.copysign(1, old) * (net - old)
        reference.set("stoichiometry", repr(count))
