"""Whether one stock makes another without turning into it, as an mRNA makes its protein."""

from . import names
from .identities import Identities


def is_made_by(known: Identities, maker: str, made: str) -> bool:
    """By names and annotations that leave no doubt."""
    shed = [any(map(names.tells_of_particles, known.texts(stock))) for stock in (maker, made)]
    return (known[maker].is_template and not known[made].is_template) or shed == [False, True]
