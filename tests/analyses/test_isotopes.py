"""Isotope labelling, against published examples, closed forms and full isotopomer models."""

from pathlib import Path

import isotopomers
import numpy as np
import pytest
import roadrunner
from helpers import assert_close, assert_refused, chebi, cli, codes, column, tight_run, to_sbml

import sbml_decomp as sd

ENGINES = pytest.mark.parametrize("engine", ["augmented", "propagator"])
# The two examples of Antoniewicz, Kelleher and Stephanopoulos (2007), with every pool steady.
TOY = """v1: $A => B; 100*A; v2: B -> D; 110*B - 50*D; v4: B => C + E; 20*B
v5: B + C => D + 2 E; 20*B*C; v6: D => F; 80*D; E => ; 60*E; F => ; 80*F
A = 1; B = 1; C = 1; D = 1; E = 1; F = 1"""
TOY_MAPS = {"v4": "B(abc) -> C(bc) + E(a)", "v5": "B(abc) + C(de) -> D(bcd) + E(a) + E(e)"}
TCA = """v1: OAC + $AcCoA => Cit; 100*OAC; v2: Cit => AKG + $CO2; 2*Cit; v3: AKG => Glu; 5*AKG/0.3
v4: AKG => Suc + $CO2; 5*AKG/0.3; v5: Suc => Fum; 5*Suc; v6: Fum -> OAC; 62.5*Fum - 75*OAC
v8: $Asp => OAC; 5; Glu => ; 10*Glu; AcCoA = 1; Asp = 1; CO2 = 1
OAC = 0.1; Cit = 5; AKG = 0.3; Suc = 1; Fum = 0.2; Glu = 0.5"""
TCA_MAPS = {
    "v1": "OAC(abcd) + AcCoA(ef) -> Cit(dcbfea)",
    "v2": "Cit(abcdef) -> AKG(abcde) + CO2(f)",
    "v4": "AKG(abcde) -> Suc(bcde) + CO2(a)",
    "v5": "Suc(abcd,dcba) -> Fum(abcd,dcba)",
}
ACETYL = "AcCoA=00:0.5,01:0.25,11:0.25"


def spectra(result, species, table="masses"):
    """Times by masses, or by atoms."""
    rows = result.table(table).query("species == @species")
    return rows["fraction"].to_numpy().reshape(rows["time"].nunique(), -1)


def assert_fractions(found, wanted):
    np.testing.assert_allclose(found, wanted, rtol=0, atol=2e-6)


@ENGINES
def test_the_published_toy_network(engine):
    result = sd.isotopes(TOY, "A=010", reading={"atoms": TOY_MAPS}, end=5, engine=engine)
    assert_fractions(spectra(result, "F")[-1], [0.000063, 0.800762, 0.198286, 0.000889])


@ENGINES
@pytest.mark.parametrize(
    ("end", "natural", "wanted"),
    [
        (50, 0, [0.346354, 0.269531, 0.270833, 0.080729, 0.028646, 0.003906]),
        (50, 0.0107, [0.328217, 0.275929, 0.273786, 0.087705, 0.030142, 0.004222]),
        (1, 0, [0.545671, 0.215233, 0.210725, 0.022279, 0.005966, 0.000127]),
    ],
)
def test_the_published_citric_acid_cycle(engine, end, natural, wanted):
    options = {"reading": {"atoms": TCA_MAPS}, "end": end, "engine": engine, "species": "Glu"}
    result = sd.isotopes(TCA, ACETYL, natural=natural, **options)
    assert_fractions(spectra(result, "Glu")[-1], wanted)


@ENGINES
@pytest.mark.parametrize("seed", range(5))
def test_random_networks_equal_their_isotopomer_model(seed, engine):
    network, times = isotopomers.random_network(seed, 6, 4, saturation=0.4), np.linspace(0, 6, 7)
    tracers = {"Feed": {"1010": 0.6, "0111": 0.4}, "X0": {"0001": 1}}
    natural = 0.02 * (seed % 2)
    options = {"reading": network.reading(), "times": times, "engine": engine}
    result = sd.isotopes(
        network.antimony(), tracers, natural=natural, fragment="X0:1,3-4", **options
    )
    full = network.isotopomers(tracers, times, natural)
    assert_fractions(spectra(result, "X0:1,3-4"), isotopomers.masses(full["X0"], [0, 2, 3]))
    for species, length in list(network.lengths.items())[1:]:
        assert_fractions(spectra(result, species), isotopomers.masses(full[species]))
        by_atom = [isotopomers.masses(full[species], [atom])[:, 1] for atom in range(length)]
        assert_fractions(spectra(result, species, "enrichment").T, by_atom)


