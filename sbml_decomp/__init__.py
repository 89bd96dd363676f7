"""Where the material in a model came from, and where it goes. See `decompose` and `report`."""

# This page lists the whole public API. The classes load on first use, so importing is instant.

from importlib import import_module
from typing import TYPE_CHECKING

from ._api.ages import age, transit
from ._api.destinations import destiny, exposure, fate, passes, pk
from ._api.export import augment, tracers
from ._api.isotopes import isotopes
from ._api.jobs import batch, population
from ._api.matrices import linear, steady, steady_from_arrays, transition
from ._api.origins import decompose, prepare, report
from ._api.paths import diact, path, routes
from ._api.reading import check, read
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
from ._loading.dose import Dose
from ._loading.reading import Reading

if TYPE_CHECKING:
    from . import plot
    from ._analyses.augmented_model import AugmentedModel
    from ._analyses.prepared import PreparedModel
    from ._problem.problem import Problem
    from ._results.answers import (
        Ages,
        Exposure,
        Passes,
        PathFlows,
        Population,
        Routes,
        Tables,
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

__version__ = "0.4.0"

_HOMES = {
    "_analyses.augmented_model": ("AugmentedModel",),
    "_analyses.prepared": ("PreparedModel",),
    "_problem.problem": ("Problem",),
    "_results.answers": (
        "Ages",
        "Exposure",
        "Passes",
        "PathFlows",
        "Population",
        "Routes",
        "Tables",
        "Transit",
    ),
    "_results.base": ("Result",),
    "_results.check": ("Check",),
    "_results.decomposition": ("Decomposition",),
    "_results.diact": ("Diact",),
    "_results.fate": ("Fate",),
    "_results.forward": ("Destiny", "Transition"),
    "_results.isotopes": ("Isotopes",),
    "_results.linear": ("LinearSystem",),
    "_results.loading": ("load",),
    "_results.pk": ("Pharmacokinetics",),
    "_results.steady": ("SteadyState",),
    "_results.subsystems": ("Subsystems",),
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
    "Dose",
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
    "Problem",
    "Reading",
    "RequestError",
    "Result",
    "Routes",
    "SimulationError",
    "SteadyState",
    "Subsystems",
    "Tables",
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


if not TYPE_CHECKING:  # a type checker would take it to mean that every name exists

    def __getattr__(name: str) -> object:
        if name == "plot":
            return import_module(".plot", __name__)
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f".{home}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
