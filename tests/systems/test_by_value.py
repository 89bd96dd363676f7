"""Terms are matched by their values, however they are spelled."""

import numpy as np
import pytest
from helpers import assert_close, column, integrate, internal, links, serious, share, simulate
from spellings import Network

import sbml_decomp as sd


@pytest.mark.parametrize("seed", range(40))
def test_a_random_network_has_its_flows_in_any_spelling(seed):
    network = Network(seed)
    for spelling in range(3):
        model = network.as_odes(spelling)
        check = sd.check(model, end=2)
        assert links(check) == network.links, model
        assert serious(check) == [], model


@pytest.mark.parametrize("seed", range(8))
def test_a_random_network_has_its_shares_in_any_spelling(seed):
    network = Network(seed)
    result = sd.decompose(network.as_odes(0), end=2, points=5)
    for species, wanted in network.twin(result.time).items():
        assert_close(share(result, species, "initial:S0"), wanted)


@pytest.mark.parametrize(
    ("loss", "gain", "fraction"),
    [
        ("ka*G", "0.7*ka*G", 0.7),
        ("ka*G", "0.5*ka*G/V", 0.5),
        ("ka*G", "0.7*ka*G/25", 0.7),
        ("ka*G", "F*ka*G/25", 0.8),
        ("ka*G", "ka*G/2", 0.5),
        ("ka*G", "ka*G/25", 1),
        ("ka*G", "0.001*ka*G", 1),
        ("ka*G", "F*1.3*G", 0.8),
        ("1.3*G", "F*1.3*G", 0.8),
        ("1.3*G", "F*ka*G", 0.8),
        ("1.3*G", "0.91*G", 0.7),
        ("ka*G", "1.3*G", 1),
        ("ka*G/(V + G)", "0.7*ka/V*G/(1 + G/V)", 0.7),
        ("ka*G/(V + G)", "F*ka*G/(4 + G)", 0.8),
    ],
)
def test_a_factor_below_one_is_a_fraction_unless_it_is_a_volume_or_a_unit(loss, gain, fraction):
    model = f"G' = -{loss}; C' = {gain} - ke*C; G = 10; C = 0; ka = 1.3; F = 0.8; V = 4; ke = 0.5"
    table = sd.pk(model, "C", end=150).to_frame().groupby("measure")["value"].sum()
    assert_close(table["bioavailability"], fraction)


@pytest.mark.parametrize(
    "turnover",
    [
        "fm*(kp*P + km*M + kh*H)",
        "fm*(P + 0.5*M + 0.02*H)",
        "0.25*(kp*P + km*M + kh*H)",
        "0.25*(P + 0.5*M + 0.02*H)",
    ],
)
def test_a_share_of_a_turnover_returns_to_its_donor(turnover):
    kp, km, kh = ("kp*", "km*", "kh*") if "kp" in turnover else ("", "0.5*", "0.02*")
    to_humus = turnover.replace("fm", "fh").replace("0.25", "0.3")
    model = f"""P' = 1 - {kp}P; M' = {turnover} - {km}M; H' = {to_humus} - {kh}H
        P = 0; M = 0; H = 0; kp = 1; km = 0.5; kh = 0.02; fm = 0.25; fh = 0.3"""
    assert sd.decompose(model).sources == ["input:P"]
    total = 1 / (1 - 0.25 - 0.3)  # that decomposes, for each unit of input
    assert_close(sd.steady(model).transit_time["mean"], 1 + total * (0.25 / 0.5 + 0.3 / 0.02))


def test_a_single_pool_that_gets_a_share_of_its_own_turnover():
    model = "P' = 1 - a*P; M' = f*(a*P + b*M) - b*M; P = 0; M = 0; a = 2; b = 0.5; f = 0.2"
    assert links(sd.check(model)) == {("", "P"), ("P", "M"), ("P", ""), ("M", "")}


@pytest.mark.parametrize("size", ["size", "4"])
def test_nucleation(size):
    model = f"""U' = -{size}*kn*U^{size} - ke*S*U; S' = kn*U^{size} - ke*S*U + 0*R; R' = ke*S*U
        U = 2; S = 0; R = 0; size = 4; kn = 0.1; ke = 0.3"""
    check = sd.check(model)
    assert check.moieties == {"U": pytest.approx({"U": 1, "S": 4, "R": 5})}
    assert links(check) == {("U", "S"), ("S", "R"), ("U", "R")}


