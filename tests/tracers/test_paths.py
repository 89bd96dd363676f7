"""Paths, routes and diact, against closed forms."""

import numpy as np
import pytest
from helpers import assert_close, assert_refused, cli, codes, column

import sbml_decomp as sd

t = np.linspace(0, 5, 101)
CHAIN = """feed: => A; 2;  slow: A => B; A/4;  quick: A => B; 3*A/4;  out: B => ; B
    A = 3; B = 0;  dose: at time >= 1.01: A = A + 5"""
after = np.maximum(t - 1.01, 0)


def amounts(path, **options):
    frame = sd.path(CHAIN, path, end=5, **options).to_frame()
    return [column(frame, step=step) for step in frame["step"].unique()]


def test_from_each_kind_of_source():
    assert_close(amounts("initial:A > A > B"), [3 * np.exp(-t), 3 * t * np.exp(-t)])
    assert_close(amounts("input:feed > A > B")[1], 2 * (1 - (1 + t) * np.exp(-t)))
    assert_close(amounts("event:dose > A > B")[1], 5 * after * np.exp(-after))


def test_from_an_internal_flow_in_one_subsystem_or_all():
    assert_close(amounts("A > B", source="initial:A"), [3 * t * np.exp(-t)])
    assert_close(amounts("A > B"), [2 + (t - 2) * np.exp(-t) + 5 * after * np.exp(-after)])


def test_parallel_reactions_start_times_and_exits():
    assert_close(amounts("initial:A > A > via:slow > B")[1], 0.75 * t * np.exp(-t))
    assert_close(amounts("input:feed > A", start=1.01), [2 * (1 - np.exp(-after))])
    assert_close(amounts("A > B", source="initial:A", start=1.01), [3 * after * np.exp(-t)])
    frame = sd.path(CHAIN, "initial:A > A > via:quick > B > output:out", end=5).to_frame()
    assert_close(column(frame, "outflow", step=1), 2.25 * np.exp(-t))
    assert_close(column(frame, "inflow", step=2), 2.25 * np.exp(-t))
    assert_close(column(frame, "outflow", step=2), 2.25 * t * np.exp(-t))


def test_cycles_of_a_path_that_starts_at_a_flow():
    model = "feed: => A; 1; A => B; A; B => A; B/2; B => ; B/2; A = 0; B = 0"
    cycles = sd.path(model, "A > B > A", cycles=2, end=200).table("cycles")
    found = [column(cycles, cycle=c, species="B")[-1] for c in ("1", "2", "sum", "limit")]
    assert_close(found, [2, 1, 3, 4])


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("input:birth > S > R", ["S > R", "I (via:infect)", "output:death_S"]),
        ("input:birth > I", ["input:birth > I", "enters at: S"]),
        ("S > I > output:death_S", ["I > output:death_S", "output:killed"]),
        ("S > via:wane > I", ["via:wane"]),
        ("input:brith > S", ["input:brith", "input:birth"]),
        ("S > X", ["'X'", "S, I, R"]),
        ("S >> I", ["cannot read"]),
    ],
)
def test_a_wrong_path_says_where_the_species_leads(path, words):
    assert_refused(cli("path", "example:sirs", path), *words)


def test_routes_to_a_target_are_ranked():
    model = """A => B; 3*A; A => C; A; B => A; B; B => D; B; C => D; C; gone: D => ; D
        A = 1; B = 0; C = 0; D = 0"""
    for target, last in (("D", ""), ("output:gone", " > output:gone")):
        ranking = sd.routes(model, "initial:A", target, end=100).table("ranking")
        assert list(ranking["route"]) == [f"initial:A > A > {s} > D{last}" for s in "BC"]
        assert_close(ranking["amount"], [0.6, 0.4])
    assert sd.routes(model, "initial:A", "D", most=2, end=100).remainder == pytest.approx(0.4)


def test_formula_without_an_input_uses_a_probe_and_says_so():
    model = "A => B; A; B => C; B; C => ; C; A = 1; B = 0; C = 0"
    result = sd.diact(model, "A", "C", kind="indirect", method="formula", end=5)
    assert (result.probed, "probe-input" in codes(result)) == (["A"], True)
    s = t[1:]
    wanted = (1 - (1 + s) * np.exp(-s)) / (1 - np.exp(-s)) * np.exp(-s)
    assert_close(column(result.to_frame(), "flow")[1:], wanted)


def test_exact_diact_from_a_start_time_and_through_an_event():
    model = "A => B; A; A = 1; B = 0; species C = 0; at time >= 2.01: C = C + B, B = 0"
    frame = sd.diact(model, "A", "C", kind="indirect", start=1, end=5).to_frame()
    assert_close(column(frame, "storage"), (np.exp(-1) - np.exp(-2.01)) * (t >= 2.01))
    with pytest.raises(sd.UnsupportedError, match="method='exact'"):
        sd.diact(model, "A", "C", method="formula")
