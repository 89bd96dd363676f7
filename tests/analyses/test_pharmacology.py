"""Which dose, which exit, which pass, how old: textbook forms, and labelled twins."""

import numpy as np
import pytest
from helpers import (
    assert_close,
    assert_digits,
    assert_refused,
    biomodel,
    cli,
    column,
    share,
    simulate,
)
from scipy.stats import gamma

import sbml_decomp as sd

t = np.linspace(0, 30, 101)
ORAL = """absorb: G => C; 1.5*G;  renal: C => ; 0.1*C;  hepatic: C => ; 0.3*C;  G = 0; C = 0
    dose: at time >= 8*n, t0=false: G = G + 100, n = n + 1;  n = 0"""
INFUSION = "infuse: => A; 2; out: A => ; A/4; A = 0"


def bateman(given):
    since = np.maximum(t - given, 0)
    return 100 * 1.5 / 1.1 * (np.exp(-0.4 * since) - np.exp(-1.5 * since))


def test_doses_superpose():
    each = sd.decompose(ORAL, end=30, each_firing="dose")
    assert each.system().sources == [f"event:dose#{n}" for n in (1, 2, 3, 4)]
    for n in range(4):
        assert_close(share(each, "C", f"event:dose#{n + 1}"), bateman(8 * n))
    split = sd.decompose(ORAL, end=30, split="event:dose@8,20")
    assert_close(share(split, "C", "event:dose#2"), bateman(8) + bateman(16))


def test_pulse_chase_of_an_input():
    result = sd.decompose(INFUSION, end=30, split={"input:infuse": [2, 2.01]})
    wanted = 8 * (1 - np.exp(-0.01 / 4)) * np.exp(-(t - 2.01) / 4) * (t > 2.01)
    assert_close(share(result, "A", "input:infuse#2"), wanted)


@pytest.mark.parametrize("time", [0, 4.1])
def test_a_label_on_what_a_pool_holds(time):
    result = sd.decompose(INFUSION.replace("A = 0", "A = 8"), end=30, label=f"A@{time}")
    labelled = 8 * np.exp(-(t - time) / 4) * (t >= time)
    assert_close(share(result, "A", f"label:A@{time}"), labelled)
    assert_close(column(result.to_frame()), 8)


def test_a_label_takes_the_dose_of_the_same_instant():
    result = sd.decompose(ORAL, end=30, label="G@8")
    assert_close(share(result, "C", "label:G@8"), bateman(8) * (1 + np.exp(-12)))


def test_saturable_doses_against_a_labelled_twin():
    twin = "\n".join(
        f"""G{n} => C{n}; 0.8*G{n};  C{n} => M{n}; 28*C{n}/(160 + C1 + C2 + C3);  C{n} => ; C{n}/100
        G{n} = 0; C{n} = 0; M{n} = 0;  at time >= {12 * (n - 1)}, t0=false: G{n} = 300
        A{n}' = C{n}/40; A{n} = 0;  Y{n} = 0;  aged{n} := 0.8*G{n}*(time - {12 * (n - 1)})
        Y{n}' = C{n} - (28/(160 + C1 + C2 + C3) + 0.01)*Y{n} + aged{n}"""
        for n in (1, 2, 3)
    )
    wanted = simulate(twin, ["C2", "M2", "A2", "Y2"], 35)
    model, options = sd.example("repeated_dosing"), {"end": 35, "each_firing": "dose"}
    second = {"source": "event:dose#2"}
    assert_close(share(sd.decompose(model, **options), "Central", "event:dose#2"), wanted["C2"])
    assert_close(
        column(sd.fate(model, **options).to_frame(), exit="output:metabolise", **second),
        wanted["M2"],
    )
    assert_close(
        column(sd.exposure(model, **options).to_frame(), "auc", species="Central", **second),
        wanted["A2"],
    )
    ages = column(sd.age(model, **options, **second).to_frame(), "mean_age", species="Central")
    assert_close(ages[35:], wanted["Y2"][35:] / wanted["C2"][35:])


