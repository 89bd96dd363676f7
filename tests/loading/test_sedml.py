"""SED-ML Level 1 Version 4. A starts at 4 mmol in 2 litres, and is fed at the rate v = 1."""

from pathlib import Path

import pytest
from helpers import assert_close, assert_refused, cli, column, serious, to_sbml

import sbml_decomp as sd

AMOUNT, PARTICLES, CONCENTRATION, TIME = (f"KISAO:0000{n}" for n in (836, 837, 838, 832))
IN_A_MILLIMOLE = 6.02214076e20
MODEL = """unit substance = 1e-3 mole; compartment C = 2; {} A in C; => A; v; v = 1; A = {}
    w := 2*v; clock := 3*time"""
A = "/s:sbml/s:model/s:listOfSpecies/s:species[@id='A']"
V = "/s:sbml/s:model/s:listOfParameters/s:parameter[@id='v']"


def change(kind, target, formula, symbol="", variable="", model="m"):
    keys = f'target="{target}"' + f' symbol="{symbol}"' * bool(symbol)
    keys += f' modelReference="{model}"' * (kind == "setValue")
    variables = variable and f'<listOfVariables><variable id="x" {variable}/></listOfVariables>'
    math = f'<math xmlns="http://www.w3.org/1998/Math/MathML">{formula}</math>'
    return f"<{kind} {keys}>{variables}{math}</{kind}>"


def scan(own="", of_subtask="", name="r", task="t", values=(5, 7)):
    listed = "".join(f"<value>{each}</value>" for each in values)
    return f"""<repeatedTask id="{name}" range="{name}_i" resetModel="true">
        <listOfRanges><vectorRange id="{name}_i">{listed}</vectorRange></listOfRanges>
        <listOfChanges>{own}</listOfChanges><listOfSubTasks><subTask order="1" task="{task}">
        <listOfChanges>{of_subtask}</listOfChanges></subTask></listOfSubTasks></repeatedTask>"""


def sedml(changes="", tasks="", edits=(), model=("species", 2)):
    Path("m.xml").write_text(to_sbml(MODEL.format(*model)))
    text = f"""<sedML xmlns="http://sed-ml.org/sed-ml/level1/version4" level="1" version="4"
        xmlns:s="http://www.sbml.org/sbml/level3/version2/core"><listOfSimulations>
        <uniformTimeCourse id="s" initialTime="0" outputStartTime="0" outputEndTime="1"
        numberOfSteps="4"><algorithm kisaoID="KISAO:0000019"></algorithm></uniformTimeCourse>
        </listOfSimulations><listOfModels>
        <model id="m" language="urn:sedml:language:sbml" source="m.xml">
        <listOfChanges>{changes}</listOfChanges></model></listOfModels><listOfTasks>
        <task id="t" modelReference="m" simulationReference="s"/>{tasks}</listOfTasks></sedML>"""
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    Path("e.sedml").write_text(text)
    return "e.sedml"


def assert_course(result, start, rate):
    time = result.time - result.time[0]
    assert_close(column(result.to_frame(), species="A"), start + rate * time)
    assert not {"not-followed"} & {code for code, _ in serious(result)}


KINDS = [("species", 2), ("substanceOnly species", 4)]


@pytest.mark.parametrize("model", KINDS)
@pytest.mark.parametrize(
    ("symbol", "value"),
    [
        (AMOUNT, 6),
        (CONCENTRATION, 3),
        (PARTICLES, "3.613284456e21"),
        ("urn:sedml:symbol:amount", 6),
    ],
)
def test_a_species_is_set_in_the_measure_of_its_symbol(model, symbol, value):
    number = f"<cn>{value}</cn>"
    path = sedml(change("computeChange", A, number, symbol), model=model)
    assert_course(sd.decompose(path), 6, 1)
    path = sedml("", scan("", change("setValue", A, number, symbol)), model=model)
    assert_course(sd.decompose(path, task="r#1"), 6, 1)


@pytest.mark.parametrize("model", KINDS)
@pytest.mark.parametrize(
    ("symbol", "unit", "wanted"),
    [(AMOUNT, 1, 4), (CONCENTRATION, 1, 2), (PARTICLES, IN_A_MILLIMOLE, 4)],
)
def test_a_variable_is_read_in_the_measure_of_its_symbol(model, symbol, unit, wanted):
    formula = f"<apply><divide/><ci>x</ci><cn>{unit}</cn></apply>"
    variable = f'modelReference="m" target="{A}" symbol="{symbol}"'
    path = sedml(change("computeChange", V, formula, variable=variable), model=model)
    assert_course(sd.decompose(path), 4, wanted)


LATER = [('"0" outputStartTime="0" outputEndTime="1"', '"3" outputStartTime="3" outputEndTime="4"')]


