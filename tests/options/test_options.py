"""Options are declared once, and none is passed over."""

import dataclasses
import warnings

import numpy as np
import pytest
from helpers import assert_close, cli, share

import sbml_decomp as sd
from sbml_decomp._cli.main import main
from sbml_decomp._options.settings import Settings
from sbml_decomp._options.shared import SHARED

MODEL = "feed: => A; 1; turn: A => B; A; B => ; B; A = 1; B = 0"


def unused(result):
    return [finding.subject for finding in result.findings if finding.code == "unused-option"]


def test_each_declared_option_has_its_setting():
    assert {field.name for field in dataclasses.fields(Settings)} == {*SHARED, "given"}


@pytest.mark.parametrize(
    ("analysis", "arguments", "option"),
    [
        (sd.steady, (), {"lump": "all=A,B"}),
        (sd.pk, ("B",), {"mark": "turn"}),
        (sd.transit, ("initial:A",), {"species": "B"}),
        (sd.routes, ("initial:A",), {"source": "initial:A"}),
        (sd.check, (), {"engine": "propagator"}),
    ],
)
def test_an_unused_option_gets_a_warning(analysis, arguments, option):
    (name,) = option
    for model, options in ((MODEL, option), (sd.Problem(MODEL, **option), {})):
        with pytest.warns(sd.DecompWarning, match=f"unused-option.*{name}"):
            assert unused(analysis(model, *arguments, **options)) == [name]


def test_an_option_that_is_used_gets_none():
    with warnings.catch_warnings():
        warnings.simplefilter("error", sd.DecompWarning)
        assert not unused(sd.fate(MODEL, lump="all=A,B", mark="turn", engine="propagator"))


def test_the_command_line_warns_too(capsys):
    run = cli("steady", "example:sirs", "--lump", "all=S,I")
    assert (run.status, run.err.count("[unused-option] --lump")) == (0, 1)
    with pytest.raises(SystemExit):
        main(["steady", "--help"])
    shown = capsys.readouterr().out
    assert ("--dose" in shown, "--lump" in shown) == (True, False)


def test_a_misspelled_option_or_choice_is_refused():
    with pytest.raises(sd.RequestError, match="'engine'"):
        sd.Problem(MODEL, engin="auto")
    with pytest.raises(sd.RequestError, match="propagator"):
        sd.decompose(MODEL, engine="foo")


@pytest.mark.parametrize(
    ("dose", "words"),
    [
        (sd.Dose("A", 2), "A=2"),
        (sd.Dose("A", 2.5, at=np.array([1, 3])), "A=2.5 at 1,3"),
        (
            sd.Dose("A", "2*k", at=1, every=2, times=2, over=0.5),
            "A=2*k at 1 every 2 times 2 over 0.5",
        ),
    ],
)
def test_a_typed_dose_equals_its_words(dose, words):
    model = "A => ; k*A; A = 0; k = 1"
    assert str(dose) == words
    typed, spoken = (sd.decompose(model, dose=each, end=5).to_frame() for each in (dose, words))
    assert typed.equals(spoken)


def test_a_typed_dose_beside_one_in_words():
    result = sd.decompose("A => ; A; A = 0", dose=[sd.Dose("A", 2, at=1), "A=3"], times=[2])
    assert_close(share(result, "A", "dose:A#1"), 3 * np.exp(-2))
    assert_close(share(result, "A", "dose:A#2"), 2 * np.exp(-1))


@pytest.mark.parametrize(
    ("keywords", "words"),
    [({"times": 3}, "without `every`"), ({"over": 0}, "above 0"), ({"at": []}, "empty")],
)
def test_a_bad_dose_is_refused_when_it_is_made(keywords, words):
    with pytest.raises(sd.RequestError, match=words):
        sd.Dose("A", 1, **keywords)
