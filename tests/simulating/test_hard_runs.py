"""Runs that are hard on a solver, or on the bookkeeping around it."""

import corpus
import numpy as np
import pytest
import roadrunner
from helpers import assert_close, column, serious, share, tight_run
from scipy.linalg import expm

import sbml_decomp as sd

ENGINES = ["augmented", "propagator"]


@pytest.mark.parametrize("engine", ENGINES)
def test_running_sums_of_many_late_doses_start_at_zero(engine):
    model = "ab: G => C; G; el: C => ; 0.1*C; C = 0; G = 0"
    options = {"dose": "C=10 at 8 every 1 times 14", "end": 24, "points": 25, "engine": engine}
    t = np.arange(25.0)
    areas = sd.exposure(model, **options).to_frame()
    wanted = 100 * (1 - np.exp(-0.1 * (t - 8).clip(0)))
    assert_close(column(areas, "auc", source="dose:C#1"), wanted)
    arrivals = sd.passes(model, "C", **options).to_frame()
    assert_close(column(arrivals, flow="arrival", source="dose:C#2"), 10 * (t >= 9))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "uptake",
    [
        "G => C; piecewise(20*G, time > 700, 0)",
        "G => C; 20*G*(time >= 700)",
        "G => C; 20*G*on; on := piecewise(0, time % 1400 < 700, 1)",
        "G => C; 20*G*min(floor(time/700), 1)",
        "G => C; opened(G, clock); clock' = 1; clock = 0",
    ],
)
def test_a_rate_that_jumps_late_into_an_empty_pool(uptake, engine):
    function = "function opened(x, t) piecewise(20*x, t > 700, 0) end"
    model = f"{function}\n{uptake}\nC => ; 5*C; C = 0; G = 100; feed: => C; 1e-30"
    t = np.array([0, 600, 700.05, 700.2, 701, 1300])
    result, since = sd.decompose(model, times=t, engine=engine), (t - 700).clip(0)
    wanted = 2000 / 15 * (np.exp(-5 * since) - np.exp(-20 * since))
    assert_close(share(result, "C", "initial:G"), wanted)
    assert not serious(result)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_rate_that_a_stock_switches_on_late(engine):
    model = """X' = Y/1000; Y' = -1e-30*Y; X = 0; Y = 1
        G => C; piecewise(20*G, X > 0.7, 0); C => D; 5*C; C = 0; D = 0; G = 100"""
    result = sd.decompose(model, times=[699, 700.2, 5000], engine=engine)
    wanted = 100 - 100 * (20 * np.exp(-1) - 5 * np.exp(-4)) / 15
    assert_close(share(result, "D", "initial:G"), [0, wanted, 100])
    assert not serious(result)


def test_a_late_peak_between_the_outputs_needs_no_tighter_run():
    result = sd.decompose(
        "G => C; piecewise(20*G, time > 700, 0); C => ; 5*C; C = 0; G = 100", end=5000
    )
    assert_close(share(result, "G", "initial:G"), 100 * (result.time <= 700))
    assert not serious(result)


def hard(number):
    with corpus.archive_of("hard") as archive:
        return archive.read(f"BIOMD{number:010d}.xml").decode()


def totals_at_the_end(result):
    frame = result.to_frame()
    return frame[frame["time"] == result.time[-1]].groupby("species")["amount"].sum()


@pytest.mark.parametrize("points", [38, 101])
def test_a_virus_that_comes_back_from_next_to_nothing(points):
    """The values are those of two integrators on the logarithms."""
    result = sd.decompose(hard(876), end=100, points=points)
    found = totals_at_the_end(result)[["C_Uninfected_CD4", "F_CTL", "V_Virus"]]
    np.testing.assert_allclose(found, [587.4607, 3.616525, 4.11243e-5], rtol=3e-6)
    assert not serious(result)


def test_light_that_comes_on_each_day_into_an_empty_pool():
    result = sd.decompose(hard(858), end=1000)
    assert_close(totals_at_the_end(result)["N"], 5)  # where k11*Next*Enitrate = k12*N, by k26/k27


def test_an_event_that_flickers_on_noise_ends_its_attempt():
    result = sd.decompose(hard(711), end=100)
    wanted = tight_run(roadrunner.RoadRunner(hard(711)), ["Antibodies__A"], 100, 101, 1e-12)[
        "Antibodies__A"
    ]
    assert_close(column(result.to_frame(), species="Antibodies__A"), wanted, 1e-5)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("others", [0, 20])
@pytest.mark.parametrize("size", [1e-3, 1e-9])
def test_a_faint_source_is_accurate_to_its_own_peak_in_each_pool(size, others, engine):
    """It fills the small pool A, and is then lost in the large pool B."""
    model = "feed: => B; 1e3; A => B; 3*A; B => C; B; C => ; C/2; A = 0; B = 1e3; C = 2e3"
    doses = [f"A={size} at 4", *[f"B=100 at 0 every 0.1 times {others}"] * bool(others)]
    result = sd.decompose(model, dose=doses, end=30, points=16, engine=engine)
    rates = np.array([[-3, 0, 0], [3, -1, 0], [0, 1, -0.5]])
    wanted = np.array([expm(rates * (t - 4))[:, 0] * size * (t >= 4) for t in result.time.clip(3)])
    for species, course in zip("ABC", wanted.T, strict=True):
        assert_close(share(result, species, "dose:A#1"), course)


@pytest.mark.parametrize(
    "model",
    [
        "=> C; 1e-6; C => ; 1e-12*C; C = 1e5",
        "=> C; 1e-6; C => ; 1e-12*C; C -> D; C - D; C = 1e5; D = 1e5",
        "C' = 1e-15*(1e6 - C); C = 999000",
    ],
)
def test_a_slow_drift_is_no_steady_state(model):
    result = sd.decompose(model, begin="steady", end=1)
    assert_close(column(result.to_frame(), species="C"), 1e6)


def test_the_static_analysis_waits_for_a_slow_drift():
    model = "=> C; 1; C => ; C/(1 + E); E' = 1e-13*(3 - E); C = 2; E = 1"
    assert_close(sd.steady(model, track="C").x, 4)
