"""From Python values, or from text as on the command line, to an option's settled value."""

import re
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

from .._checks import finite
from .._errors import RequestError
from .._formulas.expr import num
from .._labels import Label
from .._loading.dose import Dose, dose_from_words
from .._loading.protocol import Change
from .._loading.reading import Reading, as_reading
from .._loading.text import PASTED_CHARACTERS

if TYPE_CHECKING:
    from .._loading.dosing.table import DosingTable

_TIGHTEST, _LOOSEST = 1e-9, 1e-2


class NewValues(NamedTuple):
    at_start: Mapping[str, float] = {}
    changes: tuple[Change, ...] = ()


def _items(value: Any) -> Iterable[Any]:
    if value is None:
        return ()
    return value if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def texts(value: Any) -> list[str]:
    return [str(item).translate(PASTED_CHARACTERS).strip() for item in _items(value)]


def patterns(flag: str, value: Any) -> tuple[str, ...]:
    return tuple(texts(value))


def word(flag: str, value: Any) -> str:
    return "".join(texts(value))


def element(flag: str, value: Any) -> str:
    return word(flag, value).capitalize()


def names(flag: str, value: Any) -> tuple[str, ...]:
    return tuple(dict.fromkeys(part.strip() for text in texts(value) for part in text.split(",")))


def labels(flag: str, value: Any) -> tuple[Label, ...]:
    return tuple(map(Label.parse, names(flag, value)))


def times(flag: str, value: Any) -> tuple[float, ...]:
    return tuple(numbers(f"each of {flag}", value))


def numbers(what: str, value: Any) -> list[float]:
    return [finite(what, word) for text in texts(value) for word in text.split(",")]


def quantiles(value: Any) -> list[float]:
    levels = numbers("a quantile", value)
    if not all(0 < level < 1 for level in levels):
        raise RequestError(
            f"quantiles lie between 0 and 1, and {levels} do not. Write 0.9 for 90%."
        )
    return levels


def tolerance(flag: str, value: Any) -> float:
    if not _TIGHTEST <= (number := finite(flag, value)) <= _LOOSEST:
        raise RequestError(f"{flag} must be from {_TIGHTEST:g} to {_LOOSEST:g}, not {number:g}.")
    return number


def _settings_in(value: Any) -> list[str]:
    """The parts of `A=1,B=2`. A comma before the first `=` is within a name."""
    parts = (part for text in texts(value) for part in re.findall(r"[^=]*=[^,]*,?|.+|^$", text))
    return [part.removesuffix(",") for part in parts]


def assignments(flag: str, value: Any) -> dict[str, float]:
    if hasattr(value, "items"):
        return {str(name): finite(f"{flag} {name}", number) for name, number in value.items()}
    found = {}
    for text in _settings_in(value):
        name, equals, number = text.partition("=")
        if not equals or not name.strip():
            raise RequestError(
                f"cannot read {flag} '{text}'. Write NAME=VALUE, with a decimal point."
            )
        found[name.strip()] = finite(f"{flag} {name}", number)
    return found


def new_values(flag: str, value: Any) -> NewValues:
    """`k=1` is a start value, and `k=2@5` a change at time 5."""
    if hasattr(value, "items"):
        timed = [f"{name}={each}" for name, each in value.items() if "@" in str(each)]
        plain: Any = {name: each for name, each in value.items() if "@" not in str(each)}
    else:
        words = _settings_in(value)
        timed, plain = [w for w in words if "@" in w], [w for w in words if "@" not in w]
    changes = []
    for text in timed:
        setting, _, time = text.rpartition("@")
        ((name, number),) = assignments(flag, setting).items()
        where = f"{flag} '{text}'"
        changes.append(Change(name, num(number), finite(f"in {where}, the time", time), where))
    return NewValues(assignments(flag, plain), tuple(changes))


def times_by_name(flag: str, value: Any) -> dict[str, list[float]]:
    pairs = []
    if isinstance(value, Mapping):
        pairs = [(str(name), texts(each)) for name, each in value.items()]
    for text in () if isinstance(value, Mapping) else texts(value):
        name, _, listed = text.rpartition("@")
        if not name:
            raise RequestError(f"cannot read {flag} '{text}'. Write NAME@TIME, or NAME@T1,T2.")
        pairs.append((name.strip(), listed.split(",")))
    found: dict[str, list[float]] = {}
    for name, words in pairs:
        found.setdefault(name, []).extend(finite(f"a time of {flag} {name}", w) for w in words)
        if not found[name] or any(a >= b for a, b in pairwise(found[name])):
            raise RequestError(f"the times of {flag} {name} are out of order. List them rising.")
    return found


def times_by_label(flag: str, value: Any) -> dict[Label, list[float]]:
    return {Label.parse(name): each for name, each in times_by_name(flag, value).items()}


def lumps(flag: str, value: Any) -> dict[str, list[str]]:
    if isinstance(value, Mapping):
        return {str(name): texts(members) or [""] for name, members in value.items()}
    found: dict[str, list[str]] = {}
    for text in texts(value):
        name, _, members = map(str.strip, text.partition("="))
        if not name or not members:
            raise RequestError(f"cannot read {flag} '{text}'. Write NAME=A,B or NAME=A*.")
        found.setdefault(name, []).append(members)
    return found


def doses(flag: str, value: Any) -> tuple[Dose, ...]:
    return tuple(
        d if isinstance(d, Dose) else dose_from_words(word(flag, d)) for d in _items(value)
    )


def dosing_table(flag: str, value: Any) -> "DosingTable":
    from .._loading.dosing.table import DosingTable

    return DosingTable.of(value)


def _pairs(value: Any) -> list[tuple[str, str]]:
    """A word without `=` is paired with ""."""
    if isinstance(value, Mapping):
        return [(str(key), each) for key, own in value.items() for each in texts(own)]
    parts = (part.rpartition("=") for text in texts(value) for part in text.split(","))
    return [(key.strip(), each.strip()) for key, _, each in parts]


def columns(flag: str, value: Any) -> tuple[tuple[str, str], ...]:
    found: list[tuple[str, str]] = []
    for part, header in _pairs(value):
        is_listed = not part and bool(found) and found[-1][0].upper() == "DROP"
        if not header or not (part or is_listed):
            raise RequestError(f"cannot read {flag} '{header}'. Write PART=HEADER, as in AMT=DOSE.")
        found.append((part or "DROP", header))
    return tuple(found)


def compartments(flag: str, value: Any) -> dict[str, str]:
    if len(found := dict(pairs := _pairs(value))) < len(set(pairs)) or not all(found.values()):
        raise RequestError(
            f"cannot use {flag}. Give one target for each number, as in {flag} 1=Gut,2=Cent."
        )
    return found


def reading(flag: str, value: Any) -> Reading | None:
    return as_reading(value)
