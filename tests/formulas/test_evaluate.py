"""Values of formulas, against libSBML's own and MathML's definitions."""

import itertools
import math
import sys

import libsbml
import numpy as np
import pytest

from sbml_decomp._formulas.evaluate import Evaluator
from sbml_decomp._formulas.expr import ONE, call, num, piecewise, power, sym

x, y, k = map(sym, "xyk")
CIRCULAR = ("sin", "cos", "tan", "sec", "csc", "cot")
UNARY = [arc + name + h for name in CIRCULAR for arc in ("", "arc") for h in ("", "h")]
UNARY.remove("arccsch")


@pytest.mark.parametrize(
    ("op", "count", "points"),
    [
        *[(op, 1, (-1.7, -0.4, 0.3, 2.5)) for op in (*UNARY, "exp", "ln")],
        *[(op, 1, (-1.5, 0, 2.5)) for op in ("abs", "floor", "ceiling", "not")],
        *[(op, 2, (-7, -2, 2, 7.5)) for op in ("pow", "neq")],
        *[(op, 3, (-1, 0, 1)) for op in ("max", "min", "lt", "leq", "gt", "geq", "eq")],
        *[(op, 2, (0, 1)) for op in ("and", "or", "xor", "implies")],
        ("factorial", 1, (0, 1, 5)),
    ],
)
def test_functions_agree_with_libsbml(op, count, points):
    rows, names = list(itertools.product(points, repeat=count)), "abcde"[:count]
    trees = [libsbml.parseL3Formula(f"{op}({', '.join(map(str, row))})") for row in rows]
    wanted = [libsbml.SBMLTransforms.evaluateASTNode(tree) for tree in trees]
    values = dict(zip(names, np.array(rows, float).T, strict=True))
    found = Evaluator(values, {})(call(op, *map(sym, names)))
    np.testing.assert_allclose(found, wanted, rtol=1e-12)


@pytest.mark.parametrize(
    ("op", "args", "wanted"),
    [
        *[("quotient", (-7, 2), -3), ("rem", (-7, 2), -1), ("rem", (7.5, -2), 1.5)],
        *[("and", (1, 1, 0), 0), ("or", (0, 0, 1), 1), ("xor", (1, 1, 1), 1)],
        *[("piecewise", (5, 1, 6, 1, 7), 5), ("arccsch", (-0.75,), -math.log(3))],
    ],
)
def test_functions_follow_mathml_where_libsbml_does_not(op, args, wanted):
    assert Evaluator({}, {})(call(op, *map(num, args))) == pytest.approx(wanted)


@pytest.mark.filterwarnings("error")
def test_undefined_values_are_infinite_or_nan_without_a_warning():
    formulas = [ONE / (x + y), power(y, num(0.5)), piecewise(x, call("lt", x, y))]
    found = Evaluator({"x": 1.0, "y": -1.0}, {}).each(formulas)
    np.testing.assert_equal(found, [math.inf, math.nan, math.nan])


def test_values_come_before_rules_and_rules_before_constants():
    constants = Evaluator({"x": 100.0, "y": 100.0}, {"k": x / num(20)})
    evaluate = Evaluator({"x": 2.0}, {"y": k * x}, constants)
    assert evaluate(x + y) == 12
    assert evaluate.at({"x": 3.0})(x + y) == 18
    assert evaluate.at({"x": 3.0, "y": 1.0})(x + y) == 4


def test_a_chain_of_rules_may_be_longer_than_the_recursion_limit():
    length = 2 * sys.getrecursionlimit()
    rules = {f"r{i + 1}": sym(f"r{i}") + ONE for i in range(length)}
    assert Evaluator({"r0": 0.0}, rules)(sym(f"r{length}")) == length


def test_a_table_repeats_constants_at_every_time():
    table = Evaluator({"x": np.arange(3.0), "k": 2.0}, {}).table([k * x, k, ONE], 3)
    assert table.tolist() == [[0, 2, 4], [2, 2, 2], [1, 1, 1]]
