"""libSBML's syntax trees become formulas, with function definitions written out."""

import math
import re
from collections.abc import Collection
from typing import Any

import libsbml

from .. import _limits
from .._errors import InputError, LimitError, RequestError, UnsupportedError, unknown
from .._formulas.evaluate import FUNCTIONS
from .._formulas.expr import (
    MINUS_ONE,
    ONE,
    TIME,
    TIME_ID,
    ZERO,
    Expr,
    add,
    build,
    call,
    mul,
    num,
    power,
    substitute,
    sym,
)

# Once libsedml is imported, libSBML's nodes come back as libsedml's class, whose type codes differ.
# libSBML's own methods, taken from the class, read either kind rightly.
kind_of = libsbml.ASTNode.getType
_count = libsbml.ASTNode.getNumChildren
_child = libsbml.ASTNode.getChild
name_of = libsbml.ASTNode.getName
_value = libsbml.ASTNode.getValue

_NUMBERS = {libsbml.AST_INTEGER, libsbml.AST_REAL, libsbml.AST_REAL_E, libsbml.AST_RATIONAL}
_CONSTANTS = {
    libsbml.AST_NAME_TIME: TIME,
    libsbml.AST_CONSTANT_PI: num(math.pi),
    libsbml.AST_CONSTANT_E: num(math.e),
    libsbml.AST_NAME_AVOGADRO: num(6.02214179e23),
}
_OPS = {
    getattr(libsbml, constant): op
    for op in FUNCTIONS
    for family in ("FUNCTION", "RELATIONAL", "LOGICAL", "CONSTANT")
    if hasattr(libsbml, constant := f"AST_{family}_{op.upper()}")
} | {
    libsbml.AST_POWER: "pow",
    libsbml.AST_FUNCTION_POWER: "pow",
    libsbml.AST_FUNCTION_RATE_OF: "rateOf",
}
_WORD = re.compile(r"(?<![\w.])[A-Za-z_]\w*+(?!\s*\()")
LONGEST_TYPED = 20_000  # characters; libSBML recurses once for each operator
_SUMS = (libsbml.AST_PLUS, libsbml.AST_MINUS)
_PRODUCTS = (libsbml.AST_TIMES, libsbml.AST_DIVIDE)


def children_of(node: Any) -> list[Any]:
    return [_child(node, i) for i in range(_count(node))]


def too_complex(where: str) -> LimitError:
    return LimitError(
        f"the formula of {where} is nested more than {_limits.FORMULA_DEPTH} deep or has more than "
        f"{_limits.FORMULA_NODES} terms. Break it up with assignment rules."
    )


