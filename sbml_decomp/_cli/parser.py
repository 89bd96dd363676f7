"""The commands and their flags, made from the declarations of the public functions."""

import argparse
from inspect import Parameter
from typing import Annotated, Any, Literal, NoReturn

from .. import __version__
from .._api.jobs import Measure
from .._api.paths import Kind, Method
from .._errors import RequestError
from .._options.commands import COMMANDS, Command
from .._options.option import NO_FLAG, POSITIONAL, Option, choices, declaration, flag_of, members
from .._options.shared import GROUPS, ViewOptions

_FIRST = ("check", "read", "run", "augment", "report")  # in `--help`; the others follow
_OUTPUT = Annotated[str, Option("The file to write.", "OUT")]
_JSON = {"json": Annotated[bool, Option("Print JSON.")]}
_WRITING = {
    "csv": Annotated[str, Option("Write the table; - for standard output.", "FILE")],
    "table": Annotated[str, Option("Which of the result's tables to write.", "NAME")],
    "plot": Annotated[str, Option("Write a figure (.png, .svg or .pdf).", "FILE")],
    "save": Annotated[str, Option("Write the whole result, for sbml_decomp.load.", "FILE")],
}
# What only the command line has, where that is not just the flags that write a result.
_ITS_OWN: dict[str, dict[str, Any]] = {
    "check": _JSON | _WRITING,
    "read": {"output": _OUTPUT},
    "run": _WRITING
    | {
        "measure": Measure,
        "group": Annotated[
            Literal["source", "compartment", "kind"],
            Option("Sum the sources by where they enter, or into inputs and initial stocks."),
        ],
    },
    "augment": {
        "output": _OUTPUT,
        "donor": Annotated[str, Option("Add a diact flow from this species.", "J", flag="--from")],
        "receiver": Annotated[
            str, Option("The species that it reaches, or the target of --routes.", "I", flag="--to")
        ],
        "kind": Kind,
        "method": Method,
    },
    "report": {},
    "steady": {"reverse": Annotated[bool, Option("Share out the outputs, and not the inputs.")]}
    | _JSON
    | _WRITING,
    "linear": {"closed_form": Annotated[bool, Option("Print each substate as a formula.")]}
    | _WRITING,
    "batch": {},
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise RequestError(f"{message}. See `{self.prog} --help`.")


def _add(
    group: Any, dest: str, name: str, annotation: Any, required: bool = False, **more: Any
) -> None:
    """A flag that is not given leaves no trace, so the function's own default applies."""
    kind, option = declaration(annotation)
    if option is None or option.flag == NO_FLAG:
        return
    more = {"help": option.help.replace("%", "%%"), "default": argparse.SUPPRESS} | more
    if option.flag == POSITIONAL:
        optional = {} if required else {"nargs": "?"}
        group.add_argument(dest, metavar=option.metavar or name.upper(), **more, **optional)
        return
    if kind is bool:
        more["action"] = "store_false" if option.default is True else "store_true"
    elif option.metavar:
        number = next((each for each in members(kind) if each in (int, float)), str)
        more |= {"metavar": option.metavar, "type": str if str in members(kind) else number}
        more["action"] = "append" if option.many else "store"
    else:
        more["choices"] = choices(kind)
    flag = flag_of(name, option)
    group.add_argument(*["-o"] * (flag == "--output"), flag, dest=dest, required=required, **more)


def _add_command(commands: Any, command: Command) -> None:
    """The function's arguments are kept as `call.NAME`, apart from the command line's own."""
    text = command.summary
    parser = commands.add_parser(command.name, help=text, description=text, allow_abbrev=False)
    for each in command.parameters:
        _add(
            parser, f"call.{each.name}", each.name, each.annotation, each.default is Parameter.empty
        )
    groups = {options: parser.add_argument_group(options.__doc__) for options in GROUPS}
    for options, group in groups.items():
        for name in options.__annotations__:
            # An unused option is taken, so that it gets the same warning as in Python.
            own = argparse.SUPPRESS if name in command.unused else command.meanings.get(name)
            more: dict[str, Any] = {"help": own} if own else {}
            _add(group, f"call.{name}", name, options.__annotations__[name], **more)
    for name, annotation in _ITS_OWN.get(command.name, _WRITING).items():
        group = groups[ViewOptions] if name in (*_WRITING, "json", "measure", "group") else parser
        is_needed = (command.name, name) == ("augment", "output")
        _add(group, name, name, annotation, is_needed, default=None)
    parser.set_defaults(function=command.function)


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="sbml-decomp",
        description="Where the material in a model came from, and where it goes.",
        epilog="Try: sbml-decomp run example:oral_pk --end 24",
    )
    parser.add_argument("--version", action="version", version=f"sbml-decomp {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    named = {command.name: command for command in COMMANDS.values() if command.summary}
    for name in dict.fromkeys((*_FIRST, *named)):
        _add_command(commands, named[name])
    examples = commands.add_parser("examples", help="list the example models, or write them out")
    examples.add_argument("names", metavar="NAME", nargs="*", help="default: all")
    examples.add_argument("-o", "--output", metavar="DIR", help="write them into this folder")
    return parser
