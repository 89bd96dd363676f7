"""Materials that no one stock stands for, and stocks that stand for less than they seem to."""

from helpers import assert_close, internal, links, share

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
