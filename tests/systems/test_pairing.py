"""Who becomes whom, from annotations, names, implicit partners and laws."""

import re

import corpus
import numpy as np
import pytest
from helpers import (
    assert_close,
    biomodel,
    chebi,
    column,
    integrate,
    internal,
    members,
    serious,
    share,
    simulate,
)

import sbml_decomp as sd

SHUTTLE = """a: {0} => {1}; {0};  b: {3} => {2}; {3}
    swap: {1} + {2} => {0} + {3}; {1}*{2}
    {0} = 1; {1} = 1; {2} = 1; {3} = 1"""


@pytest.mark.parametrize(
    ("ids", "more"),
    [
        ("ATP_m ADP_m ATP_c ADP_c", ""),
        ("Cit_in Icit_in Cit_out Icit_out", ""),
        ("s1 s2 s3 s4", chebi(s1=30769, s3=30769, s2=30915, s4=30915)),
        ("s1 s2 s3 s4", '\ns1 is "Glu"; s2 is "Asp"; s3 is "Glu (cytosol)"; s4 is "Asp (cytosol)"'),
        (
            "GluM AspM GluC AspC",
            "\ncompartment m = 1, c = 1; GluM in m; AspM in m; GluC in c; AspC in c",
        ),
    ],
)
def test_an_antiporter_converts_nothing(ids, more):
    a_in, b_in, a_out, b_out = ids.split()
    model = SHUTTLE.format(*ids.split()) + more
    assert internal(model) == {
        f"{a_in}>{b_in}",
        f"{b_in}>{b_out}",
        f"{b_out}>{a_out}",
        f"{a_out}>{a_in}",
    }
    assert serious(sd.check(model)) == []


def test_without_other_evidence_the_network_decides():
    assert members(SHUTTLE.format("s1", "s2", "s3", "s4")) == ["s1 s2", "s3 s4"]


def test_a_tie_is_one_warning_whose_line_chooses_the_other_reading():
    model = """J: s1 + s2 => s3 + s4; s1*s2;  back: s3 + s4 => s1 + s2; s3*s4
        s1 = 1; s2 = 2; s3 = 0; s4 = 0"""
    (doubt,) = sd.read(model).doubts
    assert (doubt.code, doubt.subject) == ("pairing-choice", "J")
    assert doubt.message.endswith('J = "s1 > s4, s2 > s3"')
    reading = {"reactions": {"J": "s1 > s4, s2 > s3"}}
    assert members(model, reading=reading) == ["s1 s4", "s2 s3"]
    assert serious(sd.check(model, reading=reading)) == []


def test_a_tie_within_a_complex_is_a_doubt_about_the_moiety():
    model = "s1 + s2 => s3; s1*s2; J: s3 => s4 + s5; s3; s1 = 1; s2 = 2; s3 = 0; s4 = 0; s5 = 0"
    assert {f.code for f in sd.read(model).doubts} == {"moiety-choice"}
    named = (
        model.replace("s1", "Ras")
        .replace("s2", "Raf")
        .replace("s5", "RasGDP")
        .replace("s4", "pRaf")
    )
    assert members(named) == ["Raf pRaf s3", "Ras RasGDP s3"]


@pytest.mark.parametrize(
    ("model", "wanted"),
    [
        ("X + ATP => ADP + Y; X*ATP", ["ADP ATP", "X Y"]),
        ("X + ATP => Y; X*ATP; => ATP; 1", ["ATP", "X Y"]),
        ("X + ATP => Y + $ADP; X*ATP; ADP := 2 - ATP", ["ATP", "X Y"]),
        ("X => Y + 2 NADH; X; NADH => ; NADH", ["NADH", "X Y"]),
        ("X + s1 => Y; X*s1; s1 = 1" + chebi(s1=16908), ["X Y", "s1"]),
        ("X + ATP => ADP; X*ATP; ADP => ATP; ADP; Y => X; Y", ["ADP ATP", "X Y"]),
        ("X + ATP -> Y; X*ATP - Y", ["ATP Y", "X Y"]),  # it binds, since it comes off again
        ("X + ATP => X_ATP; X*ATP; Y => X; Y", ["ATP X_ATP", "X X_ATP Y"]),
        ("X + Eo => Y; X*Eo; => Eo; Er; Er := 1 - Eo; Eo = 1", ["Eo", "X Y"]),
        ("X => Y + Eo; X*(1 - Eo); Eo => ; Eo; Eo = 0", ["Eo", "X Y"]),
        ("X => null; X; null => Y; 1; null = 100", ["X", "Y", "null"]),
        (
            "X + CoA => AcCoA; X*CoA; AcCoA + Car => Y + CoA; AcCoA*Car; CoA = 1; Car = 1",
            ["AcCoA CoA", "AcCoA X Y", "Car Y"],
        ),
    ],
)
def test_cofactors_and_implicit_partners(model, wanted):
    start = "".join(f"\n{s} = 1" for s in ("X", "Y", "ATP", "NADH") if s in model)
    assert members(model + start) == wanted
    assert [code for code, _ in serious(sd.check(model + start, end=5))] in ([], ["assumed-value"])


