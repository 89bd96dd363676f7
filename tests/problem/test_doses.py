"""The user's experiment: doses, dosing tables, timed changes, start states and output times."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import roadrunner
from helpers import assert_close, assert_refused, cli, codes, column, integrate, share, to_sbml

import sbml_decomp as sd

t = np.linspace(0, 24, 25)
GRID = {"end": 24, "points": 25}
ONE_POOL = "compartment V = 2; species C in V, Urine; C => Urine; k*C*V; C = 0; Urine = 0; k = 0.2"
SATURABLE = {
    "reactions": "compartment V = 2; species C in V; Gut => C; Gut; C => ; 3*C/(2 + C); Gut=0; C=0",
    "rate rules": "compartment V = 2; species C in V; Gut' = -Gut; C' = Gut/V - 3*C/(2 + C)/V; "
    "Gut = 0; C = 0",
}


def bolus(amount, at, k=0.2, times=t):
    return amount * np.exp(-k * (times - at)) * (times >= at)


def twin(doses, times):
    """The amount in C by dose. A dose is (pool, amount, time, duration)."""
    state, found = np.zeros((2, len(doses))), {}
    stops = np.unique([*times, *(d[2] for d in doses), *(d[2] + d[3] for d in doses)])
    for now, later in zip(stops, [*stops[1:], stops[-1] + 1], strict=True):
        infused = np.zeros_like(state)
        for i, (pool, amount, time, duration) in enumerate(doses):
            state[pool, i] += amount * (time == now and not duration)
            infused[pool, i] = amount / duration if time <= now < time + duration else 0
        found[now] = state[1].copy()

        def rates(_, x, infused=infused):
            gut, central = x.reshape(2, -1)
            return np.r_[-gut, gut - 3 * central / (4 + central.sum())] + infused.ravel()

        state = integrate(rates, state.ravel(), [now, later])[:, -1].reshape(2, -1)
    return np.array([found[time] for time in times]).T


@pytest.mark.parametrize("form", SATURABLE)
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("engine", ["augmented", "propagator"])
def test_random_regimens_equal_a_labelled_twin(form, seed, engine):
    random = np.random.default_rng(seed)
    doses = [
        (random.integers(2), random.integers(1, 20), time, random.choice([0, 0, 0.25, 7]))
        for time in np.sort(random.choice(np.arange(0, 24.5, 1.5), 5, replace=False))
    ]
    names = [("Gut", "C")[dose[0]] for dose in doses]
    words = [
        f"{name}={amount} at {time}" + f" over {duration}" * bool(duration)
        for name, (_, amount, time, duration) in zip(names, doses, strict=True)
    ]
    result = sd.decompose(SATURABLE[form], dose=words[::-1], engine=engine, **GRID)
    for i, wanted in enumerate(twin(doses, t)):
        label = f"dose:{names[i]}#{names[: i + 1].count(names[i])}"
        np.testing.assert_allclose(share(result, "C", label), wanted, atol=1e-6)


def test_an_output_at_a_doses_time_includes_it_whatever_the_rounding():
    result = sd.decompose(ONE_POOL, dose="C=1 at 0 every 0.1 times 8", end=0.7, points=8)
    for i in range(8):
        assert_close(share(result, "C", f"dose:C#{i + 1}")[i], 1)


def test_a_timed_change_and_listed_times():
    times = np.array([1, 4, 4.5, 9])
    result = sd.decompose(ONE_POOL, set=["C=3", "k=1@4"], times=times)
    assert list(result.time) == list(times)
    wanted = 6 * np.exp(-0.2 * np.minimum(times, 4) - np.maximum(times - 4, 0))
    assert_close(share(result, "C", "initial:C"), wanted)


@pytest.mark.parametrize("changes", [["V=4@2", "C=10@2"], ["C=10@2", "V=4@2"]])
def test_a_concentration_that_is_set_with_its_volume_is_one_in_the_new_volume(changes):
    model = "compartment V = 1; species C in V; C = 1; C => ; 0*C*V"
    assert sd.decompose(model, set=changes, times=[3]).to_frame()["amount"].sum() == pytest.approx(
        40
    )


def test_doses_in_prepared_models_and_other_analyses():
    model, dose = ONE_POOL + "; weight = 70", "C=weight/7 at 2,12"
    prepared = sd.prepare(model, dose=dose, **GRID)
    for k, weight in ((0.5, 70), (0.1, 35)):
        result = prepared.run({"k": k, "weight": weight})
        assert_close(share(result, "C", "dose:C#2"), bolus(weight / 7, 12, k))
    assert_close(sd.transit(model, "dose:C#2", dose=dose, end=200).half_life, np.log(2) / 0.2)
    steps = sd.path(model, "dose:C#1 > C > Urine", dose=dose, **GRID).to_frame()
    assert_close(column(steps, step=1), bolus(10, 2))
    assert_close(
        share(sd.decompose(model, dose=dose, source="dose:C", **GRID), "C", "dose:C#1"),
        bolus(10, 2),
    )


@pytest.mark.parametrize("extension", ["xml", "ant"])
def test_the_augmented_model_holds_the_doses(extension):
    import basico
    import tellurium

    augmented = sd.augment(
        ONE_POOL, dose=["C=10 at 0", "C=6 at 3.5 over 2"], set="k=0.2@30", end=30
    )
    augmented.save(path := f"a.{extension}")
    names = augmented.tracers.query("species == 'C'").set_index("source")["id"].sort_index()
    infused = 15 * (np.exp(-0.2 * (t - 5.5).clip(0)) - np.exp(-0.2 * (t - 3.5).clip(0)))
    runner = (tellurium.loadSBMLModel if extension == "xml" else tellurium.loada)(path)
    runner.integrator.relative_tolerance = 1e-9
    assert_close(runner.simulate(0, 24, 25, list(names)).T, [bolus(10, 0), infused])
    assert_close(share(sd.decompose(path, **GRID), "C", "dose:C#2"), infused)
    again = sd.decompose(path, dose="C=1 at 20", **GRID)
    assert_close(share(again, "C", "dose:C#3"), bolus(1, 20))
    if extension == "xml":
        basico.load_model(path)
        course = basico.run_time_course(duration=24, intervals=24, use_sbml_id=True, r_tol=1e-9)
        assert_close(2 * course[names["dose:C#2"]], infused)
        assert_close(2 * course[names["dose:C#1"]][1:], bolus(10, 0)[1:])


def test_begin_steady():
    model = "=> A; v; A => B; k*A; B => Sink; B; A = 9; B = 0; Sink = 0; v = 2; k = 0.5; "
    model += "first = A; at time > 30: v = 0"
    options = {"begin": "steady", "dose": "A=first at 1", **GRID}
    prepared = sd.prepare(model, **options)
    for k, result in ((0.5, sd.decompose(model, **options)), (0.1, prepared.run({"k": 0.1}))):
        assert_close(share(result, "A", "initial:A"), bolus(2 / k, 0, k))
        assert_close(share(result, "B", "initial:B"), bolus(2, 0, 1))
        assert_close(share(result, "A", "dose:A#1"), bolus(9, 1, k))
        assert column(result.to_frame(), species="Sink")[0] == 0
    with pytest.raises(sd.NoSteadyStateError, match="does not settle"):
        sd.decompose("=> A; 1; A => ; A/(2 + A); A = 0", begin="steady")


def test_begin_current():
    runner = roadrunner.RoadRunner(
        to_sbml("A => ; k*A; A = 1; k = 0.2; at time >= 1: A = A + 5; at time >= 8: A = A + 2")
    )
    runner.simulate(0, 5, 2)
    runner["A"] = 7
    result = sd.decompose(runner, begin="current", **GRID)
    assert_close(share(result, "A", "initial:A"), bolus(7, 0))
    assert_close(column(result.to_frame())[4:], (bolus(7, 0) + bolus(2, 3))[4:])
    with pytest.raises(sd.RequestError, match="instance"):
        sd.decompose(ONE_POOL, begin="current")


TABLES = {
    "NONMEM": "C,ID,TIME,DV,AMT,RATE,CMT,II,ADDL,EVID\nC,1,0,.,999,.,C,.,.,1\n.,1,0,.,10,0,C,6,1,1"
    "\n.,1,1,BLQ,.,.,2,.,.,0\n.,1,8,.,4,2,C,.,.,1\n.,1,99,0.1,0,.,C,.,.,2\n",
    "spaces": "#ID TIME AMT CMT RATE\n1 0 10 C 0\n1  6 10 C 0\n1 7 0 C 0\n1 8  4 C 2\n",
    "rxode2": '"","time","cmt","amt","dur","ii","addl","evid"\n"1",0,"C",10,NA,6,1,1\n'
    '"2",8,"C",4,2,NA,NA,1\n"3",9,NA,NA,NA,NA,NA,0\n',
    "spreadsheet": "Study 7\nTime;Amt;Cmt;tinf;Remarks\n8;4,0;C;2,0;slow\n0;10;C;;\n6;10;C;;\n",
}


@pytest.mark.parametrize("kind", TABLES)
def test_dosing_tables(kind):
    Path("d.csv").write_text(TABLES[kind])
    result = sd.decompose(ONE_POOL, doses="d.csv", **GRID)
    assert_close(share(result, "C", "dose:C#2"), bolus(10, 6))
    infused = 10 * (np.exp(-0.2 * (t - 10).clip(0)) - np.exp(-0.2 * (t - 8).clip(0)))
    assert_close(column(result.to_frame(), species="C"), bolus(10, 0) + bolus(10, 6) + infused)


@pytest.mark.parametrize("start", [0, 5])
def test_steady_state_dosing_beside_an_endogenous_input(start):
    model = ONE_POOL.replace("C = 0", "C = 0; make: => C; 1")
    rows = [{"TIME": start, "AMT": 10, "CMT": "C", "SS": 1, "II": 3, "ADDL": 1}]
    result = sd.decompose(model, doses=rows, **GRID)
    assert_close(share(result, "C", "dose:C#0"), bolus(10 / np.expm1(0.6), start))
    assert_close(share(result, "C", "dose:C#2"), bolus(10, start + 3))
    others = column(result.to_frame().query("not source.str.startswith('dose')"), species="C")
    assert_close(others[start:], 5)


def test_steady_state_of_a_saturable_infusion():
    rows = [{"TIME": 0, "AMT": 9, "CMT": "C", "SS": 1, "II": 6, "RATE": 9}]
    result = sd.decompose(SATURABLE["reactions"], doses=rows, end=6, points=7)
    wanted = twin([(1, 9, 6 * i, 1) for i in range(25)], np.arange(144, 151))
    assert_close(share(result, "C", "dose:C#0"), wanted[:-1].sum(axis=0))
    assert_close(share(result, "C", "dose:C#1"), wanted[-1])


def test_a_reset():
    rows = pd.DataFrame({"TIME": [0, 4, 9], "AMT": [10, 5, 0], "CMT": "C", "EVID": [1, 4, 3]})
    found = column(sd.decompose(ONE_POOL, doses=rows, **GRID).to_frame(), species="C")
    assert_close(found, bolus(10, 0) * (t < 4) + bolus(5, 4) * (t < 9))


def test_several_ids_make_a_population():
    Path("m.ant").write_text(ONE_POOL)
    Path("d.csv").write_text("ID,TIME,AMT,CMT\n1,0,10,C\n2,3,20,C\nend of data\n")
    Path("p.csv").write_text("ID,k\n2,0.5\n1,0.1\n")
    shared = ("--doses", "d.csv", "--end", 24, "--points", 25, "--table", "individuals")
    for command, k in ((("run", "m.ant"), 0.2), (("population", "m.ant", "p.csv"), 0.5)):
        assert cli(*command, *shared, "--csv", "out.csv").status == 0
        found = column(pd.read_csv("out.csv"), id=2, species="C", source="dose:C#1")
        assert_close(found, bolus(20, 3, k))
    one = sd.decompose("m.ant", doses="d.csv", subject=2, **GRID)
    assert_close(share(one, "C", "dose:C#1"), bolus(20, 3))
    assert_refused(cli("fate", "m.ant", "--doses", "d.csv"), "population", "--subject")


@pytest.mark.parametrize(
    ("dose", "words"),
    [
        ("Cc=1 at 0", "'Cc'"),
        ("k=1 at 0", "k is constant"),
        ("C=-1 at 0", "-1"),
        ("C=1 at -2", "-2"),
        ("C=1 at 0 lag -1", "`lag`"),
        ("C=1 at 0 steady", "every"),
        ("a b: C=1", "regimen's name"),
        ("Urine: C=1", "new name"),
        ("C=1 at noon", "noon"),
        ("C=10 mg at 0", "10 mg"),
        ("C=1 at 0 times 3", "every"),
        ("C=1 at 0 over 0", "over"),
        ("C=100mg at 0", "unit 'mg'"),
        ("C=1 at 0,12 h", "unit 'h'"),
        ("C at 0", "cannot read"),
        ("C=1 at 0 every 1e-5", "limit"),
    ],
)
def test_bad_doses(dose, words):
    Path("m.ant").write_text(ONE_POOL)
    assert_refused(cli("run", "m.ant", "--dose", dose), "--dose", words)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("0,1,C,1,2,12,0", "line 3: SS = 2"),
        ("0,1,C,1,1,0,0", "line 3: SS = 1 needs an II"),
        ("0,1,C,1,0,0,-2", "line 3: RATE -2"),
        ("0,-1,C,1,0,0,0", "line 3: the amount is -1"),
        ("0,1,2,1,0,0,0", "line 3: CMT is 2"),
        ("0,1,X,1,0,0,0", "line 3: unknown target 'X'"),
        ("-5,1,C,1,0,0,0", "line 3: the time -5"),
        ("8h30,1,C,1,0,0,0", "line 3, TIME is '8h30'"),
        ("#DIV/0!,1,C,1,0,0,0", "line 3, TIME is '#DIV/0!'"),
        ("0,1,C,7,0,0,0", "line 3: EVID 7"),
        ("0,1,C,0,0,0,0", "holds no dose"),
    ],
)
def test_bad_rows(row, words):
    Path("m.ant").write_text(ONE_POOL)
    Path("d.csv").write_text(f"TIME,AMT,CMT,EVID,SS,II,RATE\n0,.,C,0,0,0,0\n{row}\n")
    assert_refused(cli("run", "m.ant", "--doses", "d.csv"), "d.csv", words)


@pytest.mark.parametrize("engine", ["augmented", "propagator"])
@pytest.mark.parametrize("form", SATURABLE)
@pytest.mark.parametrize("over", [0, 0.5, 3, 7])
def test_a_named_regimen_is_one_source(form, engine, over):
    words = f"diet: Gut=8 at 1 every 3 lag 0.25 fraction 0.5{f' over {over}' * bool(over)}"
    options = {"dose": [words, "C=5 at 2", "diet: C=1 at 4,6"], "engine": engine, **GRID}
    doses = [(1, 5, 2, 0), (1, 1, 4, 0), (1, 1, 6, 0)]
    wanted = twin(doses + [(0, 4, 1.25 + 3 * i, over) for i in range(8)], t)
    exported = sd.augment(SATURABLE[form], **options).to_sbml()
    for result in (sd.decompose(SATURABLE[form], **options), sd.decompose(exported, **GRID)):
        assert set(result.to_frame()["source"]) == {"dose:diet", "dose:C#1"}
        assert_close(share(result, "C", "dose:diet"), wanted[1:].sum(axis=0))


def test_a_named_regimens_outputs_include_the_dose_of_their_time():
    dose = sd.Dose("C", 1, every=0.1, times=8, name="often")
    result = sd.decompose(ONE_POOL, dose=dose, set="k=0", end=0.7, points=8)
    assert_close(share(result, "C", "dose:often"), np.arange(1, 9))


@pytest.mark.parametrize("length", [1e-9, 1e-6, 1e-4])
def test_a_very_brief_infusion_gives_its_whole_amount(length):
    result = sd.decompose(ONE_POOL, dose=sd.Dose("C", 100, 1000, over=length), times=[1001])
    wanted = 100 * np.exp(-0.2 * (1 - length / 2))
    assert_close(share(result, "C", "dose:C#1"), wanted)


def test_a_run_in_which_nothing_enters_names_what_to_dose():
    empty = sd.decompose(SATURABLE["reactions"])
    assert "dosed: Gut." in next(f.message for f in empty.findings if f.code == "nothing-enters")
    assert "nothing-enters" not in codes(sd.decompose(SATURABLE["reactions"], dose="C=1"))


@pytest.mark.parametrize("engine", ["augmented", "propagator"])
def test_a_long_regimen_with_two_amounts_and_a_double_dose(engine):
    doses = ["A=1 at 0 every 1 times 30", "A=3 at 0.5 every 2 times 14", "A=1 at 7"]
    given = sorted([*((t, 1) for t in (*range(30), 7)), *((0.5 + 2 * i, 3) for i in range(14))])
    result = sd.decompose("A => ; A/4; A = 0", dose=doses, end=30, points=61, engine=engine)
    for number, (time, amount) in enumerate(given, start=1):
        since = result.time - time
        wanted = amount * np.exp(-since.clip(0) / 4) * (since >= 0)
        assert_close(share(result, "A", f"dose:A#{number}"), wanted)


def infusions(seed, count=30):
    """Unequal ones, of which some overlap and some follow each other without a gap."""
    random = np.random.default_rng(seed)
    times = np.sort(random.choice(np.arange(0, 22, 0.5), count, replace=False))
    doses = [(1, random.integers(1, 9), time, random.choice([0.25, 0.5, 2])) for time in times]
    return doses, [f"C={amount} at {time} over {length}" for _, amount, time, length in doses]


@pytest.mark.parametrize("form", SATURABLE)
@pytest.mark.parametrize(("engine", "seed"), [("augmented", 0), ("propagator", 1), ("auto", 2)])
def test_many_unequal_infusions_equal_a_labelled_twin(form, engine, seed):
    doses, words = infusions(seed)
    result = sd.decompose(SATURABLE[form], dose=words, engine=engine, **GRID)
    for number, wanted in enumerate(twin(doses, t), start=1):
        np.testing.assert_allclose(share(result, "C", f"dose:C#{number}"), wanted, atol=2e-6)


@pytest.mark.parametrize("form", SATURABLE)
@pytest.mark.parametrize("extension", ["xml", "ant"])
def test_an_export_with_many_infusions_runs_by_itself_and_opens_again(form, extension):
    import tellurium

    doses, words = infusions(3, count=14)
    augmented = sd.augment(SATURABLE[form], dose=words, end=24)
    augmented.save(path := f"a.{extension}")
    ids = augmented.tracers.query("species == 'C'").set_index("source")["id"]
    labels = [f"dose:C#{number}" for number in range(1, 16)]
    runner = (tellurium.loadSBMLModel if extension == "xml" else tellurium.loada)(path)
    runner.integrator.relative_tolerance = 1e-9
    alone = runner.simulate(0, 24, 25, list(ids[labels[:-1]])).T
    np.testing.assert_allclose(alone, twin(doses, t), atol=2e-6)
    again = sd.decompose(path, dose="C=4 at 23", **GRID)
    found = [share(again, "C", label) for label in labels]
    np.testing.assert_allclose(found, twin([*doses, (1, 4, 23, 0)], t), atol=2e-6)


def test_many_unequal_boluses_and_timed_changes():
    amounts, rates = np.random.default_rng(0).uniform(0.1, 2, (2, 20)).round(3)
    result = sd.decompose(
        ONE_POOL,
        dose=[f"C={amount} at {time}" for time, amount in enumerate(amounts)],
        set=[f"k={k}@{time}" for time, k in enumerate(rates)],
        end=20,
        points=21,
    )
    decay = np.append(0, rates.cumsum())
    for i, amount in enumerate(amounts):
        wanted = amount * np.exp(decay[i] - decay) * (np.arange(21) >= i)
        assert_close(share(result, "C", f"dose:C#{i + 1}"), wanted)


def test_many_infusions_in_the_other_analyses():
    options = {"dose": "C=6 at 0 every 2 times 12 over 0.5", "end": 200}
    table = sd.pk(ONE_POOL, "C", **options).to_frame().query("measure == 'auc'")
    assert list(table["source"]) == [f"dose:C#{number}" for number in range(1, 13)]
    assert_close(table["value"], 6 / 0.2 / 2)
    rerun = sd.prepare(ONE_POOL, dose=options["dose"], **GRID).run({"k": 0.5})
    wanted = 24 * (np.exp(-0.5 * (t - 10.5).clip(0)) - np.exp(-0.5 * (t - 10).clip(0)))
    assert_close(share(rerun, "C", "dose:C#6"), wanted)
