"""Steady states of dosing, held against closed forms and against doses that are written out."""

import numpy as np
import pytest
import roadrunner
from helpers import assert_close, codes, column, integrate, serious, share

import sbml_decomp as sd

t = np.linspace(0, 12, 7)
ONE = "el: C => ; k*C; C = 0; k = 0.1"
TROUGH = 100 / np.expm1(1.2)
ENGINES = ["augmented", "propagator"]


def steady_row(time=0, amount=100, every=12, **more):
    return {"TIME": time, "AMT": amount, "CMT": "C", "SS": 1, "II": every} | more


def total(result, species="C"):
    return column(result.to_frame(), species=species)


# Each has the clearance `k`, and may add an input or an event of its own.
OWN = {
    "wave": "k := 0.15*(1 + 0.8*cos(2*pi*(time - {phase})/24))",
    "odd wave": "k := 0.15*(1 + 0.8*sin(time/3 + {phase}))",
    "night": "k := piecewise(0.3, time - 24*floor(time/24) < {phase}, 0.1)",
    "own clock": "tau' = 1; tau = {phase}; k := 0.15*(1 + 0.5*cos(2*pi*tau/16))",
    "meals": "k = 0.15; meal: at time >= 8*n, t0=false: G = G + {phase}, n = n + 1; n = 0",
    "dialysis": "k = 0.1; at time % 48 > {phase}: k = 0.5; at time % 48 > {phase} + 5: k = 0.1",
    "drip": "k = 0.15; drip: => C; piecewise(2, time % 24 < {phase}, 0)",
    "overflow": "k = 0.15; spill: at B > 3 + {phase}: B = B/2",
}
DRUG = "a: G => C; G; c: C => B; k*C/(1 + C/90); back: B => C; 0.05*B; o: B => ; 0.3*B; "
DRUG += "G = 0; C = 0; B = 0; "
MAPS = {"atoms": {"c": "C(ab) -> B(ba)"}}
PAST = 48 * 12


