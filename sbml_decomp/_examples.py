"""The example models that come with the package."""

from importlib.resources import files
from pathlib import Path

from ._docstrings import documented
from ._errors import unknown


@documented()
def examples() -> dict[str, str]:
    """Each example's name and what it shows.

    >>> "sirs" in sd.examples()
    True
    """
    paths = sorted(Path(str(files("sbml_models"))).glob("*.ant"))
    return {p.stem: p.read_text(encoding="utf-8").partition("\n")[0].strip("/ ") for p in paths}


@documented(name="One of `examples()`, perhaps with an extension.")
def example(name: str) -> Path:
    """The file of an example: Antimony for `sirs` or `sirs.ant`, and SBML for `sirs.xml`.

    `glycolysis.toml` is the reading with that example's atom maps.

    >>> sd.example("sirs.xml").name
    'sirs.xml'
    """
    stem, _, extension = str(name).partition(".")
    path = Path(str(files("sbml_models"))) / f"{stem}.{extension or 'ant'}"
    if stem not in examples() or extension not in ("", "ant", "xml", "toml") or not path.exists():
        raise unknown("example", name, examples())
    return path
