"""Missing and contradictory statements about variables and reactions."""

import math
from contextlib import suppress

from lxml import etree

from .. import xml
from ..flatten import list_of
from .flaws import Mended, left_open, line_of
from .parts import Parts, is_true

_DECLARING = ("compartment", "species", "parameter", "speciesReference")
_CONSTANT_IN_LEVEL_2 = ("compartment", "parameter")  # by default


def _number(element: xml.Element, key: str) -> float:
    with suppress(ValueError):
        return float(element.get(key, "nan"))
    return math.nan


def mend_rules(parts: Parts, mended: Mended) -> None:
    rules = parts.all("assignmentRule", "rateRule")
    first: dict[str, xml.Element] = {}
    declared = {each.get("id") for each in parts.all(*_DECLARING, "reaction")} if rules else set()
    for rule in (rule for rule in rules if rule.get("variable") in parts.ruled):
        name = rule.get("variable")
        if name in first:
            flaw = f"is the second rule for {name}, after that on {line_of(first[name])}"
            raise left_open(rule, flaw, "Remove one of the two.")
        first[name] = rule
        if rule.get("id") == name:
            del rule.attrib["id"]
            mended.note(rule, "a rule loses the id that is its variable's")
        elif name not in declared and name not in parts.read:
            continue  # it may be a misspelling, and is refused later
        if name not in declared and xml.local_name(rule) == "assignmentRule":
            group = list_of(parts.model, "listOfParameters")
            etree.SubElement(group, parts.space + "parameter", id=name, constant="false")
            mended.note(rule, "the undeclared variable of a rule becomes a parameter")


def _is_moved(element: xml.Element, parts: Parts) -> bool:
    return element.get("id") in parts.reacting and not is_true(element, "boundaryCondition")


def _is_constant(element: xml.Element, parts: Parts) -> bool:
    """For one that does not say so, and that no rule or event sets."""
    name, kind = element.get("id"), xml.local_name(element)
    if name in parts.constrained and not _is_moved(element, parts):
        raise left_open(
            element,
            "lacks `constant`, so it is open whether an algebraic rule sets it",
            'Add constant="false" if one does, and constant="true" if not.',
        )
    if kind == "species":
        return False
    factors = parts.all("model", "species") if parts.is_shared else ()
    return not (parts.is_shared and name) or any(e.get("conversionFactor") == name for e in factors)


def mend_constants(parts: Parts, mended: Mended) -> None:
    for element in parts.all(*_DECLARING):
        is_missing = parts.level == 3 and element.get("constant") is None
        if not is_missing and element.get("id") not in parts.changed:
            continue
        kind = xml.local_name(element)
        if kind == "parameter" and element.getparent().getparent() is not parts.model:
            continue  # a kinetic law's own
        if element.get("id") not in parts.changed:
            mended.fill(element, "constant", _is_constant(element, parts))
        elif is_true(element, "constant"):
            if not _is_moved(element, parts):  # else `mend_species` refuses it
                mended.fill(element, "constant", False)
        elif is_missing or (element.get("constant") is None and kind in _CONSTANT_IN_LEVEL_2):
            mended.fill(element, "constant", False)


def _has_unit_size(species: xml.Element, place: xml.Element | None, parts: Parts) -> bool:
    """Whether its amount and its concentration are the same number throughout."""
    if place is None or parts.is_shared:
        return False
    name = species.get("compartment")
    if name in parts.changed or name in parts.computed:
        return False
    if name in parts.constrained and not is_true(place, "constant"):
        return False
    return place.get("size") is None or _number(place, "size") == 1


def mend_species(parts: Parts, mended: Mended) -> None:
    places = {each.get("id"): each for each in parts.all("compartment")}
    for species in parts.all("species"):
        name, place = species.get("id"), places.get(species.get("compartment"))
        is_missing = parts.level == 3 and species.get("boundaryCondition") is None
        is_moved = _is_moved(species, parts)
        if is_moved and name in parts.ruled:
            raise left_open(
                species,
                "has a rule and takes part in a reaction, so it is open which sets it",
                'Give it boundaryCondition="true" for the rule, or remove the rule.',
            )
        if is_moved and is_true(species, "constant"):
            if name in parts.changed:
                flaw = "is constant, but a reaction and an event change it"
                raise left_open(species, flaw, 'Write constant="false".')
            mended.fill(species, "boundaryCondition", True)
        elif is_missing:
            mended.fill(species, "boundaryCondition", False)
        if parts.level == 3 and species.get("hasOnlySubstanceUnits") is None:
            is_used = any(name in each for each in (parts.read, parts.changed, parts.computed))
            if (is_used or parts.is_shared) and not _has_unit_size(species, place, parts):
                raise left_open(
                    species,
                    "lacks hasOnlySubstanceUnits, so it is open what it stands for in formulas",
                    'Add hasOnlySubstanceUnits="true" for its amount, or "false" for its '
                    "concentration.",
                )
            mended.fill(species, "hasOnlySubstanceUnits", False)
        amount, concentration = map(species.get, ("initialAmount", "initialConcentration"))
        if amount is not None and concentration is not None:
            size = math.nan if place is None else _number(place, "size")
            held = _number(species, "initialConcentration") * size
            is_known = held == 0 or species.get("compartment") not in parts.computed
            if not (is_known and math.isclose(held, _number(species, "initialAmount"))):
                flaw = "has both an initialAmount and an initialConcentration"
                raise left_open(species, flaw, "Remove one of the two.")
            del species.attrib["initialConcentration"]
            mended.note(species, "a concentration that repeats the initial amount is left out")


def mend_reactions(parts: Parts, mended: Mended) -> None:
    """For Level 3, which has no defaults."""
    for reaction in parts.all("reaction"):
        if reaction.get("reversible") is None:
            mended.fill(reaction, "reversible", True)  # the law alone sets the direction
        if parts.version == 1 and reaction.get("fast") is None:
            mended.fill(reaction, "fast", False)
        elif parts.version > 1 and reaction.get("fast") in ("false", "0"):
            del reaction.attrib["fast"]
            mended.note(reaction, 'fast="false", which this version lacks, is left out')
    references = parts.all("speciesReference")
    unset = [each for each in references if each.get("stoichiometry", "NaN") == "NaN"]
    writes_ones = bool(unset) and any(_number(each, "stoichiometry") == 1 for each in references)
    for each in unset:
        name = each.get("id")
        if name in parts.computed or (name in parts.constrained and not is_true(each, "constant")):
            continue
        # Some writers leave out every 1, as Level 2 did. One that writes a 1 has lost this number.
        if name in parts.changed or writes_ones:
            raise left_open(each, "has no stoichiometry", 'Add one, as in stoichiometry="1".')
        mended.fill(each, "stoichiometry", "1")
