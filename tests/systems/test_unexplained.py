"""No material comes from nowhere without a word, and no statement is passed over."""

import corpus
import numpy as np
import offered_lines
import pytest
from helpers import assert_close, chebi, cli, codes, internal, serious, share, simulate

import sbml_decomp as sd

MATURING = """Stem => 2 Blast; q*Stem; gone: Blast => ; q*Blast; grown: => Mature; g*Blast
    Stem = 1; Blast = 0; Mature = {}; q = 1; g = 0.2"""


def unexplained(result):
    return [finding for finding in result.findings if finding.code == "unexplained-source"]


@pytest.mark.parametrize("engine", ["augmented", "propagator"])
@pytest.mark.parametrize(
    "analysis", [sd.decompose, sd.check, sd.fate, sd.age, sd.exposure, sd.augment]
)
def test_every_analysis_tells_the_share(analysis, engine):
    """In the end, 0.4 of Mature is new, beside the 0.6 that was there."""
    (found,) = unexplained(analysis(MATURING.format(0.6), engine=engine))
    assert found.severity == "warning"
    assert found.message.startswith("Up to 40% of Mature comes from input:grown")


@pytest.mark.parametrize(("start", "severity"), [(7, "warning"), (8.2, "info")])
def test_a_small_share_is_a_note(start, severity):
    assert [f.severity for f in unexplained(sd.check(MATURING.format(start)))] == [severity]
    rerun = sd.decompose(sd.Problem(MATURING.format(1)).with_values({"Mature": start}))
    assert [finding.severity for finding in unexplained(rerun)] == [severity]


def test_only_what_is_shown_counts():
    assert serious(sd.decompose(MATURING.format(0), species="Blast")) == []


def test_only_the_doubted_term_of_a_source_counts():
    model = "A' = -q*A; B' = g*A + 3 - B; A = 1; B = 3; q = 1; g = 0.5"
    (found,) = unexplained(sd.decompose(model, end=5))
    part = 0.5 * np.linspace(0, 5, 101) * np.exp(-np.linspace(0, 5, 101))
    assert f"Up to {100 * (part / (3 + part)).max():.2g}% of B" in found.message


def test_it_stands_in_the_summary_the_check_and_the_report(tmp_path):
    (path := tmp_path / "model.ant").write_text(MATURING.format(0))
    for command in ("run", "fate", "check"):
        assert "100% of Mature comes from" in " ".join(cli(command, path).out.split()[:45])
    sd.report(path, "report.html")
    assert "Take care.</b> Up to 100% of Mature" in (tmp_path / "report.html").read_text("utf-8")


def test_both_offered_lines_settle_it():
    model = MATURING.format(0)
    join, accept = offered_lines.offered(*unexplained(sd.check(model)))
    joined = sd.decompose(model, end=5, reading=join)
    assert_close(share(joined, "Mature", "initial:Stem"), simulate(model, ["Mature"], 5)["Mature"])
    assert unexplained(joined) == unexplained(sd.check(model, reading=accept)) == []


@pytest.mark.parametrize(
    "model",
    [
        "A' = 1 - q*A; B' = g*A - B; A is `clock mRNA`",
        "A' = 1 - kdeg*A; B' = ksyn*A - B; kdeg = 1; ksyn = 0.3",
        "A' = 1 - q*A; B' = g*A - B; A is `T cells`; B is `IL-2`",
        "A' = 1 - q*A; B' = g*(A - B)",
        "A' = 1 - q*A*B; B' = g*A*B - B",
        "A' = 1 - q*A; B' = 30*g*A - B",
    ],
)
def test_synthesis_and_growth_are_explained(model):
    assert unexplained(sd.check(model.replace("`", '"') + "\nA = 1; B = 1; q = 1; g = 0.3")) == []


@pytest.mark.parametrize(
    "model",
    [
        "A' = -q*A*C; C' = -C; B' = g*A*C - B",
        "A' = -q*A; C' = -C; B' = 80*q*A*C^2 - B",
        "A => B; q; A => ; A; C => ; C",
        "A => 2 B; A; B => A; B; C => ; C",
    ],
)
def test_what_is_not_explained(model):
    found = unexplained(sd.check(model + "\nA = 1; B = 0; C = 1; q = 1; g = 0.3", end=5))
    assert [finding.severity for finding in found] == ["warning"]


@pytest.mark.parametrize(("rate", "severity"), [(1, "warning"), (1e-4, "info")])
def test_a_doubted_pairing_is_weighed_too(rate, severity):
    model = f"swap: A + B => C + D; {rate}*A*B; A = 1; B = 1; C = 1; D = 1"
    found = [f.severity for f in sd.check(model, end=5).findings if f.code == "pairing-choice"]
    assert found == [severity]


def test_a_leak_is_told_by_its_species_and_its_size():
    model = """Art => M1; Art; M1 => M2; 0.7*M1; merge: M2 + M1 => Ven; 0.7*M2 + 0.3*M1
        Ven => M1; Ven; Art = 0; M1 = 0; M2 = 0; Ven = 0"""
    for dose in (None, "Art=1"):
        (found,) = (f for f in sd.check(model, dose=dose).findings if f.code == "material-lost")
        assert found.message.startswith("merge loses 50% of what it takes, from M1, M2,")


