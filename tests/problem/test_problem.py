"""One problem, many runs."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, codes, column, share

import sbml_decomp as sd
from sbml_decomp._problem import problem as problems
from sbml_decomp._problem import stages
from sbml_decomp._simulating import compiled_model

BODY = """feed: => Gut; u; absorb: Gut => Blood; ka*Gut; out: Blood => Tissue; k12*Blood
    back: Tissue => Blood; Tissue/2; clear: Blood => ; V*Blood/(5 + Blood)
    Gut = 10; Blood = 0; Tissue = 2; u = 0.3; ka = 1; k12 = 0.7; V = 3"""
VALUES = {"ka": 1.7, "V": 2.2, "Gut": 14}
ANALYSES = {
    "decompose": sd.decompose,
    "fate": sd.fate,
    "passes": partial(sd.passes, through="Tissue"),
    "pk": partial(sd.pk, plasma="Blood"),
    "exposure": sd.exposure,
    "age": partial(sd.age, quantiles=[0.5]),
    "transit": partial(sd.transit, pulse="initial:Gut"),
    "destiny": sd.destiny,
    "transition": sd.transition,
    "path": partial(sd.path, path="input:feed > Gut > Blood > Tissue > Blood", cycles=2),
    "routes": partial(sd.routes, origin="initial:Gut"),
    "diact": partial(sd.diact, donor="Gut", receiver="Tissue", kind="indirect"),
    "steady": sd.steady,
    "check": sd.check,
}


@pytest.fixture
def forbid_compiling(monkeypatch):
    def forbid():
        monkeypatch.setattr(compiled_model, "compiled", None)
        monkeypatch.setattr(stages, "interpret", None)
        monkeypatch.setattr(problems, "load_model", None)

    return forbid


def assert_same_tables(found, wanted, tolerance=1e-5):
    assert found.tables == wanted.tables
    for name in wanted.tables:
        ours, theirs = found.table(name), wanted.table(name)
        numbers = theirs.select_dtypes("number").columns
        pd.testing.assert_frame_equal(ours.drop(columns=numbers), theirs.drop(columns=numbers))
        for number in numbers if len(theirs) else ():
            assert_close(ours[number].fillna(-1), theirs[number].fillna(-1), tolerance)


@pytest.mark.parametrize("engine", ["auto", "propagator"])
@pytest.mark.parametrize("name", ANALYSES)
def test_a_rerun_equals_a_fresh_run_and_compiles_nothing(name, engine, forbid_compiling):
    analysis, options = ANALYSES[name], {"end": 12, "points": 25, "engine": engine}
    wanted = analysis(BODY, set=VALUES, **options)
    analysis(problem := sd.Problem(BODY, **options))
    forbid_compiling()
    assert_same_tables(analysis(problem.with_values(VALUES)), wanted)


@pytest.mark.parametrize("engine", ["augmented", "propagator"])
def test_isotopes_rerun(engine, forbid_compiling):
    maps = {"atoms": {"split": "A(ab) -> B(a) + B(b)"}}
    model = "split: A => 2 B; k*A; B => ; B; A = 1; B = 2; k = 1"
    problem = sd.Problem(model, reading=maps, end=3, engine=engine)
    sd.isotopes(problem, "A=10")
    forbid_compiling()
    found, t = sd.isotopes(problem.with_values({"k": 3}), "A=10"), np.linspace(0, 3, 101)
    heavy = 1.5 * (np.exp(-t) - np.exp(-3 * t))
    wanted = heavy / (2 * heavy + 2 * np.exp(-t))
    assert_close(column(found.to_frame(), "fraction", species="B", mass=1), wanted)


def test_linear_and_exports_take_the_new_values():
    problem = sd.Problem("A => ; k*A; A = 1; k = 1", times=[2]).with_values({"k": 3})
    assert_close(sd.linear(problem).to_frame().iloc[-1, -1], np.exp(-6))
    assert sd.augment(problem).to_tellurium()["k"] == 3
    assert list(sd.read(problem).to_dict()["moieties"]) == ["A"]


SS = pd.DataFrame({"TIME": [0], "AMT": [5], "CMT": "Gut", "II": [4], "SS": [1]})
RESET = pd.DataFrame({"TIME": [1, 6], "AMT": [5, 3], "CMT": "Gut", "EVID": [1, 4]})


@pytest.mark.parametrize(
    "options",
    [
        {"begin": "steady", "dose": "Gut=V at 2"},
        {"doses": SS},
        {"doses": RESET},
        {"dose": sd.Dose("Blood", "2*ka", at=1, every=3, over=0.5)},
        {"label": "Blood@3", "mark": "back", "split": "input:feed@4"},
    ],
    ids=lambda options: " ".join(options),
)
def test_an_experiment_follows_the_new_values(options, forbid_compiling):
    wanted = sd.fate(BODY, set=VALUES, end=12, **options)
    sd.fate(problem := sd.Problem(BODY, end=12, **options))
    forbid_compiling()
    assert_same_tables(sd.fate(problem.with_values(VALUES)), wanted)


def test_no_result_depends_on_the_order_of_calls():
    one, other = sd.Problem(BODY, end=12), sd.Problem(BODY, end=12)
    for values in ({"V": 30}, {"Blood": 4}, {"u": 0}):
        sd.fate(other.with_values(values))
    first, second = (sd.fate(each.with_values(VALUES)).to_frame() for each in (one, other))
    pd.testing.assert_frame_equal(first, second, check_exact=True)


def test_finite_differences_are_smooth():
    problem = sd.Problem("=> A; 1; A => ; k*A; A = 0; k = 1", times=[2])
    low, high = (
        sd.decompose(problem.with_values({"k": k})).to_frame()["amount"].item()
        for k in (1 - 1e-4, 1 + 1e-4)
    )
    assert_close((high - low) / 2e-4, 3 * np.exp(-2) - 1, 1e-4)


def test_a_problem_never_changes():
    problem = sd.Problem("A => ; k*A; A = 1; k = 1", times=[1])
    later = problem.with_values({"k": 2}).with_options(times=[3]).with_values("A=5")
    assert_close(share(sd.decompose(later), "A", "initial:A"), 5 * np.exp(-6))
    assert_close(share(sd.decompose(problem), "A", "initial:A"), np.exp(-1))
    assert sd.decompose(later).provenance["values"] == {"k": 2, "A": 5}
    with pytest.raises(AttributeError, match="with_options"):
        problem.end = 4


def test_options_replace_the_problems_own_and_none_takes_them_away(forbid_compiling):
    problem = sd.Problem("A => ; A; A = 0", dose="A=2", times=[1], source="dose:A")
    assert_close(share(sd.decompose(problem, dose="A=3"), "A", "dose:A#1"), 3 * np.exp(-1))
    found = sd.decompose(problem, dose=None, source=None, set="A=4", end=2, points=3)
    assert_close(share(found, "A", "initial:A"), 4 * np.exp(-np.arange(3)))
    sd.decompose(problem)
    forbid_compiling()
    assert_close(share(sd.decompose(problem, times=[2]), "A", "dose:A#1"), 2 * np.exp(-2))


def test_the_value_that_was_given_last_counts():
    model = 'A => ; k*A; A = 1; k = 1; k is "decay"'
    problem = sd.Problem(model, times=[1], set="k=3").with_values({"k": 2, "A": 5})
    for word in ("k", "decay"):
        assert_close(share(sd.decompose(problem, set={word: 3}), "A", "initial:A"), 5 * np.exp(-3))


def test_points_in_place_of_times_keep_the_end():
    result = sd.decompose(sd.Problem("A => ; A; A = 1", times=[1, 4]), points=3)
    assert list(result.to_frame()["time"]) == [0, 2, 4]


def test_a_size_of_zero_is_refused_by_name():
    model = "compartment cell = 1; species A in cell = 1; A => ; A"
    with pytest.raises(sd.RequestError, match="compartment cell"):
        sd.Problem(model).with_values({"cell": 0})
    with pytest.raises(sd.RequestError, match="compartment cell"):
        sd.decompose(model, set="cell=-1")


def test_a_pickled_problem_needs_no_file(tmp_path):
    (path := tmp_path / "model.ant").write_text("A => ; k*A; A = 0; k = 1")
    sd.decompose(problem := sd.Problem(path, dose=sd.Dose("A", 2), times=[1]))
    travelling = pickle.dumps(problem.with_values({"k": 3}))
    path.unlink()
    assert_close(share(sd.decompose(pickle.loads(travelling)), "A", "dose:A#1"), 2 * np.exp(-3))


def test_threads_share_a_problem():
    problem, rates = sd.Problem("A => ; k*A; A = 1; k = 1", times=[1]), np.linspace(0.1, 3, 24)
    with ThreadPoolExecutor(4) as pool:
        runs = pool.map(lambda k: sd.decompose(problem.with_values({"k": k})), rates)
    assert_close([run.to_frame()["amount"].item() for run in runs], np.exp(-rates))


def test_a_costly_table_keeps_its_own_values():
    problem = sd.Problem("=> A; 1; A => ; k*A; A = 0; k = 1", times=[40])
    ages = sd.age(problem.with_values({"k": 2}))
    sd.age(problem.with_values({"k": 5}))
    median = ages.table("quantiles").query("quantile == 0.5")["age"]
    assert_close(median, np.log(2) / 2, 1e-3)


def test_another_reading_is_a_finding():
    problem = sd.Problem("A => B; k; A = 1; B = 1; k = 0.1", end=5)
    assert "reading-changed" not in codes(sd.decompose(problem.with_values({"k": 0.15})))
    with pytest.warns(sd.DecompWarning, match="reading-changed") as caught:
        assert "reading-changed" in codes(sd.decompose(problem.with_values({"k": 1})))
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.parametrize(
    ("values", "words"),
    [({"kk": 1}, "'k'"), ({"r": 1}, "rule"), ({"k": "fast"}, "fast"), ({"k": np.nan}, "nan")],
)
def test_bad_values_are_refused(values, words):
    with pytest.raises(sd.RequestError, match=words):
        sd.Problem("A => ; r*A; A = 1; k = 1; r := 2*k").with_values(values)
