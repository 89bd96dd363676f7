"""The paper's second case study, against its closed forms."""

import numpy as np
import pytest
import sympy
from helpers import assert_close, assert_digits
from numpy import cos, exp, sin

import sbml_decomp as sd

CONSTANT, PERIODIC = sd.example("hippe"), sd.example("hippe_periodic")
t = np.linspace(0, 10, 101)
slow, fast = exp(-t), exp(-3 * t)


def over_time(rows):
    return np.moveaxis(np.array(rows), -1, 0)


V = over_time([[2 * slow + fast, slow - fast], [2 * slow - 2 * fast, slow + 2 * fast]]) / 3
X = over_time(
    [
        [7 / 9 - fast / 9 - 2 * slow / 3, 2 / 9 + fast / 9 - slow / 3],
        [4 / 9 + 2 * fast / 9 - 2 * slow / 3, 5 / 9 - 2 * fast / 9 - slow / 3],
    ]
)
X_PERIODIC = over_time(
    [
        [
            7 / 3 - 11 * cos(t) / 30 + 13 * sin(t) / 30 - 5 * slow / 3 - 3 * fast / 10,
            2 / 3 - 16 * cos(2 * t) / 195 - 2 * sin(2 * t) / 195 - 13 * slow / 15 + 11 * fast / 39,
        ],
        [
            4 / 3 - 4 * cos(t) / 15 + 2 * sin(t) / 15 - 5 * slow / 3 + 3 * fast / 5,
            5 / 3 - 46 * cos(2 * t) / 195 + 43 * sin(2 * t) / 195 - 13 * slow / 15 - 22 * fast / 39,
        ],
    ]
)


def test_constant_inputs():
    system = sd.decompose(CONSTANT, end=10).system()
    assert_close(system.compartmental_matrix(), [[-5 / 3, 2 / 3], [4 / 3, -7 / 3]])
    assert_close(system.flows(), np.outer(2 * slow + 1, [0, 2 / 3, 4 / 3, 0]).reshape(-1, 2, 2))
    assert_close(system.fundamental_matrix("initial"), 3 * V)
    assert_close(system.fundamental_matrix("input"), X)
    assert_close(system.storage().T, 2 * slow + 1)
    both = [
        [7 / 9 + 4 * slow / 3 + 8 * fast / 9, 2 / 9 + 2 * slow / 3 - 8 * fast / 9],
        [4 / 9 + 4 * slow / 3 - 16 * fast / 9, 5 / 9 + 2 * slow / 3 + 16 * fast / 9],
    ]
    assert_close(
        system.fundamental_matrix() + system.fundamental_matrix("initial"), over_time(both)
    )
    assert_close(sd.steady(CONSTANT).substorages(), [[7 / 9, 2 / 9], [4 / 9, 5 / 9]])


def test_periodic_inputs():
    system = sd.decompose(PERIODIC, end=10).system()
    assert_close(system.fundamental_matrix(), X_PERIODIC)
    assert_close(system.substates("kind").sel(source="initial").T, 3 * slow)
    assert_close(system.inflow("kind").sel(source="initial").T, [2 * slow, 4 * slow])
    square, wave = cos(t) ** 2 / 585, sin(2 * t) / 585
    inward = [
        [
            35 / 9 - 8 * cos(t) / 45 + 49 * sin(t) / 45 - 10 * slow / 9 + 2 * fast / 5,
            742 / 585 - 184 * square + 86 * wave - 26 * slow / 45 - 44 * fast / 117,
        ],
        [
            28 / 9 - 22 * cos(t) / 45 + 26 * sin(t) / 45 - 20 * slow / 9 - 2 * fast / 5,
            2339 / 585 - 128 * square + 577 * wave - 52 * slow / 45 + 44 * fast / 117,
        ],
    ]
    assert_close(system.inflow().sel(source=["input:z1", "input:z2"]), over_time(inward))


@pytest.mark.parametrize(
    ("method", "of", "printed"),
    [
        ("formula", "initial", "0.3041774 0.2823037 0.1368296"),
        ("exact", "initial", "0.5902549 0.5418149 0.2518634"),
        ("formula", "input", "0.2160576 0.5777078 1.1003897"),
        ("exact", "input", "0.2098048 0.5615165 1.0998005"),
    ],
)
def test_cycling_flow(method, of, printed):
    options = {"end": 2, "points": 5, "tolerance": 1e-8}  # for eight digits
    result = sd.diact(PERIODIC, "x1", "x1", kind="cycling", method=method, **options)
    assert_digits(result.composite(of).flow.sel(time=[0.5, 1, 2]), printed)


def test_closed_form_of_the_cycling_flow():
    result = sd.diact(PERIODIC, "x1", "x1", kind="cycling", method="formula", end=10)
    s = t[1:]
    top = 36 * exp(-s) - 100 * exp(s) + exp(2 * s) * (80 - 16 * cos(s) + 8 * sin(s))
    bottom = 9 + 50 * exp(2 * s) + exp(3 * s) * (11 * cos(s) - 13 * sin(s) - 70)
    assert_close(result.composite("initial").flow[1:, 0, 0], -top / bottom)


@pytest.mark.parametrize(("model", "inputs"), [(CONSTANT, X), (PERIODIC, X_PERIODIC)])
def test_sympy_closed_forms(model, inputs):
    linear, clock = sd.linear(model, end=10), sympy.Symbol("t", real=True)
    assert_close(linear.fundamental_matrix(), V)
    assert (
        linear.closed_fundamental_matrix()[0, 1] == (sympy.exp(-clock) - sympy.exp(-3 * clock)) / 3
    )
    forms = linear.closed_form()
    for i, k in np.ndindex(2, 2):
        for label, wanted in ((f"input:z{k + 1}", inputs), (f"initial:x{k + 1}", 3 * V)):
            assert_close(
                sympy.lambdify(clock, forms[f"x{i + 1}", label])(t), wanted[:, i, k], 1e-12
            )
