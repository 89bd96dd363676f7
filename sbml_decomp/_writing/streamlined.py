"""The same model, in a form that roadrunner compiles and runs faster."""

import copy
import math

from lxml import etree

from .._loading import xml
from .._loading.flatten import CORE, MATHML
from .._loading.model import Model

_SMALL_POWERS = {f"{count}{ending}": count for count in (1, 2, 3, 4) for ending in ("", ".0")}


def _needed_by_name(model: xml.Element) -> set[str]:
    setters = (CORE + tag for tag in ("assignmentRule", "rateRule", "eventAssignment"))
    names = {each.get("variable") for each in model.iter(*setters)}
    names |= {each.get("symbol") for each in model.iter(CORE + "initialAssignment")}
    names |= {each.get("conversionFactor") for each in (model, *model.iter(CORE + "species"))}
    for function in model.iter(MATHML + "csymbol"):
        if function.get("definitionURL", "").endswith("rateOf"):
            names |= {each.text.strip() for each in function.itersiblings(MATHML + "ci")}
    return names


def _inline_constants(element: xml.Element, model: Model) -> None:
    kept, numbers = _needed_by_name(element), {}
    for parameter in element.findall(f"{CORE}listOfParameters/{CORE}parameter"):
        variable = model.variables.get(name := parameter.get("id"))
        if not variable or not variable.is_fixed or name in kept:
            continue
        if math.isfinite(variable.initial.value):
            numbers[name] = repr(variable.initial.value)
            parameter.getparent().remove(parameter)
    for part in element.iterchildren(CORE + "*"):
        if part.tag != CORE + "listOfFunctionDefinitions":  # whose arguments may have any name
            for symbol in list(part.iter(MATHML + "ci")):
                if number := numbers.get((symbol.text or "").strip()):
                    symbol.tag, symbol.text = MATHML + "cn", number


def _multiply_out(element: xml.Element) -> None:
    """A call of pow() takes as long as dozens of products."""
    for operator in list(element.iter(MATHML + "power")):
        parts = list(operator.itersiblings())
        is_plain = [each.tag for each in parts] == [MATHML + "ci", MATHML + "cn"]
        if is_plain and (count := _SMALL_POWERS.get("|".join(parts[1].itertext()).strip())):
            operator.tag = MATHML + "times"
            operator.getparent()[1:] = [copy.copy(parts[0]) for _ in range(count)]


def streamlined(root: xml.Element, model: Model) -> xml.Element:
    """A copy, in which no constant can be set any more."""
    root = copy.deepcopy(root)
    etree.strip_elements(root, CORE + "listOfUnitDefinitions", CORE + "listOfConstraints")
    etree.strip_attributes(root, "name", "{*}units", "substanceUnits")
    _inline_constants(element := root.find(CORE + "model"), model)
    _multiply_out(element)
    return root
