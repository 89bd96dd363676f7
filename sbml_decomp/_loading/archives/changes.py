"""SED-ML's changes, made in the document as it was written: before any flattening."""

import copy
import re
from collections.abc import Callable

from lxml import etree

from ..._checks import finite
from ..._errors import InputError, UnsupportedError
from ..._findings import Finding
from ..._formulas.evaluate import Evaluator
from .. import xml
from ..edits import set_value, value_attribute
from . import symbols
from .tasks import Change, Variable

_LAST_ID = re.compile(r"""\[@id=['"](\w+)['"]\](?:/@(\w+))?\s*$""")
_ATTRIBUTE = re.compile(r"/@([\w:]+)\s*$")
_NUMERIC = ("value", "size", "stoichiometry", *symbols.ATTRIBUTES.values())
ValueOf = Callable[[Variable], float]


def _selected(root: xml.Element, path: str, namespaces: dict[str, str]) -> list[xml.Element]:
    """Writers often bind their prefix to another level of SBML, or leave it out."""
    bound = {prefix: uri for prefix, uri in root.nsmap.items() if prefix} | {
        prefix: uri
        for prefix, uri in namespaces.items()
        if "sbml.org" not in uri or "/comp/" in uri
    }
    core = etree.QName(root).namespace
    bound |= {p: core for p in (*namespaces, "sbml") if p not in bound and core}
    qualified = re.sub(r"(?<=/)(?=[A-Za-z]\w*(?:[/\[]|$))", "sbml:", path)
    local = re.sub(r"(kineticLaw/\w+:)listOf\w+(/\w+:)\w+", r"\1*\2*", qualified)
    for each in dict.fromkeys((path, qualified, local)):
        try:
            found = root.xpath(each, namespaces=bound)
        except etree.XPathError:
            continue
        if isinstance(found, list) and found and all(map(etree.iselement, found)):
            return found
    return []


def find(
    root: xml.Element, change: Change, target: str, findings: list[Finding]
) -> tuple[list[xml.Element], str]:
    """The elements that a target names, and its attribute if it has one."""
    attribute = _ATTRIBUTE.search(target)
    found = _selected(root, _ATTRIBUTE.sub("", target), change.namespaces)
    last = _LAST_ID.search(target)
    if not found and last and target.count("[") == 1:
        # Only in the main model's own lists, where an id names one thing.
        found = [each for each in root.iterfind("{*}model/*/*") if each.get("id") == last[1]]
        message = f"The SED-ML's path to {last[1]} is faulty, so it was found by its id."
        findings += [Finding("sed-ml", "info", last[1], message)] * len(found)
    if not found:
        raise InputError(
            f"the <{change.kind}> of its SED-ML names '{last[1] if last else target}', which the "
            "model lacks. Mend the archive, or give the model file itself, with --set."
        )
    return found, attribute[1].rpartition(":")[2] if attribute else ""


def _is_set_by(element: xml.Element, path: str, key: str) -> bool:
    scope = next(element.iterancestors("{*}kineticLaw", "{*}model", "{*}modelDefinition"), None)
    return scope is not None and any(e.get(key) == element.get("id") for e in scope.iterfind(path))


def _overruled(element: xml.Element) -> list[Finding]:
    name = element.get("id")
    if not _is_set_by(element, "{*}listOfRules/{*}assignmentRule", "variable"):
        return []
    message = (
        f"The SED-ML gives {name} a value, but the model's assignment rule overrides that. "
        "Change what that rule depends on."
    )
    return [Finding("not-followed", "warning", name, message)]


def _set_species(species: xml.Element, symbol: str, value: str) -> None:
    number = finite(f"the SED-ML's value of {species.get('id')}", value)
    if symbol == symbols.PARTICLES:
        symbol, number = symbols.AMOUNT, number / symbols.particles_per_amount(species)
    set_value(species, number)
    species.set(symbols.ATTRIBUTES[symbol], species.attrib.pop(value_attribute(species)))


def _set_attribute(element: xml.Element, key: str, value: str, findings: list[Finding]) -> None:
    name = element.get("id")
    if key in symbols.ATTRIBUTES.values():
        for other in symbols.ATTRIBUTES.values():
            element.attrib.pop(other, None)
    own = next((each for each in element.attrib if each.rpartition("}")[2] == key), key)
    element.set(
        own, repr(finite(f"the SED-ML's value of {name}", value)) if key in _NUMERIC else value
    )
    if key in _NUMERIC and _is_set_by(element, "{*}listOfInitialAssignments/*", "symbol"):
        message = (
            f"The SED-ML changes the {key} of {name}, but the model's initial assignment overrides "
            f"that. To have it take effect, use --set {name}={value}."
        )
        findings.append(Finding("not-followed", "warning", name, message))


def _in_namespace(new: xml.Element, parent: xml.Element) -> xml.Element:
    new = copy.deepcopy(new)
    for element in new.iter():
        if "MathML" not in element.tag and (
            "sbml.org" not in element.tag or "/core" in element.tag or "level2" in element.tag
        ):
            element.tag = etree.QName(
                etree.QName(parent.getroottree().getroot()).namespace, xml.local_name(element)
            ).text
    return new


def apply(root: xml.Element, change: Change, value_of: ValueOf, findings: list[Finding]) -> None:
    if change.symbol == symbols.TIME:
        raise UnsupportedError(
            f"a <{change.kind}> of its SED-ML sets the time. Give the simulation that initialTime."
        )
    elements, key = find(root, change, change.target, findings)
    value = change.value
    if change.formula is not None:
        if unknown := change.formula.symbols - change.variables.keys():
            raise InputError(
                f"a formula of its SED-ML uses {min(unknown)} without declaring it. Mend that."
            )
        known = {name: value_of(change.variables[name]) for name in change.formula.symbols}
        value = repr(float(Evaluator(known, {})(change.formula)))
    for element in elements:
        if change.kind == "addXML":
            element.extend(_in_namespace(each, element) for each in change.new_xml)
        elif change.kind == "removeXML" and key:
            element.attrib.pop(key, None)
        elif change.kind in ("changeXML", "removeXML"):
            if element.getparent() is None:
                raise InputError(
                    f"the <{change.kind}> of its SED-ML replaces the whole model. Mend that."
                )
            for each in change.new_xml:
                element.addprevious(_in_namespace(each, element))
            element.getparent().remove(element)
        elif change.symbol:
            symbols.check_target(change.symbol, element, key)
            _set_species(element, change.symbol, value)
        elif key and not (change.kind == "setValue" and key == value_attribute(element)):
            _set_attribute(element, key, value, findings)
        elif value_attribute(element):
            set_value(element, finite(f"the SED-ML's value of {element.get('id')}", value))
        else:
            raise InputError(
                f"its SED-ML gives a value to the <{xml.local_name(element)}> "
                f"{element.get('id', '')}, which has none. Mend that."
            )
        if not change.kind.endswith("XML") and key in ("", *_NUMERIC):
            findings += _overruled(element)
