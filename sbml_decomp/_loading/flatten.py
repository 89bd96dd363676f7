"""Any SBML document becomes flat Level 3 Version 2, with global parameters only."""

import copy
import re
from itertools import islice
from typing import Any

import libsbml
from lxml import etree

from .._collections import grouped
from .._errors import InputError, UnsupportedError
from .._formulas.expr import add, sym
from .._formulas.printing import to_mathml
from . import xml

CORE = "{http://www.sbml.org/sbml/level3/version2/core}"
MATHML = "{http://www.w3.org/1998/Math/MathML}"
_OTHER_FORMALISMS = {
    "qualitativeSpecies": "a qualitative (qual) model",
    "fluxObjective": "a flux-balance (fbc) model",
    "fluxBound": "a flux-balance (fbc) model",
    "geometry": "a spatial model",
    "listOfSpeciesTypes": "a rule-based (multi) model",
    "listOfDimensions": "a model with arrays",
}
_ORDER = [
    "listOfCompartments",
    "listOfSpecies",
    "listOfParameters",
    "listOfInitialAssignments",
    "listOfRules",
    "listOfConstraints",
    "listOfReactions",
    "listOfEvents",
]
_WITHOUT_EFFECT = ("{*}annotation", "{*}notes", "{*}listOfLayouts", "{*}listOfModifiers")
_IDS = etree.XPath("descendant-or-self::*/@id", smart_strings=False)
_RATE_OF = "http://www.sbml.org/sbml/symbols/rateOf"
_OLD_UNITS = {"time": "second", "length": "metre"}
_COBRA_NAMES = {"FLUX_VALUE", "LOWER_BOUND", "UPPER_BOUND", "OBJECTIVE_COEFFICIENT"}
# Errors that concern annotations, notes or layout cannot change a number.
_HARMLESS = ("annotation", "notes", "xhtml", "metaid", "sboterm", "layout", "render", "rdf")


class InvalidError(InputError):
    """libSBML refuses the document. The loader adds the line."""


def refuse_other_formalisms(root: xml.Element) -> None:
    if xml.local_name(root) != "sbml":
        raise InputError(f"it is XML (<{xml.local_name(root)}>) but not SBML. Export it as SBML.")
    if root.find("{*}model/{*}ListOfMoleculeTypes") is not None:
        raise UnsupportedError(
            "it is BioNetGen's rule XML, from writeXML(), which has rules and no reactions. Use "
            "generate_network() and writeSBML() in the BNGL file, and give the SBML they write."
        )
    if root.find("{*}model") is None:
        raise InputError("the SBML holds no model. Export it again.")
    has_kinetics = next(root.iter("{*}kineticLaw"), None) is not None
    for element in root.iter(*[f"{{*}}{tag}" for tag in _OTHER_FORMALISMS]):
        kind = _OTHER_FORMALISMS[xml.local_name(element)]
        from_package = "/level3/" in element.tag and "/core" not in element.tag
        if from_package and not (has_kinetics and "fbc" in kind):
            raise UnsupportedError(
                f"it is {kind}, which has no time course that can be decomposed. "
                "Give a model with kinetic laws or rate rules."
            )
    names = (
        (ci.text or "").strip() for law in root.iter("{*}kineticLaw") for ci in law.iter("{*}ci")
    )
    if next(names, None) in _COBRA_NAMES and _COBRA_NAMES.issuperset(names):
        raise UnsupportedError(
            "it is a flux-balance model, whose kinetic laws hold bounds and not rates. "
            "Give a model with kinetic laws or rate rules."
        )
    for reaction in root.iter("{*}reaction"):
        if reaction.get("fast", "").lower() in ("true", "1"):
            raise UnsupportedError(
                f"reaction {reaction.get('id') or reaction.get('name')} is a fast reaction, which "
                "is not supported. Set fast to false and give it large rate constants."
            )
    for function in root.iter("{*}functionDefinition"):
        if next(function.iter("{http://sbml.org/annotations/distribution}*"), None) is not None:
            raise UnsupportedError(
                f"the function {function.get('id')} draws random numbers, which is not supported. "
                "Replace it by a parameter, and vary that in a population."
            )


