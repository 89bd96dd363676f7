"""The list of commands. Each is a public function, whose signature declares its own options."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import wraps
from typing import Annotated, Any, cast

from .._checks import one_of
from .._docstrings import Function, documented
from .option import POSITIONAL, Option, choices, declaration

Model = Annotated[
    Any,
    Option(
        "SBML, Antimony, a COMBINE archive, a PEtab problem or a PySB script; on the command line "
        "also example:NAME. Python also takes a Problem, SBML or Antimony text, a libSBML "
        "document, a roadrunner or Tellurium instance, or a PySB model.",
        "MODEL",
        flag=POSITIONAL,
        type_text="Problem | path | str | model object",
    ),
]


@dataclass(frozen=True)
class Command:
    name: str
    summary: str  # "" if only Python has it
    function: Callable[..., Any]
    parameters: list[inspect.Parameter]  # its own, with their declarations
    unused: Collection[str]  # the shared options that have no effect on it
    meanings: Mapping[str, str]  # of shared options, where it has its own


COMMANDS: dict[str, Command] = {}  # by the function's name


def command(
    summary: str = "", *, name: str = "", unused: Collection[str] = (), **meanings: str
) -> Callable[[Function], Function]:
    """Give a function its help, and with a `summary` a command. `meanings` replace shared help."""

    def register(function: Function) -> Function:
        signature = inspect.signature(function)
        parameters = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        allowed = {p.name: choices(declaration(p.annotation)[0]) for p in parameters}

        @wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            for key in (key for key in keywords if allowed.get(key)):
                one_of(key, keywords[key], allowed[key])
            return function(*arguments, **keywords)

        COMMANDS[function.__name__] = Command(
            name or function.__name__, summary, checked, parameters, unused, meanings
        )
        return documented(unused, **meanings)(cast(Function, checked))

    return register
