"""What PEtab's conditions and periods mean."""

import math
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_close, assert_refused, cli, codes, column, share, to_sbml
from petab_files import observed, total, write

import sbml_decomp as sd
from sbml_decomp._formulas.evaluate import Evaluator
from sbml_decomp._loading.petab.formulas import CONSTANTS, parse

STILL = "A -> B; k*A; k = 0; A = 1; B = 0"
PAIR = "observableId|preequilibrationConditionId|simulationConditionId|time / y|pre|sim|50"
Y = "observableId|observableFormula / y|A"


@pytest.mark.parametrize(
    ("text", "value"),
    {
        "log(100, 10)": 2,
        "log(exp(2)) + ln(exp(1)) + log2(8) + log10(1e4)": 10,
        "log(0)": -math.inf,
        "2^3^2": 512,
        "-2^2 + 2**-1": -3.5,
        "8/4/2 - 1 - 1": -1,
        "pow(2, 3)*sqrt(4)": 16,
        "sign(-3) + 10*sign(0) + 100*sign(.5)": 99,
        "arccot(2) + arcsec(2) + arccsch(2)": math.atan(0.5) + math.pi / 3 + math.asinh(0.5),
        "cot(1)*sech(1)": 1 / math.tan(1) / math.cosh(1),
        "min(1, 2) + max(3, 4) + abs(-2)": 7,
        "1 + true": 2,
        "2 && true": 1,
        "true || false && false": 0,
        "!0 + 1": 2,
        "!2 == 1": 0,
        "3 > 2 > 1": 0,
        "(3 > 2) > 1": 0,
        "1 < 2 == true": 1,
        "1 < 2 && 2 == true": 0,
        "(1 < 2) == (3 < 4)": 1,
        "2 != 3 != 1": 0,
        "1 && 5 < 2 <= 0 && 1": 1,
        "piecewise(1, 0, 2, 0.5, 3)": 2,
        "piecewise(1, 1 > inf, 3)": 3,
    }.items(),
)
def test_math(text, value):
    assert Evaluator({}, {})(parse(text, CONSTANTS.__getitem__, "it")) == pytest.approx(value)


@pytest.mark.parametrize("text", ["2 A", "0,5", "5 % 2", "log(1, 2, 3)", "piecewise(1, true)", "C"])
def test_what_is_no_formula(text):
    path = write(STILL, condition=f"c|A|{text}", experiment="e|0|c")
    assert_refused(cli("run", path), "the condition c")


def test_a_later_formula_has_truth_values_and_the_periods_time():
    tables = {"condition": "c|A|time + (A > 0) + 2*(A && k)", "experiment": "e|10| / e|15|c"}
    assert_close(observed(STILL, "A + 100*time", [10, 20], **tables), [1001, 2016])


@pytest.mark.parametrize("assigned", ["v = 2*u*w", "v = r*w; r := 2*u", "v = 2*A*w"])
def test_initial_assignments_are_evaluated_once(assigned):
    path = write(
        f"-> A; v; A -> ; A; A = 1; u = 3; w = 1; {assigned}",
        condition="pre|u|1 / sim|u|5 / sim|A|9",
        experiment="e|-inf|pre / e|0|sim",
    )
    prepared = sd.prepare(path, times=[50])
    assert_close(column(prepared.run().to_frame()), 2)
    assert_close(column(prepared.run({"w": 3}).to_frame()), 6)


def test_changes_after_settling_read_the_state_before_any():
    tables = {
        "condition": "c|A|B*k / c|B|7 / c|k|5 / c|j|k",
        "experiment": "e|-inf| / e|0|c",
    }
    model = "-> A; 1 - A; -> B; 3 - B; A = 0; B = 0; k = 2; j = 0"
    assert_close(observed(model, "A + 10*B + 100*j + 1000*k", [0, 1], **tables)[0], 5276)


def test_settling_starts_at_time_0():
    model = "-> A; v; A -> ; A; A = 0; v = 1 + time"
    assert_close(observed(model, "A + u", [5, 9], experiment="e|-inf| / e|5|", parameter="u|0"), 1)
    model = "-> A; v; A -> ; A; A = 0; v = 1 + time; u := time"
    assert_close(observed(model, "A + u", [5, 9], experiment="e|-inf| / e|5|"), [6, 10])


def test_a_new_size_keeps_concentrations_and_plain_amounts():
    model = """compartment C = 2; species A in C, $X in C, B in C; substanceOnly species N in C
        A -> B; 0*A; N -> ; 0*N; A = 3; X = 5; B = 1; N = 7"""
    path = write(
        model,
        condition="c|C|4*C / c|B|B + C",
        experiment="e|0| / e|1|c",
        observable="a|A / x|X / b|B / n|N / size|C",
    )
    result = sd.decompose(path, times=[2])
    assert_close([total(result, y)[0] for y in ("a", "x", "b", "n", "size")], [3, 5, 3, 7, 8])
    assert_close(share(result, "A", "initial:A"), 6)


