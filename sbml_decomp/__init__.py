"""Where the material in a model came from, and where it goes. See `decompose` and `report`."""

# This page lists the whole public API. Names load on first use, so that importing is instant.

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import plot
    from ._analyses.ages import age, transit
    from ._analyses.augment import AugmentedModel, augment, tracers
    from ._analyses.check import check, read
    from ._analyses.decompose import decompose
    from ._analyses.destiny import destiny, transition
    from ._analyses.diact import diact
    from ._analyses.fate import exposure, fate, passes
    from ._analyses.isotopes import isotopes
    from ._analyses.linear import linear
    from ._analyses.paths import path, routes
    from ._analyses.pk import pk
    from ._analyses.prepared import PreparedModel, prepare
    from ._analyses.steady import steady, steady_from_arrays
    from ._errors import (
        ConditionError,
        DecompError,
        DecompWarning,
        InputError,
        LimitError,
        NoSteadyStateError,
        RequestError,
        SimulationError,
        UnsupportedError,
    )
    from ._examples import example, examples
    from ._findings import Finding
    from ._jobs.batch import batch
    from ._jobs.population import population
    from ._jobs.report import report
    from ._loading.reading import Reading
    from ._results.answers import (
        Ages,
        Exposure,
        Passes,
        PathFlows,
        Population,
        Routes,
        Transit,
    )
    from ._results.base import Result
    from ._results.check import Check
    from ._results.decomposition import Decomposition
    from ._results.diact import Diact
    from ._results.fate import Fate
    from ._results.forward import Destiny, Transition
    from ._results.isotopes import Isotopes
    from ._results.linear import LinearSystem
    from ._results.loading import load
    from ._results.pk import Pharmacokinetics
    from ._results.steady import SteadyState
    from ._results.subsystems import Subsystems

__version__ = "0.3.0"

_HOMES = {
    "_analyses.ages": ("age", "transit"),
    "_analyses.augment": ("AugmentedModel", "augment", "tracers"),
    "_analyses.check": ("check", "read"),
    "_analyses.decompose": ("decompose",),
    "_analyses.destiny": ("destiny", "transition"),
    "_analyses.diact": ("diact",),
    "_analyses.fate": ("exposure", "fate", "passes"),
    "_analyses.isotopes": ("isotopes",),
    "_results.isotopes": ("Isotopes",),
    "_analyses.linear": ("linear",),
    "_analyses.paths": ("path", "routes"),
    "_analyses.pk": ("pk",),
    "_analyses.prepared": ("PreparedModel", "prepare"),
    "_analyses.steady": ("steady", "steady_from_arrays"),
    "_errors": (
        "ConditionError",
        "DecompError",
        "DecompWarning",
        "InputError",
        "LimitError",
        "NoSteadyStateError",
        "RequestError",
        "SimulationError",
        "UnsupportedError",
    ),
    "_examples": ("example", "examples"),
    "_findings": ("Finding",),
    "_jobs.batch": ("batch",),
    "_jobs.population": ("population",),
    "_loading.reading": ("Reading",),
    "_results.answers": (
        "Ages",
        "Exposure",
        "Passes",
        "PathFlows",
        "Population",
        "Routes",
        "Transit",
    ),
    "_results.fate": ("Fate",),
    "_results.pk": ("Pharmacokinetics",),
    "_results.base": ("Result",),
    "_results.loading": ("load",),
    "_results.check": ("Check",),
    "_results.decomposition": ("Decomposition",),
    "_results.diact": ("Diact",),
    "_results.forward": ("Destiny", "Transition"),
    "_results.linear": ("LinearSystem",),
    "_results.steady": ("SteadyState",),
    "_results.subsystems": ("Subsystems",),
    "_jobs.report": ("report",),
}
__all__ = [
    "Ages",
    "AugmentedModel",
    "Check",
    "ConditionError",
    "DecompError",
    "DecompWarning",
    "Decomposition",
    "Destiny",
    "Diact",
    "Exposure",
    "Fate",
    "Finding",
    "InputError",
    "Isotopes",
    "LimitError",
    "LinearSystem",
    "NoSteadyStateError",
    "Passes",
    "PathFlows",
    "Pharmacokinetics",
    "Population",
    "PreparedModel",
    "Reading",
    "RequestError",
    "Result",
    "Routes",
    "SimulationError",
    "SteadyState",
    "Subsystems",
    "Transit",
    "Transition",
    "UnsupportedError",
    "age",
    "augment",
    "batch",
    "check",
    "decompose",
    "destiny",
    "diact",
    "example",
    "examples",
    "exposure",
    "fate",
    "isotopes",
    "linear",
    "load",
    "passes",
    "path",
    "pk",
    "plot",
    "population",
    "prepare",
    "read",
    "report",
    "routes",
    "steady",
    "steady_from_arrays",
    "tracers",
    "transit",
    "transition",
]


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module(".plot", __name__)
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{home}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
