"""Decompose conditions of every PEtab problem in the corpus, and compare in three ways.

    python benchmarks/petab_problems.py [--only NAME ...] [--conditions N]

`plain` is the worst gap to a roadrunner run that this script sets up by itself, as a fraction of
each species' peak. `authors` is the worst gap between observables computed from our species and the
problem's simulatedData, as a fraction of each observable's peak. `table` is the worst gap between
those observables and our table `observable`, in its totals and in the sums of its parts.
"""

import argparse
import re
import time
import warnings
import zipfile
from pathlib import Path

import corpus
import libsbml
import numpy as np
import pandas as pd
import roadrunner
import yaml

import sbml_decomp as sd

CONDITIONS = 3


def table(folder: Path, names: list[str]) -> pd.DataFrame:
    return pd.concat(pd.read_csv(folder / name, sep="\t", encoding="utf-8-sig") for name in names)


def configured(path: Path, values: dict[str, float]) -> roadrunner.RoadRunner:
    document = libsbml.readSBMLFromFile(str(path))
    model = document.getModel()
    for name, value in values.items():
        if (species := model.getSpecies(name)) is not None:
            is_amount = species.getHasOnlySubstanceUnits()
            (species.setInitialAmount if is_amount else species.setInitialConcentration)(value)
        elif (other := model.getParameter(name)) is not None:
            other.setValue(value)
        elif (other := model.getCompartment(name)) is not None:
            other.setSize(value)
        model.removeInitialAssignment(name)
    runner = roadrunner.RoadRunner(libsbml.writeSBMLToString(document))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-10, 1e-14
    runner.integrator.maximum_num_steps = 500_000
    return runner


class Problem:
    def __init__(self, path: Path) -> None:
        top, self.path = yaml.safe_load(path.read_text()), path
        own, folder = top["problems"][0], path.parent
        self.model = folder / own["sbml_files"][0]
        fitted = table(folder, list(np.ravel(top["parameter_file"])))
        self.fitted = dict(zip(fitted["parameterId"], fitted["nominalValue"], strict=True))
        self.conditions = table(folder, own["condition_files"]).set_index("conditionId")
        self.observables = table(folder, own["observable_files"]).set_index("observableId")
        self.measured = table(folder, own["measurement_files"])
        self.simulated = [table(folder, [p.name]) for p in folder.glob("simulat*")]

    def values(self, condition: str) -> dict[str, float]:
        row = self.conditions.loc[condition].drop("conditionName", errors="ignore").dropna()
        return {name: float(self.fitted.get(cell, cell)) for name, cell in row.items()}

    def runner(self, condition: str) -> roadrunner.RoadRunner:
        runner = configured(self.model, self.fitted | self.values(condition))
        rows = self.measured.query("simulationConditionId == @condition")
        for before in rows.get("preequilibrationConditionId", rows["time"][:0]).dropna()[:1]:
            first = configured(self.model, self.fitted | self.values(before))
            first.simulate(0, 1e8, 2)
            for name in set(states(first)) - self.values(condition).keys():
                runner[name] = first[name]
        return runner

    def observed(self, row: pd.Series, runner: roadrunner.RoadRunner) -> float:
        given = str(row.get("observableParameters", "")).split(";")
        formula = str(self.observables.loc[row["observableId"], "observableFormula"])
        known = {"log": np.log, "log10": np.log10, "exp": np.exp, "sqrt": np.sqrt, "pow": pow}
        sbml = libsbml.readSBMLFromString(runner.getSBML())
        for name in set(re.findall(r"\b[A-Za-z_]\w*", formula)) - known.keys():
            species = sbml.getModel().getSpecies(name)
            if slot := re.match(r"observableParameter(\d+)_", name):
                known[name] = float(self.fitted.get(cell := given[int(slot[1]) - 1], cell))
            elif species is not None and not species.getHasOnlySubstanceUnits():
                known[name] = runner[f"[{name}]"]
            else:
                known[name] = self.fitted[name] if name not in runner.keys() else runner[name]  # noqa: SIM118
        return eval(formula.replace("^", "**"), {"__builtins__": {}}, known)


