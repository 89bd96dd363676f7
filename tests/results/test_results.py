"""Saved results, labelled arrays, notebook views and pictures."""

import hashlib
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray
from helpers import STORED, assert_close, cli, share, to_sbml
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import sbml_decomp as sd

PK = sd.example("oral_pk")
MAKERS = {
    "check": lambda: sd.check(PK),
    "decomposition": lambda: sd.decompose(PK, source="event:iv"),
    "path": lambda: sd.path(PK, "Gut > Central > Peripheral > Central", cycles=2),
    "routes": lambda: sd.routes(PK, "initial:Gut"),
    "diact": lambda: sd.diact(PK, kind="cycling"),
    "fate": lambda: sd.fate(PK),
    "passes": lambda: sd.passes(PK, "Peripheral"),
    "exposure": lambda: sd.exposure(PK),
    "age": lambda: sd.age(PK),
    "transit": lambda: sd.transit(PK, "event:iv", end=7),
    "steady": lambda: sd.steady(sd.example("sirs")),
    "pk": lambda: sd.pk(PK, "Central"),
    "destiny": lambda: sd.destiny(PK, points=11),
    "transition": lambda: sd.transition(PK, points=11),
    "isotopes": lambda: sd.isotopes(
        sd.example("glycolysis"), "Glc=110000", reading=sd.example("glycolysis.toml"), species="Lac"
    ),
    "population": lambda: sd.population(PK, {"CL": [2, 3]}, workers=1, progress=False),
    "linear": lambda: sd.linear(sd.example("hippe")),
}


@pytest.mark.parametrize("kind", MAKERS)
def test_results_load_back_whole(kind):
    result = MAKERS[kind]()
    result.save("result.npz")
    for copy in (sd.load("result.npz"), pickle.loads(pickle.dumps(result))):
        assert type(copy) is type(result)
        assert (copy.findings, copy.units, copy.residual) == (
            result.findings,
            result.units,
            result.residual,
        )
        assert copy._repr_html_() == result._repr_html_()
        assert copy.tables == result.tables
        pd.testing.assert_frame_equal(copy.attempts, result.attempts)
        for name in result.tables:
            pd.testing.assert_frame_equal(copy.table(name), result.table(name))


@pytest.mark.parametrize("kind", MAKERS)
def test_every_result_has_arrays_and_a_plot(kind):
    result = MAKERS[kind]()
    assert any(ax.has_data() for ax in result.plot(Figure()).axes)
    assert result.to_xarray().sizes
    for name in result.tables:
        frame, array = result.table(name), result.to_xarray(name)
        arrays = array if isinstance(array, xarray.Dataset) else {array.name: array}
        for column in set(arrays) & set(frame.select_dtypes("number")):
            assert float(arrays[column].sum()) == pytest.approx(frame[column].sum()), name


def test_a_saved_result_has_the_tables_that_take_another_run():
    sd.age("=> A; 1; A => ; A; A = 0", times=[30]).save("ages.npz")
    median = sd.load("ages.npz").table("quantiles").query("quantile == 0.5")["age"]
    assert_close(median, np.log(2), 1e-3)


def test_findings_come_in_order_of_severity():
    model = "A' = -k*A; B' = k*A; C => D; 1 + 0*C; A = 1; B = 0; C = 0; D = 0; k = 1; E => ; E"
    ranks = [("error", "warning", "info").index(f.severity) for f in sd.check(model).findings]
    assert ranks == sorted(ranks)
    assert len(set(ranks)) > 1


def test_a_loaded_decomposition_has_every_quantity():
    result = sd.decompose(sd.example("enzyme"))
    result.save("result.npz")
    ours, loaded = result.system("S"), sd.load("result.npz").system("S")
    methods = [n for n, member in vars(sd.Subsystems).items() if callable(member) and n[0] != "_"]
    assert len(methods) > 15
    for name in methods:
        xarray.testing.assert_identical(getattr(loaded, name)(), getattr(ours, name)())


