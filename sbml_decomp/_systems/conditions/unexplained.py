"""Sources that nothing explains. Each may be the far half of a flow that the reading has cut."""

from collections import Counter
from collections.abc import Iterator

from ..._collections import grouped
from ..._findings import UNEXPLAINED
from ..._labels import Label
from ..._loading.reading import pairs_text, toml_line
from ..doubt import Doubt, Entry
from ..laws.process import Process
from ..moieties.groups import lacks_the_group
from ..structure import Structure
from ..system import System

_ONE_CARBON = 1.001  # models often leave out CO2


def _from_terms(structure: Structure) -> Iterator[Doubt]:
    for gain in structure.unexplained:
        holders = (system for system in structure.systems if gain.stock in system.weights)
        entries = [Entry(s.name, gain.stock, s.weights[gain.stock] * gain.rate) for s in holders]
        if entries:
            name = gain.origin
            is_whole = gain.is_whole and not structure.statements.by_term
            yield Doubt(
                UNEXPLAINED, name, gain.message, tuple(entries), Label("input", name), is_whole
            )


def _untraced_donor(process: Process, structure: Structure) -> str:
    """Not one that the user has set aside."""
    lost = structure.facts.signed | structure.conduits
    donors = (
        s for s in process.outside[0] if s in lost and s not in structure.statements.reading.ignore
    )
    if not (donor := next((s for s in donors if not structure.cover.identities[s].is_nothing), "")):
        return ""
    return (
        f"{process.name} takes from {donor}, which goes negative or stays empty, and so is not "
        f"traced. Mend its outflows, or accept it as a supply in a reading: "
        + toml_line("ignore", [*structure.statements.reading.ignore, donor])
    )


def _surplus(process: Process, stock: str, system: System, structure: Structure) -> str:
    """Why it is unexplained that the conversion gives this stock more than it takes; else ""."""
    known, conversion = structure.cover.identities, structure.conversions.get(process.net)
    if conversion is None or conversion.is_stated or process.stream:
        return ""
    if known[stock].cofactor or known[stock].is_small or system.is_counter:
        return ""
    if any(known[s].cargo_carbon != 0 or not known[stock].cargo_carbon for s in process.outside[0]):
        return ""  # a boundary species supplies it
    sides = (conversion.reactants, conversion.products)[:: -1 if process.is_reversed else 1]
    if lacks_the_group(sides[0], system.weights, structure.cover.conversions, known):
        return ""  # the group is put on here
    carbon = [[(known[s].cargo_carbon, n) for s, n in side.items()] for side in sides]
    if all(count is not None for side in carbon for count, _ in side):
        taken, given = (sum((count or 0) * n for count, n in side) for side in carbon)
        if taken and given - taken < _ONE_CARBON * sides[1].get(stock, 1):
            return ""
    pairs = [pair.reversed() if process.is_reversed else pair for pair in conversion.pairs]
    is_alone = any(stock in pair.products and not pair.reactants for pair in pairs)
    if is_alone and stock in conversion.from_implicit_pools:
        return ""
    line = toml_line(conversion.name, pairs_text([*conversion.pairs, *conversion.hand_ons]))
    where = f"the flow {pairs_text(pairs)}" if process.inferred else process.name
    cause = f"pairs no reactant with {stock}" if is_alone else f"gives {stock} more than it takes"
    return (
        f"As it is read, {where} {cause}. If that material comes from a reactant, correct the "
        "pairing or the weights in a reading. To accept it as new, confirm the pairing under "
        f"[reactions] of a reading: {line}"
    )


def _from_reactions(structure: Structure) -> Iterator[Doubt]:
    making = {
        (p.net, stock): p for p in structure.processes if not p.latent for stock in p.produced
    }
    found: list[tuple[Label, str, Entry, bool]] = []
    for system in structure.systems:
        counts = Counter((flow.label, flow.receiver) for flow in system.inputs)
        for flow in (flow for flow in system.inputs if not flow.latent and not flow.event):
            process = making.get((flow.net, stock := flow.receiver or ""))
            if process and flow.label and flow.kind == "input":
                why = _untraced_donor(process, structure) or _surplus(
                    process, stock, system, structure
                )
                entry, is_whole = (
                    Entry(system.name, stock, flow.rate),
                    counts[flow.label, stock] == 1,
                )
                found += [(flow.label, why, entry, is_whole)] * bool(why)
    for label, own in grouped(found, lambda each: each[0]).items():
        entries = tuple(entry for _, _, entry, _ in own)
        yield Doubt(
            UNEXPLAINED, label.subject, own[0][1], entries, label, all(each[3] for each in own)
        )


def unexplained_sources(structure: Structure) -> list[Doubt]:
    return [*_from_terms(structure), *_from_reactions(structure)]
