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