@pytest.mark.parametrize(
    ("variable", "wanted"),
    [(f'symbol="{TIME}"', 3), (f'target="{V.replace("v", "clock")}"', 9)],
)
def test_a_scan_reads_the_time_at_which_the_simulation_starts(variable, wanted):
    path = sedml("", scan(change("setValue", V, "<ci>x</ci>", variable=variable)), LATER)
    assert_course(sd.decompose(path, task="r#1"), 4, wanted)


def test_changes_go_from_the_scan_to_its_subtask_and_on_to_an_inner_scan():
    def with_v(operator, name):
        formula = f"<apply><{operator}/><ci>x</ci><ci>{name}</ci></apply>"
        return change("setValue", V, formula, variable=f'target="{V}"')

    outer = scan(with_v("plus", "r_i"), with_v("times", "r_i"), task="q")
    inner = scan(with_v("minus", "q_i"), with_v("divide", "r_i"), "q", values=(1, 14))
    assert_course(sd.decompose(sedml("", outer + inner), task="r#4"), 4, ((1 + 7) * 7 - 14) / 7)


def setting(number):
    parameter = f'<algorithmParameter kisaoID="KISAO:{number:07d}" value="1"/>'
    listed = f"<listOfAlgorithmParameters>{parameter}</listOfAlgorithmParameters>"
    return ("</algorithm>", f"{listed}</algorithm>")


def test_what_does_not_matter_gets_one_note():
    more = """<listOfOutputs><plot2D id="p"/></listOfOutputs>
        <listOfStyles><style id="y"/></listOfStyles></sedML>"""
    path = sedml("", '<parameterEstimationTask id="fit"/>', [setting(209), ("</sedML>", more)])
    assert_course(result := sd.decompose(path), 4, 1)
    (note,) = (each for each in result.findings if each.code == "unused-input")
    assert note.severity == "info"
    assert all(word in note.message for word in ("plots", "styles", "solver settings", "fit"))


SIX = "<cn>6</cn>"
WARNED = {
    "initalTime": {"edits": [("initialTime", "initalTime")]},
    "4.5": {"edits": [('Steps="4"', 'Steps="4.5"')]},
    "KISAO:0000999": {"edits": [setting(999)]},
    "<listOfEvents> on line 8": {"edits": [("</sedML>", "<listOfEvents/></sedML>")]},
    "<listOfchanges>": {"edits": [("listOfChanges", "listOfchanges")]},
    "dimensionTerm": {
        "changes": change("computeChange", V, SIX, variable=f'target="{V}" dimensionTerm="a"')
    },
    "the model other": {"tasks": scan(change("setValue", V, SIX, model="other"), values=[1])},
    "assignment rule": {"changes": change("computeChange", V.replace("v", "w"), SIX)},
}


@pytest.mark.parametrize("words", WARNED)
def test_what_may_change_the_run_gets_a_warning(words):
    findings = sd.decompose(sedml(**WARNED[words])).findings
    assert any(words in each.message for each in findings if each.code == "not-followed")


REFUSED = {
    "KISAO:0000654": {"changes": change("computeChange", A, SIX, "KISAO:0000654")},
    "be a species": {"changes": change("computeChange", V, SIX, AMOUNT)},
    "initialConcentration": {
        "changes": change("computeChange", A + "/@initialConcentration", SIX, AMOUNT)
    },
    "sets the time": {"tasks": scan(change("setValue", "", SIX, TIME))},
    "reads the time": {
        "changes": change("computeChange", V, "<ci>x</ci>", variable=f'symbol="{TIME}"'),
        "edits": LATER,
    },
    "not one thing": {
        "changes": change("computeChange", V, "<ci>x</ci>", variable='target="//s:parameter"')
    },
    "<changeAttribute>": {"tasks": scan("", f'<changeAttribute target="{V}" newValue="2"/>')},
    "<analysis>": {"edits": [("uniformTimeCourse", "analysis")]},
    "twice": {"tasks": '<task id="t" modelReference="m" simulationReference="s"/>'},
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_cannot_be_followed_is_refused(words):
    assert_refused(cli("run", sedml(**REFUSED[words])), words)


def test_particles_need_a_unit():
    path = sedml(change("computeChange", A, SIX, PARTICLES))
    Path("m.xml").write_text(to_sbml("=> A; 1; A = 1"))
    assert_refused(cli("run", path), "substanceUnits")


def test_a_change_may_supply_what_the_model_lacks():
    path = sedml(f'<changeAttribute target="{A}/@hasOnlySubstanceUnits" newValue="true"/>')
    text = to_sbml("compartment C = 2; species A in C; => A; 1 + 0*A; A = 2")
    Path("m.xml").write_text(text.replace('hasOnlySubstanceUnits="false"', ""))
    assert_course(sd.decompose(path), 4, 1)
