"""What annotations say that a species is."""

import pytest

import sbml_decomp as sd


@pytest.mark.parametrize(
    "address",
    [
        "https://identifiers.org/hmdb:HMDB{}",
        "https://identifiers.org/hmdb:HMDB00{}",
        "http://identifiers.org/hmdb/HMDB00{}",
        "https://identifiers.org/HMDB:00{}",
        "urn:miriam:hmdb:HMDB00{}",
        "https://bioregistry.io/hmdb%3Ahmdb00{}",
        "http://www.hmdb.ca/metabolites/HMDB00{}/",
        "https://hmdb.ca/metabolites/HMDB00{}.xml",
        "https://hmdb.ca/metabolites/HMDB00{}#identification",
    ],
)
def test_hmdb_ids_give_the_carbons_of_glucose_and_pyruvate(address):
    model = f"""s1 -> 2 s2; s1; s1 = 1; s2 = 0
        s1 identity "{address.format("00122")}"; s2 identity "{address.format("00243")}" """
    assert sd.read(model, element="C").moieties == {"C": {"s1": 6, "s2": 3}}
