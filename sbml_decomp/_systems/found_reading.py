"""A structure, written down as the reading that gives it again."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from .._findings import Finding, doubts_among
from .._formulas.expr import Expr
from .._formulas.printing import to_text
from .._loading.reading import Pair, Reading, pairs_text
from .atoms.skeleton import skeleton
from .effects import uncarried
from .pairing.conversion import Conversion
from .structure import Structure

_LONGEST_RATE = 400  # terms; a longer one is found again, and not written out


def _weight(formula: Expr) -> float | str:
    return float(formula.value) if formula.op == "num" else to_text(formula, exact=True)


def _is_worth_a_line(conversion: Conversion, structure: Structure, events: set[str]) -> bool:
    members = [*conversion.reactants, *conversion.products]
    apart = (s for side in conversion.outside for s in side if s in structure.statements.stocks)
    is_listed = structure.implicit.keys().isdisjoint(members) and not any(apart)
    is_plain = len(conversion.pairs) == 1 and sum(map(len, conversion.sides)) == 2
    return is_listed and not (is_plain or conversion.stream or conversion.name in events)


def _as_they_act(conversion: Conversion, structure: Structure) -> Iterator[Pair]:
    """A pair along which nothing flows is written as its two halves."""
    is_whole = structure.statements.finds_all_moieties
    idle = uncarried(conversion, structure.moieties, structure.cover.identities) if is_whole else []
    for pair in conversion.pairs:
        yield from (Pair(pair.reactants, ()), Pair((), pair.products)) if pair in idle else [pair]


def _legends(reading: Reading, structure: Structure) -> dict[tuple[str, str], list[str]]:
    """For each line: the names and the compartments of what it has by id."""
    model, known = structure.model, structure.cover.identities
    has_places = len(model.inhabited - {""}) > 1

    def described(name: str) -> str:
        place = model.variables[name].compartment if has_places else ""
        words = [*known.texts(name)[:-1], *([f"in {known.texts(place)[0]}"] if place else [])]
        return f"  {name}: {', '.join(words)}" if words else ""

    def legend(heading: str, ids: Iterable[str]) -> list[str]:
        own = (described(name) for name in dict.fromkeys(ids) if name in model.variables)
        return list(filter(None, (heading, *own)))

    titles = {each.name: each.title for each in structure.moieties}
    found = {("moieties", m): legend(titles.get(m, ""), own) for m, own in reading.moieties.items()}
    for section, lines in (("reactions", reading.reactions), ("flows", reading.flows)):
        for key, text in lines.items():
            name = "".join(known.texts(key)[:-1])
            ids = re.findall(r"\w+", str(text) if section == "reactions" else key)
            found[section, key] = legend(name and f"{key}: {name}", ids)
    return found


def found_reading(structure: Structure, findings: Iterable[Finding], title: str) -> Reading:
    stated = structure.statements.reading
    reading = replace(
        stated,
        moieties={
            m.name: {s: _weight(w) for s, w in m.formulas.items()} for m in structure.moieties
        },
        reactions={},
        atoms={},
        flows={
            str(pair): to_text(rate, exact=True)
            for pair, rate in structure.term_flows.items()
            if rate.size <= _LONGEST_RATE
        },
        doubts=doubts_among(findings),
        _notes={("", ""): [f"How sbml-decomp reads {title}. Edit it, and give it as --reading."]},
    )
    notes, events = reading._notes, {event.id for event in structure.model.events}
    for moiety in structure.moieties:
        is_counter = len(moiety.weights) == 1 and moiety.name in structure.cover.inert
        notes["moieties", moiety.name] = [
            "it only counts or collects" if is_counter else moiety.reason
        ]
    names = [each.name for each in structure.conversions.values()]
    for each in structure.conversions.values():
        if _is_worth_a_line(each, structure, events) and (
            each.name in structure.model.rules or names.count(each.name) == 1
        ):
            reading.reactions[each.name] = pairs_text(
                [*_as_they_act(each, structure), *each.hand_ons]
            )
            notes["reactions", each.name] = list(filter(None, each.reasons))
    for moiety in (moiety for moiety in structure.moieties if moiety.counts):
        notes["atoms", ""] = [
            "Only the maps on the way to the species that you ask for must be whole."
        ]
        for name, text, note in skeleton(
            structure.model, moiety.name, moiety.counts, structure.cover
        ):
            if name not in stated.atoms:
                reading.atoms |= {name: text} if text else {}
                notes.setdefault(("atoms", text and name), []).append(note)
    reading.atoms |= stated.atoms
    reading.reactions |= stated.reactions
    reading.flows |= {key: rate for key, rate in stated.flows.items() if rate is False}
    for doubt in reading.doubts:
        section = next((s for s in ("moieties", "flows") if f"[{s}]" in doubt.message), "reactions")
        key = doubt.subject if section == "reactions" and doubt.subject in reading.reactions else ""
        notes.setdefault((section, key), []).append(f"DOUBT: {doubt.message}")
    reading._legends = _legends(reading, structure)
    reading._seal()
    return reading
