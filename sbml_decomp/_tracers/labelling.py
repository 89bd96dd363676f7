"""What a tracer is: a mixture of molecules, each with some atoms heavy."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np

from .._checks import finite
from .._errors import RequestError
from .._formulas.evaluate import Array
from .._loading.text import PASTED_CHARACTERS
from .._options.shared import Tracers


@dataclass(frozen=True)
class Mixture:
    shares: Mapping[str, float]  # by pattern, such as "010"

    @property
    def length(self) -> int:
        return len(next(iter(self.shares)))

    def masses(self, atoms: Iterable[int], natural: float) -> Array:
        """The share of each mass, from 0 up, among these atoms."""
        places, total = list(atoms), np.zeros(1)
        for pattern, share in self.shares.items():
            each = ([0, 1] if pattern[i] == "1" else [1 - natural, natural] for i in places)
            total = total + share * reduce(np.convolve, each, np.ones(1))
        return total


def unlabelled(count: int, natural: float) -> Array:
    return Mixture({"0" * count: 1.0}).masses(range(count), natural)


def _mixture(name: str, given: str | Mapping[str, float]) -> Mixture:
    if isinstance(given, str):
        parts = [part.partition(":") for part in given.split(",")]
        pairs: list[tuple[object, object]] = [(p, n if colon else 1) for p, colon, n in parts]
    else:
        pairs = list(given.items()) if isinstance(given, Mapping) else [(given, 1)]
    shares: dict[str, float] = {}
    for pattern, number in pairs:
        if not isinstance(pattern, str) or not re.fullmatch("[01]+", pattern := pattern.strip()):
            raise RequestError(
                f"cannot read '{pattern}' in the tracer {name}. Give text with 0 or 1 for each "
                f"atom, as in {name}=010, or a mixture, as in {name}=00:0.75,11:0.25."
            )
        shares[pattern] = shares.get(pattern, 0) + finite(f"a share of the tracer {name}", number)
    if len(set(map(len, shares))) > 1:
        raise RequestError(f"the patterns of the tracer {name} differ in length. Make them alike.")
    if abs((total := sum(shares.values())) - 1) > 1e-6 or min(shares.values()) < 0:
        raise RequestError(
            f"the shares of the tracer {name} add up to {total:g}. They must be positive and add "
            "up to 1, so list the unlabelled part too."
        )
    return Mixture({pattern: share / total for pattern, share in shares.items()})


def parse_tracers(tracers: Tracers) -> dict[str, Mixture]:
    if isinstance(tracers, Mapping):
        return {str(name): _mixture(name, given) for name, given in tracers.items()}
    found = {}
    for text in [tracers] if isinstance(tracers, str) else tracers or ():
        name, _, given = map(str.strip, str(text).translate(PASTED_CHARACTERS).rpartition("="))
        if not name or name in found:
            raise RequestError(
                f"cannot use --tracer '{text}'. Write NAME=PATTERN, as in Glc=110000, and name "
                "each species or source once."
            )
        found[name] = _mixture(name, given)
    return found
