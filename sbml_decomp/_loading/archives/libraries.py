"""libSEDML and libCombine, imported so that libSBML keeps its own classes.

All three register their wrappers in one table, and the last import wins. If it is ours, libSBML
would hand the user's program objects of another library, so it is registered again.
"""

import importlib
import sys
import threading
from types import ModuleType

import libsbml

_LOCK = threading.Lock()


def library(name: str) -> ModuleType:
    with _LOCK:
        if name not in sys.modules:
            importlib.import_module(name)
            native = sys.modules[libsbml.SBMLDocument.__module__]
            for each in list(vars(native).values()):
                if isinstance(each, type):
                    register = getattr(native._libsbml, f"{each.__name__}_swigregister", None)
                    if register is not None:
                        register(each)
        return sys.modules[name]
