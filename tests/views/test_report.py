"""The HTML report, in a real browser."""

import io
import shutil
from itertools import combinations
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np
import pandas as pd
import pytest
import synthetic
from helpers import WHOLE_BODY, assert_close, biomodel, to_sbml

import sbml_decomp as sd

BROWSER = (
    shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
)
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@pytest.fixture
def open_report():
    if BROWSER is None:
        pytest.skip("no Chromium on PATH")
    from playwright.sync_api import sync_playwright

    problems = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=QUIET)
        page = browser.new_context(offline=True).new_page()
        page.on("pageerror", problems.append)
        page.on(
            "request",
            lambda r: r.url.startswith(("file:", "data:", "blob:")) or problems.append(r.url),
        )

        def visit(model, **options):
            sd.report(model, "report.html", **options)
            page.goto(Path("report.html").absolute().as_uri())
            return page

        yield visit
        browser.close()
    assert problems == []


TWO_DOSES = {"dose": "PODOSE=80 at 0,6", "end": 12}


def drawn(page, name):
    """The names and the values of a chart's traces."""
    traces = f"document.getElementById('{name}-figure').data"
    return dict(page.evaluate(f"{traces}.map((trace) => [trace.name, trace.y])"))


def downloaded(page, button):
    with page.expect_download() as download:
        page.click(button)
    return Path(download.value.path()).read_text("utf-8")


def test_picking_hovering_and_downloading(open_report):
    page = open_report("A => B; A; feed: => B; 1; A = 1; B = 0", end=2)
    assert "conditions of the method hold" in page.inner_text(".verdict")
    page.select_option("#species", "B")
    assert drawn(page, "origins").keys() == {"initial:A", "input:feed"}
    page.select_option("#source", "initial:A")
    page.select_option("#measure", "fraction")
    assert_close(drawn(page, "origins")["initial:A"][50], 0.632121 / 1.632121, 1e-5)
    page.select_option("#measure", "amount")
    page.hover("#origins-figure .nsewdrag", force=True)
    assert "0.6321" in page.wait_for_selector("#origins-figure .hoverlayer .legend").text_content()
    table = pd.read_csv(io.StringIO(downloaded(page, "#origins-csv")))
    assert_close(table["initial:A"], 1 - np.exp(-table["time"]), 1e-5)
    assert "initial:A" in downloaded(page, "#origins-svg")
    assert "[moieties]" in downloaded(page, "#reading-toml")


def test_the_sliders_and_the_tables(open_report):
    page = open_report(WHOLE_BODY, **TWO_DOSES)
    assert "measured in Cve" in page.inner_text("#pk")
    table = pd.read_csv(io.StringIO(downloaded(page, "#pk button")), index_col="measure")
    assert_close(table["dose:PODOSE#1"]["bioavailability"], 0.75, 1e-4)
    assert "#2" in page.text_content("#sankey-figure")
    page.fill("#sankey-time", "25")
    assert page.inner_text("#sankey-now").strip() == "3"
    assert "#2" not in page.text_content("#sankey-figure")
    assert_close(
        pd.read_csv(io.StringIO(downloaded(page, "#sankey-csv")))["amount"].sum(), 80, 1e-3
    )
    liver = page.locator("#flows-figure .node", has_text="drug (liver)")
    for place, sources in (("10", 1), ("50", 2)):
        page.fill("#flows-time", place)
        assert liver.locator(".share").count() == sources
    liver.hover()
    assert "% dose:oral dose#2" in page.inner_text("#tip")
    assert downloaded(page, "#flows-svg").startswith("<svg")
    page.select_option("#course-source", index=1)
    assert len(drawn(page, "course")) > 3 and len(drawn(page, "ages")) > 3


@pytest.mark.parametrize(
    ("model", "options", "lead"),
    [
        (WHOLE_BODY, TWO_DOSES, "origins"),
        (sd.example("pbpk"), {}, "sankey"),
        (sd.example("cascade"), {"end": 60}, "course"),
    ],
)
def test_the_most_telling_view_is_on_a_phones_first_screen(open_report, model, options, lead):
    page = open_report(model, **options)
    page.set_viewport_size({"width": 390, "height": 844})
    page.reload()
    box = page.locator(f"#{lead}-figure").bounding_box()
    assert page.get_attribute("section", "id") == lead and box["y"] + box["height"] < 844
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_an_injections_peak_is_drawn(open_report):
    model = "Plasma -> Tissue; 50*Plasma - Tissue; Arm => Plasma; 200*Arm; Plasma => ; Plasma"
    page = open_report(f"{model}; Arm = 0; Plasma = 0; Tissue = 0", dose="Arm=1 at 3.5")
    assert max(drawn(page, "origins")["dose:Arm#1"]) > 0.6  # (51/200)^(51/149) = 0.63


def test_sixty_species_do_not_overlap(open_report):
    page = open_report(synthetic.network(60), end=10)
    boxes = page.evaluate(
        "[...document.querySelectorAll('.node')].filter((node) => node.closest('#flows'))"
        ".map((node) => node.getBoundingClientRect().toJSON())"
    )
    assert len(boxes) > 60 and min(box["height"] for box in boxes) > 16
    for a, b in combinations(boxes, 2):
        assert any(a[i] <= b[j] or b[i] <= a[j] for i, j in (("right", "left"), ("bottom", "top")))


def test_users_text_stays_text(open_report):
    name = "=</script><img src=x onerror='window.hit=1'><a href='x'>%{y}"
    sbml = to_sbml("R: A => B; A; feed: => A; 1; A = 1; B = 0")
    for start in ("<model ", '<species id="A" ', '<reaction id="feed" '):
        assert start in sbml
        sbml = sbml.replace(start, f"{start}name={quoteattr(name)} ")
    page = open_report(sbml, end=2, lump="@SUM(1)=B")
    assert page.inner_text("h1") == name
    assert name in page.inner_text("#origins-legend")
    page.hover("#origins-figure .nsewdrag", force=True)
    assert (
        "</script>" in page.wait_for_selector("#origins-figure .hoverlayer .legend").text_content()
    )
    assert page.evaluate("window.hit") is None
    assert page.locator("section img, section a").count() == 0
    assert "'@SUM(1)" in downloaded(page, "#course-csv")


@pytest.mark.parametrize("model", ["A => B; A; A = 0; B = 0", "x' = -1; x = 0"])
def test_a_model_with_nothing_to_trace_says_so(open_report, model):
    assert "nothing to trace" in open_report(model).inner_text(".answer")


def test_a_large_models_report_is_small(open_report):
    page = open_report(biomodel(205))
    assert Path("report.html").stat().st_size < 15e6
    assert page.locator("#species option").count() > 194


def test_a_long_word_stays_whole_in_the_flow_diagram(open_report):
    page = open_report(
        "Phosphoenolpyruvate => B; Phosphoenolpyruvate; Phosphoenolpyruvate = 1; B = 0"
    )
    assert "Phosphoenolpyruvate" in page.locator("#flows .node text").all_text_contents()


def test_the_first_sentence_has_one_remainder(open_report):
    model = "; ".join(f"A => P{i}; A; P{i} = 0" for i in range(40)) + "; A = 1"
    text = open_report(model).inner_text("body").partition("initial:A is ")[2].partition("\n")[0]
    assert text.count("2.5% in P") == 3 and text.endswith(", 92.5% others.")
