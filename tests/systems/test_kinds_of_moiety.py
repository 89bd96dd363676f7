"""Materials that no one stock stands for, and stocks that stand for less than they seem to."""

import pytest
from helpers import assert_close, chebi, internal, links, members, serious, share

import sbml_decomp as sd


def starting(model, full, empty=""):
    values = [*(f"{s} = 1" for s in full.split()), *(f"{s} = 0" for s in empty.split())]
    return "\n".join([model, *values])


def test_a_way_back_whose_constant_is_0_is_no_flow_until_that_changes():
    model = starting("E + S -> C; E*S - off*C; C => E + P; C; off = 0", "E S", "C P")
    assert internal(model) == {"E>C", "S>C", "C>E", "C>P"}
    problem = sd.Problem(model, end=5)
    sd.decompose(problem)
    opened = problem.with_values({"off": 2})
    again, anew = sd.decompose(opened), sd.decompose(model, end=5, set={"off": 2})
    assert_close(share(again, "S", "initial:S"), share(anew, "S", "initial:S"))
    assert ("C", "S") in links(sd.check(opened))


@pytest.mark.parametrize("yields", [{"B": 0.1, "C": 0.12}, {"B": 0.3, "C": 0.7}, {"B": 0.7}])
def test_fractional_counts_are_yields(yields):
    products = " + ".join(f"{n} {stock}" for stock, n in yields.items())
    check = sd.check(starting(f"J: A => {products}; A", "A", " ".join(yields)), end=5)
    assert check.moieties == {"A": dict.fromkeys(["A", *yields], 1)}
    assert serious(check) == []
    assert (("A", "") in links(check)) == (sum(yields.values()) < 1)


def test_rounded_yields_create_nothing():
    model = starting("A => 0.34 B + 0.67 C; A", "A", "B C")
    assert members(model) == ["A B C"]
    assert serious(sd.check(model, end=5)) == []


@pytest.mark.parametrize(
    ("model", "weight"),
    [
        ("A => 0.5 B; A", 2),
        ("A => 0.03 B; A", 1 / 0.03),
        ("A -> 0.8 B; A - B", 1.25),
        ("A => 0.8 B; A; 0.8 B => A; B", 1.25),
        ("A => 0.6 B; A" + chebi(A=29052, B=17363), 5 / 3),
    ],
)
def test_counts_that_tell_of_sizes_are_no_yields(model, weight):
    (weights,) = sd.check(starting(model, "A", "B"), end=5).moieties.values()
    assert weights["B"] / weights["A"] == pytest.approx(weight)
