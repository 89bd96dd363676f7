"""Lagged doses: no result depends on the output grid."""

import numpy as np
import pytest
from helpers import assert_close, assert_refused, cli, column, integrate, share

import sbml_decomp as sd

SATURABLE = "Gut => C; ka*Gut; C => ; 3*C/(2 + C); Gut = 0; C = 0; ka = 1.3\n"


def twin(doses, times):
    """C by dose, from a labelled twin that is restarted at each (time, amount, label)."""
    count = 1 + max(label for *_, label in doses)

    def rates(_, x):
        gut, central = x.reshape(2, count)
        return np.r_[-1.3 * gut, 1.3 * gut - 3 * central / (2 + central.sum())]

    state, now, found = np.zeros(2 * count), 0.0, []
    for time, amount, label in sorted([*doses, *((t, np.inf, 0) for t in times)]):
        if time > now:
            state, now = integrate(rates, state, [now, time])[:, -1], time
        if amount == np.inf:
            found.append(state[count:].copy())
        else:
            state[label] += amount
    return np.array(found).T


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize("engine", ["augmented", "propagator"])
def test_random_lagged_doses_on_random_grids(seed, engine):
    random = np.random.default_rng(seed)
    model, doses = SATURABLE, []
    for label in range(random.integers(1, 4)):
        first, amount = random.choice([0, 0, 1, 2.5]), random.integers(1, 9)
        lag = random.choice([0, 0.5, 1, 3.75, random.uniform(0, 3)])
        period = random.choice([100, 100, 2, 1.5])
        model += (
            f"next{label} = {first}; clock{label}: at time >= next{label} + 0.25: "
            f"next{label} = next{label} + {period}\n"
            f"E{label}: at {lag} after time >= next{label}, t0=false, fromTrigger=false: "
            f"Gut = Gut + {amount}\n"
        )
        doses += [(time + lag, amount, label) for time in np.arange(first, 10, period)]
    for points in (2, 11, random.integers(3, 60)):
        result = sd.decompose(model, end=10, points=points, engine=engine)
        for label, wanted in enumerate(twin(doses, result.time)):
            found = share(result, "C", f"event:E{label}")
            np.testing.assert_allclose(found, wanted, atol=1e-6)


def test_a_lagged_dose_at_time_0_fires_once_in_every_rerun():
    model = "A => ; k*A; A = 0; k = 1; E: at 0.5 after time >= 0, t0=false: A = A + 1"
    prepared = sd.prepare(model, end=2, points=2)
    for k in (1, 2, 1):
        assert_close(share(prepared.run({"k": k}), "A", "event:E")[-1], np.exp(-1.5 * k))


def test_values_from_the_trigger_time_are_kept_for_each_pending_firing():
    model = "A => ; 0*A; A = 0; x' = 1; x = 0; E: at 7 after sin(2*pi*time) > 0.5: A = x"
    amount = column(sd.decompose(model, end=10, points=11).to_frame(), species="A")
    assert_close(amount, [0] * 8 + [1 / 12, 13 / 12, 25 / 12])


def test_a_firing_that_is_not_persistent_is_dropped():
    model = "A => ; 0*A; A = 1; E: at 2 after time > 1 && time < 2, persistent=false: A = 5"
    assert_close(column(sd.decompose(model, end=5).to_frame()), 1)


def test_too_many_pending_firings_are_refused(tmp_path):
    path = tmp_path / "m.ant"
    path.write_text("A => ; A; A = 0; E: at 90 after sin(2*pi*time) > 0.5: A = A + 1")
    assert_refused(cli("run", path), "event E", "pending")
