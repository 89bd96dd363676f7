"""The constructors tidy a formula, but keep its value and its gross terms."""

import operator
import os
import pickle
import random
import subprocess
import sys

import pytest

from sbml_decomp._formulas import expr
from sbml_decomp._formulas.evaluate import Evaluator
from sbml_decomp._formulas.expr import ONE, ZERO, call, num, power, sym

x, y, z = map(sym, "xyz")


def value(formula, **values):
    return Evaluator(values, {})(formula)


def grown(rng, values, depth):
    """A random formula, and what the same operations give on plain floats."""
    if depth == 0:
        leaf = rng.choice([*values, *values, -1.0, 0.25, 3.0])
        return (sym(leaf), values[leaf]) if leaf in values else (num(leaf), leaf)
    (a, u), (b, v) = grown(rng, values, depth - 1), grown(rng, values, rng.randrange(depth))
    op = rng.choice([operator.add, operator.sub, operator.mul, operator.truediv, power])
    if op is power and abs(u) > 1e-3:
        n = rng.choice([-2, -1, 0, 2, 3] + [0.5, -0.5, 1.5] * (u > 0))
        return power(a, num(n)), u**n
    return (a * b, u * v) if op is power or abs(v) < 1e-3 else (op(a, b), op(u, v))


def test_random_formulas_have_the_value_of_plain_arithmetic():
    rng, values = random.Random(0), {"x": 0.7, "y": -1.3}
    for _ in range(1000):
        formula, wanted = grown(rng, values, 4)
        assert value(formula, **values) == pytest.approx(wanted, rel=1e-9), formula


def test_numbers_fold_and_powers_merge():
    assert (num(2) + x + (y + num(3))).args == (num(5), x, y)
    assert (x * num(2) * (num(3) * y)).args == (num(6), x, y)
    assert (x * x * y / y).args == (x, num(2))
    assert (x / x, x * ZERO, x + ZERO) == (ONE, ZERO, x)


def test_the_root_of_a_square_is_not_its_base():
    assert value(power(x * x, num(0.5)), x=-3.0) == 3


def test_opposite_terms_cancel_only_when_collected():
    terms = (x * y, z, -(y * x), z)
    assert expr.add(*terms).args == terms
    assert expr.collect(terms) == num(2) * z


def test_order_matters_except_in_sums_and_products():
    assert len({x * y + z, z + y * x}) == 1
    assert power(x, y) != power(y, x)
    assert x + num(-1) != x + num(-2)  # Python gives -1 and -2 one hash


def test_a_formula_from_another_process_equals_its_twin():
    code = f"import pickle, sys, {expr.__name__} as e; f = e.sym('x') + e.sym('y'); "
    code += "sys.stdout.buffer.write(pickle.dumps(f))"
    sent = subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": "1"}
    )
    assert pickle.loads(sent) in {x + y}


def test_symbols_are_substituted_all_at_once():
    assert expr.substitute(x / call("exp", y), {"x": y, "y": x}) == y / call("exp", x)
    assert expr.substitute(x * y + z, {"x": ZERO}) == z


def test_a_shared_node_is_listed_once():
    wave = call("sin", x + y)
    assert list(expr.nodes(wave * z, wave)) == [wave * z, wave, x + y]


@pytest.mark.parametrize(
    ("guard", "a", "b", "wanted"),
    [
        (expr.ratio_or_zero, 3, 0, 0),
        (expr.ratio_or_zero, 3e-300, -1e-300, -3),
        (expr.excess, 3e-20, 1e-20, 2e-20),
        (expr.excess, 1, 3, 0),
        (expr.excess, 0.1 + 0.2, 0.3, 0),
    ],
)
def test_guards_act_alike_on_numbers_and_symbols(guard, a, b, wanted):
    found = [guard(num(a), num(b)).value, value(guard(x, y), x=a, y=b)]
    assert found == pytest.approx([wanted] * 2, rel=1e-12, abs=0)
