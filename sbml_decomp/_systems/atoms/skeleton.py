"""Atom maps with the right number of letters, for the user to fill in."""

import string
from collections.abc import Iterator, Mapping

from ..._errors import listing
from ..._loading.atom_maps import OPEN, AtomMap, Molecule
from ..._loading.model import Model
from ..evidence.identities import Identities
from ..moieties.cover import Cover
from .maps import gross_sides

_LETTERS = string.ascii_letters + string.digits


def _own_counts(counts: Mapping[str, float], element: str, known: Identities) -> dict[str, int]:
    """A cofactor keeps its core to itself, so only what it carries has letters."""
    found = {}
    for species, count in counts.items():
        cofactor = known[species].cofactor or known[species].carries
        core = {"C": cofactor.carbon, "N": cofactor.nitrogen}.get(element, 0) if cofactor else 0
        is_free = known[species].cofactor and core
        found[species] = 0 if is_free else round(count - core if count >= core else count)
    return found


def _draft(name: str, sides: list[list[tuple[str, int]]]) -> tuple[str, str]:
    taken, given = (sum(count for _, count in side) for side in sides)
    if taken != given:
        sides[taken > given].append(("", abs(taken - given)))
    if max(taken, given) > len(_LETTERS):
        return "", f"FILL IN: {name} has more than {len(_LETTERS)} atoms. Leave out its carriers."
    letters = iter(_LETTERS)
    reactants = tuple(Molecule(s, "".join(next(letters) for _ in range(n))) for s, n in sides[0])
    is_plain = len(sides[0]) == len(sides[1]) == 1
    products = (Molecule(s, reactants[0].letters if is_plain else OPEN * n) for s, n in sides[1])
    note = "taken to keep the order of its atoms" if is_plain else "FILL IN: a letter for each ?"
    note += "; the molecule without a name is what the reaction leaves out" * (taken != given)
    return str(AtomMap(name, reactants, tuple(products))), note


def skeleton(
    model: Model, element: str, counts: Mapping[str, float], cover: Cover
) -> Iterator[tuple[str, str, str]]:
    """Each reaction with its map and a note. The map is "" where none can be drafted."""
    own = _own_counts(counts, element, known := cover.identities)
    for reaction in model.reactions:
        sides = gross_sides(reaction, model, cover.conversions)
        moved = [{s: n for s, n in side.items() if s in reaction.net} for side in sides]
        missing = [s for side in moved for s in side if s not in own and not known[s].is_nothing]
        held = [{s: n for s, n in side.items() if own.get(s)} for side in moved]
        if missing and all(moved) and any(held):
            yield (
                reaction.id,
                "",
                f"FILL IN: {reaction.id}; no count is known of {listing(missing)}",
            )
        elif all(held):
            is_whole = all(
                n % 1 == 0 and n <= len(_LETTERS) for side in held for n in side.values()
            )
            molecules = [
                [(s, own[s]) for s, n in side.items() for _ in range(int(n) if is_whole else 1)]
                for side in held
            ]
            yield reaction.id, *_draft(reaction.id, molecules)
