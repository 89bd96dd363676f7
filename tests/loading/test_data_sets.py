"""Dosing data as they are published. Expected values are closed forms, and NONMEM's own output."""

import io
from pathlib import Path

import corpus
import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, assert_refused, cli, column, serious

import sbml_decomp as sd

t = np.linspace(0, 48, 49)
MODEL = (
    "Gut => Cent; Gut; Cent => Urine; k*Cent; Gut = 0; Cent = 0; Urine = 0; WT = 70; k = 0.1*70/WT"
)


def bolus(amount, at, k=0.1):
    return amount * np.exp(-k * (t - at)) * (t >= at)


def infusion(amount, at, length):
    kept = (np.exp(-0.1 * (t - start).clip(0)) for start in (at + length, at))
    return 10 * amount / length * (next(kept) - next(kept))


def run(rows, model=MODEL, **options):
    Path("d.csv").write_text(rows.replace("|", "\n") + "\n")
    return sd.decompose(model, doses="d.csv", times=t, **options)


def centre(result):
    return column(result.to_frame(), species="Cent")


def told(result, severity):
    return " ".join(f.message for f in result.findings if f.severity == severity)


FORMS = {
    "numbers": ("TIME,AMT,CMT|0,100,2|3,.,2", {"cmt": "1=Gut,2=Cent"}, bolus(100, 0)),
    "no CMT": ("ID TIME AMT DV|1 0 100 .|1 5 0 61", {"cmt": "Cent"}, bolus(100, 0)),
    "routes": (
        "TIME,AMT,ROUTE|2,100,iv",
        {"column": "CMT=route", "cmt": {"iv": "Cent"}},
        bolus(100, 2),
    ),
    "other headers": (
        "Hours,Dose (mg),CMT|2,100,Cent",
        {"column": {"TIME": "Hours", "AMT": "Dose"}},
        bolus(100, 2),
    ),
    "units": ("Time [h],Amount,CMT|h,mg,|2,100,Cent", {}, bolus(100, 2)),
    "Monolix": ("ID;TIME;AMOUNT;ADM;TINF|1;1;50;1;2", {"cmt": "1=Cent"}, infusion(50, 1, 2)),
    "INFDUR": ("TIME,AMT,CMT,INFDUR|0,100,Cent,10", {}, infusion(100, 0, 10)),
    "rounded rate": ("TIME,AMT,CMT,RATE,DUR|0,100,Cent,66.667,1.5", {}, infusion(100, 0, 1.5)),
    "duration": ("TIME,AMT,CMT,RATE,DUR,F|0,100,Cent,-2,4,0.5", {}, infusion(50, 0, 4)),
    "rate": ("TIME,AMT,CMT,RATE,F,LAG|0,100,Cent,25,0.5,3", {}, infusion(50, 3, 2)),
    "D2": ("TIME,AMT,CMT,RATE,D2,F1|0,100,2,-2,4,0.1", {"cmt": "2=Cent"}, infusion(100, 0, 4)),
    "R2": ("TIME,AMT,CMT,RATE,R2,ALAG2|0,100,2,-1,20,1", {"cmt": "2=Cent"}, infusion(100, 1, 5)),
    "rxode2's 201": ("TIME,AMT,EVID|1,100,201|2,0,0", {"cmt": "2=Cent"}, bolus(100, 1)),
    "rxode2's 10101": (
        "TIME,AMT,EVID|1,20,10101|6,-20,10101",
        {"cmt": "Cent"},
        infusion(100, 1, 5),
    ),
    "replacing": (
        "TIME,AMT,CMT,EVID|0,100,Cent,1|5,7,Cent,8",
        {},
        bolus(100, 0) * (t < 5) + bolus(7, 5),
    ),
    "as floats": ("TIME,AMT,CMT,EVID|1,100,2.0,1.0E+00", {"cmt": "2=Cent"}, bolus(100, 1)),
    "from R": (
        '"Subject" "Dose" "Time" "conc"|"1" "1" 4 0.25 0.7|"2" "1" 4 1 2.8',
        {"cmt": "Cent", "column": "ONCE=Dose"},
        bolus(4, 0),
    ),
    "a covariate": ("TIME,AMT,CMT,APGR|0,100,Cent,7|1,0,Cent,7", {}, bolus(100, 0)),
    "marked C": ("C,TIME,AMT,CMT|.,0,100,Cent|C duplicate,5,100,Cent", {}, bolus(100, 0)),
    "a total": ("TIME,AMT,CMT,DV,ANALYTE|0,100,Cent,.,.|1,0,Cent,3,Total", {}, bolus(100, 0)),
    "past the end": ("TIME,AMT,CMT,II,ADDL|0,100,Cent,30,1e6", {}, bolus(100, 0) + bolus(100, 30)),
    "cancelled": (
        "TIME,AMT,CMT,II,ADDL,RATE,EVID|0,100,Cent,12,9,10,1|4,0,Cent,0,0,0,3",
        {},
        infusion(100, 0, 10) * (t < 4),
    ),
}
DAYS = {
    "DAT2": ("2024-02-29", "2024-03-01"),
    "DAT1": ("31/12/23", "01/01/24"),
    "DATE": ("1/31/2024", "2/1/2024"),
    "date": ("31.01.2024", "01.02.2024"),
    "Date": ("31JAN2024", "01FEB2024"),
    "DAT3": ("4", "5"),
    "dAte": ("12/31", "1/1"),
}
FORMS |= {
    header: (f"{header},TIME,AMT,CMT|{a},8,100,Cent|{b},7:30,100,Cent", {}, wanted)
    for header, (a, b) in DAYS.items()
    for wanted in [bolus(100, 8) + bolus(100, 31.5)]
}
FORMS["stamps"] = (
    "TIME,AMT,CMT|2024-03-01T08:00,100,Cent|2024-03-02 07:30:00 PM,100,Cent",
    {},
    bolus(100, 8) + bolus(100, 43.5),
)