@pytest.mark.parametrize(("seed", "own"), enumerate(OWN))
def test_a_steady_state_equals_the_doses_written_out(seed, own):
    random = np.random.default_rng(seed)
    phase, first = random.integers(2, 9), random.choice([0, 24, 5])
    every, lag, over = random.choice([8, 12, 36]), random.choice([0, 3]), random.choice([0, 2, 14])
    row = steady_row(first, 30, every, CMT="G", LAG=lag, DUR=over, ADDL=1)
    # The same model, with its clock and its doses begun long before.
    earlier = 6 * np.pi * 32 if own == "odd wave" else PAST
    count = int(earlier // every) - 1
    written = row | {"SS": 0, "TIME": earlier + first - count * every, "ADDL": count + 1}
    model, times = DRUG + OWN[own].format(phase=phase), first + 0.01 + t
    steady = sd.Problem(model, doses=[row], times=times, engine=ENGINES[seed % 2])
    long = sd.Problem(model, doses=[written], times=earlier + times)

    def compare(analysis, table, value, tolerance=1e-5, **labels):
        found, wanted = (column(analysis(p).table(table), value, **labels) for p in (steady, long))
        assert_close(found, wanted, tolerance)

    def from_doses(problem):
        return sd.decompose(problem, source="dose:G")

    compare(sd.decompose, "amount", "amount", species="B")
    compare(from_doses, "amount", "amount", species="C")
    compare(lambda p: sd.decompose(p, mark="back"), "amount", "amount", source="via:back")
    compare(sd.age, "mean_age", "mean_age", species="B")
    compare(lambda p: sd.age(p, source="dose:G"), "spread", "sd_age", species="C")
    if own in ("drip", "wave"):
        compare(lambda p: sd.age(p, quantiles=0.8), "quantiles", "age", 1e-3, species="B")
    compare(
        lambda p: sd.isotopes(p, tracer="dose:G=10", reading=MAPS),
        "enrichment",
        "fraction",
        species="B",
        atom=1,
    )


@pytest.mark.parametrize("first", [0, 24])
def test_quantiles_of_age_reach_back_before_the_steady_state(first):
    """Each earlier dose holds exp(-0.6) times as much as the next."""
    options = {"doses": [steady_row(first, every=6)], "times": [first + 1, first + 5]}
    table = sd.age(ONE, quantiles=[0.3, 0.6, 0.9], **options).table("quantiles")
    assert table["age"].tolist() == pytest.approx([1, 7, 19, 5, 11, 23], abs=1e-4)


@pytest.mark.parametrize("engine", ENGINES)
def test_ages_after_beginning_at_a_steady_state(engine):
    soil = "=> Soil; 1; Soil => ; k*Soil; Soil = 0; k = 0.01"
    problem = sd.Problem(soil, begin="steady", end=50, points=3, engine=engine)
    for k in (0.01, 1e-4):
        result = sd.age(problem.with_values({"k": k}), quantiles=[0.1, 0.5])
        assert_close(result.table("spread")[["mean_age", "sd_age"]], 1 / k)
        wanted = -np.log1p(-result.table("quantiles")["quantile"]) / k
        assert_close(result.table("quantiles")["age"], wanted, 2e-4)


def test_marks_and_tracers_begin_with_a_run_that_begins_steady_and_it_says_so():
    model = "=> A; 1; r: A => B; A; B => ; B; A = 0; B = 0"
    result = sd.decompose(model, begin="steady", mark="r", times=t)
    assert_close(share(result, "B", "initial:B"), np.exp(-t))
    assert "marks and isotope tracers begin with the run" in " ".join(str(result).split())


def test_beginning_steady_on_a_daily_rhythm():
    model = "=> A; 1 + sin(w*time); A => ; 0.1*A; A = 0; w = 0.25"
    wanted = 10 + (0.1 * np.sin(t / 4) - 0.25 * np.cos(t / 4)) / (0.01 + 0.0625)
    assert_close(total(sd.decompose(model, begin="steady", times=t), "A"), wanted)


@pytest.mark.parametrize(
    "infusion",
    [
        "iv: => C; piecewise(10, time < 1, 0)",
        "iv: => C; r; r := 10*(time < 1)",
        "iv: => C; r; r = 10; at time >= 1: r = 0",
    ],
)
def test_the_models_own_infusion_has_not_run_for_ever(infusion):
    model, infused = f"{ONE}; {infusion}", 100 * np.expm1(0.1) * np.exp(-0.1 * t) * (t > 0)
    later = sd.decompose(model, doses=[steady_row(24)], times=[24])
    assert total(later) == pytest.approx(100 + TROUGH) and not serious(later)
    at_once = sd.decompose(model, doses=[steady_row()], times=t)
    assert_close(total(at_once), (100 + TROUGH) * np.exp(-0.1 * t) + infused)
    assert_close(total(settled := sd.decompose(model, begin="steady", times=t)), infused)
    assert [code for code, _ in serious(settled)] == ["history"]
    basal = sd.decompose(model, begin="steady", set="C=80", times=[0, 1])
    assert_close(total(basal), 100)


@pytest.mark.parametrize(
    ("more", "options", "k"),
    [
        ("at time > 5: k = 0.2", {}, 0.2),
        ("at time > 30: k = 0.2", {}, 0.1),
        ("C => ; piecewise(0.1, time > 5 && time < 30, 0)*C", {}, 0.2),
        ("C => ; extra*C; extra = j; j = 0.1", {"set": "j=5@1"}, 0.2),
        ("", {"set": "k=0.3@24"}, 0.3),
    ],
)
def test_what_happens_once_is_as_it_is_at_the_steady_state(more, options, k):
    result = sd.decompose(f"{ONE}; {more}", doses=[steady_row(24)], times=[24], **options)
    assert total(result) == pytest.approx(100 / -np.expm1(-12 * k))


@pytest.mark.parametrize(
    ("row", "level"),
    [
        (steady_row(amount=2.4, every=24, RATE=0.1), 1),
        (steady_row(amount=120, RATE=10, ADDL=1), 100),
        (steady_row(amount=120, DUR=36, ADDL=1), 100),
    ],
)
def test_unbroken_and_overlapping_infusions(row, level):
    assert_close(total(sd.decompose(ONE, doses=[row], times=t)), level)


@pytest.mark.parametrize("every", [0, 12])
def test_an_infusion_that_has_run_for_ever_stops_at_its_row(every):
    rows = [steady_row(amount=0, every=every, RATE=5), steady_row(SS=0, every=0)]
    result = sd.decompose(ONE, doses=rows, times=t)
    assert_close(share(result, "C", "dose:C#0"), 50 * np.exp(-0.1 * t))
    assert_close(total(result), 150 * np.exp(-0.1 * t))


@pytest.mark.parametrize("engine", ENGINES)
def test_two_regimens_settle_together(engine):
    model = "Gut => C; Gut; C => ; 9*C/(30 + C); Gut = 0; C = 0"
    doses = ["oral: Gut=60 at 8 every 24 steady", "C=20 every 12 steady"]
    state = np.zeros(3)  # the gut, and the centre by regimen

    def rates(_, x):
        return np.array([-x[0], x[0], 0]) - np.append(0, x[1:]) * 9 / (30 + x[1:].sum())

    for hour in range(0, 24 * 20, 4):
        state += [60 * (hour % 24 == 8), 0, 20 * (hour % 12 == 0)]
        state = integrate(rates, state, [0, 4])[:, -1]
    options = {"dose": doses, "times": [0, 24], "engine": engine}
    exported = sd.augment(model, **options).to_sbml()
    for result in (sd.decompose(model, **options), sd.decompose(exported, times=[0, 24])):
        assert_close(share(result, "C", "dose:oral"), state[1])
        assert_close(share(result, "C", "dose:C#0")[0], state[2])
    assert "history" in dict(serious(sd.age(exported, end=1)))


def test_each_part_of_a_complex_is_from_its_own_regimen():
    model = "A + B -> AB; A*B - AB; A => ; A/9; B => ; B/9; A = 0; B = 0; AB = 0"
    frame = sd.decompose(model, dose=["A=1 every 6 steady", "B=2 every 6 steady"], times=[0, 1])
    at_start = frame.to_frame("fraction").query("time == 0 and species == 'AB' and fraction > 0")
    assert sorted(at_start["source"]) == ["dose:A#0", "dose:B#0"]
    assert_close(at_start["fraction"], 1)


def test_an_export_holds_the_history_of_marks_and_ages():
    model = "c: C => B; C; B => ; 0.1*B; C = 0; B = 0"
    exported = sd.augment(model, doses=[steady_row()], mark="c", age=True)
    ids = exported.tracers.query("species == 'B' and source == 'via:c'").set_index("role")["id"]
    runner = roadrunner.RoadRunner(exported.to_sbml())
    assert runner[ids["substate"]] == pytest.approx(runner["B"], rel=1e-6)
    since = np.arange(1, 60) * 12
    moment = 100 * (np.exp(-0.1 * since) * (since - 1 / 0.9) + np.exp(-since) / 0.9) / 0.9
    assert runner[ids["age"]] == pytest.approx(moment.sum(), rel=1e-5)


def test_a_rerun_finds_its_own_steady_state_and_history():
    problem = sd.Problem(ONE + "; C => ; 0*C", doses=[steady_row(3)], times=[3, 9])
    for k in (0.1, 0.02):
        changed = problem.with_values({"k": k})
        assert_close(total(sd.decompose(changed))[0], 100 / -np.expm1(-12 * k))
        assert_close(
            sd.age(changed).to_frame()["mean_age"], 12 / np.expm1(12 * k) + np.array([0, 6])
        )


def test_an_event_that_has_fired_before_the_start_does_not_fire_again():
    model = f"{ONE}; n = 0; B' = n; B = 0; at C > 1, t0=false: n = 1, C = C + 10"
    assert total(sd.decompose(model, doses=[steady_row()], end=1))[0] == pytest.approx(100 + TROUGH)


def test_a_course_that_does_not_repeat_is_refused():
    with pytest.raises(sd.NoSteadyStateError, match="C still changes"):
        sd.decompose("C => ; C/(1 + C); C = 0", doses=[steady_row()])


@pytest.mark.parametrize("engine", ENGINES)
def test_a_reset_removes_every_earlier_source(engine):
    model = "syn: => C; 1; C => ; 0.1*C; C = 10"
    rows = [{"TIME": 0, "AMT": 100, "CMT": "C", "EVID": 1}]
    rows += [rows[0] | {"TIME": 5, "EVID": 4}]
    result = sd.decompose(model, doses=rows, times=[5], engine=engine)
    found = result.to_frame().query("amount > 0").set_index("source")["amount"].to_dict()
    assert found == pytest.approx({"dose:C#2": 100, "event:reset": 10})
    table = sd.pk(model, plasma="C", doses=rows, end=50, engine=engine).to_frame()
    auc = table.query("source == 'dose:C#1' and measure == 'auc'")["value"].item()
    assert auc == pytest.approx(-1000 * np.expm1(-0.5))


@pytest.mark.parametrize("growth", ["V = 5; V' = 1", "V := W; W = 5; W' = 1"])
def test_a_reset_puts_a_concentration_back_in_the_first_volume(growth):
    model = f"compartment V; {growth}; species C in V; C -> ; 0*C; C = 2"
    rows = [{"TIME": 1, "AMT": 100, "CMT": "C", "EVID": 1}, {"TIME": 4, "EVID": 3}]
    result = sd.decompose(model, doses=rows, times=[6])
    assert total(result) == pytest.approx(10) and "history" not in codes(result)


@pytest.mark.parametrize("first", [0, 48])
@pytest.mark.parametrize(
    "own",
    [
        "k = 0.1; n = 0; at time > 24*n: n = n + 1, C = C + 30",
        "k = 0.1; n = 0; at floor(time/24) > n: n = n + 1, C = C + 30",
        "k = 0.1; at sin(2*pi*time/24) > 0: C = C + 30",
        "k = 0.01; at C > 150: k = min(2*k, 0.04)",
        "k := piecewise(0.3, time - last < 6, 0.1); last = -100; at C < 20: last = time",
        "k = 0.1; => C; r; r = 0; n = 0; at time >= 24*n + 22: r = 10, C = C + 1; "
        "at time >= 24*n + 26: r = 0, n = n + 1",
        "k = 0.1; at C > 5: C = C + 10; n = 1; at time >= 24*n: n = n + 1",
        "k := piecewise(1, day % 7 < 5, 0.02); day = 0; at time >= 24*(day + 1): day = day + 1",
        "k := 0.1*(1 + 0.8*(-1)^floor(time/12))",
        "k := 0.1*(1 + 0.8*sin(2*pi*time/24 + Y)); Y' = 1 - Y; Y = 1",
    ],
)
def test_events_and_rhythms_go_on_through_a_steady_state(own, first):
    model, times = f"C => ; k*C; C = 0; {own}", first + np.array([1.0, 3, 9, 23, 25, 47])
    found = sd.decompose(model, doses=[steady_row(first, every=24, ADDL=1)], times=times)
    wanted = total(sd.decompose(model, dose="daily: C=100 every 24", times=672 + times))
    assert_close(total(found), wanted, 1e-5)


@pytest.mark.parametrize("trigger", ["time > 24*n", "floor(time/24) > n - 1"])
def test_a_dose_leaves_the_models_own_counting_event_alone(trigger):
    model = f"{ONE}; n = 0; at {trigger}, t0=false: n = n + 1, C = C + 30"
    result = sd.decompose(model, dose="C=1 at 5", times=[25])
    assert total(result) == pytest.approx(30 * np.exp(-2.5) + np.exp(-2) + 30 * np.exp(-0.1))


@pytest.mark.parametrize(
    ("own", "words"),
    [
        ("at 6 after time % 24 >= 20, fromTrigger=false: C = C + 50", "waiting for its delay"),
        ("C => ; piecewise(0.1, n < 3, 0)*C; n = 0; at C > 90: n = n + 1", "n still changes"),
    ],
)
def test_what_a_run_cannot_start_from_is_refused(own, words):
    with pytest.raises(sd.NoSteadyStateError, match=words):
        sd.decompose(f"{ONE}; {own}", doses=[steady_row(every=24)])


def test_a_store_that_takes_years_to_fill():
    model = "Cent => Store; 0.002*Cent; Store => ; 0.002*Store; Cent = 0; Store = 0"
    result = sd.decompose(model, dose="diet: Cent=1 every 1 steady", times=[0.5])
    assert total(result, "Store") == pytest.approx(500, rel=1e-5)


def test_pk_keeps_what_a_named_regimen_had_left_apart_from_its_dose():
    model = "Gut => C; Gut; Gut => ; Gut; C => ; 0.1*C; Gut = 0; C = 0"
    table = sd.pk(model, "C", dose="bid: Gut=100 every 12 steady", end=12).to_frame()
    values = table.set_index(["source", "measure"])["value"].groupby(level=[0, 1]).sum()
    assert values["dose:bid"][["dose", "bioavailability"]].tolist() == pytest.approx([100, 0.5])
    assert values[:, "auc"].sum() == pytest.approx(500) and "dose:bid#0" in values


def test_a_reset_starts_afresh_with_the_covariates_of_its_row():
    model = "=> C; WT/70; C => ; k*C; C = WT/7; WT = 70; k = 0.1; at C > 150: k = 0.5"
    rows = [{"TIME": 0, "AMT": 200, "CMT": "C", "EVID": 1, "WT": 70}]
    rows += [rows[0] | {"TIME": 12, "AMT": 100, "EVID": 4, "WT": 140}]
    result = sd.decompose(model, doses=rows, covariates="WT", times=[18])
    assert total(result) == pytest.approx(20 + 100 * np.exp(-0.6))
