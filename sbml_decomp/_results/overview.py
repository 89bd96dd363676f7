"""The results that a report shows."""

from dataclasses import dataclass

from .answers import Ages
from .check import Check
from .decomposition import Decomposition
from .fate import Fate
from .pk import Pharmacokinetics


@dataclass
class Overview:
    """Only the decomposition must succeed. Why another analysis did not is in `left_out`."""

    result: Decomposition
    finer: Decomposition  # the same, at times that show each dose's peak where it has a PK table
    check: Check
    fate: Fate | None
    pk: Pharmacokinetics | None
    is_plasma_guessed: bool
    ages: Ages | None
    left_out: list[str]
