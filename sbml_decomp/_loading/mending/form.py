"""Flaws of form, which no number depends on: spellings, empty lists, units and modifiers."""

import re

import libsbml
from lxml import etree

from .. import xml
from ..flatten import list_of
from .flaws import Mended
from .parts import LISTS, Parts, is_true, names_in

_FLAGS = {
    *("constant", "boundaryCondition", "hasOnlySubstanceUnits", "reversible", "fast"),
    *("useValuesFromTriggerTime", "initialValue", "persistent"),
}
_UNIT_KEYS = {
    *("units", "substanceUnits", "timeUnits", "extentUnits"),
    *("volumeUnits", "areaUnits", "lengthUnits"),
}
_MISSPELT = {"True", "TRUE", "False", "FALSE"}
_UNITS_OF_LEVEL_2 = {"substance", "time", "volume", "area", "length"}
_MODIFIER = "modifierSpeciesReference"
_KINDS = {"meter": "metre", "liter": "litre"}
_WITH_FLAGS_OR_UNITS = (
    *("model", "compartment", "species", "parameter", "localParameter", "reaction"),
    *("speciesReference", "event", "trigger"),
)


def mend_attributes(parts: Parts, mended: Mended) -> None:
    model, level, version = parts.model, parts.level, parts.version
    if not re.fullmatch(r"[A-Za-z_]\w*", model.get("id", "model"), re.ASCII):
        model.set("name", model.get("name") or model.get("id"))
        del model.attrib["id"]
        mended.note(model, "the model's malformed id is left out")
    units = {each.get("id") for each in parts.all("unitDefinition")}
    units |= _UNITS_OF_LEVEL_2 if level == 2 else set()
    for element in parts.all(*_WITH_FLAGS_OR_UNITS):
        for key, value in element.items():
            if key not in _UNIT_KEYS:
                if value in _MISSPELT and key in _FLAGS:
                    mended.fill(element, key, value)
            elif value in units or libsbml.UnitKind_isValidUnitKindString(value, level, version):
                units.add(value)
            elif value in _KINDS:
                mended.fill(element, key, _KINDS[value])
            else:
                del element.attrib[key]
                mended.note(element, f"the undefined unit '{value}' is left out")
    for unit in parts.all("unit"):
        if unit.get("kind") in _KINDS:
            mended.fill(unit, "kind", _KINDS[unit.get("kind")])
        for key, value in (("exponent", "1"), ("scale", "0"), ("multiplier", "1")):
            if level == 3 and unit.get(key) is None:
                mended.fill(unit, key, value)


def drop_strictness(parts: Parts, mended: Mended) -> None:
    """A strict flux-balance model has bounds on every reaction, and tracers never have any."""
    for key in (key for key in parts.model.attrib if "/fbc/" in key and key.endswith("}strict")):
        if is_true(parts.model, key):
            parts.model.set(key, "false")
            if any(xml.attribute(each, "upperFluxBound") is None for each in parts.all("reaction")):
                mended.note(parts.model, 'a model without flux bounds gets fbc:strict="false"')


def remove_empty_lists(parts: Parts, mended: Mended) -> None:
    if (parts.level, parts.version) >= (3, 2):
        return  # which allows them
    remarks = (parts.space + "notes", parts.space + "annotation")
    for group in parts.all(*LISTS):
        if not len(group) or (group[-1].tag in remarks and all(e.tag in remarks for e in group)):
            mended.remove(group, "an empty list is left out")


def mend_modifiers(parts: Parts, mended: Mended) -> None:
    """A reaction lists each species that its law reads, and nothing but species."""
    space, species = parts.space, {each.get("id") for each in parts.all("species")}
    for law in parts.all("kineticLaw"):
        reaction, listed = law.getparent(), set()
        for each in list(reaction.iter(space + "speciesReference", space + _MODIFIER)):
            listed.add(name := each.get("species"))
            if name not in species and each.tag == space + _MODIFIER:
                mended.remove(each, "a modifier that is no species is left out")
        if unlisted := (names_in(law) & species) - listed:
            own = law.iter(space + "parameter", space + "localParameter")
            for name in sorted(unlisted - {each.get("id") for each in own}):
                law.addprevious(group := list_of(reaction, "listOfModifiers"))
                etree.SubElement(group, space + _MODIFIER, species=name)
                mended.note(reaction, "a species that a rate reads is listed as its modifier")
