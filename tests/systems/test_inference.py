"""Flows inferred from ODEs."""

import numpy as np
import pytest
from helpers import assert_close, codes, column, internal, links, serious, share, simulate

import sbml_decomp as sd

t = np.linspace(0, 5, 101)


@pytest.mark.parametrize(
    ("model", "flows"),
    [
        ("A' = -k*A; B' = k*A", "A>B"),
        ("A => ; k*A; => B; k*A", "A>B"),
        ("A' = -k*A; B' = p*A - q*B", ""),  # translation does not consume mRNA
        ("A' = 1 - A; B' = 5*(A - B)", ""),
        ("A' = (1 - k*A)/q; B' = (p*A - B)/q", ""),
        ("A' = -(k + q)*A; B' = k*A; C' = q*A", "A>B A>C"),
        ("A' = -k*A; B' = p*k*A; C' = (1 - p)*k*A", "A>B A>C"),
        ("A' = -k*A; B' = p*k*A/V - q*B", "A>B"),
        ("A' = -k*A; B' = F*k*A - q*B; F := V/(V + p*q)", "A>B"),
        ("A' = -k*A; B' = 300*V*k*A - q*B", ""),  # a burst of virus is no part of the cell
        ("A' = -both*A; B' = k*A - p*B; both = k + q", "A>B"),
        ("A' = -k12*A; B' = k/V*A - p*B; k12 = k/V", "A>B"),
        ("A' = -k*A/(V + A); B' = A*k/(A + V)", "A>B"),
        ("A' = -k*A; B' = k*(p*A - B)", "A>B"),
        ("A' = -Q*A; B' = k*A - p*B; C' = q*A - p*C; Q = 0.901", "A>B A>C"),
        ("A' = -k*A*(1 - B/V); B' = k*A*(1 - B/V)", "A>B"),
        ("A' = -k*A*(V - B); B' = k*A*(V - B) - q*B", "A>B"),
        ("A' = -B*(k*A - q); B' = B*(k*A - q)", "A>B B>A"),
        ("A' = -v; B' = v; v := k*(A - B)", "A>B B>A"),
        ("A' = q*(A + B + C) - k*A*B - q*A; B' = k*A*B - p*B - q*B; C' = p*B - q*C", "A>B B>C"),
        ("A' = q*N - k*A*B/N - q*A; B' = k*A*B/N - q*B; N := A + B", "A>B"),
        (
            "A' = piecewise(p*A, time < 1, -(k + q)*A); B' = piecewise(0, time < 1, k*A - q*B)",
            "A>B",
        ),
        ("A' = -5/3*A + 2/3*B; B' = 4/3*A - 7/3*B", "A>B B>A"),
        ("A' = A*(q - k*B); B' = B*(p*k*A - q)", "A>B"),
    ],
)
def test_which_terms_are_flows(model, flows):
    values = "\nA = 2; B = 1; C = 1; k = 0.7; p = 0.4; q = 0.2; V = 9"
    assert internal(model + values) == set(flows.split())
    assert internal(model + values, infer=False) == set()


@pytest.mark.parametrize(
    "model",
    [
        "C1' = (Q*C2 - Q*C1 - CL*C1)/V1; C2' = Q*(C1 - C2)/V2",
        "C1' = Q/V1*C2 - (Q + CL)/V1*C1; C2' = Q/V2*C1 - Q/V2*C2",
        "C1' = (Q*C2 - Q*C1 - CL*C1)/10; C2' = (Q*C1 - Q*C2)/25",
        "C1' = Q*C2/10 - Q*C1/10 - CL*C1/10; C2' = Q*C1/25 - Q*C2/25",
        "C1' = (4*C2 - 4*C1 - 3*C1)/10; C2' = (4*C1 - 4*C2)/25",
        "C1' = (4*C2 - 4*C1 - 3*C1)/V1; C2' = (4*C1 - 4*C2)/V2",
        "C1' = k21*C2*V2/V1 - k12*C1 - CL/V1*C1; C2' = k12*C1*V1/V2 - k21*C2; k12 = "
        "0.4; k21 = 0.16",
        "C1' = (Q*C2 - Q*C1 - CL*C1)/W1; C2' = Q*(C1 - C2)/W2; W1 := 0.2*BW; W2 := 0.5*BW; BW = 50",
    ],
)
def test_a_model_in_concentrations_gets_its_volumes_as_weights(model):
    model += "\nQ = 4; CL = 3; V1 = 10; V2 = 25; C1 = 2; C2 = 1"
    check = sd.check(model)
    (weights,) = check.moieties.values()
    assert weights["C2"] / weights["C1"] == pytest.approx(2.5)
    assert check.conservative
    assert "inferred-flow" in codes(check)
    alone = simulate(model.replace("C2 = 1", "C2 = 0"), ["C2"], 5)["C2"]
    assert_close(share(sd.decompose(model, end=5), "C2", "initial:C1"), alone)


