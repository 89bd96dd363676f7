"""mypy accepts every call that the manual and the docstrings show, and rejects slips."""

import doctest
import re
import subprocess
import sys
from pathlib import Path

from run_pages import PAGES, blocks

import sbml_decomp as sd

SLIPS = [
    'sd.decompose("m.xml", engine="foo")',
    'sd.decomopse("m.xml")',
    'sd.fate("m.xml", ned=24)',
    'sd.Problem("m.xml").with_options(end="soon")',
    'sd.diact("m.xml", kind="sideways")',
    'sd.Dose("Gut", 100, every="day")',
    'sd.transit("m.xml", "initial:A").halflife',
]


def test_mypy_objects_to_the_slips_and_to_nothing_else():
    programs = {page.stem: "".join(code for _, code in blocks(page, "python")) for page in PAGES}
    for each in (getattr(module, name) for module in (sd, sd.plot) for name in module.__all__):
        examples = doctest.DocTestParser().get_examples(each.__doc__)
        name = f"{getattr(each, '__module__', '')}_{each.__name__}"
        programs[name] = "".join(example.source for example in examples)
    programs["slips"] = "\n".join(["import sbml_decomp as sd", *SLIPS, ""])
    files = {f"of_{re.sub(r'[.-]', '_', name)}.py": code for name, code in programs.items() if code}
    for name, code in files.items():
        Path(name).write_text(code, encoding="utf-8")
    Path("mypy.ini").write_text(
        f"[mypy]\nmypy_path = {Path(sd.__file__).parents[1]}\nfollow_imports = silent\n"
        "ignore_missing_imports = True\n"
    )
    done = subprocess.run([sys.executable, "-m", "mypy", *files], capture_output=True, text=True)
    places = set(re.findall(r"^(\S+\.py):(\d+): error", done.stdout, re.M))
    assert len(files) > 30
    assert places == {("of_slips.py", str(2 + i)) for i in range(len(SLIPS))}, done.stdout