@pytest.mark.parametrize("form", FORMS)
def test_forms(form):
    rows, options, wanted = FORMS[form]
    assert_close(centre(result := run(rows, **options)), wanted)
    assert not serious(result)


@pytest.mark.parametrize(
    ("rows", "severity", "words"),
    [
        ("TIME,AMT,CMT,LENGTH|0,100,Cent,10", "warning", "not used: the column LENGTH"),
        ("TIME,AMT,CMT,WAY|0,100,Cent,iv|1,100,Cent,po", "warning", "not used: the column WAY"),
        ("TIME,AMT,CMT,WT|0,100,Cent,35", "warning", "To set it, add"),
        ("TIME,AMT,CMT|0,100,Cent|#5,100,Cent", "warning", "line 3 starts with #"),
        ("TIME,AMT,CMT,EVID|0,100,Cent,1|5,9,Cent,0", "warning", "line 3: the AMT is not given"),
        ("TIME,AMT,CMT,DV|0,4,Cent,1|1,4,Cent,2", "warning", "taken for a dose"),
        ("TIME,AMT,CMT|0,4,Cent|9,0,Cent|0,4,Cent", "warning", "line 4: the clock does not go on"),
        ("TIME,AMT,CMT,II|0,4,Cent,12", "warning", "II has no effect"),
        ("TIME,AMT,CMT,F2|0,4,Cent,0.5", "warning", "2=Cent"),
        ("TIME AMT CMT DV|0 4 Cent|1 0 Cent 2", "warning", "line 2 has fewer cells"),
        ("TIME,AMT,CMT,BIOAV|0,4,Cent,0.5|1,0,Cent,0.5", "warning", "the column BIOAV"),
        ("TIME,AMT,CMT|500,4,Cent", "warning", "1 dose comes after the end"),
        ("TIME,AMT,CMT,DV,AGE|0,4,Cent,.,30|1,0,Cent,2,30", "info", "columns DV, AGE; 1 row"),
        ("Study 7|TIME,AMT,CMT|0,4,Cent|# checked", "info", "comment in line 1, 4"),
        ("C,TIME,AMT,CMT|C,0,4,Cent|,1,4,Cent", "info", "line 2, marked with C"),
        ("TIME,AMT,CMT,II,ADDL|0,4,Cent,24,4", "info", "2 doses come after the end"),
    ],
)
def test_what_is_not_used_is_named(rows, severity, words):
    assert words in told(result := run(rows), severity)
    assert severity == "warning" or words in " ".join(str(result).split())


def test_a_dropped_column_gets_no_warning():
    assert not serious(run("TIME,AMT,CMT,LENGTH,F|0,100,Cent,10,0", column="DROP=LENGTH,F"))


@pytest.mark.parametrize("words", ["WT", "all", "wt", "WT=wt"])
def test_a_covariate_and_what_is_computed_from_it_change_over_time(words):
    rows = "TIME,AMT,CMT,WT|0,100,Cent,35|4,0,Cent,.|10,0,Cent,50|10,0,Cent,140"
    wanted = 100 * np.exp(-0.2 * t.clip(max=10) - 0.05 * (t - 10).clip(0))
    assert_close(centre(result := run(rows, covariates=words)), wanted)
    assert not serious(result)
    with pytest.raises(sd.RequestError, match="WT is a covariate"):
        run(rows, covariates=words, set="WT=50")


def test_a_timed_change_that_an_initial_assignment_hides_gets_a_warning():
    assert "does not change k" in told(sd.decompose(MODEL, set="WT=35@1"), "warning")


