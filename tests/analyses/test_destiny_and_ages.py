"""The transition matrix, destiny, and distributions of age."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_close, assert_digits, cli, column
from networks import Saturable
from scipy import stats
from scipy.linalg import expm

import sbml_decomp as sd

EVENTS = "\nE1: at time >= 1: Q = Q + P/2, P = P/2\nE2: at time >= 2.7: R = R/3, P = P + 1"
GRID = {"end": 4, "points": 9}


def test_the_transition_matrix_of_a_linear_model_with_an_empty_and_a_fast_pool():
    model = "A => B; 2*A; B => A; 0.5*B; B => C; B; C => ; 1e4*C; A = 0; B = 0; C = 1"
    matrix = np.array([[-2, 0.5, 0], [2, -1.5, 0], [0, 1, -1e4]])
    sd.transition(model, **GRID).save("t.npz")
    found = sd.load("t.npz")
    for start, end in ((0, 4), (1.5, 2), (3, 3)):
        assert_close(found.matrix(start, end), expm(matrix * (end - start)))
    assert_close(
        column(found.to_frame(), "fraction", donor="A", receiver="B")[2], expm(matrix)[1, 0]
    )
    with pytest.raises(sd.RequestError, match=r"nearest is 0\.5"):
        found.matrix(0.6, 4)


@pytest.mark.parametrize("seed", range(3))
def test_destiny_and_transitions_equal_the_forward_fate_of_a_label(seed):
    model = Saturable(seed).text + EVENTS
    destiny, transition = sd.destiny(model, **GRID).to_frame(), sd.transition(model, **GRID)
    for species, time in (("P", 0), ("P", 1), ("R", 2.5), ("Q", 4)):
        label = f"{species}@{time}"
        fate = sd.fate(model, label=label, engine="augmented", **GRID).table("balance")
        wanted = fate.query(f"time == 4 and source == 'label:{label}'").set_index("place")[
            "fraction"
        ]
        found = destiny.query("time == @time and species == @species").set_index("place")[
            "fraction"
        ]
        assert_close(*found.align(wanted, fill_value=0))
        assert_close(transition.matrix(time, 4)[species], wanted.reindex(list("PQR"), fill_value=0))


def test_the_command_destiny():
    run = cli("destiny", "example:sirs", "--plot", "d.png", "--csv", "d.csv")
    assert (run.status, "output:killed" in run.out) == (0, True)
    assert Path("d.csv").read_text().startswith("time,moiety,species,place,fraction\n")


def test_quantiles_of_age_in_a_chain_with_a_fast_pool():
    model = "feed: => A; 1; A => B; 50*A; B => C; B; C => ; C; A = 0; B = 0; C = 0"
    result = sd.age(model, quantiles=[0.1, 0.5, 0.95], end=6, points=4)
    quantiles, parts = result.table("quantiles"), result.table("distribution")

    def held(species, age):
        """Of what entered until that long ago."""
        matrix = np.array([[-50, 0, 0], [50, -1, 0], [0, 1, -1]])
        return np.linalg.solve(matrix, expm(matrix * age) - np.eye(3))["ABC".index(species), 0]

    for row in quantiles.query("time > 0").itertuples():
        found = held(row.species, row.age) / held(row.species, row.time)
        assert found == pytest.approx(row.quantile, abs=1e-4)
    for row in parts.query("time > 0").itertuples():
        wanted = held(row.species, min(row.age, row.time)) / held(row.species, row.time)
        assert row.fraction == pytest.approx(wanted, abs=1e-5)
    assert quantiles.query("time == 0")["age"].isna().all()


def test_doses_are_steps_in_the_distribution():
    result = sd.age("A => ; 0.3*A; A = 2", dose="A=1 at 1,3", **GRID)
    last = result.table("distribution").query("time == 4").set_index("age")["fraction"]
    left = np.cumsum([np.exp(-0.3), np.exp(-0.9), 2 * np.exp(-1.2)])
    assert_close(last[[0.5, 1, 2.5, 3, 3.5, 4]], np.array([0, *left[[0, 0, 1, 1, 2]]]) / left[-1])
    assert list(result.table("quantiles").query("time == 4")["age"]) == [1, 3, 4]
    alone = sd.age(
        "A => ; 0.3*A; A = 2", dose="A=1 at 1,3", source="dose:A#1", quantiles=[0.5], **GRID
    )
    assert alone.table("quantiles")["age"].iloc[-1] == 3


def test_ages_at_steady_state_as_lapm_prints_them():
    Path("m.ant").write_text(
        "=> A; 2; => B; 4; A => B; 0.104*A; A => ; 0.696*A; B => ; 0.01*B; A = 0; B = 0"
    )
    found = json.loads(cli("steady", "m.ant", "--json", "--plot", "s.png").out)
    assert_digits(list(found["system_age"].values()), "99.499708 99.992495 68.806806")
    assert_digits(list(found["transit_time"].values()), "71.416667 95.454359 35.142914")
    assert_close(found["ages"], [1.25, 100 + 0.26 * 1.25 / 4.26])


def test_the_transit_times_of_equal_steps_are_gamma_distributed():
    result = sd.steady("=> A; 1; A => B; 2*A; B => C; 2*B; C => ; 2*C; A = 0; B = 0; C = 0")
    curve = result.table("distributions").query("quantity == 'transit_time'")
    assert_close(curve["fraction"], stats.gamma.cdf(curve["age"], 3, scale=0.5))
    assert_close(curve["density"], stats.gamma.pdf(curve["age"], 3, scale=0.5))


def quantiles(model, **options):
    return sd.age(model, quantiles=[0.05, 0.5, 0.95], **options).table("quantiles")


def test_the_ages_after_a_brief_infusion_lie_within_it():
    found = quantiles("C => ; 1e-4*C; C = 0", dose="C=100 at 0 over 0.1", times=[168])
    np.testing.assert_allclose(found["age"], [167.905, 167.95, 167.995], atol=1e-5)


@pytest.mark.parametrize("rate", [1e-2, 1, 1e3])
def test_the_ages_in_a_pool_of_any_speed_late_in_a_run(rate):
    found = quantiles(f"=> C; 1; C => ; {rate}*C; C = 0", times=[1e4, 1e5])
    np.testing.assert_allclose(1 - np.exp(-rate * found["age"]), found["quantile"], atol=1e-4)


def test_ages_below_the_resolution_of_the_clock_get_a_warning():
    result = sd.age("=> C; 1; C => ; 1e7*C; C = 0", times=[1e5], quantiles=[0.5])
    assert "less-accurate" in {finding.code for finding in result.findings}


def test_the_ages_in_a_pool_that_froze_long_ago():
    model = "=> C; 1/(1 + exp(50*(time - 20))); C => ; 3*C/(1 + exp(50*(time - 20))); C = 0"
    found = quantiles(model, times=[1000])
    entered = 1000 - found["age"].to_numpy()
    exposed = np.log1p(np.exp(50 * (20 - entered))) / 50  # to the outflow, after that time
    np.testing.assert_allclose(1 - np.exp(-3 * exposed), found["quantile"], atol=1e-4)


def test_merged_bins_keep_a_narrow_distribution_at_many_times():
    from scipy.stats import gamma

    chain = "".join(f"X{i} => X{i + 1}; 10*X{i}; X{i + 1} = 0\n" for i in range(29))
    model = f"=> X0; 1; X0 = 0; {chain} X29 => ; 10*X29"
    found = quantiles(model, end=30, points=301, species="X29").query("time > 10")
    np.testing.assert_allclose(gamma.cdf(10 * found["age"], 30), found["quantile"], atol=1e-4)
