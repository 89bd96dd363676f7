"""The paper's first case study, against its printed values and an independent integration."""

import numpy as np
import pytest
from helpers import assert_close, assert_digits, column, integrate

import sbml_decomp as sd

SIRS = sd.example("sirs")
ALPHA, BETA, GAMMA, NU, SIGMA, MU = 0.33, 0.0056, 0.04, 0.021, 0.06, 0.006
THIRD = "input:birth > S > I > R > S > I > R > S > I"


def matrix(x):
    force = BETA * x[1]
    return np.array([[-force - MU, 0, NU], [force, -GAMMA - SIGMA - MU, 0], [0, GAMMA, -NU - MU]])


@pytest.fixture(scope="module")
def sirs():
    return sd.decompose(SIRS, end=500, points=5001).system()


def test_printed_substates(sirs):
    assert_digits(sirs.storage()[-1], "18.92219 2.89330 4.28342")
    parts = sirs.substates()
    assert_digits(parts.sel(time=100, source="input:birth"), "18.51034 1.34513 1.28811")
    assert_digits(parts.sel(time=100, species="S")[:3], "2.23683 1.26057 0.30598")
    assert_digits(parts.sel(time=500, source="input:birth"), "18.89963 2.88940 4.27281")


def test_every_quantity_against_the_papers_equations(sirs):
    def rates(_, flat):
        parts = flat.reshape(3, 4)
        return (matrix(parts.sum(axis=1)) @ parts + np.outer([ALPHA, 0, 0], [0, 0, 0, 1])).ravel()

    start = np.hstack([np.diag([10, 10, 1]), np.zeros((3, 1))])
    parts = integrate(rates, start.ravel(), sirs.storage().time.values).T.reshape(-1, 3, 4)
    x = parts.sum(axis=2)
    A = np.array([matrix(each) for each in x])
    Q, leaving = A * (1 - np.eye(3)), -np.einsum("tii->ti", A)
    fed = np.outer([ALPHA, 0, 0], [0, 0, 0, 1])
    assert_close(sirs.substates(), parts)
    assert_close(sirs.fundamental_matrix("initial"), parts[:, :, :3])
    assert_close(sirs.fundamental_matrix("input"), parts[:, :, 3:] * [1, 0, 0])
    assert_close(sirs.substates("kind"), np.stack([parts[:, :, :3].sum(2), parts[:, :, 3]], 2))
    assert_close(sirs.compartmental_matrix(), A)
    assert_close(sirs.flows(), Q * x[:, None])
    assert_close(sirs.inputs(), [ALPHA, 0, 0])
    assert_close(sirs.outputs(), x * [MU, MU + SIGMA, MU])
    assert_close(sirs.suboutputs(), parts * np.array([MU, MU + SIGMA, MU])[:, None])
    assert_close(sirs.fractions(), parts / x[:, :, None])
    assert_close(sirs.subflows(), Q[..., None] * parts[:, None])
    assert_close(sirs.inflow(), Q @ parts + fed)
    assert_close(sirs.outflow(), leaving[..., None] * parts)
    assert_close(sirs.net_flow(), A @ parts + fed)  # inward less outward: the paper has a misprint
    assert_close(sirs.intensity_per_storage(), Q)
    assert_close(sirs.intensity_per_throughflow(), Q / leaving[:, None])
    infected_rate = np.einsum("tj,tj->t", A[:, 1], x)
    assert_close(sirs.residence_time_rate()[:, 0], -BETA * infected_rate / leaving[:, 0] ** 2)


def test_residence_times(sirs):
    times = sirs.residence_time()
    own = times.sel(species="S")
    trough = own.sel(time=slice(100, 250))
    found = [own[0], own.max(), own.idxmax(), trough.min(), trough.idxmin(), own[-1]]
    assert_digits(found, "16.129 80.785 66.8 38.951 158.6 45.040")
    assert_digits(times[-1, 1:], "9.43 37.04")
    assert_digits(sirs.outflow().sum("source")[-1, 0], "0.42")  # printed as tau_2; it is S's


def test_infections_by_number():
    steps = sd.path(SIRS, THIRD, end=500).to_frame()
    assert_digits([column(steps, step=n)[-1] for n in (2, 5, 8)], "2.27423 0.48684 0.10348")
    deaths = [
        sd.path(SIRS, f"input:birth > S > I{' > R > S > I' * n} > output:killed", end=500)
        .to_frame()["outflow"]
        .iloc[-1]
        for n in range(3)
    ]
    assert_digits(deaths, "0.136454 0.029210 0.0062087")  # the paper prints 0.027 for the third


def test_cycles_sum_and_limit():
    cycles = sd.path(SIRS, "input:birth > S > I > R > S", cycles=3, end=500).table("cycles")
    found = [column(cycles, cycle=c, species="I")[-1] for c in ("1", "2", "3", "sum", "limit")]
    assert_digits(found, "2.27423 0.48684 0.10348 2.86455 2.88940")


def test_indirect_storage_by_formula():
    result = sd.diact(SIRS, "S", "R", kind="indirect", method="formula", end=500)
    assert_digits(
        [result.composite(of).storage[-1] for of in ("input", "initial")], "4.27281 0.00937"
    )
    assert result.probed == []


def test_steady_state_and_its_matrices():
    steady = sd.steady(SIRS)
    assert_digits(steady.x, "18.92857 2.89000 4.28148")
    assert_digits(steady.F, "0.000 0.000 0.090 0.306 0.000 0.000 0.000 0.116 0.000")
    assert_digits([*steady.y, *steady.z], "0.114 0.191 0.026 0.33 0.00 0.00")
    assert_digits(steady.residence_time[0], "45.08")
    assert_digits(steady.flows("indirect"), "0.090 0.090 0.000 0.000 0.066 0.066 0.116 0.000 0.025")
    assert_digits(
        steady.storages("indirect"), "4.053 4.053 0.000 0.000 0.619 0.619 4.281 0.000 0.917"
    )
