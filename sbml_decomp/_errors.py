"""Every error that a user can meet, under one base."""

from collections.abc import Iterable
from difflib import get_close_matches

from ._spelling import respelled


class DecompError(Exception):
    """Base of all errors. `exit_status` is what the command line exits with."""

    exit_status = 2

    def __str__(self) -> str:
        return respelled(super().__str__())


class InputError(DecompError):
    """The model cannot be read, or lacks something that a simulation needs."""


class UnsupportedError(InputError):
    """The model uses a construct that cannot be decomposed."""


class LimitError(InputError):
    """The job is past one of the stated size limits."""


class RequestError(DecompError):
    """An option, name, label or path does not fit the model."""


class NoSteadyStateError(RequestError):
    """The static analysis does not apply; the message says why."""


class ConditionError(DecompError):
    """A condition of the method fails, and `strict` was asked for."""

    exit_status = 1


class SimulationError(DecompError):
    """The simulation failed, or missed its own check."""

    exit_status = 3


class DecompWarning(UserWarning):
    """A finding that bears on how a result should be read."""


def listing(names: Iterable[object], most: int = 30) -> str:
    items = list(map(str, names))
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest if items else "none"


def unknown(what: str, word: object, known: Iterable[object]) -> RequestError:
    """The error for a word that is not among `known`, with the likeliest ones first."""
    names = list(dict.fromkeys(map(str, known)))
    close = get_close_matches(str(word), names, n=1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    choice = f"Use one of: {listing(names)}." if names else "The model has none."
    return RequestError(f"unknown {what} '{word}'.{hint} {choice}")
