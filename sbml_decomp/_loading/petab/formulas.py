"""PEtab's math. libSBML parses the operators, and we say what each name and function means."""

import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import libsbml

from ... import _limits
from ..._errors import InputError
from ..._formulas.expr import ONE, TIME, ZERO, Expr, call, num, piecewise, power
from ..mathml import LONGEST_TYPED, MathReader, children_of, kind_of, name_of, too_complex

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TOKEN = re.compile(
    rf"(?P<number>{_NUMBER})|(?P<function>[A-Za-z_]\w*)\s*\(|(?P<word>[A-Za-z_]\w*)"
    r"|\*\*|&&|\|\||[<>=!]=|[-+*/^<>!,()]|(?P<other>\S)",
    re.ASCII,
)
# libSBML reads `a < b == c` as `a < b && b == c`, even with parentheses, and PEtab as
# `(a < b) == c`. So a parenthesis becomes a call, and a typed `&&` gets a mark.
_AND = "and_"
_RESPELLED = {"**": "^", "(": "f_(", "&&": f"&& {_AND} &&"}
_COMPARISONS = {
    getattr(libsbml, f"AST_RELATIONAL_{op.upper()}"): op
    for op in ("lt", "leq", "gt", "geq", "eq", "neq")
}
CONSTANTS = {"time": TIME, "true": ONE, "false": ZERO, "inf": num(math.inf), "pi": num(math.pi)}


def _as_number(condition: Expr) -> Expr:
    return piecewise(ONE, condition, ZERO)


def _as_condition(value: Expr) -> Expr:
    is_truth = value.op == "piecewise" and value.args[::2] == (ONE, ZERO)
    return value.args[1] if is_truth else call("neq", value, ZERO)


def _log(value: Expr, base: Expr) -> Expr:
    return call("ln", value) / call("ln", base)


_ANGLES = [name + h for name in ("sin", "cos", "tan", "cot", "sec", "csc") for h in ("", "h")]
_FUNCTIONS: dict[tuple[str, int], Callable[..., Expr]] = {
    **{(name, 1): partial(call, name) for name in (*_ANGLES, "exp", "ln", "abs", "floor")},
    **{(a + name, 1): partial(call, "arc" + name) for name in _ANGLES for a in ("arc", "a")},
    **{(name, 1): partial(call, "ceiling") for name in ("ceil", "ceiling")},
    ("", 1): lambda x: x,
    ("pow", 2): power,
    ("sqrt", 1): lambda x: power(x, num(0.5)),
    ("log", 1): partial(call, "ln"),
    ("log", 2): _log,
    ("log2", 1): lambda x: _log(x, num(2)),
    ("log10", 1): lambda x: _log(x, num(10)),
    ("sign", 1): lambda x: piecewise(ONE, call("gt", x, ZERO), -ONE, call("lt", x, ZERO), ZERO),
}


def _joined(node: Any) -> Iterator[Any]:
    waiting = [node]
    while waiting:
        if kind_of(node := waiting.pop()) == libsbml.AST_LOGICAL_AND:
            waiting += reversed(children_of(node))
        else:
            yield node


class _Reader(MathReader):
    """Truth values are the numbers 1 and 0, wherever they stand."""

    def __init__(self, atoms: list[Expr]) -> None:
        super().__init__({})
        self._atoms = atoms

    def _of_kind(self, node: Any, kind: int, depth: int) -> Expr:
        if depth > _limits.FORMULA_DEPTH:
            raise too_complex(self._where)
        if kind == libsbml.AST_NAME:
            return self._atoms[int(name_of(node)[1:])]
        if kind in _COMPARISONS:
            return self._compared([node], depth)
        if kind == libsbml.AST_LOGICAL_AND:
            groups: list[list[Any]] = [[]]
            for part in _joined(node):
                if name_of(part) == _AND:
                    groups.append([])
                else:
                    groups[-1].append(part)
            parts = [
                self._compared(group, depth) if group[1:] else self._visit(group[0], depth + 1)
                for group in groups
            ]
            return _as_number(call("and", *map(_as_condition, parts))) if parts[1:] else parts[0]
        if kind in (libsbml.AST_LOGICAL_OR, libsbml.AST_LOGICAL_NOT):
            parts = [_as_condition(self._visit(each, depth + 1)) for each in children_of(node)]
            return _as_number(call("or" if kind == libsbml.AST_LOGICAL_OR else "not", *parts))
        return super()._of_kind(node, kind, depth)

    def _compared(self, chain: list[Any], depth: int) -> Expr:
        """From left to right. Each link of the chain repeats the last operand of the one before."""
        value = self._visit(children_of(chain[0])[0], depth + 1)
        for link in chain:
            for operand in children_of(link)[1:]:
                right = self._visit(operand, depth + 1)
                value = _as_number(call(_COMPARISONS[kind_of(link)], value, right))
        return value

    def _inline(self, name: str, args: list[Expr], depth: int) -> Expr:
        name = name.removeprefix("f_")
        if name == "piecewise" and len(args) % 2:
            return piecewise(*(_as_condition(x) if i % 2 else x for i, x in enumerate(args)))
        if name in ("min", "max") and args[1:]:
            return call(name, *args)
        if (name, len(args)) not in _FUNCTIONS:
            raise InputError(
                f"{self._where} calls {name}() with {len(args)} arguments, and PEtab has no such "
                "function. Correct the call."
            )
        return _FUNCTIONS[name, len(args)](*args)


def words_in(text: str) -> list[str]:
    return [token["word"] for token in _TOKEN.finditer(text) if token["word"]]


def parse(text: str, meaning: Callable[[str], Expr], where: str) -> Expr:
    """libSBML sees no name or number as it was typed, so its own words play no part."""
    if len(text) > LONGEST_TYPED or text.count("(") > _limits.XML_DEPTH:
        raise too_complex(where)
    unreadable = InputError(f"{where} has '{text[:200]}', which is not a PEtab formula. Mend it.")
    atoms, parts = list[Expr](), list[str]()
    for token in _TOKEN.finditer(text):
        if token["other"]:
            raise unreadable
        if token["function"]:
            parts.append(f"f_{token['function'].lower()}(")
        elif token["number"] or token["word"]:
            parts.append(f"x{len(atoms)}")
            atoms.append(meaning(token[0]) if token["word"] else num(float(token[0])))
        else:
            parts.append(_RESPELLED.get(token[0], token[0]))
    if (node := libsbml.parseL3Formula(" ".join(parts))) is None:
        raise unreadable
    return _Reader(atoms).read(node, where)
