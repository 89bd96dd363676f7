"""COMBINE archives and SED-ML. The model is A => B at the rate k*A, with A = 1 and k = 1."""

import zipfile
from pathlib import Path

import antimony
import libsbml
import numpy as np
import pytest
from helpers import assert_close, assert_refused, cli, codes, column, share, to_sbml

import sbml_decomp as sd
from sbml_decomp import _limits

SBML = to_sbml("R: A => B; k*A; A = 1; B = 0; k = 1; other = 5")
K = "/sbml:sbml/sbml:model/sbml:listOfParameters/sbml:parameter[@id='k']"
MATH = '<math xmlns="http://www.w3.org/1998/Math/MathML">{}</math>'
TASK = '<task id="t" modelReference="m" simulationReference="s"/>'
SCAN = f"""{TASK}<repeatedTask id="scan" range="v" resetModel="true">
    <listOfRanges><vectorRange id="v"><value>3</value><value>4</value></vectorRange></listOfRanges>
    <listOfChanges><setValue modelReference="m" range="v" target="{K}">{MATH.format("<ci>v</ci>")}
    </setValue></listOfChanges><listOfSubTasks><subTask order="1" task="t"/></listOfSubTasks>
    </repeatedTask>"""


def course(origin=0, first=0, end=2, kisao=19):
    return f"""<uniformTimeCourse id="s" initialTime="{origin}" outputStartTime="{first}"
        outputEndTime="{end}" numberOfPoints="4"><algorithm kisaoID="KISAO:{kisao:07d}"/>
        </uniformTimeCourse>"""


def archive(changes="", simulation=None, tasks=TASK, models="", files=(), master="s.sedml"):
    members = {
        "m/m.xml": SBML,
        "s.sedml": f"""<sedML xmlns="http://sed-ml.org/sed-ml/level1/version3" level="1" version="3"
            xmlns:sbml="http://www.sbml.org/sbml/level3/version2/core"
            xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1">
            <listOfSimulations>{simulation or course()}</listOfSimulations>
            <listOfModels><model id="m" language="urn:sedml:language:sbml" source="m/m.xml">
            <listOfChanges>{changes}</listOfChanges></model>{models}</listOfModels>
            <listOfTasks>{tasks}</listOfTasks></sedML>""",
    } | dict(files)
    kind = "http://identifiers.org/combine.specifications/"
    listed = "".join(
        f'<content location="./{name}" format="{kind}{"sbml" if ".xml" in name else "sed-ml"}" '
        f'master="{str(name == master).lower()}"/>'
        for name in members
        if name.endswith("ml")
    )
    with zipfile.ZipFile("a.omex", "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr(
            "manifest.xml", f'<omexManifest xmlns="{kind}omex-manifest">{listed}</omexManifest>'
        )
        for name, text in members.items():
            file.writestr(name, text)
    return "a.omex"


def assert_decay(result, k, species="A"):
    assert_close(column(result.to_frame(), species=species), np.exp(-k * result.time))


@pytest.mark.parametrize(
    "change",
    [
        f'<changeAttribute target="{K}/@value" newValue="3"/>',
        f'<changeAttribute target="{K}" newValue="3"/>',
        '<changeAttribute target="//sbml:listOfParameters/*[1]/@value" newValue="3"/>',
        f"""<computeChange target="{K}"><listOfVariables><variable id="x" modelReference="m"
            target="{K.replace("'k'", "'other'")}"/></listOfVariables>
            <listOfParameters><parameter id="p" value="2"/></listOfParameters>
            {MATH.format("<apply><minus/><ci>x</ci><ci>p</ci></apply>")}</computeChange>""",
        f"""<changeXML target="{K}"><newXML><sbml:parameter id="k" value="3" constant="true"/>
            </newXML></changeXML>""",
    ],
    ids=["attribute", "element", "position", "computed", "xml"],
)
def test_changes(change):
    result = sd.decompose(archive(change))
    assert list(result.time) == [0, 0.5, 1, 1.5, 2]
    assert_decay(result, 3)


def test_a_local_parameter_that_another_reaction_also_has():
    document = libsbml.readSBMLFromString(to_sbml("R: A => ; k*A; Q: B => ; k*B; A=1; B=1; k=9"))
    for reaction in document.getModel().getListOfReactions():
        local = reaction.getKineticLaw().createLocalParameter()
        local.setId("k"), local.setValue(1)
    target = "//sbml:reaction[@id='Q']//sbml:localParameter[@id='k']/@value"
    change = f'<changeAttribute target="{target}" newValue="3"/>'
    result = sd.decompose(archive(change, files={"m/m.xml": libsbml.writeSBMLToString(document)}))
    assert_decay(result, 1)
    assert_decay(result, 3, "B")


