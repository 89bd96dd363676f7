"""The way in: whatever the user hands over becomes a `Loaded` model."""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import libsbml

from .. import _limits
from .._errors import InputError, RequestError
from .._findings import Finding
from . import antimony, edits, flatten, petab, xml
from .archives.choosing import Opener, choose
from .archives.unpacking import Contents, unpack
from .document import Document, Loaded, blaming, finished, load_document
from .extract import extract
from .imports import Imports, check_submodels, imported_files, submodels_of
from .live import go_on, is_live, live_state, set_stoichiometries
from .mending.flaws import Mended
from .mending.whole import mend, place_of_error
from .model import Model
from .text import decode, read_bytes, tidy, too_large

ModelSource = Any  # a path, text, a libSBML document, a roadrunner instance or a PySB model
_SEDML = re.compile(r"^\s*(<[?!].*?>\s*)*+<(\w+:)?sedML", re.DOTALL)
_PYSB_IMPORT = re.compile(r"^\s*(from|import)\s+pysb\b", re.MULTILINE)


def _is_text(source: str) -> bool:
    if os.path.exists(source[:4096].replace("\0", "")):
        return False
    return not source.strip() or re.search(r"[\n\r;<]|->|=", source) is not None


@dataclass(frozen=True)
class Request:
    """What the options ask of a container."""

    task: str = ""
    is_steady: bool = False  # prefer an archive's steady-state task
    as_it_is: bool = False  # a live instance, without its reset
    condition: str = ""


def load_model(
    source: ModelSource, values: Mapping[str, float] | None = None, request: Request | None = None
) -> Loaded:
    if isinstance(source, str) and not _is_text(source):
        source = Path(source)
    texts: list[str] = []
    with _giving_lines(texts):
        return _load(source, values, request or Request(), texts)


@contextmanager
def _giving_lines(texts: list[str]) -> Iterator[None]:
    """libSBML reads our copy of the SBML, so its own line numbers are not the user's."""
    try:
        yield
    except flatten.InvalidError as error:
        place = ""
        for root in map(xml.parse, texts):
            with suppress(InputError):
                mend(root, Mended())
            place = place or place_of_error(root)
        message = str(error).replace("valid SBML (", f"valid SBML ({place}: ", bool(place))
        raise InputError(message) from None


def _load(
    source: ModelSource, values: Mapping[str, float] | None, request: Request, texts: list[str]
) -> Loaded:
    title = os.fspath(source) if isinstance(source, os.PathLike) else "the model"
    with blaming(title), ExitStack() as stack:

        @cache
        def scratch() -> Path:
            return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sbml-decomp-")))

        document = _open(source, Imports(scratch, sbml=texts), request)
    if request.as_it_is and not is_live(source):
        raise RequestError(
            "begin='current' needs a roadrunner or Tellurium instance. A file begins at its "
            "initial values, or with --begin steady at its steady state."
        )
    if not is_live(source):
        return load_document(title, document, dict(values or {}))
    written = load_document(title, document, {}).model
    state = live_state(source, written, request.as_it_is)
    document.findings += state.findings
    if state.stoichiometries or request.as_it_is:
        document.root = finished(document.root, {})
        set_stoichiometries(document.root, state.stoichiometries, written)
    if request.as_it_is:
        document.findings += go_on(document.root, source.model.getTime(), written)
    document.live_values = state.values
    return load_document(title, document, state.values | dict(values or {}))


def _digest(content: str | bytes) -> str:
    data = content.encode(errors="replace") if isinstance(content, str) else content
    return hashlib.sha256(data).hexdigest()


def _open(source: ModelSource, imports: Imports, request: Request) -> Document:
    if isinstance(source, os.PathLike):
        document = _open_file(Path(source), imports, request)
        document.files = [Path(source), *document.files, *imports.copies]
        document.hashes = {"": _digest(Path(source).read_bytes()) if Path(source).is_file() else ""}
    else:
        document = _open_object(source, imports)
        is_text = isinstance(source, str | bytes)
        document.hashes = {"": _digest(source if is_text else xml.to_string(document.root))}
    if request.task and not document.has_tasks:
        raise RequestError(
            "--task picks a task of a SED-ML file or an archive, and this is neither."
        )
    if request.condition and not document.has_conditions:
        raise RequestError("--condition needs a PEtab problem. Give its YAML file as the model.")
    document.findings += imports.mended.findings()
    others = [*document.files[1:], *imports.copies]
    document.hashes |= {path.name: _digest(path.read_bytes()) for path in others}
    _add_inputs(document, [*imports.copies, *imports.spared])
    return document


