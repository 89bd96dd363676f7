"""From reactions to F, z and y."""

import numpy as np
import pytest
from helpers import assert_close, codes, column, links, share, simulate, to_sbml

import sbml_decomp as sd

t = np.linspace(0, 5, 101)
ENZYME = """
    bind: E + S -> ES; kon*E*S - koff*ES;  cat: ES => E + P; kcat*ES
    E = 1; S = 5; ES = 0; P = 0; kon = 2; koff = 1; kcat = 0.7"""


def test_all_product_comes_from_substrate():
    result = sd.decompose(ENZYME, end=5)
    assert sd.check(ENZYME).moieties == {"E": {"E": 1, "ES": 1}, "S": {"S": 1, "ES": 1, "P": 1}}
    assert set(result.to_frame().query("species == 'P'")["source"]) == {"initial:S"}
    assert_close(share(result, "P", "initial:S"), simulate(ENZYME, ["P"], 5)["P"])


def test_track_and_weights_choose_moieties():
    assert sd.decompose(ENZYME, track="P").moieties == ["S"]
    assert sd.decompose(ENZYME, track="ES").moieties == ["E", "S"]
    stated = sd.check(ENZYME, weights="E=1,S=1,ES=2,P=1")
    assert stated.moieties == {"E": {"E": 1, "S": 1, "ES": 2, "P": 1}}
    assert not sd.check(ENZYME, weights={"S": 1, "ES": 1, "P": 2}).conservative


@pytest.mark.parametrize(
    ("law", "gross"),
    [
        ("k*A - k*B", 0.5),
        ("k*(A - B)", 0.5),
        ("k*(A - B/Kp)/Kp", 0.5),
        ("-k*(B - A)", 0.5),
        ("(k*A - k*B)/(1 + A + B)", 0.5 / 5),
        ("k*A*(1 - B/(A*Kp))/(1 + A + B)", 0.5 / 5),
        ("k*A*(1 - exp(dG)); dG := ln(B/(A*Kp))", 0.5),
        ("k*A*(1 - (B/(A*Kp))^0.5)", 0.5),
        ("across(k, A, B)", 0.5),
        ("k*gap; gap := A - B", 0.5),
        ("piecewise(k*A - k*B, time < 50, 0)", 0.5),
        ("(k*A - k*B)*(1 - (A + B)/8)", 0.25),
    ],
)
def test_pools_at_equilibrium_exchange_at_the_gross_rate(law, gross):
    model = (
        f"function across(p, a, b) p*(a - b) end\nJ: A => B; {law}\nA = 2; B = 2; k = 0.5; Kp = 1"
    )
    assert_close(share(sd.decompose(model, end=5), "B", "initial:A"), 1 - np.exp(-2 * gross * t))


@pytest.mark.parametrize("law", ["k*A*(1 - B/Bmax)", "k*A - k*A*B/Bmax", "k*A*(Bmax - B)"])
def test_a_capacity_factor_is_one_forward_flow(law):
    check = sd.check(f"A -> B; {law}; A = 5; B = 1; k = 1; Bmax = 30")
    assert links(check) == {("A", "B")}
    assert check.conservative


@pytest.mark.parametrize("bound", ["0.3", "L^2/(L^2 + K^2)"])
def test_relaxing_to_a_share_of_the_total_is_two_flows(bound):
    """At equilibrium the net flow is 0, and the two pools still mix at the rate k."""
    model = f"A -> B; 2*((A + B)*{bound} - B); A = 7; B = 3; K = (7/3.0)^0.5; L' = 0; L = 1"
    result = sd.decompose(model, end=5)
    assert "net-flow-only" not in codes(result)
    assert_close(share(result, "B", "initial:A"), 2.1 * (1 - np.exp(-2 * t)))


def test_a_law_that_cannot_be_split_is_traced_net_with_a_warning():
    with pytest.warns(sd.DecompWarning, match="underestimated"):
        result = sd.decompose("J: A -> B; tanh(A - B); A = 1; B = 3", end=5)
    assert not share(result, "B", "initial:A")[-1] > 1e-9
    assert_close(share(result, "A", "initial:B"), 1 - np.arcsinh(np.sinh(2) * np.exp(-2 * t)) / 2)


