"""Decompose every model of both corpora, each in its own process, and judge the results.

    python benchmarks/corpus.py [biomodels|suite] [--csv FILE] [--only ID ...]

A model counts as decomposed if every changing species is covered, its substates add up to the
reference within 1e-4 of its peak, and none is negative beyond that. The reference is a plain
roadrunner run for BioModels, and the expected results for the SBML Test Suite.
"""

import argparse
import io
import multiprocessing
import os
import re
import signal
import tempfile
import time
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from multiprocessing.connection import Connection, wait
from pathlib import Path

import numpy as np
import pandas as pd
import roadrunner

import sbml_decomp as sd

CORPUS = Path(os.environ.get("SBML_DECOMP_CORPUS", Path(__file__).parents[2] / "shared/corpus"))
ARCHIVES = {"biomodels": "biomodels.zip", "suite": "sbml-test-suite.zip"}
LIMIT, SECONDS = 1e-4, 60


@dataclass
class Case:
    name: str
    files: dict[str, bytes]  # the model comes first
    end: float = 100.0
    points: int = 101
    expected: pd.DataFrame | None = None
    concentrations: tuple[str, ...] = ()
    absolute: float = 0.0  # how exact the expected results are


Judge = Callable[[Case, Path], dict[str, object]]


class AbsentError(Exception):
    """A test that meets this is skipped."""

    def __init__(self, what: str) -> None:
        super().__init__(f"the corpora lack {what}; set SBML_DECOMP_CORPUS to their folder")


def archive_of(corpus: str) -> zipfile.ZipFile:
    if not (path := CORPUS / ARCHIVES.get(corpus, f"{corpus}.zip")).exists():
        raise AbsentError(path.name)
    return zipfile.ZipFile(path)


@cache
def _members(corpus: str) -> dict[str, bytes]:
    with archive_of(corpus) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def case_names(corpus: str) -> list[str]:
    if corpus == "petab":
        return [
            name for name in _members(corpus) if re.fullmatch(r"(\w+)/(\1|problem)\.yaml", name)
        ]
    if corpus == "petab-suite":
        return sorted(name for name in _members(corpus) if re.search(r"/_\d+\.yaml$", name))
    if corpus == "archives":
        return [name for name in _members(corpus) if name.endswith((".sedx", ".omex"))]
    pattern = r"BIOMD\d+" if corpus == "biomodels" else r"\d+-sbml-l\dv\d"
    return [Path(n).stem for n in _members(corpus) if re.fullmatch(pattern, Path(n).stem)]


def load_case(name: str) -> Case:
    if name.startswith("BIOMD"):
        if f"{name}.xml" not in _members("biomodels"):
            raise AbsentError(name)
        return Case(name, {f"{name}.xml": _members("biomodels")[f"{name}.xml"]})
    if "/" in name:
        return Case(
            name, {Path(name).name: _members("petab" if ".yaml" in name else "archives")[name]}
        )
    number = name[:5]
    own = {Path(n).name: data for n, data in _members("suite").items() if n.startswith(number)}
    lines = (line.partition(":") for line in own[f"{number}-settings.txt"].decode().splitlines())
    settings = {key: value.strip() for key, _, value in lines}
    expected = pd.read_csv(io.BytesIO(own[f"{number}-results.csv"]), skipinitialspace=True)
    return Case(
        name,
        {f"{name}.xml": own.pop(f"{name}.xml"), **own},
        float(settings["duration"]),
        int(settings["steps"]) + 1,
        expected.rename(columns=str.strip).apply(pd.to_numeric, errors="coerce"),
        tuple(settings["concentration"].replace(",", " ").split()),
        float(settings["absolute"]),
    )


def write_case(case: Case, folder: Path) -> Path:
    for name, data in case.files.items():
        (folder / name).write_bytes(data)
    return folder / next(iter(case.files))


def plain_run(path: Path, end: float, points: int, relative: float = 1e-11) -> pd.DataFrame:
    """Amounts of everything that roadrunner integrates, at tolerances sized by a first run."""
    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    runner = roadrunner.RoadRunner(str(path))
    ruled = set(runner.getAssignmentRuleIds())
    rated = list(runner.getRateRuleIds())
    names = rated + [n for n in runner.model.getFloatingSpeciesIds() if n not in (*ruled, *rated)]
    runner.integrator.maximum_num_steps = 500_000

    def run() -> np.ndarray:
        runner.resetAll()
        return np.array(runner.simulate(0, end, points, ["time", *names]))[:, 1:]

    try:
        values = run()
    except RuntimeError:
        runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-8, 1e-16
        values = run()
    for absolute in (1e-12, 1e-20) if names else ():
        peaks = np.nan_to_num(np.abs(values).max(axis=0))
        sizes = np.where(peaks > 0, np.maximum(peaks, 1e-20 * peaks.max()), peaks.max() or 1)
        sizes = np.where(values[0] > 0, np.minimum(sizes, values[0]), sizes)
        runner.integrator.relative_tolerance = relative
        runner.integrator.absolute_tolerance = (absolute * sizes).tolist()
        try:
            values = run()
        except RuntimeError:
            break
    return pd.DataFrame(values, columns=names)


def _species(path: Path) -> set[str]:
    runner = roadrunner.RoadRunner(str(path))
    return {*runner.model.getFloatingSpeciesIds(), *runner.model.getBoundarySpeciesIds()}


