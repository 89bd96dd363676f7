"""A document is mended as it was written, while its elements still know their lines."""

from .. import flatten, xml
from . import events, form, variables
from .flaws import Mended, line_of
from .parts import Parts


def mend(root: xml.Element, mended: Mended, is_imported: bool = False) -> None:
    if root.get("level") not in ("2", "3") or not root.get("version", "").isdecimal():
        return
    level, version = int(root.get("level")), int(root.get("version"))
    models = [*root.iterfind("{*}model"), *root.iterfind("{*}listOfModelDefinitions/*")]
    is_shared = is_imported or root.find("{*}model/{*}listOfSubmodels/*") is not None
    for model in (each for each in models if xml.local_name(each).startswith("model")):
        parts = Parts(model, level, version, is_shared or model is not models[0])
        form.mend_attributes(parts, mended)
        form.drop_strictness(parts, mended)
        variables.mend_rules(parts, mended)
        variables.mend_constants(parts, mended)
        variables.mend_species(parts, mended)
        if level == 3:
            variables.mend_reactions(parts, mended)
        form.mend_modifiers(parts, mended)
        form.remove_empty_lists(parts, mended)
        if level == 3:
            events.mend_events(parts, mended)


def place_of_error(root: xml.Element) -> str:
    """The line of the first flaw that libSBML refuses; "" if it finds none."""
    spread = flatten.without_annotations(root)
    for element in spread.iter():  # each on a line of its own, so that a line names one element
        element.tail = (element.tail or "") + "\n"
        element.text = (element.text or "") + "\n" if len(element) else element.text
    text = xml.to_string(spread)
    line = flatten.line_of_first_error(text)
    pairs = zip(xml.parse_trusted(text).iter(), spread.iter(), strict=True)
    before = [own for placed, own in pairs if placed.sourceline <= line]
    return line_of(before[-1]) if before else ""
