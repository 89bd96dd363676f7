"""Reading a saved result back."""

import json
import os
import zipfile
import zlib
from importlib import import_module
from typing import Any

import numpy as np

from .._docstrings import documented
from .._errors import InputError
from .._files import PathLike
from .._findings import AttemptRecord, Finding, doubts_among
from .._loading.reading import from_toml
from .base import FORMAT, Context, Data, Lazy, Result, stored_fields

_KINDS = (
    "answers",
    "check",
    "decomposition",
    "diact",
    "fate",
    "forward",
    "isotopes",
    "linear",
    "pk",
    "steady",
)


@documented(path="The file.")
def load(path: PathLike) -> Any:
    """Read a result that `save` wrote. Nothing in the file is executed.

    >>> sd.decompose(sd.example("sirs")).save("sirs.npz")
    >>> sd.load("sirs.npz").moieties
    ['S']
    """
    import pandas as pd

    for module in _KINDS:  # each class makes its kind known
        import_module(f".{module}", __package__)
    try:
        with np.load(path, allow_pickle=False) as file:
            header = json.loads(file["header"].tobytes())
            if header["format"] != FORMAT:
                raise InputError(
                    f"{path}: it is a saved result of format {header['format']}, and this release "
                    f"reads format {FORMAT}. Upgrade sbml-decomp."
                )
            arrays = {
                n.removeprefix("array/"): file[n] for n in file.files if n.startswith("array/")
            }
            tables = {
                name: pd.DataFrame({c: file[f"table/{name}/{i}"] for i, c in enumerate(columns)})
                for name, columns in header["tables"].items()
            }
        context = Context(**header["context"] | {"files": [os.path.abspath(path)]})
        context.findings = [Finding(**each) for each in header["context"]["findings"]]
        reading = from_toml(header["reading"]) if header.get("reading") else None
        if reading is not None:
            reading.doubts, reading._files = doubts_among(context.findings), list(context.files)
        context.more = {"reading": reading, "provenance": header.get("provenance", {})}
        context.attempts = [AttemptRecord(*each) for each in header.get("attempts", ())]
        context.titles = header.get("titles", {})
        kind, info = Result._kinds[header["kind"]], header["info"]
        typed = {each.name: info[key] for key, each in stored_fields(kind).items() if key in info}
        return kind(context, Data(Lazy(tables), Lazy(arrays)), **typed)
    except (
        OSError,
        ValueError,
        KeyError,
        TypeError,
        EOFError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        cause = getattr(error, "strerror", None) or "it is not a whole saved result"
        raise InputError(f"{path}: {cause}. Give a file that save() or --save wrote.") from None
