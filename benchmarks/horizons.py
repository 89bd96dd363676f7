"""All curated BioModels at several ends: what is decomposed, and at what cost.

    python benchmarks/horizons.py [--ends 100 3000 100000] [--every N] [--both] [--csv FILE]

A run is eligible if plain roadrunner takes under 10 s for it, and nothing goes negative. The cost
is the processor time of `decompose` from the file, over that of a plain load and run.
"""

import argparse
import contextlib
import signal
import time
import warnings
from pathlib import Path

import corpus
import numpy as np
import pandas as pd
import roadrunner
from measuring import simulate, warm_after_fork, warm_up

import sbml_decomp as sd

PLAIN_SECONDS, MOST_SECONDS, PAIR_SECONDS = 10, 60, 20


def apart(one: sd.Decomposition, other: sd.Decomposition) -> float:
    keys = ["moiety", "species", "source", "time"]
    first, second = (each.to_frame().set_index(keys)["amount"] for each in (one, other))
    peaks = first.groupby(["moiety", "species", "time"]).sum().abs().groupby(keys[:2]).max()
    between = {(s["name"], n): p for s in one._records for n, p in s["peaks"].items()}
    peaks = np.maximum(peaks, peaks.index.map(between))  # a dose may be gone by the next output
    peaks = np.maximum(peaks, 1e-9 * peaks.groupby("moiety").transform("max"))
    return float((first.sub(second, fill_value=0).abs().groupby(keys[:2]).max() / peaks).max())


def judge(case: corpus.Case, path: Path, end: float, both: bool) -> dict[str, object]:
    warm_after_fork()
    signal.alarm(PLAIN_SECONDS)  # ends the process, which counts as not eligible
    began = time.thread_time()
    try:
        runner = roadrunner.RoadRunner(str(path))
        names = [*runner.model.getFloatingSpeciesIds(), *runner.getRateRuleIds()]
        runner.timeCourseSelections = list({*names} - {*runner.getAssignmentRuleIds()}) or ["time"]
        plain = pd.DataFrame(simulate(runner, end), columns=runner.timeCourseSelections)
    except RuntimeError:
        return {"outcome": "not eligible"}
    row: dict[str, object] = {"plain": time.thread_time() - began}
    signal.alarm(0)
    if not (plain.notna().all().all() and (plain.min() >= -1e-6 * plain.abs().max()).all()):
        return {"outcome": "not eligible"}
    began = time.thread_time()
    try:
        result = sd.decompose(path, end=end)
    except sd.DecompError as error:
        kind = {sd.LimitError: "too large", sd.SimulationError: "failed"}.get(
            type(error), "refused"
        )
        return row | {
            "outcome": kind,
            "seconds": time.thread_time() - began,
            "detail": str(error).partition(": ")[2],
        }
    row |= {
        "seconds": time.thread_time() - began,
        "engine": result.engine,
        "outcome": "decomposed",
    }
    row["sensitive"] = any(finding.code == "sensitive" for finding in result.findings)
    if both and result.moieties and not row["sensitive"] and row["seconds"] < PAIR_SECONDS:
        other = "augmented" if result.engine == "propagator" else "propagator"
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        signal.alarm(PAIR_SECONDS)
        with contextlib.suppress(sd.DecompError, KeyboardInterrupt):
            second = sd.decompose(path, end=end, engine=other)
            row["apart"] = apart(result, second)
            found = {finding.code for finding in (*result.findings, *second.findings)}
            row["warned"] = " ".join(sorted(found & {"less-accurate", "net-flow-only"}))
    return row


def summary(table: pd.DataFrame) -> str:
    eligible = table[~table["outcome"].isin(["not eligible", "too large"])]
    done = eligible[eligible["outcome"] == "decomposed"]
    cost = done["seconds"] / done["plain"]
    cells = [
        len(eligible),
        f"{len(done)} ({len(done) / len(eligible):.1%})",
        f"{(done['engine'] == 'propagator').mean():.0%}",
        f"{np.exp(np.log(cost).mean()):.2f}",
        f"{(cost > 10).mean():.1%}",
        f"{done['seconds'].max():.0f} s",
    ]
    return " | ".join(map(str, cells))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ends", nargs="+", type=float, default=[100, 3000, 100_000])
    parser.add_argument("--every", type=int, default=1, help="take every Nth model")
    parser.add_argument("--only", nargs="+", type=int)
    parser.add_argument("--both", action="store_true", help="also run the other engine")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--csv")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    warm_up()
    corpus.SECONDS = PLAIN_SECONDS + MOST_SECONDS
    names = [f"BIOMD{n:010d}" for n in arguments.only or ()] or corpus.case_names("biomodels")
    tables = []
    print("end | eligible | decomposed | by the propagator | cost | over 10 times | longest")
    for end in arguments.ends:
        rows = corpus.run_all(
            lambda case, path, end=end: judge(case, path, end, arguments.both),
            names[:: arguments.every],
            arguments.workers,
        )
        tables.append(table := pd.DataFrame(rows).assign(end=end))
        print(f"{end:g} | {summary(table)}", flush=True)
        for row in table[~table["outcome"].isin(["decomposed", "not eligible"])].itertuples():
            print("   ", row.model, row.outcome, str(getattr(row, "detail", ""))[:200], flush=True)
        if "apart" in table:
            far = table[table["apart"] > 1e-5]
            print(f"    both engines ran on {table['apart'].count()}; over 1e-5 apart: {len(far)}")
            for row in far.itertuples():
                print(f"    {row.model} {row.apart:.1e} {row.warned}", flush=True)
        if arguments.csv:
            pd.concat(tables).to_csv(arguments.csv, index=False)