def test_constants_of_the_model_give_durations_lags_and_fractions_also_in_reruns():
    rows = [{"TIME": 0, "AMT": 100, "CMT": 2, "RATE": -2}]
    model = f"{MODEL}; D2 = 4; F2 = 0.5; late = 1"
    problem = sd.Problem(model, doses=rows, cmt={2: "Cent"}, column="ALAG2=late", times=t)
    assert_close(centre(sd.decompose(problem)), infusion(50, 1, 4))
    changed = problem.with_values({"D2": 8, "late": 3, "F2": 1})
    assert_close(centre(sd.decompose(changed)), infusion(100, 3, 8))


def test_a_fraction_that_the_equations_apply_is_not_applied_twice():
    model = "Cent' = -0.1*Cent + F1*Gut; Gut' = -Gut; Cent = 0; Gut = 0; F1 = 0.5"
    result = run("TIME,AMT,CMT,F1|0,90,1,0.2", model, cmt="Gut", covariates="all")
    assert_close(centre(result), 20 * (np.exp(-0.1 * t) - np.exp(-t)))


def test_pk_counts_from_the_dose_as_it_was_given():
    rows = [{"TIME": 0, "AMT": 100, "CMT": "Gut", "F": 0.5, "LAG": 2}]
    table = sd.pk(MODEL, plasma="Cent", doses=rows, end=400).to_frame()
    found = table.groupby("measure")["value"].sum()
    wanted = {"dose": 100, "bioavailability": 0.5, "first_pass_loss": 0.5, "eliminated": 1}
    wanted |= {"auc": 500, "tmax": 2 + np.log(10) / 0.9, "mrt": 13}
    assert found[list(wanted)].to_dict() == pytest.approx(wanted, rel=1e-4)


@pytest.mark.parametrize("off", ["4,0,-3,2|4,0,3,2", "4,0,-3,0|4,0,3,2", "2,0,-3,2|4,0,3,2"])
def test_a_pool_that_is_switched_off_is_emptied(off):
    result = run(f"TIME,AMT,CMT,EVID|0,100,2,1|{off}", cmt="2=Cent,3=Urine")
    urine = column(result.to_frame(), species="Urine")
    assert_close(urine[4:], bolus(100, 0)[4] - bolus(100, 0)[4:])
    assert ("is off from 2 to 4" in told(result, "warning")) == off.startswith("2")


CROSSOVERS = [
    "ID,TIME,AMT,CMT,EVID|1,0,100,Cent,1|1,24,0,Cent,3|1,0,200,Cent,1",
    "ID,TIME,AMT,CMT,EVID|1,0,100,Cent,4|1,24,0,Cent,0|1,0,200,Cent,4|1,24,0,Cent,0",
    "ID,TIME,AMT,CMT,EVID|1,0,100,Cent,4|1,0,200,Cent,4",
    "ID,TIME,AMT,CMT,OCC|1,0,100,Cent,1|1,24,0,Cent,1|1,0,200,Cent,2",
    "ID,TIME,AMT,CMT,OCC|1,0,100,Cent,1|1,0,200,Cent,2",
]


@pytest.mark.parametrize("rows", CROSSOVERS)
def test_each_occasion_is_a_run_of_its_own(rows):
    for occasion in (1, 2):
        assert_close(centre(run(rows, occasion=occasion))[:24], bolus(100 * occasion, 0)[:24])
    with pytest.raises(sd.RequestError, match="occasion"):
        run(rows)
    Path("m.ant").write_text(MODEL)
    shown = cli("pk", "m.ant", "--doses", "d.csv", "--plasma", "Cent").out
    assert "Occasion 1" in shown and "200" in shown.partition("Occasion 2")[2]


def test_a_subject_that_cannot_be_dosed_blocks_no_other():
    rows = "SUBJID,TIME,AMT,CMT,RATE,EVID,WT|a,0,100,Cent,0,1,35|b,0,100,Cent,-2,1,70"
    rows += "|c,5,7,Cent,0,1,70|c,0,8,Cent,0,4,70|c,1,8,Cent,0,0,70"
    assert_close(centre(run(rows, subject="a")), bolus(100, 0))
    with pytest.warns(sd.DecompWarning, match="line 6: the AMT is not given"):
        result = sd.population(MODEL, doses="d.csv", covariates="WT", times=t, workers=1)
    runs = result.table("runs").set_index("id")["status"].to_dict()
    assert runs == {"a": "ok", "b": "refused", "c:1": "ok", "c:2": "ok"}
    each = result.table("individuals").query("source == 'all'")
    assert_close(column(each, id="a", species="Cent"), bolus(100, 0, 0.2))
    assert_close(column(each, id="c:2", species="Cent"), bolus(8, 0))


