"""libAntimony keeps what it loads in global state, which cannot be put back as it was.

So where the program has imported Antimony itself, we work in a second copy of the library.
"""

import importlib.util
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import ModuleType

_LOCK = threading.RLock()


def _module_in(folder: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location("sbml_decomp_antimony", folder / "antimony.py")
    assert spec is not None and spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@cache
def _library(apart: bool) -> ModuleType:
    spec = importlib.util.find_spec("antimony")
    assert spec is not None and spec.origin is not None
    installed = Path(spec.origin).parent
    if not apart:
        return _module_in(installed)
    with tempfile.TemporaryDirectory(prefix="sbml-decomp-", ignore_cleanup_errors=True) as scratch:
        for file in installed.glob("*antimony*.*"):
            shutil.copy(file, scratch)
        return _module_in(Path(scratch))


@contextmanager
def borrowed() -> Iterator[ModuleType]:
    with _LOCK:
        library = _library("antimony" in sys.modules)
        try:
            yield library
        finally:
            library.clearPreviousLoads()
