"""PEtab's observables. In a volume of 2, A is 4*exp(-t) from its stock, and 1 - exp(-t) fed."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, cli, column
from petab_files import total, unused, write

import sbml_decomp as sd

MODEL = """compartment C = 2; species A in C, E in C; feed: => A; C; A => ; C*A; E => ; C*E
    A = 4; E = 1; s = 3; scaled := s*A"""
TIME = np.linspace(0, 2, 101)
STOCK, FED = 4 * np.exp(-TIME), 1 - np.exp(-TIME)


def run(observable, **tables):
    return sd.decompose(write(MODEL, observable=observable, **tables), end=2)


@pytest.mark.parametrize(
    "formula", ["s*(A + 1) + E", "scaled + 3 + E", "piecewise(3*A + 3, s, A) + E"]
)
def test_a_linear_observable_is_split(formula):
    result = run(f"y|{formula}")
    table, rest = result.table("observable"), 3 + np.exp(-TIME)
    assert list(table) == ["time", "moiety", "observable", "source", "amount"]
    assert_close(column(table, moiety="A", source="initial:A"), 3 * STOCK)
    assert_close(column(table, moiety="A", source="input:feed"), 3 * FED)
    assert_close(column(table, moiety="A", source="rest"), rest)
    for moiety in ("", "A", "E"):
        assert_close(column(table, moiety=moiety), 3 * (STOCK + FED) + rest)


@pytest.mark.parametrize(
    "formula", ["A*E", "A/(A + 1)", "log(A)", "A + E^2", "piecewise(A, A > 2, 0)"]
)
@pytest.mark.parametrize("options", [{}, {"track": "A"}])
def test_any_other_has_only_its_total(formula, options):
    result = sd.decompose(write(MODEL, observable=f"y|{formula}"), end=2, **options)
    assert set(result.by_observable()["source"]) == {"total"}


def test_sources_that_were_not_asked_for_are_other():
    result = sd.decompose(write(MODEL, observable="y|A"), end=2, source="input:feed")
    assert_close(column(result.by_observable(), source="other"), STOCK)


def test_placeholders():
    result = run(
        "y|gain*A + base|gain;base / z|g*A|g / w|g*A|g",
        parameter="high|5",
        measurement="y||1|high;1 / y||2|2;0 / z||1|s",
    )
    assert_close(total(result, "y[high;1]"), 5 * (STOCK + FED) + 1)
    assert_close(total(result, "y[2;0]"), 2 * (STOCK + FED))
    assert_close(total(result, "z"), 3 * (STOCK + FED))
    assert "w" not in set(result.by_observable()["observable"])
    assert "unmeasured observable w" in unused(result, "info")[0]


def test_version_1_numbers_its_placeholders_and_may_set_an_output_parameter():
    path = write(
        MODEL,
        1,
        condition="conditionId|base / c|7",
        observable="observableId|observableFormula / y|observableParameter2_y*A + base",
        measurement="observableId|simulationConditionId|time|observableParameters / y|c|2|9;2",
    )
    assert_close(total(sd.decompose(path), "y"), 2 * (STOCK + FED) + 7)


def test_new_values_reach_an_observable():
    path = write(MODEL, observable="y|s*A", parameter="s|5")
    assert_close(total(sd.prepare(path, end=2).run({"s": 2}), "y"), 2 * (STOCK + FED))
    assert_close(total(sd.decompose(path, end=2, set="s=7"), "y"), 7 * (STOCK + FED))


@pytest.mark.parametrize("formula", ["A + nothing", "A +", "g*A|g", "A*blank"])
def test_a_faulty_one_is_left_out_with_a_warning(formula):
    result = run(f"y|{formula} / z|A", measurement="y||1", parameter="blank|")
    assert set(result.by_observable()["observable"]) == {"z"}
    assert "The observable y is left out" in unused(result, "warning")[0]


def test_a_measurement_at_steady_state_follows_the_last_period():
    tables = {"condition": "c|s|10", "experiment": "e|0| / e|3|c", "measurement": "y|e|inf"}
    path = write(MODEL, observable="y|s*A + E", **tables)
    assert_close(sd.decompose(path).by_observable().query("time == inf")["amount"], 10)
    early = sd.decompose(path, end=2)
    assert np.isnan(total(early, "y")[-1])
    assert "from 3 up" in unused(early, "warning")[0]


def test_no_steady_state_is_not_a_number():
    result = sd.decompose(write("=> A; 1; A = 0", observable="y|A", measurement="y||inf"))
    assert np.isnan(total(result, "y")[-1])
    assert "does not settle" in unused(result, "warning")[0]


def test_they_are_saved_and_written():
    result = run("y|A / z|log(A)", measurement="y||inf")
    result.save("r.npz")
    for copy in (sd.load("r.npz"), pickle.loads(pickle.dumps(result))):
        pd.testing.assert_frame_equal(copy.by_observable(), result.by_observable())
    assert cli("run", "p.yaml", "--table", "observable", "--csv", "o.csv").status == 0
    assert_close(pd.read_csv("o.csv").query("time == inf")["amount"], 1)


@pytest.mark.parametrize(
    "options",
    [{"label": "A@1"}, {"dose": "A=1 at 1"}, {"lump": {"both": ["A", "E"]}}, {"species": "E"}],
)
def test_the_parts_add_up_under_other_options(options):
    result = sd.decompose(write(MODEL, observable="y|s*A + time"), end=2, **options)
    assert_close(column(result.by_observable(), moiety="A"), total(result, "y"))
