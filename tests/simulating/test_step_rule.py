"""One step of Radau IIA for `mass * c' = B c + Z`, held dense and sparse."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from sbml_decomp._simulating.propagator import radau

both_forms = pytest.mark.parametrize("form", [radau.DenseMaps, radau.SparseMaps])
NODES = np.array([0.4 - 0.1 * 6**0.5, 0.4 + 0.1 * 6**0.5, 1])
RATES = np.array([[-2, 0, 0.5, 0.3], [1.5, -1, 0, 0], [0.2, 0.7, -1.2, 0], [0.1, 0, 0, -0.4]])
SUPPLY = np.array([[1, 0], [0, 0], [0.3, 2], [0, 0]])  # a column for each source
START = np.array([[1, 0], [0.5, 0.2], [0, 0.9], [0.4, 0.1]])
APART = radau.Feeding(np.array([[0], [1]]), np.ones((2, 1)))


def stepped(form, system, times, state, whole=False, feeding=APART):
    """`system(t)` gives mass, B and Z. The result is the state at the last time."""
    lengths = np.diff(times)
    stages = [[system(t + h * c) for c in NODES] for t, h in zip(times, lengths, strict=False)]
    mass, B, Z = (np.array([[each[i] for each in step] for step in stages]) for i in range(3))
    leak = -B.sum(axis=-1) * lengths[:, None, None]  # summed before the lengths round it away
    B, Z, n = B * lengths[:, None, None, None], Z * lengths[:, None, None, None], len(state)
    (receivers, donors), (fed, columns) = np.nonzero(B[0, 0] * (1 - np.eye(n))), Z[0, 0].nonzero()
    loss, links, feeds = -B.diagonal(0, 2, 3), B[..., receivers, donors], Z[..., fed, columns]
    rule = form(radau.Pattern(n, receivers, donors, np.full(n, whole)))
    maps = rule.steps(radau.Equations(mass, loss, links, feeds, fed, columns, leak))
    for i in range(len(maps)):
        [state] = rule.each(maps[i : i + 1], state[None], feeding)
    return state


def decayed(form, z):
    def system(t):
        return np.ones(1), np.array([[z]]), np.array([[1.0, 1.0]])

    return stepped(form, system, [0, 1], np.array([[0, 0, 1.0]]))[0, 2]


def varying(t):
    return 1.5 + np.sin(t + np.arange(4)), RATES * (1 + t / 2), SUPPLY * np.exp(-t)


@both_forms
@pytest.mark.parametrize("z", [2, -0.1, -1, -30, -1e4])
def test_the_stability_function_is_the_pade_approximant(form, z):
    wanted = (1 + 2 * z / 5 + z**2 / 20) / (1 - 3 * z / 5 + 3 * z**2 / 20 - z**3 / 60)
    assert decayed(form, z) == pytest.approx(wanted, rel=1e-10)


@both_forms
def test_a_very_fast_pool_empties_in_one_step(form):
    assert decayed(form, -1e12) == pytest.approx(3e-12, rel=1e-6, abs=0)


@both_forms
def test_constant_rates_give_the_matrix_exponential(form):
    mass = np.array([1, 0.5, 2, 3])
    found = stepped(form, lambda t: (mass, RATES, SUPPLY), np.linspace(0, 1, 41), START)
    steady = -np.linalg.solve(RATES, SUPPLY)
    assert_allclose(found, steady + expm(RATES / mass[:, None]) @ (START - steady), atol=1e-9)


@both_forms
def test_half_the_step_gives_a_32nd_of_the_error(form):
    def slope(t, c):
        mass, B, Z = varying(t)
        return ((B @ c.reshape(4, 2) + Z) / mass[:, None]).ravel()

    wanted = solve_ivp(slope, (0, 1), START.ravel(), "DOP853", rtol=1e-13, atol=1e-14).y[:, -1]
    ends = [stepped(form, varying, np.linspace(0, 1, n + 1), START) for n in (4, 8, 16)]
    errors = [np.abs(end.ravel() - wanted).max() for end in ends]
    assert_allclose(-np.diff(np.log2(errors)), 5, atol=0.2)


@both_forms
def test_a_pool_without_mass_follows_its_inflow_at_once(form):
    def system(t):
        return np.zeros(4), *varying(t)[1:]

    wanted = -np.linalg.solve(*varying(1)[1:])
    assert_allclose(stepped(form, system, [0, 1], START), wanted, atol=1e-12)


@both_forms
def test_shares_survive_a_cycle_far_faster_than_its_renewal(form):
    def system(t):
        return np.ones(2), np.array([[-1e13 - 1, 1e13], [1e13, -1e13 - 1]]), np.eye(2)

    start = np.array([[0, 0, 1.0], [0, 0, 1.0]])
    found = stepped(form, system, np.linspace(0, 1, 11), start, whole=True)
    assert_allclose(found.sum(axis=1), 1, rtol=1e-12)
    assert_allclose(found[:, 2], np.exp(-1), rtol=1e-2)


@pytest.mark.parametrize("seed", range(6))
def test_dense_and_sparse_steps_agree_on_stiff_networks(seed):
    rng = np.random.default_rng(seed)
    flows = 10 ** rng.uniform(-2, 4, (30, 30)) * (rng.random((30, 30)) < 0.1)
    B, Z = flows - np.diag(flows.sum(axis=0) + 1), rng.random((30, 2)).round()
    mass, start = 10 ** rng.uniform(-4, 2, 30), rng.random((30, 3))
    feeding = radau.Feeding(np.array([[0, 2], [1, 2]]), rng.random((2, 2)))
    dense, sparse = (
        stepped(form, lambda t: (mass + t, B, Z), np.linspace(0, 2, 21), start, feeding=feeding)
        for form in (radau.DenseMaps, radau.SparseMaps)
    )
    peaks = np.abs(sparse).max(axis=0)  # of each source; a far smaller entry is rounding noise
    assert_allclose(dense / peaks, sparse / peaks, rtol=0, atol=1e-11)


@both_forms
def test_a_leap_moves_what_was_there_before_and_adds_its_feeds(form):
    # Pool 1 is filled from pool 0 twice over and passes its own on; source 1 doses pool 0 twice.
    links, feeds = ([1, 1, 2], [0, 0, 1], [0.25, 0.5, 1]), ([0, 0, 3], [1, 1, 0], [2, 3, 7.0])
    leap = radau.Leap(*map(np.array, ([0.25, 0, 1, 1], *links, *feeds)))
    rule = form(radau.Pattern(4, np.array([1]), np.array([0]), np.zeros(4, bool)))
    [found] = rule.each(rule.leaps([leap], 2), START[None], APART)
    assert_allclose(found, [[0.25, 5], [0.75, 0], [0.5, 1.1], [7.4, 0.1]])
