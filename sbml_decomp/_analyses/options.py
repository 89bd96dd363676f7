"""The options that all analyses share. Each takes Python values, or text as on the command line."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from numbers import Real
from typing import Any, TypedDict

import numpy as np

from .._errors import RequestError, unknown
from .._formulas.evaluate import Array
from .._formulas.expr import num
from .._labels import Label
from .._loading import doses
from .._loading.archives.tasks import Simulation
from .._loading.edits import finite
from .._loading.protocol import Change, Protocol
from .._loading.reading import Reading, ReadingSource, as_reading
from .._loading.text import PASTED_CHARACTERS
from .._simulating.accuracy import Policy

ENGINES = ("auto", "augmented", "propagator")
DEFAULT_TOLERANCE, TIGHTEST, LOOSEST = 1e-6, 1e-9, 1e-2

DEFAULT_END, DEFAULT_POINTS, _MOST_POINTS = 100.0, 101, 10_000_000
Names = str | Sequence[str] | None


class Options(TypedDict, total=False):
    """Keyword arguments of every analysis. _option_help.py describes them."""

    end: float | None
    points: int | None
    track: Names
    weights: Mapping[str, float] | Names
    set: Mapping[str, float] | Names
    source: Names
    split: Mapping[str, Sequence[float] | float] | Names
    each_firing: Names
    label: Mapping[str, Sequence[float] | float] | Names
    strict: bool
    infer: bool
    reading: ReadingSource
    ignore: Names
    element: str | None
    by_term: bool
    task: str | None
    condition: str | None
    dose: Names
    doses: Any
    subject: str | int | None
    begin: str | None
    mark: Names
    times: Iterable[float] | str | None
    engine: str | None
    tolerance: float | None
    species: Names
    lump: Mapping[str, Names] | Names


def texts(value: Any) -> list[str]:
    if value is None:
        return []
    items = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    return [str(item).translate(PASTED_CHARACTERS).strip() for item in items]


def names(value: Names) -> tuple[str, ...]:
    words = (word.strip() for text in texts(value) for word in text.split(","))
    return tuple(dict.fromkeys(words))


def _settings_in(value: Any) -> list[str]:
    """The parts of `A=1,B=2`. A comma before the first `=` is within a name."""
    parts = (part for text in texts(value) for part in re.findall(r"[^=]*=[^,]*,?|.+|^$", text))
    return [part.removesuffix(",") for part in parts]


def assignments(option: str, value: Mapping[str, Any] | Names) -> dict[str, float]:
    if value is not None and hasattr(value, "items"):
        return {str(name): finite(f"{option} {name}", number) for name, number in value.items()}
    found = {}
    for text in _settings_in(value):
        name, equals, number = text.partition("=")
        if not equals or not name.strip():
            raise RequestError(
                f"cannot read {option} '{text}'. Write NAME=VALUE, with a decimal point."
            )
        found[name.strip()] = finite(f"{option} {name}", number)
    return found


def _timed(option: str, value: Any) -> dict[str, list[float]]:
    pairs = []
    if isinstance(value, Mapping):
        pairs = [(str(name), texts(times)) for name, times in value.items()]
    for text in () if isinstance(value, Mapping) else texts(value):
        name, _, times = text.rpartition("@")
        if not name:
            raise RequestError(f"cannot read {option} '{text}'. Write NAME@TIME, or NAME@T1,T2.")
        pairs.append((name.strip(), times.split(",")))
    found: dict[str, list[float]] = {}
    for name, words in pairs:
        found.setdefault(name, []).extend(finite(f"a time of {option} {name}", w) for w in words)
        if not found[name] or any(a >= b for a, b in pairwise(found[name])):
            raise RequestError(f"the times of {option} {name} are out of order. List them rising.")
    return found


def whole_number(option: str, value: Any, least: int, most: int) -> int:
    number = finite(option, value)
    if not number.is_integer() or not least <= number <= most:
        raise RequestError(f"{option} must be a whole number from {least} to {most}, not {value}.")
    return int(number)


def one_of(what: str, word: str, known: Sequence[str]) -> str:
    if word not in known:
        raise unknown(what, word, known)
    return word


@dataclass
class Settings:
    end: float | None
    points: int | None
    track: tuple[str, ...]
    weights: dict[str, float]
    values: dict[str, float]
    sources: tuple[Label, ...]
    split: dict[Label, list[float]]
    each_firing: tuple[Label, ...]
    labels: dict[str, list[float]]
    strict: bool
    infer: bool
    reading: Reading | None
    ignore: tuple[str, ...]
    element: str
    by_term: bool
    task: str
    condition: str
    doses: list[str]
    regimens: dict[str, Protocol]  # of a dosing table, by ID
    subject: str
    changes: list[Change]
    begin: str
    marks: tuple[Label, ...]
    listed_times: list[float]
    engine: str
    policy: Policy
    species: list[str]
    lumps: dict[str, list[str]]
    files: list[str] = field(repr=False)
    given: dict[str, Any] = field(repr=False)  # as the caller spelled them, for the record

    def times(self, asked: Simulation | None = None) -> Array:
        """The output times. `asked` is what the model's own file asks for."""
        asked = asked or Simulation()
        if self.listed_times:
            return self._listed(asked.origin)
        ends = (self.end, asked.end, asked.origin + DEFAULT_END)
        last = finite("--end", next(time for time in ends if time is not None))
        if not 1e-200 < last - asked.origin < 1e200:
            raise RequestError(f"--end must be a time above {asked.origin:g}, not {last:g}.")
        first = asked.first if self.end is None or asked.first < last else asked.origin
        count = next(n for n in (self.points, asked.points, DEFAULT_POINTS) if n is not None)
        least = 1 if first == last else 2
        return np.unique(
            np.linspace(first, last, whole_number("--points", count, least, _MOST_POINTS))
        )

    def _listed(self, origin: float) -> Array:
        times = self.listed_times
        if self.points is not None or self.end not in (None, times[-1]):
            raise RequestError("--times takes the place of --end and --points. Leave those out.")
        if times[0] < origin or times[-1] <= origin or any(a >= b for a, b in pairwise(times)):
            raise RequestError(f"--times must rise, from {origin:g} or later. List them so.")
        return np.array(times)