def test_files_of_format_1_still_open():
    """`stored/` holds files as the first release wrote them. Never regenerate them."""
    t = np.linspace(0, 2, 3)
    assert_close(share(sd.load(STORED / "format1_result.npz"), "B", "initial:A"), 1 - np.exp(-t))
    for name in ("format1_augmented.xml", "format1_augmented.ant"):
        assert list(sd.tracers(STORED / name)["species"]) == ["A", "B"]
        assert_close(
            share(sd.decompose(STORED / name, end=2, points=3), "B", "initial:A"), 1 - np.exp(-t)
        )


def test_other_files_are_refused():
    Path("cut.npz").write_bytes((STORED / "format1_result.npz").read_bytes()[:300])
    np.savez("later.npz", header=np.frombuffer(b'{"format": 2}', np.uint8))
    for name, words in (
        ("cut.npz", "not a whole"),
        ("gone.npz", "No such file"),
        ("later.npz", "Upgrade"),
    ):
        with pytest.raises(sd.InputError, match=words):
            sd.load(name)


def test_labelled_array():
    result = sd.decompose(sd.example("enzyme"))
    array = result.to_xarray()
    assert_close(
        array.sel(moiety="S", species="ES", source="input:feed"), share(result, "ES", "input:feed")
    )
    assert not array.sel(moiety="E", species="P").any()


def new_axes():
    return Figure().add_subplot()


def colours(ax):
    legend = ax.get_legend()
    handles = [
        h.get_color() if hasattr(h, "get_xdata") else h.get_facecolor()
        for h in legend.legend_handles
    ]
    return {
        text.get_text(): to_hex(colour)
        for text, colour in zip(legend.get_texts(), handles, strict=True)
    }


def test_a_source_keeps_its_colour_and_charts_return_their_axes():
    ax = new_axes()
    assert sd.plot.origin(sd.decompose(PK), "Central", ax) is ax
    both = colours(ax)
    assert len(set(both.values())) == 2
    assert colours(
        sd.plot.origin(sd.decompose(PK, source="event:iv"), "Peripheral", new_axes())
    ) == {"event:iv": both["event:iv"]}
    assert colours(sd.plot.exposure(sd.exposure(PK), "Central", new_axes())) == both
    assert colours(sd.plot.diact(sd.diact(PK, "Central", "Peripheral"), new_axes())) == both
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("time (h)", "amount (mg)")


def test_a_large_model_gives_a_bounded_figure():
    ring = "\n".join(f"X{i} => X{(i + 1) % 200}; X{i}; X{i} = {i % 10 == 0:d}" for i in range(200))
    result = sd.decompose(ring, end=200, points=21)
    drawn = sd.plot.figure(result, Figure())
    assert len(drawn.axes) == 12
    assert max(len(colours(ax)) for ax in drawn.axes) <= 10
    assert "20 of 200 species" in sd.plot.flow_diagram(result, ax=new_axes()).get_title("left")


def test_names_stay_text_in_notebooks_and_plots():
    sbml = to_sbml("A => ; A; A = 1").replace("<model ", '<model name="$\\frac{$ &lt;b&gt;x" ')
    result = sd.decompose(sbml)
    assert "&lt;b&gt;x" in result._repr_html_()
    sd.plot.save(result, "plot.svg")
    assert "frac{" in Path("plot.svg").read_text()


def test_a_saved_result_and_a_report_say_what_made_them():
    path = Path("m.ant")
    path.write_text("A => ; k*A; A = 1; k = 1")
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    sd.fate(path, end=3, set={"k": 2}).save("r.npz")
    made = sd.load("r.npz").provenance
    assert (made["release"], made["model_sha256"]) == (sd.__version__, digest)
    assert made["options"] == {"end": 3, "set": {"k": 2}}
    assert cli("report", path, "-o", "r.html", "--set", "k=2").status == 0
    assert all(word in Path("r.html").read_text() for word in (digest, sd.__version__, "k=2"))