def test_rounding_is_no_source():
    model = """T' = ka*A/3 - 0.07*C - R*C/(1.1 + C); R' = 2 - R/2 - R*C/(1.1 + C)/2; A' = -ka*A
        C := 0.5*((T - R - 1.1) + sqrt((T - R - 1.1)^2 + 4.4*T)); A = 0; T = 0; R = 4; ka = 0.3"""
    for analysis in (sd.decompose, sd.fate, lambda *a, **k: sd.pk(*a, "T", **k)):
        table = analysis(model, dose="A=300", end=400, track="A").to_frame()
        assert set(table["source"]) == {"dose:A#1"}


def test_one_wrong_annotation_does_not_outvote_the_network():
    model = """upt: => GLC; 1; GLC => F6P; GLC; F6P => 2 GAP; F6P; GAP => PYR; GAP; PYR => ; PYR
        GAP + S7P => F6P + E4P; 0.001*GAP*S7P
        GLC = 0; F6P = 0; GAP = 0; PYR = 0; S7P = 0; E4P = 0"""
    model += chebi(GAP=48928, GLC=17234, F6P=15946, PYR=32816, S7P=15721, E4P=48153)
    for options in ({}, {"element": "C"}):
        result = sd.decompose(model, end=5, **options)
        assert_close(share(result, "PYR", "input:upt"), simulate(model, ["PYR"], 5)["PYR"])
        assert "formula-outvoted" in codes(result)


def test_a_cofactor_that_the_pathway_makes_is_traced():
    model = """=> Sugar; 1; Base + Sugar => Mono; Sugar*Base; Mono => Base; 0.4*Mono
        Mono => Pool; Mono; Pool => Mono; Pool/2; Pool => Base; 0.3*Pool; Base => Waste; Base/10
        Sugar = 1; Mono = 1; Pool = 1; Base = 1; Waste = 0"""
    check = sd.check(model + chebi(Sugar=17111, Mono=17202, Base=17368, Waste=17712, Pool=15422))
    assert any({"Sugar", "Mono", "Pool"} <= members.keys() for members in check.moieties.values())
    assert serious(check) == []


@pytest.mark.parametrize(
    ("model", "reading", "words"),
    [
        ("x: A -> $B; A - B; B' = -B", {"reactions": {"x": "A > B"}}, "no term that follows"),
        ("x: A => B; A", {"flows": {"A > B": False}}, 'x = "A >, > B"'),
        ("x: A => B; A*C; C' = -C", {"reactions": {"x": "A + C > B"}}, "equation of C"),
        (
            "x: A => B; A",
            {"reactions": {"x": "A > B"}, "moieties": {"a": {"A": 1}, "b": {"B": 1}}},
            "no moiety holds both",
        ),
    ],
)
def test_a_statement_without_effect_is_refused(model, reading, words):
    with pytest.raises(sd.RequestError, match=words):
        sd.check(model + "; A = 1; B = 1; C = 1", reading=reading)


@pytest.mark.parametrize(
    ("model", "reading", "flows"),
    [
        ("x: A => $C; k*A; => B; k*A", {"reactions": {"x": "A > C"}}, ""),
        ("A' = -k*A*C; C' = -k*A*C; B' = k*A*C", {"flows": {"C > B": False}}, "A>B"),
        ("A' = -k*tanh(A - B); B' = k*tanh(A - B)", {"flows": {"B > A": False}}, ""),
        ("A' = -k*A; B' = k*A/2; A is `ATP`", {"flows": {"A > B": "k*A/2"}}, "A>B"),
    ],
)
def test_a_statement_takes_effect(model, reading, flows):
    model = model.replace("`", '"') + "\nA = 2; B = 1; C = 1; k = 0.7"
    assert internal(model, reading=reading) == set(flows.split())


def test_every_offered_line_is_accepted_across_the_corpus(tmp_path):
    """`benchmarks/offered_lines.py` does the same for every model."""
    tried = 0
    for name in corpus.case_names("biomodels")[::6]:
        if len((case := corpus.load_case(name)).files[next(iter(case.files))]) < 200_000:
            row = offered_lines.judge(case, corpus.write_case(case, tmp_path))
            assert row["outcome"] != "faulty", (name, row["detail"])
            tried += row.get("lines", 0)
    assert tried > 100


DRUG = """compartment gut = 1, body = 5; species Ag in gut = 0, Ab in body = 0
    PODOSE' = -PODOSE; => Ag; PODOSE; up: Ag => Ab; Ag; PODOSE = 1; E' = -E; E = 1
    PODOSE is "oral dose"; Ag is "aspirin (gut)"; Ab is "aspirin (plasma)"; body is "whole body"
    """


def test_a_moiety_is_titled_after_its_compound_and_keeps_its_name():
    for word in ("aspirin", "PODOSE"):
        result = sd.decompose(DRUG, track=word, dose="Ab=1")
        assert set(result.to_frame()["moiety"]) == {"PODOSE"}
        assert result.system(word).name == "PODOSE"
    result.save("result.npz")
    assert "Moiety aspirin (PODOSE)" in str(sd.load("result.npz"))
    text = str(sd.read(DRUG))
    assert "# aspirin\n" in text
    assert "Ab: aspirin (plasma), in whole body" in text
