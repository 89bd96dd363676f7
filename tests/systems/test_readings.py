"""The reading as a value and a file: stating it, saving it, and what is refused."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    STORED,
    assert_close,
    assert_refused,
    biomodel,
    chebi,
    cli,
    column,
    internal,
    members,
    serious,
    share,
    simulate,
    to_sbml,
)

import sbml_decomp as sd

t = np.linspace(0, 5, 101)
SWAP = """a: s1 => s2; s1;  b: s4 => s3; s4;  swap: s2 + s3 => s1 + s4; s2*s3
    s1 = 1; s2 = 1; s3 = 1; s4 = 1"""
CROSSED = {"reactions": {"swap": "s2 > s4, s3 > s1"}}
VOLUMES = "C1' = (Q*C2 - Q*C1)/V1; C2' = Q*(C1 - C2)/V2; Q = 4; V1 = 10; V2 = 25; C1 = 2; C2 = 1"
ODE = "A' = -k*A; B' = p*A - B; A = 2; B = 0; k = 1; p = 0.5"
KINASE = """feed: => Glc; 1;  hk: Glc + ATP => G6P + ADP; Glc*ATP;  ox: G6P => Ru5P; G6P
    back: ADP => ATP; ADP;  use: Ru5P => X; Ru5P
    Glc = 0; G6P = 0; Ru5P = 0; X = 0; ATP = 1; ADP = 0
    """ + chebi(Glc=4167, G6P=4170, Ru5P=17363, ATP=15422, ADP=16761)


@pytest.mark.parametrize("model", [*map(sd.example, sd.examples()), SWAP, VOLUMES, KINASE])
def test_a_saved_reading_gives_the_same_flows(model):
    sd.read(model, end=5).save("found.toml")
    assert tomllib.loads(Path("found.toml").read_text())["format"] == 1
    again = sd.check(model, end=5, reading="found.toml")
    assert again.table("flows").equals(sd.check(model, end=5).table("flows"))


def test_editing_one_line_of_the_found_file_is_enough():
    Path("m.ant").write_text(SWAP)
    assert cli("read", "m.ant", "-o", "r.toml").status == 0
    text = Path("r.toml").read_text()
    assert "other reactions connect them" in text
    Path("r.toml").write_text(text.replace("s2 > s1, s3 > s4", "s2 > s4, s3 > s1"))
    assert members("m.ant", reading="r.toml") == ["s1 s2 s3 s4"]
    assert_refused(cli("read", "m.ant", "--reading", "r.toml", "-o", "r.toml"), "is an input")


def test_a_reading_object_can_be_edited_and_is_copied():
    reading = sd.read(SWAP)
    reading.reactions["swap"] = "s2 > s4"  # the rest is still found
    prepared = sd.prepare(SWAP, reading=reading)
    reading.reactions.clear()
    assert prepared.run().moieties == ["s1"]


def test_saved_weights_follow_the_volumes():
    reading = sd.read(VOLUMES)
    (weights,) = sd.check(VOLUMES, reading=reading, set="V2=50").moieties.values()
    assert weights["C2"] / weights["C1"] == pytest.approx(5)


def test_stated_pairings():
    dropped = {"reactions": {"hk": "Glc > G6P, ATP >, > ADP"}}
    assert internal(KINASE, reading=dropped) == {"Glc>G6P", "G6P>Ru5P", "Ru5P>X", "ADP>ATP"}
    mixed = sd.decompose(
        SWAP,
        end=5,
        reading={"reactions": {"swap": "s2 + s3 > s1 + s4"}},
        weights="s1=1,s2=1,s3=1,s4=1",
    )
    assert_close(share(mixed, "s4", "initial:s2"), share(mixed, "s1", "initial:s3"))


def test_a_catalyst_can_trade_material():
    model, through = "J: A + E => E + B; A*E; A = 1; E = 1; B = 0", {"J": "A > E, E > B"}
    assert internal(model, reading={"reactions": {"J": "A > B, E > E"}}) == {"A>B"}
    with pytest.raises(sd.RequestError, match="through E in J"):
        sd.check(model, reading={"reactions": through})
    result = sd.decompose(model + "; E => ; 0*E", end=5, reading={"reactions": through})
    assert_close(share(result, "E", "initial:E"), np.exp(np.exp(-t) - 1))


def test_stated_moieties_are_kept_and_the_rest_is_found():
    found = sd.check(KINASE, reading={"moieties": {"P": {"ATP": 1, "G6P": 1, "Ru5P": 1}}})
    assert found.moieties["P"] == {"ATP": 1, "G6P": 1, "Ru5P": 1}
    assert sorted(map(sorted, found.moieties.values()))[0] == ["ADP", "ATP"]
    assert sd.decompose(KINASE, reading=found.reading, track="P").moieties == ["P"]


@pytest.mark.parametrize(
    ("rate", "wanted"),
    [("p*A", t * np.exp(-t)), ("k*A", t * np.exp(-t)), ("p*A*A/2", None)],
)
def test_stated_flows(rate, wanted):
    result = sd.decompose(ODE, end=5, reading={"flows": {"A > B": rate}})
    wanted = np.exp(-t) - np.exp(-2 * t) if wanted is None else wanted
    assert_close(share(result, "B", "initial:A"), wanted)


def test_a_part_of_a_matching_term_and_a_flow_that_is_ruled_out():
    model = "A' = -k*A; B' = k*A; A = 2; B = 0; k = 1"
    half = sd.decompose(model, end=5, reading={"flows": {"A > B": "k*A/2"}})
    assert_close(share(half, "B", "initial:A")[-1], 2 * (1 - np.exp(-5)))  # the rest is still found
    assert internal(model, reading={"flows": {"A > B": False}}) == set()
    only = sd.decompose(model, end=5, infer=False, reading={"flows": {"A > B": "k*A/2"}})
    assert_close(share(only, "B", "initial:A"), 1 - np.exp(-t))


def test_ids_that_are_words_of_the_formula_language():
    model = to_sbml(ODE).replace('"p"', '"Pi"').replace("> p <", "> Pi <")
    result = sd.decompose(model, end=5, reading={"flows": {"A > B": "Pi*A"}})
    assert_close(share(result, "B", "initial:A"), t * np.exp(-t))


def test_an_ignored_variable_keeps_its_equation():
    model = "A' = -k*A; B' = k*A; C' = B; A = 2; B = 0; C = 0; k = 1"
    result = sd.decompose(model, end=5, ignore="B")
    assert set(result.to_frame()["species"]) == {"A", "C"}
    assert_close(share(result, "C", "input:C"), simulate(model, ["C"], 5)["C"])
    assert serious(result) == []
    assert members(model, reading=sd.read(model), ignore="B") == ["A", "C"]


@pytest.mark.parametrize(
    ("model", "text", "words"),
    [
        (SWAP, 'ignore = ["s9"]', ["s9"]),
        (SWAP, "[moieties]\nm = { s1 = 1, Z = 1 }", ["Z", "moiety m"]),
        (SWAP, "[moieties]\nm = { s1 = -1 }", ["s1", "from 0 up"]),
        (SWAP, '[reactions]\nswop = "s2 > s4"', ["swop", "swap"]),
        (SWAP, '[reactions]\na = "s1 > s4"', ["s4", "in a,"]),
        (SWAP, '[reactions]\na = "s2 > s1"', ["s2", "no reactant"]),
        (SWAP, '[reactions]\na = "s1 s2"', ["s1 s2"]),
        (
            SWAP,
            '[moieties]\nm = { s1 = 1, s2 = 1 }\n[reactions]\nswap = "s2 > s4, s3 > s1"',
            ["s2 > s1"],
        ),
        (ODE, '[flows]\n"A > B" = "3*k*A"', ["A > B", "larger than what A loses"]),
        (ODE, '[flows]\n"B > A" = "B"', ["B > A", "what A gains"]),
        (ODE, '[flows]\n"A > B" = "q*A"', ["'q'"]),
        (ODE, '[flows]\n"A > B" = "k*"', ["k*"]),
        (ODE, '[flows]\n"A > k" = false', ["k is constant"]),
        (ODE, '[flows]\n"A > B" = true', ["A > B"]),
        (ODE, "format = 2", ["format 2", "Upgrade"]),
        (ODE, "[reaction]", ["reactions"]),
        (ODE, "[flows", ["r.toml", "TOML"]),
    ],
)
def test_what_contradicts_the_model_is_refused_by_name(model, text, words):
    Path("m.ant").write_text(model)
    Path("r.toml").write_text(text)
    assert_refused(cli("run", "m.ant", "--reading", "r.toml"), *words)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_reading_as_editors_save_it(encoding):
    Path("r.toml").write_bytes("# é\r\n[reactions]\r\nswap = “s2 -> s4”\r\n".encode(encoding))
    assert members(SWAP, reading="r.toml") == ["s1 s2 s3 s4"]


def test_results_and_augmented_models_carry_the_reading():
    sd.fate(SWAP, reading=CROSSED).save("r.npz")
    assert members(SWAP, reading=sd.load("r.npz").reading) == ["s1 s2 s3 s4"]
    for name in ("a.xml", "a.ant", "a.omex"):
        sd.augment(SWAP, reading=CROSSED).save(name)
        assert members(name) == ["s1 s2 s3 s4"]
    assert members("a.xml", reading={}) == ["s1 s2", "s3 s4"]
    assert sd.load(STORED / "format1_result.npz").reading is None


def test_the_reading_of_format_1_still_opens():
    assert members(SWAP, reading=STORED / "format1_reading.toml") == ["s1 s2 s3 s4"]


def test_batch_finds_a_reading_beside_its_model_and_notices_edits():
    Path("models").mkdir()
    Path("models/m.ant").write_text(SWAP)
    counts = []
    for text in ("[tool]", '[reactions]\nswap = "s2 > s4"', '[reactions]\nswap = "s2 > s1"'):
        Path("models/m.toml").write_text(text)
        counts += list(sd.batch("models", csv="log.csv", workers=1, progress=False)["moieties"])
    assert counts == [2, 1, 2]


def test_one_element():
    check = sd.check(KINASE, element="C")
    assert check.moieties == {"C": {"Glc": 6, "G6P": 6, "Ru5P": 5, "X": 5, "ATP": 10, "ADP": 10}}
    assert serious(check) == [("unknown-formula", "X"), ("element-unbalanced", "ox")]
    assert "ATP>G6P" not in internal(KINASE, element="C")
    lost = column(sd.fate(KINASE, end=5, element="C").to_frame(), exit="output:ox")
    amounts = simulate(KINASE, ["Ru5P", "X"], 5)
    assert_close(lost, amounts["Ru5P"] + amounts["X"])
    phosphorus = sd.decompose(KINASE, end=5, element="P").to_frame()
    assert set(phosphorus.query("species == 'G6P'")["source"]) == {"initial:ATP", "input:back"}
    mended = sd.check(KINASE, element="C", reading={"moieties": {"C": {"X": 4}}})
    assert [subject for _, subject in serious(mended)] == ["ox", "use"]


def test_formulas_from_the_file_itself():
    note = '<notes><p xmlns="http://www.w3.org/1999/xhtml">FORMULA: {}</p></notes></species>'
    model = to_sbml("s1 => 2 s2; s1; s1 = 1; s2 = 0")
    for name, formula in (("s1", "C4N2H8"), ("s2", "C2NH4")):
        model = re.sub(f'(<species id="{name}"[^>]*)/>', r"\1>" + note.format(formula), model)
    assert sd.check(model, element="N").moieties == {"N": {"s1": 2, "s2": 1}}


def test_bad_elements():
    for options, word in (({"element": "Carbon"}, "no element"), ({"element": "S"}, "hold S")):
        with pytest.raises(sd.RequestError, match=word):
            sd.check(KINASE, **options)


@pytest.mark.parametrize(
    ("number", "counts"),
    [
        (64, {"GLCi": 6, "F16P": 6, "TRIO": 3, "PYR": 3, "ACE": 2, "P": None}),
        (71, {"GlcI": 6, "DHAP": 3, "Nb": 3, "Pg": None}),
        (511, {"Glc_c": 6, "_6PGL_g": 6, "Rul5P_c": 5, "_13BPGA_g": 3, "ATP_g": 10}),
    ],
)
def test_carbon_in_published_glycolysis(number, counts):
    weights = sd.check(biomodel(number), element="C").moieties["C"]
    assert {name: weights.get(name) for name in counts} == counts


def test_a_dump_whose_ways_back_are_switched_off_joins_nothing():
    model = """A + B -> AB; A*B - AB; AB + C -> ABC; AB*C - ABC
    A -> D; A - kd*D; B -> D; B - kd*D; AB -> D; AB - kd*D; ABC -> D; ABC - kd*D
    A = 1; B = 2; C = 3; AB = 0; ABC = 0; D = 0; kd = 0"""
    result = sd.decompose(model, end=3)
    found = {frozenset(result.system(name).species) for name in result.moieties}
    assert found >= {frozenset(each.split()) for each in ("A AB ABC", "B AB ABC", "C ABC")}
    assert result.system("D").species == ["D"]


@pytest.mark.parametrize(
    ("options", "severity", "words"),
    [
        ({"ignore": "k"}, "warning", "k never changes"),
        ({"reading": {"atoms": {"r": "A(a) -> B(a)"}}}, "info", "atom maps act only"),
        ({"reading": {"moieties": {"m": {"A": 1}}}, "weights": "B=1"}, "warning", "moiety m"),
    ],
)
def test_a_statement_without_effect_is_named(options, severity, words):
    found = sd.check("r: A => B; k*A; A = 1; B = 0; k = 1", end=1, **options).findings
    assert [f.severity for f in found if f.code == "unused-input" and words in f.message] == [
        severity
    ]


def test_two_maps_for_one_flow_are_refused():
    atoms = {"one": "A(ab) -> B(ab)", "two": "A(ab) -> B(ba)"}
    with pytest.raises(sd.RequestError, match="two atom maps"):
        sd.isotopes("A' = -A; B' = A; A = 1; B = 0", tracer="A=10", reading={"atoms": atoms})
