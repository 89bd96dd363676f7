"""The way in: whatever the user hands over becomes a `Loaded` model."""

import os
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import libsbml

from .. import _limits
from .._errors import InputError
from .._findings import Finding
from . import antimony, edits, flatten, xml
from .annotations import Annotation, read_annotations
from .archive import open_archive
from .extract import extract
from .imports import Imports, check_submodels, submodels_of
from .live import changed_values, is_live
from .model import Model
from .reading import Reading
from .text import decode, read_bytes, tidy, too_large
from .tracer_notes import read_statements

ModelSource = Any  # a path, text, a libSBML document, a roadrunner instance or a PySB model
_PYSB_IMPORT = re.compile(r"^\s*(from|import)\s+pysb\b", re.MULTILINE)


@dataclass
class Document:
    """SBML as it came, with what its container knew about it."""

    root: xml.Element
    text: str = ""  # of an Antimony source
    files: list[Path] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    end: float | None = None
    points: int | None = None
    monomers: dict[str, dict[str, float]] = field(default_factory=dict)
    observables: dict[str, dict[str, float]] = field(default_factory=dict)
    free_forms: dict[str, str] = field(default_factory=dict)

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

    @property
    def files(self) -> list[str]:
        return [str(path.absolute()) for path in self.document.files]

    @property
    def name(self) -> str:
        """For titles."""
        files, model = self.document.files, self.model
        named = model.name or (files[0].name if files else model.id.strip("_"))
        return " ".join("".join(c if c.isprintable() else " " for c in named).split())

    def annotated(self) -> xml.Element:
        """A flat copy with all its annotations: for exporting."""
        return _finish(xml.parse_trusted(xml.to_string(self.document.root)), self.values)

    def with_values(self, values: Mapping[str, float]) -> "Loaded":
        return (
            load_document(self.title, self.document, {**self.values, **values}) if values else self
        )


@contextmanager
def blaming(title: str) -> Iterator[None]:
    """Put the file's name in front of what is wrong with it."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{title}: {error}") from None


def _is_text(source: str) -> bool:
    if os.path.exists(source[:4096].replace("\0", "")):
        return False
    return not source.strip() or re.search(r"[\n\r;<]|->|=", source) is not None


def load_model(source: ModelSource, values: Mapping[str, float] | None = None) -> Loaded:
    if isinstance(source, str) and not _is_text(source):
        source = Path(source)
    title = os.fspath(source) if isinstance(source, os.PathLike) else "the model"
    with blaming(title), tempfile.TemporaryDirectory(prefix="sbml-decomp-") as scratch:
        document = _open(source, Imports(Path(scratch)))
    if not is_live(source):
        return load_document(title, document, dict(values or {}))
    as_written = load_document(title, document, {})
    return as_written.with_values(changed_values(source, as_written.model) | dict(values or {}))


def load_document(title: str, document: Document, values: dict[str, float]) -> Loaded:
    with blaming(title):
        lean = _finish(flatten.without_annotations(document.root), values)
        model = extract(xml.to_string(lean))
        if not model.variables:
            raise InputError("it holds no species, parameters or reactions. Give a model file.")
    model.findings = document.findings + model.findings
    return Loaded(title, document, values, model, lean)


def _finish(root: xml.Element, values: Mapping[str, float]) -> xml.Element:
    root = flatten.flatten(root)
    edits.remove_tracers(root)
    edits.set_values(root, values)
    return root


def _open(source: ModelSource, imports: Imports) -> Document:
    if isinstance(source, os.PathLike):
        document = _open_file(Path(source), imports)
        document.files = [Path(source), *imports.copies]
        return document
    if isinstance(source, bytes):
        return _open_text(decode(source), Path.cwd(), imports)
    if isinstance(source, str):
        if len(source) > _limits.FILE_BYTES:
            raise too_large()
        return _open_text(tidy(source), Path.cwd(), imports)
    if is_live(source):
        return _open_text(source.getSBML(), Path.cwd(), imports)
    if hasattr(source, "getSBMLDocument") and source.getSBMLDocument() is not None:
        whole = source.getSBMLDocument()
        folder = Path(re.sub("^file:", "", whole.getLocationURI()) or "model").parent
        return _open_text(libsbml.writeSBMLToString(whole), folder, imports)
    if hasattr(source, "monomers"):
        return _open_pysb(source)
    raise InputError(
        f"a {type(source).__name__} is not a model. Give a path, SBML or Antimony text, "
        "a libSBML document, a roadrunner instance or a PySB model."
    )


def _open_pysb(source: Any) -> Document:
    from .pysb import convert

    text, monomers, observables, free_forms = convert(source)
    return Document(
        xml.parse_trusted(text), monomers=monomers, observables=observables, free_forms=free_forms
    )


def _open_file(path: Path, imports: Imports) -> Document:
    data = read_bytes(path)
    if data[:2] == b"PK" and data[2:4] in (b"\3\4", b"\5\6"):
        return _open_archive(data, imports)
    text = decode(data)
    if not text.lstrip().startswith("<") and _PYSB_IMPORT.search(text):
        if path.suffix.lower() != ".py":
            raise InputError("it looks like a PySB script. Name it .py to allow it to be run.")
        from .pysb import run_script

        return _open_pysb(run_script(text, path))
    return _open_text(text, path.parent, imports)


def _open_archive(data: bytes, imports: Imports) -> Document:
    inner = Imports(imports.scratch, inside=imports.scratch / "archive")
    experiment, count = open_archive(data, imports.scratch / "archive")
    document = _open_text(decode(read_bytes(experiment.model)), experiment.model.parent, inner)
    experiment.apply(document.root)
    document.end, document.points = experiment.end, experiment.points
    if count > 1:
        message = (
            f"The archive describes {count} time courses. The first is used: "
            f"{experiment.model.name} until {experiment.end:g}. Use --end and --set for another."
        )
        document.findings.append(Finding("several-models", "warning", "SED-ML", message))
    return document


def _open_text(text: str, folder: Path, imports: Imports) -> Document:
    findings: list[Finding] = []
    is_xml = text.lstrip().startswith("<")
    root = xml.parse(text if is_xml else antimony.to_sbml(text, folder, imports, findings))
    flatten.refuse_other_formalisms(root)
    if next(root.iter("{*}submodel"), None) is not None:
        check_submodels(submodels_of(root))
        imports.redirect_external_models(root, folder)
        root = flatten.flatten(root)  # now, while the imported files exist
        flatten.refuse_other_formalisms(root)
    return Document(root, "" if is_xml else text, findings=findings)
