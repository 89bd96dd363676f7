"""Derivatives, against central differences."""

import numpy as np
import pytest

from sbml_decomp._errors import UnsupportedError
from sbml_decomp._formulas.calculus import derivative
from sbml_decomp._formulas.evaluate import Evaluator
from sbml_decomp._formulas.expr import ONE, ZERO, call, num, sym
from sbml_decomp._loading.mathml import parse_formula

SMOOTH = [
    *("exp", "ln", "sin", "cos", "tan", "sinh", "cosh", "tanh"),
    *("arcsin", "arccos", "arctan"),
]


@pytest.mark.parametrize(
    "text",
    [
        *[f"{name}(x*y)" for name in SMOOTH],
        *("x^3/(2 + x*y)", "(x - y)^2", "x^y", "2^x", "sqrt(x + y)", "abs(x - y)"),
        *("max(x, y, 0.5)", "min(x^2, y)", "piecewise(x*y, x < y, 2, x > 0.7, -x)"),
        *("rem(5*x, y)", "x*floor(4*y) + ceiling(3*x)", "y*(x > y) + quotient(5*x, y)"),
    ],
)
def test_the_chain_rule_matches_a_central_difference(text):
    formula = parse_formula(text, "xy", "a test")
    x, y, dx, dy = np.random.default_rng(0).uniform(0.1, 0.9, (4, 50))
    after, before = (
        Evaluator({"x": x + h * dx, "y": y + h * dy}, {})(formula) for h in (1e-6, -1e-6)
    )
    slope = derivative(formula, lambda name: sym("d" + name))
    found = Evaluator({"x": x, "y": y, "dx": dx, "dy": dy}, {})(slope)
    np.testing.assert_allclose(found, (after - before) / 2e-6, rtol=1e-6, atol=1e-8)


def test_a_constant_exponent_leaves_no_logarithm_of_an_empty_pool():
    slope = derivative(parse_formula("x^n + 3*x", "xn", "a test"), {"x": ONE, "n": ZERO}.get)
    assert Evaluator({"x": 0.0, "n": 2.5}, {})(slope) == 3


def test_a_function_without_a_rule_is_refused_only_if_its_argument_changes():
    formula = call("arccoth", sym("k")) + sym("x")
    assert derivative(formula, {"x": num(2), "k": ZERO}.get) == num(2)
    with pytest.raises(UnsupportedError, match=r"arccoth\(\)"):
        derivative(formula, lambda name: ONE)
