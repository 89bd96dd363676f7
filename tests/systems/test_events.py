"""Doses, removals, transfers, resets, and switches in time."""

import numpy as np
import pytest
from helpers import assert_close, biomodel, codes, column, share, simulate, to_sbml

import sbml_decomp as sd

t = np.linspace(0, 5, 101)
DECAY = "out: A => ; A; A = 1\n"


def pulse(amount, at, rate=1):
    return amount * np.exp(-rate * (t - at)) * (t >= at)


@pytest.mark.parametrize(
    ("event", "added"),
    [
        ("at time >= 1.01: A = A + 2", pulse(2, 1.01)),
        ("at time >= 0, t0=false: A = A + 2", pulse(2, 0)),
        ("at time >= 0: A = A + 2", 0 * t),
        ("at 1 after time >= 1.01, fromTrigger=false: A = A + 2", pulse(2, 2.01)),
        ("at 1 after time >= 1.01: A = A + 2", pulse(2 + np.exp(-1.01) - np.exp(-2.01), 2.01)),
        ("at time >= 1.01: A = 3", pulse(3 - np.exp(-1.01), 1.01)),
        (
            "at time >= n: A = A + 1, n = n + 2; n = 0.01",
            sum(pulse(1, 0.01 + 2 * i) for i in range(3)),
        ),
        ("at A < 0.5 && time < 1: A = A + 9", pulse(9, np.log(2))),
    ],
)
def test_a_rise_is_a_pulse_from_the_event(event, added):
    result = sd.decompose(f"{DECAY}E: {event}", end=5)
    assert_close(share(result, "A", "event:E"), added)
    assert_close(share(result, "A", "initial:A"), np.exp(-t))


@pytest.mark.parametrize("value", ["A/4", "0.25", "A - 0.75"])
def test_a_fall_removes_every_source_in_proportion(value):
    model = f"{DECAY}feed: => A; 1\nE: at time >= 1.01: A = {value}"
    kept = np.where(t >= 1.01, 0.25, 1)
    assert_close(share(sd.decompose(model, end=5), "A", "initial:A"), np.exp(-t) * kept)
    removed = column(sd.fate(model, end=5).to_frame(), exit="output:E", source="input:feed")
    assert_close(removed[-1], 0.75 * (1 - np.exp(-1.01)))


@pytest.mark.parametrize("delay", ["", "0 after"])
@pytest.mark.parametrize(
    ("gain", "moved", "new"), [("A", 1, 0), ("A + 2", 1, 2), ("0.5*A", 0.5, 0)]
)
def test_a_fall_and_a_rise_are_a_transfer(gain, moved, new, delay):
    model = f"{DECAY}B => ; B; B = 0\nE: at {delay} time >= 1.01: B = B + {gain}, A = 0"
    result = sd.decompose(model, end=5)
    assert_close(share(result, "B", "initial:A"), pulse(moved * np.exp(-1.01), 1.01))
    np.testing.assert_allclose(share(result, "B", "event:E"), pulse(new, 1.01), atol=1e-7)


@pytest.mark.parametrize(("from_trigger", "second"), [("true", 0), ("false", 1)])
def test_simultaneous_events(from_trigger, second):
    events = [
        f"E{p}: at time >= 1.01, priority={p}, fromTrigger={from_trigger}: A = A + 1"
        for p in (2, 1)
    ]
    result = sd.decompose(DECAY + "\n".join(events), end=5)
    assert_close(share(result, "A", "event:E2"), pulse(1, 1.01))
    np.testing.assert_allclose(share(result, "A", "event:E1"), pulse(second, 1.01), atol=1e-7)


def test_an_event_that_changes_a_volume_or_a_parameter_moves_nothing():
    model = (
        "compartment c = 1; species A in c; A => ; k*A; A = 1; k = 1; at time >= 1.01: c = 4, k = 2"
    )
    frame = sd.decompose(model, end=5).to_frame()
    assert set(frame["source"]) == {"initial:A"}
    assert_close(column(frame), np.exp(-np.minimum(t, 1.01) - np.maximum(t - 1.01, 0) / 2))


