"""Each kind of result, as release 0.3 saved it. Never regenerate these files."""

from functools import partial

import pandas as pd
import pytest
from helpers import STORED
from matplotlib.figure import Figure

import sbml_decomp as sd

MODEL = "feed: => A; 1; turn: A => B; A; back: B => A; B/2; out: B => ; B; A = 1; B = 0"
MAPS = {"atoms": {"turn": "A(ab) -> B(ab)"}}
ANALYSES = {
    "check": sd.check,
    "decomposition": sd.decompose,
    "fate": sd.fate,
    "passes": partial(sd.passes, through="B"),
    "exposure": sd.exposure,
    "age": sd.age,
    "age_quantiles": partial(sd.age, quantiles=[0.5]),
    "transit": partial(sd.transit, pulse="initial:A"),
    "path": partial(sd.path, path="input:feed > A > B > A", cycles=2),
    "routes": partial(sd.routes, origin="input:feed"),
    "diact": partial(sd.diact, donor="A", receiver="B"),
    "diact_all": sd.diact,
    "steady": sd.steady,
    "linear": sd.linear,
    "pk": partial(sd.pk, plasma="B"),
    "destiny": sd.destiny,
    "transition": sd.transition,
    "isotopes": partial(sd.isotopes, tracer="input:feed=10", reading=MAPS),
    "population": partial(sd.population, table={"A": [1, 2]}, workers=1, progress=False),
}


@pytest.mark.parametrize("kind", ANALYSES)
def test_a_result_of_the_last_release_opens_whole(kind):
    stored = sd.load(STORED / "format1_results" / f"{kind}.npz")
    fresh = ANALYSES[kind](MODEL, end=2, points=3)
    assert (type(stored), stored.tables) == (type(fresh), fresh.tables)
    for name in set(stored.tables) - {"runs"}:  # that one has the seconds
        ages_are_binned = name in ("quantiles", "distribution")
        pd.testing.assert_frame_equal(
            stored.table(name), fresh.table(name), atol=2e-4 if ages_are_binned else 1e-6
        )
    assert stored.plot(Figure()).axes
    assert stored.to_xarray().sizes
