"""Changes to a flat document before it is read: new values, and removing our own additions."""

import math
import re
from collections.abc import Mapping

from .._checks import finite
from .._errors import InputError, RequestError, unknown
from .._formulas.expr import TIME, num, sym
from .._formulas.printing import to_mathml
from . import xml
from .flatten import CORE
from .model import Model

FORMAT = 1  # of augmented models
MARKER = "decomp_format"  # a parameter: unlike an annotation, it survives Antimony and Tellurium
_VALUE_ATTRIBUTES = {
    "parameter": "value",
    "localParameter": "value",
    "compartment": "size",
    "species": "initialConcentration",
    "speciesReference": "stoichiometry",
}
_TARGETS = ("id", "variable", "symbol")


def settable(root: xml.Element) -> set[str]:
    ruled = {rule.get("variable") for rule in root.iter(CORE + "assignmentRule")}
    return {e.get("id") for e in root.iter(*[CORE + tag for tag in _VALUE_ATTRIBUTES])} - ruled


def unset(root: xml.Element) -> set[str]:
    """The parameters that have no value of their own."""
    assigned = {each.get("symbol") for each in root.iter(CORE + "initialAssignment")}
    bare = {e.get("id") for e in root.iter(CORE + "parameter") if e.get("value", "NaN") == "NaN"}
    return (bare - assigned) & settable(root)


def set_values(root: xml.Element, values: Mapping[str, float]) -> None:
    """Set start values, each in the units that its id has in formulas."""
    if not values:
        return
    model = root.find(CORE + "model")
    elements = {
        e.get("id"): e
        for e in model.iter(*[CORE + tag for tag in _VALUE_ATTRIBUTES])
        if e.get("id")
    }
    ruled = {rule.get("variable") for rule in model.iter(CORE + "assignmentRule")}
    for name, value in values.items():
        if name not in elements:
            raise unknown("parameter, species or compartment", name, elements)
        if name in ruled:
            raise RequestError(f"{name} is computed by a rule. Set what that rule depends on.")
        set_value(elements[name], finite(f"the value of {name}", value))


def check_size(model: Model, name: str, value: float) -> None:
    """Of a value that the user sets."""
    members = (
        v.id for v in model.variables.values() if v.compartment == name and v.is_concentration
    )
    if value <= 0 and (species := next(members, None)):
        raise RequestError(
            f"the compartment {name} cannot have the size {value:g}, since {species} is a "
            "concentration in it. Give a size above 0."
        )


def value_attribute(element: xml.Element) -> str:
    """The one that holds what the element's id stands for in formulas; "" if it has none."""
    if element.get("hasOnlySubstanceUnits") in ("true", "1"):
        return "initialAmount"
    return _VALUE_ATTRIBUTES.get(xml.local_name(element), "")


def set_value(element: xml.Element, value: float) -> None:
    for key in ("initialAmount", "initialConcentration"):
        element.attrib.pop(key, None)
    element.set(value_attribute(element), repr(value))
    model = next(element.iterancestors("{*}kineticLaw", "{*}model", "{*}modelDefinition"))
    for assignment in model.findall("{*}listOfInitialAssignments/*"):
        if assignment.get("symbol") == element.get("id"):
            assignment.getparent().remove(assignment)


def is_same(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=1e-13) or not math.isfinite(a)


def differing_values(wanted: dict[str, float], model: Model) -> dict[str, float]:
    """As few as can be, so that an initial assignment which still holds keeps its effect."""
    found: dict[str, float] = {}
    while True:
        start = model.start(found)
        wrong = {name for name, value in wanted.items() if not is_same(value, start(sym(name)))}
        first = [
            n for n in wanted if n in wrong and wrong.isdisjoint(model.variables[n].initial.symbols)
        ]
        if not wrong:
            return found
        found |= {name: wanted[name] for name in first or wrong}


def _clocks(root: xml.Element) -> list[xml.Element]:
    symbols = root.iter("{*}csymbol")
    return [each for each in symbols if each.get("definitionURL", "").strip().endswith("/time")]


def shift_clock(root: xml.Element, origin: float) -> None:
    """Let the model's clock show `origin` when the run starts."""
    for clock in _clocks(root) if origin else ():
        clock.getparent().replace(clock, xml.parse_trusted(to_mathml(TIME + num(origin)))[0])


def added_prefix(root: xml.Element) -> str | None:
    """The prefix of every id that we added, if this is an augmented model."""
    for parameter in root.iter(CORE + "parameter"):
        if found := re.fullmatch(rf"(sd\d*__){MARKER}", parameter.get("id", "")):
            if parameter.get("value", "").partition(".")[0] != str(FORMAT):
                raise InputError(
                    f"it is an augmented model of format {parameter.get('value')}, and this "
                    f"release reads format {FORMAT}. Upgrade sbml-decomp."
                )
            return found[1]
    return None


def remove_tracers(root: xml.Element) -> bool:
    prefix = added_prefix(root)
    if prefix is None:
        return False
    for group in root.find(CORE + "model").iterchildren():
        for element in list(group.iter(CORE + "*")):
            if any(element.get(key, "").startswith(prefix) for key in _TARGETS):
                element.getparent().remove(element)
    return True
