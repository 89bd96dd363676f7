"""The PK table, and the destinations of `fate`."""

from pathlib import Path

import corpus
import numpy as np
import pytest
from helpers import assert_close, assert_digits, assert_refused, cli, column, share

import sbml_decomp as sd

ORAL = """compartment V = 5; species C in V
absorb: Gut => C; 0.9*Gut; unabsorbed: Gut => Faeces; 0.3*Gut
metabolise: C => Met; 0.15*C*V; renal: C => Urine; 0.05*C*V; renal_met: Met => ; 0.01*Met
Gut = 0; C = 0; Met = 0; Urine = 0; Faeces = 0"""


def values(result, source):
    rows = result.to_frame().query("source == @source")
    return {f"{m} {p}".strip(): value for _, m, p, value in rows.itertuples(index=False)}


def assert_values(found, wanted):
    assert {key: found[key] for key in wanted} == pytest.approx(wanted, rel=2e-5)


def test_closed_forms_for_each_dose():
    doses = ["Gut=100 at 7", "C=20 at 3", "C=20 at 30 over 2"]
    result, peak = sd.pk(ORAL, "C", dose=doses, end=400, points=2), np.log(6)
    oral = {
        "dose": 100,
        "bioavailability": 0.75,
        "first_pass_loss unabsorbed": 0.25,
        "eliminated unabsorbed": 0.25,
        "eliminated metabolise": 0.5625,
        "eliminated renal": 0.1875,
        "auc": 75,
        "tmax": peak,
        "cmax": 18 * (np.exp(-0.2 * peak) - np.exp(-1.2 * peak)),
        "mrt": 5 + 1 / 1.2,
    }
    assert_values(values(result, "dose:Gut#1"), oral)
    assert_values(
        values(result, "dose:C#1"), {"bioavailability": 1, "cmax": 4, "tmax": 0, "mrt": 5}
    )
    infused = {"dose": 20, "cmax": -10 * np.expm1(-0.4), "tmax": 2, "mrt": 6}
    assert_values(values(result, "dose:C#2"), infused)
    result.save("pk.npz")
    assert str(sd.load("pk.npz")) == str(result)


def test_a_models_own_doses_and_what_remains():
    model = ORAL + "; E: at time >= 4: C = C + 2; drip: => C; piecewise(1, time > 6, 0)"
    result = sd.pk(model, "C", end=9)
    assert_values(values(result, "event:E"), {"dose": 10, "remaining": np.exp(-1), "cmax": 2})
    assert values(result, "event:E")["tmax"] == pytest.approx(0, abs=1e-5)
    assert_values(values(result, "input:drip"), {"dose": 3, "tmax": 3})


def test_a_liver_of_plasma_and_cells():
    model = """Gut => Plasma; Gut; Plasma -> Cell; 100*(Plasma - Cell); metabolise: Cell => ; Cell
    Plasma => Blood; Plasma; Blood => Plasma; Blood/5; Gut = 100; Plasma = 0; Cell = 0; Blood = 0"""
    found = values(sd.pk(model, "Blood", end=500), "initial:Gut")
    assert_values(found, {"first_pass_loss metabolise": 100 / 201, "bioavailability": 101 / 201})


def test_the_command_its_chart_and_its_errors():
    Path("m.ant").write_text(ORAL)
    run = cli("pk", "m.ant", "--plasma", "C", "--dose", "Gut=1", "--plot", "pk.svg")
    assert (run.status, "bioavailability" in run.out) == (0, True)
    assert "unabsorbed (first pass)" in Path("pk.svg").read_text()
    assert_refused(cli("pk", "m.ant", "--plasma", "C"), "--dose", "C, Gut")
    assert_refused(cli("pk", "m.ant", "--plasma", "Blood"), "'Blood'")
    assert "`pk`" in cli("transit", "m.ant", "dose:Gut#1", "--dose", "Gut=1").out


def test_destinations_hold_exits_and_terminal_pools():
    Path("m.ant").write_text(ORAL)
    result = sd.fate("m.ant", dose="Gut=100", end=5000, points=2)
    ends = result.table("destinations").query("time > 0").set_index("destination")["amount"]
    assert_close(ends[["into:Faeces", "into:Urine", "output:renal_met"]], [25, 18.75, 56.25])
    assert set(result.to_frame()["exit"]) == {"output:renal_met"}
    assert "into:Faeces" in str(result)
    assert "`destinations`" in cli("fate", "m.ant", "--dose", "Gut=1", "--csv", "-").err


def test_whole_body_models():
    corpus.archive_of("pbpk").extractall(".")
    result = sd.decompose(
        "glimepiride_body_flat.xml", dose="PODOSE_gli=4 at 0 every 1440 times 3", end=4320
    )
    parts = np.array([share(result, "Cve_gli", f"dose:PODOSE_gli#{n}")[-1] for n in (1, 2, 3)])
    assert_digits(parts / parts.sum(), "0.06109 0.18569 0.75322")
    losartan = "losartan_body_flat.xml"
    found = values(
        sd.pk(losartan, "Cve_los", dose="PODOSE_los=0.1", end=20000), "dose:PODOSE_los#1"
    )
    assert_digits(found["bioavailability"], "0.30086")
    frame = sd.decompose(losartan, dose=["PODOSE_los=50", "IVDOSE_los=20"], end=2880)
    oral = [
        column(frame.to_frame("fraction"), "fraction", species=s, source="dose:PODOSE_los#1")[-1]
        for s in ("Cve_los", "Aurine_e3174", "Afeces_los")
    ]
    assert_digits(oral, "0.42407 0.53153 0.94995")