@pytest.mark.parametrize("scale", [1e-24, 1e-12, 1e-9, 1, 1e12])
def test_accuracy_does_not_depend_on_units(scale):
    model = f"A => B; A; B => ; B/2; => B; {scale}; A = {scale}; B = 0"
    result = sd.decompose(model, end=5)
    assert_close(share(result, "B", "initial:A") / scale, 2 * (np.exp(-t / 2) - np.exp(-t)))
    assert_close(share(result, "B", "input:_J2") / scale, 2 * (1 - np.exp(-t / 2)))


def test_a_trace_in_a_large_pool_is_accurate_to_its_own_peak():
    result = sd.decompose("A => B; 40*A; B => ; B; => B; 1; A = 1e-12; B = 1", end=5)
    assert_close(share(result, "B", "initial:A") * 1e12, 40 / 39 * (np.exp(-t) - np.exp(-40 * t)))


def test_catalysts_and_boundary_species():
    model = """feed: $X => S; k*X; S + I => 2 I; S*I; out: I + C => C + $W; I*C
        X = 2; k = 1; S = 1; I = 1; C = 1; W = 0"""
    check = sd.check(model)
    assert check.moieties == {"S": {"S": 1, "I": 1}}
    assert links(check) == {("", "S"), ("S", "I"), ("I", "")}


def test_amounts_across_compartments_with_rules_and_initial_assignments():
    model = """compartment a = 2, b = 5; species A in a, B in b
        A => B; a*k*A; k := 2*half; half = 0.5; A = 3*half; B = 1"""
    result = sd.decompose(model, end=5)
    assert_close(share(result, "B", "initial:A"), 3 * (1 - np.exp(-t)))
    concentrations = result.to_frame("concentration")
    assert_close(column(concentrations, "concentration", species="B", source="initial:B"), 1)
    fractions = column(result.to_frame("fraction"), "fraction", species="B", source="initial:B")
    assert_close(fractions, 5 / (8 - 3 * np.exp(-t)))


def test_local_parameters_shadow_global_ones():
    local = (
        '</math><listOfLocalParameters><localParameter id="k" value="1"/></listOfLocalParameters>'
    )
    sbml = to_sbml("J: A => B; k*A; k = 9; A = 1; B = 0").replace("</math>", local)
    assert_close(share(sd.decompose(sbml, end=5), "A", "initial:A"), np.exp(-t))
    assert_close(share(sd.decompose(sbml, end=5, set="J_k=2"), "A", "initial:A"), np.exp(-2 * t))


@pytest.mark.parametrize("law", ["A^2/(1 + A^2)", "1 - exp(-A)", "A^n/(1 + A^n)", "tanh(A)"])
def test_pools_that_start_empty(law):
    """With constant inputs into one pool, the shares stay in proportion whatever the law."""
    model = f"u: => A; 0.1; v: => A; 0.3; A => B; {law}; A = 0; B = 0; n = 1.5"
    assert_close(
        share(sd.decompose(model, end=5), "B", "input:u"), simulate(model, ["B"], 5)["B"] / 4
    )


def test_weights_count_subunits():
    model = "2 M -> D; M^2 - D; D + M -> T; D*M - T; M = 3; D = 0; T = 1"
    assert sd.check(model).moieties == {"M": {"M": 1, "D": 2, "T": 3}}
    frame = sd.decompose(model, end=60).to_frame("fraction")
    assert_close(column(frame, "fraction", species="M", source="initial:T")[-1], 0.5)


def test_a_moiety_lost_in_a_complex_is_an_output():
    check = sd.check("bind: L + R => RL; L*R; eat: RL => R; RL; L = 1; R = 1; RL = 0")
    assert check.moieties == {"L": {"L": 1, "RL": 1}, "R": {"R": 1, "RL": 1}}
    assert check.conservative
    assert [f.subject for f in check.findings if f.code == "material-lost"] == ["eat"]


