"""What the tests share. The references here use roadrunner or SciPy directly, never the product."""

import contextlib
import io
from pathlib import Path
from typing import NamedTuple

import antimony
import corpus
import numpy as np
import roadrunner
from scipy.integrate import solve_ivp

import sbml_decomp as sd
from sbml_decomp._cli.main import main

WHOLE_BODY = Path(__file__).parent / "models" / "whole_body.ant"
STORED = Path(__file__).parent / "stored"


def biomodel(number):
    return corpus.load_case(f"BIOMD{number:010d}").files.popitem()[1].decode()


def to_sbml(text):
    antimony.clearPreviousLoads()
    assert antimony.loadAntimonyString(text + "\n") > 0, antimony.getLastError()
    return antimony.getSBMLString(antimony.getMainModuleName())


def tight_run(runner, names, end, points, absolute=1e-15):
    runner.integrator.relative_tolerance = 1e-11
    runner.integrator.absolute_tolerance = absolute
    runner.integrator.maximum_num_steps = 500_000
    table = np.array(runner.simulate(0, end, points, ["time", *names]))
    return dict(zip(names, table[:, 1:].T, strict=True))


def simulate(text, names, end, points=101):
    """Amounts from a plain roadrunner run of Antimony text."""
    return tight_run(roadrunner.RoadRunner(to_sbml(text)), names, end, points)


def integrate(rates, start, times):
    span = (times[0], times[-1])
    return solve_ivp(rates, span, start, "DOP853", t_eval=times, rtol=1e-12, atol=1e-14).y


def column(frame, value="amount", **labels):
    """One series of a tidy table, summed over the labels not named; zeros if it has no rows."""
    times = frame["time"].unique()
    for name, label in labels.items():
        frame = frame[frame[name] == label]
    sums = frame.groupby("time")[value].sum(min_count=1)
    return sums.reindex(times, fill_value=0.0).to_numpy()


def share(result, species, source, **more):
    return column(result.to_frame(), species=species, source=source, **more)


def assert_close(found, wanted, tolerance=1e-6):
    """To within a fraction of the wanted series' own peak."""
    found, wanted = np.broadcast_arrays(np.asarray(found, float), np.asarray(wanted, float))
    assert found.size
    np.testing.assert_allclose(found, wanted, rtol=0, atol=tolerance * np.abs(wanted).max())


def assert_digits(found, printed):
    """To the digits of the printed numbers, given as text."""
    for value, text in zip(np.ravel(found), printed.split(), strict=True):
        assert abs(value - float(text)) <= 0.5001 * 10.0 ** -len(text.partition(".")[2]), (
            value,
            text,
        )


def links(check, moiety=None):
    """The (donor, receiver) pairs of a check, with '' for the outside."""
    flows = check.table("flows")
    flows = flows if moiety is None else flows[flows["moiety"] == moiety]
    return set(zip(flows["donor"], flows["receiver"], strict=True))


def codes(result):
    return {finding.code for finding in result.findings}


class Run(NamedTuple):
    status: int
    out: str
    err: str


def cli(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([str(argument) for argument in arguments])
    return Run(status, out.getvalue(), err.getvalue())


def assert_refused(run, *words):
    errors = [line for line in run.err.splitlines() if not line.startswith("warning:")]
    assert (run.status, run.out, len(errors)) == (2, "", 1), run
    for word in words:
        assert str(word) in errors[0]


def serious(result):
    return [(f.code, f.subject) for f in result.findings if f.severity != "info"]


def members(model, **options):
    """Each moiety's species, as sorted text."""
    moieties = sd.check(model, end=5, **options).moieties
    return sorted(" ".join(sorted(weights)) for weights in moieties.values())


def internal(model, **options):
    return {f"{j}>{i}" for j, i in links(sd.check(model, end=5, **options)) if j and i}


def chebi(**numbers):
    return "".join(f'\n{s} identity "http://identifiers.org/CHEBI:{n}"' for s, n in numbers.items())
