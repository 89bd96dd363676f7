"""Atom maps in the letter notation, such as `FBP(abcdef) -> DHAP(cba) + GAP(def)`."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

from .._errors import RequestError, listing
from .text import PASTED_CHARACTERS

OPEN = "?"  # an atom that the user has yet to place
_ARROW = re.compile(r"<?[-=]*>|[→↔⇌]")
_TERM = re.compile(r"(?:(\d*\.\d+)\s*\*?\s*)?\$?(\w*)\s*\(([A-Za-z0-9?,\s]*)\)")
Order = tuple[int, ...]  # of a molecule's atoms


class Molecule(NamedTuple):
    species: str  # "" for a partner that the reaction leaves out
    letters: str


@dataclass(frozen=True)
class AtomMap:
    name: str
    reactants: tuple[Molecule, ...]
    products: tuple[Molecule, ...]
    symmetries: tuple[tuple[str, Order], ...] = ()  # other orders in which a species is the same

    @property
    def molecules(self) -> tuple[Molecule, ...]:
        return (*self.reactants, *self.products)

    @property
    def is_open(self) -> bool:
        return any(OPEN in molecule.letters for molecule in self.molecules)

    def reversed(self) -> "AtomMap":
        return replace(self, reactants=self.products, products=self.reactants)

    def origins(self, product: Molecule) -> list[tuple[int, int]]:
        """For each of its atoms: the number of the reactant that gives it, and the place there."""
        places = {
            letter: (number, place)
            for number, reactant in enumerate(self.reactants)
            for place, letter in enumerate(reactant.letters)
        }
        return [places[letter] for letter in product.letters]

    def __str__(self) -> str:
        sides = (self.reactants, self.products)
        return " -> ".join(" + ".join(f"{s}({letters})" for s, letters in side) for side in sides)


def _side(name: str, text: str) -> list[tuple[str, list[str]]]:
    """Each molecule with its spellings. `0.5 X(ab) + 0.5 X(ba)` is the same as X(ab,ba)."""
    found: list[tuple[str, list[str]]] = []
    missing = 0.0
    for term in text.split("+"):
        match = _TERM.fullmatch(term.strip())
        if match is None:
            raise RequestError(
                f"cannot read '{term.strip()}' in the atom map of {name}. Write each molecule by "
                "itself, with a letter for each atom, as in 'A(ab) + A(cd) -> B(abcd)'."
            )
        share, spellings = float(match[1] or 1), "".join(match[3].split()).split(",")
        if missing > 0.02 and found[-1][0] == match[2]:
            found[-1][1].extend(spellings)
        elif abs(missing) > 0.02:
            break
        else:
            found.append((match[2], spellings))
            missing, first = 1.0, share
        if abs(share - first) > 0.02:
            break
        missing -= share
    if abs(missing) > 0.02:
        raise RequestError(
            f"in the atom map of {name}, the shares of {found[-1][0]} must be equal and add up "
            "to 1. Write a symmetric molecule as in Suc(abcd,dcba)."
        )
    return found


def _check_balance(found: AtomMap) -> None:
    taken, given = (
        Counter("".join(molecule.letters for molecule in side))
        for side in (found.reactants, found.products)
    )
    if twice := [a for a, count in (taken | given).items() if count > 1 and a != OPEN]:
        raise RequestError(
            f"the atom map of {found.name} has {listing(twice)} twice on one side. "
            "Give each atom its own letter."
        )
    if taken != given and not found.is_open:
        faults = [
            f"{listing(letters)} {fault}"
            for letters, fault in (
                (taken - given, "goes nowhere"),
                (given - taken, "has no source"),
            )
            if letters
        ]
        raise RequestError(
            f"the atom map of {found.name} does not balance: {' and '.join(faults)}. Mend it. "
            "A partner that the reaction leaves out has no name, as in 'A(abc) -> B(bc) + (a)'."
        )


def parse_map(name: str, text: str) -> AtomMap:
    texts = _ARROW.split(text.translate(PASTED_CHARACTERS))
    if len(texts) != 2 or not all(map(str.strip, texts)):
        raise RequestError(
            f"cannot read the atom map '{text}' of {name}. Write it as in 'A(ab) -> B(b) + C(a)'."
        )
    sides, symmetries = [_side(name, each) for each in texts], []
    for species, (first, *others) in (term for side in sides for term in side):
        for other in () if OPEN in first else others:  # an open map is refused where it is needed
            if sorted(other) != sorted(first):
                raise RequestError(
                    f"in the atom map of {name}, {species}({first},{other}) is no symmetric "
                    "molecule. Use the same letters in each order."
                )
            symmetries.append((species, tuple(map(first.index, other))))
    reactants, products = (tuple(Molecule(s, own[0]) for s, own in side) for side in sides)
    _check_balance(found := AtomMap(name, reactants, products, tuple(symmetries)))
    return found
