"""Files as people save them, and files that must be refused."""

import gzip
import socket
from pathlib import Path

import libsbml
import numpy as np
import pytest
import roadrunner
from helpers import assert_close, assert_refused, cli, codes, column, share, tight_run, to_sbml

import sbml_decomp as sd
from sbml_decomp import _limits

t = np.linspace(0, 5, 101)
ANTIMONY = 'J: A -> B; k*A - r*B\nA is "Caféine"\nk = 10e-1\nr = 0\nA = 1\nB = 0'
SBML = to_sbml(ANTIMONY)
SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16be_without_bom": lambda text: text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no_final_newline": lambda text: text.rstrip().encode(),
    "blank_first_line": lambda text: f"\n  \n{text}".encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "no_break_spaces": lambda text: text.replace(" ", "\u00a0").encode(),
    "minus": lambda text: (
        text.replace('value="1"', 'value="10e-1"')
        .replace("e-1", "e\u22121")
        .replace(" - ", " \u2212 ")
        .encode()
    ),
}


def assert_decays(model, species="A"):
    assert_close(share(sd.decompose(model, end=5), species, f"initial:{species}"), np.exp(-t))


def write(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return name


@pytest.mark.parametrize("text", [ANTIMONY, SBML], ids=["antimony", "sbml"])
@pytest.mark.parametrize("way", SAVED)
def test_files_as_saved(way, text):
    assert_decays(write("mes modèles/Mon Modèle.DAT", SAVED[way](text)))


def test_text_and_documents():
    for model in (ANTIMONY, SBML, "\ufeff" + SBML, libsbml.readSBMLFromString(SBML)):
        assert_decays(model)


@pytest.mark.parametrize(("level", "version"), [(1, 2), (2, 1), (2, 4), (3, 1)])
def test_every_level(level, version):
    document = libsbml.readSBMLFromString(SBML)
    assert document.setLevelAndVersion(level, version, False)
    assert_decays(libsbml.writeSBMLToString(document))


def test_unset_stoichiometry_is_one():
    assert_decays(SBML.replace(' stoichiometry="1"', ""))


def test_formulas_keep_their_meaning():
    assert_decays("A => ; A*((a^b)^c/64)*log(exp(1))*log10(10); a = 2; b = 3; c = 2; A = 1")
    assert_decays(
        to_sbml("Q => ; p*q*Q; p = 2; q = 0.5; Q = 1")
        .replace("> p <", "> Time <")
        .replace('"p"', '"Time"'),
        "Q",
    )


def test_several_models():
    other = "model other\n A => ; 9*A; A = 1\nend\n"
    assert_decays(f"model *main\n{ANTIMONY}\nend\n{other}")
    assert "several-models" in codes(sd.check(f"{other}model last\n{ANTIMONY}\nend"))
    assert_refused(
        cli("run", write("m.ant", other + "k = 3")), "m.ant", "outside the model 'other'"
    )


def test_sibling_imports_and_submodels():
    write("lib/part é.ant", f"model part()\n{ANTIMONY}\nend".encode("utf-16"))
    assert_decays(
        write("lib/whole.ant", 'import "part é.ant"\nmodel *whole\n q: part()\nend'), "q_A"
    )
    write("lib/part.xml", SBML.replace("__main", "part"))
    assert_decays(write("lib/whole.xml", comp("part.xml")), "q__A")


def comp(source):
    return f"""<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"
      xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true">
      <model id="whole"><comp:listOfSubmodels><comp:submodel comp:id="q" comp:modelRef="e"/>
      </comp:listOfSubmodels></model><comp:listOfExternalModelDefinitions>
      <comp:externalModelDefinition comp:id="e" comp:source="{source}" comp:modelRef="part"/>
      </comp:listOfExternalModelDefinitions></sbml>"""


def package(name, element):
    space = f'xmlns:p="http://www.sbml.org/sbml/level3/version1/{name}/version1"'
    core = 'xmlns="http://www.sbml.org/sbml/level3/version1/core"'
    return f"<sbml {core} {space}><model><p:{element}/></model></sbml>"


def nested(depth):
    return SBML.replace(
        "<ci> k </ci>", "<apply><abs/>" * depth + "<ci> k </ci>" + "</apply>" * depth
    )


DOUBLING = "function f0(x) x end\n" + "".join(
    f"function f{i + 1}(x) f{i}(x) + f{i}(2*x) end\n" for i in range(40)
)
TOWER = "model m0()\n a = 1\nend\n" + "".join(
    f"model m{i + 1}()\n p: m{i}(); q: m{i}()\nend\n" for i in range(30)
)
REFUSED = {
    "empty": ("", "empty"),
    "comment": ("// nothing", "no species"),
    "cut": (SBML[:400], "cut short"),
    "cut_gzip": (gzip.compress(SBML.encode())[:50], "gzip"),
    "binary": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" * 9, "not a text file"),
    "prose": ("Dear colleague, here is the model.", "neither SBML nor valid Antimony"),
    "accent": ("Aé -> B; 1", "neither SBML nor valid Antimony"),
    "other_xml": ("<svg/>", "not SBML"),
    "web_page": ("<!DOCTYPE html><html><body>Sign in<br></body></html>", "web page"),
    "entities": ('<!DOCTYPE sbml [<!ENTITY e SYSTEM "secret.txt">]><sbml>&e;</sbml>', "entities"),
    "delay": ("A => ; delay(A, 1); A = 1", "delay"),
    "random": ("A => ; normal(1, 2)*A; A = 1", "normal"),
    "fast": (SBML.replace('reversible="true"', 'reversible="true" fast="true"'), "fast reaction"),
    "fbc": (package("fbc", "fluxObjective"), "flux-balance"),
    "qual": (package("qual", "qualitativeSpecies"), "qualitative"),
    "no_value": ("A => ; k*A; A = 1", "value of k"),
    "no_law": ("J: A => B; ; A = 1; B = 0", "J has no kinetic law"),
    "undeclared": (SBML.replace("<ci> k </ci>", "<ci> kk </ci>"), "kk"),
    "nonlinear_constraint": ("var x; y' = 1; y = 1; 0 = x + exp(x) - y", "algebraic rule"),
    "deep": (nested(200), "nested"),
    "deeper": (nested(50_000), "nested"),
    "deep_antimony": ("A => ; " + "(" * 50_000 + "A" + ")" * 50_000, "nested"),
    "doubling_functions": (DOUBLING + "A => ; f40(A); A = 1", "terms"),
    "tower_of_submodels": (TOWER, "submodel"),
    "self_import": ('import "model.xml"', "circle"),
    "missing_import": ('import "gone.ant"', "gone.ant"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refusals_name_the_file_and_the_cause(name):
    text, words = REFUSED[name]
    assert_refused(cli("run", write("model.xml", text)), "model.xml", words)


def test_missing_files_and_folders():
    assert_refused(cli("run", "nowhere.xml"), "nowhere.xml", "no such file")
    assert_refused(cli("run", "."), "folder")


def test_a_missing_value_can_be_set():
    assert_close(
        share(sd.decompose("A => ; k*A; A = 1", set="k=1", end=5), "A", "initial:A"), np.exp(-t)
    )


def test_no_network_address_is_opened():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        address = f"http://127.0.0.1:{server.getsockname()[1]}/part.xml"
        assert_refused(cli("run", write("m.xml", comp(address))), "no network address")
        assert_refused(cli("run", write("m.ant", f'import "{address}"')), "no network address")
        assert_decays(SBML.replace("<sbml", f'<!DOCTYPE sbml SYSTEM "{address}"><sbml'))
        with pytest.raises(BlockingIOError):
            server.accept()


def test_limits(monkeypatch):
    for i in range(25):
        write(f"m{i}.ant", f'import "m{i + 1}.ant"')
    assert_refused(cli("run", "m0.ant"), "nested more than")
    monkeypatch.setenv("SBML_DECOMP_MAX_FLOWS", "5")
    assert_refused(cli("run", "example:sirs"), "tracer flows", "--source")
    monkeypatch.setattr(_limits, "TRACER_POOLS", 5)
    assert_refused(cli("run", "example:sirs"), "tracer pools", "--track")
    monkeypatch.setattr(_limits, "FILE_BYTES", 2**20)
    assert_refused(cli("run", write("big.xml.gz", gzip.compress(b" " * 2**21))), "limit of 1 MB")


MATH = '<math xmlns="http://www.w3.org/1998/Math/MathML">{}</math>'


def level_2(reactants, products, rate="<ci>A</ci>", place='size="1"', functions=""):
    def side(*pairs):
        return "".join(
            f'<speciesReference species="{name}"><stoichiometryMath>{MATH.format(count)}'
            "</stoichiometryMath></speciesReference>"
            for name, count in pairs
        )

    return f"""<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>
    {functions}<listOfCompartments><compartment id="c" {place}/></listOfCompartments><listOfSpecies>
    <species id="A" compartment="c" initialAmount="1"/>
    <species id="B" compartment="c" initialAmount="0"/></listOfSpecies>
    <listOfParameters><parameter id="n" value="1.5"/></listOfParameters>
    <listOfReactions><reaction id="J" reversible="false">
    <listOfReactants>{side(*reactants)}</listOfReactants>
    <listOfProducts>{side(*products)}</listOfProducts>
    <kineticLaw>{MATH.format(rate)}</kineticLaw></reaction></listOfReactions></model></sbml>"""


ONE, N = "<cn>1</cn>", "<ci>n</ci>"


@pytest.mark.parametrize(
    ("reactants", "products", "used", "made"),
    [
        ([("A", ONE)], [("B", N), ("B", ONE)], 1, 2.5),
        ([("A", N), ("A", N)], [("B", ONE)], 3, 1),
        ([("A", N)], [("A", ONE), ("B", ONE)], 0.5, 1),
        ([("A", ONE)], [("A", N), ("B", ONE)], -0.5, 1),
    ],
)
def test_a_species_listed_twice_with_stoichiometry_math(reactants, products, used, made):
    frame = sd.decompose(level_2(reactants, products), end=5).to_frame()
    assert_close(column(frame, species="A"), np.exp(-used * t))
    assert_close(column(frame, species="B"), made / used * (1 - np.exp(-used * t)))


def test_a_compartment_without_dimensions_that_has_a_size():
    model = level_2([("A", ONE)], [("B", ONE)], place='size="4" spatialDimensions="0"')
    wanted = tight_run(roadrunner.RoadRunner(model), ["A"], 5, 101)["A"]
    assert_close(share(sd.decompose(model, end=5), "A", "initial:A"), wanted)


def test_copasis_rate_of():
    function = f"""<listOfFunctionDefinitions><functionDefinition id="slope"><annotation>
    <symbols xmlns="http://sbml.org/annotations/symbols"
    definition="http://en.wikipedia.org/wiki/Derivative"/></annotation>
    {MATH.format("<lambda><bvar><ci>a</ci></bvar><notanumber/></lambda>")}
    </functionDefinition></listOfFunctionDefinitions>"""
    rule = f"""<parameter id="x" value="0" constant="false"/></listOfParameters><listOfRules>
    <rateRule variable="x">{MATH.format("<cn>2</cn>")}</rateRule></listOfRules>"""
    rate = "<apply><times/><ci>A</ci><apply><ci>slope</ci><ci>x</ci></apply></apply>"
    model = level_2([("A", ONE)], [("B", ONE)], rate, functions=function)
    result = sd.decompose(model.replace("</listOfParameters>", rule), end=5)
    assert_close(share(result, "A", "initial:A"), np.exp(-2 * t))


def test_bionetgens_rule_xml_is_named():
    rules = '<sbml level="3" version="1"><model><ListOfMoleculeTypes/></model></sbml>'
    assert_refused(cli("run", write("rules.xml", rules)), "BioNetGen", "writeSBML")


def test_named_stoichiometries_that_cancel():
    model = "J: n A => m A + B; A; n = 1; m = 1; A = 2; B = 0; K: A => ; 0*A"
    assert_close(column(sd.decompose(model, end=5).to_frame(), species="B"), 2 * t)


@pytest.mark.parametrize("value", [0, -2, 1e-305, 1.7e308])
def test_constants_of_any_size_and_under_any_name_reach_the_solver(value):
    """Constants are written into the formulas, but not into a function or a `rateOf`."""
    model = f"""function twice(k) 2*k end
        A => B; twice(h)*A*piecewise(1, c == {value}, 0) + rateOf(r); A = 1; B = 0
        const k = 9, h = 0.5, c = {value}, r = 3, late = 2*k
        => B; late - 18"""
    result = sd.decompose(model, end=5)
    assert_close(share(result, "B", "initial:A"), 1 - np.exp(-result.time))


@pytest.mark.parametrize("engine", ["augmented", "propagator"])
@pytest.mark.parametrize("order", [1, 2, 3, 4, 5, 2.5, 2e-9])
def test_small_whole_powers_are_multiplied_out_and_no_others(order, engine):
    model = f"A => B; 0.1*A^n; A = 2; B = 1; n = {order}"
    result = sd.decompose(model, end=5, engine=engine)
    passed, rest = 0.1 * result.time, 1 - order
    left = (2**rest - rest * passed) ** (1 / rest) if rest else 2 * np.exp(-passed)
    assert_close(share(result, "B", "initial:A"), 2 - left)
