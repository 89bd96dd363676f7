"""Repositories and populations, on local processes, any executor, and Dask."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, assert_refused, cli, codes, column
from scipy.linalg import expm

import sbml_decomp as sd
from sbml_decomp._jobs.scheduling import Schedule
from sbml_decomp._loading.spreadsheet import read_table

DECAY = "A => ; k*A; A = dose; k = 1; dose = 1"
ENDLESS = "A' = 1e9*(B - 2); B' = 1e9*(2 - A); A = 1; B = 2"
t = np.linspace(0, 2, 5)


def repository(models):
    for name, text in models.items():
        Path("models", name).parent.mkdir(parents=True, exist_ok=True)
        Path("models", name).write_text(text)
    return "models"


def test_one_row_for_each_model_whatever_happens():
    models = {
        "=good.ant": DECAY,
        "sub/bad.XML": "<html>",
        "explodes.ant": "=> A; A^2; A = 1",
        "slow.ant": ENDLESS,
    }
    run = cli(
        "batch",
        repository(models | {"notes.md": "", "script.py": "from pysb import *"}),
        "--csv",
        "rows.csv",
        "--out",
        "tables",
        "--timeout",
        5,
    )
    rows = pd.read_csv("rows.csv")
    assert (run.status, "4/4" in run.err) == (0, True)
    assert list(rows.columns[:4]) == ["model", "status", "seconds", "message"]
    assert dict(zip(rows["model"], rows["status"], strict=True)) == {
        "'=good.ant": "ok",
        "explodes.ant": "failed",
        "slow.ant": "timeout",
        "sub/bad.XML": "refused",
    }
    assert_close(pd.read_csv("tables/=good.ant.csv")["amount"], np.exp(-np.arange(101.0)))


def test_a_crash_costs_one_job():
    jobs = {"crash": (signal.SIGSEGV,), "after": (signal.SIGCHLD,)}
    outcomes = dict(Schedule(1, 60, None, None, False).run(signal.raise_signal, jobs, 0))
    assert {name: outcome.status for name, outcome in outcomes.items()} == {
        "crash": "crashed",
        "after": "ok",
    }


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_resuming_after_an_interruption():
    folder = repository({"a.ant": DECAY, "b.ant": DECAY, "c.ant": ENDLESS})
    command = [
        sys.executable,
        "-m",
        "sbml_decomp",
        "batch",
        folder,
        "--csv",
        "rows.csv",
        "--workers",
        "1",
    ]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        wait_for(lambda: Path("rows.csv").exists() and "b.ant" in Path("rows.csv").read_text())
        process.terminate()
    assert process.returncode == 130  # it stopped its children, and was not just killed
    Path("rows.csv").write_text(Path("rows.csv").read_text().replace(",ok,", ",kept,") + "c.ant,o")
    repository({"b.ant": DECAY + "; x = 1", "c.ant": DECAY})
    assert list(sd.batch(folder, csv="rows.csv", progress=False)["status"]) == ["kept", "ok", "ok"]
    assert list(sd.batch(folder, csv="rows.csv", progress=False, end=3)["status"]) == ["ok"] * 3


def test_someone_elses_table_is_not_overwritten():
    Path("mine.csv").write_text("a,b\n1,2\n")
    assert_refused(
        cli("batch", repository({"a.ant": DECAY}), "--csv", "mine.csv"), "not a table of `batch`"
    )


def assert_bands(result):
    bands = result.table("bands")
    for level, k in (("p0", 3), ("p50", 2), ("p100", 1)):
        assert_close(column(bands, level, source="initial:A"), 1.5 * np.exp(-k * t))


TABLE = pd.DataFrame({"id": list("abc"), "k": [1, 2, 3], "dose": 1.5})
OPTIONS = {"end": 2, "points": 5, "percentiles": (0, 50, 100), "progress": False}


def test_population_bands_and_resuming(monkeypatch):
    assert_bands(sd.population(DECAY, TABLE, out="runs", **OPTIONS))
    assert len(list(Path("runs").iterdir())) == 3
    monkeypatch.setattr(Schedule, "_open", None)
    again = sd.population(DECAY, TABLE, out="runs", **OPTIONS)
    assert_bands(again)
    again.save("population.npz")
    individuals = sd.load("population.npz").table("individuals")
    assert_close(column(individuals, id="b", source="all"), 1.5 * np.exp(-2 * t))


def test_an_empty_pool_has_no_fraction_in_the_bands():
    doses = pd.DataFrame({"ID": [1, 2, 3], "TIME": 0, "AMT": [100, 0, 0], "CMT": "C"})
    bands = sd.population(
        "C => ; C/10; C = 0", doses=doses, measure="fraction", end=2, workers=1, progress=False
    ).to_frame()
    assert_close(bands.query("source == 'dose:C#1'")["p50"], 1)


def test_a_species_has_one_band_though_individuals_are_read_differently():
    model = """B' = -QC*B + Q1*L + Q2*K; L' = Q1*B - Q1*L; K' = Q2*B - Q2*K - k*K
        B = 10; L = 0; K = 0; QC = 3; Q1 = 1; Q2 = 2; k = 0.1"""
    flows = [1, 1.3, 0.7]
    result = sd.population(model, {"Q1": flows}, times=[2], workers=1, progress=False)
    each = [10 * expm(2 * np.array([[-3, q, 2], [q, -q, 0], [2, 0, -2.1]]))[2, 0] for q in flows]
    band = result.to_frame().query("species == 'K' and source == 'all'")[["p5", "p50", "p95"]]
    assert len(band) == 1
    assert_close(band.iloc[0], np.percentile(each, [5, 50, 95]))
    assert "reading-changed" in codes(result)
    from_b = result.table("individuals").query("species == 'K' and source == 'initial:B'")
    assert from_b["amount"].isna().tolist() == [False, True, True]


def test_a_population_of_a_problem_keeps_its_values():
    problem = sd.Problem("A => ; k*A; A = 1; k = 1", times=[1]).with_values({"A": 4})
    bands = sd.population(problem, {"k": [1, 2, 3]}, workers=1, progress=False).to_frame()
    assert_close(bands["p50"], 4 * np.exp(-2))


def test_a_failed_individual_is_reported():
    Path("m.ant").write_text("=> A; k*A^2; A = 1; k = 0")
    Path("p.csv").write_text("k\n0.1\n9\n")
    run = cli(
        "population", "m.ant", "p.csv", "--end", 2, "--csv", "bands.csv", "--plot", "bands.png"
    )
    assert (run.status, "1 of 2 runs" in run.err) == (0, True)
    assert_close(pd.read_csv("bands.csv")["p50"].max(), 1.25)


def test_any_executor():
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as executor:
        assert_bands(sd.population(DECAY, TABLE, executor=executor, **OPTIONS))


def test_dask_with_a_worker_that_dies():
    from distributed import Client, LocalCluster

    folder = repository({f"m{i}.ant": DECAY for i in range(40)})
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        victim, killed = min(client.run(os.getpid).values()), []

        def kill():
            wait_for(lambda: Path("rows.csv").exists() and ",ok," in Path("rows.csv").read_text())
            os.kill(victim, signal.SIGKILL)
            killed.append(Path("rows.csv").read_text().count(",ok,"))

        killer = threading.Thread(target=kill)
        killer.start()
        run = cli("batch", folder, "--csv", "rows.csv", "--scheduler", cluster.scheduler_address)
        killer.join()
        assert killed[0] < 40
        assert (run.status, list(pd.read_csv("rows.csv")["status"])) == (0, ["ok"] * 40)
        assert_bands(sd.population(DECAY, TABLE, scheduler=cluster.scheduler_address, **OPTIONS))


@pytest.mark.parametrize(
    "saved",
    [
        b"k,dose\n1.5,2000\n0.25,3\n",
        "k;dose\r\n1,5;2000\r\n;\r\n\r\n0,25;3".encode("utf-8-sig"),
        "k\tdose\n1,5\t2e3\n0,25\t3\n".encode("utf-16"),
        b"#K  DOSE\n 1.5  2000 \n0.25 3\n",
        b'sep=,\nMy population\n"k", "dose",\n"1,5",2000,\n"0,25",3,\n',
    ],
)
def test_tables_as_spreadsheets_save_them(saved):
    Path("p.csv").write_bytes(saved)
    numbers = read_table("p.csv", ["k", "dose"]).numbers(["k", "dose"])
    assert numbers == [{"k": 1.5, "dose": 2000}, {"k": 0.25, "dose": 3}]


def test_a_workbook_with_remarks_and_other_letter_case():
    table = TABLE.rename(columns=str.upper).assign(Remarks=["fasted", "", "2nd visit"])
    with pd.ExcelWriter("p.xlsx") as book:
        pd.DataFrame({"about": ["my study"]}).to_excel(book, sheet_name="notes")
        table.to_excel(book, sheet_name="people", startrow=2, index=False)
    for source in ("p.xlsx", table):
        result = sd.population(DECAY, source, **OPTIONS)
        assert_bands(result)
        assert list(result.table("runs")["id"]) == list("abc")
        assert "passed over: Remarks" in str(result)


def test_letter_case_counts_where_two_names_differ_only_in_it():
    assert read_table([{"Km": 1, "KM": 2}], ["Km", "KM"]).numbers(["KM"]) == [{"KM": 2}]
    with pytest.raises(sd.RequestError, match="Km or KM"):
        read_table([{"km": 1}], ["Km", "KM"])


def test_batch_runs_a_model_again_when_its_import_has_changed():
    folder = repository({"top.ant": 'import "part.inc"\nmodel *top()\n p: part()\nend'})
    for k in (1, 2):
        Path(folder, "part.inc").write_text(f"model part()\n A -> ; {k}*A; A = 1\nend\n")
        sd.batch(folder, csv="rows.csv", out="tables", end=2, points=5, progress=False)
        assert_close(pd.read_csv("tables/top.ant.csv")["amount"], np.exp(-k * t))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('k,dose\n1,"1,234"', "line 2"),
        ("k;dose\n0,5;1.234", "'1.234'"),
        ("k,dose\n1,5,2", "more cells"),
        ("k,dose\n1,", "dose is ''"),
        ("k,doze\n1,2", "'dose'"),
        ("k,doze\n1,2\n2,n/a", "'dose'"),
        ("k,K\n1,2", "twice"),
        ("k,dose", "no rows"),
        ("id,k\na,1\nTotal,1", "summary"),
        ("x,y\n1,2", "no line names"),
    ],
)
def test_unclear_tables_are_refused(text, words):
    Path("m.ant").write_text(DECAY)
    Path("p.csv").write_text(text)
    assert_refused(cli("population", "m.ant", "p.csv"), words)
