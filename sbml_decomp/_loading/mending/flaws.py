"""The record of a document's flaws, and how each is worded."""

from dataclasses import dataclass, field

from ..._errors import InputError, listing
from ..._findings import Finding
from .. import xml

_LAST_COUNTED_LINE = 65535  # of libxml2


def line_of(element: xml.Element) -> str:
    line = element.sourceline or 1
    return f"line {line}" if line < _LAST_COUNTED_LINE else f"line {_LAST_COUNTED_LINE} or later"


def _named(element: xml.Element) -> str:
    kind, parent = xml.local_name(element), element.getparent()
    if kind == "speciesReference":
        return f"{element.get('species')} in the {_named(parent.getparent())}"
    if kind == "trigger":
        return f"trigger of the {_named(parent)}"
    return f"{kind} {element.get('variable') or element.get('id', '')}".rstrip()


def left_open(element: xml.Element, flaw: str, fix: str) -> InputError:
    what = "entry for " * (xml.local_name(element) == "speciesReference") + _named(element)
    return InputError(f"on {line_of(element)}, the {what} {flaw}. {fix}")


@dataclass
class Mended:
    places: dict[str, list[str]] = field(default_factory=dict)  # by what was done

    def note(self, element: xml.Element, what: str) -> None:
        self.places.setdefault(what, []).append(line_of(element))

    def fill(self, element: xml.Element, key: str, value: str | bool) -> None:
        element.set(key, text := str(value).lower())
        self.note(element, f'<{xml.local_name(element)}> gets {key}="{text}"')

    def remove(self, element: xml.Element, what: str) -> None:
        self.note(element, what)
        element.getparent().remove(element)

    def include(self, other: "Mended", file: str) -> None:
        for what, places in other.places.items():
            self.places.setdefault(what, []).extend(f"{each} of {file}" for each in places)

    def findings(self) -> list[Finding]:
        """One note for them all."""
        done = "; ".join(
            f"{what} ({listing(dict.fromkeys(places), 1)})" for what, places in self.places.items()
        )
        message = f"The SBML has flaws whose meaning is plain, so it is read as mended: {done}."
        return [Finding("mended-sbml", "info", "SBML", message)] if done else []
