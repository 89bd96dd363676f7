"""Numeric values of formulas, at one time or along a whole trajectory."""

import math
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .expr import Expr, sym

Array = NDArray[np.float64]


def _chain(compare: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *args: 1.0 * reduce(np.logical_and, map(compare, args, args[1:]), True)


def _piecewise(*args: Any) -> Any:
    result = args[-1]
    for value, condition in zip(args[-3::-2], args[-2::-2], strict=True):
        result = np.where(condition != 0, value, result)
    return result


def _factorial(x: Any) -> Any:
    return np.vectorize(lambda n: math.gamma(int(n) + 1) if 0 <= n < 170 else math.nan)(x)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "add": lambda *args: reduce(np.add, args),
    "mul": lambda *args: reduce(np.multiply, args),
    "pow": np.power,
    "piecewise": _piecewise,
    "abs": np.abs,
    "exp": np.exp,
    "ln": np.log,
    "floor": np.floor,
    "ceiling": np.ceil,
    "factorial": _factorial,
    "rem": np.fmod,
    "quotient": lambda a, b: np.trunc(np.divide(a, b)),
    "max": lambda *args: reduce(np.maximum, args),
    "min": lambda *args: reduce(np.minimum, args),
    "lt": _chain(np.less),
    "leq": _chain(np.less_equal),
    "gt": _chain(np.greater),
    "geq": _chain(np.greater_equal),
    "eq": _chain(np.equal),
    "neq": _chain(np.not_equal),
    "and": lambda *args: 1.0 * reduce(np.logical_and, args, True),
    "or": lambda *args: 1.0 * reduce(np.logical_or, args, False),
    "xor": lambda *args: 1.0 * reduce(np.logical_xor, args, False),
    "not": lambda a: 1.0 * np.logical_not(a),
    "implies": lambda a, b: 1.0 * np.logical_or(np.logical_not(a), b),
    "true": lambda: 1.0,
    "false": lambda: 0.0,
}


def _add_trigonometry(name: str, reciprocal: str) -> None:
    direct, inverse = getattr(np, name), getattr(np, "arc" + name)
    FUNCTIONS[name], FUNCTIONS["arc" + name] = direct, inverse
    FUNCTIONS[reciprocal] = lambda x: np.divide(1.0, direct(x))
    FUNCTIONS["arc" + reciprocal] = lambda x: inverse(np.divide(1.0, x))


for _name, _reciprocal in (("sin", "csc"), ("cos", "sec"), ("tan", "cot")):
    _add_trigonometry(_name, _reciprocal)
    _add_trigonometry(_name + "h", _reciprocal + "h")


class Evaluator:
    """Evaluates formulas from `values`, then from `definitions`, then from `constants`."""

    def __init__(
        self,
        values: Mapping[str, Any],
        definitions: Mapping[str, Expr],
        constants: "Evaluator | None" = None,
    ) -> None:
        self.values = dict(values)
        self._definitions = definitions
        self.constants = constants
        self._done: dict[Expr, Any] = {}

    def at(self, values: Mapping[str, Any]) -> "Evaluator":
        """The same rules and constants at other states."""
        return Evaluator(values, self._definitions, self.constants)

    def __call__(self, formula: Expr) -> Any:
        if formula.op == "num":
            return formula.value
        if formula.op == "sym" and formula.value in self.values:
            return self.values[formula.value]
        if (known := self._done.get(formula)) is not None:
            return known
        with np.errstate(all="ignore"):
            self._define(formula)
            return self._visit(formula)

    def _define(self, formula: Expr) -> None:
        # A loop, since chains of rules can be longer than Python's recursion limit.
        waiting = [name for name in formula.symbols if name not in self.values]
        while waiting:
            if self.constants and waiting[-1] not in self._definitions:
                self.values[waiting[-1]] = self.constants(sym(waiting[-1]))
            if waiting[-1] in self.values:
                waiting.pop()
                continue
            definition = self._definitions[waiting[-1]]
            missing = [name for name in definition.symbols if name not in self.values]
            if missing:
                waiting += missing
            else:
                self.values[waiting.pop()] = self._visit(definition)

    def _visit(self, node: Expr) -> Any:
        if node.op == "num":
            return node.value
        if node.op == "sym":
            return self.values[node.value]
        result = self._done.get(node)
        if result is None:
            result = self._done[node] = FUNCTIONS[node.op](*map(self._visit, node.args))
        return result