def test_phosphate_is_handed_on_and_the_skeletons_are_not():
    model = """ADP + Pi => ATP; ADP*Pi;  ATP + Cr => ADP + PCr; ATP*Cr
        ADP = 1; Pi = 2; ATP = 0; Cr = 1; PCr = 0"""
    assert members(model) == ["ADP ATP", "ATP PCr Pi", "Cr PCr"]


@pytest.mark.parametrize(
    "law", ["split: $C -> P + Q; off*C - on*P*Q", "P + Q => ; on*P*Q;  => P + Q; off*C"]
)
def test_a_complex_that_is_a_total_less_its_free_partner(law):
    model = f"feed: => P; 1; P => ; P; {law}; C := 3 - Q; P = 2; Q = 2; on = 2; off = 1"
    explicit = """feed: => P; 1; P => ; P; P + Q -> C; 2*P*Q - C; P = 2; Q = 2; C = 1"""
    found, wanted = (sd.decompose(text, end=5, track="P") for text in (model, explicit))
    for species in "PC":
        for source in ("input:feed", "initial:P", "initial:C"):
            assert_close(share(found, species, source), share(wanted, species, source))
    assert serious(found) == []
    tracers = sd.augment(model).tracers.query("species == 'C' and source == 'input:feed'")
    exported = simulate(sd.augment(model).to_antimony(), list(tracers["id"]), 5)
    assert_close(*exported.values(), share(wanted, "C", "input:feed"))


@pytest.mark.parametrize(
    ("model", "wanted"),
    [
        (
            "L + R => C; L*R; C + Z => D; C*Z; D + Z => 2 Y; D*Z; Z => Y; Z",
            ["C D L", "C D R", "D Y Z"],
        ),
        ("L + R => C; L*R; C => D; C; D => R; D; Z => Y; Z", ["C D L", "C D R", "Y Z"]),
        ("L + R => C; L*R; C => R; C; C => L; C; Z => Y; Z", ["C L", "C R", "Y Z"]),
        ("L + R => C; L*R; C + Z => D + R; C*Z; D => Z; D", ["C D L", "C R", "D Z"]),
        ("L + R => C; L*R; C => Y; C; L => Y; L; R => Y; R", ["C L", "C R", "Y"]),
    ],
)
def test_lossy_steps_drop_parts_and_binding_drops_nothing(model, wanted):
    model += '\nL is "Lig"; D is "Lig_Z"' * ("D => Z" in model)
    model += "".join(f"\n{s} = {int(s in 'LRZ')}" for s in "LRCDZY" if s in model)
    assert members(model) == wanted
    assert not {"material-lost", "material-created"} & {
        c for c, _ in serious(sd.check(model, end=5))
    }


def test_a_dead_end_that_is_named_after_one_part_holds_only_that():
    model = "Clb + Sic => Clb_Sic; Clb*Sic; Clb_Sic => Clb_deg; Clb_Sic; Clb = 1; Sic = 1"
    assert members(model) == ["Clb Clb_Sic Clb_deg", "Clb_Sic Sic"]


@pytest.mark.parametrize("law", ["a*A + b*B", "q*(3*A + B)/4", "v; v := a*A + b*B"])
def test_a_sum_merges_streams_and_the_loss_is_named(law):
    model = f"""=> A; 5; => B; 5; merge: A + B => C; {law}
        drain: C => ; C; A = 4; B = 8; C = 0; a = 0.3; b = 0.1; q = 0.4"""
    result = sd.decompose(model, end=5, points=6)
    assert sd.check(model, end=5).moieties == {"A": {"A": 1, "B": 1, "C": 1}}
    assert serious(result) == [("material-lost", "merge")]

    def rates(_, x):
        a, b, first_a, in_c = x
        v = 0.3 * a + 0.1 * b
        return [5 - v, 5 - v, -v * first_a / a, 0.3 * first_a - in_c]

    assert_close(share(result, "C", "initial:A"), integrate(rates, [4, 8, 4, 0], result.time)[3])


