"""A COMBINE archive is unpacked within limits, and libCombine reads its manifest."""

import io
import re
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from lxml import etree

from ... import _limits
from ..._errors import InputError, LimitError, listing
from .. import xml
from ..text import decode, too_large
from .libraries import library

_MOST_MEMBERS = 10_000
_MANIFEST = "http://identifiers.org/combine.specifications/omex-manifest"


@dataclass
class Contents:
    folder: Path | None  # None for a SED-ML file by itself
    experiments: list[Path] = field(default_factory=list)
    models: list[Path] = field(default_factory=list)
    masters: list[Path] = field(default_factory=list)
    missing: list[Path] = field(default_factory=list)

    @property
    def master_model(self) -> Path | None:
        own = [each for each in self.models if each in self.masters]
        is_plain = len(own) == 1 and not set(self.masters) & set(self.experiments)
        return own[0] if is_plain else None

    def only_model(self) -> Path:
        models = [each for each in self.models if each in self.masters] or self.models
        if self.missing and not self.master_model:
            raise _lacking(self.missing)
        if len(models) != 1:
            raise InputError(
                f"the archive holds {len(models)} SBML models ({listing(m.name for m in models)}) "
                "and no task to run. Mark one as master, or unpack it and give one file."
            )
        return models[0]


def _lacking(paths: list[Path]) -> InputError:
    names = listing(path.name for path in paths)
    return InputError(f"its manifest lists {names}, which it lacks. Pack it again.")


def inside(folder: Path, name: str) -> Path:
    relative = PurePosixPath(name.replace("\\", "/"))
    target = (folder / relative).resolve()
    if relative.is_absolute() or not target.is_relative_to(folder.resolve()):
        raise InputError(f"the archive's entry '{name}' points outside it. Pack it again.")
    return target


def _unpack(data: bytes, folder: Path) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            if len(members) > _MOST_MEMBERS:
                raise LimitError(f"it holds over {_MOST_MEMBERS} files. Give the model by itself.")
            if sum(member.file_size for member in members) > _limits.FILE_BYTES:
                raise too_large()
            for member in members:
                target = inside(folder, member.filename)
                target.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(member) as packed:  # bounded, in case the header lies
                    target.write_bytes(packed.read(member.file_size))
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
        raise InputError(f"the archive cannot be unpacked ({error}). Fetch it again.") from None


def _by_content(folder: Path) -> list[tuple[str, str, bool]]:
    """SED-ML archives from before COMBINE have no manifest."""
    found = []
    for path in sorted(path for path in folder.rglob("*") if path.is_file()):
        with path.open("rb") as file:
            if kind := re.search(rb"<(?:\w+:)?(sedML|sbml)\s", file.read(4000)):
                found.append((path.relative_to(folder).as_posix(), kind[1].decode().lower(), False))
    if not found:
        raise InputError(
            "it is a zip file without a manifest.xml, SED-ML or SBML. Unpack it first."
        )
    return found


def _entries(folder: Path) -> list[tuple[str, str, bool]]:
    """Each file's location and format, and whether it is a master."""
    if not (folder / "manifest.xml").is_file():
        return _by_content(folder)
    root = etree.Element(f"{{{_MANIFEST}}}omexManifest", nsmap={None: _MANIFEST})
    for each in xml.parse(decode((folder / "manifest.xml").read_bytes())).iter("{*}content"):
        etree.SubElement(root, f"{{{_MANIFEST}}}content", each.attrib)  # some omit the namespace
    manifest = library("libcombine").readOMEXFromString(xml.to_string(root))
    entries = map(manifest.getContent, range(manifest.getNumContents()))
    return [(e.getLocation(), e.getFormat(), e.isSetMaster() and e.getMaster()) for e in entries]


def unpack(data: bytes, folder: Path) -> Contents:
    _unpack(data, folder)
    contents = Contents(folder)
    for location, kind, is_master in _entries(folder):
        is_model, is_experiment = (
            "sbml" in kind or "antimony" in kind,
            "sedml" in kind.replace("-", ""),
        )
        if not is_model and not is_experiment:
            continue
        path = inside(folder, location.lstrip("/"))
        path = path if path.is_file() else inside(folder, unquote(location).lstrip("/"))
        if not path.is_file() and is_master:
            raise _lacking([path])
        own = contents.experiments if is_experiment else contents.models
        (own if path.is_file() else contents.missing).append(path)
        contents.masters += [path] * is_master
    return contents