def _miss(result: sd.Decomposition, reference: pd.DataFrame, case: Case) -> tuple[float, str]:
    worst = (0.0, "")
    for measure in ("amount", "concentration"):
        frame = result.to_frame(measure) if measure == "amount" or case.concentrations else None
        for (_, species), rows in () if frame is None else frame.groupby(["moiety", "species"]):
            if species in reference and (species in case.concentrations) == (measure != "amount"):
                parts = rows[measure].to_numpy().reshape(case.points, -1)
                wanted = reference[species].to_numpy()
                gap = max(np.abs(parts.sum(axis=1) - wanted).max(), -parts.min())
                peak = max(np.abs(wanted).max(), 1e-12 * reference.abs().max().max())
                worst = max(worst, (float(gap / peak) if peak else float(gap > 0), species))
    return worst


def judge(case: Case, path: Path) -> dict[str, object]:
    """`eligible`: plain roadrunner simulates it and nothing goes negative."""
    try:
        plain = plain_run(path, case.end, case.points)
        eligible = bool(
            (plain.min() >= -1e-6 * plain.abs().max()).all() and plain.notna().all().all()
        )
    except RuntimeError:
        plain, eligible = None, False
    row: dict[str, object] = {"eligible": eligible}
    began = time.perf_counter()
    try:
        result = sd.decompose(path, end=case.end, points=case.points)
    except sd.DecompError as error:
        outcome = "failed" if isinstance(error, sd.SimulationError) else "refused"
        return row | {"outcome": outcome, "detail": str(error).partition(": ")[2]}
    row |= {"seconds": time.perf_counter() - began, "residual": result.residual}
    row["findings"] = " ".join(sorted({f.code for f in result.findings if f.severity != "info"}))
    reference = plain if case.expected is None else case.expected
    if reference is None:
        return row | {"outcome": "no reference"}
    covered = {species for name in result.moieties for species in result.system(name).species}
    changing = (
        []
        if plain is None
        else [n for n in plain if np.ptp(plain[n]) > 1e-9 * plain[n].abs().max()]
    )
    lacking = sorted(_species(path).intersection(changing) - covered)
    miss, species = _miss(result, reference, case)
    if not miss <= LIMIT:
        own = np.inf
        if plain is not None and species in plain:
            other = (
                plain if case.expected is not None else plain_run(path, case.end, case.points, 1e-9)
            )
            own = np.abs(other[species] - reference[species]).max() / reference[species].abs().max()
        outcome = "reference unsure" if own > LIMIT else "differs"
        return row | {
            "outcome": outcome,
            "detail": f"{species} by {miss:.1e}; plain runs by {own:.1e}",
        }
    if lacking:
        return row | {"outcome": "partly traced", "detail": " ".join(lacking), "miss": miss}
    return row | {"outcome": "decomposed", "miss": miss}


def _work(judge: Judge, name: str, answer: Connection) -> None:
    case = load_case(name)
    with tempfile.TemporaryDirectory() as folder:
        try:
            answer.send(judge(case, write_case(case, Path(folder))))
        except Exception as error:
            answer.send({"outcome": "traceback", "detail": repr(error)})


def run_all(judge: Judge, names: list[str], workers: int) -> Iterator[dict[str, object]]:
    waiting, running = list(reversed(names)), {}
    context = multiprocessing.get_context("fork")
    while waiting or running:
        while waiting and len(running) < workers:
            ours, theirs = context.Pipe(duplex=False)
            process = context.Process(target=_work, args=(judge, name := waiting.pop(), theirs))
            process.start()
            theirs.close()
            running[ours] = (name, process, time.monotonic() + SECONDS)
        ready = wait(list(running), timeout=1)
        for pipe, (name, process, deadline) in list(running.items()):
            if pipe in ready or time.monotonic() > deadline:
                try:
                    row = pipe.recv() if pipe in ready else {"outcome": "timeout"}
                except EOFError:
                    process.join()
                    row = {
                        "outcome": "not eligible"
                        if process.exitcode == -signal.SIGALRM
                        else "crash"
                    }
                process.kill()
                process.join()
                del running[pipe]
                yield {"model": name, **row}


def main(judge: Judge, description: str | None) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("corpus", nargs="?", choices=list(ARCHIVES))
    parser.add_argument("--only", nargs="+")
    parser.add_argument("--skip", nargs="+", default=[])
    parser.add_argument("--csv")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    sd.decompose("A -> B; A; B -> 2 A; B; A = 1; B = 0", end=1).to_frame()  # warm imports
    tables = []
    for corpus in [arguments.corpus] if arguments.corpus else ARCHIVES:
        names = [
            n
            for n in case_names(corpus)
            if not arguments.only or any(o in n for o in arguments.only)
        ]
        names = [name for name in names if not any(word in name for word in arguments.skip)]
        table = pd.DataFrame(run_all(judge, names, arguments.workers)).sort_values("model")
        tables.append(table)
        print(f"\n{corpus}: {len(table)} files")
        print(pd.crosstab(table["outcome"], table["eligible"].fillna(True)))
        expected = table["outcome"].isin(["refused", "partly traced"]) & table["eligible"].eq(False)
        for row in table[~table["outcome"].isin(["decomposed", "equal"]) & ~expected].itertuples():
            print(row.model, row.eligible, row.outcome, str(getattr(row, "detail", ""))[:200])
    if arguments.csv:
        pd.concat(tables).to_csv(arguments.csv, index=False)


if __name__ == "__main__":
    main(judge, __doc__)