NET, JOINED = "(a*A*B - b*a*A*B/(b + c*C))", "c*C*a*A*B/(b + c*C)"


@pytest.mark.parametrize(("loss", "gain"), [(NET, JOINED), (JOINED, NET), (NET, NET)])
def test_a_quasi_steady_intermediate(loss, gain):
    model = f"""A' = -{loss}; B' = -{loss}; C' = -{JOINED}; T' = {gain}
        A = 1; B = 2; C = 3; T = 0; a = 1; b = 0.7; c = 0.4"""
    assert links(sd.check(model)) == {("A", "T"), ("B", "T"), ("C", "T")}


def test_a_fraction_that_depends_on_the_state():
    model = """A' = -k*A; B' = k*A*E/(1 + E) - B; C' = k*A/(1 + E) - C; E' = -E
        A = 1; B = 0; C = 0; E = 3; k = 2"""
    assert internal(model) == {"A>B", "A>C"}
    assert_close(
        share(sd.decompose(model, end=5), "B", "initial:A"), simulate(model, ["B"], 5)["B"]
    )


def test_terms_that_are_equal_only_for_some_values_are_read_again():
    model = "A' = -v*A/(K + A); B' = v*A/(2 + A) - B; A = 5; B = 0; K = 2; v = 1.5"
    assert internal(model) == {"A>B"}
    found = sd.decompose(sd.Problem(model, end=5).with_values({"K": 3})).to_frame()
    assert_close(
        column(found, species="B"), simulate(model.replace("K = 2", "K = 3"), ["B"], 5)["B"]
    )


def test_a_brief_switch_is_not_missed():
    model = "A' = -k*A; B' = k*A*piecewise(2, time > 1 && time < 1.001, 1); A = 1; B = 0; k = 1"
    found = sd.decompose(model, times=[2]).to_frame()
    wanted = 1 - np.exp(-2) + np.exp(-1) - np.exp(-1.001)
    assert_close(column(found, species="B"), wanted)


REST = "Tot' = -a*Tot; Held' = -a*Held; Raw = 1; Done = 1; Tot = 1; Held = 0.9; k = 1; a = 0.01"


@pytest.mark.parametrize(
    "model",
    [
        "Free := Tot - Held; Raw => ; k*Free*Raw; => Done; k*Free*Raw",
        "Raw' = -k*(Tot - Held)*Raw; Done' = k*(Tot - Held)*Raw",
        "Z := Tot - Held; Raw' = -k*Z*Raw; Done' = k*Z*Raw",
    ],
)
@pytest.mark.parametrize("total", ["Tot", "E"])
def test_a_total_less_a_part_is_no_flow_back(model, total):
    assert internal(f"{model}; {REST}".replace("Tot", total)) == {"Raw>Done"}


@pytest.mark.parametrize("form", ["{0}' = {1}", "=> {0}; {1}"])
def test_binding_to_what_is_left_of_a_receptor(form):
    changes = {"L": "-a*L*(R - B)", "B": "a*L*(R - B)", "R": "1 - d*(R - B)"}
    model = "; ".join(form.format(*each) for each in changes.items())
    assert internal(f"{model}; L = 1; B = 0; R = 2; a = 1; d = 0.5") == {"L>B"}


@pytest.mark.parametrize(
    "model",
    [
        "d := A - B; A' = -k*d; B' = k*d",
        "A' = -k*E*(A - B); B' = k*E*(A - B)",
        "A' = -k*(A - B)/V; B' = k*(A - B); V := 1 + time",
        "A' = -k*(A - B); B' = E*k*(A - B)",
    ],
)
def test_a_gradient_that_never_turns_is_still_an_exchange(model):
    assert internal(f"{model}; E' = -E/9; A = 2; B = 0; E = 1; k = 0.3") == {"A>B", "B>A"}


def test_states_that_are_stored_as_compartments():
    model = "compartment A = 10, B = 1; A' = -k*A; B' = k*A; k = 1"
    result = sd.decompose(model, times=[1], dose="A=5")
    assert_close(share(result, "B", "initial:A"), 10 * (1 - np.exp(-1)))
    assert_close(share(result, "B", "dose:A#1"), 5 * (1 - np.exp(-1)))
    runner = sd.augment(model).to_tellurium()
    assert_close(runner.simulate(0, 1, 2, ["sd__B_from_initial_A"])[-1], 10 * (1 - np.exp(-1)))