def test_one_outflow_that_equals_several_inflows_in_value():
    model = """Art' = (Q1*T1 + Q2*T2 - QC*Art)/Va; T1' = Q1*(Art - T1)/V1; T2' = Q2*(Art - T2)/V2
        QC = 5; Q1 = 2; Q2 = 3; Va = 2; V1 = 4; V2 = 8; Art = 1; T1 = 0; T2 = 0"""
    assert links(sd.check(model)) == {("Art", "T1"), ("Art", "T2"), ("T1", "Art"), ("T2", "Art")}
    assert_close(
        share(sd.decompose(model, end=5), "T2", "initial:Art"), simulate(model, ["T2"], 5)["T2"]
    )


@pytest.mark.parametrize(
    ("gain", "fraction"),
    [
        ("F*ka*G/V", 0.8),
        ("1000*F*ka*G/V", 0.8),
        ("percent/100*ka*G", 0.6),
        ("F/(F + ke)*ka*G", 0.8 / 1.3),
        ("V/(V + ke)*ka*G", 4 / 4.5),
        ("logistic*ka*G", 1 / (1 + np.exp(-0.5))),
        ("M1/M2*ka*G", 1),
    ],
)
def test_a_fraction_leaves_the_rest_as_an_output(gain, fraction):
    model = f"""G' = -ka*G; C' = {gain} - ke*C; G = 10; C = 0; logistic := 1/(1 + exp(-th))
        ka = 1; F = 0.8; V = 4; ke = 0.5; percent = 60; th = 0.5; M1 = 280; M2 = 300"""
    balance = sd.fate(model, end=60).table("balance")
    found = [column(balance, "fraction", place=f"output:{name}")[-1] for name in "GC"]
    assert_close(found, [1 - fraction, fraction])


def test_a_rate_constant_that_is_defined_as_a_sum_is_shared_out():
    model = "A' = -k11*A; B' = k12*A - B; k11 = k10 + k12; k10 = 1; k12 = 3; A = 8; B = 0"
    exits = sd.fate(model, end=60).to_frame()
    assert_close([column(exits, exit=f"output:{name}")[-1] for name in "AB"], [2, 6])


def test_a_volume_that_changes_in_time_is_a_weight_and_is_reported():
    model = (
        "A' = -k*A/Va; B' = k*A/Vb; Va := piecewise(2, time < 1, 1); Vb = 4; k = 1; A = 1; B = 0"
    )
    result = sd.fate(model, end=5)
    assert "varying-weights" in codes(result)
    lost = column(result.table("balance"), "fraction", place="change of weights")
    assert_close(lost[-1], np.exp(-0.5) / 2)


def test_dilution_written_into_a_rate_rule_is_no_flow():
    model = "compartment c = 1; c' = g*c; species A in c; A' = -k*A - g*A; A = 1; g = 0.3; k = 1"
    assert links(sd.check(model, end=5)) == {("A", "")}
    assert_close(share(sd.decompose(model, end=5), "A", "initial:A"), np.exp(-t))


def test_turnover_is_an_input_and_an_output():
    result = sd.decompose("A' = k*(A0 - A); k = 1; A0 = 2; A = 2", end=5)
    assert_close(share(result, "A", "input:A"), 2 * (1 - np.exp(-t)))


@pytest.mark.parametrize("law", ["k*(1 - A/(1 + A))", "k*(1 - A)/(2 + (1 - A))"])
@pytest.mark.parametrize("form", ["=> A;", "A' ="])
def test_a_source_that_slows_down_has_no_way_back(form, law):
    assert links(sd.check(f"{form} {law}; k = 0.1; A = 0.2", end=5)) == {("", "A")}


QUASI_STEADY = "free := 0.5*((A - R - 1) + sqrt((A - R - 1)^2 + 4*A)); R' = 2 - R; R = 1"


@pytest.mark.parametrize(
    "model",
    [
        "A' = -0.1*free - k*(A - free); free := fu*A; fu = 0.5",
        "A' = -k*A - (q - k)*fu*A; fu = 0.5",
        f"A' = -q*free; {QUASI_STEADY}",
        f"A' = -k*A - (q - k)*free; {QUASI_STEADY}",
        "A' = -(k - (k - q)*exp(-time))*A/2",
    ],
)
def test_elimination_written_with_a_difference_is_no_input(model):
    model += "; A = 10; k = 0.2; q = 0.1"
    result = sd.decompose(model, end=5)
    assert_close(share(result, "A", "initial:A"), simulate(model, ["A"], 5)["A"])
    assert [f.code for f in result.findings if f.severity != "info"] == []