def mark_rate_functions(root: xml.Element) -> None:
    """COPASI writes rateOf as a function whose body is NaN. Only its annotation says what it is."""
    for function in root.iter("{*}functionDefinition"):
        notes = function.iter("{http://sbml.org/annotations/symbols}symbols")
        if any(note.get("definition", "").endswith("/Derivative") for note in notes):
            function.set("name", "rateOf")


def _use_rate_of(model: xml.Element) -> None:
    for function in model.findall(f"{CORE}listOfFunctionDefinitions/*"):
        is_empty = function.find("{*}math/{*}lambda/{*}notanumber") is not None
        if is_empty and "rateOf" in (function.get("id"), function.get("name")):
            function.getparent().remove(function)
            for name in model.iter("{*}ci"):
                if (name.text or "").strip() == function.get("id"):
                    name.tag = name.tag.removesuffix("ci") + "csymbol"
                    name.text = "rateOf"
                    name.attrib.update({"encoding": "text", "definitionURL": _RATE_OF})


def without_annotations(root: xml.Element) -> xml.Element:
    """A copy for simulating. Annotations are often most of a file, and libSBML is slow on them."""
    lean = copy.deepcopy(root)
    etree.strip_elements(lean, *_WITHOUT_EFFECT, with_tail=False)
    etree.strip_attributes(lean, "metaid", "sboTerm")
    return lean


def _errors(document: Any) -> dict[str, int]:
    """Each with its line."""
    found: dict[str, int] = {}
    for error in map(document.getError, range(document.getNumErrors())):
        detail = error.getMessage().strip().split("\n")[-1].strip()
        harmless = any(word in error.getShortMessage().lower() for word in _HARMLESS)
        harmless |= re.search(r"[Pp]ackage '?(layout|render)", detail) is not None
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR and not harmless:
            found.setdefault(f"{error.getShortMessage()}: {detail}"[:400], error.getLine())
    return found


def line_of_first_error(text: str) -> int:
    return next(iter(_errors(libsbml.readSBMLFromString(text)).values()), 0)


def _flatten_submodels(document: Any) -> None:
    options = libsbml.ConversionProperties()
    options.addOption("flatten comp", True)
    options.addOption("performValidation", False)
    options.addOption("abortIfUnflattenable", "none")
    if document.convert(options) != libsbml.LIBSBML_OPERATION_SUCCESS:
        cause = next(iter(_errors(document)), "no cause given")
        raise InputError(f"its submodels cannot be flattened ({cause}). Correct that.")


def read_document(text: str) -> Any:
    document = libsbml.readSBMLFromString(text)
    errors = _errors(document)
    if errors or document.getModel() is None:
        cause = next(iter(errors), "there is no model")
        raise InvalidError(f"it is not valid SBML ({cause}). Correct that, or export it again.")
    return document


def flatten(root: xml.Element) -> xml.Element:
    return flatten_and_keep(root)[0]


def flatten_and_keep(root: xml.Element) -> tuple[xml.Element, dict[str, Any]]:
    """With it: libSBML's document by its text, if one was read. Reading again takes long."""
    hierarchical, read = next(root.iter("{*}submodel"), None) is not None, {}
    if hierarchical or root.tag != CORE + "sbml":
        if root.get("level") == "2":
            _promote_local_parameters(root.find("{*}model"), ids_in(root))
        document = read_document(xml.to_string(root))
        if hierarchical:
            _flatten_submodels(document)
        if not document.setLevelAndVersion(3, 2, False):
            cause = next(iter(_errors(document)), "no cause given")
            raise InputError(f"it cannot be converted to SBML Level 3 ({cause}). Correct that.")
        root = xml.parse_trusted(libsbml.writeSBMLToString(document))
        read[xml.to_string(root)] = document
        _wrap_old_annotations(root)
        _name_old_units(root)
    model = root.find(CORE + "model")
    taken = ids_in(model)
    _use_rate_of(model)
    _promote_local_parameters(model, taken)
    for reference in model.iter(CORE + "speciesReference"):
        if reference.get("stoichiometry", "NaN") == "NaN":  # a formula gives it
            reference.set("stoichiometry", "1")
    _merge_variable_references(model, taken)
    for number, event in enumerate(model.iter(CORE + "event"), start=1):
        if not event.get("id"):
            event.set("id", fresh_id(f"event{number}", taken))
    return root, read


