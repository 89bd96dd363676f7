"""Where another reading fits nearly as well and gives other flows. Each names the line to state."""

from collections.abc import Iterator

from ..._errors import listing
from ..._findings import Finding
from ..._formulas.expr import summands_of, sym
from ..._loading.reading import Pair, pairs_text, toml_line
from ..events.jumps import Jump
from ..moieties.balances import Weighting
from ..structure import Structure


def doubts(structure: Structure) -> Iterator[Finding]:
    tracked = {system.name for system in structure.systems}
    yield from _pairings(structure)
    yield from (_moiety(m, structure) for m in structure.moieties if m.rival and m.name in tracked)
    for jump in structure.jumps:
        yield from _mixing(jump, structure)


def _pairings(structure: Structure) -> Iterator[Finding]:
    traced, seen = {s for system in structure.systems for s in system.weights}, set()
    for each in (each for each in structure.conversions.values() if each.rival):
        ours = [*each.pairs, *each.hand_ons]
        changed = each.links(ours) ^ each.links(each.rival)
        cause = frozenset(map(frozenset, changed))  # the same for a reaction and its reverse
        if cause not in seen and any(not traced.isdisjoint(link) for link in changed):
            seen.add(cause)
            message = (
                f"In {each.name}, the evidence does not settle who becomes whom. It is read as "
                f'"{pairs_text(ours)}". For the other reading, state under [reactions] of a '
                f"reading: {toml_line(each.name, pairs_text(each.rival))}"
            )
            yield Finding("pairing-choice", "warning", each.name, message)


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
