"""XML is parsed here first, with entities and the network off, before libSBML sees any of it."""

import re
from typing import Any

from lxml import etree

from .. import _limits
from .._errors import InputError, LimitError
from .text import PASTED_CHARACTERS

Element = Any  # lxml's element class is private
_NUMERIC = {"value", "size", "volume", "initialAmount", "initialConcentration", "stoichiometry"}
_PASTED = re.compile("[" + "".join(map(chr, PASTED_CHARACTERS)) + "]")
_NOTES = re.compile(r"<notes>(?:[^<]++|<(?!/?notes>))*+</notes>")
_TOO_DEEP = etree.XPath("/*" * (_limits.XML_DEPTH + 1))
_DECLARATION = re.compile(r"^\s*<\?xml[^>]*\?>")
_WEB_PAGE = re.compile(r"<(!doctype\s+html|html[\s>])", re.IGNORECASE)


def local_name(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def attribute(element: Element, name: str) -> str | None:
    """An attribute, whichever package's namespace it is in."""
    for key in element.keys():  # noqa: SIM118  # an element itself yields its children
        if key.endswith(name) and key.rpartition("}")[2] == name:
            return str(element.get(key))
    return None


def to_string(root: Element) -> str:
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + etree.tostring(root, encoding="unicode")


def to_fragment(element: Element) -> str:
    return str(etree.tostring(element, encoding="unicode", with_tail=False))


def parse_trusted(text: str) -> Element:
    parser = etree.XMLParser(
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        huge_tree=True,
        remove_comments=True,
        remove_pis=True,
        remove_blank_text=True,  # libSBML reads a document a third faster without it
    )
    # The declaration may name another encoding. Its lines stay, for messages that give a line.
    text = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text, count=1)
    return etree.fromstring(text.encode(), parser)


def parse(text: str) -> Element:
    head = text[:2000]
    if _WEB_PAGE.search(re.split(r"<(?:\w+:)?(?:sbml|sedML)", head)[0]):
        raise InputError("it is a web page, not a model. Download the raw SBML file instead.")
    if "<!ENTITY" in text:
        raise InputError("it declares XML entities, which are not expanded. Remove its DOCTYPE.")
    pasted = not text.isascii() and _PASTED.search(text) is not None
    root = _well_formed(text, pasted)
    _check_depth(root)
    if pasted and _PASTED.search(_NOTES.sub("", text)):
        _tidy_numbers(root)
    return root


def _well_formed(text: str, pasted: bool) -> Element:
    try:
        return parse_trusted(text)
    except (etree.XMLSyntaxError, UnicodeError) as error:
        if pasted:
            return _well_formed(text.translate(PASTED_CHARACTERS), False)
        if "depth" in str(error):
            raise _too_deep() from None
        cause = getattr(error, "msg", error)
        raise InputError(
            f"the XML is cut short or malformed ({cause}). Export or download it again."
        ) from None


def _too_deep() -> LimitError:
    return LimitError(
        f"its formulas or XML are nested more than {_limits.XML_DEPTH} deep. "
        "Break the formula up with assignment rules."
    )


def _check_depth(root: Element) -> None:
    if _TOO_DEEP(root):
        raise _too_deep()


def _tidy_numbers(root: Element) -> None:
    for element in root.iter():
        if local_name(element) in ("cn", "ci", "sep"):
            element.text = element.text and element.text.translate(PASTED_CHARACTERS)
        for part in ("text", "tail"):
            spacing = getattr(element, part)
            if spacing and (not spacing.strip() or local_name(element) == "sep"):
                setattr(element, part, spacing.translate(PASTED_CHARACTERS))
        for name in _NUMERIC.intersection(element.attrib):
            element.set(name, element.get(name).translate(PASTED_CHARACTERS).strip())