def test_a_loss_that_nothing_explains_is_a_warning():
    check = sd.check("go: A => B; A; back: B => 0.6 A; B; A = 1; B = 0")
    assert [code for code, _ in serious(check)] == ["material-lost"]


@pytest.mark.parametrize("law", ["secrete", "f*secrete", "k*P"])
def test_a_bridged_conduit_is_a_note(law):
    model = f"""secrete: P => Bile; k*P;  Bile => G; {law};  G => P; G;  P => U; P
        Total' = secrete; Total = 0; P = 1; Bile = 0; G = 0; U = 0; k = 1; f = 1"""
    result = sd.fate(model, end=100, strict=True)
    assert serious(result) == []
    assert_close(column(result.table("balance"), source="initial:P", place="U")[-1], 1)


def test_formulas_give_carbon_weights_where_others_would_mix_wrongly():
    model = """feed: => Hex; 1; cut: Hex -> Pen; Hex - 0.1*Pen; split: Hex => 2 Tri; Hex
        join: Pen -> Tri + Ace; Pen - Tri*Ace; Hex = 0; Pen = 0; Tri = 0; Ace = 0"""
    model += chebi(Hex=4170, Pen=17363, Tri=29052, Ace=30089)
    check = sd.check(model)
    assert list(check.moieties.values()) == [{"Hex": 6, "Pen": 5, "Tri": 3, "Ace": 2}]
    assert serious(check) == []


@pytest.mark.parametrize("seed", range(8))
def test_planted_chains_with_cofactors_in_any_order(seed):
    """Two chains of opaque species, driven by cofactors that may lack their other form."""
    random = np.random.default_rng(seed)
    forms = [("ATP", "ADP"), ("NAD", "NADH"), ("GTP", "GDP")]
    listed = random.random(3) < 0.5
    lines, wanted = [], set()
    for chain in (range(1, 5), range(5, 9)):
        for step in chain[:-1]:
            kind = random.integers(3)
            pair = [s if listed[kind] or i == 0 else "" for i, s in enumerate(forms[kind])]
            # A lone cofactor that one step takes and the next gives back would look bound.
            way = random.choice([-1, 1]) if listed[kind] else 1 if step < 5 else -1
            given, made = pair[::way]
            sides = [[f"s{step}", given], [f"s{step + 1}", made]]
            left, right = (list(filter(None, random.permutation(side))) for side in sides)
            lines.append(f"{' + '.join(left)} => {' + '.join(right)}; {'*'.join(left)}")
            wanted |= {f"s{step}>s{step + 1}"} | ({f"{given}>{made}"} if given and made else set())
    model = "\n".join(random.permutation(lines))
    start = "".join(f"\n{s} = 1" for s in dict.fromkeys(re.findall(r"\w+", model)))
    assert internal(model + start) == wanted
    assert serious(sd.check(model + start, end=5)) == []


def test_published_glycolysis_keeps_cofactors_apart():
    assert members(biomodel(206)) == ["at", "na", "s1 s2 s3 s4 s5 s6 s6o"]


def test_published_whole_body_models(tmp_path):
    with corpus.archive_of("pbpk") as archive:
        archive.extractall(tmp_path)
    doses = {"PODOSE_tal": 100, "IVDOSE_tal": 30}
    result = sd.fate("talinolol_body_flat.xml", set=doses, end=2880)
    assert serious(result) == [("material-lost", "Flow_fo_fov_tal")]
    balance = result.table("balance").query("source == 'initial:IVDOSE_tal'")
    places = ("Aurine_tal", "Afeces_tal", "output:Flow_fo_fov_tal")
    found = [column(balance, "fraction", place=place)[-1] for place in places]
    assert found == pytest.approx([0.55256, 0.03381, 0.3570], abs=5e-5)
    assert serious(sd.check("losartan_body_flat.xml", set="PODOSE_los=50", end=2880)) == []