def test_a_change_inside_a_submodel():
    to_sbml(
        "model sub()\n X => ; k*X; X=1; k=2\nend\n"
        "model *top()\n s: sub(); A => ; k*A; A=1; k=1\n"
        "end"
    )
    target = "//comp:modelDefinition[@id='sub']//sbml:parameter[@id='k']/@value"
    change = f'<changeAttribute target="{target}" newValue="0.1"/>'
    result = sd.decompose(archive(change, files={"m/m.xml": antimony.getCompSBMLString("top")}))
    assert_decay(result, 1)
    assert_decay(result, 0.1, "s__X")


def test_the_clock_starts_at_the_initial_time_and_output_later():
    timed = {"m/m.xml": to_sbml("A => ; time*A; A = 1")}
    result = sd.decompose(archive(simulation=course(1, 2, 3), files=timed), label="A@2.5")
    assert list(result.time) == [2, 2.25, 2.5, 2.75, 3]
    wanted = np.exp((1 - result.time**2) / 2)
    assert_close(share(result, "A", "label:A@2.5"), wanted * (result.time >= 2.5))
    left = sd.fate("a.omex").to_frame()
    assert_close(column(left), 1 - wanted)


def test_a_scan_runs_one_step_and_says_so():
    first = sd.decompose(archive(tasks=SCAN))
    assert_decay(first, 3)
    assert "not-followed" in codes(first)
    assert_decay(sd.decompose("a.omex", task="scan#2"), 4)
    assert_decay(sd.decompose("a.omex", task="t"), 1)
    assert_refused(cli("run", "a.omex", "--task", "scan#3"), "scan#1 to scan#2")
    assert_refused(cli("run", "a.omex", "--task", "scna"), "'scan'")
    assert_refused(cli("run", "example:sirs", "--task", "t"), "--task")


def test_a_steady_state_task_gives_steady_its_changes():
    fed = {"m/m.xml": to_sbml("=> A; 6; A => ; k*A; A = 0; k = 1")}
    models = f"""<model id="m2" source="#m"><listOfChanges>
        <changeAttribute target="{K}/@value" newValue="3"/></listOfChanges></model>"""
    steady = '<steadyState id="z"><algorithm kisaoID="KISAO:0000407"/></steadyState>'
    tasks = TASK + '<task id="u" modelReference="m2" simulationReference="z"/>'
    path = archive("", course() + steady, tasks, models, fed)
    assert_close(sd.steady(path).to_dict()["x"], [2])


def test_an_unused_task_causes_no_refusal():
    models = '<model id="far" source="urn:miriam:biomodels.db:BIOMD0000000001"/>'
    tasks = '<task id="u" modelReference="far" simulationReference="s"/>' + TASK
    assert_decay(sd.decompose(archive(tasks=tasks, models=models)), 1)
    assert_refused(cli("run", "a.omex", "--task", "u"), "urn:miriam", "not in the archive")


def test_what_is_not_followed_is_said():
    assert "not-followed" in codes(sd.decompose(archive(simulation=course(kisao=29))))
    main = {"main.xml": to_sbml("A => ; 2*A; A = 1")}
    result = sd.decompose(archive(files=main, master="main.xml"), end=2)
    assert_decay(result, 2)
    assert "not-followed" in codes(result)


def test_a_target_that_names_nothing_is_refused():
    change = f'<changeAttribute target="{K.replace("k", "kk")}/@value" newValue="3"/>'
    assert_refused(cli("run", archive(change)), "kk")


def test_a_bare_sedml_file():
    zipfile.ZipFile(archive(f'<changeAttribute target="{K}" newValue="3"/>')).extractall("study")
    assert_decay(sd.decompose("study/s.sedml"), 3)


def test_guards(tmp_path, monkeypatch):
    for name in ("../escaped.txt", str(tmp_path / "escaped.txt"), "..\\escaped.txt"):
        assert_refused(cli("run", archive(files={name: "x"})), "points outside")
    assert not list(tmp_path.rglob("escaped.txt"))
    Path("secret").write_text("3")
    entity = f'<!DOCTYPE sedML [<!ENTITY e SYSTEM "{tmp_path}/secret">]><sedML>&e;</sedML>'
    assert_refused(cli("run", archive(files={"s.sedml": entity})), "entit")
    monkeypatch.setattr(_limits, "FILE_BYTES", 2**20)
    assert_refused(cli("run", archive(files={"padding": " " * 2**21})), "limit of 1 MB")


def test_an_archive_from_before_manifests():
    with zipfile.ZipFile(archive()) as whole, zipfile.ZipFile("a.sedx", "w") as old:
        old.writestr("m/m.xml", whole.read("m/m.xml"))
        old.writestr("a.sedx.xml", whole.read("s.sedml"))
    result = sd.decompose("a.sedx")
    assert result.time[-1] == 2
    assert_decay(result, 1)
