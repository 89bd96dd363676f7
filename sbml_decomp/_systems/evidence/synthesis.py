"""Whether one stock makes another without turning into it, as an mRNA makes its protein."""

from collections.abc import Iterable

from . import names
from .identities import Identities, strength
from .strengths import Clue


def is_made_by(known: Identities, maker: str, made: str) -> bool:
    """By names and annotations that leave no doubt."""
    shed = [any(map(names.tells_of_particles, known.texts(stock))) for stock in (maker, made)]
    return (known[maker].is_template and not known[made].is_template) or shed == [False, True]


def are_other_things(known: Identities, one: str, other: str) -> bool:
    """As a cell and what it secretes, or a protein and an RNA."""
    clues = known.clues(one, other)
    cells = [any(map(names.tells_of_cells, known.texts(stock))) for stock in (one, other)]
    is_apart = Clue.OTHER_KIND in clues or Clue.OTHER_PROTEIN in clues or cells[0] != cells[1]
    return is_apart and strength(clues) < Clue.SAME_PROTEIN.strength


def are_small_molecules(known: Identities, *stocks: str) -> bool:
    return all(known[stock].cargo_carbon and not known[stock].proteins for stock in stocks)


def are_named(known: Identities, test: names.Test, things: Iterable[str]) -> bool:
    return any(test(text) for thing in things for text in known.texts(thing))
