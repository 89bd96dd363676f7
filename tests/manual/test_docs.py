"""The manual's code runs, prints what the manual shows, and covers the whole interface."""

import doctest
import inspect
import pydoc
import re
import shlex
from pathlib import Path

import pytest
from helpers import cli
from matplotlib import pyplot
from run_pages import DOCS, PAGES, blocks, draw_paper_figures, run_page

import sbml_decomp as sd
from sbml_decomp._options.shared import SHARED, Options


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_runs_and_draws_the_pictures(page, capsys):
    assert run_page(page) > 0
    printed = capsys.readouterr().out
    for _, shown in blocks(page, "text"):
        assert shown in printed
    if page.name == "paper.md":
        draw_paper_figures()
    for name in re.findall(r"\(images/([\w.]+)\)", page.read_text("utf-8")):
        assert Path(name).exists()


def test_the_readmes_first_command():
    command = re.search(r"\.venv/bin/sbml-decomp (.*)", PAGES[0].read_text("utf-8"))[1]
    assert cli(*shlex.split(command)).status == 0
    assert Path("doses.png").exists()


def test_links_lead_somewhere():
    for page in (PAGES[0], *DOCS.glob("*.md")):
        for target in re.findall(r"\]\(([\w./-]+)\)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


def test_every_finding_is_described():
    manual = (DOCS / "findings.md").read_text("utf-8")
    source = "".join(path.read_text("utf-8") for path in Path(sd.__file__).parent.rglob("*.py"))
    codes = re.findall(r'Finding\(\s*"([\w-]+)"', source)
    assert len(codes) > 15
    assert [code for code in codes if f"`{code}`" not in manual] == []


PUBLIC = [getattr(module, name) for module in (sd, sd.plot) for name in module.__all__]


def test_every_public_name_has_a_docstring_and_every_option_its_help():
    assert all(each.__doc__ for each in PUBLIC)
    assert SHARED.keys() == Options.__annotations__.keys()


@pytest.mark.parametrize(
    "function", [*filter(inspect.isfunction, PUBLIC)], ids=lambda f: f"{f.__module__}.{f.__name__}"
)
def test_help_has_every_argument_and_an_example_that_runs(function):
    text = pydoc.render_doc(function, renderer=pydoc.plaintext)
    assert "**options" not in text
    for name, parameter in inspect.signature(function).parameters.items():
        default = "" if parameter.default is parameter.empty else f", default {parameter.default!r}"
        assert re.search(rf"\n +{name} : \S.*{re.escape(default)}\n +\S", text), name
    example = doctest.DocTestParser().get_doctest(function.__doc__, {}, "example", None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    pyplot.close("all")
    assert outcome.attempted > 1 and not outcome.failed


def test_the_citation_has_the_version():
    assert f"version: {sd.__version__}\n" in (DOCS.parent / "CITATION.cff").read_text("utf-8")
