"""Conversions that lose or create material, and whether anything explains that."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ..._errors import listing
from ..._findings import Finding
from ..._formulas.evaluate import Evaluator
from ..._formulas.expr import ROUNDING, Expr
from ..._loading.reading import Pair, toml_line
from ..laws.process import Process
from ..structure import Structure
from ..system import Flow, System
from .running import real_flows

_USUAL = "usual"  # an explanation that needs no finding


def imbalances(
    structure: Structure, running: list[Process], trajectory: Evaluator
) -> Iterator[Finding]:
    """One finding for each conversion and direction, whatever the number of moieties."""
    if structure.statements.reading.element:
        return  # the element's own balance has been reported
    conversions: dict[tuple[str, str, bool], Process] = {}
    for process in (each for each in running if each.is_conversion):
        for creates, side in enumerate((process.consumed, process.produced)):
            for stock in side:
                conversions.setdefault((process.name_at(stock), stock, bool(creates)), process)
    moieties: dict[tuple[str, bool, str], dict[str, None]] = defaultdict(dict)
    labels = {}
    for system in structure.systems:
        for flow in (f for f in real_flows(system, trajectory) if not f.is_internal):
            creates, stock = flow.donor is None, flow.donor or flow.receiver or ""
            found = conversions.get((flow.name, stock, creates))
            if found is None or (
                found.inferred and not _misses(found, creates, system.weights, trajectory)
            ):
                continue
            why = _explanation(found, flow, system, structure)
            if why != _USUAL:
                moieties[found.name, creates, why][system.name] = None
                labels[found.name, creates, why] = flow.title, found
    for (name, creates, why), own in moieties.items():
        yield _finding(creates, why, listing(own, 5), *labels[name, creates, why])


def _misses(
    process: Process, creates: bool, weights: dict[str, Expr], trajectory: Evaluator
) -> bool:
    consumed, produced = (
        sum(trajectory(n * weights[s]) for s, n in side.items() if s in weights)
        for side in (process.consumed, process.produced)
    )
    more, less = (produced, consumed) if creates else (consumed, produced)
    return bool(np.any(more > less * (1 + ROUNDING)))


def _explanation(process: Process, flow: Flow, system: System, structure: Structure) -> str:
    creates, stock = flow.donor is None, flow.donor or flow.receiver or ""
    conversion, cover = structure.conversions.get(process.net), structure.cover
    if process.stream:
        return ""
    if process.outside[not creates]:
        return _USUAL  # a boundary species supplies it, or takes it
    if conversion is None:  # one side has a count of 0, at least at the start
        counts = (*process.consumed.values(), *process.produced.values())
        is_one_sided = all(map(structure.facts.is_constant, counts))
        return _USUAL if is_one_sided or process.consumed.keys() == process.produced.keys() else ""
    pairs = [pair.reversed() if process.is_reversed else pair for pair in conversion.pairs]
    pair = next((pair for pair in pairs if stock in pair[creates]), Pair((), ()))
    if not all(pair):
        return _USUAL if creates and stock in cover.inert else f"{stock} has no partner in it"
    if system.weights.keys() == set(pair.products) and system.inert == set(pair.products):
        return f"{stock} only collects"
    network = cover.network
    others = [s for s in pair[not creates] if s != stock]
    if _formulas_differ(pair, process, structure):
        return "by the formulas, a partner is left out"
    if creates:
        gains = any(network.shrinks(stock, s) and network.is_part(s, stock) for s in others)
        return f"{stock} also holds a partner that is left out here" if gains else ""
    if any(network.shrinks(made, s) for made in others for s in pair.reactants if s != stock):
        return f"{stock} is used up, since {others[0]} also forms without it"
    is_shared = sum(stock in moiety.weights for moiety in structure.moieties) > 1
    if any(network.shrinks(stock, s) for s in others) or network.is_complex(stock) or is_shared:
        return f"{stock} is a complex, and comes out smaller"
    return (
        f"{others[0]} only collects"
        if others and set(others) <= set(cover.inert) - system.weights.keys()
        else ""
    )


def _formulas_differ(pair: Pair, process: Process, structure: Structure) -> bool:
    """Whether the two sides differ in carbon or phosphorus, so that the file omits a partner."""
    start, known = structure.facts.start, structure.cover.identities
    changes = [(s, -start(process.consumed[s])) for s in pair.reactants if s in process.consumed]
    changes += [(s, start(process.produced[s])) for s in pair.products if s in process.produced]
    formulas = [(known[stock].formula or {}, n) for stock, n in changes]
    if not all(formula for formula, _ in formulas) or len({str(f) for f, _ in formulas}) == 1:
        return False
    return any(abs(sum(n * f.get(element, 0) for f, n in formulas)) > ROUNDING for element in "CP")


def _finding(creates: bool, why: str, moieties: str, label: str, process: Process) -> Finding:
    name, code = process.name, "material-created" if creates else "material-lost"
    if why:
        what = (
            f"takes in material of {moieties} as"
            if creates
            else f"lets material of {moieties} leave as"
        )
        return Finding(code, "info", name, f"{name} {what} {label}: {why}.")
    if creates:
        message = (
            f"{name} creates material of the moiety {moieties} in a conversion, so the system is "
            f"not conservative. The surplus is traced as the source {label}. If that is not "
            "meant, correct the stoichiometry, or state the weights under [moieties] of a reading."
        )
        return Finding(code, "error", name, message)
    message = f"{name} gives less of {moieties} than it takes, and the rest leaves as {label}. "
    if process.stream:
        line = toml_line(name, str(Pair(tuple(process.consumed), tuple(process.produced))))
        message += (
            f"Its law adds up streams from {' and '.join(process.consumed)}, yet it takes the "
            "whole sum from each. Write one reaction for each stream. If they do bind, state under "
            f"[reactions] of a reading: {line}"
        )
    else:
        message += (
            "Nothing suggests a missing partner. Check its stoichiometry, or state the weights "
            "under [moieties] of a reading."
        )
    return Finding(code, "warning", name, message)
