"""The paper's conditions, proved where the formulas allow it and else tested along a trajectory."""

import numpy as np

from ..._errors import listing
from ..._findings import Finding, by_severity
from ..._formulas.evaluate import Evaluator
from ..._formulas.expr import TIME_ID, sym
from ..._formulas.printing import to_text
from ..._loading.reading import Pair, toml_line
from ..laws.process import Process
from ..structure import Structure
from .doubts import doubts
from .empty_pools import empty_donors, untraced
from .imbalances import imbalances
from .running import running as running_ones

_OF_FORMULAS = ("unknown-formula", "element-unbalanced", "formula-outvoted")


def check_conditions(structure: Structure, trajectory: Evaluator) -> list[Finding]:
    traced = {stock for system in structure.systems for stock in system.weights}
    processes = [
        process
        for process in structure.processes
        if not (traced.isdisjoint(process.consumed) and traced.isdisjoint(process.produced))
    ]
    running = running_ones(processes, trajectory)
    names = {process.name for process in processes}
    subjects = names | {name.partition("/")[0] for each in processes for name in each.names}
    emptying, tested = empty_donors(running, traced, structure, trajectory)
    tested += [process.name for process in running if process.clamped]
    found = [
        *structure.model.findings,
        *structure.statements.findings,
        *(f for f in structure.findings if f.subject in subjects or f.code in _OF_FORMULAS),
        *imbalances(structure, running, trajectory),
        *emptying,
        *_sign_changes(running),
        *untraced(structure, trajectory),
        *_unfed(structure, trajectory),
        *doubts(structure),
        *_instants(structure),
        *_inferred(running),
        _how_checked(names, tested, float(np.max(trajectory.values[TIME_ID]))),
    ]
    if not structure.systems:
        message = "No variable of this model holds material, so there is nothing to trace."
        found.append(Finding("nothing-to-trace", "warning", structure.model.id, message))
    return by_severity(found)


def _unfed(structure: Structure, trajectory: Evaluator) -> list[Finding]:
    systems = [s for s in structure.systems if not s.is_counter] or structure.systems
    if len(trajectory.values[TIME_ID]) < 2:
        return []
    empty = [s for s in systems if not any(np.any(trajectory(sym(name))) for name in s.weights)]
    if not empty:
        return []
    empty.sort(key=lambda system: -len(system.weights))
    received = {f.receiver for system in empty for f in system.flows if f.donor and not f.latent}
    stocks = [name for system in empty for name in system.weights if name not in structure.implicit]
    doors = list(dict.fromkeys([name for name in stocks if name not in received] or stocks))
    is_main = len(empty[0].weights) == max(len(system.weights) for system in systems)
    named = f"the moiety {listing((system.name for system in empty), 6)}"
    what = "the traced pools" if len(empty) == len(systems) else named
    message = (
        f"Nothing enters {what} in this run. These stocks start empty and could be dosed: "
        f"{listing(doors, 8)}. For example: --dose '{doors[0]}=100 at 0'."
    )
    return [Finding("nothing-enters", "warning" if is_main else "info", empty[0].name, message)]


def _how_checked(names: set[str], tested: list[str], end: float) -> Finding:
    unproved = list(dict.fromkeys(tested))
    message = (
        "That flows are non-negative and vanish with their donors was proved from the formulas "
        f"for {len(names) - len(unproved)} of {len(names)} rate laws"
    )
    if unproved:
        message += f", and tested along the trajectory until {end:g} for {listing(unproved)}"
    return Finding("conditions", "info", "model", message + ".")


def _sign_changes(running: list[Process]) -> list[Finding]:
    return [
        Finding(
            "negative-rate",
            "warning",
            process.name,
            f"The rate of {process.name} turns negative. While it is, it is traced as a net flow "
            "the other way, so exchange is underestimated. If it is reversible, write its two "
            "directions apart; if not, check the law.",
        )
        for process in running
        if process.latent and process.clamped
    ]


def _instants(structure: Structure) -> list[Finding]:
    return [
        Finding(
            "exact-time-trigger",
            "warning",
            event.id,
            f"Event {event.id} waits for {to_text(node)}. As in Tellurium, it fires "
            "only if that is "
            "exactly one of the output times, so a dose can be missed. Write >= in place of ==.",
        )
        for event in structure.model.events
        for node in event.exact_times
    ]


def _inferred(running: list[Process]) -> list[Finding]:
    return [
        Finding(
            "inferred-flow",
            "info",
            process.name,
            f"{flow.replace('>', '->')} at the rate "
            f"{to_text(process.rate)[:120]} is inferred from matching terms. "
            f"To rule it out, state under [flows] of a reading: {toml_line(flow, False)}",
        )
        for process in running
        if process.inferred
        and (flow := str(Pair(tuple(process.consumed), tuple(process.produced))))
    ]