def test_creation_is_named_and_still_traced():
    model = "grow: A => B; A; split: B => 2 A; B; A = 1; B = 0"
    check = sd.check(model, end=5)
    assert check.moieties == {"A": {"A": 1, "B": 1}}
    assert [f.subject for f in check.findings if f.severity == "error"] == ["split"]
    assert_close(share(sd.decompose(model, end=5), "B", "initial:A"), (1 - np.exp(-2 * t)) / 2)
    with pytest.raises(sd.ConditionError, match="split"):
        sd.decompose(model, strict=True)


def test_a_network_with_exponentially_many_moieties_is_still_quick():
    lines = [f"A{i} + B{i} => A{i + 1} + B{i + 1} + C{i + 1}; A{i}*B{i}" for i in range(30)]
    lines += [f"A{i} + C{i} + D{i} => E{i} + F{i} + G{i}; A{i}*C{i}*D{i}" for i in range(1, 30)]
    check = sd.check("\n".join([*lines, "A0 = 1; B0 = 1"]), end=1)
    assert len({s for weights in check.moieties.values() for s in weights}) == 208
    assert "material-created" not in codes(check)
    assert not any({"A0", "B0"} <= weights.keys() for weights in check.moieties.values())


def test_a_flow_from_an_empty_pool_fails_the_check():
    for end, severity in ((100, "info"), (999, "error")):
        found = sd.check("drain: A => ; 0.001; A = 1", end=end).findings[0]
        assert (found.code, found.subject, found.severity) == (
            "flow-from-empty-pool",
            "drain",
            severity,
        )
    overdrawn = sd.check("=> A; 1; drain: A => ; 2; A = 1").findings
    assert [(f.severity, f.subject) for f in overdrawn[:2]] == [
        ("error", "drain"),
        ("warning", "A"),
    ]
    assert "tested along" in sd.check("A => ; 1 - exp(-A); A = 1").findings[-1].message


def test_a_variable_that_goes_negative_drives_but_is_not_traced():
    result = sd.decompose("V' = -1; V = 1; A => B; V^2*A; A = 1; B = 0", end=5)
    assert result.system().species == ["A", "B"]
    assert [f.subject for f in result.findings if f.code == "not-traced"] == ["V"]
    assert_close(share(result, "A", "initial:A"), np.exp(((1 - t) ** 3 - 1) / 3))


def test_varying_compartment_dilutes_but_moves_nothing():
    model = "compartment c = 1; c' = 1; species A in c; A => ; A; A = 2"
    assert links(sd.check(model)) == {("A", "")}
    assert_close(share(sd.decompose(model, end=5), "A", "initial:A"), 2 / (1 + t))


def test_conversion_factors_are_part_of_the_weights():
    sbml = to_sbml("A => B; A; A = 1; B = 0; f = 3").replace(
        'id="B"', 'id="B" conversionFactor="f"'
    )
    assert sd.check(sbml).moieties == {"A": {"A": 1, "B": pytest.approx(1 / 3)}}
    assert_close(share(sd.decompose(sbml, end=5), "B", "initial:A"), 3 * (1 - np.exp(-t)))


def test_variable_stoichiometry():
    result = sd.decompose("J: A => n B; A; n := 1 + time; A = 1; B = 0", end=5)
    assert_close(share(result, "B", "initial:A"), 1 - np.exp(-t))
    assert_close(share(result, "B", "input:J"), 1 - (1 + t) * np.exp(-t))


def test_a_species_listed_twice_with_variable_stoichiometry():
    model = "J: A => n B + m B; A; n := 0.5 + time; m := 0.5; A = 1; B = 0"
    assert_close(share(sd.decompose(model, end=5), "B", "input:J"), 1 - (1 + t) * np.exp(-t))


def test_algebraic_rules():
    result = sd.decompose("A => B; k*A; var k; 0 = 2*k - 3; A = 1; B = 0", end=5)
    assert_close(share(result, "A", "initial:A"), np.exp(-1.5 * t))


