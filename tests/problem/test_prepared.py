"""Reruns with new values."""

import numpy as np
import pytest
from helpers import assert_close, codes, share

import sbml_decomp as sd
from sbml_decomp._simulating import compiled_model

t = np.linspace(0, 5, 101)


def assert_same(found, wanted):
    found, wanted = found.to_frame(), wanted.to_frame()
    assert found.iloc[:, :4].equals(wanted.iloc[:, :4])
    for _, rows in wanted.groupby(["moiety", "species", "source"]):
        assert_close(found["amount"][rows.index], rows["amount"])


def test_reruns_do_not_compile_and_leave_no_trace(monkeypatch):
    model = """compartment c = 2; species A in c, $X in c; A => ; c*k*A*X; X = 1
        A = dose/c; k = CL/c
        dose = 3; CL = 2; E: at time >= when, t0=false: A = A + dose/c; when = 0"""
    prepared = sd.prepare(model, end=5)
    monkeypatch.setattr(compiled_model, "compiled", None)
    for values in (
        {"dose": 3e-3, "when": 1.01},
        {"c": 4},
        {},
        {"CL": 1, "dose": 1e6},
        {"X": 2},
        {},
    ):
        v = {"dose": 3, "when": 0, "c": 2, "CL": 2, "X": 1} | values
        result, rate = prepared.run(values), v["CL"] / v["c"] * v["X"]
        assert_close(share(result, "A", "initial:A"), v["dose"] * np.exp(-rate * t))
        assert_close(
            share(result, "A", "event:E"),
            v["dose"] * np.exp(-rate * (t - v["when"])) * (t >= v["when"]),
        )


def test_an_earlier_result_keeps_its_own_values():
    prepared = sd.prepare("A => ; k*A; A = 1; k = 1")
    first = prepared.run({"k": 2})
    prepared.run({"k": 4})
    assert_close(first.system().residence_time(), 0.5)


@pytest.mark.parametrize(
    ("model", "values"),
    [
        ("A => B; A; B => ; B; A = 1; B = 0", {"B": 2}),
        ("A => B; A; B => ; B; A = 1; B = b; b = 0", {"b": 2}),
        ("A => B; A; u: => A; k; A = 1; B = 0; k = 0", {"k": 1}),
        ("A => B; k*A; A = 1; B = 9; k = 1", {"k": -0.1}),
        ("A => B; A; B => ; B; A = 1; B = 1", {"A": 1e-12, "B": 1e-12}),
        ("A => n B; A; B => A; B; n = 1; A = 1; B = 1", {"n": 2}),
        ("A' = Q*(B - A)/V; B' = Q*(A - B)/W; Q = 1; V = 1; W = 1; A = 1; B = 2", {"V": 7}),
        ("A' = -k*A; B' = p*k*A - B; k = 1; p = 0.5; A = 1; B = 0", {"p": 3}),
        ("A => B; k; A = 1; B = 1; k = 0.1", {"k": 1}),
        ("=> A; 1; A => ; A; A = 1; E: at time >= 1.01: A = A + d; d = 1", {"d": -0.5}),
        ("A => B; k*A*(1 - B/m); A = 1; B = 1; k = 1; m = 9", {"m": 0.5}),
    ],
)
def test_values_that_change_the_structure(model, values):
    prepared = sd.prepare(model, end=5)
    for each in (values, {}, values):
        found, wanted = prepared.run(each), sd.decompose(model, end=5, set=each)
        assert_same(found, wanted)
        assert codes(found) - {"reading-changed"} == codes(wanted)


def test_a_new_deep_trough_is_accurate():
    prepared = sd.prepare("grow: => A; g*A*time; A => ; k*A; A = 1; g = 0.001; k = 0.03", end=60)
    s = np.linspace(0, 60, 101)
    found = share(prepared.run({"g": 0.1, "k": 3}), "A", "input:grow")
    assert_close(found, np.exp(s**2 / 20 - 3 * s) - np.exp(-3 * s))


def test_a_new_number_of_doses():
    options = {"end": 100, "each_firing": "dose"}
    found = sd.prepare(sd.example("repeated_dosing"), **options).run({"doses": 8})
    assert_same(found, sd.decompose(sd.example("repeated_dosing"), set={"doses": 8}, **options))


def test_an_unknown_name_is_refused():
    with pytest.raises(sd.RequestError, match="'beta'"):
        sd.prepare(sd.example("sirs")).run({"bta": 1})


def test_the_tuned_paths_equal_the_exported_model():
    """Many sources take turns in one copy, and a moiety with one source has no tracers at all."""
    import roadrunner
    from helpers import tight_run

    ring = [f"X{i} => X{(i + 1) % 25}; X{i}*(1 + E{i}); X{i} = {1 + i % 3}" for i in range(25)]
    chain = [f"E{i} => E{i + 1}; 4*E{i}*X0; E{i + 1} = 0" for i in range(35)]
    model = "\n".join([*ring, *chain, "E0 = 5"])
    augmented, result = sd.augment(model), sd.decompose(model, end=5, points=6)
    values = tight_run(
        roadrunner.RoadRunner(augmented.to_sbml()), list(augmented.tracers["id"]), 5, 6
    )
    array = result.to_xarray()
    for tracer in augmented.tracers.itertuples():
        found = array.sel(moiety=tracer.moiety, species=tracer.species).reindex(
            source=[tracer.source], fill_value=0
        )
        np.testing.assert_allclose(found[:, 0], values[tracer.id], atol=1e-7)


def test_the_check_of_one_source_moieties_can_fail(monkeypatch):
    from sbml_decomp._systems.flows import FlowMaker

    honest = FlowMaker.of_process
    monkeypatch.setattr(FlowMaker, "of_process", lambda self, p, w: honest(self, p, w) * 2)
    with pytest.raises(sd.SimulationError, match="rate of change"):
        sd.decompose(
            "\n".join(f"X{i} => X{i + 1}; X{i}; X{i + 1} = 0" for i in range(40)) + "; X0 = 1"
        )
