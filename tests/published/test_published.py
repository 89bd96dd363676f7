"""Published models that come with the test packages, and small ones of the corpora's kinds."""

from importlib.resources import files

import corpus
import numpy as np
import pytest
import roadrunner
from helpers import (
    WHOLE_BODY,
    assert_close,
    assert_digits,
    column,
    integrate,
    serious,
    share,
    tight_run,
)

import sbml_decomp as sd


def test_the_repressilator_keeps_its_mrnas_and_proteins_apart():
    """Elowitz and Leibler (2000), as COPASI's basico has it."""
    path = str(files("basico") / "data" / "Genetic-2000Elo.xml")
    result = sd.decompose(path, end=200)
    runner = roadrunner.RoadRunner(path)
    species = runner.model.getFloatingSpeciesIds()
    plain = tight_run(runner, species, 200, 101)
    assert len(result.moieties) == len(species)  # translation does not consume mRNA
    for name in species:
        assert_close(column(result.to_frame(), species=name), plain[name])


def test_a_kinase_cascade_keeps_its_erk():
    from pysb.examples.kinase_cascade import model

    result = sd.decompose(model, end=1000, track="ERK")
    frame = result.by_observable()
    assert frame["source"].nunique() == 1
    assert_close(column(result.to_frame()), model.parameters["ERK_0"].value)


def test_a_dose_in_milligrams_of_a_model_in_moles():
    result = sd.pk(WHOLE_BODY, "Cve", dose="PODOSE=80", end=200)
    found = result.to_frame().groupby("measure")["value"].sum()
    assert serious(result) == []
    assert_close(found["bioavailability"], 60 / (60 + 20))
    assert_close(found["auc"], 0.75 * 80 / 400 / (5 + 60 * 20 / 80))


def test_a_carrier_of_two_atoms_against_its_labelled_twin():
    """Iron on transferrin, where a twin must tell each of the two sites apart."""
    model = """Fe + Tf => Fe1Tf; 2*Fe*Tf; Fe + Fe1Tf => Fe2Tf; Fe*Fe1Tf
    Fe1Tf => Store + Tf; Fe1Tf/2; Fe2Tf => 2 Store + Tf; Fe2Tf; Store => Fe; Store/5
    Fe = 1; Tf = 1; Fe1Tf = 0; Fe2Tf = 0; Store = 2"""

    def rates(_, x):
        fe, tf, one, two, store, *labelled = x
        own_fe, own_one, own_two, own_store = labelled
        first, second = 2 * fe * tf, fe * one
        bound = own_fe * one + fe * own_one
        return [
            *(store / 5 - first - second, one / 2 + two - first, first - second - one / 2),
            *(second - two, one / 2 + 2 * two - store / 5),
            own_store / 5 - own_fe * (2 * tf + one),
            2 * own_fe * tf - fe * own_one - own_one / 2,
            bound - own_two,
            own_one / 2 + own_two - own_store / 5,
        ]

    twin = integrate(rates, [1, 1, 0, 0, 2, 1, 0, 0, 0], np.linspace(0, 10, 101))
    result = sd.decompose(model, end=10, track="Fe")
    assert_close(share(result, "Fe2Tf", "initial:Fe"), twin[7] / 2)
    assert_close(share(result, "Store", "initial:Fe"), twin[8])


@pytest.mark.parametrize(
    ("start", "outside", "inside"),
    [
        ((12.9, 0.07, 0.93), "0.313958 0.907103", "0.405959 0.912529"),
        ((14.19, 0.0671, 9.014), "0.044727 0.402661", "0.073500 0.419766"),
        ((12.5, 0.0723, 30.25), "0.010962 0.104681", "0.023840 0.116602"),
    ],
)
def test_acetate_from_glucose_in_a_culture(start, outside, inside):
    """Millard and co-authors (2021). The shares are those of a labelled twin."""
    with corpus.archive_of("labelling") as archive:
        problem = sd.Problem(archive.read("acetate/model.xml").decode(), times=[1, 4])
    result = sd.decompose(
        problem.with_values(dict(zip(("Glc", "X", "Ace_out"), start, strict=True)))
    )
    for species, wanted in (("Ace_out", outside), ("Ace", inside)):
        shares = result.to_frame("fraction")
        assert_digits(column(shares, "fraction", species=species, source="initial:Glc"), wanted)
    assert [finding.code for finding in result.findings if finding.severity != "info"] == []
