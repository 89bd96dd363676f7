"""Every part of a PEtab problem is used, named as unused, or refused."""

from pathlib import Path

import pytest
from helpers import assert_refused, cli
from petab_files import unused, write

import sbml_decomp as sd

MODEL = "A -> B; k*A; k = 1; A = 1; B = 0; r := 2*k"


def test_harmless_parts_share_one_note():
    path = write(
        MODEL,
        more={"visualization_files": ["v.tsv"], "extensions": {"x": {"required": False}}},
        parameter="=parameterId|nominalValue|lowerBound / k|2|0 / sigma|1|0",
        observable="=observableId|observableFormula|noiseFormula|colour / y|A|sigma|red",
        condition="c|A|2 / idle|A|3",
        experiment="e|0|c",
        mapping="c|",
    )
    result = sd.check(path)
    (note,) = unused(result, "info")
    for word in ("v.tsv", "extension x", "lowerBound", "sigma", "noiseFormula", "colour", "idle"):
        assert word in note
    assert unused(result, "warning") == []


@pytest.mark.parametrize(
    ("parts", "word"),
    [
        ({"more": {"conditon_files": ["c.tsv"]}}, "conditon_files"),
        ({"more": {"extensions": {"sciml": {"version": "1"}}}}, "sciml"),
        ({"parameter": "K|2"}, "has K"),
        ({"parameter": "#k|2"}, "#k"),
        ({"parameter": "r|2"}, "computes r"),
        ({"parameter": "x|2", "mapping": "x|J.k"}, "has x"),
        ({"parameter": "=parameterId|nominalvalue / k|2"}, "nominalValue"),
        ({"parameter": "="}, "empty"),
        (
            {"condition": "=conditionId|targetId|targetValue|operationType / c|A|1|add"},
            "operationType",
        ),
        ({"measurement": "=time|simulationConditionId / 1|c"}, "PEtab 1"),
        ({"measurement": "y||1"}, "lacks y"),
        ({"measurement": "||-1"}, "-1"),
    ],
)
def test_what_may_matter_gets_a_warning(parts, word):
    (warning,) = unused(sd.check(write(MODEL, **parts)), "warning")
    assert word in warning


@pytest.mark.parametrize(
    ("parts", "word"),
    [
        ({"parameter": "k|2 / k|3"}, "k twice"),
        ({"parameter": "k|2|3"}, "line 2"),
        ({"parameter": "=parameterId|nominalValue|nominalValue / k|2|3"}, "twice"),
        ({"parameter": 'k|"2 / A|3'}, "parameter.tsv"),
        ({"condition": "c|A|2 / c|A|3"}, "A twice"),
        ({"condition": "c|A|2 / d|A|3", "experiment": "e|1|c / e|1|d"}, "A twice"),
        ({"condition": "c|A|log(0)", "experiment": "e|0| / e|1|c"}, "finite"),
        ({"experiment": "e|inf|"}, "inf"),
        ({"measurement": "|e|1"}, "experiment e"),
        ({"more": {"model_files": {"m": {"location": "m.xml", "language": "bngl"}}}}, "bngl"),
        ({"more": {"extensions": {"sciml": {"required": True}}}}, "sciml"),
    ],
)
def test_what_is_ambiguous_is_refused(parts, word):
    assert_refused(cli("run", write(MODEL, **parts)), word)


def test_a_key_that_stands_twice_is_refused():
    path = Path(write(MODEL, parameter="k|2"))
    path.write_text(path.read_text() + "parameter_files: []\n")
    assert_refused(cli("run", path), "parameter_files twice")


@pytest.mark.parametrize("name", ["v.tsv", "net.h5", "observable.tsv"])
def test_no_named_file_is_overwritten(name):
    extensions = {"x": {"required": False, "files": ["net.h5"]}}
    more = {"visualization_files": ["v.tsv"], "extensions": extensions}
    Path(name).write_text("kept")
    path = write(MODEL, more=more, observable="y|A")
    before = Path(name).read_text()
    assert_refused(cli("run", path, "--csv", name), name)
    assert Path(name).read_text() == before