@pytest.mark.parametrize("engine", ["augmented", "propagator"])
@pytest.mark.parametrize(
    ("events", "changes", "wanted"),
    [
        ("at time >= 5: A = A + 10", "c|A|5", 15),
        ("at time >= 5 && A < 2: A = A + 10", "c|A|5", 5),
        ("at A > 2: A = A + 10", "c|A|5", 15),
        ("at A + B < 0.5 || A + B > 1.5: A = 100", "c|A|0 / c|B|1", 0),
        ("at time >= 1 && A > 0: A = A + 10", "c|A|5", 5),
        ("at time >= 5: A = B; at time >= 5: B = A", "c|A|5 / c|B|3", 3),
        ("at 0.5 after time >= 5: A = A + 10", "c|A|5", 15),
    ],
)
def test_events_see_only_the_state_after_the_changes(events, changes, wanted, engine):
    path = write(
        f"{STILL}; {events}", condition=changes, experiment="e|2| / e|5|c", observable="y|A"
    )
    found = total(sd.decompose(path, times=[5, 6], engine=engine), "y")
    assert found[1] == pytest.approx(wanted)
    assert found[0] == pytest.approx(5 if "after" in events else wanted)


@pytest.mark.parametrize(("cell", "wanted"), [("NaN", 7), ("3", 3)])
def test_nan_keeps_a_boundary_species(cell, wanted):
    tables = {"condition": f"conditionId|X / pre|7 / sim|{cell}", "measurement": PAIR}
    path = write("$X -> A; X; A -> ; A; X = 1; A = 0", 1, observable=Y, **tables)
    assert_close(total(sd.decompose(path), "y")[[0, -1]], [7, wanted])


def test_a_boundary_species_without_a_column_is_said_to_restart():
    tables = {"condition": "conditionId|x / pre|7 / sim|3", "measurement": PAIR}
    result = sd.decompose(
        write("$X -> A; X; A -> ; A; X = x; x = 1; A = 0", 1, observable=Y, **tables)
    )
    assert_close(total(result, "y")[[0, -1]], [7, 3])
    assert "assumed-value" in codes(result)


def test_version_1_takes_values_from_the_model_and_from_other_columns():
    tables = {"condition": "conditionId|A|B|k / c|B|4|k", "observable": Y}
    assert_close(total(sd.decompose(write(STILL, 1, **tables)), "y"), 4)


def test_a_mapped_local_parameter():
    local = '<listOfLocalParameters><localParameter id="k" value="9"/></listOfLocalParameters>'
    model = to_sbml("J: A -> ; k*A; A = 1; k = 5; J_k = 7")
    model = model.replace("</kineticLaw>", local + "</kineticLaw>")
    found = observed(model, "A", [1], mapping="rate|J.k", parameter="rate|2")
    assert_close(found, math.exp(-2))


def test_measurements_without_an_experiment_use_the_model_as_it_is():
    assert_close(observed(STILL, "A", [1], condition="c|A|5", measurement="y||1"), 1)
    path = write(STILL, condition="c|A|5", experiment="e|0|c", measurement="|e|1 / ||1")
    assert_close(column(sd.decompose(path, condition="unchanged").to_frame()), 1)


def test_several_models():
    Path("n.xml").write_text(to_sbml(STILL.replace("A = 1", "A = 4")))
    models = {"model_files": {name: {"location": f"{name}.xml"} for name in "mn"}}
    rows = "=modelId|experimentId|time / m|e|1 / n|e|1 / n|f|1"
    path = write(STILL, more=models, experiment="e|0| / f|0|", measurement=rows)
    for condition, amount in {"e": 1, "n:e": 4, "f": 4}.items():
        assert_close(column(sd.decompose(path, condition=condition).to_frame()), amount)


def test_a_pysb_model():
    pytest.importorskip("pysb")
    pytest.importorskip("bionetgen")
    Path("m.py").write_text(
        "from pysb import *\nModel()\nMonomer('M', ['s'], {'s': ['u', 'p']})\nParameter('m0', 1)\n"
        "Parameter('k', 1)\nInitial(M(s='u'), m0)\nRule('r', M(s='u') >> M(s='p'), k)\n"
        "Observable('active', M(s='p'))"
    )
    path = write(
        STILL,
        more={"model_files": {"m": {"location": "m.py", "language": "pysb"}}},
        mapping="free|M(s='u')",
        parameter="k|2",
        condition="c|free|3",
        experiment="e|0|c",
        observable="y|10*active",
    )
    result = sd.decompose(path, end=1)
    assert_close(total(result, "y"), 30 * (1 - np.exp(-2 * result.time)))
    assert_refused(cli("run", path, "--csv", "m.py"), "m.py")
