"""A public function's signature and docstring, completed with every option that it takes."""

import inspect
import re
import textwrap
from collections.abc import Callable, Collection
from typing import Any, TypeVar

from ._options.option import Option, declaration
from ._options.shared import SHARED

Function = TypeVar("Function", bound=Callable[..., Any])
_OF_CHARTS = {
    "ax": "The axes to draw on; by default new ones.",
    "moiety": "The moiety; by default the first that fits.",
}
_PLAINER = {
    r"(str \| )?(os\.)?PathLike\[str\]": "path",
    r"ForwardRef\('(.*?)'\)": r"\1",
    r"^'(.*)'$": r"\1",
    r"(\w+\.)+": "",
    r"Sequence|Iterable": "list",
    r"Mapping": "dict",
    r"NoneType": "None",
    r"^Optional\[(.*)\]$": r"\1 | None",
}


class _Type(str):
    """A signature shows it without quotes."""

    __repr__ = str.__str__


def _type_text(kind: Any, option: Option | None = None) -> _Type:
    text = inspect.formatannotation(kind)
    if "_SupportsArray" in text or "ArrayLike" in text:
        return _Type("array")
    for pattern, plainer in _PLAINER.items():
        text = re.sub(pattern, plainer, text)
    return _Type(option.type_text if option and option.type_text else text)


def _entry(parameter: inspect.Parameter, meaning: str) -> str:
    default = "" if parameter.default is parameter.empty else f", default {parameter.default!r}"
    text = textwrap.fill(meaning, 92, initial_indent="    ", subsequent_indent="    ")
    return f"{parameter.name} : {parameter.annotation}{default}\n{text}"


def _arguments(
    signature: inspect.Signature, without: Collection[str], meanings: dict[str, str]
) -> list[tuple[inspect.Parameter, str]]:
    found = []
    for each in signature.parameters.values():
        if each.kind is each.VAR_KEYWORD:
            for name, (kind, shared) in SHARED.items():
                if name not in without:
                    text = _type_text(kind, shared)
                    keyword = inspect.Parameter(name, each.KEYWORD_ONLY, default=shared.default)
                    found.append(
                        (keyword.replace(annotation=text), meanings.get(name, shared.help))
                    )
        else:
            kind, option = declaration(each.annotation)
            meaning = option.help if option else meanings[each.name]
            found.append((each.replace(annotation=_type_text(kind, option)), meaning))
    return found


def documented(without: Collection[str] = (), /, **meanings: str) -> Callable[[Function], Function]:
    """`meanings` is for arguments without an `Option`, and `without` has the unused shared ones.

    The docstring ends in an example, which starts at its first `>>>`.
    """

    def complete(function: Function) -> Function:
        signature = inspect.signature(function)
        arguments = _arguments(signature, without, _OF_CHARTS | meanings)
        text, prompt, example = inspect.cleandoc(function.__doc__ or "").partition(">>>")
        entries = "\n".join(_entry(*argument) for argument in arguments)
        parts = [text.rstrip(), f"Parameters\n----------\n{entries}" if entries else ""]
        parts.append(f"Examples\n--------\n>>> import sbml_decomp as sd\n{prompt}{example}")
        function.__doc__ = "\n\n".join(filter(None, parts))
        function.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
            [parameter for parameter, _ in arguments],
            return_annotation=signature.empty
            if inspect.isclass(function)
            else _type_text(signature.return_annotation),
        )
        return function

    return complete
