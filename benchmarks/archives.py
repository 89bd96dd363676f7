"""Run every archive of the SED-ML corpus, and compare with Tellurium's own execution of it.

    python benchmarks/archives.py [--only NAME ...]

Each task's first run is compared wherever the archive plots a traced species by itself.
Tellurium runs at its default tolerances, so the limit is 1e-3 of each peak.

In the script that Tellurium makes, a change of an initial value undoes the changes of parameters
before it. Where it differs, it is run again with those set as initial values, and at
a tight tolerance. That is `mended`.
"""

import argparse
import contextlib
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import corpus
import numpy as np
import pandas as pd
from lxml import etree
from tellurium.sedml.tesedml import SEDMLCodeFactory, executeCombineArchive

import sbml_decomp as sd

LIMIT = 1e-3


def plotted(path: Path) -> Iterator[tuple[str, str, str]]:
    """Data generator, task and species."""
    with zipfile.ZipFile(path) as archive:
        texts = [archive.read(name) for name in archive.namelist() if name.endswith("ml")]
    for text in (text for text in texts if b"sedML" in text[:2000]):
        for generator in etree.fromstring(text).iter("{*}dataGenerator"):
            variable = generator.find("{*}listOfVariables/*")
            if generator.find("{*}math/{*}ci") is not None and variable is not None:
                for species in re.findall(r"species\[@id=.(\w+)", variable.get("target", "")):
                    yield generator.get("id"), variable.get("taskReference"), species


def by_tellurium(path: Path) -> dict[str, np.ndarray]:
    (path.parent / "te").mkdir(exist_ok=True)
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        try:
            outputs = executeCombineArchive(str(path), str(path.parent / "te"), createOutputs=False)
        except Exception:
            return {}
    return {k: np.array(v) for each in outputs.values() for k, v in each["dataGenerators"].items()}


@contextlib.contextmanager
def mended() -> Iterator[None]:
    written = SEDMLCodeFactory.toPython

    def script(factory: SEDMLCodeFactory) -> str:
        code = re.sub(r"(?m)^(\w+)\['(\w+)'\] = ", r"\1['init(\2)'] = ", written(factory))
        tight = r"\1\3.integrator.relative_tolerance = 1e-10\n\1\2"
        return re.sub(r"(?m)^( *)(\S+ = (\w+)\.simulate\()", tight, code)

    with mock.patch.object(SEDMLCodeFactory, "toPython", script):
        yield


def gap(result: sd.Decomposition, species: str, theirs: np.ndarray) -> float | None:
    """SED-ML leaves open whether a species means its amount or its concentration."""
    theirs, gaps = theirs.reshape(len(theirs), -1)[: len(result.time), 0], []
    for measure in ("amount", "concentration"):
        rows = result.to_frame(measure).query("species == @species")
        if len(rows) and len(theirs) == len(result.time) and np.abs(theirs).max() > 0:
            ours = rows[rows["moiety"] == rows["moiety"].iloc[0]].groupby("time")[measure].sum()
            gaps.append(np.abs(ours.to_numpy() - theirs).max() / np.abs(theirs).max())
    return min(gaps, default=None)


def judge(_: corpus.Case, path: Path) -> dict[str, object]:
    try:
        sd.decompose(path)
    except sd.DecompError as error:
        return {"outcome": "refused", "detail": str(error).partition(": ")[2]}
    row = compare(path, results := {})
    if row["outcome"] == "differs":
        with mended():
            row = compare(path, results)
        row["outcome"] = f"{row['outcome']}, mended"
    return row


def compare(path: Path, results: dict[str, sd.Decomposition | None]) -> dict[str, object]:
    theirs, gaps = by_tellurium(path), []
    for generator, task, species in plotted(path):
        if generator in theirs:
            if task not in results:
                results[task] = None
                with contextlib.suppress(sd.DecompError):
                    results[task] = sd.decompose(path, task=task)
            found = results[task] and gap(results[task], species, theirs[generator])
            gaps += [] if found is None else [(found, f"{species} in {task}")]
    if not gaps:
        return {"outcome": "runs, nothing to compare"}
    worst, where = max(gaps)
    outcome = "equal" if worst <= LIMIT else "differs"
    return {"outcome": outcome, "detail": f"{where} by {worst:.1e}"}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", default=[""])
    words = parser.parse_args().only
    warnings.simplefilter("ignore")
    names = [name for name in corpus.case_names("archives") if any(w in name for w in words)]
    table = pd.DataFrame(corpus.run_all(judge, names, 2)).sort_values("model")
    print(table["outcome"].value_counts())
    for row in table[
        ~table["outcome"].isin(["equal", "equal, mended", "runs, nothing to compare"])
    ].itertuples():
        print(row.model, row.outcome, str(row.detail)[:240])
