"""Numeric values of formulas, at one time or along a whole trajectory."""

import math
import operator
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .expr import Expr, sym

Array = NDArray[np.float64]


def _chain(compare: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *args: 1.0 * reduce(np.logical_and, map(compare, args, args[1:]), True)


def _in_turn(combine: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    """Python's operators are quick on numbers. The result is NumPy's, which divides by 0."""

    def combined(*args: Any) -> Any:
        result = reduce(combine, args)
        return np.float64(result) if type(result) is float else result

    return combined


def _piecewise(*args: Any) -> Any:
    result = args[-1]
    for value, condition in zip(args[-3::-2], args[-2::-2], strict=True):
        result = np.where(condition != 0, value, result)
    return result


def _factorial(x: Any) -> Any:
    return np.vectorize(lambda n: math.gamma(int(n) + 1) if 0 <= n < 170 else math.nan)(x)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "add": _in_turn(operator.add),
    "mul": _in_turn(operator.mul),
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
        return self.each([formula])[0]

    def each(self, formulas: Iterable[Expr]) -> list[Any]:
        """Quicker than one by one."""
        with np.errstate(all="ignore"):
            return list(map(self._value, formulas))

    def table(self, formulas: Collection[Expr], count: int) -> Array:
        """A row for each formula, at `count` times."""
        table = np.empty((len(formulas), count))
        for number, row in enumerate(self.each(formulas)):
            table[number] = row
        return table

    def _value(self, formula: Expr) -> Any:
        # A loop, since chains of rules can be longer than Python's recursion limit.
        values, waiting = self.values, list(formula.symbols.difference(self.values))
        while waiting:
            if (name := waiting[-1]) in values:
                waiting.pop()
            elif self.constants and name not in self._definitions:
                values[waiting.pop()] = self.constants._value(sym(name))
            elif missing := (definition := self._definitions[name]).symbols.difference(values):
                waiting += missing
            else:
                values[waiting.pop()] = self._visit(definition)
        return self._visit(formula)

    def _visit(self, node: Expr) -> Any:
        if node.op == "num":
            return node.value
        if node.op == "sym":
            return self.values[node.value]
        result = self._done.get(node)
        if result is None:
            result = self._done[node] = FUNCTIONS[node.op](*map(self._visit, node.args))
        return result