def _merge_variable_references(model: xml.Element, taken: set[str]) -> None:
    """roadrunner miscounts a species that is listed twice with a stoichiometry set by a rule."""
    ruled = {rule.get("variable") for rule in model.iter(CORE + "assignmentRule")}
    for reaction in list(model.iter(CORE + "reaction")) if ruled else ():
        listed = grouped(list(reaction.iter(CORE + "speciesReference")), lambda r: r.get("species"))
        for species, group in listed.items():
            if len(group) < 2 or ruled.isdisjoint(each.get("id") for each in group):
                continue
            side, parts = group[0].getparent(), []
            for each in group:
                name = each.get("id") or fresh_id(f"{species}_count", taken)
                values = {"value": each.get("stoichiometry"), "constant": each.get("constant")}
                etree.SubElement(
                    list_of(model, "listOfParameters"), CORE + "parameter", id=name, **values
                )
                parts.append(sym(name) if each.getparent() is side else -sym(name))
                each.getparent().remove(each)
            total = fresh_id(f"{species}_count", taken)
            merged = {"species": species, "stoichiometry": "1", "constant": "false"}
            etree.SubElement(side, CORE + "speciesReference", id=total, **merged)
            rule = etree.SubElement(
                list_of(model, "listOfRules"), CORE + "assignmentRule", variable=total
            )
            rule.append(xml.parse_trusted(to_mathml(add(*parts))))


def _wrap_old_annotations(root: xml.Element) -> None:
    """Level 3 wants each part of an annotation in a namespace of its own. Early levels did not."""
    for annotation in root.iter(CORE + "annotation"):
        seen, strays = {CORE, ""}, []
        for part in annotation:
            space = _space(part)
            strays += [part] if space in seen else []
            seen.add(space)
        if strays:
            etree.SubElement(annotation, "{urn:sbml-decomp:kept}kept").extend(strays)


def _name_old_units(root: xml.Element) -> None:
    """libSBML's conversion leaves references to two units that only early levels had built in."""
    defined = {each.get("id") for each in root.iter(CORE + "unitDefinition")}
    for parameter in root.iter(CORE + "parameter", CORE + "localParameter"):
        if (unit := parameter.get("units")) in _OLD_UNITS and unit not in defined:
            parameter.set("units", _OLD_UNITS[unit])


def ids_in(model: xml.Element) -> set[str]:
    return set(_IDS(model))


def fresh_id(wanted: str, taken: set[str]) -> str:
    name, number = wanted, 1
    while name in taken:
        number += 1
        name = f"{wanted}_{number}"
    taken.add(name)
    return name


def _space(element: xml.Element) -> str:
    return "".join(element.tag.rpartition("}")[:2])


def list_of(parent: xml.Element, tag: str) -> xml.Element:
    """A `listOf...` child, added in its usual place if it is missing."""
    space = _space(parent)
    found = parent.find(space + tag)
    if found is None:
        found = etree.SubElement(parent, space + tag)
        later = _ORDER[_ORDER.index(tag) + 1 :] if tag in _ORDER else ()
        for sibling in islice(parent.iterchildren(*[space + each for each in later]), bool(later)):
            sibling.addprevious(found)
    return found


def _promote_local_parameters(model: xml.Element, taken: set[str]) -> None:
    """Tracers must see, and users must be able to set, what a kinetic law keeps to itself."""
    space = _space(model)
    laws = model.iter(space + "kineticLaw")
    tags = (space + "listOfLocalParameters", space + "listOfParameters")
    for group in [group for law in laws for group in law.iterchildren(*tags)]:
        law = group.getparent()
        renamed = {}
        for parameter in list(group.iterchildren(space + "localParameter", space + "parameter")):
            old = parameter.get("id")
            renamed[old] = fresh_id(f"{law.getparent().get('id')}_{old}", taken)
            parameter.tag = space + "parameter"
            parameter.attrib.update({"id": renamed[old], "constant": "true"})
            list_of(model, "listOfParameters").append(parameter)
        law.remove(group)
        for name in law.iter("{*}ci"):
            is_call = name.getprevious() is None and xml.local_name(name.getparent()) == "apply"
            if not is_call:
                name.text = renamed.get((name.text or "").strip(), name.text)
