"""Where another reading fits nearly as well and gives other flows. Each names the line to state."""

from collections.abc import Iterator

from ..._errors import listing
from ..._findings import Finding
from ..._formulas.expr import summands_of, sym
from ..._loading.reading import Pair, pairs_text, toml_line
from ..doubt import Doubt, Entry
from ..events.jumps import Jump
from ..moieties.balances import Weighting
from ..pairing.conversion import Conversion
from ..structure import Structure


def doubts(structure: Structure) -> Iterator[Finding]:
    """Those that have no share of the answer to be weighed by."""
    tracked = {system.name for system in structure.systems}
    yield from (_moiety(m, structure) for m in structure.moieties if m.rival and m.name in tracked)
    for jump in structure.jumps:
        yield from _mixing(jump, structure)


def doubted_pairings(structure: Structure) -> Iterator[Doubt]:
    """Each with the flows that the rival pairing would change."""
    traced = {stock for system in structure.systems for stock in system.weights}
    found: dict[object, tuple[Conversion, list[Entry]]] = {}
    for each in (each for each in structure.conversions.values() if each.rival):
        changed = each.links([*each.pairs, *each.hand_ons]) ^ each.links(each.rival)
        if ends := traced.intersection(stock for link in changed for stock in link):
            cause = frozenset(map(frozenset, changed))  # the same for a reaction and its reverse
            found.setdefault(cause, (each, []))[1].extend(
                Entry(system.name, flow.receiver or "", flow.rate)
                for system in structure.systems
                for flow in system.flows
                if flow.name == each.name and flow.receiver in ends and not flow.event
            )
    for each, entries in found.values():
        message = (
            f"In {each.name}, the evidence does not settle who becomes whom. It is read as "
            f'"{pairs_text([*each.pairs, *each.hand_ons])}". For the other reading, state under '
            f"[reactions] of a reading: {toml_line(each.name, pairs_text(each.rival))}"
        )
        yield Doubt("pairing-choice", each.name, message, tuple(entries))


def _moiety(moiety: Weighting, structure: Structure) -> Finding:
    ours, theirs = moiety.weights, moiety.rival or {}
    differing, shared = ours.keys() ^ theirs.keys(), ours.keys() & theirs.keys()
    members = ((c.name, {*c.reactants, *c.products}) for c in structure.cover.conversions)
    where = next((name for name, own in members if own & differing and own & shared), moiety.name)
    other = f"go on to {listing((s for s in theirs if s not in ours), 5)}"
    if lost := [stock for stock in ours if stock not in theirs]:
        other += f" in place of {listing(lost, 5)}"
    line = toml_line(moiety.name, {stock: float(f"{w:.6g}") for stock, w in theirs.items()})
    message = (
        f"From {where}, the moiety {moiety.name} could as well {other}. For that reading, state "
        f"under [moieties] of a reading: {line}"
    )
    return Finding("moiety-choice", "warning", where, message)


def _mixing(jump: Jump, structure: Structure) -> Iterator[Finding]:
    """A rise whose formula reads a fall, but does not say how much of it moves."""
    name, facts = jump.event.id, structure.facts
    moves = [
        f for system in structure.systems for f in system.flows if f.event == name and not f.latent
    ]
    for pair in () if jump.is_stated or (jump.joins and not jump.transfers) else jump.pairs:
        if not any(f.donor in pair.reactants and f.receiver in pair.products for f in moves):
            continue
        rise, *more = pair.products
        terms = [
            t for t in summands_of(facts.opened(jump.event.assignments[rise])) if t != sym(rise)
        ]
        if (
            more
            or len(pair.reactants) > 1
            or not all(facts.vanishes(t, pair.reactants[0]) for t in terms)
        ):
            apart = pairs_text([Pair(pair.reactants, ()), Pair((), pair.products)])
            message = (
                f"Event {name} does not say how much of {listing(pair.reactants)} goes to "
                f"{listing(pair.products)}, so what falls is shared among what rises. If nothing "
                f"moves, state under [reactions] of a reading: {toml_line(name, apart)} and if it "
                f"does: {toml_line(name, str(pair))}"
            )
            yield Finding("mixed-transfer", "warning", name, message)
