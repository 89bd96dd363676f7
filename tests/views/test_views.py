"""Names, --species and --lump, the summaries, the plots, and the caller's spelling."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import synthetic
from helpers import WHOLE_BODY, assert_close, assert_refused, cli, column, to_sbml
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import sbml_decomp as sd

TWO_DOSES = {"dose": "PODOSE=80 at 0,6", "end": 12}
SERIES = """compartment u = 2, v = 3; species A in u, B in v, C in v
feed: => A; 1; AB: A => B; u*A; BC: B => C; v*B; A = 0; B = 0; C = 0"""
t = np.linspace(0, 5, 101)
A, B = 1 - np.exp(-t), 1 - (1 + t) * np.exp(-t)


@pytest.mark.parametrize(
    ("analysis", "by_id", "by_name"),
    [
        (sd.decompose, {"track": "Cre"}, {"track": "drug, bound"}),
        (sd.decompose, {"species": "Cre,Cli"}, {"species": "drug, bound,drug (liver)"}),
        (sd.decompose, {"set": "ka=2,Cre=1"}, {"set": "absorption rate=2,drug, bound=1"}),
        (sd.decompose, {"set": "ka=2@3"}, {"set": "absorption rate=2@3"}),
        (sd.decompose, {"mark": "metabolise"}, {"mark": "CYP2C9"}),
        (sd.decompose, {"label": "Cli@2"}, {"label": "drug (liver)@2"}),
        (sd.decompose, {"dose": "PODOSE=1"}, {"dose": "oral dose=1"}),
        (sd.fate, {"source": "dose:PODOSE#2"}, {"source": "dose:oral dose#2"}),
        (sd.pk, {"plasma": "Cve"}, {"plasma": "drug (venous blood)"}),
        (sd.passes, {"through": "Cli"}, {"through": "drug (liver)"}),
        (sd.path, {"path": "Cgu > Cli > Cve"}, {"path": "Cgu > drug (liver) > Cve"}),
        (sd.transit, {"pulse": "dose:PODOSE#1"}, {"pulse": "dose:oral dose#1"}),
        (
            sd.diact,
            {"donor": "Cli", "receiver": "Cve"},
            {"donor": "drug (liver)", "receiver": "Cve"},
        ),
    ],
)
def test_a_name_serves_for_an_id(analysis, by_id, by_name):
    one, other = (analysis(WHOLE_BODY, **TWO_DOSES | own).to_frame() for own in (by_id, by_name))
    pd.testing.assert_frame_equal(one, other)


def test_a_name_of_two_things_is_refused():
    assert_refused(cli("run", WHOLE_BODY, "--track", "metabolite"), "Cli_met, Cve_met")


def test_a_lump_in_each_measure():
    result = sd.decompose(SERIES, lump="early=A,B", species="early", end=5)
    assert (
        set(result.to_frame()["species"]) == set(result.to_xarray()["species"].values) == {"early"}
    )
    assert_close(column(result.to_frame()), A + B)
    assert_close(column(result.to_frame("concentration"), "concentration"), (A + B) / 5)
    assert_close(column(result.to_frame("fraction"), "fraction")[1:], 1)
    assert result.system().species == ["A", "B", "C"]
    result.save("r.npz")
    pd.testing.assert_frame_equal(sd.load("r.npz").to_frame(), result.to_frame())


def test_a_lump_in_the_other_analyses():
    options = {"lump": {"early": "A,B"}, "end": 5}
    areas = sd.exposure(SERIES, **options).to_frame()
    assert_close(column(areas, "auc", species="early"), (2 * t - 3 + (3 + t) * np.exp(-t)) / 5)
    assert_close(column(sd.fate(SERIES, **options).table("balance"), place="early"), A + B)
    ages = sd.age(SERIES, **options | {"end": 60}).to_frame()
    assert_close(column(ages, "mean_age", species="early")[-1], 1.5)
    ahead = sd.destiny(SERIES, **options).to_frame()
    stays = (A * (6 - t) + B)[1:] * np.exp(t - 5)[1:] / (A + B)[1:]
    assert_close(column(ahead, "fraction", species="early", place="early")[1:], stays)
    assert_close(column(sd.passes(SERIES, "B", **options).table("pools"), species="early"), A + B)


def test_what_species_leaves_out_of_a_balance_is_one_place():
    balance = sd.fate(SERIES, species="A", end=5).table("balance")
    assert_close(column(balance, place="other species"), t - A)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--species", "Z*"], ["unknown", "Z*"]),
        (["--species", "drug (livr)"], ["Did you mean Cli"]),
        (["--species", "Mr"], ["Mr is constant"]),
        (["--lump", "urine"], ["NAME=A,B"]),
        (["--lump", "Cve=Aurine_*"], ["another species"]),
        (["--lump", "a=Cve*", "--lump", "b=*met"], ["Cve_met", "two lumps"]),
    ],
)
def test_a_bad_view_is_refused(arguments, words):
    assert_refused(cli("run", WHOLE_BODY, *arguments), *words)


def test_a_summary_has_names_and_units_with_the_largest_first():
    text = str(sd.decompose(WHOLE_BODY, **TWO_DOSES))
    assert re.search(r"Cve +drug \(venous blood\) +[\d.e-]+ +mmol +[\d.]+% dose:PODOSE#2", text)
    amounts = [float(each) for each in re.findall(r"([\d.e-]+) +mmol", text)]
    assert len(amounts) > 5 and amounts == sorted(amounts, reverse=True)


def test_moieties_with_one_source_share_a_line_and_noise_is_left_out():
    model = "".join(f"A{i} => B{i}; 50*A{i}; A{i} = 1; B{i} = 0\n" for i in range(30))
    text = str(sd.decompose(model))
    assert text.count("\n") < 25 and "100%" not in text and not re.search(r"-\d\S*e-\d", text)
    assert all(f"initial:A{i}" in text for i in range(30))


@pytest.mark.parametrize("analysis", [sd.decompose, sd.fate, sd.exposure])
def test_every_source_is_in_the_summary(analysis):
    text = str(analysis(synthetic.pharmacokinetics(60), dose="Gut=1 at 1 every 1 times 9", end=12))
    assert all(f"dose:Gut#{number}" in text for number in range(1, 10))


@pytest.mark.parametrize("model", ["pbpk", "cascade", "repeated_dosing", "sirs"])
def test_the_suggested_commands_run(model):
    commands = re.findall(r"  sbml-decomp (.*)", cli("run", f"example:{model}", "--end", 50).out)
    assert commands
    for command in commands:
        assert "--end 50" in command and cli(*shlex.split(command)).status == 0
    for call in re.findall(r"  (sd\..*)", str(sd.decompose(sd.example(model), end=50))):
        assert isinstance(eval(call, {"sd": sd, "model": sd.example(model)}), sd.Result)


def test_an_empty_model_is_offered_a_dose():
    assert "--dose" in cli("run", WHOLE_BODY).out


def test_a_figure_has_the_plasma_and_no_colour_twice():
    model = to_sbml(re.sub(r"\bT20\b", "Plasma", "\n".join(_tissues(30))))
    result = sd.decompose(model, dose="Hub=1 at 0 every 1 times 30", end=30)
    figure = sd.plot.figure(result, Figure())
    assert figure.axes[0].get_title("left") == "Plasma"
    for ax in figure.axes:
        colours = [to_hex(band.get_facecolor()[0]) for band in ax.collections]
        assert len(set(colours)) == len(colours) > 5


def _tissues(count):
    yield "Hub = 0"
    for i in range(count):
        yield f"Hub -> T{i}; Hub - {1 + i}*T{i}; T{i} = 0"


@pytest.mark.parametrize(
    ("options", "in_python", "on_the_command_line"),
    [
        ({"end": -1}, "`end` must be", "--end must be"),
        ({"dose": "Q=1"}, "`dose='Q=1'`", "--dose 'Q=1'"),
        ({"each_firing": "iv", "split": "event:iv@3"}, "`each_firing`", "--each-firing"),
    ],
)
def test_messages_have_the_callers_spelling(options, in_python, on_the_command_line):
    with pytest.raises(sd.RequestError) as caught:
        sd.decompose(sd.example("oral_pk"), **options)
    assert in_python in str(caught.value) and "--" not in str(caught.value)
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    assert_refused(cli("run", "example:oral_pk", *flags), on_the_command_line)


def test_warnings_and_rows_of_a_batch_have_it_too():
    with pytest.warns(sd.DecompWarning, match="`dose"):
        sd.decompose(WHOLE_BODY)
    Path("models").mkdir()
    Path("models/m.ant").write_text("A => ; k*A; A = 1")
    assert "`set='k=VALUE'`" in sd.batch("models", progress=False)["message"][0]
    assert "--set k=VALUE" in cli("batch", "models").out


def test_users_text_stays_text_in_a_notebook():
    model = 'R: A => B; k*A; A = 1; B = 0; k = 1; A is "<b>a</b>"; k is "<b>k</b>"'
    reading = sd.Reading(reactions={"<b>": "A > B"})
    for each in (sd.decompose(model, end=1), sd.fate(model, end=1), sd.prepare(model), reading):
        assert "&lt;b&gt;" in each._repr_html_() and "<b>" not in each._repr_html_()


def test_a_peak_between_the_outputs_is_told():
    model = "Plasma -> Tissue; 50*Plasma - Tissue; Arm => Plasma; 200*Arm; Plasma => ; Plasma"
    model += "; Arm = 1; Plasma = 0; Tissue = 0"
    assert "miss the peak of Plasma" in str(sd.decompose(model))
    assert "miss the peak" not in str(sd.decompose(model, end=0.1))


def test_the_fate_plot_opens_on_the_dose_and_shows_pools_where_little_has_left():
    model = "=> X; 100; X => ; X; X = 0; A => B; A; B => ; 0.001*B; A = 0; B = 0"
    first = sd.plot.figure(sd.fate(model, dose="A=1", end=5), Figure()).axes[0]
    assert "dose:A#1" in first.get_title("left")
    assert {"A", "B"} <= {text.get_text() for text in first.get_legend().get_texts()}
