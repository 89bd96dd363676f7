"""Marks: which kinase activated it?"""

import numpy as np
import pytest
from helpers import assert_close, assert_refused, cli, column, integrate, share, tight_run

import sbml_decomp as sd

t = np.linspace(0, 6, 13)
GRID = {"end": 6, "points": 13}
MODEL = """k1: S => P; 2*S/(1 + S); k2: S => P; 0.5*S; off: P => S; P/(0.5 + P); out: P => ; 0.1*P
make: => S; 0.2; S = 3; P = 0"""


def twin():
    """S and P, each from: the stock, the input, k1 and k2."""

    def rates(_, x):
        s, p = x.reshape(2, 4)
        first, off = 2 / (1 + s.sum()), p / (0.5 + p.sum())
        marked = np.array([0, 0, first, 0.5]) * s.sum()
        return np.r_[off - (first + 0.5) * s + [0, 0.2, 0, 0], marked - off - 0.1 * p]

    return integrate(rates, [3, 0, 0, 0, 0, 0, 0, 0], t).reshape(2, 4, -1)


@pytest.mark.parametrize("mark", ["k1,k2", "into:P"])
def test_the_latest_mark_counts(mark):
    result = sd.decompose(MODEL, mark=mark, **GRID)
    for species, wanted in zip("SP", twin(), strict=True):
        labels = ("initial:S", "input:make", "via:k1", "via:k2")
        assert_close([share(result, species, label) for label in labels], wanted)


def test_marks_are_exported():
    augmented = sd.augment(MODEL, mark="into:P", through="P")
    tracers = augmented.tracers.query("species == 'S' and source == 'via:k2'")
    found = tight_run(augmented.to_tellurium(), list(tracers["id"]), 6, 13)
    by_role = tracers.groupby(tracers["role"] == "substate")["id"]
    for _, names in by_role:
        assert_close(sum(found[name] for name in names), twin()[0, 3])
    assert len(by_role) == 2


def test_exposure_and_fate_by_mark():
    options = {"mark": "into:P", "end": 6, "points": 13}
    area = column(sd.exposure(MODEL, **options).to_frame(), "auc", species="P", source="via:k1")
    exits = sd.fate(MODEL, **options).to_frame()
    assert_close(column(exits, source="via:k1", exit="output:out"), 0.1 * area)
    assert area[-1] == pytest.approx(np.trapezoid(twin()[1, 2], t), rel=0.02)


@pytest.mark.parametrize(
    "analysis",
    [
        lambda **o: column(sd.age(MODEL, **o).to_frame(), "mean_age", species="P")[1:],
        lambda **o: column(sd.transit(MODEL, "initial:S", **o).to_frame(), "survival"),
        lambda **o: column(sd.path(MODEL, "initial:S > S > P > S", **o).to_frame(), step=3),
        lambda **o: column(sd.routes(MODEL, "input:make", "output:out", **o).to_frame()),
        lambda **o: column(sd.passes(MODEL, "P", **o).table("pools"), species="S", **{"pass": "2"}),
        lambda **o: column(sd.passes(MODEL, "P", **o).to_frame(), flow="arrival", **{"pass": "2"}),
        lambda **o: column(sd.diact(MODEL, "S", "S", kind="cycling", **o).to_frame(), "storage"),
        lambda **o: column(sd.diact(MODEL, "S", "P", method="formula", **o).to_frame(), "flow"),
        lambda **o: sd.pk(MODEL, "P", **o).to_frame()["value"],
    ],
)
def test_a_mark_cuts_no_history_short(analysis):
    assert_close(analysis(mark="k1", **GRID), analysis(**GRID))


def test_paths_and_routes_from_a_mark():
    routes = sd.routes(MODEL, "via:k1", mark="k1", **GRID).to_frame()
    wanted = share(sd.decompose(MODEL, mark="k1", **GRID), "S", "via:k1")
    assert_close(column(routes, species="S"), wanted)
    steps = sd.path(MODEL, "via:k2 > P > S", mark="into:P", **GRID).to_frame()
    assert_close(column(steps, step=1), twin()[1, 3])


def test_bad_marks(tmp_path):
    (path := tmp_path / "m.ant").write_text(MODEL)
    assert_refused(cli("run", path, "--mark", "k3"), "'k3'", "k1, k2")
    assert_refused(cli("run", path, "--mark", "out"), "no traced product")
    assert_refused(cli("run", path, "--mark", "into:Q"), "'Q'")
