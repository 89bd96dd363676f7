"""The paper's conditions, proved where the formulas allow it and else tested along a trajectory."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from ..._errors import listing
from ..._findings import Finding
from ..._formulas.evaluate import Evaluator
from ..._formulas.expr import TIME_ID, Expr, sym
from ..._formulas.printing import to_text
from ..laws.gross_flows import Process
from ..structure import Structure
from ..system import Flow, System
from .notes import readings

_NOISE, _FLICKER = 1e-9, 1e-6
Item = TypeVar("Item", Process, Flow)


def _running(items: Sequence[Item], trajectory: Evaluator) -> list[Item]:
    """Without those that exist only in case a sign flips, where none does beyond solver noise."""
    doubtful = {item.name for item in items if item.latent}
    peaks = {id(i): np.nanmax(trajectory(i.rate), initial=0) for i in items if i.name in doubtful}
    usual: dict[str, float] = defaultdict(float)
    for item in items:
        usual[item.name] = max(usual[item.name], peaks.get(id(item), 0))
    return [i for i in items if not i.latent or peaks[id(i)] > _FLICKER * usual[i.name]]


def real_flows(system: System, trajectory: Evaluator) -> list[Flow]:
    jumps = [flow for flow in system.flows if flow.event is not None and not flow.latent]
    return _running([flow for flow in system.flows if flow.event is None], trajectory) + jumps


def conduits(structure: Structure, trajectory: Evaluator, sizes: dict[str, float]) -> set[str]:
    """Pools that stay empty while material runs through them. They have no shares to pass on."""
    end = np.max(trajectory.values[TIME_ID])
    return {
        donor
        for process in structure.processes
        for donor, count in process.consumed.items()
        if not process.latent and not structure.facts.vanishes(process.rate, donor)
        if sizes[donor] < 1e-13 * end * np.mean(trajectory(count * process.rate))
    }


def check_conditions(structure: Structure, trajectory: Evaluator) -> list[Finding]:
    traced = {stock for system in structure.systems for stock in system.weights}
    processes = [
        process
        for process in structure.processes
        if not (traced.isdisjoint(process.consumed) and traced.isdisjoint(process.produced))
    ]
    running = _running(processes, trajectory)
    names = {process.name for process in processes}
    emptying, tested = _empty_donors(running, traced, structure, trajectory)
    tested += [process.name for process in running if process.clamped]
    found = [
        *structure.model.findings,
        *(f for f in structure.findings if f.subject in names or f.code == "moiety-choice"),
        *_balances(structure, running, trajectory),
        *emptying,
        *_sign_changes(running),
        *_untraced(structure, trajectory),
        *readings(structure, running),
        _how_checked(names, tested, float(np.max(trajectory.values[TIME_ID]))),
    ]
    if not structure.systems:
        message = "No variable of this model holds material, so there is nothing to trace."
        found.append(Finding("nothing-to-trace", "warning", structure.model.id, message))
    order = {"error": 0, "warning": 1, "info": 2}
    return sorted(dict.fromkeys(found), key=lambda finding: order[finding.severity])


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


def _from_empty_pool(name: str, donor: str, rate: Expr) -> Finding:
    message = (
        f"{name} keeps taking from {donor} when {donor} is empty: its rate is "
        f"{to_text(rate)[:120]}. Shares hold only while {donor} stays above zero. "
        f"Make the rate vanish with {donor}."
    )
    return Finding("flow-from-empty-pool", "error", name, message)


def _empty_donors(
    running: list[Process], traced: set[str], structure: Structure, trajectory: Evaluator
) -> tuple[list[Finding], list[str]]:
    model, found, tested = structure.model, [], []
    states = {name: trajectory.values[name] for name in (TIME_ID, *model.states)}
    for process in running:
        for donor in process.consumed:
            if donor not in traced or structure.facts.vanishes(process.rate, donor):
                continue
            tested.append(process.name)
            usual = np.nanmax(trajectory(process.rate), initial=0)
            empty = trajectory.at(states | {donor: 0.0})(process.rate)
            if np.any(empty > _NOISE * usual):
                found.append(_from_empty_pool(process.name, donor, process.rate))
    return found, tested


def _balances(structure: Structure, running: list[Process], trajectory: Evaluator) -> list[Finding]:
    conversions = defaultdict(list)
    for process in running:
        if process.is_conversion:
            for stock in (*process.consumed, *process.produced):
                conversions[process.name_at(stock), stock, stock in process.produced].append(
                    process
                )
    found = []
    for system in structure.systems:
        for flow in real_flows(system, trajectory):
            creates = flow.donor is None
            key = (flow.name, flow.donor or flow.receiver or "", creates)
            if flow.is_internal or key not in conversions:
                continue
            process = conversions[key][0]
            if process.inferred and not _is_unbalanced(process, system.weights, trajectory):
                continue
            if process.outside[not creates]:
                continue  # a boundary species supplies it, or takes it
            if creates:
                message = (
                    f"{process.name} creates material of the moiety {system.name} in a conversion, "
                    f"so the system is not conservative. The surplus is traced as the source "
                    f"{flow.label}. If that is not meant, correct the stoichiometry or state "
                    "--weights."
                )
                found.append(Finding("material-created", "error", process.name, message))
            else:
                message = (
                    f"{process.name} is unbalanced for the moiety {system.name}: what it loses "
                    f"leaves as {flow.label}. State --weights if a product should hold it."
                )
                found.append(Finding("material-lost", "info", process.name, message))
    return found


def _is_unbalanced(process: Process, weights: dict[str, Expr], trajectory: Evaluator) -> bool:
    consumed, produced = (
        sum(trajectory(n * weights[s]) for s, n in side.items() if s in weights)
        for side in (process.consumed, process.produced)
    )
    return not np.allclose(consumed, produced, rtol=_NOISE, atol=0)


def _overdrawing(stock: str, structure: Structure) -> list[Finding]:
    facts, found = structure.facts, []
    for reaction in structure.model.reacting[stock]:
        change = reaction.net[stock] * sym(reaction.id)
        if facts.sign(change) != 1 and not facts.vanishes(change, stock):
            found.append(_from_empty_pool(reaction.id, stock, structure.model.rules[reaction.id]))
    return found


def _untraced(structure: Structure, trajectory: Evaluator) -> list[Finding]:
    model, found = structure.model, []
    for name in model.states:
        if name in structure.facts.signed and (name in model.reacting or name in model.rate_rules):
            values = trajectory.values[name]
            why = "stays empty while material runs through it"
            if values.min() < -1e-9 * abs(values).max():
                when = trajectory.values[TIME_ID][np.argmax(values < 1e-3 * values.min())]
                why = f"is negative at time {when:.4g}"
            message = (
                f"{name} {why}, so it is not a stock and is not traced. It still drives the rates, "
                "and what comes from it counts as an input. If it is an amount, mend its outflows "
                "or use an earlier --end."
            )
            found.append(Finding("not-traced", "warning", name, message))
            if name in model.reacting and values[0] >= 0:
                found += _overdrawing(name, structure)
        elif name in model.rate_rules and model.variables[name].kind == "compartment":
            message = f"{name} is a compartment's size. It drives the rates and is not traced."
            found.append(Finding("not-traced", "info", name, message))
    return found
