"""Constant parameters, written into the formulas as numbers. roadrunner compiles that faster."""

import copy
import math

from .._loading import xml
from .._loading.flatten import CORE
from .._loading.model import Model

_MATHML = "{http://www.w3.org/1998/Math/MathML}"


def _needed_by_name(model: xml.Element) -> set[str]:
    names = {each.get("symbol") for each in model.iter(CORE + "initialAssignment")}
    names |= {each.get("conversionFactor") for each in (model, *model.iter(CORE + "species"))}
    for function in model.iter(_MATHML + "csymbol"):
        if function.get("definitionURL", "").endswith("rateOf"):
            names |= {each.text.strip() for each in function.itersiblings(_MATHML + "ci")}
    return names


def with_constants_inlined(root: xml.Element, model: Model) -> xml.Element:
    root = copy.deepcopy(root)
    element = root.find(CORE + "model")
    kept, numbers = _needed_by_name(element), {}
    for parameter in element.findall(f"{CORE}listOfParameters/{CORE}parameter"):
        variable = model.variables.get(name := parameter.get("id"))
        if variable and variable.is_fixed and not (name in kept or name in model.drivers):
            value = variable.initial.value
            if name not in model.rules and math.isfinite(value):
                numbers[name] = repr(value)
                parameter.getparent().remove(parameter)
    for part in element.iterchildren(CORE + "*"):
        if part.tag != CORE + "listOfFunctionDefinitions":  # whose arguments may have any name
            for symbol in list(part.iter(_MATHML + "ci")):
                if number := numbers.get((symbol.text or "").strip()):
                    symbol.tag, symbol.text = _MATHML + "cn", number
    return root
