"""Whether formulas are multiples or sums of each other, by their values at sampled states."""

import math
import zlib
from collections.abc import Sequence
from functools import cache

import numpy as np

from ..._formulas.evaluate import Array, Evaluator
from ..._formulas.expr import ONE, SMOOTH, Expr, mul, nodes, num, power, rewrite, substitute, sym
from .sign_proofs import Facts

_DECADES = np.repeat([0.5, 1.5, 5, 14], [12, 16, 12, 8])  # how far from 1 each sample may lie
_ENOUGH = 20  # samples at which all formulas are defined
_EXACT, _LARGEST = 1e-9, 1e150
_NEGLIGIBLE = 1e-7
_CANCELLED = 1e-4  # of its terms: such a sum has lost too many digits


@cache
def _drawn(name: str) -> Array:
    """The same in every process, so a reading never changes by chance."""
    random = np.random.default_rng(zlib.crc32(name.encode()))
    return np.asarray(10.0 ** (_DECADES * random.uniform(-1, 1, len(_DECADES))))


def _any_constant(name: str) -> float:
    return float(_drawn(name)[0] ** 0.5 / 2)


def _is_level(ratios: Array) -> bool:
    known = ratios[np.isfinite(ratios) & (ratios != 0)]
    return len(known) >= _ENOUGH and bool(np.all(np.abs(known / known[0] - 1) < 1e3 * _EXACT))


class Values:
    """A switch counts as a variable of its own, since no sample is sure to meet each case."""

    def __init__(self, facts: Facts) -> None:
        self._facts, self._switches = facts, dict[Expr, Expr]()
        self._smooth: dict[Expr, Expr] = {}
        self._samples: dict[tuple[Expr, bool], Array] = {}

    def _varies(self, name: str) -> bool:
        return name in self._facts.model.drivers or name.startswith("<")

    def _replace(self, node: Expr) -> Expr | None:
        if self._facts.is_constant(node):
            return node
        if node.op == "sym":
            return node if (inner := self._facts.opened(node)) is node else self.smooth(inner)
        if node.op in SMOOTH and node.op != "abs":
            return None
        return self._switches.setdefault(node, sym(f"<switch {len(self._switches)}>"))

    def smooth(self, formula: Expr) -> Expr:
        if formula not in self._smooth:
            self._smooth[formula] = rewrite(formula, self._replace)
        return self._smooth[formula]

    def _sampled(self, formula: Expr, any_constants: bool = False) -> Array:
        if (key := (formula, any_constants)) not in self._samples:
            smooth, start = self.smooth(formula), self._facts.start
            constant = _any_constant if any_constants else lambda name: start(sym(name))
            values = {n: _drawn(n) if self._varies(n) else constant(n) for n in smooth.symbols}
            at_samples = Evaluator(values, {})
            found = at_samples(smooth) * np.ones(len(_DECADES))
            for total in (node for node in nodes(smooth) if node.op == "add"):
                gross = sum(np.abs(at_samples(term)) for term in total.args)
                found = np.where(np.abs(at_samples(total)) < _CANCELLED * gross, np.nan, found)
            self._samples[key] = found
        return self._samples[key]

    def _at_sample(self, formula: Expr, number: int) -> Expr:
        """A formula of the constants alone."""
        smooth = self.smooth(formula)
        states = {n: num(_drawn(n)[number]) for n in smooth.symbols if self._varies(n)}
        return substitute(smooth, states)

    def ratio(self, top: Expr, bottom: Expr, like: Expr = ONE) -> Expr | None:
        """`top / bottom` as a formula of the constants; None if it depends on the state.

        If that holds only for the constants as they are, it is a multiple of `like`.
        """
        with np.errstate(all="ignore"):
            always, now = (self._sampled(top, a) / self._sampled(bottom, a) for a in (True, False))
        if _is_level(always):
            return _as_product(self._at_sample(top, 0) / self._at_sample(bottom, 0))
        if not _is_level(now) or not self._facts.start(like) or not np.isfinite(now[:2]).all():
            return None
        for number in (0, 1):  # the reading now rests on these
            self._facts.value(self._at_sample(top, number) / self._at_sample(bottom, number) / like)
        return num(float(f"{now[0] / self._facts.start(like):.12g}")) * like

    def parts_of(self, whole: Expr, parts: Sequence[Expr]) -> list[Expr]:
        """Those of the parts whose multiples add up to the whole; [] if there are none."""
        for any_constants in (True, False):
            table = np.array([self._sampled(each, any_constants) for each in (whole, *parts)]).T
            table = table[(np.abs(table) < _LARGEST).all(axis=1) & (table[:, 0] != 0)]
            if len(table) < _ENOUGH:
                continue
            table /= np.median(np.abs(table[:_ENOUGH]), axis=0) + 1 / _LARGEST
            table /= np.abs(table).max(axis=1, keepdims=True)
            factors = np.linalg.lstsq(table[:, 1:], table[:, 0], rcond=None)[0]
            if np.abs(table[:, 1:] @ factors - table[:, 0]).max() < _EXACT:
                used = np.abs(factors) > _NEGLIGIBLE * np.abs(factors).max()
                return [part for part, is_used in zip(parts, used, strict=True) if is_used]
        return []


def _as_product(constant: Expr) -> Expr:
    """As a number times powers of its symbols, if it is one."""
    names = sorted(constant.symbols)
    # The constants as drawn, then each doubled in turn, and last all changed.
    changes = np.column_stack([np.ones(len(names)), 1 + np.eye(len(names))])
    changes = np.column_stack([changes, [_any_constant(f"other {name}") for name in names]])
    drawn = np.array([_any_constant(name) for name in names])
    values = Evaluator(dict(zip(names, drawn[:, None] * changes, strict=True)), {})(constant)
    values = values * np.ones(len(names) + 2)
    with np.errstate(all="ignore"):
        exponents = np.round(np.log2(values[1:-1] / values[0]))
        number = values[0] / np.prod(drawn**exponents)
        expected = values[0] * np.prod(changes[:, -1] ** exponents)
    if not math.isclose(expected, values[-1], rel_tol=_EXACT):
        return constant
    powers = (power(sym(name), num(n)) for name, n in zip(names, exponents, strict=True))
    return mul(num(float(f"{number:.12g}")), *powers)
