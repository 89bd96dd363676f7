"""Every pair of options, on every analysis. None of them may change what it does not speak of."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest
from helpers import assert_close, column

import sbml_decomp as sd

MODEL = """
feed: => A; 0.5; ab: A => B; k*A/(1 + A); ba: B => A; 0.3*B; bc: B => C; 0.4*B; out: C => ; 0.2*C
A = 2; B = 1; C = 0; k = 1; next = 1; N = 0; N' = bc
dose: at time >= next: A = A + 1, next = next + 2
"""
OPTIONS = {
    "label": "B@1.5",
    "source": "initial:A",
    "split": "input:feed@2",
    "each_firing": "dose",
    "track": "B",
    "weights": "A=1,B=1,C=1",
    "ignore": "N",
    "set": "k=1",
    "points": 13,
}
BASE = {"end": 6, "points": 7}


def of_the_stock(frame, value, **labels):
    return column(frame, value, source="initial:A", **labels)


def rows(result, condition):
    return result.to_frame().query(condition)


# Each gives a series about the initial stock of A, or about all material.
ANALYSES = {
    "transit": lambda **o: column(sd.transit(MODEL, "initial:A", **o).to_frame(), "survival"),
    "path": lambda **o: column(sd.path(MODEL, "initial:A > A > B > C", **o).to_frame(), step=3),
    "routes": lambda **o: column(sd.routes(MODEL, "initial:A", "C", **o).to_frame()),
}
# Here a label takes material over, so only the sum over sources is the same with it.
BY_SOURCE = {
    "passes": lambda **o: (
        rows(sd.passes(MODEL, "B", **o), "flow == 'output:out' and `pass` == '2'"),
        "amount",
    ),
    "diact": lambda **o: (rows(sd.diact(MODEL, "A", "C", **o), "source != 'all'"), "storage"),
    "run": lambda **o: (rows(sd.decompose(MODEL, **o), "species == 'C'"), "amount"),
    "fate": lambda **o: (rows(sd.fate(MODEL, **o), "exit == 'output:out'"), "amount"),
    "exposure": lambda **o: (rows(sd.exposure(MODEL, **o), "species == 'C'"), "auc"),
}
PAIRS = list(combinations(OPTIONS, 2))


def chosen(names):
    return BASE | {name: OPTIONS[name] for name in names}


def on_the_base_grid(series):
    return series[:: (len(series) - 1) // 6]


@cache
def alone(analysis, *names):
    return (ANALYSES | BY_SOURCE)[analysis](**chosen(names))


@pytest.mark.parametrize("analysis", ANALYSES)
def test_the_history_of_a_source_is_the_same_under_any_two_options(analysis):
    assert alone(analysis).max() > 0.1
    for pair in PAIRS:
        assert_close(on_the_base_grid(ANALYSES[analysis](**chosen(pair))), alone(analysis))


@pytest.mark.parametrize("analysis", BY_SOURCE)
def test_sources_add_up_to_the_same_under_any_two_options(analysis):
    for pair in PAIRS:
        frame, value = BY_SOURCE[analysis](**chosen(pair))
        plain, _ = alone(analysis, *{"label"}.intersection(pair))
        assert_close(on_the_base_grid(of_the_stock(frame, value)), of_the_stock(plain, value))
        if "source" not in pair:
            assert_close(on_the_base_grid(column(frame, value)), column(alone(analysis)[0], value))


def test_ages_are_the_same_under_any_two_options():
    def mean_age(names):
        return column(sd.age(MODEL, **chosen(names)).to_frame(), "mean_age", species="C")[-1]

    mean_age = cache(mean_age)
    for pair in PAIRS:  # these two say whose age it is, and from when
        assert_close(mean_age(pair), mean_age(tuple(n for n in pair if n in ("label", "source"))))


def test_a_source_that_is_left_out_is_missing_and_not_zero():
    whole = sd.decompose(MODEL, track="B", **BASE).system()
    one = sd.decompose(MODEL, track="B", source="initial:A", **BASE)
    one.save("one.npz")
    for part in (one.system(), sd.load("one.npz").system()):
        stocks = part.fundamental_matrix("initial").values
        assert_close(stocks[..., 0], whole.fundamental_matrix("initial").values[..., 0])
        assert np.isnan(stocks[..., 1]).all()
        assert np.isnan(part.fundamental_matrix().values[..., 0]).all()
