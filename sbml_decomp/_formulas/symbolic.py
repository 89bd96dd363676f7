"""To and from SymPy, tree to tree: `sympify` would misread ids such as I, E, S and gamma."""

from collections.abc import Callable
from typing import Any

import sympy

from .._errors import UnsupportedError
from .expr import Expr, build, num, piecewise

_CLASSES = {
    "add": sympy.Add,
    "mul": sympy.Mul,
    "pow": sympy.Pow,
    "abs": sympy.Abs,
    "exp": sympy.exp,
    "ln": sympy.log,
    "floor": sympy.floor,
    "ceiling": sympy.ceiling,
    "max": sympy.Max,
    "min": sympy.Min,
    "lt": sympy.StrictLessThan,
    "leq": sympy.LessThan,
    "gt": sympy.StrictGreaterThan,
    "geq": sympy.GreaterThan,
    "eq": sympy.Equality,
    "neq": sympy.Unequality,
    "and": sympy.And,
    "or": sympy.Or,
    "not": sympy.Not,
    "arcsin": sympy.asin,
    "arccos": sympy.acos,
    "arctan": sympy.atan,
    **{name: getattr(sympy, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}
_OPS = {kind: op for op, kind in _CLASSES.items()}


def exact(value: float) -> Any:
    """The short fraction that a float stands for, such as 4/3, or else its decimal digits."""
    decimal = sympy.Rational(f"{value:.15g}")
    short = decimal.limit_denominator(10_000)
    return short if abs(short - decimal) <= 1e-14 * abs(decimal) else decimal


def to_sympy(node: Expr, symbol: Callable[[str], Any]) -> Any:
    if node.op == "num":
        return exact(node.value)
    if node.op == "sym":
        return symbol(node.value)
    if node.op == "piecewise":
        parts = [*(to_sympy(arg, symbol) for arg in node.args), sympy.true]
        return sympy.Piecewise(*zip(parts[::2], parts[1::2], strict=True))
    if node.op not in _CLASSES:
        raise UnsupportedError(f"{node.op}() has no closed form here. Use decompose() instead.")
    return _CLASSES[node.op](*[to_sympy(arg, symbol) for arg in node.args])


def from_sympy(node: Any, symbol: Callable[[Any], Expr]) -> Expr:
    if isinstance(node, sympy.Symbol):
        return symbol(node)
    if node is sympy.true or node is sympy.false:
        return Expr("true" if node else "false")
    if isinstance(node, int | float) or getattr(node, "is_number", False):
        return num(float(node))
    if isinstance(node, sympy.Piecewise):
        parts = [from_sympy(part, symbol) for pair in node.args for part in pair.args]
        return piecewise(*(parts[:-1] if parts[-1].op == "true" else parts))
    if type(node) not in _OPS:
        raise UnsupportedError(
            f"the function {type(node).__name__} is not supported. Rewrite '{node}' without it."
        )
    return build(_OPS[type(node)], [from_sympy(arg, symbol) for arg in node.args])