def test_a_product_that_counts_a_part_of_a_population():
    model = """I => H; 0.1*I; I => D; 0.1*I; D => H + DH; 0.1*D; I = 1; D = 0; H = 0; DH = 0"""
    assert sd.check(model).moieties == {"I": {"I": 1, "H": 1, "D": 1}, "DH": {"DH": 1}}


def test_a_counter_does_not_take_the_flow_through_an_empty_pool():
    model = """out: L => B; 3*L; B => G; kept*out; G => L; G/2; L => U; 2*L; Secreted' = out
        L = 4; B = 0; G = 0; U = 0; Secreted = 0; kept = 1"""
    assert internal(model) == {"L>G", "G>L", "L>U"}


def culture_twin(times):
    """The parts of Ain and Aout that came from the uptake."""

    def rates(_, y):
        x, (inside, outside) = y[0], y[1:].reshape(2, 2)
        exchange = 5 * (inside - outside)
        return [x / 2, *(3 - 2 * inside - exchange), *(x * 0.3 * exchange)]

    return integrate(rates, [0.1, 1, 0, 1, 0], times)[[2, 4]]


@pytest.mark.parametrize("engine", ["augmented", "propagator"])
@pytest.mark.parametrize(
    "exchange",
    [
        "xch: Ain -> $Aout; k*(Ain - Aout); Aout' = X*vol*xch",
        "v := k*(Ain - Aout); Ain -> $Aout; v; Aout' = v*X*vol",
        "Ain -> $Aout; 5*(Ain - Aout); Aout' = 0.3*X*5*(Ain - Aout)",
        "o: Ain => $Aout; k*Ain; i: $Aout => Ain; k*Aout; Aout' = (o - i)*X*vol",
        "xch: Ain -> ; k*(Ain - Aout); Aout' = X*vol*xch",
        "Ain -> ; k*(Ain - Aout); -> Aout; X*vol*k*(Ain - Aout)",
    ],
)
def test_a_culture_exchanges_with_its_medium(exchange, engine):
    model = f"""upt: => Ain; 3; Ain => ; 2*Ain; X' = X/2; {exchange}
        Ain = 1; Aout = 1; X = 0.1; vol = 0.3; k = 5"""
    result = sd.decompose(model, end=5, engine=engine)
    for species, wanted in zip(("Ain", "Aout"), culture_twin(result.time), strict=True):
        assert_close(share(result, species, "input:upt"), wanted)
    assert serious(result) == []


@pytest.mark.parametrize("rule", ["-X*upt", "-X*upt + 0.2*(4 - Glc)"])
def test_a_medium_can_carry_a_tracer(rule):
    model = f"""upt: $Glc => Pyr; 0.1*Glc; Pyr => ; Pyr; Glc' = {rule}; X' = X/4
        Glc = 10; Pyr = 0; X = 1"""
    maps = {"atoms": {"upt": "Glc(abc) -> Pyr(cba)"}}
    atoms = sd.isotopes(model, "Glc=110", reading=maps, times=[4], species="Pyr").table(
        "enrichment"
    )
    assert_close(atoms["fraction"], [0, 1, 1])


def test_a_reactant_that_only_another_reaction_takes_away():
    model = """pts: PEP => G6P + Pyr; v*PEP*Glc/(1 + Glc); Glc => ; X*w*v*PEP*Glc/(1 + Glc)
        G6P => 2 PEP; G6P; X' = X/9; Glc = 5; PEP = 1; G6P = 0; Pyr = 0; X = 1; v = 2; w = 0.1"""
    assert "Glc>G6P" in internal(model, reading={"reactions": {"pts": "Glc > G6P, PEP > Pyr"}})


KEGG = {"Glc": "C00031", "G6P": "C00092", "PEP": "C00074", "Pyr": "C00022"}


