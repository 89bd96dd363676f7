"""One HTML file that works offline."""

import base64
import io
import json
from html import escape
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from matplotlib.figure import Figure

from .._analyses.check import as_check
from .._analyses.decompose import as_decomposition, substate_network
from .._analyses.options import Options
from .._analyses.study import open_study
from .._files import PathLike, check_output, write_text
from .._loading.source import ModelSource
from .._results.check import Check
from .._results.decomposition import Decomposition
from .._results.tables import as_html, plain
from .diagram import flow_diagram
from .figures import mixed_first
from .style import source_look, unit_of

_MOST_VALUES, _MOST_DIAGRAMS, _MOST_FINDINGS = 900_000, 8, 200
_WORDS = {"error": "Condition fails", "warning": "Take care", "info": "Note"}
_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:;
  style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>{title}</title><style>{css}</style></head>
<body><h1>{title}</h1>
<p class="verdict {mood}">{verdict}</p>
<h2>Where it came from</h2>
<p>Each band is the part of a species that came from one input, dose or initial stock. It is not
what would be missing without that source: in a nonlinear model, removing one changes
the others.</p>
<div class="controls">
<label>Species <select id="species"></select></label>
<label>Source <select id="source"></select></label>
<label>Show <select id="measure"><option>amount</option><option>fraction</option></select></label>
</div>
<div id="chart"><svg id="plot" viewBox="0 0 900 380" role="img"
  aria-label="The chosen species over time, by source"></svg><div id="tip" hidden></div></div>
<ul id="legend"></ul>{thinned}
<h2>What the check found</h2>{findings}
<h2>Flows</h2>
<p>A moiety is one kind of material that the conversions conserve. Framed labels are its sources,
and downward arrows its exits. A wider arrow is a larger mean rate.</p>{moieties}
<h2>How this page was made</h2>{provenance}
<script id="data" type="application/json">{data}</script>
<script>{script}</script></body></html>
"""


def _rounded(values: np.ndarray) -> list[float]:
    return [float(f"{value:.6g}") for value in values.tolist()]


def _data(result: Decomposition) -> dict[str, Any]:
    series = list(result._series())
    count = min(len(result.time), 2001, max(_MOST_VALUES // max(len(series), 1), 11))
    kept = np.unique(np.linspace(0, len(result.time) - 1, count).round().astype(int))
    pools: dict[tuple[str, str], dict[str, Any]] = {}
    for moiety, species, source, values in series:
        pool = {
            "moiety": moiety,
            "species": species,
            "unit": unit_of(result, species),
            "sources": [],
        }
        pool["name"] = result._context.names.get(species, "")
        pools.setdefault((moiety, species), pool)["sources"].append(
            [source, _rounded(values[kept])]
        )
    looks = {label: source_look(result, label) for label in result._context.sources}
    return {
        "time": _rounded(result.time[kept]),
        "timeUnit": result.units.get("time", ""),
        "pools": list(pools.values()),
        "first": next((list(pools).index(key) for key in mixed_first(result)), 0),
        "looks": [
            [label, look["facecolor"], bool(look.get("hatch"))] for label, look in looks.items()
        ],
    }


def _findings(check: Check) -> str:
    def as_list(severities: tuple[str, ...]) -> str:
        found = [finding for finding in check.findings if finding.severity in severities]
        items = [
            f'<li class="{f.severity}"><b>{_WORDS[f.severity]}.</b> {escape(f.message)}</li>'
            for f in found
        ]
        more = [f"<li>And {len(items) - _MOST_FINDINGS} more.</li>"] * (len(items) > _MOST_FINDINGS)
        return f"<ul>{''.join(items[:_MOST_FINDINGS] + more)}</ul>" if items else ""

    serious = as_list(("error", "warning")) or "<p>Nothing needs your attention.</p>"
    return (
        f"{serious}<details><summary>How the model was read</summary>{as_list(('info',))}</details>"
    )


def _diagram(result: Decomposition, moiety: str) -> str:
    height = min(6.5, 2.6 + 0.35 * len(result.system(moiety).species))
    drawing, text = Figure(figsize=(10, height), layout="constrained"), io.BytesIO()
    flow_diagram(result, moiety, drawing.add_subplot())
    drawing.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    source = base64.b64encode(text.getvalue()).decode()
    return f'<img alt="Flow diagram of {escape(moiety)}" src="data:image/svg+xml;base64,{source}">'


def _moieties(result: Decomposition, check: Check) -> str:
    flows, parts = check.table("flows"), []
    for rank, name in enumerate(sorted(result.moieties, key=lambda m: -len(check.moieties[m]))):
        weights = ", ".join(
            f"{species} {weight:.6g}" for species, weight in check.moieties[name].items()
        )
        table = flows[flows["moiety"] == name][["donor", "receiver", "name", "formula"]]
        table = table.set_axis(["from", "to", "through", "formula"], axis=1)
        table.attrs["most_rows"] = 300
        parts.append(
            f"<details{' open' * (rank == 0)}><summary>Moiety {escape(name)} "
            f"({len(check.moieties[name])} species)</summary>"
            + (_diagram(result, name) if rank < _MOST_DIAGRAMS else "")
            + f"<details><summary>Weights and formulas</summary><p>{escape(weights)}</p>"
            f"{as_html(table)}</details></details>"
        )
    return "".join(parts)


def _provenance(result: Decomposition) -> str:
    made = result.provenance
    rows = [
        ("release", f"sbml-decomp {made['release']}"),
        ("SHA-256 of the model", made["model_sha256"]),
    ]
    rows += [(f"SHA-256 of {name}", digest) for name, digest in made["imports_sha256"].items()]
    rows += [
        (key, json.dumps(made[key], ensure_ascii=False))
        for key in ("options", "values")
        if made[key]
    ]
    return as_html(plain(("what", "value"), rows))


def report(model: ModelSource, path: PathLike, **options: Unpack[Options]) -> None:
    """Write a page with the check in plain words, flow diagrams and plots to explore."""
    check_output(path)
    study = open_study(model, options)
    result, check = as_decomposition(study, study.run(substate_network(study))), as_check(study)
    data, here = _data(result), Path(__file__).parent
    thinned = (
        f"<p>To stay small, this file has {len(data['time'])} of {len(result.time)} times.</p>"
    )
    page = _PAGE.format(
        title=escape(result._context.model),
        css=(here / "report.css").read_text(encoding="utf-8"),
        mood="good" if check.conservative else "bad",
        verdict=escape(
            f"{check._verdict()} The substates add up to their species to within "
            f"{result.residual:.0e} of each peak."
        ),
        thinned=thinned if len(data["time"]) < len(result.time) else "",
        findings=_findings(check),
        moieties=_moieties(result, check),
        provenance=_provenance(result),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        script=(here / "report.js").read_text(encoding="utf-8"),
    )
    write_text(path, page, result._context.files)
