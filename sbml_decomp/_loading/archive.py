"""COMBINE archives: the model, and the time course that its SED-ML asks for."""

import io
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from re import search

from .. import _limits
from .._errors import InputError, LimitError, UnsupportedError, listing
from . import xml
from .edits import finite
from .text import decode, too_large

_MOST_MEMBERS = 10_000
_VALUE_KEYS = ("value", "size", "initialAmount", "initialConcentration")


@dataclass
class Experiment:
    model: Path
    end: float | None = None
    points: int | None = None
    changes: list[tuple[str, str, float]] = field(default_factory=list)  # id, attribute, value

    def apply(self, root: xml.Element) -> None:
        for name, key, value in self.changes:
            found = root.xpath("//*[@id=$name]", name=name)
            if len(found) != 1:
                raise InputError(
                    f"its SED-ML changes {name}, which names {len(found)} things in the model. "
                    "Give the model file itself, with --set."
                )
            if key.startswith("initial"):
                for other in _VALUE_KEYS:
                    found[0].attrib.pop(other, None)
            found[0].set(key, repr(value))


def _inside(folder: Path, name: str) -> Path:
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
                target = _inside(folder, member.filename)
                target.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(member) as packed:  # bounded, in case the header lies
                    target.write_bytes(packed.read(member.file_size))
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
        raise InputError(f"the archive cannot be unpacked ({error}). Fetch it again.") from None


def _listed(folder: Path, kind: str) -> list[Path]:
    """The files of one format; only the masters, if the manifest marks any."""
    manifest = folder / "manifest.xml"
    if not manifest.is_file():
        raise InputError("it is a zip file without a COMBINE manifest.xml. Unpack it first.")
    entries = [
        entry
        for entry in xml.parse(decode(manifest.read_bytes())).iter("{*}content")
        if search(kind, entry.get("format", ""))
    ]
    masters = [entry for entry in entries if entry.get("master") in ("true", "1")]
    paths = [_inside(folder, entry.get("location", "").lstrip("/")) for entry in masters or entries]
    if missing := [path.name for path in paths if not path.is_file()]:
        raise InputError(f"its manifest lists {listing(missing)}, which it lacks. Pack it again.")
    return paths


def _changes(model: xml.Element) -> list[tuple[str, str, float]]:
    changes = []
    for change in model.iterfind("{*}listOfChanges/*"):
        target = search(r"""@id=['"](\w+)['"]\]/@(\w+)$""", change.get("target", ""))
        if (
            xml.local_name(change) != "changeAttribute"
            or not target
            or target[2] not in _VALUE_KEYS
        ):
            raise UnsupportedError(
                f"its SED-ML has a <{xml.local_name(change)}> that is not a plain new value. "
                "Give the model file itself, with --set."
            )
        value = finite(f"the SED-ML value of {target[1]}", change.get("newValue"))
        changes.append((target[1], target[2], value))
    return changes


def _experiments(sedml: Path, folder: Path) -> list[Experiment]:
    root = xml.parse(decode(sedml.read_bytes()))
    models = {model.get("id"): model for model in root.iterfind("{*}listOfModels/{*}model")}
    courses = {course.get("id"): course for course in root.iter("{*}uniformTimeCourse")}
    found = []
    for task in root.iter("{*}task"):
        course, source = courses.get(task.get("simulationReference")), task.get("modelReference")
        if course is None or source not in models:
            continue
        changes: list[tuple[str, str, float]] = []
        unvisited = dict(models)
        while (model := unvisited.pop(source.lstrip("#"), None)) is not None:
            changes, source = _changes(model) + changes, model.get("source", "")
        if finite("the SED-ML initialTime", course.get("initialTime", 0)) != 0:
            raise UnsupportedError(
                "its SED-ML time course does not start at 0. Give the model file "
                "itself, with --end."
            )
        steps = finite(
            "the SED-ML steps", course.get("numberOfSteps", course.get("numberOfPoints"))
        )
        end = finite("the SED-ML outputEndTime", course.get("outputEndTime"))
        place = _inside(folder, f"{sedml.parent.relative_to(folder.resolve())}/{source}")
        found.append(Experiment(place, end, int(steps) + 1, changes))
    return found


def open_archive(data: bytes, folder: Path) -> tuple[Experiment, int]:
    """The archive's first time course, and how many different ones it has."""
    _unpack(data, folder)
    models = _listed(folder, "sbml|antimony")
    experiments = [
        experiment
        for sedml in _listed(folder, "sed-?ml")
        for experiment in _experiments(sedml, folder)
    ]
    if experiments:
        if not experiments[0].model.is_file():
            raise InputError(
                f"its SED-ML names the model '{experiments[0].model.name}', which is not in the "
                "archive, and no network address is opened. Pack the model with it."
            )
        return experiments[0], len(set(map(repr, experiments)))
    if len(models) != 1:
        raise InputError(
            f"the archive holds {len(models)} SBML models ({listing(m.name for m in models)}). "
            "Mark one as master, or unpack it and give one file."
        )
    return Experiment(models[0]), 1
