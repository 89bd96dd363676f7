"""The shared options, parsed."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import TYPE_CHECKING, Any

from .._checks import one_of
from .._errors import unknown
from .._labels import Label
from .._loading.dose import Dose
from .._loading.reading import Reading
from .option import choices, flag_of
from .parsers import NewValues
from .shared import SHARED, Options

if TYPE_CHECKING:
    from .._loading.dosing.table import DosingTable

_EXCLUDES = {"times": ("end", "points"), "end": ("times",), "points": ("times",)}


@dataclass(frozen=True)
class Settings:
    """Each field has what the parser of the option of that name gives. None is ever changed."""

    end: float | None = None
    points: float | None = None
    times: tuple[float, ...] = ()
    set: NewValues = field(default_factory=NewValues)
    dose: tuple[Dose, ...] = ()
    doses: "DosingTable | None" = None
    subject: str = ""
    occasion: str = ""
    cmt: Mapping[str, str] = field(default_factory=dict)
    column: tuple[tuple[str, str], ...] = ()
    covariates: tuple[str, ...] = ()
    begin: str = "initial"
    task: str = ""
    condition: str = ""
    split: Mapping[Label, list[float]] = field(default_factory=dict)
    each_firing: tuple[Label, ...] = ()
    label: Mapping[str, list[float]] = field(default_factory=dict)
    mark: tuple[Label, ...] = ()
    source: tuple[Label, ...] = ()
    track: tuple[str, ...] = ()
    weights: Mapping[str, float] = field(default_factory=dict)
    infer: bool = True
    reading: Reading | None = None
    ignore: tuple[str, ...] = ()
    element: str = ""
    by_term: bool = False
    strict: bool = False
    engine: str = "auto"
    tolerance: float = 1e-6
    verbose: bool = False
    species: tuple[str, ...] = ()
    lump: Mapping[str, list[str]] = field(default_factory=dict)
    # As the caller spelled them, for the record.
    given: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)

    def of(self, group: type) -> tuple[Any, ...]:
        """The values of one group of options. A stage that depends on no others is kept by them."""
        return tuple(getattr(self, name) for name in group.__annotations__)

    def is_given(self, name: str) -> bool:
        return bool(getattr(self, name) != getattr(_DEFAULTS, name))

    def updated(self, options: Options) -> "Settings":
        """With these options in place of its own. None puts an option back to its default."""
        cleared: dict[str, Any] = {
            other: None for name in options for other in _EXCLUDES.get(name, ())
        }
        if (
            "points" in options and "times" not in options and self.times
        ):  # an even grid takes their place, until the same end
            cleared["end"] = self.times[-1]
        given = cleared | dict(options)
        given = {name: list(v) if isinstance(v, Iterator) else v for name, v in given.items()}
        parsed: dict[str, Any] = {name: _parsed(name, value) for name, value in given.items()}
        recorded = {**self.given, **{name: _recorded(value) for name, value in given.items()}}
        return replace(self, **parsed, given={n: v for n, v in recorded.items() if v is not None})


_DEFAULTS = Settings()


def _parsed(name: str, value: Any) -> Any:
    if name not in SHARED:
        raise unknown("option", name, SHARED)
    kind, option = SHARED[name]
    if kind is bool:
        return bool(value)
    if value is None or (choices(kind) and not value):
        return getattr(_DEFAULTS, name)
    if option.parse is None:
        return one_of(flag_of(name, option), value, choices(kind))
    return option.parse(flag_of(name, option), value)


def _recorded(value: Any) -> Any:
    """As JSON can hold it."""
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, Real):
        return float(value)
    if isinstance(value, Reading):
        return value.to_dict()
    if hasattr(value, "items"):
        value = value.astype(str).to_dict("list") if hasattr(value, "columns") else value
        return {str(key): _recorded(each) for key, each in value.items()}
    if isinstance(value, Iterable):
        return [_recorded(each) for each in value]
    return str(value)
