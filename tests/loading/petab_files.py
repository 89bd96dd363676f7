"""Writers of small PEtab problems. Cells are parted by `|`, and rows by ` / `."""

from pathlib import Path

import yaml
from helpers import column, to_sbml

import sbml_decomp as sd

HEADERS = {
    "parameter": "parameterId|nominalValue",
    "observable": "observableId|observableFormula|observablePlaceholders",
    "condition": "conditionId|targetId|targetValue",
    "experiment": "experimentId|time|conditionId",
    "measurement": "observableId|experimentId|time|observableParameters",
    "mapping": "petabEntityId|modelEntityId",
}


def write(model, version=2, more=None, **tables):
    """A table of version 2 gets its usual header, unless it starts with `=` and its own."""
    Path("m.xml").write_text(model if model.startswith("<") else to_sbml(model))
    top = {"format_version": version}
    top |= (
        {"sbml_files": ["m.xml"]} if version == 1 else {"model_files": {"m": {"location": "m.xml"}}}
    )
    for kind, text in tables.items():
        text = (
            text.removeprefix("=")
            if version == 1 or text[0] == "="
            else f"{HEADERS[kind]} / {text}"
        )
        text = text.replace("||", "\0") if kind == "observable" and " || " in text else text
        text = text.replace("|", "\t").replace("\0", "||").replace(" / ", "\n")
        Path(f"{kind}.tsv").write_text(text + "\n")
        top[f"{kind}_files"] = [f"{kind}.tsv"]
    Path("p.yaml").write_text(yaml.safe_dump(top | (more or {}), sort_keys=False))
    return "p.yaml"


def total(result, name):
    return column(result.table("observable").query("observable == @name"), source="total")


def observed(model, formula, times, **tables):
    return total(sd.decompose(write(model, observable=f"y|{formula}", **tables), times=times), "y")


def unused(result, severity):
    found = (f for f in result.findings if (f.code, f.severity) == ("unused-input", severity))
    return [finding.message for finding in found]
