"""What is printed must mean the same to libSBML."""

import math
import random

import libsbml
import pytest

from sbml_decomp._formulas.evaluate import Evaluator
from sbml_decomp._formulas.expr import ONE, TIME, add, call, num, piecewise, power, sym
from sbml_decomp._formulas.printing import to_mathml, to_text

VALUES = {"x": 0.7, "y": -1.3, "z": 2.1}
x, y, z = map(sym, VALUES)
both_forms = pytest.mark.parametrize(
    "read_back",
    [
        lambda formula: libsbml.parseL3Formula(to_text(formula, exact=True)),
        lambda formula: libsbml.readMathMLFromString(to_mathml(formula)),
    ],
    ids=["text", "mathml"],
)


def value(tree):
    whole = libsbml.parseL3Formula("1 * it")  # replaceArgument needs a parent
    whole.replaceArgument("it", tree)
    for name, number in VALUES.items():
        whole.replaceArgument(name, libsbml.parseL3Formula(repr(number)))
    return libsbml.SBMLTransforms.evaluateASTNode(whole)


def grown(rng, depth):
    if depth == 0:
        return rng.choice([x, y, z, num(-2), num(1 / 3)])
    a, b, c = (grown(rng, rng.choice([depth - 1, rng.randrange(depth)])) for _ in range(3))
    test = call(rng.choice(["and", "or"]), call("lt", a, num(0.55)), call("geq", b, num(0.15)))
    powers = [power(a, num(rng.choice([-2, -0.5, 1.5, 2]))), power(a, -call("cos", b))]
    return rng.choice([a + b, a - b, a * b, a / b, -a, *powers, piecewise(a, test, c)])


@both_forms
def test_random_formulas_keep_their_value(read_back):
    rng, evaluate = random.Random(0), Evaluator(VALUES, {})
    formulas = [grown(rng, 3) for _ in range(400)]
    finite = [formula for formula in formulas if math.isfinite(evaluate(formula))]
    assert len(finite) > 250
    for formula in finite:
        assert value(read_back(formula)) == pytest.approx(evaluate(formula), rel=1e-9), formula


@both_forms
@pytest.mark.parametrize("number", [1 / 3, -2.5e-7, 6.02214179e23, math.inf, -math.inf, math.nan])
def test_numbers_keep_their_digits(read_back, number):
    assert value(read_back(num(number))) == pytest.approx(number, rel=1e-15, abs=0, nan_ok=True)


@both_forms
def test_time_is_read_as_the_simulation_time(read_back):
    assert read_back(TIME).getDefinitionURLString().endswith("/symbols/time")


def test_text_is_written_as_a_person_would():
    assert to_text(x - num(2) * y / (z * (ONE + x))) == "x - 2*y/(z*(1 + x))"
    assert to_text(-(x + y) * power(z, num(-2))) == "-(x + y)/z^2"
    assert to_text(num(1 / 3) * TIME) == "0.3333333333*time"


def test_a_long_sum_is_left_out_for_display_but_exported_whole_and_shallow():
    def depth(tree):
        return 1 + max((depth(tree.getChild(i)) for i in range(tree.getNumChildren())), default=0)

    total = add(*[x] * 2500)
    assert to_text(total).startswith("(a formula of ")
    assert to_text(total, exact=True) == " + ".join("x" * 2500)
    tree = libsbml.readMathMLFromString(to_mathml(total))
    assert depth(tree) < 200
    assert value(tree) == pytest.approx(2500 * 0.7)
