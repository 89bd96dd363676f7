"""No output replaces a file of the input problem, under any of its names."""

import os
from pathlib import Path

import libsbml
import pytest
from helpers import assert_refused, cli, to_sbml

import sbml_decomp as sd

DECAY = "=> A; 1; A => ; k*A; A = 1; k = 1"
PART = f"model part()\n{DECAY}\nend"
TOP = 'import "{}"\nmodel *top()\n q: part()\nend'
FILES = {
    "m.ant": DECAY,
    "m.xml": to_sbml(DECAY),
    "other.xml": to_sbml(DECAY),
    "part.ant": PART,
    "middle.ant": 'import "part.ant"',
    "top.ant": TOP.format("middle.ant"),
    "r.toml": "[moieties]\nA = { A = 1 }",
    "doses.csv": "ID,TIME,AMT,CMT\n1,0,1,A\n",
    "people.csv": "k\n1\n2\n",
    "data.csv": "t\n1\n",
    "e.sedml": """<sedML xmlns="http://sed-ml.org/sed-ml/level1/version3" level="1" version="3">
        <listOfDataDescriptions><dataDescription id="d" source="data.csv"/></listOfDataDescriptions>
        <listOfSimulations><uniformTimeCourse id="s" initialTime="0" outputStartTime="0"
        outputEndTime="1" numberOfPoints="4"/></listOfSimulations>
        <listOfModels><model id="m" source="m.xml"/>
        <model id="o" source="other.xml"/></listOfModels>
        <listOfTasks><task id="t" modelReference="m" simulationReference="s"/></listOfTasks>
        </sedML>""",
}
WRITERS = {
    "out.csv": lambda model, path, **more: sd.decompose(model, **more).to_csv(path),
    "out.npz": lambda model, path, **more: sd.fate(model, **more).save(path),
    "out.svg": lambda model, path, **more: sd.plot.save(sd.decompose(model, **more), path),
    "out.xml": lambda model, path, **more: sd.augment(model, **more).save(path),
    "out.html": sd.report,
    "out.toml": lambda model, path, **more: sd.read(model, **more).save(path),
}
# The model, the options, and the file at risk.
PROBLEMS = [
    ("m.ant", {}, "m.ant"),
    ("top.ant", {}, "part.ant"),
    (TOP.format("part.ant"), {}, "part.ant"),
    ("e.sedml", {}, "m.xml"),
    ("e.sedml", {}, "other.xml"),
    ("e.sedml", {}, "data.csv"),
    ("m.ant", {"reading": "r.toml"}, "r.toml"),
    ("m.ant", {"doses": "doses.csv"}, "doses.csv"),
]


@pytest.fixture(autouse=True)
def files(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    yield
    assert {name: (tmp_path / name).read_text() for name in FILES} == FILES


def refused():
    return pytest.raises(sd.RequestError, match="is an input")


@pytest.mark.parametrize("output", WRITERS)
@pytest.mark.parametrize(("model", "options", "file"), PROBLEMS)
def test_each_writer_spares_each_input(model, options, file, output):
    os.symlink(file, output)
    with refused():
        WRITERS[output](model, output, end=1, **options)


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize(
    ("command", "file"),
    [
        ("run top.ant --csv out.csv", "part.ant"),
        ("check e.sedml --save out.csv", "other.xml"),
        ("steady top.ant --reverse --csv out.csv", "middle.ant"),
        ("read m.ant --doses doses.csv -o out.csv", "doses.csv"),
        ("population m.ant people.csv --workers 1 --csv out.csv", "people.csv"),
        ("population middle.ant people.csv --workers 1 --csv out.csv", "part.ant"),
        ("batch . --doses doses.csv --csv out.csv", "doses.csv"),
        ("batch . --reading r.toml --csv out.csv", "r.toml"),
    ],
)
def test_commands(command, file, link):
    link(file, "out.csv")
    assert_refused(cli(*command.split(), "--end", 1), "is an input")


def test_the_table_of_one_model_in_a_batch_spares_another_model():
    Path("tables").mkdir()
    os.symlink("../other.xml", "tables/m.ant.csv")
    assert_refused(cli("batch", ".", "--out", "tables"), "is an input")
    assert_refused(cli("batch", ".", "--out", "new", "--csv", "new/m.ant.csv"), "another name")


def test_a_change_of_folder(monkeypatch):
    sd.decompose("m.ant", end=1).save("saved.npz")
    problem, saved = sd.Problem("m.ant", end=1), sd.load("saved.npz")
    Path("away").mkdir()
    monkeypatch.chdir("away")
    with refused():
        sd.decompose(problem).to_csv("../m.ant")
    with refused():
        saved.reading.save("../saved.npz")


def test_objects_remember_their_files():
    with refused():
        sd.augment(libsbml.readSBMLFromFile("m.xml"), end=1).save("m.xml")
    with refused():
        sd.decompose(DECAY, reading=sd.read(DECAY, reading="r.toml")).to_csv("r.toml")


def test_an_import_does_not_give_a_text_its_title():
    assert sd.decompose(TOP.format("part.ant"), end=1).model == "top"


def test_a_module_that_a_pysb_script_imports():
    pytest.importorskip("pysb")
    Path("spared_rates.py").write_text("RATE = 1")
    Path("script.py").write_text(
        "from pysb import *\nfrom spared_rates import RATE\nModel()\nMonomer('A')\n"
        "Initial(A(), Parameter('A_0', 1))\nRule('r', A() >> None, Parameter('k', RATE))"
    )
    assert_refused(cli("run", "script.py", "--csv", "spared_rates.py"), "is an input")
