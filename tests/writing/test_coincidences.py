"""Events at one instant have one order, whatever the output times."""

import numpy as np
import pytest
from helpers import assert_close, column, share

import sbml_decomp as sd

GRIDS = pytest.mark.parametrize("points", [25, 101])  # with and without an output at time 1
ENGINES = pytest.mark.parametrize("engine", ["augmented", "propagator"])
MODEL = "G => D; 0.1*G; G = 1; D = 0; T = 1; "


@GRIDS
@ENGINES
@pytest.mark.parametrize(
    "event",
    [
        "at time > 1: G = 0",
        "at T < time && time < 9: G = 0",
        "at time - T > 0: G = 0",
        "late := time > 1; at late: G = 0",
        "at time > T: G = 0, T = T + 100",
    ],
)
def test_a_strict_trigger_comes_before_a_dose(event, engine, points):
    result = sd.decompose(MODEL + event, dose="G=6 at 1", end=24, points=points, engine=engine)
    assert_close(column(result.to_frame())[-1], 7 - np.exp(-0.1))


@GRIDS
@ENGINES
def test_a_strict_trigger_comes_before_a_label(engine, points):
    model = MODEL + "at time > 1: G = G + 2"
    result = sd.decompose(model, label="G@1", end=24, points=points, engine=engine)
    assert_close(share(result, "G", "label:G@1")[-1], (2 + np.exp(-0.1)) * np.exp(-2.3))


@GRIDS
@ENGINES
def test_a_strict_trigger_comes_after_the_models_other_events(engine, points):
    model = MODEL + "at time > 1, priority = 2: G = G/2\nat time >= 1, priority = 1: G = G + 6"
    result = sd.decompose(model, end=24, points=points, engine=engine)
    assert_close(column(result.to_frame(), species="G")[-1], (6 + np.exp(-0.1)) / 2 * np.exp(-2.3))


def test_a_strict_trigger_by_itself_has_not_fired_at_its_own_time():
    result = sd.decompose(MODEL + "at time > 1: G = 0", dose="G=6 at 2", times=[1, 2])
    assert_close(column(result.to_frame(), species="G"), [np.exp(-0.1), 6])
