"""Reading a saved result back."""

import json
import zipfile
import zlib

import numpy as np

from .._docstrings import documented
from .._errors import InputError
from .._files import PathLike
from .._findings import Finding, doubts_among
from .._loading.reading import from_toml
from . import answers, check, decomposition, diact, forward, isotopes, linear, steady  # noqa: F401  # all kinds
from .base import FORMAT, Context, Result


@documented(path="The file.")
def load(path: PathLike) -> Result:
    """Read a result that `save` wrote. Nothing in the file is executed.

    >>> sd.decompose(sd.example("sirs")).save("sirs.npz")
    >>> sd.load("sirs.npz").moieties
    ['S']
    """
    import pandas as pd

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
        context = Context(**header["context"] | {"files": [str(path)]})
        context.findings = [Finding(**each) for each in header["context"]["findings"]]
        reading = from_toml(header["reading"]) if header.get("reading") else None
        if reading is not None:
            reading.doubts = doubts_among(context.findings)
        context.more = {"reading": reading, "provenance": header.get("provenance", {})}
        return Result._kinds[header["kind"]](context, header["info"], tables, arrays)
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
