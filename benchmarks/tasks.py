"""The cost of start-up, paths, many doses, many output times, huge jobs and workers.

python benchmarks/tasks.py
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import synthetic
from measuring import measure, megabytes, warm_up

import sbml_decomp as sd

Rows = Iterator[tuple[str, str]]


def _whole_process(*arguments: str) -> str:
    costs = []
    for _ in range(3):
        began = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "sbml_decomp", *arguments], stdout=subprocess.DEVNULL
        )
        peak = 0
        while os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT) is None:
            peak = max(peak, megabytes("VmHWM", process.pid))
            time.sleep(0.005)
        assert process.wait() == 0
        costs.append((time.perf_counter() - began, peak))
    return "{:.2f} s, {:.0f} MB".format(*min(costs))


def start_up() -> Rows:
    yield "`--help`, whole process", _whole_process("--help")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "model.xml")).write_text(synthetic.network(10))
        yield "`run` on 10 species, whole process", _whole_process("run", str(path))


def paths() -> Rows:
    model = synthetic.network(50)
    run = measure(lambda: sd.decompose(model))
    jobs = {"one path": lambda: sd.path(model, "input:in1 > X0 > X1 > X2 > X3 > X4")}
    for method in ("exact", "formula"):
        jobs[f"one cycling pair, `{method}`"] = lambda m=method: sd.diact(
            model, "X0", "X9", kind="cycling", method=m
        )
    for name, job in jobs.items():
        yield f"{name}, 50 species", f"{measure(job).seconds / run.seconds:.1f} times a `decompose`"


def doses() -> Rows:
    every = "Gut=100 at 0 every 12"
    for count in (100, 1000):
        ways = {
            "by an event": (synthetic.pharmacokinetics(20, count), {"each_firing": "give"}),
            "by `--dose`": (synthetic.pharmacokinetics(20), {"dose": every}),
            "as infusions": (synthetic.pharmacokinetics(20), {"dose": f"{every} over 1"}),
        }
        for way, (model, options) in ways.items():
            cost = measure(partial(sd.decompose, model, end=12 * count, **options))
            yield f"{count} doses {way}, each by itself, 20 species", str(cost)


def extremes() -> Rows:
    chain, regimen = synthetic.chain(6000), synthetic.pharmacokinetics(20, 100_000)

    def capped() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (6 * 10**9, 6 * 10**9))
        sd.decompose(chain)

    def refused() -> None:
        try:
            sd.decompose(regimen, end=1_200_000, each_firing="give")
        except sd.LimitError:
            return
        raise RuntimeError("it was not refused")

    yield "a chain of 6,000 saturable steps, under a cap of 6 GB", str(measure(capped))
    yield "refusing 100,000 firings, each by itself", str(measure(refused))


def growth() -> Rows:
    """Each size is four times the one before."""
    for count in (91, 365, 1460):
        options = {"dose": f"Gut=200 at 0 every 24 times {count}", "end": 24 * count}
        cost = measure(partial(sd.pk, sd.example("pbpk"), "Blood", **options), limit=300)
        yield f"`pk` on the example `pbpk` with {count} doses", str(cost)
    pools = "=> A; 1 + sin(time); A => B; A; B => ; B/5; A = 1; B = 0"
    for points in (201, 801, 3201):
        cost = measure(partial(sd.age, pools, quantiles=[0.05, 0.5, 0.95], points=points))
        yield f"age quantiles of two pools at {points} times", str(cost)


def workers() -> Rows:
    model = synthetic.pharmacokinetics(20, 10)
    table = {"Vmax": np.linspace(15, 30, 600)}
    seconds = []
    for count in (1, 2):
        began = time.perf_counter()
        sd.population(model, table, end=120, each_firing="give", workers=count, progress=False)
        seconds.append(time.perf_counter() - began)
    yield (
        "600 individuals with 10 doses, on two workers",
        f"{seconds[0] / seconds[1]:.2f} times the throughput of one",
    )


if __name__ == "__main__":
    warm_up()
    print("| task | cost |\n|---|---|")
    for task in (start_up, paths, doses, growth, extremes, workers):
        for cells in task():
            print("| {} | {} |".format(*cells), flush=True)
