"""PEtab problems. The model is => A at the rate v, and A => at the rate k*A."""

from pathlib import Path

import numpy as np
import pytest
from helpers import assert_close, assert_refused, cli, codes, column, share, to_sbml

import sbml_decomp as sd

SBML = to_sbml("feed: => A; v; A => ; k*A; A = a0; a0 = 1; v = 9; k = 9")
PARAMETERS = (
    "parameterId,parameterScale,nominalValue\nk,log10,0.5\nv,lin,1\nhigh,lin,4\nsigma,lin,1"
)
FIRST = """format_version: 1
parameter_file: parameter.tsv
problems:
- {sbml_files: [m.xml], condition_files: [condition.tsv], measurement_files: [measurement.tsv]}
"""
SECOND = """format_version: 2.0.0
model_files: {m: {location: m.xml, language: sbml}}
""" + "".join(
    f"{kind}_files: [{kind}.tsv]\n"
    for kind in ("parameter", "condition", "experiment", "measurement", "mapping")
)


def problem(text, **tables):
    Path("m.xml").write_text(SBML)
    for name, table in ({"parameter": PARAMETERS} | tables).items():
        Path(f"{name}.tsv").write_text(table.replace(",", "\t"))
    Path("p.yaml").write_text(text)
    return "p.yaml"


def first_version():
    return problem(
        FIRST,
        condition="conditionId,conditionName,v,a0,A\nplain,,,3,\nfed,,high,,\nrenewed,,,,7",
        measurement="preequilibrationConditionId,simulationConditionId,time\n,plain,2\n,plain,6\n"
        "fed,plain,4\nfed,renewed,4\nplain,fed,inf\nplain,fed,5",
    )


@pytest.mark.parametrize(
    ("condition", "end", "start", "level"),
    [(None, 6, 3, 2), ("fed:plain", 4, 8, 2), ("renewed", 4, 7, 2), ("fed", 5, 2, 8)],
)
def test_version_1(condition, end, start, level):
    result = sd.decompose(first_version(), condition=condition)
    left = np.exp(-0.5 * np.linspace(0, end, 101))
    assert_close(share(result, "A", "initial:A"), start * left)
    assert_close(share(result, "A", "input:feed"), level * (1 - left))
    assert ("several-models" in codes(result)) == (condition is None)


def test_new_values_settle_anew():
    prepared = sd.prepare(first_version(), condition="fed:plain")
    assert_close(share(prepared.run({"k": 2}), "A", "initial:A")[0], 2)


def test_version_2():
    path = problem(
        SECOND,
        mapping="petabEntityId,modelEntityId\nsupply,v",
        condition="conditionId,targetId,targetValue\nfed,supply,high/2\nmore,A,A + high\n"
        "off,supply,0",
        experiment="experimentId,time,conditionId\ne,-inf,fed\ne,1,\ne,3,more\ne,3,off",
        measurement="experimentId,time\ne,5",
    )
    result = sd.decompose(path, points=5)
    assert list(result.time) == [1, 2, 3, 4, 5]
    assert_close(column(result.to_frame()), [4, 4, 8, 8 * np.exp(-0.5), 8 * np.exp(-1)])


def test_the_bare_model_points_to_its_problem():
    first_version()
    assert "petab-beside" in codes(sd.check("m.xml"))


def test_bad_problems():
    path = first_version()
    assert_refused(cli("run", path, "--condition", "fedd"), "'fed'")
    assert_refused(cli("run", "example:sirs", "--condition", "fed"), "PEtab")
    Path("condition.tsv").write_text("conditionId\tw\nplain\t1")
    assert_refused(cli("run", path), "sets w")
    Path("condition.tsv").unlink()
    assert_refused(cli("run", path), "condition.tsv")
    Path(path).write_text("format_version: 1\nproblems: [[")
    assert_refused(cli("run", path), "YAML")
