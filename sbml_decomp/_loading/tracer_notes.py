"""What an augmented model says about its tracers and its reading, in annotations or comments."""

import json
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from xml.sax.saxutils import escape, quoteattr

from .._errors import DecompError, InputError
from . import xml
from .edits import added_prefix
from .reading import Reading, from_dict

NAMESPACE = "urn:sbml-decomp:tracer"
READING_NAMESPACE = "urn:sbml-decomp:reading"
_COMMENT, _STATED = "// tracer ", "// stated "


@dataclass(frozen=True)
class Tracer:
    id: str
    moiety: str
    source: str
    species: str
    role: str

    def as_comment(self) -> str:
        return _COMMENT + json.dumps(asdict(self))


def read_tracers(root: xml.Element, antimony_text: str) -> list[Tracer]:
    if added_prefix(root) is None:
        raise InputError("it is not an augmented model. Make one with `sbml-decomp augment`.")
    try:
        notes = [
            json.loads(n)
            for n in re.findall(rf"^\s*{_COMMENT}(\{{.*)", antimony_text, re.MULTILINE)
        ]
        notes += [
            {"id": note.getparent().getparent().get("id"), **note.attrib}
            for note in root.iter(f"{{{NAMESPACE}}}tracer")
        ]
        return [Tracer(**{k: v for k, v in note.items() if k != "format"}) for note in notes]
    except (TypeError, ValueError):
        raise InputError("the notes on its tracers are damaged. Augment the model again.") from None


def reading_annotation(found: Reading, stated: Reading) -> str:
    """The whole reading for people, and what was stated for the next run."""
    text, statements = escape(found.to_toml()), quoteattr(json.dumps(stated.to_dict()))
    note = f'<reading xmlns="{READING_NAMESPACE}" stated={statements}>{text}</reading>'
    return f"<annotation>{note}</annotation>"


def reading_comments(note: xml.Element, renamed: Mapping[str, str]) -> str:
    """The same for Antimony, with the ids that it renames."""
    lines = [f"// {line}".rstrip() for line in note.text.splitlines()]
    text = "\n".join([*lines, _STATED + note.get("stated")])
    return re.sub(r"\w+", lambda word: renamed.get(word[0], word[0]), text)


def read_statements(root: xml.Element, antimony_text: str) -> Reading | None:
    notes = [note.get("stated") for note in root.iter(f"{{{READING_NAMESPACE}}}reading")]
    notes += re.findall(rf"^{_STATED}(\{{.*)", antimony_text, re.MULTILINE)
    if not notes or added_prefix(root) is None:
        return None
    try:
        return from_dict(json.loads(notes[0]))
    except (DecompError, TypeError, ValueError, AttributeError):
        raise InputError("the note on its reading is damaged. Augment the model again.") from None
