"""The formula tree.

SymPy is too slow to import and to build for models with thousands of rate laws, and its automatic
simplification would cancel the gross flows that we are after. The constructors here flatten, fold
numbers and merge powers, and nothing else. Subtraction and division are sums and products.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

RELATIONS = frozenset({"lt", "leq", "gt", "geq", "eq", "neq"})
LOGIC = frozenset({"and", "or", "xor", "not", "implies", "true", "false"})
SMOOTH = {"add", "mul", "pow", "exp", "ln", "sin", "cos", "tanh", "cosh", "sech", "arctan", "abs"}
_NO_SYMBOLS: frozenset[str] = frozenset()
ROUNDING = 1e-9
TIME_ID = "<time>"  # not a valid SBML id, so no model can shadow it


class Expr:
    """`op` is num, sym, add, mul, pow, piecewise or the MathML name of a function."""

    __slots__ = ("_hash", "args", "depth", "op", "size", "symbols", "value")

    def __init__(self, op: str, args: tuple[Expr, ...] = (), value: Any = None) -> None:
        self.op = op
        self.args = args
        self.value = value
        symbols = frozenset((value,)) if op == "sym" else _NO_SYMBOLS
        size, depth, mixed = 1, 0, 0
        for arg in args:
            size += arg.size
            if arg.depth > depth:
                depth = arg.depth
            mixed += arg._hash
        if len(args) == 2:  # the usual case, in which one set often serves
            first, second = args[0].symbols, args[1].symbols
            symbols = first | second if first and second else first or second
        elif args:
            symbols = _NO_SYMBOLS.union(*[arg.symbols for arg in args])
        self.symbols: frozenset[str] = symbols
        self.size: int = size
        self.depth: int = depth + 1
        self._hash: int = hash((op, value, mixed))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if self is other:
            return True
        if not isinstance(other, Expr) or self._hash != other._hash:
            return False
        if self.op != other.op or self.value != other.value:
            return False
        if self.args == other.args:
            return True
        return self.op in ("add", "mul") and Counter(self.args) == Counter(other.args)

    def __repr__(self) -> str:
        return f"Expr{(self.op, self.args, self.value)!r}"

    def __reduce__(self) -> tuple[Any, ...]:
        return Expr, (self.op, self.args, self.value)  # string hashes differ between processes

    def __add__(self, other: Expr) -> Expr:
        return add(self, other)

    def __sub__(self, other: Expr) -> Expr:
        return add(self, -other)

    def __mul__(self, other: Expr) -> Expr:
        return mul(self, other)

    def __truediv__(self, other: Expr) -> Expr:
        return mul(self, power(other, MINUS_ONE))

    def __neg__(self) -> Expr:
        return num(0.0 - self.value) if self.op == "num" else mul(MINUS_ONE, self)


def num(value: float) -> Expr:
    return _UNITS.get(value := float(value)) or Expr("num", (), value)


@lru_cache(maxsize=100_000)  # equal symbols are then one object, which compares at once
def sym(name: str) -> Expr:
    return Expr("sym", (), name)


ZERO, ONE, MINUS_ONE = (Expr("num", (), value) for value in (0.0, 1.0, -1.0))
_UNITS = {1.0: ONE, -1.0: MINUS_ONE}  # the commonest numbers are one object each, too
TIME = sym(TIME_ID)


def add(*terms: Expr) -> Expr:
    kept: list[Expr] = []
    total, place = 0.0, -1
    for term in terms:
        for part in term.args if term.op == "add" else (term,):
            if part.op == "num":
                total += part.value
                place = len(kept) if place < 0 else place
            else:
                kept.append(part)
    if total != 0:
        kept.insert(place, num(total))
    if len(kept) < 2:
        return kept[0] if kept else ZERO
    return Expr("add", tuple(kept))


def base_and_exponent(factor: Expr) -> tuple[Expr, float]:
    if factor.op == "pow" and factor.args[1].op == "num":
        return factor.args[0], factor.args[1].value
    return factor, 1.0


def _merged(factors: list[Expr]) -> list[Expr]:
    """With one power for each base."""
    merged: dict[Expr, Expr] = {}
    for part in factors:
        base, exponent = base_and_exponent(part)
        if base in merged:
            exponent += base_and_exponent(merged[base])[1]
            if exponent == 0:
                del merged[base]
                continue
            whole = exponent == 1 and base.op not in ("mul", "pow")
            part = base if whole else Expr("pow", (base, num(exponent)))
        merged[base] = part
    return list(merged.values())


def mul(*factors: Expr) -> Expr:
    number, kept, bases = 1.0, [], set()
    for factor in factors:
        for part in factor.args if factor.op == "mul" else (factor,):
            if part.op == "num":
                number *= part.value
            else:
                kept.append(part)
                bases.add((base_and_exponent(part)[0] if part.op == "pow" else part)._hash)
    if len(bases) < len(kept):
        kept = _merged(kept)
    if number == 0 or not kept:
        return num(number + 0.0)
    if number != 1:
        return Expr("mul", (num(number), *kept))
    return kept[0] if len(kept) == 1 else Expr("mul", tuple(kept))


def power(base: Expr, exponent: Expr) -> Expr:
    if exponent.op != "num":
        return ONE if base == ONE else Expr("pow", (base, exponent))
    n = exponent.value
    if n in (0, 1):
        return base if n else ONE
    if base.op == "num":
        try:
            return num(math.pow(base.value, n))
        except (ValueError, OverflowError):
            return Expr("pow", (base, exponent))
    if n.is_integer():
        if base.op == "mul":
            return mul(*[power(factor, exponent) for factor in base.args])
        inner, m = base_and_exponent(base)
        if m != 1:
            return power(inner, num(m * n))
    return Expr("pow", (base, exponent))


def call(op: str, *args: Expr) -> Expr:
    return Expr(op, args)


def piecewise(*args: Expr) -> Expr:
    """Value, condition, value, condition, ..., and a last value for all other cases."""
    if len(args) % 2 == 0:
        args = (*args, num(math.nan))
    if all(value == args[0] for value in args[2::2]):
        return args[0]
    return Expr("piecewise", args)


def positive_part(value: Expr) -> Expr:
    if value.op == "num":
        return value if value.value > 0 else ZERO
    return call("max", value, ZERO)


def larger(a: Expr, b: Expr) -> Expr:
    if a.op == b.op == "num":
        return num(max(a.value, b.value))
    return call("max", a, b)


def excess(a: Expr, b: Expr) -> Expr:
    """`a - b` where that is more than rounding, else 0."""
    if a.op == b.op == "num":
        return a - b if a.value > b.value * (1 + ROUNDING) else ZERO
    if ZERO in (a, b):
        return a
    return piecewise(a - b, call("gt", a, num(1 + ROUNDING) * b), ZERO)


def ratio_or_zero(top: Expr, bottom: Expr) -> Expr:
    """`top / bottom`, and 0 where `bottom` is exactly 0: a guard that needs no epsilon."""
    if bottom.op == "num":
        return top / bottom if bottom.value else ZERO
    return piecewise(top / bottom, call("neq", bottom, ZERO), ZERO)


def factors_of(value: Expr) -> tuple[Expr, ...]:
    return value.args if value.op == "mul" else (value,)


def summands_of(value: Expr) -> tuple[Expr, ...]:
    return value.args if value.op == "add" else (value,)


def number_and_rest(value: Expr) -> tuple[float, Expr]:
    if value.op == "num":
        return value.value, ONE
    if value.op == "mul" and value.args[0].op == "num":
        rest = value.args[1:]
        return value.args[0].value, rest[0] if len(rest) == 1 else Expr("mul", rest)
    return 1.0, value


def collect(terms: Iterable[Expr]) -> Expr:
    """The sum of `terms`, with like terms combined."""
    totals: dict[Expr, float] = {}
    for term in terms:
        number, rest = number_and_rest(term)
        totals[rest] = totals.get(rest, 0.0) + number
    return add(*[mul(num(number), rest) for rest, number in totals.items()])


_BUILDERS: dict[str, Callable[..., Expr]] = {
    "add": add,
    "mul": mul,
    "pow": power,
    "piecewise": piecewise,
}


def build(op: str, args: Iterable[Expr]) -> Expr:
    builder = _BUILDERS.get(op)
    return builder(*args) if builder else Expr(op, tuple(args))


def _rewritten(node: Expr, replace: Callable[[Expr], Expr | None], done: dict[Expr, Expr]) -> Expr:
    if not node.args:
        return replace(node) or node
    result = done.get(node)
    if result is None:
        result = done[node] = replace(node) or build(
            node.op, [_rewritten(arg, replace, done) for arg in node.args]
        )
    return result


def rewrite(value: Expr, replace: Callable[[Expr], Expr | None]) -> Expr:
    """Rebuild `value`, taking `replace(node)` wherever that is not None."""
    return _rewritten(value, replace, {})


def substitute(value: Expr, symbols: Mapping[str, Expr]) -> Expr:
    def replace(node: Expr) -> Expr | None:
        if symbols.keys().isdisjoint(node.symbols):
            return node
        return symbols[node.value] if node.op == "sym" else None

    return rewrite(value, replace)


def nodes(*values: Expr) -> Iterator[Expr]:
    """Each distinct inner node once, parents first."""
    seen: set[Expr] = set()
    waiting = list(reversed(values))
    while waiting:
        node = waiting.pop()
        if node.args and node not in seen:
            seen.add(node)
            yield node
            waiting.extend(reversed(node.args))
