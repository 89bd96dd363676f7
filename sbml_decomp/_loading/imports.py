"""Files that a model pulls in. Each is checked and copied to a scratch folder before it is used."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from urllib.parse import unquote

from .. import _limits
from .._collections import closure
from .._errors import InputError, LimitError
from . import xml
from .mending.flaws import Mended
from .mending.whole import mend
from .text import decode, read_bytes

_REFERENCE = re.compile(
    r"""\bimport\s*["\u201c]([^"\u201d\n]+)|<[\w:]*(?:externalModelDefinition|model|dataDescription)\s[^>]*?source=["']([^"']+)"""
)


def _located(reference: str, folder: Path) -> Path:
    path = (folder / re.sub(r"^file:(//)?", "", reference)).resolve()
    return path if path.exists() else Path(unquote(str(path))).resolve()


def imported_files(path: Path) -> list[Path]:
    """Those that the file may pull in, at any depth, without loading it."""

    def named_in(file: Path) -> list[Path]:
        try:
            references = _REFERENCE.findall(decode(read_bytes(file))) if file.is_file() else []
            return [_located("".join(each), file.parent) for each in references]
        except (InputError, OSError, ValueError):
            return []  # loading it will say why

    return sorted(closure([path], named_in) - {path})


@dataclass
class Imports:
    scratch: Callable[[], Path]  # made on first use
    inside: Path | None = None  # an archive's folder, which its imports may not leave
    copies: dict[Path, Path] = field(default_factory=dict)
    mended: Mended = field(default_factory=Mended)  # in the model and all that it imports
    sbml: list[str] = field(default_factory=list)  # the texts that were opened, but not imported
    spared: list[Path] = field(default_factory=list)  # inputs that are read by others, or not now
    _open: list[Path] = field(default_factory=list)

    def copy(self, reference: str, folder: Path, clean: Callable[[str, Path], str]) -> Path:
        if re.match(r"(?!file:)[a-zA-Z][\w+.-]+:|//|\\\\", reference):
            raise InputError(
                f"it imports '{reference}', and no network address is opened. "
                "Save that model beside this one and import it by file name."
            )
        path = _located(reference, folder)
        if self.inside and not path.is_relative_to(self.inside.resolve()):
            raise InputError(f"it imports '{reference}' from outside the archive. Pack it too.")
        if path in self._open:
            raise InputError(f"'{reference}' imports itself in a circle. Remove one import.")
        if len(self._open) >= _limits.IMPORT_DEPTH:
            raise LimitError(
                f"its imports are nested more than {_limits.IMPORT_DEPTH} deep. Merge some files."
            )
        if path not in self.copies:
            self._open.append(path)
            try:
                text = decode(read_bytes(path))
            except InputError as error:
                raise type(error)(f"it imports '{reference}', but {error}") from None
            text = clean(text, path.parent)
            self._open.pop()
            self.copies[path] = self.scratch() / f"import{len(self.copies)}.txt"
            self.copies[path].write_text(text, encoding="utf-8")
        return self.copies[path]

    def redirect_external_models(self, root: xml.Element, folder: Path) -> None:
        for element in root.iter("{*}externalModelDefinition"):
            for key, value in element.attrib.items():
                if key.rpartition("}")[2] == "source":
                    element.set(key, self.copy(value, folder, self.clean_sbml).as_posix())
                elif key.endswith("md5"):
                    del element.attrib[key]

    def clean_sbml(self, text: str, folder: Path) -> str:
        root, own, name = xml.parse(text), Mended(), self._open[-1].name
        try:
            mend(root, own, is_imported=True)
        except InputError as error:
            raise type(error)(f"it imports '{name}', where, {error}") from None
        self.mended.include(own, name)
        check_submodels(submodels_of(root))
        self.redirect_external_models(root, folder)
        return xml.to_string(root)


def submodels_of(root: xml.Element) -> dict[str, list[str]]:
    return {
        xml.attribute(model, "id") or "": [
            xml.attribute(each, "modelRef") or "" for each in model.iter("{*}submodel")
        ]
        for model in (root.find("{*}model"), *root.iter("{*}modelDefinition"))
        if model is not None
    }


def check_submodels(uses: Mapping[str, list[str]]) -> None:
    """Refuse a hierarchy that would explode when flattened."""
    count: dict[str, int] = {}
    try:
        for name in TopologicalSorter(uses).static_order():
            count[name] = 1 + sum(count[used] for used in uses.get(name, ()))
    except CycleError as error:
        raise InputError(f"the model '{error.args[1][0]}' contains itself. Remove that.") from None
    if max(count.values(), default=0) > _limits.SUBMODELS:
        raise LimitError(
            f"it holds more than {_limits.SUBMODELS} submodel instances. Decompose one part."
        )
