"""What an augmented model says about its added species: annotations, or Antimony comments."""

import json
import re
from dataclasses import asdict, dataclass

from .._errors import InputError
from . import xml
from .edits import added_prefix

NAMESPACE = "urn:sbml-decomp:tracer"
_COMMENT = "// tracer "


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
