"""roadrunner's settings are global. While we call it, they are its defaults and it is quiet."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import roadrunner
from roadrunner import Config

_LOCK = threading.RLock()  # else one thread would restore what another had just set
# MODEL_RESET cannot be set from Python without breaking roadrunner, so each reset names its own.
RESET = 41  # the time, floating species and rate rules
AS_LOADED = roadrunner.SelectionRecord.SBML_INITIALIZE | roadrunner.SelectionRecord.TIME
_DEFAULTS: dict[int, Any] = {
    getattr(Config, name): value
    for name, value in {
        "ALGEBRAIC_RULE_MAX_FORMULA_SIZE": 1_000_000,
        "CVODE_MIN_ABSOLUTE": 1e-12,
        "CVODE_MIN_RELATIVE": 1e-6,
        "LLJIT_OPTIMIZATION_LEVEL": 0,
        "LLVM_BACKEND": 1,
        "LLVM_SYMBOL_CACHE": True,
        "LOADSBMLOPTIONS_CONSERVED_MOIETIES": False,
        "LOADSBMLOPTIONS_MUTABLE_INITIAL_CONDITIONS": True,
        "LOADSBMLOPTIONS_PERMISSIVE": True,
        "LOADSBMLOPTIONS_READ_ONLY": False,
        "LOADSBMLOPTIONS_USE_MCJIT": False,
        "MAX_EVENT_CASCADE": 10_000,
        "PYTHON_ENABLE_NAMED_MATRIX": True,
        "SIMULATEOPTIONS_COPY_RESULT": True,
        "SIMULATEOPTIONS_DETERMINISTIC_VARIABLE_STEP": False,
        "SIMULATEOPTIONS_INITIAL_TIMESTEP": -1,
        "SIMULATEOPTIONS_INTEGRATOR": "CVODE",
        "SIMULATEOPTIONS_MAXIMUM_NUM_STEPS": -1,
        "SIMULATEOPTIONS_MAXIMUM_TIMESTEP": -1,
        "SIMULATEOPTIONS_MINIMUM_TIMESTEP": -1,
        "SIMULATEOPTIONS_MULTI_STEP": False,
        "SIMULATEOPTIONS_STIFF": True,
        "SIMULATEOPTIONS_STRUCTURED_RESULT": False,
    }.items()
    if hasattr(Config, name)
}


@contextmanager
def own_settings() -> Iterator[None]:
    with _LOCK:
        level = roadrunner.Logger.getLevel()
        theirs = {
            key: now for key, ours in _DEFAULTS.items() if (now := Config.getValue(key)) != ours
        }
        roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
        try:
            for key in theirs:
                Config.setValue(key, _DEFAULTS[key])
            yield
        finally:
            for key, value in theirs.items():
                Config.setValue(key, value)
            roadrunner.Logger.setLevel(level)
