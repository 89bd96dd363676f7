"""The PEtab test suite: each expected simulation, from the table `observable`."""

from pathlib import Path

import corpus
import numpy as np
import pandas as pd
import pytest
import yaml

import sbml_decomp as sd

KEYS = ["experimentId", "preequilibrationConditionId", "simulationConditionId"]


def cases():
    try:
        return corpus.case_names("petab-suite")
    except corpus.AbsentError:
        return ["absent"]


def table(path):
    return pd.read_csv(path, sep="\t", dtype=str, na_filter=False)


def start_of(folder, top, experiment):
    rows = [row for n in top.get("experiment_files", ()) for row in table(folder / n).itertuples()]
    times = (float(row.time) for row in rows if row.experimentId == experiment)
    return min(filter(np.isfinite, times), default=0.0)


@pytest.mark.parametrize("name", cases())
def test_expected_simulations(name):
    with corpus.archive_of("petab-suite") as archive:
        folder = Path(name).parent
        archive.extractall(members=[n for n in archive.namelist() if Path(n).parent == folder])
    top = yaml.safe_load(Path(name).read_text())
    solution = yaml.safe_load(Path(name.replace(".yaml", "_solution.yaml")).read_text())
    expected = pd.concat(table(folder / each) for each in solution["simulation_files"])
    for _, rows in expected.groupby([key for key in KEYS if key in expected]):
        condition = rows.iloc[0].get("experimentId", rows.iloc[0].get("simulationConditionId"))
        times = rows["time"].astype(float)
        shown = np.union1d(times[np.isfinite(times)], start_of(folder, top, condition) + 1)
        found = sd.decompose(name, condition=condition or None, times=shown).table("observable")
        totals = found.query("source == 'total'").set_index(["observable", "time"])["amount"]
        wanted = list(zip(rows["observableId"], times, strict=True))
        np.testing.assert_allclose(totals[wanted], rows["simulation"].astype(float), rtol=1e-5)
        sums = found.groupby(["observable", "time", "moiety"])["amount"].sum().droplevel("moiety")
        np.testing.assert_allclose(sums, totals[sums.index], rtol=1e-6, atol=1e-9)