def _values_and_changes(value: Any) -> tuple[dict[str, float], list[Change]]:
    """`--set k=1` is a start value, and `--set k=2@5` a change at time 5."""
    if value is not None and hasattr(value, "items"):
        timed = [f"{name}={each}" for name, each in value.items() if "@" in str(each)]
        plain: Any = {name: each for name, each in value.items() if "@" not in str(each)}
    else:
        words = _settings_in(value)
        timed, plain = [w for w in words if "@" in w], [w for w in words if "@" not in w]
    changes = []
    for word in timed:
        setting, _, time = word.rpartition("@")
        ((name, number),) = assignments("--set", setting).items()
        where = f"--set '{word}'"
        changes.append(Change(name, num(number), finite(f"in {where}, the time", time), where))
    return assignments("--set", plain), changes


def _lumps(value: Any) -> dict[str, list[str]]:
    if isinstance(value, Mapping):
        return {str(name): texts(members) or [""] for name, members in value.items()}
    found: dict[str, list[str]] = {}
    for text in texts(value):
        name, _, members = map(str.strip, text.partition("="))
        if not name or not members:
            raise RequestError(f"cannot read --lump '{text}'. Write NAME=A,B or NAME=A*.")
        found.setdefault(name, []).append(members)
    return found


def _policy(tolerance: float | None) -> Policy:
    number = DEFAULT_TOLERANCE if tolerance is None else finite("--tolerance", tolerance)
    if not TIGHTEST <= number <= LOOSEST:
        raise RequestError(f"--tolerance must be from {TIGHTEST:g} to {LOOSEST:g}, not {number:g}.")
    return Policy(number)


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


def settle(options: Options) -> Settings:
    for name in options.keys() - Options.__annotations__.keys():
        raise unknown("option", name, Options.__annotations__)
    values, changes = _values_and_changes(options.get("set"))
    table, times = options.get("doses"), options.get("times")
    return Settings(
        options.get("end"),
        options.get("points"),
        names(options.get("track")),
        assignments("--weights", options.get("weights")),
        values,
        tuple(map(Label.parse, names(options.get("source")))),
        {Label.parse(k): v for k, v in _timed("--split", options.get("split")).items()},
        tuple(map(Label.parse, names(options.get("each_firing")))),
        _timed("--label", options.get("label")),
        bool(options.get("strict", False)),
        bool(options.get("infer", True)),
        as_reading(options.get("reading")),
        names(options.get("ignore")),
        str(options.get("element") or "").strip().capitalize(),
        bool(options.get("by_term", False)),
        str(options.get("task") or "").strip(),
        str(options.get("condition") or "").strip(),
        texts(options.get("dose")),
        {} if table is None else doses.from_table(table),
        "".join(texts(options.get("subject"))),
        changes,
        one_of("--begin", options.get("begin") or "initial", ("initial", "steady", "current")),
        tuple(map(Label.parse, names(options.get("mark")))),
        [finite("each of --times", w) for text in texts(times) for w in text.split(",")],
        one_of("--engine", options.get("engine") or "auto", ENGINES),
        _policy(options.get("tolerance")),
        texts(options.get("species")),
        _lumps(options.get("lump")),
        [os.path.abspath(table)] if isinstance(table, str | os.PathLike) else [],
        {name: _recorded(value) for name, value in options.items() if value is not None},
    )
