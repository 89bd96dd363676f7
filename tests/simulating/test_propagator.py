"""The second engine, the accuracy policy, and budgets."""

import io
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import synthetic
from helpers import assert_close, assert_refused, cli, codes, column, share
from networks import Saturable
from scipy.integrate import solve_ivp

import sbml_decomp as sd
from sbml_decomp import _limits, _progress
from sbml_decomp._formulas.expr import num
from sbml_decomp._simulating.augmented import Augmented
from sbml_decomp._simulating.pilot_run import _Tightening
from sbml_decomp._simulating.propagator.engine import Propagator
from sbml_decomp._systems.flows import FlowMaker

EVENTS = """
E1: at time >= 1: Q = Q + P/2, P = P/2
E2: at time > 2: R = R/3, Q = Q + 1
E3: at 0.7 after time >= 2.5: P = P + 2
E4: at Q > 2.5: Q = 1"""
ANALYSES = {
    "run": lambda m, **o: sd.decompose(m, split="input:toP@1.5,3", label="Q@2.2", **o).to_frame(),
    "fate": lambda m, **o: sd.fate(m, mark="PQ", **o).table("balance"),
    "passes": lambda m, **o: sd.passes(m, "Q", **o).to_frame(),
    "exposure": lambda m, **o: sd.exposure(m, **o).to_frame(),
    "age": lambda m, **o: sd.age(m, **o).table("spread"),
    "path": lambda m, **o: sd.path(m, "P > Q > R > P", cycles=2, start=0.6, **o).table("cycles"),
    "routes": lambda m, **o: sd.routes(m, "input:toP", **o).table("ranking"),
    "diact": lambda m, **o: sd.diact(m, "P", "R", kind="acyclic", **o).to_frame(),
}


@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.parametrize("seed", range(2))
def test_the_engines_agree_on_every_network(seed, analysis):
    model = Saturable(seed).text + EVENTS
    one, other = (
        ANALYSES[analysis](model, end=5, points=11, engine=engine)
        for engine in ("augmented", "propagator")
    )
    keys = ["time"] * ("time" in one) + list(one.select_dtypes(exclude="number"))
    one, other = one.set_index(keys).align(other.set_index(keys))
    for name in one:
        assert_close(other[name].fillna(0), one[name].fillna(0))


def test_a_large_moiety_with_many_sources_and_events():
    options = {"dose": ["X3=2 at 0 every 1 times 14", "X9=1 at 2 over 1"], "end": 20, "points": 11}
    one, other = (
        sd.decompose(synthetic.network(50), engine=engine, **options).to_xarray()
        for engine in ("augmented", "propagator")
    )
    assert_close(other.reindex_like(one), one)


def test_the_composition_changes_while_the_amounts_are_steady():
    model = "=> A; 1; A => B; A; B => ; 1e-3*B; A = 1; B = 1000"
    result = sd.decompose(model, end=5000, points=3, engine="propagator")
    assert_close(share(result, "B", "initial:B"), 1000 * np.exp(-1e-3 * result.time))


def test_a_course_of_many_stretches_with_many_events():
    model = "A => ; A; A = 0; n = 0; E: at time >= n, t0=false: A = A + 1, n = n + 1"
    result = sd.decompose(model, end=600, points=601, each_firing="E", engine="propagator")
    found = result.to_xarray().sel(species="A", moiety="A").to_pandas()
    for number in (1, 77, 300, 601):
        since = result.time - number + 1
        assert_close(found[f"event:E#{number}"], np.exp(-since.clip(0)) * (since >= 0))


def test_a_wrong_flow_fails_the_propagators_own_check(monkeypatch):
    right = FlowMaker.of_process

    def wrong(*arguments):
        return [
            replace(f, rate=num(1.01) * f.rate, intensity=num(1.01) * f.intensity)
            if f.name == "PQ"
            else f
            for f in right(*arguments)
        ]

    monkeypatch.setattr(FlowMaker, "of_process", wrong)
    with pytest.raises(sd.SimulationError, match=r"flows of [PQ] miss its change"):
        sd.decompose(Saturable(0).text, end=5, engine="propagator")


def test_auto_turns_to_the_propagator_where_the_augmented_model_fails(monkeypatch):
    def failing(*_):
        raise sd.SimulationError("no")

    monkeypatch.setattr(Augmented, "trace", failing)
    prepared = sd.prepare("=> A; 1; A => ; k*A; A = 1; k = 9", end=5)
    result = prepared.run({"k": 1})
    assert result.engine == "propagator"
    assert_close(share(result, "A", "initial:A"), np.exp(-result.time))
    result.save("r.npz")
    assert "Engine: propagator" in str(sd.load("r.npz"))