def test_target_mediated_disposition_against_a_labelled_twin():
    twin = "\n".join(
        f"D{n} + R -> X{n}; 0.2*D{n}*R - 0.3*X{n}; D{n} => ; 0.04*D{n}; X{n} => ; "
        f"0.8*X{n}; X{n} = 0"
        for n in (1, 2)
    )
    twin += "\n=> R; 6; R => ; 0.4*R; R = 15; D1 = 150; D2 = 0; at time >= 14: D2 = 150"
    result = sd.decompose(sd.example("tmdd"), end=30, track="Drug")
    assert_close(share(result, "Complex", "event:booster"), simulate(twin, ["X2"], 30)["X2"])


def test_fractions_excreted_and_a_metabolite_from_two_sources():
    balance = sd.fate(sd.example("parent_metabolite"), end=300).table("balance")
    for source, place, fraction in [
        ("initial:Parent", "output:renal_parent", 0.25),
        ("initial:Parent", "output:renal_metabolite", 0.75),
        ("event:metabolite_dose", "output:renal_metabolite", 1),
    ]:
        assert_close(column(balance, "fraction", source=source, place=place)[-1], fraction)
    assert_close(column(balance, "fraction", source="initial:Parent"), 1)


def test_well_stirred_liver_and_bioavailability():
    values = {"CL_bile": 0, "kf": 0.25}
    extraction, absorbed = 30 / (90 + 30), 1 / 1.25
    liver = sd.passes(sd.example("pbpk"), "Liver", end=500, set=values).to_frame()
    first = column(liver, "fraction", flow="output:metabolise", **{"pass": "1"})
    assert_close(first[-1], absorbed * extraction)
    blood = sd.passes(sd.example("pbpk"), "Blood", end=500, set=values).to_frame()
    assert_close(
        column(blood, "fraction", flow="arrival", **{"pass": "1"})[-1], absorbed * (1 - extraction)
    )


def test_enterohepatic_recirculation_is_geometric():
    returns = 90 / 94
    to_bile = 20 / (140 - 90 * returns) / 1.1  # the chance of getting from the gut into bile
    flows = sd.passes(sd.example("pbpk"), "Bile", most=2, end=800).to_frame()
    found = [column(flows, "fraction", flow="arrival", **{"pass": n})[-1] for n in ("1", "2", "3+")]
    assert_close(found, [to_bile, to_bile**2, to_bile**3 / (1 - to_bile)])


def test_infections_by_number_are_passes():
    pools = sd.passes(sd.example("sirs"), "I", most=3, end=500, source="input:birth").table("pools")
    found = [column(pools, species="I", **{"pass": n})[-1] for n in "123"]
    assert_digits(found, "2.27423 0.48684 0.10348")


def test_first_pass_of_paracetamol():
    flows = sd.passes(biomodel(619), "CLiver").to_frame()
    first = column(flows, "fraction", flow="CLiver > via:J8 > CMetabolized", **{"pass": "1"})
    assert_digits(100 * first[-1], "13.7306")


def test_exposure_and_mean_residence_time():
    model = sd.example("oral_pk")
    areas = sd.exposure(model, end=600)
    assert_close(
        column(areas.to_frame(), "auc", species="Central", source="initial:Gut")[-1], 100 / 3
    )
    assert areas.units["time"] == "h"
    assert areas.to_frame().attrs["units"]["amount:Central"] == "mg"
    assert_close(
        sd.transit(model, "event:iv", end=600).mean_transit_time, 40 / 3
    )  # AUMC/AUC = Vss/CL
    exits = sd.age(model, end=600, source="initial:Gut").table("exits")
    assert_close(column(exits, "mean_transit_time")[-1], 40 / 3 + 1 / 1.2)


def test_age_at_steady_state_and_in_empty_pools():
    model = "=> A; 1; A => B; A/2; B => ; B/3; C => ; C; A = 0; B = 0; C = 1; at time >= 3: C = 0"
    spread = sd.age(model, end=200, points=101).table("spread")
    last = spread[spread["time"] == 200]
    assert_close(last[["mean_age", "sd_age"]][:2], [[2, 2], [5, np.sqrt(13)]])
    assert np.isnan(column(spread, "mean_age", species="A")[0])
    own = column(spread, "mean_age", species="C")
    assert_close(own[:2], [0, 2])
    assert np.isnan(own[2:]).all()


