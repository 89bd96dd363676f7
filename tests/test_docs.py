"""The manual's code runs, prints what the manual shows, and covers the whole interface."""

import re
import shlex
from pathlib import Path

import pytest
from helpers import cli
from run_pages import DOCS, PAGES, blocks, draw_paper_figures, run_page

import sbml_decomp as sd
from sbml_decomp._cli.parser import _COMMANDS, _OPTIONS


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


def test_every_name_option_and_finding_is_described():
    manual = (DOCS / "reference.md").read_text("utf-8") + (DOCS / "findings.md").read_text("utf-8")
    source = "".join(path.read_text("utf-8") for path in Path(sd.__file__).parent.rglob("*.py"))
    codes = re.findall(r'Finding\(\s*"([\w-]+)"', source)
    assert len(codes) > 15
    options = set(_OPTIONS) - {"--output"}
    names = (*sd.__all__, *sd.plot.__all__, *_COMMANDS, *options, *codes)
    assert [name for name in names if f"`{name}" not in manual] == []
    assert all(getattr(sd, name).__doc__ for name in sd.__all__)
