"""The interface that users' scripts rely on."""

import json
from pathlib import Path

import pandas as pd
import pytest
from helpers import assert_refused, cli

import sbml_decomp as sd
from sbml_decomp._spelling import command_line


@pytest.mark.parametrize(
    ("arguments", "header"),
    [
        (["run"], "time,moiety,species,source,amount"),
        (["run", "--as", "fraction", "--group", "kind"], "time,moiety,species,source,fraction"),
        (["path", "input:birth > S > I"], "time,step,species,inflow,amount,outflow"),
        (
            ["diact", "--from", "S", "--to", "R", "--kind", "indirect", "--method", "formula"],
            "time,source,flow,storage",
        ),
        (["diact"], "time,donor,receiver,source,flow,storage"),
        (["fate"], "time,moiety,source,exit,amount"),
        (["age"], "time,moiety,species,mean_age"),
        (["age", "--table", "spread"], "time,moiety,species,mean_age,sd_age"),
        (["exposure"], "time,moiety,species,source,auc"),
        (["passes", "--through", "I"], "time,moiety,source,flow,pass,rate,amount,fraction"),
        (["routes", "input:birth", "--to", "output:killed"], "time,route,species,amount"),
        (["transit", "initial:I"], "time,age,survival,density"),
    ],
)
def test_tables_plots_and_saved_results(arguments, header):
    outputs = ("--csv", "out.csv", "--plot", "out.png", "--save", "out.npz")
    run = cli(arguments[0], "example:sirs", *arguments[1:], "--end", 10, "--points", 6, *outputs)
    assert (run.status, run.err) == (0, "")
    assert Path("out.csv").read_text().splitlines()[0] == header
    assert list(pd.read_csv("out.csv")["time"].unique()) == [0, 2, 4, 6, 8, 10]
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")
    with command_line("example:sirs"):
        assert f"{sd.load('out.npz')}\n" == run.out


def test_check():
    assert "F[I, S]  infect" in cli("check", "example:sirs").out
    found = json.loads(cli("check", "example:enzyme", "--json").out)
    assert found["conservative"] is True
    assert [(m["name"], m["weights"]) for m in found["moieties"]] == [
        ("S", {"S": 1, "ES": 1, "P": 1}),
        ("E", {"E": 1, "ES": 1}),
    ]
    assert set(found["findings"][0]) == {"code", "severity", "subject", "message"}


def test_steady():
    found = json.loads(cli("steady", "example:cone_spring", "--json").out)
    assert found.keys() >= {
        "species",
        "x",
        "z",
        "y",
        "F",
        "residence_time",
        "flows",
        "storages",
        "indices",
    }
    assert found["flows"]["direct"][1][0] == pytest.approx(8881)
    assert json.loads(cli("steady", "example:cone_spring", "--json", "--reverse").out)[
        "z"
    ] == pytest.approx(found["y"])


def test_exit_statuses_and_streams(capfd):
    Path("grows.ant").write_text("A => B; A; B => 2 A; B; A = 1; B = 0")
    assert cli("check", "grows.ant").status == cli("run", "grows.ant", "--strict").status == 1
    run = cli("run", "grows.ant", "--csv", "-")
    assert (run.status, run.out[:5], run.err[:8]) == (0, "time,", "warning:")
    Path("explodes.ant").write_text("=> A; A^2; A = 1")
    run = cli("run", "explodes.ant", "--csv", "never.csv")
    assert (run.status, "cannot be simulated" in run.err, Path("never.csv").exists()) == (
        3,
        True,
        False,
    )
    assert "not-simulated" in cli("check", "explodes.ant").out
    assert capfd.readouterr() == ("", "")  # roadrunner's own coloured text


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run example:sirs --trak S", ["--trak", "--help"]),
        ("run example:sirs --track X", ["'X'", "S, I, R"]),
        ("run example:sirs --track beta", ["beta", "not traced"]),
        ("run example:sirs --set bta=1", ["'bta'", "'beta'"]),
        ("run example:sirs --set beta=0,5", ["NAME=VALUE"]),
        ("run example:sirs --set beta=nan", ["finite"]),
        ("run example:sirs --weights S=-1", ["negative"]),
        ("run example:sirs --end 0", ["--end"]),
        ("run example:sirs --end inf", ["--end"]),
        ("run example:sirs --points 1", ["--points"]),
        ("run example:sirs --csv missing/out.csv", ["folder does not exist"]),
        ("run example:sirs --plot out.doc", ["out.doc", ".png"]),
        ("run example:sirs --table nothing", ["nothing", "fraction"]),
        ("run example:sris", ["'sirs'"]),
        ("augment example:sirs -o out.doc", [".omex"]),
        ("diact example:enzyme --from S --to E", ["no moiety holds"]),
        ("diact example:enzyme", ["--track"]),
        ("frobnicate", ["frobnicate"]),
    ],
)
def test_unusable_requests(arguments, words):
    assert_refused(cli(*arguments.split()), *words)
    assert not list(Path().iterdir())


def test_no_output_replaces_an_input():
    Path("part.ant").write_text("model part()\nA => ; A; A = 1\nend")
    Path("m.ant").write_text(text := 'import "part.ant"\nq: part()')
    Path("link.ant").symlink_to("m.ant")
    for arguments in (
        "augment m.ant -o ./m.ant",
        "augment m.ant -o link.ant",
        "augment m.ant -o part.ant",
        "run m.ant --csv m.ant",
    ):
        assert_refused(cli(*arguments.split()), "is an input")
    assert Path("m.ant").read_text() == text


def test_a_failed_write_leaves_the_old_file(monkeypatch):
    def fail(_, path, **__):
        Path(path).write_text("half")
        raise OSError(28, "No space left on device")

    Path("out.csv").write_text("old")
    monkeypatch.setattr(pd.DataFrame, "to_csv", fail)
    assert_refused(cli("run", "example:sirs", "--csv", "out.csv"), "No space")
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"out.csv": "old"}


def test_examples_are_listed_and_written():
    assert "cone_spring" in cli("examples").out
    assert cli("examples", "sirs", "-o", "mine").status == cli("run", "mine/sirs.xml").status == 0
    Path("mine/sirs.ant").write_text("my edits")
    assert_refused(cli("examples", "-o", "mine"), "differs")
