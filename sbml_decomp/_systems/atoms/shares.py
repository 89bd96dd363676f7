"""Under `--element`, a map tells how many atoms each reactant gives to each product."""

import math
from collections import Counter
from collections.abc import Mapping

from ..pairing.conversion import Conversion
from .maps import AtomMaps, occurrences


def follow_maps(conversion: Conversion, maps: AtomMaps, weights: Mapping[str, float]) -> None:
    """Only a whole map that has the element's own counts can serve."""
    found = maps.of(conversion.name, conversion.reactants, conversion.products)
    if found is None or found.is_open or conversion.stream:
        return
    sides = (conversion.reactants, conversion.products)
    named = occurrences(found)
    times = [
        side[s] / own[s] for side, own in zip(sides, named, strict=True) for s in own if s in side
    ]
    stocks = [each for each in found.molecules if any(each.species in side for side in sides)]
    if (
        named[0] & named[1]
        or not all(math.isclose(each, times[0]) for each in times)
        or any(weights.get(species, 0) != len(letters) for species, letters in stocks)
    ):
        return
    conversion.atoms = Counter(
        (found.reactants[number].species, product.species)
        for product in found.products
        for number, _ in found.origins(product)
    )
