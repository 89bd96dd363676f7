"""Conversions that lose or create material, and whether anything explains that."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._collections import grouped
from ..._errors import listing
from ..._findings import Finding
from ..._formulas.evaluate import Evaluator
from ..._formulas.expr import ROUNDING, ZERO, Expr, add
from ..._loading.reading import Pair, toml_line
from ..laws.process import Process
from ..moieties.groups import lacks_the_group
from ..structure import Structure
from ..system import Flow, System
from .running import real_flows

_USUAL = "usual"  # an explanation that needs no finding


class _Leak(NamedTuple):
    stock: str
    share: float  # of what the conversion takes of the moiety, or gives
    label: str
    process: Process
    moiety: str


def imbalances(
    structure: Structure, running: list[Process], trajectory: Evaluator
) -> Iterator[Finding]:
    """One finding for each conversion and direction, whatever the number of moieties."""
    if structure.statements.reading.element:
        return  # the element's own balance has been reported
    conversions: dict[tuple[object, str, bool], Process] = {}
    for each in (each for each in running if each.is_conversion):
        for creates, side in enumerate((each.consumed, each.produced)):
            for stock in side:
                conversions.setdefault((each.net, stock, bool(creates)), each)
    found: dict[tuple[str, bool, str], list[_Leak]] = defaultdict(list)
    for system in structure.systems:
        for flow in (f for f in real_flows(system, trajectory) if not f.is_internal):
            creates, stock = flow.donor is None, flow.donor or flow.receiver or ""
            process = conversions.get((flow.net, stock, creates))
            if process is None or (
                process.inferred and not _misses(process, creates, system.weights, trajectory)
            ):
                continue
            if (why := _explanation(process, flow, system, structure)) != _USUAL:
                side = process.produced if creates else process.consumed
                whole = add(*[n * system.weights.get(s, ZERO) for s, n in side.items()])
                share = _share(flow.rate, whole * process.rate, trajectory)
                leak = _Leak(stock, share, flow.title, process, system.name)
                found[process.name, creates, why].append(leak)
    for (_, creates, why), leaks in found.items():
        yield _finding(creates, why, leaks)


def _share(part: Expr, whole: Expr, trajectory: Evaluator) -> float:
    """Over the run; where nothing flows, as the counts have it."""
    top, bottom = (np.nansum(trajectory(each)) for each in (part, whole))
    return float(top / bottom if bottom > 0 else np.max(trajectory(part / whole)))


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
    if not creates and conversion.traced(pair) in conversion.yields:
        return "its counts are read as yields, which add up to less than 1"
    if lacks_the_group(pair[not creates], system.weights, cover.conversions, cover.identities):
        return f"{stock} has a group that is {'put on' if creates else 'taken off'} here"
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


def _finding(creates: bool, why: str, leaks: list[_Leak]) -> Finding:
    label, process = leaks[-1].label, leaks[-1].process
    name, code = process.name, "material-created" if creates else "material-lost"
    groups = grouped(leaks, lambda leak: (leak.moiety, leak.process.net)).values()
    share = max(sum(leak.share for leak in own) for own in groups)
    size = f"{100 * share:.3g}%" if np.isfinite(share) else "a part"
    species = listing(dict.fromkeys(leak.stock for leak in leaks), 5)
    if creates and why:
        message = f"{size} of what {name} gives is new, and enters {species} as {label}: {why}."
        return Finding(code, "info", name, message)
    if creates:
        message = (
            f"{name} creates {size} of what it gives, in {species}, so the system is not "
            f"conservative. The surplus is traced as the source {label}. If that is not meant, "
            "correct the stoichiometry, or state the weights under [moieties] of a reading."
        )
        return Finding(code, "error", name, message)
    message = f"{name} loses {size} of what it takes, from {species}, and that leaves as {label}"
    if why:
        return Finding(code, "info", name, f"{message}: {why}.")
    message += ". "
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