def states(runner: roadrunner.RoadRunner) -> list[str]:
    names = {*runner.model.getFloatingSpeciesIds(), *runner.getRateRuleIds()}
    return sorted(names - set(runner.getAssignmentRuleIds()))


def table_gap(result: sd.Decomposition, rows: pd.DataFrame, found: list[float]) -> float:
    sums = result.by_observable().groupby(["observable", "time", "moiety"])["amount"].sum()
    gaps, names = [], set(sums.index.get_level_values("observable"))
    for (_, row), value in zip(rows.iterrows(), found, strict=True):
        name = row["observableId"]
        own = sums[name if name in names else f"{name}[{row['observableParameters']}]"]
        now = result.time[np.abs(result.time - row["time"]).argmin()]
        gaps.append((own[now] - value).abs().max() / (own.abs().max() or 1))
    return max(gaps, default=np.nan)


def compare(problem: Problem, condition: str) -> tuple[float, float, float]:
    own = f"simulationConditionId == '{condition}' and time < inf"
    rows = problem.measured.query(own)
    theirs = [each.query(own) for each in problem.simulated]
    times = np.union1d(rows["time"], [0, rows["time"].max() or 1])
    result = sd.decompose(problem.path, condition=condition, times=times)
    sums = result.to_frame().groupby(["species", "moiety", "time"])["amount"].sum()
    ours = sums.groupby(["species", "time"]).first().unstack("species")
    runner = problem.runner(condition)
    names = states(runner)
    plain = pd.DataFrame(runner.simulate(times=times, selections=names), times, names)
    shared = ours.columns.intersection(names)
    peaks = plain[shared].abs().max().clip(lower=1e-9 * plain.abs().max().max())
    gap, misses, tabled = ((ours[shared] - plain[shared]).abs().max() / peaks).max(), [], []
    for simulated in theirs:
        found = []
        if "observableParameters" in rows and len(rows) == len(simulated):  # some log them there
            simulated = simulated.assign(
                observableParameters=rows["observableParameters"].to_numpy()
            )
        for _, row in simulated.iterrows():
            now = times[np.abs(times - row["time"]).argmin()]
            runner.model.setTime(now)
            for name in names:
                runner[name] = (ours if name in shared else plain).loc[now, name]
            found.append(problem.observed(row, runner))
        wanted = simulated["simulation" if "simulation" in simulated else "measurement"]
        size = wanted.abs().groupby(simulated["observableId"]).transform("max")
        misses.append(((wanted - found).abs() / size).max())
        tabled.append(table_gap(result, simulated, found))
    return gap, max(misses, default=np.nan), max(tabled, default=np.nan)


def judge(case: corpus.Case, path: Path) -> dict[str, object]:
    zipfile.ZipFile(corpus.CORPUS / "petab.zip").extractall(path.parent / "all")
    problem, began = Problem(path.parent / "all" / case.name), time.perf_counter()
    conditions = problem.measured.query("time < inf")["simulationConditionId"].unique()
    chosen = conditions[:: -(-len(conditions) // CONDITIONS)]
    gaps = np.max([compare(problem, condition) for condition in chosen], axis=0)
    seconds = (time.perf_counter() - began) / len(chosen)
    return {"runs": len(chosen), "seconds": seconds} | dict(
        zip(("plain", "authors", "table"), gaps, strict=True)
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", default=[""])
    parser.add_argument("--conditions", type=int, default=CONDITIONS)
    arguments = parser.parse_args()
    CONDITIONS = arguments.conditions
    warnings.simplefilter("ignore")
    names = [n for n in corpus.case_names("petab") if any(word in n for word in arguments.only)]
    found = pd.DataFrame(corpus.run_all(judge, names, 2)).sort_values("model")
    found["model"] = found["model"].str.partition("/")[0]
    print(found.to_string(index=False, float_format="{:.2g}".format, na_rep="", max_colwidth=200))
