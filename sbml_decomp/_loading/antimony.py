"""Antimony text to SBML and back."""

import re
from collections.abc import Iterable
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from itertools import accumulate
from pathlib import Path
from types import ModuleType

from .. import _limits
from .._errors import InputError, LimitError
from .._findings import Finding
from .._formulas.expr import sym
from .._formulas.printing import to_mathml
from .antimony_library import borrowed
from .imports import Imports, check_submodels
from .text import PASTED_CHARACTERS

_NOT_CODE = re.compile(r'("[^"\n]*"|```.*?```|/\*.*?\*/|//[^\n]*|#[^\n]*)', re.DOTALL)
_WORD = re.compile(r"[A-Za-z]+(10)?|[a-z]+(_[a-z]+)+")  # what a keyword can look like
_CURLY_QUOTES = str.maketrans("\u201c\u201d\u2018\u2019\u2032", "\"\"'''")
_LONGEST_STATEMENT = 5000  # operators; libSBML recurses once for each


def _last_error(antimony: ModuleType) -> str:
    try:
        return " ".join(antimony.getLastError().split())[:400]
    except UnicodeDecodeError:
        return "a character outside ASCII stands outside quotes and comments"


def _check_size(code: str) -> None:
    depths = accumulate(1 if bracket == "(" else -1 for bracket in re.findall(r"[()]", code))
    operators = (len(re.findall(r"[-+*/^!]", part)) for part in re.split(r"[;\n]", code))
    if max(depths, default=0) > _limits.XML_DEPTH or max(operators) > _LONGEST_STATEMENT:
        raise LimitError(
            f"a formula is nested more than {_limits.XML_DEPTH} deep. "
            "Break it up with assignment rules."
        )


def _check_definitions(code: str) -> None:
    """The library follows every chain of definitions separately, which can take for ever."""
    uses = {
        name: re.findall(r"[A-Za-z_]\w*", formula)
        for name, formula in re.findall(r"(?:^|;)\s*(\w+)\s*:?=([^;\n]*)", code, re.MULTILINE)
    }
    chains: dict[str, int] = {}
    with suppress(CycleError):  # the library names the circle
        for name in TopologicalSorter(uses).static_order():
            chains[name] = 1 + sum(chains[used] for used in uses.get(name, ()))
            if chains[name] > _limits.FORMULA_NODES:
                raise LimitError(
                    f"written out, {name} has more than {_limits.FORMULA_NODES} terms, which "
                    "Antimony cannot load. Give the model as SBML."
                )


def _submodels(code: str) -> dict[str, list[str]]:
    blocks = re.findall(r"\b(?:model|module)\s+\*?\s*(\w+)(.*?)\bend\b", code, re.DOTALL)
    return {name: re.findall(r"\w\s*:\s*(\w+)\s*\(", body) for name, body in blocks}


def _clean(text: str, folder: Path, imports: Imports, uses: dict[str, list[str]]) -> str:
    def clean_import(imported: str, place: Path) -> str:
        if imported.lstrip().startswith("<"):
            return imports.clean_sbml(imported, place)
        return _clean(imported, place, imports, uses)

    parts = _NOT_CODE.split(text)
    parts[::2] = [p.translate(PASTED_CHARACTERS).translate(_CURLY_QUOTES) for p in parts[::2]]
    parts = _NOT_CODE.split("".join(parts))
    for i in range(1, len(parts), 2):
        if parts[i].startswith('"') and re.search(r"\bimport\s*$", parts[i - 1][-80:]):
            parts[i] = f'"{imports.copy(parts[i][1:-1], folder, clean_import).as_posix()}"'
    code = " ".join(parts[::2])
    if re.search(r'\bimport\s*"', code):
        raise InputError("the file name of an import is not closed. Put it in double quotes.")
    _check_size(code)
    _check_definitions(code)
    uses |= _submodels(code)
    return "".join(parts) + "\n"


def _main_model(antimony: ModuleType, text: str, findings: list[Finding]) -> str:
    main = antimony.getMainModuleName()
    code = " ".join(_NOT_CODE.split(text)[::2])
    defined = [name for name in _submodels(code) if name in antimony.getModuleNames()]
    used = set(re.findall(r"\b(\w+)\s*\(", re.sub(r"\b(model|module)\s+\*?\s*\w+", "", code)))
    others = [name for name in defined if name != main and name not in used]
    if not others or re.search(r"\b(model|module)\s*\*", code):
        return str(main)
    if main == "__main":
        raise InputError(
            f"it has statements outside the model '{others[-1]}', so it is unclear which model is "
            f"meant. Move them inside, or mark the main one as `model *{others[-1]}`."
        )
    message = (
        f"The file holds several models. The last one, {main}, is used, and not "
        f"{', '.join(others)}. Write `model *NAME` to choose."
    )
    findings.append(Finding("several-models", "warning", main, message))
    return str(main)


def to_sbml(text: str, folder: Path, imports: Imports, findings: list[Finding]) -> str:
    uses: dict[str, list[str]] = {}
    text = _clean(text, folder, imports, uses)
    check_submodels(uses)
    with borrowed() as antimony:
        if antimony.loadAntimonyString(text) < 0:
            raise InputError(
                f"it is neither SBML nor valid Antimony ({_last_error(antimony)}). "
                "Correct that line, or give a model file."
            )
        sbml = antimony.getSBMLString(_main_model(antimony, text, findings))
        if not sbml:
            raise InputError(
                f"Antimony cannot turn it into SBML ({_last_error(antimony)}). Correct that."
            )
        return str(sbml)


def from_sbml(sbml: str) -> str:
    with borrowed() as antimony:
        if antimony.loadSBMLString(sbml) < 0:
            raise InputError(_last_error(antimony))
        return str(antimony.getAntimonyString(antimony.getMainModuleName()))


def plain_to_sbml(text: str) -> str:
    """For text that the library itself wrote."""
    with borrowed() as antimony:
        if antimony.loadAntimonyString(text) < 0:
            raise InputError(_last_error(antimony))
        return str(antimony.getSBMLString(antimony.getMainModuleName()))


def reserved(names: Iterable[str]) -> list[str]:
    """The ids that the library would rename, or write text with that it cannot read."""

    def survives(antimony: ModuleType, name: str) -> bool:
        sbml = (
            '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">'
            f'<model id="probe__"><listOfParameters><parameter id="{name}" value="1" '
            'constant="true"/>'
            '<parameter id="use__" constant="false"/></listOfParameters><listOfRules>'
            f'<assignmentRule variable="use__">{to_mathml(sym(name))}</assignmentRule>'
            "</listOfRules></model></sbml>"
        )
        return (
            antimony.loadSBMLString(sbml) >= 0
            and antimony.loadAntimonyString(antimony.getAntimonyString("probe__")) >= 0
            and f"<ci> {name} </ci>" in antimony.getSBMLString("probe__")
        )

    with borrowed() as antimony:
        return [name for name in names if _WORD.fullmatch(name) and not survives(antimony, name)]