def test_what_the_propagator_cannot_run_is_named():
    Path("m.ant").write_text("=> A; 1; A => ; A; A = 1; E: at time == 5: A = 0")
    assert_refused(cli("run", "m.ant", "--engine", "propagator"), "event E")
    assert sd.decompose("m.ant").engine == "augmented"


@pytest.mark.parametrize("engine", ["augmented", "propagator"])
def test_the_tolerance_is_the_users(engine):
    model, errors = "=> A; 1; A => B; A; B => ; B; A = 1; B = 0", []
    for tolerance in (1e-3, 1e-6, 1e-9):
        result = sd.decompose(model, end=9, points=4, tolerance=tolerance, engine=engine)
        wanted = result.time * np.exp(-result.time)
        errors.append(np.abs(share(result, "B", "initial:A") - wanted).max())
        assert errors[-1] < tolerance
    assert errors[2] < 1e-2 * errors[0]
    assert_refused(cli("run", "example:sirs", "--tolerance", 1), "--tolerance")


OSCILLATOR = "=> X; 1; X => Y; 3*X; Y => X; X^2*Y; X => ; X; X = 1; Y = 1"


def test_a_solver_call_has_a_budget(monkeypatch):
    monkeypatch.setenv("SBML_DECOMP_WORK", "0.001")
    with pytest.raises(sd.SimulationError, match="SBML_DECOMP_WORK"):
        sd.decompose(OSCILLATOR, end=1e9)


def test_too_many_firings_are_refused(monkeypatch):
    monkeypatch.setattr(_limits, "DOSES", 50)
    Path("m.ant").write_text("A => ; A; A = 0; n = 1; E: at time >= n: A = A + 1, n = n + 1")
    assert_refused(cli("run", "m.ant", "--each-firing", "E", "--end", 1e9), "E fires over 50")


def test_progress_shows_on_a_terminal_only(monkeypatch):
    monkeypatch.setattr(_progress, "_QUIET", 0)
    for is_terminal in (True, False):
        monkeypatch.setattr(sys, "stderr", screen := io.StringIO())
        screen.isatty = lambda answer=is_terminal: answer
        sd.decompose(OSCILLATOR, end=5000)
        assert ("running the model" in screen.getvalue()) == is_terminal


def test_ctrl_c_reaches_a_running_solver():
    code = f"""import sbml_decomp as sd
sd.decompose('A => ; A; A = 1'); print(flush=True)
sd.decompose({OSCILLATOR!r}, end=1e12, points=2)"""
    environment = {"SBML_DECOMP_WORK": "1e6"}  # so that nothing else ends it
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=-1, stderr=-1, env=environment
    ) as child:
        child.stdout.readline()
        time.sleep(1)
        child.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in child.communicate(timeout=100)[1]


def test_a_long_chain_of_saturable_steps():
    """The far end holds next to nothing, and must not be given a tolerance of 0."""
    frame = sd.decompose(synthetic.chain(700), points=3).to_frame()
    assert_close(column(frame, source="initial:X0"), 1)
    assert_close(column(frame, source="input:_J0"), [0, 25, 50])


@pytest.mark.parametrize("start", [0, 1])
def test_a_constant_drain_from_a_pool_that_is_filled_faster(start):
    result = sd.decompose(f"=> B; 3; B => ; 1; B = {start}", end=4, points=5)
    assert_close(column(result.to_frame()), start + 2 * result.time)


@pytest.mark.parametrize("engine", ["augmented", "propagator"])
def test_a_source_that_is_switched_off_keeps_its_label_and_can_be_switched_on(engine):
    model = "on: => A; 1; off: => A; k*(1 + A); A => ; A; A = 1; k = 0"
    result = sd.decompose(model, end=3, engine=engine)
    assert not share(result, "A", "input:off").any()
    assert_close(share(result, "A", "initial:A"), np.exp(-result.time))
    result, t = sd.prepare(model, end=3, engine=engine).run({"k": 1}), result.time
    assert_close(share(result, "A", "input:off"), 2 * t)  # A = 1 + 2t, and the others sum to 1


