"""The YAML file, which names a problem's models and tables."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..._collections import closure
from ..._errors import InputError, UnsupportedError
from ..._findings import Finding
from ..text import decode, read_bytes
from .unused import Unused

_VERSION = re.compile(r"""^["']?format_version["']?\s*:""", re.MULTILINE)
_TABLES = {
    1: ("parameter", "condition", "measurement", "observable", "mapping"),
    2: ("parameter", "condition", "measurement", "observable", "mapping", "experiment"),
}


class ModelFile(NamedTuple):
    location: str
    language: str = "sbml"


def is_problem(text: str) -> bool:
    return not text.lstrip().startswith("<") and _VERSION.search(text) is not None


def problem_beside(path: Path) -> list[Finding]:
    names = os.listdir(path.parent) if os.access(path.parent, os.R_OK) else []
    for other in [path.parent / n for n in sorted(names) if n.endswith((".yaml", ".yml"))][:50]:
        if other.is_file() and other.stat().st_size < 100_000:
            text = other.read_text(encoding="utf-8-sig", errors="replace")
            if is_problem(text) and re.search(rf"(?<![\w.-]){re.escape(path.name)}\b", text):
                message = (
                    f"The PEtab problem {other.name} lies beside this model. Its fitted values and "
                    "conditions are not in the SBML file. To use them, give the problem instead."
                )
                return [Finding("petab-beside", "warning", other.name, message)]
    return []


def _inner_nodes(node: Any) -> list[Any]:
    if node.id == "mapping":
        return [value for _, value in node.value]
    return list(node.value) if node.id == "sequence" else []


def _words_in(top: Any) -> Iterator[str]:
    """Every value. A key that stands twice is refused, since YAML would drop the first."""
    for node in closure([top], _inner_nodes):
        if node.id == "scalar":
            yield node.value
        elif node.id == "mapping":
            keys = Counter(key.value for key, _ in node.value if key.id == "scalar")
            for key in (key for key, count in keys.items() if count > 1):
                raise InputError(f"its YAML has the key {key} twice. Merge the two.")


def _names(value: Any) -> list[str]:
    names = value if isinstance(value, list) else [] if value is None else [value]
    if not all(isinstance(name, str) for name in names):
        raise TypeError("a list of files holds something other than names")
    return names


class Problem:
    def __init__(self, path: Path) -> None:
        import yaml

        self._folder, self.unused = path.parent, Unused()
        self.models: dict[str, ModelFile] = {}
        self.tables: dict[str, list[str]] = {}
        try:
            top = yaml.safe_load(text := decode(read_bytes(path)))
            version = str(top.pop("format_version")).partition(".")[0]
            if version not in ("1", "2"):
                raise UnsupportedError(f"it needs version {version} of PEtab. Give one of 1 or 2.")
            self.version = int(version)
            words = sorted(set(_words_in(yaml.compose(text, yaml.SafeLoader))))
            parts = top.pop("problems", None) or ()
            for part in (top, *parts):
                for key, value in part.items():
                    self._read(str(key), value)
        except (yaml.YAMLError, TypeError, KeyError, AttributeError, RecursionError) as error:
            cause = " ".join(str(error).split())[:200]
            raise InputError(f"it is not a PEtab problem ({cause}). Mend its YAML.") from None
        if not self.models or (self.version == 1 and len(self.models) > 1):
            raise UnsupportedError(f"it names {len(self.models)} models. Give a problem with one.")
        # Under any key, read or not, so that no output replaces one of them.
        self.files = [self._folder / w for w in words if os.path.isfile(self._folder / w)]

    def _read(self, key: str, value: Any) -> None:
        kind = re.sub(r"_files?$", "", key)
        if key == "sbml_files":
            self.models |= {name: ModelFile(name) for name in _names(value)}
        elif key == "model_files":
            self.models |= {str(name): self._model(each) for name, each in (value or {}).items()}
        elif kind != key and kind in _TABLES[self.version]:
            self.tables.setdefault(kind, []).extend(_names(value))
        elif key == "visualization_files":
            self.unused.note("file", *_names(value))
        elif key == "extensions":
            for name, extension in (value or {}).items():
                self._extension(name, extension.get("required"))
        elif key in ("id", "name", "description"):
            self.unused.note("key", key)
        elif value not in (None, [], {}):
            self._unknown(key)

    def _model(self, entry: Any) -> ModelFile:
        if isinstance(entry, str):
            return ModelFile(entry)
        if not entry or not entry.get("location"):
            raise InputError("one of its models has no location. Give the name of its file.")
        for key in (key for key in entry if key not in ModelFile._fields):
            self._unknown(str(key))
        return ModelFile(str(entry["location"]), str(entry.get("language", "sbml")).lower())

    def _extension(self, name: str, is_required: Any) -> None:
        if is_required:
            raise UnsupportedError(
                f"it needs the extension {name} of PEtab. Give a plain problem of 1 or 2."
            )
        if is_required is None:
            self.unused.warn(
                name,
                f"The extension {name} is not used, and may change the simulation. If it does "
                "not, give it `required: false`.",
            )
        else:
            self.unused.note("extension", name)

    def _unknown(self, key: str) -> None:
        self.unused.warn(
            key,
            f"The key {key} is not one of PEtab {self.version}, so it is not used. Check its "
            "spelling and the format_version.",
        )

    def file(self, name: str) -> Path:
        if "://" in name or not os.path.isfile(path := self._folder / name):
            raise InputError(f"it names '{name}', which is not a file beside it. Put it there.")
        return path