def _add_inputs(document: Document, more: list[Path]) -> None:
    """No output may replace one of them, even after the program has changed its folder."""
    if more and not document.files:  # or the first of them would give the model its title
        model = document.root.find("{*}model")
        model.set("name", model.get("name") or model.get("id", "model").strip("_"))
    document.files = list(dict.fromkeys(path.absolute() for path in (*document.files, *more)))


def _open_object(source: ModelSource, imports: Imports) -> Document:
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
        file = Path(re.sub("^file:", "", whole.getLocationURI()) or "model")
        imports.spared += [file] if whole.getLocationURI() else []
        return _open_text(libsbml.writeSBMLToString(whole), file.parent, imports)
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


def _modules_in(folder: Path) -> list[Path]:
    """The files of what has been imported from there."""
    files = {
        name: getattr(each, "__dict__", {}).get("__file__") for name, each in [*sys.modules.items()]
    }
    return [
        Path(file)
        for name, file in files.items()
        if isinstance(file, str) and file.startswith(str(folder / name.partition(".")[0]))
    ]


def _open_file(path: Path, imports: Imports, request: Request) -> Document:
    data = read_bytes(path)
    if data[:2] == b"PK" and data[2:4] in (b"\3\4", b"\5\6"):
        folder = imports.scratch() / "archive"
        return _open_tasks(
            unpack(data, folder), replace(imports, inside=folder, copies={}), request
        )
    text = decode(data)
    if _SEDML.search(text[:4000]):
        imports.spared += imported_files(path.resolve())  # also the models of its other tasks
        return _open_tasks(Contents(None, [path.resolve()]), imports, request)
    if petab.is_problem(text):
        return petab.open_problem(
            path,
            request.condition,
            lambda file: _open_text(decode(read_bytes(file)), file.parent, imports),
            _open_pysb,
        )
    if not text.lstrip().startswith("<") and _PYSB_IMPORT.search(text):
        if path.suffix.lower() != ".py":
            raise InputError("it looks like a PySB script. Name it .py to allow it to be run.")
        from .pysb import run_script

        model = run_script(text, path)
        imports.spared += _modules_in(path.resolve().parent)
        return _open_pysb(model)
    document = _open_text(text, path.parent, imports)
    document.findings += petab.problem_beside(path)
    return document


def _open_tasks(contents: Contents, imports: Imports, request: Request) -> Document:
    findings: list[Finding] = []
    texts: dict[Path, str] = {}

    def written(file: Path) -> xml.Element:
        texts[file] = decode(read_bytes(file))
        return _as_written(texts[file], file.parent, imports, findings)

    def flat(root: xml.Element, folder: Path) -> Model:
        mend(root, Mended())
        return extract(xml.to_string(finished(_flattened(root, folder, imports), {})))

    chosen = choose(contents, Opener(written, flat), request.task, request.is_steady)
    text = "" if texts[chosen.file].lstrip().startswith("<") else texts[chosen.file]
    if not text:
        mend(chosen.root, imports.mended)  # only now, since the changes decide what is plain
    root = _flattened(chosen.root, chosen.file.parent, imports)
    edits.shift_clock(root, chosen.simulation.origin)
    files = [] if contents.folder else list(texts)
    return Document(
        root, text, files, findings + chosen.findings, chosen.simulation, has_tasks=True
    )


def _as_written(text: str, folder: Path, imports: Imports, findings: list[Finding]) -> xml.Element:
    is_xml = text.lstrip().startswith("<")
    root = xml.parse(text if is_xml else antimony.to_sbml(text, folder, imports, findings))
    flatten.refuse_other_formalisms(root)
    if is_xml:
        imports.sbml.append(text)
    return root


def _flattened(root: xml.Element, folder: Path, imports: Imports) -> xml.Element:
    flatten.mark_rate_functions(root)
    if next(root.iter("{*}submodel"), None) is not None:
        check_submodels(submodels_of(root))
        imports.redirect_external_models(root, folder)
        root = flatten.flatten(root)  # now, while the imported files exist
        flatten.refuse_other_formalisms(root)
    return root


def _open_text(text: str, folder: Path, imports: Imports) -> Document:
    findings: list[Finding] = []
    root, is_xml = _as_written(text, folder, imports, findings), text.lstrip().startswith("<")
    if is_xml:
        mend(root, imports.mended)
    return Document(_flattened(root, folder, imports), "" if is_xml else text, findings=findings)
