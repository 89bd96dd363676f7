"""How an option is declared: once, beside its type, as `Annotated[type, Option(...)]`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args, get_origin

POSITIONAL = "<positional>"  # as a flag: it is an argument on the command line
NO_FLAG = "<none>"  # only Python has it


@dataclass(frozen=True)
class Option:
    help: str
    metavar: str = ""
    parse: Callable[[str, Any], Any] | None = None  # gets the flag, and a value that is not None
    default: Any = None  # of a shared option; an analysis has its own in its signature
    many: bool = False  # whether the flag may be repeated
    flag: str = ""  # where it is not the option's name
    type_text: str = ""  # for `help()`, where the type itself would say little


def declaration(annotation: Any) -> tuple[Any, Option | None]:
    """The type, and the option that it is declared with."""
    if get_origin(annotation) is not Annotated:
        return annotation, None
    kind, option = get_args(annotation)
    return kind, option


def members(kind: Any) -> tuple[Any, ...]:
    """Of a union; any other type is its only member."""
    is_union = getattr(get_origin(kind), "__name__", "") in ("Union", "UnionType")
    return get_args(kind) if is_union else (kind,)


def choices(kind: Any) -> tuple[str, ...]:
    literals = (each for each in members(kind) if get_origin(each) is Literal)
    return tuple(word for literal in literals for word in get_args(literal))


def flag_of(name: str, option: Option) -> str:
    return option.flag or f"--{'no-' if option.default is True else ''}{name.replace('_', '-')}"
