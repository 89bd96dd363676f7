"""Messages are written as for the command line, and respelled for a caller in Python."""

import re
import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

# On the command line: the model, as the user typed it.
_typed_model: ContextVar[str | None] = ContextVar("typed_model", default=None)
_KEYWORDS = {"from": "donor", "to": "receiver", "as": "measure", "reaction": "reactions"}
_SWITCHES = {"no-infer": "infer=False", "strict": "strict=True", "by-term": "by_term=True"}
_WORDS = ("steady", "exact", "formula", "augmented", "propagator")
_FLAG = re.compile(r"(as in )?(?<![\w/'\"-])--([a-z]+(?:-[a-z]+)*)(?: ('[^']*'|\S*[^\s.,;:)]))?")
_COMMAND = re.compile(r"`sbml-decomp (\w+)`")


@contextmanager
def command_line(model: str = "MODEL") -> Iterator[None]:
    token = _typed_model.set(model)
    try:
        yield
    finally:
        _typed_model.reset(token)


def _function(command: str) -> str:
    return "sd.decompose" if command == "run" else f"sd.{command}"


def _keyword(match: re.Match[str]) -> str:
    lead, flag, word = match[1] or "", match[2], match[3] or ""
    name, rest = _KEYWORDS.get(flag, flag.replace("-", "_")), f" {word}" * bool(word)
    if flag in _SWITCHES:
        return f"{lead}`{_SWITCHES[flag]}`{rest}"
    if not (word and (lead or word in _WORDS or re.search(r"^['\d]|[=:@]|^[A-Z]+$", word))):
        return f"{lead}`{name}`{rest}"
    is_number = re.fullmatch(r"[\d.e+-]+", word)
    return f"{lead}`{name}={word if is_number or word[0] == chr(39) else repr(word)}`"


def respelled(message: str) -> str:
    if _typed_model.get() is not None:
        return message
    return _FLAG.sub(_keyword, _COMMAND.sub(lambda match: f"`{_function(match[1])}`", message))


def _words(name: str, value: Any) -> list[str]:
    flag = f"--{name.replace('_', '-')}"
    if isinstance(value, bool):
        return ["--no-infer"] * (not value) if name == "infer" else [flag] * value
    values = value if isinstance(value, list) else [value]
    return [w for each in values for w in (flag, f"{each:.12g}" if type(each) is float else each)]


def call_text(command: str, options: Mapping[str, Any]) -> str:
    """A command, as its caller would type it."""
    model = _typed_model.get()
    if model is None:
        keywords = "".join(f", {name}={value!r}" for name, value in options.items())
        return f"{_function(command)}(model{keywords})"
    words = [str(word) for each in options.items() for word in _words(*each)]
    return shlex.join(["sbml-decomp", command, model, *words])
