"""Materials that no one stock stands for, and stocks that stand for less than they seem to."""

import tomllib
from itertools import product

import pytest
from helpers import assert_close, chebi, integrate, internal, links, members, serious, share

import sbml_decomp as sd


def starting(model, full, empty=""):
    values = [*(f"{s} = 1" for s in full.split()), *(f"{s} = 0" for s in empty.split())]
    return "\n".join([model, *values])


def test_a_way_back_whose_constant_is_0_is_no_flow_until_that_changes():
    model = starting("E + S -> C; E*S - off*C; C => E + P; C; off = 0", "E S", "C P")
    assert internal(model) == {"E>C", "S>C", "C>E", "C>P"}
    problem = sd.Problem(model, end=5)
    sd.decompose(problem)
    opened = problem.with_values({"off": 2})
    again, anew = sd.decompose(opened), sd.decompose(model, end=5, set={"off": 2})
    assert_close(share(again, "S", "initial:S"), share(anew, "S", "initial:S"))
    assert ("C", "S") in links(sd.check(opened))


@pytest.mark.parametrize("yields", [{"B": 0.1, "C": 0.12}, {"B": 0.3, "C": 0.7}, {"B": 0.7}])
def test_fractional_counts_are_yields(yields):
    products = " + ".join(f"{n} {stock}" for stock, n in yields.items())
    check = sd.check(starting(f"J: A => {products}; A", "A", " ".join(yields)), end=5)
    assert check.moieties == {"A": dict.fromkeys(["A", *yields], 1)}
    assert serious(check) == []
    assert (("A", "") in links(check)) == (sum(yields.values()) < 1)


def test_rounded_yields_create_nothing():
    model = starting("A => 0.34 B + 0.67 C; A", "A", "B C")
    assert members(model) == ["A B C"]
    assert serious(sd.check(model, end=5)) == []


@pytest.mark.parametrize(
    ("model", "weight"),
    [
        ("A => 0.5 B; A", 2),
        ("A => 0.03 B; A", 1 / 0.03),
        ("A -> 0.8 B; A - B", 1.25),
        ("A => 0.8 B; A; 0.8 B => A; B", 1.25),
        ("A => 0.6 B; A" + chebi(A=29052, B=17363), 5 / 3),
    ],
)
def test_counts_that_tell_of_sizes_are_no_yields(model, weight):
    (weights,) = sd.check(starting(model, "A", "B"), end=5).moieties.values()
    assert weights["B"] / weights["A"] == pytest.approx(weight)


RELAY = "on: HK => HKp; HK; {}; off: RRp => RR; RRp"
PASSINGS = {
    "": "HKp + RR => HK + RRp; HKp*RR",
    "C": "HKp + RR => C; HKp*RR; C => HK + RRp; C",
}


@pytest.mark.parametrize("between", PASSINGS)
def test_a_group_that_is_passed_on_is_a_moiety(between):
    model = starting(RELAY.format(PASSINGS[between]), "HK HKp RR", f"RRp {between}")
    check = sd.check(model, end=5)
    kinase, group, regulator = (f"{between} {s}".strip() for s in ("HK HKp", "HKp RRp", "RR RRp"))
    assert members(model) == [kinase, group, regulator]
    assert members(model, track="phosphate") == [group]
    assert serious(check) == []
    again = sd.check(model, end=5, reading=sd.read(model, end=5))
    assert links(again) == links(check)
    assert serious(again) == []


def test_the_group_keeps_its_origin_from_carrier_to_carrier():
    model = starting(RELAY.format(PASSINGS[""]), "HK HKp RR", "RRp")
    result = sd.decompose(model, end=5)

    def rates(_, x):
        kinase, regulator, first, passed = x
        passing = 1 - regulator
        return [
            2 - kinase - kinase * passing,
            kinase * passing - regulator,
            -first * passing,
            first * passing - passed,
        ]

    wanted = integrate(rates, [1, 0, 1, 0], result.time)[3]
    assert_close(share(result, "RRp", "initial:HKp", moiety="HKp"), wanted)


def test_a_group_takes_no_name_from_a_carrier():
    model = starting(RELAY.format(PASSINGS["C"]), "HK HKp RR", "RRp C")
    renamed = sd.check(model.replace("p", "a"), end=5).moieties
    moieties = sd.check(model, end=5).moieties
    for name, weights in renamed.items():
        assert list(moieties[name.replace("a", "p")]) == [s.replace("a", "p") for s in weights]


def test_a_carrier_that_is_never_free_is_a_moiety():
    model = "Tf_Fe + Zn -> C; Tf_Fe*Zn - C; C => Tf_Zn + Fe; C"
    assert members(starting(model, "Tf_Fe Zn", "C Tf_Zn Fe")) == [
        "C Fe Tf_Fe",
        "C Tf_Fe Tf_Zn",
        "C Tf_Zn Zn",
    ]


@pytest.mark.parametrize("mark", ["a", "2"])
def test_a_state_that_is_switched_on_and_off_is_no_group(mark):
    model = starting(RELAY.format(PASSINGS[""]), "HK HKp RR", "RRp").replace("p", mark)
    assert len(members(model)) == 2


def test_fragments_that_only_names_sort_are_a_doubt():
    model = "J: S => Lact_acid + Rest; S; S => Pyr_acid + Remnant; S"
    model = starting(model, "S", "Lact_acid Rest Pyr_acid Remnant")
    (doubt,) = sd.read(model, end=5).doubts
    assert doubt.code == "moiety-choice"
    reading = {"moieties": tomllib.loads(doubt.message.rpartition("reading: ")[2])}
    assert members(model, reading=reading) == ["Lact_acid Pyr_acid Remnant Rest S"]
    assert serious(sd.check(model, end=5, reading=reading)) == []


def test_one_cleavage_leaves_no_doubt():
    model = starting("A => B + C; A", "A", "B C")
    assert members(model) == ["A B", "A C"]
    assert serious(sd.check(model, end=5)) == []


@pytest.mark.parametrize(
    "laws",
    [
        "A' = F - 2*A; B' = 3*F^2 - B",
        "species F; => A; F - 2*A; => B; 3*F^2; B => ; B",
        "$F -> A; F - 2*A; 2 $F -> B; 3*F^2 - B",
    ],
)
def test_an_implicit_pool_that_joins_its_forms_is_traced(laws):
    model = f"{laws}; F := 3 - A - 2*B; A = 1; B = 0.5"
    explicit = "F -> A; F - 2*A; 2 F -> B; 3*F^2 - B; F = 1; A = 1; B = 0.5"
    found, wanted = (sd.decompose(text, end=5) for text in (model, explicit))
    again = sd.decompose(model, end=5, reading=found.reading)
    for species, origin in product("ABF", repeat=2):
        for result in (found, again):
            source = f"initial:{origin}"
            assert_close(share(result, species, source), share(wanted, species, source))
    assert serious(found) == []


@pytest.mark.parametrize(
    ("laws", "wanted"),
    [
        ("A' = F - 2*A; B' = F + 2*A - B", ["A B"]),
        ("A' = 0.1 + F - 2*A; B' = F - 3*B", ["A", "B"]),
    ],
)
def test_a_pool_stays_outside_if_its_forms_are_joined_or_outlast_it(laws, wanted):
    assert members(f"{laws}; F := 3 - A - B; A = 1; B = 0") == wanted