class MathReader:
    def __init__(self, functions: dict[str, Any]) -> None:
        self._functions = functions
        self._bodies: dict[str, tuple[list[str], Expr] | None] = {}  # with the arguments
        self._where = ""
        self.uses_rate_of = False
        self.divisions: list[tuple[float, Expr]] = []

    def read(self, node: Any, where: str) -> Expr:
        self._where = where
        if not libsbml.ASTNode.isWellFormedASTNode(node):
            raise InputError(f"in {where}, an operator has too many or too few arguments. Mend it.")
        return self._bounded(self._visit(node, 0))

    def _bounded(self, formula: Expr) -> Expr:
        if formula.size > _limits.FORMULA_NODES or formula.depth > _limits.FORMULA_DEPTH:
            raise too_complex(self._where)
        return formula

    def _visit(self, node: Any, depth: int) -> Expr:
        return self._of_kind(node, kind_of(node), depth)

    def _of_kind(self, node: Any, kind: int, depth: int) -> Expr:
        """Each call into libSBML takes long, so none is made twice."""
        if kind == libsbml.AST_NAME:
            return sym(name_of(node))
        if kind in _NUMBERS:
            return num(_value(node))
        if kind in _CONSTANTS:
            return _CONSTANTS[kind]
        if depth > _limits.FORMULA_DEPTH:
            raise too_complex(self._where)
        count = _count(node)
        if kind == libsbml.AST_MINUS and count == 1:
            return -self._visit(_child(node, 0), depth + 1)  # -(a - b)*x is a loss, as written
        if kind in (libsbml.AST_PLUS, libsbml.AST_TIMES) and count == 1:
            return self._visit(_child(node, 0), depth + 1)
        if kind in _SUMS or kind in _PRODUCTS:
            return self._chain(node, kind, count, depth)
        args = [self._visit(_child(node, i), depth + 1) for i in range(count)]
        if kind == libsbml.AST_FUNCTION:
            return self._inline(name_of(node), args, depth)
        if kind == libsbml.AST_FUNCTION_ROOT:
            return power(args[-1], ONE / args[0] if len(args) == 2 else num(0.5))
        if kind == libsbml.AST_FUNCTION_LOG:
            base = args[0] if len(args) == 2 else num(10)
            return call("ln", args[-1]) / call("ln", base)
        if kind == libsbml.AST_FUNCTION_DELAY:
            raise UnsupportedError(
                f"{self._where} uses delay(), and delay equations are not supported. "
                "Replace the delay by a chain of transit compartments."
            )
        if kind not in _OPS:
            raise UnsupportedError(
                f"{self._where} uses {name_of(node)}(), which is not supported. "
                "Replace it by a deterministic formula."
            )
        self.uses_rate_of |= _OPS[kind] == "rateOf"
        return build(_OPS[kind], args)

    def _chain(self, node: Any, kind: int, count: int, depth: int) -> Expr:
        """A sum or a product, read in a loop: libSBML nests these as deep as they are long."""
        kinds, parts, inverted = _SUMS if kind in _SUMS else _PRODUCTS, [], False
        waiting, divisors = list[tuple[Any, bool]](), list[float]()
        while True:
            if kind in kinds and count != 1:
                for i in reversed(range(count)):
                    is_inverse = kind == kinds[1] and i == count - 1
                    waiting.append((_child(node, i), inverted ^ is_inverse))
            else:
                part = self._of_kind(node, kind, depth + 1)
                if inverted:
                    divisors += [part.value] * (part.op == "num" and kinds is _PRODUCTS)
                    part = -part if kinds is _SUMS else power(part, MINUS_ONE)
                parts.append(part)
            if not waiting:
                whole = add(*parts) if kinds is _SUMS else mul(*parts)
                self.divisions += [(divisor, whole) for divisor in divisors]
                return whole
            node, inverted = waiting.pop()
            kind = kind_of(node)
            count = _count(node) if kind in kinds else 0

    def _inline(self, name: str, args: list[Expr], depth: int) -> Expr:
        function = self._functions.get(name)
        if function is None or function.getNumArguments() != len(args):
            raise InputError(
                f"{self._where} calls {name}() with {len(args)} arguments, but no such function "
                "is defined. Add or correct its definition."
            )
        if name not in self._bodies:
            self._bodies[name] = None
            body = function.getBody()
            formula = ZERO if body is None else self._visit(body, depth + 1)
            slots = [name_of(function.getArgument(i)) for i in range(len(args))]
            self._bodies[name] = slots, self._bounded(formula)
        written_out = self._bodies[name]
        if written_out is None:
            raise InputError(f"the function {name}() calls itself. Write it without recursion.")
        slots, formula = written_out
        changed = {slot: arg for slot, arg in zip(slots, args, strict=True) if arg != sym(slot)}
        return self._bounded(substitute(formula, changed))


def parse_formula(text: str, known: Collection[str], where: str) -> Expr:
    """A formula that a user typed. The model's own ids win over built-in words such as `Pi`."""
    if len(text) > LONGEST_TYPED or text.count("(") > _limits.XML_DEPTH:
        raise too_complex(where)
    own = {w: f"id{i}_" for i, w in enumerate(dict.fromkeys(_WORD.findall(text))) if w in known}
    settings = libsbml.L3ParserSettings()
    settings.setParseLog(libsbml.L3P_PARSE_LOG_AS_LN)
    settings.setParseUnits(False)
    node = libsbml.parseL3FormulaWithSettings(
        _WORD.sub(lambda w: own.get(w[0], w[0]), text), settings
    )
    if node is None:
        raise RequestError(f"cannot read the formula '{text}' of {where}. Write it as in Antimony.")
    formula = MathReader({}).read(node, where)
    for name in sorted(formula.symbols - {TIME_ID, *own.values()}):
        raise unknown(f"id in {where},", name, known)
    return substitute(formula, {alias: sym(name) for name, alias in own.items()})
