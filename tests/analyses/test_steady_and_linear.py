"""The static analysis and closed forms, beyond the paper's cases."""

import json

import numpy as np
import pytest
import sympy
from helpers import assert_close, assert_refused, cli, simulate

import sbml_decomp as sd

T = sympy.Symbol("t", real=True)


def test_terminal_pools_count_as_exits():
    steady = sd.steady(
        "feed: => A; 2; pee: A => U; A/2; U -> W; U - W; D => A; D; A = 0; U = 0; W = 0; D = 4"
    )
    assert (steady.species, steady.to_dict()["terminal"]) == (["A", "D"], ["U", "W"])
    assert_close([*steady.x, *steady.y, *steady.residence_time], [4, 0, 2, 0, 2, 1])
    json.dumps(steady.to_dict(), allow_nan=False)
    assert_close(sd.steady_from_arrays([[0, 0], [2, 0]], [2, 0], [0, 0], [4, 9]).y, [2])


def test_the_steady_state_is_the_one_after_a_late_switch():
    assert_close(sd.steady("=> A; u; A => ; A; A = 0; u = 1; at time > 1e5: u = 3").x, [3])


def test_the_open_moiety_is_chosen():
    assert sd.steady(sd.example("enzyme")).species == ["S", "ES", "P"]


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("A -> B; A - B; A = 1; B = 0", "closed system"),
        ("A => ; A; A = 1", "drains"),
        ("=> A; 1; A = 0", "grows without end"),
        ("=> A; 2; A => ; A/(1 + A); A = 0", "no steady state"),
        ("=> A; 2 + sin(time); A => ; A; A = 0", "no steady state"),
        ("=> A; 1; A => ; A; A = 0; n = 1; at time >= n: A = A + 1, n = n + 1", "no steady state"),
        (
            "=> A; 1; A => ; A; A = 0; n = 90; at time >= n: A = A + 1, n = n + 90",
            "no steady state",
        ),
        ("=> A; exp(-time); A => ; A; A = 0", "inputs stop"),
    ],
)
def test_where_it_does_not_apply_it_says_why(model, words, tmp_path):
    (tmp_path / "m.ant").write_text(model)
    assert_refused(cli("steady", "m.ant", "--json"), words)


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        (([[0, 0], [1, 0]], [2, 0], [0, 1], [1, 1]), "x1 gains 2 and loses 1"),
        (([[0, 1], [1, 0]], [0, 0], [0, 0], [1, 1]), "closed"),
        (([[0, 1]], [1, 0], [1, 0], [1, 1]), "shape"),
        (([[0]], [1], [1], [np.nan]), "missing"),
    ],
)
def test_unusable_arrays(arrays, words):
    with pytest.raises(sd.RequestError, match=words):
        sd.steady_from_arrays(*arrays)


def test_static_path_flows_in_both_orientations():
    steady = sd.steady(sd.example("hippe"))
    steps = steady.path("input:z1 > x1 > x2 > output:y2")
    assert_close(
        steps[["inflow", "amount", "outflow"]], [[1, 3 / 5, 4 / 5], [4 / 5, 12 / 35, 4 / 7]]
    )
    assert_close(
        steady.reversed().path("input:y2 > x2 > x1 > output:z1")["outflow"].iloc[-1], 4 / 7
    )


@pytest.mark.parametrize(
    "model",
    [
        "A => B; A; B => C; B; C => ; C; u: => A; 1 + time",  # a repeated eigenvalue
        "A => B; A; B => C; B; C => A; C; u: => A; exp(-time)",  # complex ones, and zero
        "A => B; 1.3*A; B -> C; 0.7*B - 0.2*C; C => A; 0.11*C; B => ; 0.37*B; u: => A; 2 "
        "+ cos(3*time)",
        "A => B; A; B => C; 2*B; C => ; 3*C; u: => A; exp(-2*time)",  # resonance
        "A => B; A; B => C; 2*B; C => ; 3*C; u: => A; 1/(1 + time)",  # stays an integral
    ],
)
def test_closed_forms_match_a_plain_run(model):
    forms = sd.linear(f"{model}; A = 0; B = 0; C = 0").closed_form()
    found = [float(forms["C", "input:u"].subs(T, time).evalf()) for time in range(4)]
    assert_close(found, simulate(f"{model}; A = 0; B = 0; C = 0", ["C"], 3, 4)["C"], 1e-8)


def test_linear_models_are_recognised():
    assert sd.check(sd.example("oral_pk")).linear
    assert not sd.check(sd.example("sirs")).linear
    assert_refused(cli("linear", "example:sirs"), "not linear", "infect")
    varying = sd.linear("A => ; time*A; A = 0", end=2)
    assert_close(varying.fundamental_matrix()[:, 0, 0], np.exp(-(np.linspace(0, 2, 101) ** 2) / 2))
    with pytest.raises(sd.RequestError, match="changes in time"):
        varying.closed_form()