def test_a_populations_rows_are_used_or_named():
    Path("p.csv").write_text("name,id,WT\n#lean,1,50\nheavy,2,90\n")
    result = sd.population(MODEL, "p.csv", dose="Cent=1", end=2, workers=1)
    assert result.table("runs")["id"].tolist() == ["2"]
    assert "line 2 starts with #" in told(result, "warning")


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        ("TIME,DOSE|0,1", [], "--column AMT=DOSE"),
        ("TIME,AMT|0,1", [], "--cmt NAME"),
        ("TIME,AMT,CMT|0,1,1|1,1,2", ["--cmt", "Cent"], "line 2: CMT is 1"),
        ("TIME,AMT,CMT|0,1,Cent", ["--column", "AMOUNT=AMT"], "unknown part"),
        ("TIME,AMT,CMT|0,1,Cent", ["--column", "ID=WHO"], "unknown column"),
        ("TIME,AMT,CMT|0,1,Cent", ["--column", "F=BIO"], "neither a column"),
        ("TIME,AMT,CMT,AGE|0,1,Cent,3", ["--covariates", "AGE"], "no constant AGE"),
        ("TIME,AMT,CMT|0,1,Cent", ["--occasion", "2"], "no occasion 2"),
        ("DATE,TIME,AMT,CMT|31/1/24,0,1,Cent", [], "order month, day, year"),
        ("TIME,AMT,CMT,RATE,DUR|0,100,Cent,10,2", [], "do not fit"),
        ("TIME,AMT,EVID|0,1,10101", ["--cmt", "Cent"], "no row stops"),
        ("TIME,AMT,CMT,EVID|0,1,Gut,1|1,0,-Cent,2", [], "switched off from 1 to 100"),
        ("ID,TIME,AMT,CMT|1,0,1,Cent|Total,,1,", [], "summary"),
    ],
)
def test_refusals(rows, options, words):
    Path("m.ant").write_text(MODEL)
    Path("d.csv").write_text(rows.replace("|", "\n"))
    assert_refused(cli("run", "m.ant", "--doses", "d.csv", *options), words)


@pytest.mark.parametrize(
    "subject", [1, 2, 4, 5, 7, 8, 10, 11, 13, 14, 16, 17, 19, 20, 22, 23, 25, 26, 29]
)
def test_nonmems_own_output(subject):
    with corpus.archive_of("nonmem") as archive:
        files = {Path(name).name: archive.read(name) for name in archive.namelist()}
    Path("d.csv").write_bytes(files["doses.csv"])
    wanted = pd.read_csv(io.BytesIO(files["expected.csv"])).query("ID == @subject")
    wanted = wanted.groupby("TIME")["CP"].agg(["first", "last"])
    result = sd.decompose(
        "Depot => Cent; 1.5*Depot; Cent => ; 1.1/20*Cent; Depot = 0; Cent = 0",
        doses="d.csv",
        subject=subject,
        cmt="1=Depot,2=Cent",
        column="F2=BIOAV,ALAG2=LAGT,D2=DUR2",
        times=wanted.index,
    )
    # NONMEM prints five digits.
    np.testing.assert_allclose(50 * centre(result), wanted["last"], rtol=6e-5, atol=1e-6)


def test_a_batch_notices_an_edited_table():
    Path("models").mkdir()
    Path("models/m.ant").write_text(MODEL)
    for amount in (1, 2):
        Path("d.csv").write_text(f"TIME,AMT,CMT\n0,{amount},Cent")
        sd.batch("models", doses="d.csv", times=t, csv="log.csv", out="tables", workers=1)
        found = column(pd.read_csv("tables/m.ant.csv"), species="Cent")
        assert_close(found, bolus(amount, 0))


@pytest.mark.parametrize("sign", ["=", ":="])
def test_a_lag_and_a_fraction_follow_the_covariates_of_their_row(sign):
    model = f"{MODEL}; FOOD = 0; ALAG2 {sign} 1 + 3*FOOD; F2 {sign} 1 - FOOD/2"
    rows, options = "TIME,AMT,CMT,FOOD|0,100,2,0|24,100,2,1", {"cmt": "2=Cent", "covariates": "all"}
    assert_close(centre(run(rows, model, **options)), bolus(100, 1) + bolus(50, 28))
    table = sd.pk(model, "Cent", doses="d.csv", **options).to_frame()
    assert table.query("measure == 'dose'")["value"].tolist() == pytest.approx([100, 100])


def test_a_unit_in_the_header_is_held_against_the_models():
    model = sd.example("oral_pk")
    assert not serious(run("Time (hr),AMT (mg),CMT|0,1,Gut", model))
    found = told(run("Time (min),AMT (ug),CMT|0,1,Gut", model), "warning")
    assert "unit is h" in found and "unit is mg" in found
