"""A public function's signature and docstring, completed with every option that it takes."""

import inspect
import re
import textwrap
from collections.abc import Callable, Collection
from typing import Any, TypeVar

from ._option_help import COHORTS, OWN, SHARED, VIEW

Function = TypeVar("Function", bound=Callable[..., Any])
NOT_BY_SOURCE = (*COHORTS, "source")
UNTRACED = (*NOT_BY_SOURCE, *VIEW)
_PLAIN_TYPES = {"model": "path | str | model object", "table": "path | DataFrame | None"}


class _Type(str):
    """A signature shows it without quotes."""

    __repr__ = str.__str__


def _type_of(parameter: inspect.Parameter) -> _Type:
    text = inspect.formatannotation(parameter.annotation).replace("str | os.PathLike[str]", "path")
    text = "array" if "_SupportsArray" in text or "ArrayLike" in text else text
    return _Type(_PLAIN_TYPES.get(parameter.name) or re.sub(r"(\w+\.)+", "", text))


def _entry(parameter: inspect.Parameter, meaning: str) -> str:
    default = "" if parameter.default is parameter.empty else f", default {parameter.default!r}"
    text = textwrap.fill(meaning, 92, initial_indent="    ", subsequent_indent="    ")
    return f"{parameter.name} : {parameter.annotation}{default}\n{text}"


def documented(without: Collection[str] = (), /, **own: str) -> Callable[[Function], Function]:
    """`own` has the meanings of arguments, and `without` the shared options that have no effect.

    The docstring ends in an example, which starts at its first `>>>`.
    """

    def complete(function: Function) -> Function:
        signature, meanings = inspect.signature(function), OWN | own
        parameters = []
        for each in signature.parameters.values():
            if each.kind is not each.VAR_KEYWORD:
                parameters.append(each.replace(annotation=_type_of(each)))
                continue
            for name, (kind, default, meaning) in SHARED.items():
                if name not in without and name not in signature.parameters:
                    meanings.setdefault(name, meaning)
                    option = inspect.Parameter(name, each.KEYWORD_ONLY, default=default)
                    parameters.append(option.replace(annotation=_Type(kind)))
        text, prompt, example = inspect.cleandoc(function.__doc__ or "").partition(">>>")
        entries = "\n".join(_entry(each, meanings[each.name]) for each in parameters)
        parts = [text.rstrip(), f"Parameters\n----------\n{entries}" * bool(entries)]
        parts.append(f"Examples\n--------\n>>> import sbml_decomp as sd\n{prompt}{example}")
        function.__doc__ = "\n\n".join(filter(None, parts))
        returned = re.sub(r"(\w+\.)+|'", "", inspect.formatannotation(signature.return_annotation))
        function.__signature__ = inspect.Signature(parameters, return_annotation=_Type(returned))  # type: ignore[attr-defined]
        return function

    return complete
