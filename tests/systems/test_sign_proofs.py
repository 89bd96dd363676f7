"""What is proved about a formula must hold at random states."""

import numpy as np
import pytest

from sbml_decomp._formulas.evaluate import Evaluator
from sbml_decomp._formulas.expr import TIME_ID, sym
from sbml_decomp._loading.mathml import parse_formula
from sbml_decomp._loading.source import load_model
from sbml_decomp._systems.laws.sign_proofs import Facts

MODEL = """
compartment cell = 4; species C in cell; substanceOnly species A, B
J1: A -> B; k*A; J2: C -> ; k*C; V' = -V
A = 1; B = 0; C = 1; V = 1; k = 2; n = 2.5; h = 0.5; below = -3; off = 0; shut = 0
uptake := k*A/(h + A); gap := A - B; blocked := off*A
"""


@pytest.fixture(scope="module")
def model():
    return load_model(MODEL).model


@pytest.fixture
def facts(model):
    return Facts(model, signed=frozenset("V"), pools=frozenset())


def parsed(text):
    names = ("A", "B", "C", "V", "k", "n", "h", "below", "off", "shut", "uptake", "gap", "blocked")
    return parse_formula(text, names, "a test")


def sampled(model, **fixed):
    rng = np.random.default_rng(0)
    states = {name: 10 ** rng.uniform(-2, 1, 300) for name in ("A", "B", "C", TIME_ID)}
    return Evaluator(states | {"V": rng.normal(0, 2, 300)} | fixed, model.rules, model.start())


SIGNS = {
    1: [
        *("uptake", "A^n/(k + B)", "V^2", "abs(V)", "exp(-V)", "max(gap, 0)", "(k - h)*A"),
        *("below*(-A - B)", "1 + h*cos(time)", "piecewise(A, V > 0, 0)", "A*(V < 0)", "min(A, B)"),
    ],
    -1: ["-uptake", "below*A", "(h - k)*A", "(-A - B)^3", "A/(below - B)", "tanh(-A)"],
    None: [
        *("V", "gap", "A*V^3", "ln(A)", "sin(A)", "1 + k*cos(time)", "1 + below*sin(time)"),
        *("min(A, V)", "max(V, -A)", "piecewise(A, V > 0, -B)", "V^(k + 1)", "1 + A*cos(time)"),
    ],
}


@pytest.mark.parametrize(("text", "sign"), [(t, s) for s, texts in SIGNS.items() for t in texts])
def test_a_sign_is_proved_where_samples_show_only_that_one(model, facts, text, sign):
    assert set(np.sign(sampled(model)(parsed(text)))) - {0} == ({sign} if sign else {1, -1})
    assert facts.sign(parsed(text)) == sign


@pytest.mark.parametrize("text", ["uptake", "below*A", "k*A*gap", "below*B*V", "sin(A)/(-1 - B)"])
def test_signed_parts_are_the_positive_and_the_negative_part(model, facts, text):
    at = sampled(model)
    for sign, part in zip((1, -1), facts.signed_parts(parsed(text)), strict=True):
        np.testing.assert_allclose(at(part), np.maximum(sign * at(parsed(text)), 0), rtol=1e-12)


def test_a_donor_can_still_be_cancelled_from_a_signed_part(model, facts):
    forward, _ = facts.signed_parts(parsed("k*A*V"))
    assert sampled(model, A=0.0, V=3.0)(facts.per_amount(forward, "A")) == 6


@pytest.mark.parametrize(
    "text",
    [
        *("k*B", "k*A*B", "uptake", "uptake^2", "A^n/(k^n + A^n)", "sqrt(A)", "A + A^2", "gap"),
        *("B/A", "A/(A + A^2)", "tanh(A^2)", "cos(A)", "exp(-A)", "exp(n*ln(A) + 1)"),
        *("min(A, B)", "max(A, B)", "piecewise(A, B > 0, A^2)"),
    ],
)
def test_the_order_is_the_logarithmic_slope_near_an_empty_pool(model, facts, text):
    near, nearer = (sampled(model, A=amount)(parsed(text)) for amount in (1e-20, 1e-21))
    slope = np.log10(near / nearer)
    np.testing.assert_allclose(facts.order(parsed(text), "A"), slope, atol=1e-6)
    assert facts.vanishes(parsed(text), "A") == np.all(slope > 1e-6)


@pytest.mark.parametrize(
    ("text", "when_empty"),
    [
        *[("uptake", 4), ("k*A + A^2", 2), ("A^n", 0), ("max(A, k*A)", 2)],
        ("piecewise(k*A, A < 1, 0)", 2),
        *[("k", 0), ("A^h", 0), ("A + k", 0)],  # no finite limit, so the guard gives 0
    ],
)
def test_a_rate_per_amount_is_the_quotient_and_stays_finite(model, facts, text, when_empty):
    at, intensity = sampled(model), facts.per_amount(parsed(text), "A")
    np.testing.assert_allclose(at(intensity), at(parsed(text)) / at(sym("A")), rtol=1e-12)
    assert sampled(model, A=0.0)(intensity) == when_empty


def test_the_amount_of_a_concentration_includes_its_volume(model, facts):
    assert sampled(model)(facts.per_amount(parsed("k*C"), "C")) == 2 / 4


@pytest.mark.parametrize(
    ("text", "zeros"),
    [
        *[("k*blocked", ["off"]), ("blocked + shut*B", ["off", "shut"]), ("(k - 2)*A", ["k - 2"])],
        *[("blocked + k*A", []), ("A^off", []), ("k*B", []), ("k*time", [])],  # two start at 0
    ],
)
def test_only_constants_at_zero_switch_a_formula_off(model, facts, text, zeros):
    assert facts.zero_constants(parsed(text)) == list(map(parsed, zeros))
    assert np.any(sampled(model)(parsed(text))) != bool(zeros)


def test_the_constants_that_a_proof_rests_on_are_noted(facts):
    assert facts.sign(parsed("below*A*exp(n)*(k - h)")) == -1
    signs = {sym("below"): -1, sym("k"): 1, sym("h"): 1, parsed("k - h"): 1}
    assert facts.assumed_signs == signs
    assert (facts.value(parsed("k*n")), facts.value(parsed("3"))) == (5, 3)
    assert facts.assumed_values == {parsed("k*n"): 5}


def test_a_rule_that_is_a_pool_counts_as_a_state(model):
    facts = Facts(model, signed=frozenset(), pools=frozenset({"gap"}))
    assert facts.sign(parsed("k*gap")) == 1
    assert facts.order(parsed("A*gap^2"), "gap") == 2