def test_an_event_that_sets_a_volume_and_a_concentration():
    model = "compartment c = 1; species A in c; A => ; c*A; A = 1; E: at time >= 1.01: c = 4, A = 2"
    whole = simulate(model, ["A"], 5)["A"]
    assert_close(share(sd.decompose(model, end=5), "A", "event:E"), whole - np.exp(-t))


@pytest.mark.parametrize(
    ("rate", "total"),
    [
        ("piecewise(100, time > 50.1 && time < 50.11, 0)", 1),
        ("100*(time > 50.1)*(time < 50.11)", 1),
        ("100*(floor(time/10 - 0.5) - floor(time/10 - 0.501))", 10),
        ("100*(rem(time + 5, 10) < 0.01)", 10),
        ("on; on := 100*(clock > 50.1)*(clock < 50.11); clock' = 1; clock = 0", 1),
        ("100*max(0, 1 - abs(time - 50.5)/0.01)", 1),
        ("(sin(time/10) > 0.999999)", 40 * np.arccos(0.999999)),
        ("exp(-((time - 50.5)/0.02)^2)", 0.02 * np.sqrt(np.pi)),
    ],
)
def test_infusions_are_never_stepped_over(rate, total):
    result = sd.decompose(f"A = 1\ninfuse: => A; {rate}", end=100, points=3)
    assert_close(share(result, "A", "input:infuse")[-1], total)


def test_values_at_the_instant_of_an_event():
    for comparison, wanted in ((">=", 1), (">", 0)):
        result = sd.decompose(f"{DECAY}E: at time {comparison} 2: A = A + 1", end=4, points=3)
        assert share(result, "A", "event:E")[1] == pytest.approx(wanted)


def test_an_event_within_rounding_of_an_output_time():
    result = sd.decompose(f"{DECAY}E: at 1.3 after time >= 1, fromTrigger=false: A = A + 1", end=10)
    assert_close(share(result, "A", "event:E")[-1], np.exp(-7.7), 1e-5)


def test_a_piecewise_rate_with_a_rule_inside_compiles():
    model = "A => B; v; v := piecewise(w, time < 9, 0); w := k*A; k = 1; A = 1; B = 0"
    assert_close(share(sd.decompose(to_sbml(model), end=5), "A", "initial:A"), np.exp(-t))


@pytest.mark.parametrize("engine", ["augmented", "propagator"])
def test_iron_against_its_authors_tracer_model(engine):
    import libsbml
    import roadrunner
    from helpers import tight_run

    dose = 3.073e15 / 6.02214179e23
    document = libsbml.readSBMLFromString(biomodel(736))
    event = document.getModel().getEvent(0)
    event.setId("tracer")
    event.getTrigger().setMath(libsbml.parseL3Formula("time >= 5000"))
    event.getEventAssignment(0).setVariable("NTBI")
    event.getEventAssignment(0).setMath(libsbml.parseL3Formula(f"NTBI + {dose!r}/Plasma"))
    result = sd.decompose(
        document, end=5030, points=5031, track="NTBI", source="event:tracer", engine=engine
    )
    pools = {
        "FeDuo": ("FeDuo", 0.122271, 0.020351),
        "FeRBC": ("FeRBC", 59.05271, 63.37831),
        "FeSpleen": ("FeSpleen", 0.598006, 0.559423),
        "FeLiver": ("FeLiver", 11.06031, 6.165422),
        "FeRest": ("FeRest", 23.47918, 14.96648),
        "FeBM": ("FeBM_0", 3.873730, 1.313706),
    }
    names = [name for name, _, _ in pools.values()]
    authors = tight_run(roadrunner.RoadRunner(biomodel(735)), names, 5030, 5031, 1e-20)
    for species, (name, *printed) in pools.items():
        found = share(result, species, "event:tracer")
        assert_close(100 * found[[5003, 5030]] / dose, printed, 1e-5)
        assert_close(found[5001:], authors[name][5001:], 1e-6)