@pytest.mark.parametrize(
    ("model", "flows"),
    [
        ("A' = a*(B - A); B' = b*(A - B) - B", "A>B B>A"),
        ("A' = 5*(B - A); B' = 2*(A - B)", "A>B B>A"),
        ("A => ; a*(A - B/n); B => ; b*(B/n - A)", "A>B B>A"),
        ("A' = -a*A; B' = b*(A - B)", ""),  # an effect compartment only follows
        ("A' = -a*A; B' = n*a*A; C' = b*n*a*A", "A>B"),
        ("A => ; a*A; => B; 2^(4*n)*a*A", "A>B"),
        ("A' = -a*A; B' = n*a*A; B is `Free virus`", ""),
        ("A' = 1 - A; B' = A - B; A is `clock mRNA`", ""),
        ("A' = -a*A; B' = a2*A; A is `IP3 head`; B is `IP3 head, cytosol`", "A>B"),
        ("A' = -a*A; B' = a2*A", ""),
    ],
)
def test_exchanges_broods_and_copied_constants(model, flows):
    model = model.replace("`", '"')
    values = "\nA = 2; B = 1; C = 1; a = 0.7; a2 = 0.7; b = 0.4; n = 3"
    assert internal(model + values) == set(flows.split())


@pytest.mark.parametrize(
    "model", ["A' = -k*A; B' = n*k*A", "A => ; k*A; B_made: => B; n*k*A", "A' = -k*A; B' = q*A"]
)
def test_a_gain_that_may_be_a_flow_is_a_doubt_with_both_answers(model):
    model += "; A = 2; B = 0; k = 0.347; q = 0.347; n = 500"
    (doubt,) = sd.read(model).doubts
    assert doubt.code == "unmatched-gain"
    assert '"A > B" = "k*A"' in doubt.message
    joined = sd.decompose(model, end=5, reading={"flows": {"A > B": "k*A"}})
    assert_close(share(joined, "B", "initial:A"), simulate(model, ["B"], 5)["B"])
    assert serious(joined) == serious(sd.check(model, reading={"flows": {"A > B": False}})) == []


RECIRCULATING = """P' = -kb*P - kr*P + ka*G; G' = {gain} - ka*G; U' = kr*P; {counter}' = kb*P
    P = 100; G = 0; U = 0; {counter} = 0; kb = 1; kr = 1; ka = 1; f = 1; kb2 = kb"""


@pytest.mark.parametrize("counter", ["CumBile", "X"])
@pytest.mark.parametrize("gain", ["kb*P", "f*kb*P", "kb2*P"])
def test_a_counter_captures_no_flow_and_stays_in_the_table(gain, counter):
    model = RECIRCULATING.format(gain=gain, counter=counter)
    assert internal(model) == {"P>G", "G>P", "P>U"}
    result = sd.decompose(model, end=5)
    assert_close(share(result, counter, f"input:{counter}"), simulate(model, [counter], 5)[counter])
    assert sd.transit(model, "initial:P", end=200).mean_transit_time == pytest.approx(2)
    assert serious(result) == []


@pytest.mark.parametrize(
    "more",
    ["AUC' = A; AUC = 0", "X' = A; X = 0", "Given' = 2; Given = 0", "CumMet' = 0.5*A; CumMet = 0"],
)
def test_counters_never_make_an_analysis_ask(more):
    model = f"feed: => A; 2; met: A => B; 0.5*A; out: B => ; B; A = 0; B = 0; {more}"
    assert_close(sd.steady(model).to_dict()["x"], [4, 2])


@pytest.mark.parametrize("name", ["Formed", "Z"])
def test_a_product_that_only_piles_up_makes_no_analysis_ask(name):
    model = f"feed: => A; 2; met: A => B + {name}; 0.5*A; out: B => ; B; A = 0; B = 0; {name} = 0"
    assert_close(sd.steady(model).to_dict()["x"], [4, 2])
    assert_close(column(sd.path(model, "input:feed > A").to_frame())[-1], 4)
    assert name in set(sd.decompose(model).to_frame()["species"])


def test_a_product_of_a_complex_is_no_counter():
    model = """E' = -a*E*S + b*C; S' = -a*E*S; C' = a*E*S - b*C; P' = b*C
        E = 1; S = 2; C = 0; P = 0; a = 1; b = 2"""
    assert internal(model) == {"E>C", "S>C", "C>E", "C>P"}


def test_each_term_as_a_source_or_exit_of_its_own():
    model = "A' = R + s - c1*A/V - c2*A/V - 0.2*A; A = 0; R = 3; s = 1; c1 = 1; c2 = 2; V = 10"
    exits = sd.fate(model, end=5, by_term=True).to_frame()
    gone = 4 * (5 - 2 * (1 - np.exp(-2.5)))
    for source, part in (("input:A/R", 0.75), ("input:A/s", 0.25)):
        found = [column(exits, source=source, exit=f"output:A/{n}")[-1] for n in ("c1", "c2", "5")]
        assert_close(found, gone * part * np.array([0.2, 0.4, 0.4]))
    steps = sd.path(model, "input:A/s > A > output:A/c1", end=5, by_term=True).to_frame()
    assert_close(column(steps, "outflow"), 0.2 * (1 - np.exp(-t / 2)))
