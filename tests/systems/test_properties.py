"""Seeded properties on random networks. Sums cannot show a wrong F; these can."""

import numpy as np
import pytest
from helpers import assert_close, column, share
from networks import Binding, Saturable

import sbml_decomp as sd

KINDS = ("direct", "indirect", "acyclic", "cycling", "transfer")


@pytest.mark.parametrize("style", ["reactions", "lone", "rules", "numbers"])
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("engine", ["augmented", "propagator"])
def test_planted_moieties_match_a_labelled_twin(seed, style, engine):
    network = Binding(seed)
    result = sd.decompose(network.antimony(style), end=6, points=13, engine=engine)
    assert result.engine == engine
    found = {frozenset(result.system(name).species): name for name in result.moieties}
    assert found.keys() == {frozenset(members) for members in network.members.values()}
    frame = result.to_frame(group="compartment")
    for monomer, members in network.members.items():
        for (species, source), wanted in network.twin(monomer, result.time).items():
            labels = {"moiety": found[frozenset(members)], "source": ":".join(source)}
            assert_close(column(frame, species=species, **labels), wanted)


@pytest.mark.parametrize("method", ["exact", "formula"])
@pytest.mark.parametrize("seed", range(2))
def test_diact_identities_and_static_limit(seed, method):
    text = Saturable(seed).text
    results = {kind: sd.diact(text, kind=kind, method=method, end=40, points=41) for kind in KINDS}
    steady = sd.steady(text)
    for quantity, static in (("flow", steady.flows), ("storage", steady.storages)):
        parts = {kind: result.to_xarray()[quantity] for kind, result in results.items()}
        assert_close(parts["direct"] + parts["indirect"], parts["transfer"])
        assert_close(parts["acyclic"] + parts["cycling"], parts["transfer"])
        for kind, result in results.items():
            assert_close(result.composite()[quantity][-1], static(kind))
            assert_close(result.simple()[quantity][-1], static(kind, simple=True))
            assert_close(parts[kind].sel(source="input:toQ")[-1], static(kind, entry="Q"))


def walks(network, length):
    found = [["P"]]
    for walk in found:
        found += [[*walk, i] for j, i in network.links if j == walk[-1] and len(walk) < length]
    return found


@pytest.mark.parametrize("seed", [1, 4])
def test_exact_is_the_sum_over_paths_as_they_lengthen(seed):
    """Every history of the input at P is a walk from P. It counts by whether it has been in R."""
    network, options = Saturable(seed), {"end": 0.5, "points": 4}
    sums = {kind: np.zeros((8, 2, 4)) for kind in KINDS}
    for walk in (walk for walk in walks(network, 7) if walk[-1] == "R"):
        steps = sd.path(network.text, " > ".join(["input:toP", *walk]), **options).to_frame()
        last = [column(steps, quantity, step=len(walk)) for quantity in ("inflow", "amount")]
        near = "direct" if walk[-2] == "P" else "indirect"
        for kind in ("transfer", near, "cycling" if "R" in walk[:-1] else "acyclic"):
            sums[kind][len(walk) :] += last
    for kind in KINDS:
        frame = sd.diact(network.text, "P", "R", kind=kind, **options).to_frame()
        exact = np.array([column(frame, q, source="input:toP") for q in ("flow", "storage")])
        gaps = np.abs(sums[kind] - exact).max(axis=(1, 2))
        assert (np.diff(gaps) <= 1e-9).all()
        assert gaps[-1] < 1e-6 * sums["transfer"].max()


@pytest.mark.parametrize("most", [2, 200])
@pytest.mark.parametrize("seed", range(3))
def test_routes_add_up_to_their_subsystem(seed, most):
    text = Saturable(seed).text
    routes, whole = sd.routes(text, "input:toP", most=most, end=8), sd.decompose(text, end=8)
    for species in "PQR":
        assert_close(column(routes.to_frame(), species=species), share(whole, species, "input:toP"))
    assert (routes.remainder > 0) == (most == 2)
