"""Runs that are hard on a solver, or on the bookkeeping around it."""

import numpy as np
import pytest
from helpers import assert_close, column, serious, share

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
