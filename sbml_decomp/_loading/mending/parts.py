"""One model of a document as it was written, and what may change each of its variables."""

from functools import cached_property

from .. import xml
from ..flatten import MATHML

LISTS = [
    f"listOf{name}"
    for name in (
        *("FunctionDefinitions", "Units", "UnitDefinitions", "CompartmentTypes", "SpeciesTypes"),
        *("Compartments", "Species", "Parameters", "LocalParameters", "InitialAssignments"),
        *("Rules", "Constraints", "Reactions", "Reactants", "Products", "Modifiers"),
        *("Events", "EventAssignments"),
    )
]
_KINDS = (
    *("functionDefinition", "unitDefinition", "unit", "compartment", "species", "parameter"),
    *("initialAssignment", "assignmentRule", "rateRule", "algebraicRule", "reaction"),
    *("speciesReference", "kineticLaw", "localParameter", "event", "trigger", "eventAssignment"),
    *LISTS,
)


def is_true(element: xml.Element, key: str) -> bool:
    return element.get(key, "").strip() in ("true", "1")


def names_in(element: xml.Element) -> set[str]:
    return {(name.text or "").strip() for name in element.iter(MATHML + "ci")}


class Parts:
    def __init__(self, model: xml.Element, level: int, version: int, is_shared: bool) -> None:
        self.model, self.level, self.version = model, level, version
        self.is_shared = is_shared  # in a hierarchy, where another model may change its variables
        self.space = model.getroottree().getroot().tag.removesuffix("sbml")
        self._by_kind = self._gathered()

    def _gathered(self) -> dict[str, list[xml.Element]]:
        """In one pass, which keeps out of the model's own annotation: that may quote SBML."""
        found: dict[str, list[xml.Element]] = {kind: [] for kind in _KINDS}
        lists = {self.space + kind: own for kind, own in found.items()}
        found["model"] = [self.model]
        for group in self.model.iterchildren(*lists):
            for element in group.iter(*lists):
                lists[element.tag].append(element)
        return found

    def all(self, *kinds: str) -> list[xml.Element]:
        """As they were before any mending."""
        return [element for kind in kinds for element in self._by_kind[kind]]

    def _targets(self, *kinds: str) -> set[str]:
        """An element without a formula sets nothing."""
        with_math = (each for each in self.all(*kinds) if each.find("{*}math") is not None)
        return {each.get("variable") or each.get("symbol") for each in with_math} - {None}

    @cached_property
    def ruled(self) -> set[str]:
        return self._targets("assignmentRule", "rateRule")

    @cached_property
    def changed(self) -> set[str]:
        """By a rule or an event."""
        return self.ruled | self._targets("eventAssignment")

    @cached_property
    def computed(self) -> set[str]:
        """Those whose start value comes from a formula."""
        return self._targets("assignmentRule", "initialAssignment")

    @cached_property
    def constrained(self) -> set[str]:
        return {name for rule in self.all("algebraicRule") for name in names_in(rule)}

    @cached_property
    def reacting(self) -> set[str]:
        return {each.get("species") for each in self.all("speciesReference")}

    @cached_property
    def read(self) -> set[str]:
        """By any formula."""
        return names_in(self.model)

    @cached_property
    def constants(self) -> set[str]:
        own = self.all("compartment", "species", "parameter")
        return {each.get("id") for each in own if is_true(each, "constant")}
