"""The self-check must see a fault that leaves the sums of the substates right."""

import pytest

import sbml_decomp as sd
from sbml_decomp._simulating.propagator.engine import Propagator

MODEL = "=> A; 1; A => B; A; B => ; B; A = 1; B = 0"
ANALYSES = {
    "AUC": sd.exposure,
    "gone by": sd.fate,
    "arrival": lambda model, **options: sd.passes(model, "B", **options),
    "squared age": sd.age,
}


def spoil(monkeypatch, layer, change):
    right = Propagator.trace

    def wrong(*arguments):
        traced = right(*arguments)
        for source, rows in traced.rows.items():
            for row in (row for pool, row in rows.items() if layer in pool.layer):
                change(traced.contents[source][row])
        return traced

    monkeypatch.setattr(Propagator, "trace", wrong)


@pytest.mark.parametrize("layer", ANALYSES)
def test_the_ends_value_at_the_start(layer, monkeypatch):
    spoil(monkeypatch, layer, lambda row: row.put(0, row[-1]))
    with pytest.raises(sd.SimulationError, match="at the start"):
        ANALYSES[layer](MODEL, end=5, engine="propagator")


@pytest.mark.parametrize("layer", ["AUC", "arrival"])
def test_a_running_sum_that_falls(layer, monkeypatch):
    spoil(monkeypatch, layer, lambda row: row.put(40, row[-1]))
    with pytest.raises(sd.SimulationError, match="falls"):
        ANALYSES[layer](MODEL, end=5, engine="propagator")


@pytest.mark.parametrize("analysis", [*list(ANALYSES.values())[1:]])
def test_exits_that_do_not_add_up_to_what_entered(analysis, monkeypatch):
    spoil(monkeypatch, "gone by", lambda row: row.__imul__(1.001))
    with pytest.raises(sd.SimulationError, match="mass balance"):
        analysis(MODEL, end=5, engine="propagator")
