"""The paper's static case study, from arrays and from the model."""

import numpy as np
import pytest
from helpers import assert_close, assert_digits

import sbml_decomp as sd

F = np.array(
    [[0] * 5, [8881, 0, 1600, 200, 167], [0, 5205, 0, 0, 0], [0, 2309, 75, 0, 0], [0, 0, 0, 370, 0]]
)
Z, Y = [11184, 635, 0, 0, 0], [2303, 3969, 3530, 1814, 203]
X = [285, 3579.4, 116.6, 60, 17]


@pytest.fixture(scope="module", params=["arrays", "model"])
def spring(request):
    if request.param == "arrays":
        return sd.steady_from_arrays(F, Z, Y, X)
    return sd.steady(sd.example("cone_spring"))


def assert_printed(found, rows, last_digit=0.01):
    """The paper's matrices disagree among themselves in the last digit (88.52 and 88.53)."""
    wanted = np.zeros((5, 5))
    wanted[:, : len(rows[0])] = rows
    np.testing.assert_allclose(found, wanted, rtol=0, atol=last_digit)


def test_subthroughflows_and_substorages(spring):
    through = [[11184, 0], [10717, 766], [4858, 347], [2225, 159], [345, 25]]
    assert_printed(spring.subthroughflows(), through, 0.5)
    stored = [[285, 0], [3340.5, 238.9], [108.8, 7.8], [56.0, 4.0], [15.9, 1.1]]
    assert_printed(spring.substorages(), stored, 0.05)


def test_composite_matrices(spring):
    assert_close(spring.flows("direct"), F)
    indirect = [
        [0, 0, 0, 0, 0],
        [1835.74, 1967.00, 63.02, 226.41, 31.04],
        [4857.67, 0, 753.81, 193.28, 89.76],
        [2224.91, 75.00, 334.40, 88.52, 41.11],
        [345.31, 370.00, 63.53, 0, 6.38],
    ]
    transfer = [
        [0, 0, 0, 0, 0],
        [10716.74, 1967.00, 1663.02, 426.42, 198.04],
        [4857.67, 5205.00, 753.81, 193.28, 89.76],
        [2224.91, 2384.00, 409.40, 88.53, 41.12],
        [345.31, 370.00, 63.54, 370.00, 6.38],
    ]
    assert_printed(spring.flows("indirect"), indirect)
    assert_printed(spring.flows("transfer"), transfer)


def test_simple_matrices(spring):
    cycling = [[0, 0], [1835.74, 131.26], [703.51, 50.30], [82.62, 5.91], [5.96, 0.43]]
    assert_printed(spring.flows("cycling", simple=True), cycling)
    # The paper prints the inputs on the diagonal, where its own table gives 0.
    acyclic = [[0, 0], [8881, 0], [4154.16, 297.03], [2142.30, 153.18], [339.35, 24.26]]
    assert_printed(spring.flows("acyclic", simple=True), acyclic)


def test_indices_match_the_r_package_enar(spring):
    assert_digits(list(spring.indices.values()), "0.09193899 2.591251 30626.000 1.023016")


def test_output_orientation_is_the_dual(spring):
    through = F.sum(axis=0) + Y
    backwards = np.linalg.inv(np.eye(5) - F.T / through)
    turned = spring.reversed()
    assert_close(turned.subthroughflows(), backwards * Y)
    assert_close(turned.flows("direct"), F.T)
    assert_close(turned.reversed().F, F)
