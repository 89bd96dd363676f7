"""Tellurium instances, import order, and PySB."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_close, assert_refused, cli, column, integrate, links, share

import sbml_decomp as sd

t = np.linspace(0, 5, 101)
MODEL = "compartment c = 2; species A in c; A => ; c*k*A; A = dose; dose = 1; k = 9"


def python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize(
    "steps",
    [
        "import tellurium; run()",
        "import libsbml, tellurium; run()",
        "run(); import libsedml; run()",
        "import libsbml; sd.augment(sd.example('sirs')).save('a.omex'); sd.check('a.omex'); run(); "
        "assert type(libsbml.parseL3Formula('a*b')) is libsbml.ASTNode",
    ],
)
def test_any_import_order(steps):
    python(f"""
import math, sbml_decomp as sd
def run():
    model = "A -> B; k*A - k*B; k = 1; A = 1; B = 1; at time >= 9: A = 0"
    assert abs(sd.decompose(model, end=1).to_frame().amount.iloc[-1] - (1 + math.exp(-2))/2) < 1e-7
    assert len(sd.augment(model).to_antimony()) > 100
{steps}""")


def test_heavy_libraries_load_only_when_used():
    python("""
import sys
from sbml_decomp._cli.main import main
assert not {"numpy", "libsbml"} & set(sys.modules)
assert main(["run", "example:sirs"]) == 0
assert not {"tellurium", "sympy", "scipy", "matplotlib", "xarray"} & set(sys.modules)""")


def test_a_live_instance_gives_its_current_values_and_is_not_disturbed():
    import antimony
    import roadrunner
    import tellurium as te

    runner = te.loada(MODEL)
    runner.k, runner.dose = 1, 3
    runner.simulate(0, 2, 5)
    antimony.loadAntimonyString("model theirs\n x = 1\nend")

    def state():
        level = roadrunner.Logger.getLevel()
        return runner.getCurrentSBML(), runner.model.getTime(), antimony.getMainModuleName(), level

    before = state()
    assert_close(share(sd.decompose(runner, end=5), "A", "initial:A"), 6 * np.exp(-t))
    sd.augment(MODEL).to_antimony()
    assert state() == before


def assert_matches_pysb(model, end):
    from pysb.simulator import ScipyOdeSimulator

    result = sd.decompose(model, end=end, points=21)
    options = {"rtol": 1e-10, "atol": 1e-14, "mxstep": 100_000}
    theirs = ScipyOdeSimulator(
        model, result.time, integrator="lsoda", integrator_options=options, compiler="python"
    ).run()
    frame, checked = result.by_observable(), 0
    for observable in model.observables:
        rows = frame[frame["observable"] == observable.name]
        moiety = (
            rows.groupby("moiety")["amount"].sum().idxmax()
        )  # the one that all its species hold
        assert_close(column(rows, moiety=moiety), theirs.observables[observable.name])
        checked += 1
    assert checked
    return result


def test_earm():
    from pysb.examples.earm_1_0 import model

    result = assert_matches_pysb(model, 20_000)
    assert "PARP" in result.moieties
    assert "CPARP" in result.system("PARP").species
    assert sd.check(model, track="tBid").moieties.keys() == {"Bid"}


def test_robertson_whose_monomers_turn_into_each_other():
    from pysb.examples.robertson import model

    assert assert_matches_pysb(model, 40).system().species == ["A", "B", "C"]


def test_a_pkpd_model():
    from pysb.pkpd.models import twocomp_emax

    assert "Drug" in assert_matches_pysb(twocomp_emax, 10).moieties


SCRIPT = """from pysb import *
Model()
Monomer('M', ['s'])
Rule('pair', M(s=None) + M(s=None) | M(s=1) % M(s=1), Parameter('kf', 2), Parameter('kr', 1))
Initial(M(s=None), Parameter('M0', 1))
Initial(M(s=1) % M(s=1), Parameter('D0', 1))
Observable('bound', M(s=ANY))
if __name__ == '__main__':
    raise SystemExit('not to be run')
"""


def test_a_script_with_a_reversible_homodimer():
    Path("dimer.py").write_text(SCRIPT)
    check = sd.check("dimer.py")
    assert check.moieties == {"M": {"M": 1, "M_M": 2}}
    assert links(check) == {("M", "M_M"), ("M_M", "M")}
    bound = sd.decompose("dimer.py", end=5).by_observable()
    assert_close(column(bound, source="initial:M"), 2 / 3 * (1 - np.exp(-3 * t)))


COMPARTMENTS = """from pysb import *
Model()
Compartment('out', None, 3, Parameter('big', 8))
Compartment('wall', out, 2, Parameter('area', 0.5))
Monomer('L', ['r']); Monomer('R', ['l'])
Rule('make', None >> L(r=None) ** out, Parameter('ks', 0.1))
Rule('bind', L(r=None) + R(l=None) | L(r=1) % R(l=1), Parameter('kf', 2), Parameter('kr', 1))
Initial(L(r=None) ** out, Parameter('L0', 3)); Initial(R(l=None) ** wall, Parameter('R0', 2))
Observable('bound', R(l=ANY))
"""


def test_pysb_compartments_keep_their_sizes_and_can_be_set():
    Path("cell.py").write_text(COMPARTMENTS)
    for size, values in ((8, {}), (2, {"big": 2})):

        def rates(_, x, size=size):
            net = 2 * x[0] * (2 - x[1]) / size - x[1]
            return [0.1 * size - net, net]

        free, bound = integrate(rates, [3, 0], t)
        found = sd.decompose("cell.py", end=5, set=values, track="L").to_frame("concentration")
        assert_close(column(found, "concentration", species="L_out"), free / size)
        assert_close(column(found.query("species != 'L_out'"), "concentration"), bound / 0.5)


def test_pysb_errors_are_plain(monkeypatch):
    Path("dimer.py").write_text(SCRIPT + "oops")
    assert_refused(cli("run", "dimer.py"), "dimer.py", "NameError")
    monkeypatch.setattr(shutil, "which", lambda _: None)
    assert_refused(cli("run", "dimer.py"), "need perl")
    monkeypatch.setitem(sys.modules, "pysb", None)
    assert_refused(cli("run", "dimer.py"), "`pysb` extra")