def test_the_age_of_a_vanishing_pool_is_right_or_missing():
    ages = column(sd.age("A => ; A; A = 1", end=100).to_frame(), "mean_age")
    known = ~np.isnan(ages)
    assert known[:30].all()
    np.testing.assert_allclose(ages[known], np.arange(101)[known], rtol=1e-5)


def test_transit_of_a_pulse_through_a_chain():
    model = "A => B; A; B => C; B; C => U; C; A = 0; B = 0; C = 0; U = 0; E: at time >= 2: A = 7"
    result = sd.transit(model, "event:E", end=40, points=11)
    curve, quantiles = result.to_frame(), result.table("quantiles")
    assert_close(curve["survival"], gamma.sf(curve["age"], 3))
    assert_close(curve["density"], gamma.pdf(curve["age"], 3))
    assert_close(quantiles["transit_time"], gamma.ppf(quantiles["quantile"], 3))
    assert_close([result.half_life, result.mean_transit_time], [gamma.median(3), 3])
    assert np.isnan(sd.transit(model, "event:E", end=3).half_life)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run --source event:ivv", ["event:ivv", "initial:Gut, event:iv"]),
        ("run --split input:x@1", ["input:x", "event:iv"]),
        ("run --split event:iv@5,2", ["out of order"]),
        ("run --split event:iv@5,5", ["out of order"]),
        ("run --split event:iv@500", ["out of range"]),
        ("run --split event:iv@-1", ["out of range"]),
        ("run --split event:iv", ["NAME@TIME"]),
        ("run --label Blood@1", ["Blood", "Central"]),
        ("run --each-firing oral", ["event:oral", "event:iv"]),
        ("passes --through Liver", ["Liver", "Central"]),
        ("transit event:iv --end 2", ["one instant"]),
    ],
)
def test_wrong_labels_and_times(arguments, words):
    command, *rest = arguments.split()
    assert_refused(cli(command, "example:oral_pk", *rest), *words)


def test_a_mean_transit_time_is_missing_while_material_remains():
    result = sd.transit("A => ; A/4; A = 1", "initial:A", end=8)
    assert np.isnan(result.mean_transit_time)
    assert_close(result.half_life, 4 * np.log(2))


@pytest.mark.parametrize(
    "dosing",
    [
        "n = 1; at time > 168*n: A = A + 10, n = n + 1",
        "=> A; piecewise(3, rem(time, 168) < 1, 0)",
        "at rem(time, 168) > 167: A = A + 10",
    ],
)
def test_a_model_that_settles_between_doses_has_no_steady_state(dosing):
    with pytest.raises(sd.NoSteadyStateError, match="no steady state"):
        sd.steady(f"=> A; 1; A => ; 5*A; A = 0; {dosing}")


def test_a_continuous_input_is_no_pulse():
    with pytest.raises(sd.RequestError, match="one instant"):
        sd.transit(INFUSION, "input:infuse")


def test_the_age_of_a_cohort_of_an_infusion():
    options = {"split": "input:infuse@2,6", "end": 30}
    ages = sd.age(INFUSION, source="input:infuse#2", **options).to_frame()
    at_its_end = 4 - 4 / (np.e - 1)  # the mean of an exponential that is cut off at its own mean
    assert_close(column(ages, "mean_age")[t > 6], at_its_end + t[t > 6] - 6)
    with pytest.raises(sd.RequestError, match="one instant"):
        sd.transit(INFUSION, "input:infuse#2", **options)


def test_a_label_restarts_the_age_and_says_so():
    with pytest.warns(sd.DecompWarning, match="counts from then"):
        ages = sd.age(INFUSION, label="A@3", source="label:A@3", end=30).to_frame()
    assert_close(column(ages, "mean_age")[-1], 27)
