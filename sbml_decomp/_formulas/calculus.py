"""Time derivatives, for varying volumes, `rateOf` and the rate of change of residence times."""

from collections.abc import Callable

from .._errors import UnsupportedError
from .expr import LOGIC, ONE, RELATIONS, ZERO, Expr, add, call, mul, num, piecewise, power

_STEPS = RELATIONS | LOGIC | {"num", "floor", "ceiling", "quotient", "factorial"}


def _square(x: Expr) -> Expr:
    return power(x, num(2))


_SLOPES: dict[str, Callable[[Expr], Expr]] = {
    "exp": lambda x: call("exp", x),
    "ln": lambda x: ONE / x,
    "abs": lambda x: piecewise(ONE, call("geq", x, ZERO), -ONE),
    "sin": lambda x: call("cos", x),
    "cos": lambda x: -call("sin", x),
    "tan": lambda x: ONE / _square(call("cos", x)),
    "sinh": lambda x: call("cosh", x),
    "cosh": lambda x: call("sinh", x),
    "tanh": lambda x: ONE - _square(call("tanh", x)),
    "arcsin": lambda x: power(ONE - _square(x), num(-0.5)),
    "arccos": lambda x: -power(ONE - _square(x), num(-0.5)),
    "arctan": lambda x: ONE / (ONE + _square(x)),
}


def derivative(formula: Expr, of_symbol: Callable[[str], Expr]) -> Expr:
    """The chain rule, given each symbol's own derivative. A step counts as constant."""
    done: dict[Expr, Expr] = {}

    def slope(node: Expr) -> Expr:
        if node not in done:
            done[node] = of_symbol(node.value) if node.op == "sym" else inner(node)
        return done[node]

    def inner(node: Expr) -> Expr:
        op, args = node.op, node.args
        if op in _STEPS:
            return ZERO
        if op == "piecewise":
            return piecewise(*[arg if i % 2 else slope(arg) for i, arg in enumerate(args)])
        slopes = [slope(arg) for arg in args]
        if op == "add" or all(each == ZERO for each in slopes):
            return add(*slopes)
        if op == "mul":
            return add(*[mul(each, *args[:i], *args[i + 1 :]) for i, each in enumerate(slopes)])
        if op == "pow":
            base, exponent = args
            by_base = mul(exponent, power(base, exponent - ONE), slopes[0])
            return by_base + mul(node, call("ln", base), slopes[1])
        if op in ("max", "min"):
            cases = [(each, call("eq", arg, node)) for each, arg in zip(slopes, args, strict=True)]
            return piecewise(*[part for case in cases for part in case], ZERO)
        if op == "rem":
            return slopes[0] - call("quotient", *args) * slopes[1]
        if op not in _SLOPES:
            raise UnsupportedError(
                f"the rate of change of {op}() is needed but not supported. "
                "Write that function with exp, ln, sin or cos."
            )
        return _SLOPES[op](args[0]) * slopes[0]

    return slope(formula)