@pytest.mark.parametrize(
    "uptake", ["Glc + 65 PEP => 65 G6P + 65 Pyr", "0.02 Glc + PEP => G6P + Pyr"]
)
def test_a_stoichiometry_that_is_a_ratio_of_volumes(uptake):
    model = f"""pts: {uptake}; 0.01*Glc*PEP/(0.1 + PEP); gly: G6P => 2 PEP; G6P; PEP => Pyr; PEP/9
        Pyr => ; Pyr; Glc = 2; G6P = 0; PEP = 0.1; Pyr = 0"""
    model += "".join(
        f'\n{s} identity "http://identifiers.org/kegg.compound/{k}"' for s, k in KEGG.items()
    )
    result = sd.decompose(model, element="C", end=5)
    assert_close(share(result, "G6P", "initial:Glc"), simulate(model, ["G6P"], 5)["G6P"])
    assert serious(result) == []
    maps = {"pts": "Glc(abcdef) + PEP(ghi) -> G6P(abcdef) + Pyr(ghi)"}
    labelled = sd.isotopes(model, "Glc=100000", reading={"atoms": maps}, species="G6P", times=[5])
    assert_close(labelled.table("enrichment")["fraction"], [1, 0, 0, 0, 0, 0])


KEPT = "(ka*A + kb*B + kh*H)/(1 + x)"
SOIL = "A>B A>H B>H H>B A> B> H> >A"


@pytest.mark.parametrize(
    ("model", "flows"),
    [
        ("ex: A -> $B; 2*A - 2*B; B' = X*ex/9; X' = X/9; B = 0", "A>B B>A >X"),
        ("A' = -k*A + k*B; B' = X*k*(A - B); X' = X/9; B = 0", "A>B B>A >X"),
        ("up: => B; 2*A/(1 + A); A' = -0.18*up*X; X' = X/9", "A>B >X"),
        (
            f"A' = 1 - ka*A; B' = 0.46*{KEPT} - kb*B; H' = 0.54*{KEPT} - kh*H",
            SOIL,
        ),
        (
            "A' = 1 - ka*A; B' = a*(ka*A + kh*H) + (a - 1)*kb*B; "
            "H' = b*(ka*A + kb*B) - (1 - b)*kh*H",
            SOIL,
        ),
        ("A' = -k*A; B' = (1 - Es - 0.004)*k*A; H' = 0.004*k*A; Es := 0.85 - 0.68*a", "A>B A>H A>"),
        ("mu := 0.5*A/(0.1 + A); X' = (mu - kh)*X; A' = -A/9", ">X X> A>"),
        ("ES := x*A/((a + b)/k + A); A' = -k*(x - ES)*A + a*ES; B' = b*ES", "A>B"),
        (f"A' = -ka*A; B' = {KEPT} - kb*B; H' = -kh*H; X' = x*{KEPT}", "A>B A>X B>X H>B H>X"),
        ("A' = -1.2*A; B' = 1.2*A/30 - 0.2*B", "A>B B>"),
        ("A' = -(5 + 8)/30*A + 8/30*B; B' = 8/70*(A - B)", "A>B B>A A>"),
        (
            "NAD + ATP => NADP + ADP; NAD*ATP; NAD = 1; ATP = 1; NADP = 0; ADP = 0",
            "NAD>NADP ATP>ADP",
        ),
    ],
)
def test_idioms(model, flows):
    values = "A = 1; B = 1; H = 2; X = 1; k = 0.7; ka = 10; kb = 0.66; kh = 0.02; a = 0.1; b = 0.12"
    check = sd.check(f"{values}; x = 3.5\n{model}", end=5)
    assert {">".join(link) for link in links(check)} == set(flows.split())
    assert serious(check) == []


def test_a_time_scale_of_both_equations_ties_no_terms():
    model = """A' = s*(c - v*A/(50 + A)); B' = s*(r*A/(90 + A) - d*B)
        s = 2; c = 1; v = 2; r = 0.6; d = 0.1; A = 1; B = 0"""
    assert internal(model) == set()


def test_a_binding_is_found_in_an_equation_whose_supplies_are_switched_off():
    model = """L' = k*(s + p*X - r*R*L); R' = -k*r*R*L; C' = k*r*R*L; X' = 1
        k = 2; s = 0; p = 0; r = 1; L = 1; R = 1; C = 0; X = 0"""
    assert internal(model) == {"L>C", "R>C"}


def test_a_doubt_offers_the_donor_that_loses_enough():
    model = """x' = -a*x*y; y' = -b*x*y; z' = c*x*y - d*z
        a = 0.002; b = 0.7; c = 0.1; d = 1; x = 1; y = 1; z = 0"""
    (doubt,) = sd.read(model, end=5).doubts
    assert '"y > z"' in doubt.message
