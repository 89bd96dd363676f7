"""A model's SBML with what its container knew about it, and the same made ready for a run."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._findings import Finding
from .._formulas.expr import Expr
from .._naming import Names
from . import edits, flatten, xml
from .annotations import Annotation, read_annotations
from .archives.tasks import Simulation
from .extract import extract
from .model import Model
from .protocol import Change, Preequilibration
from .reading import Reading
from .tracer_notes import read_statements

Edit = Callable[[xml.Element], xml.Element]


@dataclass(frozen=True)
class Observable:
    """Of a PEtab problem."""

    formula: Expr  # in the model's ids, and on its clock
    is_steady: bool = False  # it is also measured at steady state


@dataclass
class Document:
    """SBML as it came, with what its container knew about it."""

    root: xml.Element
    text: str = ""  # of an Antimony source
    files: list[Path] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    simulation: Simulation = field(default_factory=Simulation)
    hashes: dict[str, str] = field(default_factory=dict)  # of the model, then of each import
    has_tasks: bool = False
    has_conditions: bool = False
    preequilibration: Preequilibration | None = None
    changes: list[Change] = field(default_factory=list)
    monomers: dict[str, dict[str, float]] = field(default_factory=dict)
    observables: dict[str, dict[str, float]] = field(default_factory=dict)  # of a PySB model
    measured: dict[str, Observable] = field(default_factory=dict)
    free_forms: dict[str, str] = field(default_factory=dict)
    live_values: dict[str, float] = field(default_factory=dict)  # that an instance has been given

    def __getstate__(self) -> dict[str, object]:
        return {each.name: getattr(self, each.name) for each in fields(self)} | {
            "root": xml.to_string(self.root)
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, root=xml.parse_trusted(state["root"]))

    @cached_property
    def stated(self) -> Reading | None:
        """What the user had stated for an augmented model."""
        return read_statements(self.root, self.text)

    @cached_property
    def annotations(self) -> dict[str, Annotation]:
        return read_annotations(self.root)


@dataclass
class Loaded:
    title: str
    document: Document
    values: dict[str, float]
    model: Model
    lean: xml.Element  # flat, without annotations: for simulating
    edits: tuple[Edit, ...] = ()  # the user's experiment

    @property
    def files(self) -> list[str]:
        return [str(path.absolute()) for path in self.document.files]

    @cached_property
    def names(self) -> Names:
        return _names_in(self.lean)

    @property
    def name(self) -> str:
        """For titles."""
        files, model = self.document.files, self.model
        named = model.name or (files[0].name if files else model.id.strip("_"))
        return " ".join("".join(c if c.isprintable() else " " for c in named).split())

    def annotated(self) -> xml.Element:
        """A flat copy with all its annotations: for exporting."""
        root = finished(xml.parse_trusted(xml.to_string(self.document.root)), self.values)
        for edit in self.edits:
            root = edit(root)
        return root

    def edited(self, edit: Edit) -> "Loaded":
        """`edit` gives a changed copy of a flat document."""
        model = extract(xml.to_string(lean := edit(self.lean)))
        model.findings = self.model.findings
        return replace(self, model=model, lean=lean, edits=(*self.edits, edit))

    def with_values(self, values: Mapping[str, float]) -> "Loaded":
        return (
            load_document(self.title, self.document, {**self.values, **values}) if values else self
        )


def _names_in(root: xml.Element) -> Names:
    kinds = ("species", "parameter", "compartment", "reaction", "event")
    things = root.iter(*(flatten.CORE + kind for kind in kinds))
    return Names({each.get("id"): each.get("name", "") for each in things})


@contextmanager
def blaming(title: str) -> Iterator[None]:
    """Put the file's name in front of what is wrong with it."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{title}: {error}") from None


def load_document(title: str, document: Document, values: dict[str, float]) -> Loaded:
    with blaming(title):
        flat, read = flatten.flatten_and_keep(flatten.without_annotations(document.root))
        if values:
            names, settable = _names_in(flat), edits.settable(flat)
            values = {names.id_of(name, settable): value for name, value in values.items()}
        model = extract(xml.to_string(lean := _with_values(flat, values)), read)
        if not model.variables:
            raise InputError("it holds no species, parameters or reactions. Give a model file.")
    for name, value in values.items():
        edits.check_size(model, name, value)
    model.findings = document.findings + model.findings
    return Loaded(title, document, values, model, lean)


def finished(root: xml.Element, values: Mapping[str, float]) -> xml.Element:
    return _with_values(flatten.flatten(root), values)


def _with_values(root: xml.Element, values: Mapping[str, float]) -> xml.Element:
    edits.remove_tracers(root)
    edits.set_values(root, values)
    return root
