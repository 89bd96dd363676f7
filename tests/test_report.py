"""The HTML report, in a real browser."""

import shutil
from pathlib import Path

import pytest
from helpers import biomodel, needs_corpus, to_sbml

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
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or problems.append(r.url))

        def visit(model, **options):
            sd.report(model, "report.html", **options)
            page.goto(Path("report.html").absolute().as_uri())
            return page

        yield visit
        browser.close()
    assert problems == []


def test_picking_and_hovering(open_report):
    page = open_report("A => B; A; feed: => B; 1; A = 1; B = 0", end=2)
    assert "conditions of the method hold" in page.inner_text(".verdict")
    assert page.evaluate("document.querySelector('img').naturalWidth") > 0
    page.select_option("#species", "B")
    assert page.locator("#plot .band").count() == 2
    page.select_option("#source", "initial:A")
    assert page.locator("#plot .band").count() == 1
    box = page.locator("#plot").bounding_box()
    page.mouse.move(box["x"] + box["width"] * 480 / 900, box["y"] + 100)
    assert page.inner_text("#tip").split() == ["time", "1", "initial:A:", "0.6321"]


def test_markup_in_a_name_stays_text(open_report):
    name = "&lt;/script&gt;&lt;img src=x onerror='window.hit=1'&gt;&quot;"
    page = open_report(to_sbml("A => ; A; A = 1").replace("<model ", f'<model name="{name}" '))
    assert page.inner_text("h1") == "</script><img src=x onerror='window.hit=1'>\""
    assert page.evaluate("window.hit") is None


@needs_corpus
def test_a_large_models_report_is_small(open_report):
    page = open_report(biomodel(205))
    assert Path("report.html").stat().st_size < 15e6
    assert page.locator("#species option").count() > 194
