"""Live roadrunner instances, and the global state of the libraries that we share with the user."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import antimony
import numpy as np
import pytest
import roadrunner
from helpers import assert_close, codes, column, share, tight_run, to_sbml
from roadrunner import Config

import sbml_decomp as sd

t = np.linspace(0, 5, 101)
DECAY = "compartment c = 2; species A in c; A => ; c*k*A; A = dose; dose = 1; k = 1"
RICH = """
compartment c = 2, d = 0.5; species A in c, B in d, $X in c
J0: X => A; v*X; J1: A => B; c*k*A/(1 + A); J2: B => ; d*r*B
A = dose; B = 0.3; X = 1; dose = 2; v = 0.4; k = 2*half; half = 0.6; r = 0.7
E: at time > 1.03: r = 2*r
F: at time > 2.03: B = B + 1
"""
EDITS = [
    *(
        lambda runner, value, key=key: runner.setValue(key, value)
        for key in [
            "k",
            "r",
            "v",
            "c",
            "d",
            "dose",
            "half",
            "[A]",
            "B",
            "[X]",
            "init([A])",
            "init(B)",
            "init(dose)",
            "init(c)",
        ]
    ),
    lambda runner, value: runner.setValue("stoich(B, J1)", value),
    lambda runner, value: runner.setValue("stoich(A, J0)", value),
    lambda runner, value: runner.simulate(0, 2 * value, 5),
    lambda runner, _: runner.reset(),
    lambda runner, _: runner.resetAll(),
    lambda runner, _: runner.resetToOrigin(),
]


def assert_as_after_reset(runner):
    found = sd.decompose(runner, end=5).to_frame()
    runner.reset()
    for species, wanted in tight_run(runner, ["A", "B"], 5, 101).items():
        rows = found[found["species"] == species]
        assert_close(column(rows, moiety=rows["moiety"].iloc[0]), wanted)


@pytest.mark.parametrize("seed", range(25))
def test_random_edits(seed):
    random, runner = np.random.default_rng(seed), roadrunner.RoadRunner(to_sbml(RICH))
    for edit in random.choice(EDITS, 5):
        edit(runner, random.integers(2, 13) / 4)
    assert_as_after_reset(runner)


def test_after_a_steady_state():
    runner = roadrunner.RoadRunner(to_sbml(RICH.split("E:")[0]))
    runner.steadyState()
    assert_as_after_reset(runner)


def test_a_value_that_the_reset_undoes_is_pointed_out():
    runner = roadrunner.RoadRunner(to_sbml(DECAY))
    runner["[A]"] = 4
    undone = sd.decompose(runner, end=5)
    assert_close(share(undone, "A", "initial:A"), 2 * np.exp(-t))
    runner["init([A])"] = 4
    kept = sd.decompose(runner, end=5)
    assert_close(share(kept, "A", "initial:A"), 8 * np.exp(-t))
    assert ("state-reset" in codes(undone), "state-reset" in codes(kept)) == (True, False)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("LOADSBMLOPTIONS_CONSERVED_MOIETIES", True),
        ("SIMULATEOPTIONS_STRUCTURED_RESULT", True),
        ("SIMULATEOPTIONS_INTEGRATOR", "euler"),
        ("SIMULATEOPTIONS_MINIMUM_TIMESTEP", 0.5),
    ],
)
def test_the_users_config_changes_nothing_and_is_kept(name, value):
    key = getattr(Config, name)
    before = Config.getValue(key)
    Config.setValue(key, value)
    try:
        model = "A => B; k*A; A = 1; B = 0; k = 9; at time > 9: k = 0"
        result = sd.prepare(model, end=5).run({"k": 1})
        assert Config.getValue(key) == value
    finally:
        Config.setValue(key, before)
    assert_close(share(result, "B", "initial:A"), 1 - np.exp(-t))


def test_a_config_file_changes_nothing_either():
    Path("rr.conf").write_text("MODEL_RESET: 255\nMAX_OUTPUT_ROWS: 3\n")
    Config.readConfigFile("rr.conf")
    try:
        model = "A => B; k*A; A = 1; B = 0; k = 9; at time > 9: k = 0"
        result = sd.prepare(model, end=5).run({"k": 1})
    finally:
        Path("rr.conf").write_text("MODEL_RESET: 41\nMAX_OUTPUT_ROWS: 100000\n")
        Config.readConfigFile("rr.conf")
    assert_close(share(result, "B", "initial:A"), 1 - np.exp(-t))


def test_threads_leave_the_logger_and_antimony_as_they_were():
    antimony.loadAntimonyString("model theirs\n x = 1\nend")
    antimony.loadAntimonyString("not a model at all (")
    error, level = antimony.getLastError(), roadrunner.Logger.getLevel()

    def run(k):
        return share(sd.decompose(f"A => ; {k}*A; A = 1", end=5), "A", "initial:A")

    with ThreadPoolExecutor(4) as pool:
        for k, found in enumerate(pool.map(run, range(1, 13)), 1):
            assert_close(found, np.exp(-k * t))
    assert (antimony.getLastError(), roadrunner.Logger.getLevel()) == (error, level)
