"""What can be proved about a formula: its sign, and how it behaves as a pool empties."""

import math
import zlib
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..._formulas.evaluate import Evaluator
from ..._formulas.expr import (
    LOGIC,
    ONE,
    RELATIONS,
    ROUNDING,
    ZERO,
    Expr,
    add,
    build,
    call,
    factors_of,
    mul,
    nodes,
    num,
    positive_part,
    power,
    ratio_or_zero,
    sym,
)
from ..._loading.model import Model

# A rule that would be larger than this when written out stays a closed symbol. What depends on it
# is then tested along the trajectory and not proved.
_OPEN_SIZE, _OPEN_DEPTH = 3000, 60
_NEVER_NEGATIVE = RELATIONS | LOGIC | {"abs", "exp", "cosh", "sech", "factorial"}
_ODD = {"sinh", "tanh", "arctan", "arcsinh", "floor", "ceiling"}
_ZERO_AT_ZERO = {"abs", "sin", "tan", "sinh", "tanh", "arcsin", "arctan", "arcsinh", "floor"}
_SAMPLES = 256


class Facts:
    """States count as non-negative unless they are in `signed`, and so do the rules in `pools`
    and the differences in `remainders`.

    The sign of a constant is taken from its value and noted in `assumed_signs`, so that a rerun
    can tell when new values void its structure.
    """

    def __init__(self, model: Model, signed: frozenset[str], pools: frozenset[str]) -> None:
        self.model = model
        self.signed, self.pools = signed, pools
        self.remainders: frozenset[Expr] = frozenset()
        self.start = model.start()
        self.assumed_signs: dict[Expr, int] = {}
        self.assumed_values: dict[Expr, float] = {}
        self._signs: dict[Expr, int | None] = {}
        self._drivers: dict[frozenset[str], frozenset[str]] = {}
        self._orders: dict[tuple[Expr, str], float] = {}
        self._open = _openable(model) - pools

    def is_constant(self, formula: Expr) -> bool:
        return self.model.drivers.keys().isdisjoint(formula.symbols)

    def drivers(self, formula: Expr) -> frozenset[str]:
        if (found := self._drivers.get(formula.symbols)) is None:
            found = self._drivers[formula.symbols] = self.model.drivers_of(formula)
        return found

    def depends(self, formula: Expr, state: str) -> bool:
        if state in self.pools:
            inner = (self.model.rules[name] for name in formula.symbols & self._open)
            return state in formula.symbols or any(self.depends(each, state) for each in inner)
        return state in formula.symbols or state in self.drivers(formula)

    def value(self, formula: Expr) -> float:
        """The value at the start, on which the structure now rests."""
        found = float(self.start(formula))
        if formula.symbols:
            self.assumed_values[formula] = found
        return found

    def zero_constants(self, formula: Expr) -> list[Expr]:
        """The constants whose value of 0 switches the formula off for good; [] if it is on."""
        if self.is_constant(formula) and formula.symbols <= self.model.initial_definitions.keys():
            return [formula] if self.start(formula) == 0 else []
        formula = self.opened(formula)
        if formula.op == "mul":
            return next(filter(None, map(self.zero_constants, formula.args)), [])
        parts = list(map(self.zero_constants, formula.args)) if formula.op in ("add", "max") else []
        return [zero for part in parts for zero in part] if all(parts) else []

    def opened(self, formula: Expr) -> Expr:
        """The formula behind a rule's symbol; anything else as it is."""
        while formula.op == "sym" and formula.value in self._open:
            formula = self.model.rules[formula.value]
        return formula

    def sign(self, formula: Expr) -> int | None:
        """1 if never negative, -1 if never positive, None if that cannot be shown."""
        if formula.op == "num":
            return -1 if formula.value < 0 else 1
        found = self._signs.get(formula, 0)
        if found == 0:
            found = self._sign(formula)
            if found is None and self.is_constant(formula):
                found = self.assumed_signs[formula] = -1 if self.start(formula) < 0 else 1
            self._signs[formula] = found
        return found

    def _sign(self, node: Expr) -> int | None:
        op, args = node.op, node.args
        if op == "sym":
            if node.value not in self.model.drivers or node.value in self.signed:
                return None
            if node.value in self.model.rules and node.value not in self.pools:
                return self.sign(self.opened(node)) if node.value in self._open else None
            return 1
        if op in _NEVER_NEGATIVE or (op == "add" and node in self.remainders):
            return 1
        if op == "pow":
            exponent = args[1].value if args[1].op == "num" else math.nan
            base = self.sign(args[0])
            if exponent % 2 == 1:
                return base
            return 1 if base == 1 or args[1].op == "num" else None
        if op == "add" and (trough := self._trough(node)) is not None and self.sign(trough) == 1:
            return 1
        signs = [self.sign(a) for a in (args[::2] if op == "piecewise" else args) if a != ZERO]
        if op in ("mul", "quotient"):
            return None if None in signs else math.prod(s for s in signs if s)
        if op == "max" and (1 in signs or ZERO in args):
            return 1
        if op in _ODD or op in ("add", "piecewise", "max", "min", "rem"):
            return signs[0] if len(set(signs)) == 1 else None
        return None

    def _trough(self, total: Expr) -> Expr | None:
        """The least value of a constant plus waves, such as `1 + a*cos(w*time)`."""
        if self.is_constant(total):
            return None
        terms = []
        for term in total.args:
            waves = [factor for factor in factors_of(term) if factor.op in ("sin", "cos")]
            terms.append(-call("abs", term / waves[0]) if waves else term)
        return add(*terms) if all(map(self.is_constant, terms)) else None

    def vanishes(self, formula: Expr, state: str) -> bool:
        return self.order(formula, state) > 0

    def order(self, formula: Expr, state: str) -> float:
        """The power of `state` that the formula goes as near 0. Where unsure, 0."""
        if formula.op == "sym" and formula.value == state:
            return 1
        if not self.depends(formula, state):
            return math.inf if formula == ZERO else 0
        if (found := self._orders.get((formula, state))) is None:
            found = self._orders[formula, state] = self._order(formula, state)
        return found

    def _order(self, node: Expr, state: str) -> float:
        op, args = node.op, node.args
        if op == "sym":
            return self.order(self.opened(node), state) if node.value in self._open else 0
        if op == "pow":
            base = self.order(args[0], state)
            if base and args[1].symbols and self.is_constant(args[1]):
                self.sign(args[1] - num(ROUNDING))  # notes that the order rests on this
            return base and base * float(self.start(args[1]))
        orders = [self.order(arg, state) for arg in (args[::2] if op == "piecewise" else args)]
        if op == "mul":
            return sum(orders)
        if op == "min" and all(self.sign(arg) == 1 for arg in args):
            return max(orders)
        if op in ("add", "piecewise", "max", "min"):
            return min(orders)
        if op == "exp" and any(inner.op == "ln" for inner in self._inside(args[0])):
            return self._measured_order(node, state)  # exp(ln(B/A) + c) is a power in disguise
        return max(orders[0], 0) if op in _ZERO_AT_ZERO else 0

    def _inside(self, formula: Expr) -> Iterator[Expr]:
        yield from nodes(formula)
        for name in formula.symbols & self._open:
            yield from self._inside(self.model.rules[name])

    def _measured_order(self, formula: Expr, state: str) -> float:
        known = {name: 1.0 for name, drivers in self.model.drivers.items() if name in drivers}
        near, nearer = (self._anywhere.at(known | {state: x})(formula) for x in (1e-30, 1e-40))
        with np.errstate(all="ignore"):
            return round(float(np.nan_to_num(np.log10(near / nearer) / 10)), 6)

    def per_amount(self, rate: Expr, stock: str) -> Expr:
        """`rate / amount`, with the stock cancelled where it is a factor and guarded elsewhere."""
        intensity = self._cancelled(rate, stock)
        if intensity is None:
            intensity = ratio_or_zero(rate, sym(stock))
        variable = self.model.variables[stock]
        return intensity / sym(variable.compartment) if variable.is_concentration else intensity

    def _cancelled(self, node: Expr, stock: str) -> Expr | None:
        if node == ZERO:
            return ZERO
        if self.order(node, stock) < 1:
            return None
        node = self.opened(node)
        op, args = node.op, node.args
        if op == "sym":
            return ONE
        if op == "pow":
            rest = args[1] - ONE
            base = self._cancelled(args[0], stock) if self.sign(rest) == 1 else None
            return None if base is None else base * power(args[0], rest)
        if op == "mul":
            if any(self.order(arg, stock) < 0 for arg in args):
                return None
            for i, factor in enumerate(args):
                if (inner := self._cancelled(factor, stock)) is not None:
                    return mul(*args[:i], inner, *args[i + 1 :])
        elif op in ("add", "piecewise", "max", "min"):
            parts = [
                arg if op == "piecewise" and i % 2 else self._cancelled(arg, stock)
                for i, arg in enumerate(args)
            ]
            whole = [part for part in parts if part is not None]
            if len(whole) == len(args):
                return build(op, whole)
        return None

    def signed_parts(self, formula: Expr) -> tuple[Expr, Expr]:
        """The positive and the negative part. Factors of known sign stay outside the clamp."""
        sign = self.sign(formula)
        if sign is not None:
            return (formula, ZERO) if sign > 0 else (ZERO, -formula)
        factors = factors_of(self.opened(formula))
        known = mul(*[factor for factor in factors if self.sign(factor) is not None])
        unknown = mul(*[factor for factor in factors if self.sign(factor) is None])
        if self.sign(known) == -1:
            known, unknown = -known, -unknown
        return known * positive_part(unknown), known * positive_part(-unknown)

    @cached_property
    def _anywhere(self) -> Evaluator:
        values = {}
        for name, drivers in self.model.drivers.items():
            if name in drivers or name in self.pools:
                random = np.random.default_rng(zlib.crc32(name.encode()))
                decades = random.uniform(-1, 1, _SAMPLES) * np.resize([1, 3, 8, 20], _SAMPLES)
                signs = random.choice([-1, 1], _SAMPLES) if name in self.signed else 1
                values[name] = signs * 10.0**decades
        return Evaluator(values, self.model.rules, self.start)

    def are_equal(self, a: Expr, b: Expr) -> bool:
        """At random states of any size, and with the constants as they are."""
        return bool(np.allclose(self._anywhere(a), self._anywhere(b), 1e-9, 0, equal_nan=True))

    def takes_both_signs(self, formula: Expr) -> bool:
        return len(self.signs_taken(formula)) == 2

    def signs_taken(self, formula: Expr) -> set[int]:
        """At random states of any size. A guide, not a proof."""
        values = np.atleast_1d(self._anywhere(formula))
        if formula.op == "add":  # what is left of a cancellation is rounding
            sizes = sum(np.abs(self._anywhere(term)) for term in formula.args)
            values = np.where(np.abs(values) > 1e-7 * sizes, values, 0)
        return {sign for sign in (1, -1) if np.sum(sign * values > 0) >= _SAMPLES // 32}


def _openable(model: Model) -> set[str]:
    sizes: dict[str, int] = {}
    depths: dict[str, int] = {}
    for name, formula in model.rules.items():
        inner = [each for each in formula.symbols if each in sizes]
        size = formula.size + sum(sizes[each] for each in inner)
        depth = formula.depth + max((depths[each] for each in inner), default=0)
        if size <= _OPEN_SIZE and depth <= _OPEN_DEPTH:
            sizes[name], depths[name] = size, depth
    return set(sizes)