@pytest.mark.parametrize("size", [2, 45])
def test_a_cycle_so_fast_that_the_amounts_drown_in_its_rounding(size):
    ring = "".join(f"X{i} => X{(i + 1) % size}; 1e6*X{i}; X{i} = 1\n" for i in range(size))
    model = f"feed: => X0; {size}e-5; X0 => ; {size}e-5*X0\n{ring}"
    result = sd.decompose(model, end=3e5, points=4, engine="propagator")
    assert_close(share(result, "X1", "input:feed"), 1 - np.exp(-1e-5 * result.time))


@pytest.mark.parametrize("engine", ["augmented", "propagator"])
def test_no_pulse_is_missed_though_steps_grow_after_the_last(engine):
    pulses = "exp(-(time - 30)^2) + 1e-3*exp(-(time - 400)^2)"
    result = sd.decompose(f"feed: => A; {pulses}; A => B; A; A = 1; B = 0", end=1e4, engine=engine)
    assert_close(share(result, "B", "input:feed")[-1], 1.001 * np.pi**0.5)


@pytest.mark.parametrize("engine", ["augmented", "propagator"])
def test_a_dose_that_is_gone_by_the_next_output(engine):
    model = "Arm => Blood; 200*Arm; Blood => ; Blood; Arm = 0; Blood = 1"
    result = sd.decompose(model, dose="Arm=1 at 3.5", end=10, points=3, engine=engine)
    assert_close(share(result, "Blood", "dose:Arm#1")[1:], 200 / 199 * np.exp([-1.5, -6.5]))


def test_a_run_that_only_a_loose_setting_finishes_says_so(monkeypatch):
    whole = Augmented.trace

    def loose(self, attempt, *more):
        accuracy = replace(attempt.accuracy, relative=1e-7)
        return whole(self, replace(attempt, accuracy=accuracy), *more)

    assert "less-accurate" not in codes(sd.decompose(OSCILLATOR, end=40, engine="augmented"))
    monkeypatch.setattr(Augmented, "trace", loose)
    assert "less-accurate" in codes(sd.decompose(OSCILLATOR, end=40, engine="augmented"))


def test_a_plain_run_that_nothing_confirmed_does_not_fail_the_tracers(monkeypatch):
    def failing(*_):
        raise sd.SimulationError("no tighter run finishes")

    options = {"end": 400, "engine": "augmented"}
    wanted = sd.decompose(OSCILLATOR, **options).to_frame()["amount"]
    monkeypatch.setattr(_Tightening, "_tighten", failing)
    result = sd.decompose(OSCILLATOR, **options)
    assert "less-accurate" in codes(result)
    np.testing.assert_allclose(result.to_frame()["amount"], wanted, atol=1e-3 * wanted.max())


def test_a_mass_balance_that_one_engine_misses_goes_to_the_other(monkeypatch):
    right = Propagator.trace

    def leaky(*arguments):
        traced = right(*arguments)
        for source, rows in traced.rows.items():
            traced.contents[source][[i for p, i in rows.items() if "gone" in p.layer]] *= 1.001
        return traced

    monkeypatch.setattr(Propagator, "trace", leaky)
    model = "=> A; 1; out: A => ; A; A = 1"
    with pytest.raises(sd.SimulationError, match="mass balance"):
        sd.fate(model, end=3, engine="propagator")
    result = sd.fate(model, end=3)
    assert_close(column(result.to_frame(), source="initial:A"), 1 - np.exp(-np.linspace(0, 3, 101)))


@pytest.mark.parametrize("level", np.random.default_rng(1).uniform(-0.8, 0.8, 10).round(4))
def test_switches_and_corners_anywhere_in_a_step(level):
    model = f"""S' = 0.3*(U - 2); U' = -0.3*(S - 2); S = 3; U = 2; over := S - 2 - ({level})
        one: => B; piecewise(1, over > 0, 0); B => A; piecewise(B/20, over > 0, 0)
        two: => C; piecewise(0, over > 0, 1); C => A; piecewise(0, over > 0, C/20)
        A => ; A/20; A = 20; B = 20; C = 20
        P -> Q; 5*over; P = 300; Q = 300"""

    def rates(t, y):
        via_b, p, own = y
        net = 5 * (np.cos(0.3 * t) - level)
        back = max(-net, 0) * (300 - own) / (600 - p)
        return [(net > 0) - via_b / 20, -net, back - max(net, 0) * own / p]

    result = sd.decompose(model, end=60, points=7, engine="propagator")
    exact = {"rtol": 1e-12, "atol": 1e-12, "max_step": 0.1, "t_eval": result.time}
    via_b, _, own = solve_ivp(rates, (0, 60), [0, 300, 300], **exact).y
    assert_close(share(result, "A", "initial:B") + share(result, "A", "input:one"), via_b)
    assert_close(share(result, "P", "initial:P"), own)


