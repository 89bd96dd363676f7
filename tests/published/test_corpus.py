"""A fixed sample of the corpora. The scripts in benchmarks/ run them all."""

import corpus
import linear_shares
import pytest
from helpers import biomodel

import sbml_decomp as sd

BIOMODELS = [2, 5, 20, 48, 61, 64, 241, 356, 437, 457, 619, 736, 763, 765, 772, 820, 947, 994, 1025]


@pytest.mark.parametrize("number", BIOMODELS)
def test_biomodels(number, tmp_path):
    case = corpus.load_case(f"BIOMD{number:010d}")
    row = corpus.judge(case, corpus.write_case(case, tmp_path))
    # A variable that goes negative is not traced, and makes a model ineligible.
    assert row["outcome"] in ("decomposed", "decomposed" if row["eligible"] else "partly traced")
    assert row["miss"] <= corpus.LIMIT


@pytest.mark.parametrize("part", range(4))
def test_every_eleventh_case_of_the_suite(part, tmp_path):
    cases = map(corpus.load_case, corpus.case_names("suite")[11 * part :: 44])
    rows = {case.name: corpus.judge(case, corpus.write_case(case, tmp_path)) for case in cases}
    outcomes = {name: row["outcome"] for name, row in rows.items() if row["eligible"]}
    assert {n: o for n, o in outcomes.items() if o not in ("decomposed", "reference unsure")} == {}
    # A case counts only if its reference ran and was met, so failing references fail the test.
    assert list(outcomes.values()).count("decomposed") >= 0.85 * len(rows) > 25


@pytest.mark.parametrize("name", ["BIOMD0000000619", "BIOMD0000000947", "00002-sbml-l3v2"])
def test_shares_of_linear_models_equal_plain_runs_with_one_source(name, tmp_path):
    case = corpus.load_case(name)
    assert linear_shares.judge(case, corpus.write_case(case, tmp_path))["outcome"] == "equal"


def test_iron_is_counted_twice_in_diferric_transferrin():
    (name, weights), *others = sd.check(biomodel(737), track="NTBI").moieties.items()
    assert (name, others, weights["Fe2Tf"], weights["Fe1Tf"], "Tf" in weights) == (
        "NTBI",
        [],
        2,
        1,
        False,
    )


def test_ode_models_get_the_flows_that_their_authors_describe():
    (gut_chip,) = sd.check(biomodel(947)).moieties.values()
    assert len(gut_chip) == 9
    assert gut_chip["C_glu_Apical"] / gut_chip["C_para_Caco_2"] == pytest.approx(500 / 0.33)
    assert sd.check(biomodel(765)).moieties == {
        "C": {"C": 1, "A_T": 0.1, "RC": 1},
        "R": {"R": 1, "RC": 1},
    }


@pytest.mark.parametrize(("number", "engine"), [(95, "propagator"), (370, "augmented")])
def test_a_long_oscillation_keeps_its_phase_under_either_engine(number, engine, tmp_path):
    path = corpus.write_case(corpus.load_case(f"BIOMD{number:010d}"), tmp_path)
    plain = corpus.plain_run(path, 3000, 101, relative=1e-12)
    frame = sd.decompose(path, end=3000, engine=engine).to_frame()
    for (_, species), own in frame.groupby(["moiety", "species"]):
        gap = own.groupby("time")["amount"].sum().to_numpy() - plain[species]
        assert gap.abs().max() <= 1e-5 * plain[species].max()
