"""A PySB model's network, from BioNetGen, and how each rate depends on the compartments' sizes."""

import copy
import importlib.util
import math
import shutil
from itertools import product
from typing import Any

from .._errors import InputError, UnsupportedError


def require_tools() -> None:
    for package in ("pysb", "bionetgen"):
        if importlib.util.find_spec(package) is None:
            raise InputError(
                f"PySB models need the package {package}. Install sbml-decomp with its "
                "`pysb` extra."
            )
    if shutil.which("perl") is None:
        raise InputError("PySB models need perl, which runs BioNetGen. Install perl.")


def _generate(model: Any) -> Any:
    require_tools()
    from pysb.bng import generate_equations

    try:
        generate_equations(model)
    except Exception as error:
        cause = " ".join(str(error).split())[-300:] or type(error).__name__
        raise InputError(f"BioNetGen cannot generate its network ({cause}). Mend that.") from None
    return model


def _resized(model: Any, sizes: dict[str, int]) -> Any:
    from pysb import Parameter

    twin = copy.deepcopy(model)
    twin.reset_equations()
    for place in twin.compartments:
        place.size = Parameter(f"sbml_decomp_size_{place.name}", sizes[place.name], _export=False)
        twin.add_component(place.size)
    return _generate(twin)


def _places(species: Any) -> list[Any]:
    found = (each.compartment for each in (species, *species.monomer_patterns))
    return [place for place in found if place is not None]


def place_of(species: Any) -> str:
    """A complex that reaches into a membrane lies in it."""
    return min(_places(species), key=lambda place: place.dimension).name if _places(species) else ""


def _number_in(rate: Any) -> float:
    return float(rate.as_coeff_Mul()[0]) or 1.0


def _exponents(model: Any, reaction: Any, resized: Any, sizes: dict[str, int]) -> dict[str, int]:
    members = (*reaction["reactants"], *reaction["products"])
    near = sorted({place.name for i in members for place in _places(model.species[i])})
    ratio = _number_in(resized["rate"]) / _number_in(reaction["rate"])
    for powers in product(range(1, -len(members) - 1, -1), repeat=len(near)):
        factor = math.prod(sizes[place] ** n for place, n in zip(near, powers, strict=True))
        if math.isclose(ratio, factor, rel_tol=1e-6):
            return {place: n for place, n in zip(near, powers, strict=True) if n}
    raise UnsupportedError(
        f"it is unclear how the rule {reaction['rule'][0]} depends on the compartments' sizes. "
        "Export the model as SBML, and give that."
    )


def generated(model: Any) -> tuple[Any, list[dict[str, int]]]:
    """The model with its network, and for each reaction the power of each size in its rate.

    BioNetGen multiplies sizes into the rates as numbers. So the network is made at sizes of 1,
    and a second one at prime sizes shows the powers.
    """
    from sympy import prime

    if not model.compartments:
        return _generate(model), [{} for _ in model.reactions]
    sizes = {place.name: int(prime(i)) for i, place in enumerate(model.compartments, 1)}
    plain, resized = _resized(model, dict.fromkeys(sizes, 1)), _resized(model, sizes)
    return plain, [
        _exponents(plain, reaction, other, sizes)
        for reaction, other in zip(plain.reactions, resized.reactions, strict=True)
    ]