@pytest.mark.parametrize("tolerance", [1e-6, 1e-7, 1e-8])
def test_a_tighter_tolerance_gives_no_worse_course(tolerance):
    """Bone cells, after BioModels 923. C sinks to 1e-9 of its peak between bursts."""
    model = "=> C; 3*C^1.1/B^0.5; C => ; 0.2*C; => B; 4*C; B => ; 0.02*B; C = 15; B = 316"

    def of_logs(t, y):
        c, b = np.exp(y)
        return [3 * c**0.1 / b**0.5 - 0.2, 4 * c / b - 0.02]

    result = sd.decompose(model, end=3000, tolerance=tolerance)
    exact = {"method": "DOP853", "rtol": 1e-13, "atol": 1e-13, "t_eval": result.time}
    wanted = np.exp(solve_ivp(of_logs, (0, 3000), np.log([15, 316]), **exact).y[1])
    found = result.to_frame().query("species == 'B'").groupby("time")["amount"].sum()
    assert_close(found, wanted)


@pytest.mark.parametrize("rate", [1e12, 1e16, 1e18, 1e22])
@pytest.mark.parametrize("engine", ["auto", "propagator"])
def test_a_flow_through_a_pool_below_the_solvers_noise_is_right_or_refused(rate, engine):
    model = f"feed: => A; 1; A => B; {rate}*A; B => ; B; A = 1; B = 1"
    try:
        result = sd.decompose(model, end=3, engine=engine)
    except sd.SimulationError:
        assert engine == "propagator" and rate > 1e12
        return
    assert_close(share(result, "B", "input:feed"), 1 - np.exp(-result.time))


def test_a_late_pulse_that_passes_between_two_outputs():
    model = """A => B; 1e5*A; B => C; 2e5*B; C => D; 3e5*C; D => ; D/1000
        A = 0; B = 0; C = 0; D = 1; E: at time >= 5000: A = 1"""
    result = sd.decompose(model, end=1e4, points=11, engine="propagator")
    assert_close(share(result, "D", "event:E")[6:], np.exp(-np.arange(1, 6)))


@pytest.mark.parametrize("offset", 2.0 ** -np.arange(16, 31))
def test_a_start_beside_an_unstable_state_is_followed_or_gets_a_warning(offset):
    """With u = A - 1, this is u' = u - u^3. The solver's error decides when u takes off."""
    model = f"=> A; A; A => ; 1 + (A - 1)^3; A = 1 + 1/{round(1 / offset)}"
    result = sd.decompose(model, end=30)
    wanted = 1 + (1 + (offset**-2 - 1) * np.exp(-2 * result.time)) ** -0.5
    if codes(result).isdisjoint({"less-accurate", "sensitive"}):
        assert_close(column(result.to_frame(), species="A"), wanted, 1e-5)
    else:
        assert offset < 1e-7


def test_a_course_that_needs_a_step_below_the_least():
    """Tumour cells outgrow their killers, after BioModels 1013. C then decays at a rate of 1e21."""
    model = """=> C; 0.9*C*T/(1e10 + T); C => ; 0.04*C*T/(2e9 + C) + C/7
        => T; 0.02*T; T => ; 2.5e-10*C*T; C = 4e8; T = 6.7e9"""

    def of_logs(t, y):
        c, tumour = np.exp(np.minimum(y, 100))
        growth = 0.9 * tumour / (1e10 + tumour) - 0.04 * tumour / (2e9 + c) - 1 / 7
        return [growth, 0.02 - 2.5e-10 * c]

    result = sd.decompose(model, end=3000, engine="propagator")
    exact = {"method": "DOP853", "rtol": 1e-13, "atol": 1e-13, "t_eval": result.time}
    wanted = np.exp(solve_ivp(of_logs, (0, 3000), np.log([4e8, 6.7e9]), **exact).y[1])
    assert "less-accurate" not in codes(result)
    assert_close(column(result.to_frame(), species="T"), wanted)


def test_the_tracers_get_more_work_than_a_plain_run_that_used_up_its_budget(monkeypatch):
    whole, runs = Augmented.trace, []
    monkeypatch.setattr(Augmented, "trace", lambda *given: runs.append(given) or whole(*given))
    monkeypatch.setenv("SBML_DECOMP_WORK", "0.003")
    result = sd.decompose(OSCILLATOR, end=2000, engine="augmented")
    assert "less-accurate" in codes(result)  # no plain run confirms it
    assert len(runs) == 1
