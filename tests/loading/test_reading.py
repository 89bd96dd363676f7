"""No line of a reading is passed over."""

from pathlib import Path

import pytest
from helpers import assert_refused, cli

import sbml_decomp as sd

MODEL = "J: A => B; A; A = 1; B = 0"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[atoms]\nJ = "A(ab) -> B(ab)"\nelement = "C"', "above the first section"),
        ('[reactions]\nJ = "A > B"\nignore = ["B"]', "above the first section"),
        ('[atoms]\nJ = "A(ab) B(ab)"', "atom map"),
        ('[atoms]\nJ = "A(ab) -> B(ab,??)"', "symmetric"),
        ('[flows]\n"A > B" = "A"\n"A -> B" = "A/2"', "same flow"),
        ('[flows]\n"A > B" = "A"\n"A>B" = false', "same flow"),
    ],
)
def test_lines_that_would_have_no_effect_are_refused(text, words):
    Path("m.ant").write_text(MODEL)
    Path("r.toml").write_text(text)
    assert_refused(cli("run", "m.ant", "--reading", "r.toml"), "r.toml", words)


def test_a_reaction_may_have_the_name_of_a_key():
    sd.decompose(MODEL.replace("J", "found"), reading={"reactions": {"found": "A > B"}})


def test_a_misspelt_field():
    reading = sd.read(MODEL)
    reading.reaction = {"J": "A >, > B"}
    with pytest.raises(sd.RequestError, match="Did you mean 'reactions'"):
        sd.decompose(MODEL, reading=reading)


def test_a_batch_takes_a_misspelt_reading_for_a_reading():
    Path("models").mkdir()
    Path("models/m.ant").write_text(MODEL)
    Path("models/m.toml").write_text('[reaction]\nJ = "A >, > B"')
    assert "'reactions'" in sd.batch("models", workers=1, progress=False)["message"][0]