@pytest.mark.parametrize("delay", ["", "0 after"])
@pytest.mark.parametrize(
    ("assignments", "wanted"),
    [
        ("B = B + A, A = 0, D = D + C, C = 0", {"BA": 1, "BB": 2, "DC": 3, "DD": 4}),
        ("B = B + A, A = 0, C = C + 1", {"BA": 1, "BB": 2, "CC": 3, "CE": 1, "DD": 4}),
        ("D = D - 2, B = B + 2, C = C + 1", {"AA": 1, "BB": 2, "BD": 2, "CC": 3, "CE": 1, "DD": 2}),
        ("C = C + B, B = A, A = 0", {"BA": 1, "CB": 2, "CC": 3, "DD": 4}),
        ("A = B, B = A", {"AB": 2, "BA": 1, "CC": 3, "DD": 4}),
        ("D = f*D, A = A + (1 - f)*D, B = 0", {"AA": 1, "AD": 3, "CC": 3, "DD": 1}),
        ("A = A + f*D, D = 0, B = B + 3", {"AA": 1, "AD": 1, "BB": 2, "BE": 3, "CC": 3}),
    ],
)
def test_an_event_moves_what_its_assignments_pair(assignments, wanted, delay):
    """`wanted` is by species and origin, where E is the event."""
    model = f"""A => B; k*A; B => C; k*B; C => D; k*C; k = 0; f = 0.25
        A = 1; B = 2; C = 3; D = 4;  E: at {delay} time > 1: {assignments}"""
    rows = sd.decompose(model, end=2).to_frame().query("time == 2 and abs(amount) > 1e-9")
    found = {row.species + row.source[-1]: row.amount for row in rows.itertuples()}
    assert found == pytest.approx(wanted)


@pytest.mark.parametrize("delay", ["", "0.5 after"])
@pytest.mark.parametrize(
    "assignments",
    ["A = A + 5, C = 0", "A = 7, C = 0", "A = A + 5, C = C/2", "A = A + 5, C = C - 2.5",
     "A = A + piecewise(5, C > 1, 0), C = 0"],
)  # fmt: skip
def test_a_rise_that_does_not_take_from_a_fall_is_new(assignments, delay):
    model = f"A => C; k*A; k = 0; A = 2; C = 4; E: at {delay} time > 1: {assignments}"
    result = sd.decompose(model, end=2)
    found = [share(result, "A", s)[-1] for s in ("initial:A", "initial:C", "event:E")]
    assert found == pytest.approx([2, 0, 5])
    assert [f.code for f in result.findings if f.severity != "info"] == []


def test_a_rise_that_reads_several_falls_mixes_and_says_so():
    model = """A => C; k*A; B => C; k*B; k = 0; A = 2; B = 4; C = 0
        E: at time > 1: A = 0, B = 0, C = A*B/2 - 1"""
    with pytest.warns(sd.DecompWarning, match='E = "A \\+ B > C"'):
        result = sd.decompose(model, end=2)
    assert_close([share(result, "C", f"initial:{s}")[-1] for s in "AB"], [1, 2])
    stated = sd.decompose(model, end=2, reading={"reactions": {"E": "B > C"}})
    assert [share(stated, "C", f"initial:{s}")[-1] for s in "AB"] == pytest.approx([0, 3])
    assert "mixed-transfer" not in codes(stated)


def test_zero_order_elimination_that_empties_and_refills():
    model = "A => ; piecewise(1, A > 0, 0); s: => A; piecewise(2, time > 3, 0); A = 2"
    result = sd.decompose(model, end=5)
    assert_close(share(result, "A", "initial:A"), np.maximum(2 - t, 0))
    assert_close(share(result, "A", "input:s"), np.maximum(t - 3, 0))


def test_a_delayed_event_moves_no_more_than_it_assigns():
    """B is given what A held at the trigger time, which is less than A holds by then."""
    model = "s: => A; 1; B => A; 0*B; A = 0; B = 1; E: at 2 after time > 1: A = 0, B = B + A"
    result = sd.decompose(model, end=5)
    assert_close([share(result, "B", s)[-1] for s in ("initial:B", "input:s")], [1, 1])
