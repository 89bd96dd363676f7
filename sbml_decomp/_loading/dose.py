"""A dose, or a regimen of like doses, as a user states it."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from .._checks import finite
from .._errors import RequestError
from .protocol import REGIMEN_NAME

_FORM = "Write 'X=100 at 0,12', and add 'every 12 times 6' to repeat or 'over 0.5' to infuse."
_WITH_UNIT = re.compile(r"(?<![\w.])[\d.]+\s*(?![eE][-+]?\d)([^\W\d]+(?:/\w+)?)\s*(?:,|$)")
_WORDS = ("at", "every", "times", "over", "lag", "fraction")
_FORMULAS = ("over", "lag", "fraction")  # like the amount, these may come from constants


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_text, value))
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Dose:
    """An amount that enters the species `target`, for the option `dose`.

    `amount` is a number, or a formula of the model's constants. `at` is one time or several, and
    by default the start. `every` repeats the dose at that interval, either `times` times or until
    before the end. `over` makes it an infusion of that length. It enters after the time `lag`, and
    only that `fraction` of it does. These three may be formulas too.

    With `steady`, the run starts as if the dose had been repeated for ever. With a `name`, all the
    doses are the one source `dose:NAME`.

    >>> from sbml_decomp import Dose
    >>> print(Dose("Gut", 100, at=[0, 12], over=0.5))
    Gut=100 at 0,12 over 0.5
    """

    target: str
    amount: float | str
    at: float | Iterable[float] | None = None
    every: float | None = None
    times: int | None = None
    over: float | str | None = None
    lag: float | str | None = field(default=None, kw_only=True)
    fraction: float | str | None = field(default=None, kw_only=True)
    steady: bool = field(default=False, kw_only=True)
    name: str = field(default="", kw_only=True)
    _words: str = field(default="", compare=False, repr=False, kw_only=True)  # as they were typed

    def __post_init__(self) -> None:
        def settle(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        if self.at is not None:
            is_one = isinstance(self.at, str) or not isinstance(self.at, Iterable)
            settle("at", (self.at,) if is_one else tuple(self.at))  # type: ignore[arg-type]
        where = where_of(self)
        if not isinstance(self.amount, str):
            settle("amount", finite(f"in {where}, the amount", self.amount))
        if isinstance(self.at, tuple):
            settle("at", tuple(finite(f"in {where}, the time", time) for time in self.at))
        if self.at == ():
            raise RequestError(f"in {where}, `at` is empty. Give a time, or leave it out.")
        for word in (word for word in _WORDS[1:] if getattr(self, word) is not None):
            if word in _FORMULAS and _is_formula(getattr(self, word)):
                continue
            number = finite(f"in {where}, `{word}`", getattr(self, word))
            check_range(word, number, where)
            settle(word, int(number) if word == "times" and number.is_integer() else number)
        if (self.times or self.steady) and self.every is None:
            word = "times" if self.times else "steady"
            raise RequestError(f"{where} has `{word}` without `every`. {_FORM}")
        if self.name and not re.fullmatch(REGIMEN_NAME, self.name):
            raise RequestError(
                f"in {where}, '{self.name}' cannot be a regimen's name. Start with a letter, and "
                "use letters, digits and single underscores."
            )

    def __str__(self) -> str:
        given = (word for word in _WORDS if getattr(self, word) is not None)
        words = "".join(f" {word} {_text(getattr(self, word))}" for word in given)
        head = f"{self.name}: " * bool(self.name) + f"{self.target}={_text(self.amount)}"
        return self._words or head + words + " steady" * self.steady


def _is_formula(value: object) -> bool:
    return isinstance(value, str) and not re.fullmatch(r"(?i)[-+\d.e\s]*|[-+]?(inf|nan)", value)


def check_range(word: str, number: float, where: str) -> None:
    may_be_zero = word in ("lag", "fraction")
    if not (number > 0 or (may_be_zero and number == 0)):
        limit = "0 or more" if may_be_zero else "above 0"
        raise RequestError(f"in {where}, `{word}` must be {limit}, not {number:g}.")


def where_of(dose: Dose) -> str:
    """For messages."""
    return f"--dose '{dose}'"


def dose_from_words(text: str) -> Dose:
    plain, steady = re.subn(r"(?<=\w)\s+steady(?=\s|$)", "", text.replace("@", " at "))
    head, *rest = re.split(rf"(?<![\s=*/+-])\s+({'|'.join(_WORDS)})(?:\s+|$)", plain)
    target, _, amount = (part.strip() for part in head.partition("="))
    words = dict(zip(rest[::2], rest[1::2], strict=True))
    if not target or not amount or 2 * len(words) < len(rest):
        raise RequestError(f"cannot read --dose '{text}'. {_FORM}")
    for word in (amount, *words.values()):
        if found := _WITH_UNIT.search(word):
            raise RequestError(
                f"--dose '{text}' has the unit '{found[1]}'. Give plain numbers, in the model's "
                "own units."
            )
    numbers = {key: word.split(",") if key == "at" else word for key, word in words.items()}
    return Dose(target, amount, steady=bool(steady), _words=text, **numbers)  # type: ignore[arg-type]


def named(dose: Dose, is_target: Callable[[str], bool]) -> Dose:
    """With `NAME:` taken off its target. Only the model tells, since a target may have a colon."""
    name, colon, target = dose.target.partition(":")
    if not colon or dose.name or is_target(dose.target):
        return dose
    return replace(dose, target=target.strip(), name=name.strip())
