"""Checks of a number or a word that a user gave."""

import math
from collections.abc import Sequence

from ._errors import RequestError, unknown


def finite(name: str, value: object) -> float:
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise RequestError(f"{name} must be a finite number, not '{value}'.")
    return number


def whole_number(name: str, value: object, least: int, most: int) -> int:
    number = finite(name, value)
    if not number.is_integer() or not least <= number <= most:
        raise RequestError(f"{name} must be a whole number from {least} to {most}, not {value}.")
    return int(number)


def one_of(name: str, word: str, known: Sequence[str]) -> str:
    if word not in known:
        raise unknown(name, word, known)
    return word