def test_enrichment_adds_up_to_the_sources_share_of_the_element():
    model = """feed: $X => A; 1; => B; 0.5; join: A + B => C; A*B/(1 + A); turn: C -> D; C - D/2
    pair: 2 A => E; A^2; D => ; D; E => ; E; X = 1; A = 1; B = 1; C = 1; D = 1; E = 1"""
    maps = {
        "join": "A(ab) + B(cde) -> C(cabed)",
        "turn": "C(abcde) -> D(edcba)",
        "pair": "A(ab) + A(cd) -> E(adcb)",
    }
    options = {"reading": {"atoms": maps}, "end": 5}
    result, shares = (
        sd.isotopes(model, "X=11", **options),
        sd.decompose(model, element="C", **options),
    )
    for species in "ACDE":
        share = column(
            shares.to_frame("fraction"), "fraction", species=species, source="input:feed"
        )
        assert_fractions(spectra(result, species, "enrichment").mean(axis=1), share)


def test_an_elements_flows_follow_the_map():
    model = "R: A + B => C + D; A*B; A = 1; B = 1; C = 0; D = 0"
    reading = {"atoms": {"R": "A(abc) + B(de) -> C(ade) + D(bc)"}}
    frame = sd.decompose(model, element="C", reading=reading).to_frame("fraction")
    assert_close(column(frame, "fraction", species="C", source="initial:A")[1:], 1 / 3)
    assert_close(column(frame, "fraction", species="D", source="initial:A")[1:], 1)


@ENGINES
def test_an_exchange_that_changes_no_amount(engine):
    model = "swap: A + B => B + A; A*B; feed: => A; 0; => B; 0; A = 1; B = 1"
    reading = {"atoms": {"swap": "A(ab) + B(c) -> A(ac) + B(b)"}}
    result = sd.isotopes(model, "A=11", reading=reading, end=2, engine=engine)
    assert_fractions(
        spectra(result, "B")[:, 1], (1 - np.exp(-2 * result.to_frame().time.unique())) / 2
    )


@ENGINES
def test_doses_events_and_empty_pools(engine):
    model = """R: 2 A => B; A^2; A = 0; B = 0; species C = 0
    move: at time >= 3: C = C + B, B = 0"""
    reading = {"atoms": {"R": "A(a) + A(b) -> B(ab)", "move": "B(ab) -> C(ba)"}}
    options = {"reading": reading, "dose": ["A=1 at 1", "A=3 at 1"], "end": 4, "points": 9}
    result = sd.isotopes(model, "dose:A#1=1", engine=engine, **options)
    assert np.isnan(spectra(result, "B")[:3]).all()
    assert_fractions(spectra(result, "B")[3], [9 / 16, 6 / 16, 1 / 16])
    assert_fractions(spectra(result, "C")[-1], [9 / 16, 6 / 16, 1 / 16])


@ENGINES
@pytest.mark.parametrize(
    ("tracer", "options"),
    [
        ("input:feed#2=10", {"split": "input:feed@1,2"}),
        ("label:A@2=10", {"label": "A@2"}),
    ],
)
def test_a_pulse_and_its_chase(engine, tracer, options):
    model = "feed: => A; 1; A => ; A; A = 1"
    result = sd.isotopes(model, tracer, times=[2, 3, 4], engine=engine, **options)
    at_first = 1 - np.exp(-1) if "split" in options else 1
    assert_fractions(
        spectra(result, "A", "enrichment").T, [at_first * np.exp([0, -1, -2]), [0] * 3]
    )


def test_rate_rules_volumes_and_cofactors_need_no_map():
    rules = sd.isotopes("A' = -A; B' = A - B; A = 1; B = 1", "A=10", end=3)
    time = rules.to_frame().time.unique()
    assert_fractions(spectra(rules, "B")[:, 1], time / (1 + time))
    model = """compartment u = 2, v = 5; species A in u, B in v
    A + ATP => B + ADP; u*A; ADP => ATP; ADP; B => ; v*B; A = 2.5; B = 1; ATP = 99; ADP = 0"""
    assert_fractions(spectra(sd.isotopes(model, "A=10", end=3), "B")[:, 1], time / (1 + time))


@pytest.mark.parametrize("form", ["to_sbml", "to_antimony"])
def test_the_export_runs_by_itself(form):
    augmented = sd.augment(TCA, tracer=ACETYL, species="Glu", reading={"atoms": TCA_MAPS})
    text = getattr(augmented, form)()
    own = sd.tracers(text).query("species == 'Glu' and role.str.endswith('atoms 1-5')")
    runner = roadrunner.RoadRunner(text if form == "to_sbml" else to_sbml(text))
    amounts = np.array([run[-1] for run in tight_run(runner, list(own["id"]), 1, 3).values()])
    assert_fractions(amounts / 0.5, [0.545671, 0.215233, 0.210725, 0.022279, 0.005966, 0.000127])