def test_a_long_chain_of_doubling_rules_does_not_blow_up():
    rules = "\n".join(f"r{i + 1} := (p{i} + p{i}*one)/2; p{i} = 0" for i in range(300))
    text = f"r0 := A\n{rules}\nA => B; r300; A = 1; B = 0; one = 1"
    with pytest.raises(sd.LimitError, match="as SBML"):
        sd.check(text.replace("(p", "(r").replace("+ p", "+ r"))
    result = sd.decompose(to_sbml(text).replace("<ci> p", "<ci> r"), end=5)
    assert_close(share(result, "B", "initial:A"), 1 - np.exp(-t))


def test_a_failed_self_check_is_an_error(monkeypatch):
    from sbml_decomp._systems.flows import FlowMaker

    honest = FlowMaker.of_process
    monkeypatch.setattr(FlowMaker, "of_process", lambda self, p, w: honest(self, p, w) * 2)
    with pytest.raises(sd.SimulationError, match="miss it"):
        sd.decompose(ENZYME)


def test_growth_from_a_small_seed_is_accurate():
    result = sd.decompose("grow: => A; A; A = 1", end=100)
    assert_close(share(result, "A", "input:grow"), np.exp(np.arange(101.0)) - 1)


@pytest.mark.parametrize("k", [2, 3, 4, 5])
def test_regrowth_from_a_deep_trough_is_accurate(k):
    model = f"grow: => A; A*time/10; A => ; {k}*A; A = 1"
    s = np.linspace(0, 20 * k, 101)
    found = share(sd.decompose(model, end=20 * k), "A", "input:grow")
    assert_close(found, np.exp(s**2 / 20 - k * s) - np.exp(-k * s))


def test_chaos_is_reported():
    model = """x' = x*(1 - x) - 5*x*y/(1 + 3*x); y' = 5*x*y/(1 + 3*x) - 0.1*y*z/(1 + 2*y) - 0.4*y
        z' = 0.1*y*z/(1 + 2*y) - 0.01*z; x = 0.8; y = 0.2; z = 9"""
    assert "sensitive" in codes(sd.decompose(model, end=5000))
    assert "sensitive" not in codes(sd.decompose(model, end=100))


def test_a_pool_that_stays_empty_while_material_runs_through_is_reported():
    result = sd.decompose("A => I; A; out: I => B; A; A = 1; I = 0; B = 0", end=5)
    assert any("I stays empty" in finding.message for finding in result.findings)
    assert_close(share(result, "B", "initial:A"), 1 - np.exp(-t))


def test_cofactor_pairs_are_not_lumped_with_what_they_act_on():
    check = sd.check(
        """
        $Out + ATP => G + ADP; ATP;  G => 2 T; G;  T + NAD => P + NADH; T*NAD
        G + ATP => ADP + $Store; G*ATP
        T + NADH => Gly + NAD; T*NADH;  P + NADH => E + NAD; P*NADH;  ADP => ATP; ADP
        Out = 1; Store = 0; ATP = 1; NAD = 1; G = 1""",
        end=5,
    )
    carbon = {"G": 2, "T": 1, "P": 1, "Gly": 1, "E": 1}
    assert sorted(check.moieties.values(), key=sorted) == [
        {"ATP": 1, "ADP": 1},
        carbon,
        {"NAD": 1, "NADH": 1},
    ]
    assert check.conservative


@pytest.mark.parametrize(
    ("trigger", "is_instant"),
    [("time == 5.05", True), ("time % 12 == 0", True), ("floor(time) == 3", False)],
)
def test_a_trigger_on_an_exact_time_gets_a_warning(trigger, is_instant):
    found = codes(sd.check(f"A => ; A; A = 1; at {trigger}: A = 2"))
    assert ("exact-time-trigger" in found) == is_instant


@pytest.mark.parametrize("end", [1, 2, 4, 100])
def test_a_constant_drain_that_empties_its_pool_right_at_the_end(end):
    result = sd.decompose(f"A' = -2; A = {2 * end}", end=end, points=11)
    assert_close(share(result, "A", "initial:A"), 2 * (end - result.time))
