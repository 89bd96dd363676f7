"""Flows must vanish with their donors. Where a law does not show that, the trajectory tells."""

from collections.abc import Iterator, Mapping
from functools import cache

import numpy as np

from ..._findings import Finding
from ..._formulas.evaluate import Evaluator
from ..._formulas.expr import ROUNDING, TIME_ID, ZERO, Expr, factors_of, summands_of, sym
from ..._formulas.printing import to_text
from ..._loading.model import Model
from ..laws.process import Process
from ..laws.sign_proofs import Facts
from ..structure import Structure

_NEAR_EMPTY = 0.01  # of a pool's peak
_OUT_OF_STEP = 100  # a rate that stays this much higher than its donor does not follow it down


def conduits(
    model: Model, trajectory: Evaluator, sizes: Mapping[str, float], signed: frozenset[str]
) -> frozenset[str]:
    """Pools that stay empty while material runs through them. They have no shares to pass on."""
    end, found = np.max(trajectory.values[TIME_ID]), set()
    facts = cache(lambda: Facts(model, signed, frozenset()))
    largest = max(sizes.values(), default=0)
    for name in (
        name for name in sizes if name not in signed and model.variables[name].initial == ZERO
    ):
        if sizes[name] > 1e-9 * largest:
            continue  # far too full, which saves evaluating its rates
        others = (
            r
            for r in model.reacting.get(name, ())
            if sym(name) not in factors_of(model.rules[r.id])
        )
        changes = [reaction.net[name] * sym(reaction.id) for reaction in others]
        if name in model.rate_rules:
            size = model.amount(name) / sym(name)
            changes = [size * term for term in summands_of(facts().opened(model.rate_rules[name]))]
        if any(
            sizes[name] < -1e-13 * end * np.mean(trajectory(change))
            and not facts().vanishes(change, name)
            for change in changes
        ):
            found.add(name)
    return frozenset(found)


def _is_drawn_down(amount: np.ndarray, rate: np.ndarray) -> bool:
    """Whether the pool nears empty, once filled, while the rate goes on."""
    if not amount.max() > 0:
        return True
    level = amount / amount.max()
    is_low = (level < _NEAR_EMPTY) & np.logical_or.accumulate(level >= _NEAR_EMPTY)
    return bool(np.any(is_low & (rate > np.maximum(_OUT_OF_STEP * level, 1e-6) * np.nanmax(rate))))


def _from_empty_pool(name: str, donor: str, rate: Expr, is_harmless: bool = False) -> Finding:
    message = f"{name} keeps taking from {donor} when {donor} is empty: "
    message += f"its rate is {to_text(rate)[:120]}. "
    if is_harmless:
        message += f"In this run {donor} is never drawn near empty, so the shares hold."
        return Finding("flow-from-empty-pool", "info", name, message)
    message += f"Shares hold only while {donor} stays above zero. Make the rate vanish with it."
    return Finding("flow-from-empty-pool", "error", name, message)


def empty_donors(
    running: list[Process], traced: set[str], structure: Structure, trajectory: Evaluator
) -> tuple[list[Finding], list[str]]:
    """The findings, and the processes that had to be tested."""
    model, found, tested = structure.model, [], []
    states = {name: trajectory.values[name] for name in (TIME_ID, *model.states)}
    for process in running:
        for donor in process.consumed:
            if donor not in traced or structure.facts.vanishes(process.rate, donor):
                continue
            tested.append(process.name)
            amount, rate = np.broadcast_arrays(
                trajectory(model.amount(donor)), trajectory(process.rate)
            )
            empty = trajectory.at(states | {donor: 0.0})(process.rate)
            if np.any(empty > ROUNDING * np.nanmax(rate, initial=0)):
                is_harmless = len(amount) > 1 and not _is_drawn_down(amount, rate)
                if not (is_harmless and process.stream):  # the merge has a warning of its own
                    found.append(_from_empty_pool(process.name, donor, process.rate, is_harmless))
    return found, tested


def _overdrawing(stock: str, structure: Structure) -> Iterator[Finding]:
    for reaction in structure.model.reacting.get(stock, ()):
        change = reaction.net[stock] * sym(reaction.id)
        if structure.facts.sign(change) != 1 and not structure.facts.vanishes(change, stock):
            yield _from_empty_pool(reaction.id, stock, structure.model.rules[reaction.id])


def _is_bridged(conduit: str, structure: Structure) -> bool:
    """Whether all that leaves it was matched with what enters it."""
    model, start = structure.model, structure.facts.start
    taking = {r.id for r in model.reacting.get(conduit, ()) if start(r.net[conduit]) < 0}
    return not any(
        process.produced and not process.consumed and not process.latent and process.name in taking
        for process in structure.processes
    )


def untraced(structure: Structure, trajectory: Evaluator) -> Iterator[Finding]:
    model, ignored = structure.model, structure.statements.reading.ignore
    rest = (
        "so it is not a stock and is not traced. It still drives the rates, and what comes from it "
        "counts as an input. If it is an amount, mend its outflows or use an earlier --end."
    )
    for name in (name for name in model.states if name not in ignored):
        values, why = trajectory.values[name], ""
        if name in structure.conduits and _is_bridged(name, structure):
            message = (
                f"{name} stays empty while material runs through it. It is bridged: what enters it "
                "goes straight on."
            )
            yield Finding("not-traced", "info", name, message)
        elif name in structure.conduits:
            why = "stays empty while material runs through it"
        elif name in structure.facts.signed and (
            name in model.reacting or name in model.rate_rules
        ):
            when = trajectory.values[TIME_ID][np.argmax(values < 1e-3 * values.min())]
            why = f"is negative at time {when:.4g}"
        elif name in model.rate_rules and name in model.inhabited:
            message = f"{name} is a compartment's size. It drives the rates and is not traced."
            yield Finding("not-traced", "info", name, message)
        if why:
            yield Finding("not-traced", "warning", name, f"{name} {why}, {rest}")
            yield from _overdrawing(name, structure) if values[0] >= 0 else ()