@pytest.mark.parametrize(
    ("maps", "arguments", "words"),
    [
        ({"v5": None}, [], ["v5", "no atom map"]),
        ({"v5": "B(abc) + C(de) -> D(bcd) + E(a) + E(f)"}, [], ["v5", "does not balance"]),
        ({"v5": "B(abc) + C(dd) -> D(bcd) + E(a) + E(d)"}, [], ["v5", "twice"]),
        ({"v5": "B(abc) + C(de) -> D(bcd) + E(a) + (e)"}, [], ["v5", "counts"]),
        ({"v5": "B(abc) + C(de) -> D(???) + E(?) + E(?)"}, [], ["v5", "Fill it in"]),
        ({"v4": "B(abcd) -> C(bc) + E(a) + (d)"}, [], ["B has 4", "v4", "v5"]),
        ({"v4": "B(abc) -> C(bc) + (a)"}, [], ["v4", "leaves out E"]),
        ({"v4": "B(abc) -> C(bc) + F(a)"}, [], ["v4", "F", "no product"]),
        ({"v4": "B(abc) C(bc)"}, [], ["v4", "cannot read"]),
        ({"v2": "B(abc,abd) -> D(abc)"}, [], ["v2", "symmetric"]),
        ({"v4": None, "v5": None}, ["--species", "C"], ["leads to C", "v4"]),
        ({"v9": "B(abc) -> D(abc)"}, [], ["v9"]),
        ({}, ["--tracer", "B=01"], ["B has 3 atoms"]),
        ({}, ["--tracer", "B=010:0.5"], ["add up to 0.5"]),
        ({}, ["--tracer", "G=010"], ["unknown", "G"]),
        ({}, ["--fragment", "D:2-4"], ["D", "1 to 3"]),
        ({}, ["--natural", "1.07"], ["0.0107"]),
    ],
)
def test_faults_are_named(maps, arguments, words):
    Path("m.ant").write_text(TOY)
    sd.Reading(atoms={k: v for k, v in (TOY_MAPS | maps).items() if v}).save("r.toml")
    run = cli("isotopes", "m.ant", "--reading", "r.toml", "--tracer", "A=010", *arguments)
    assert_refused(run, *words)


CLEAVAGE = "ald: FBP => DHAP + GAP; FBP; tpi: DHAP => GAP; DHAP; FBP = 1; DHAP = 0; GAP = 0"
CLEAVAGE += chebi(FBP=16905, DHAP=16108, GAP=29052)


def test_a_length_must_agree_with_the_formula():
    with pytest.raises(sd.RequestError, match=r"DHAP has 2 atoms in the map of ald, and 3 of C"):
        sd.isotopes(
            CLEAVAGE, "FBP=1000", reading={"atoms": {"ald": "FBP(abcd) -> DHAP(ab) + GAP(cd)"}}
        )


def test_the_skeleton_guesses_no_map_between_molecules():
    sd.read(CLEAVAGE, element="C").save("r.toml")
    text = Path("r.toml").read_text()
    assert 'FILL IN: a letter for each ?\nald = "FBP(abcdef) -> DHAP(???) + GAP(???)"' in text
    assert 'tpi = "DHAP(abc) -> GAP(abc)"' in text
    assert sd.decompose(CLEAVAGE, reading="r.toml").moieties == ["C"]
    Path("r.toml").write_text(text.replace("DHAP(???) + GAP(???)", "DHAP(cba) + GAP(def)"))
    result = sd.isotopes(CLEAVAGE, "FBP=100000", reading="r.toml", end=2)
    assert_fractions(spectra(result, "DHAP", "enrichment")[-1], [0, 0, 1])


def test_label_that_enters_a_rule_set_species_is_a_warning():
    model = "A => $B; A; $B => C; B; B := 2 - A - C; A = 1; C = 0.5"
    assert "unlabelled-supply" in codes(sd.isotopes(model, "A=1", end=1))


def test_lactate_tells_the_two_routes_apart():
    options = {"reading": sd.example("glycolysis.toml"), "species": "lactate", "end": 300}
    without = sd.isotopes(
        sd.example("glycolysis"), "Glc=110000", set="Vox=0,ktk=0,kta=0", **options
    )
    assert_fractions(spectra(without, "Lac")[-1], [0.5, 0, 0.5, 0])
    result = sd.isotopes(sd.example("glycolysis"), "Glc=110000", **options)
    assert spectra(result, "Lac")[-1, 1] > 0.02
    result.save("r.npz")
    assert str(sd.load("r.npz")) == str(result)
