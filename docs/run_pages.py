"""Run the code in the manual. As a script, it also renews the pictures in docs/images."""

import os
import re
import runpy
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

from sbml_decomp._cli.main import main

DOCS = Path(__file__).resolve().parent
PAGES = [
    DOCS.parent / "README.md",
    *(
        page
        for page in sorted(DOCS.glob("*.md"))
        if re.search("```(sh|python)", page.read_text("utf-8"))
    ),
]


def blocks(page, language):
    return re.findall(rf"^```({language})\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def run_page(page):
    """In the current folder, top to bottom. Returns the number of blocks."""
    names, found = {}, blocks(page, "sh|python")
    for language, code in found:
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
        for line in code.splitlines() if language == "sh" else ():
            program, *arguments = shlex.split(line)
            if program != "sbml-decomp" or main(arguments) != 0:
                raise RuntimeError(f"{page.name}: `{line}` failed")
    return len(found)


def draw_paper_figures():
    arguments, sys.argv = sys.argv, ["paper_figures.py"]
    try:
        runpy.run_path(str(DOCS / "paper_figures.py"), run_name="__main__")
    finally:
        sys.argv = arguments


if __name__ == "__main__":
    os.environ["MPLBACKEND"] = "Agg"
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        draw_paper_figures()
        for each in PAGES:
            run_page(each)
        for picture in Path().glob("*.png"):
            shutil.copy(picture, DOCS / "images")
