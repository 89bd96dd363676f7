"""The part of the report that says how the model was read, and how the page was made."""

import json
from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

from ..._findings import Finding
from ..._loading.reading import Reading
from ..._results.base import Result
from ..._results.check import Check
from ..._results.showing import as_html, for_reading
from ..._results.tables import plain
from ..._results.wording import named, titled

if TYPE_CHECKING:
    import pandas as pd

_MOST_FINDINGS, _MOST_ROWS = 200, 2000
_WORDS = {"error": "Condition fails", "warning": "Take care", "info": "Note"}


def table(frame: "pd.DataFrame", name: str, result: Result) -> str:
    """With a button, for which the script reads the table off the page."""
    frame = for_reading(frame, result.names)
    frame.attrs |= {"most_rows": _MOST_ROWS}
    button = f'<button class="table-csv" data-name="{name}">Download table</button>'
    return f'<div class="table"><div class="scroll">{as_html(frame)}</div>{button}</div>'


def folded(title: str, content: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{content}</details>"


def _listed(findings: Iterable[Finding]) -> str:
    items = [
        f'<li class="{f.severity}"><b>{_WORDS[f.severity]}.</b> {escape(f.message)}</li>'
        for f in findings
    ]
    more = [f"<li>And {len(items) - _MOST_FINDINGS} more.</li>"] * (len(items) > _MOST_FINDINGS)
    return f"<ul>{''.join(items[:_MOST_FINDINGS] + more)}</ul>" if items else ""


def reading_section(check: Check, reading: Reading) -> str:
    names, doubts = check.names, reading.doubts
    serious = [f for f in check.findings if f.severity != "info" and f not in doubts]

    def evidence(section: str, key: str) -> str:
        return "; ".join(reading.evidence(section, key))

    moieties = [
        (
            titled(name, check.titles, names),
            evidence("moieties", name),
            ", ".join(named(s, names) + f" x {w:.6g}" * (w != 1) for s, w in weights.items()),
        )
        for name, weights in check.moieties.items()
    ]
    pairs = [
        (named(key, names), text, evidence("reactions", key))
        for key, text in reading.reactions.items()
    ]
    flows = check.table("flows")[["moiety", "donor", "receiver", "name", "formula"]]
    tables = {
        "Moieties": plain(("moiety", "evidence", "members, with their weights"), moieties),
        "Who becomes whom": plain(("reaction", "pairing", "evidence"), pairs),
        "Flows as formulas": flows.set_axis(["moiety", "from", "to", "through", "formula"], axis=1),
    }
    return "".join(
        [
            f"<h3>Doubts</h3>{_listed(doubts) or '<p>No other reading fits nearly as well.</p>'}",
            f"<h3>Other findings</h3>{_listed(serious)}" * bool(serious),
            "<h3>Evidence</h3>",
            *(
                folded(f"{title} ({len(frame)})", table(frame, title.split()[0].lower(), check))
                for title, frame in tables.items()
                if len(frame)
            ),
            folded("Notes", _listed(f for f in check.findings if f.severity == "info")),
            '<p><button id="reading-toml">Download the reading</button> to correct it.</p>',
        ]
    )


def provenance(result: Result) -> str:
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
    return table(plain(("what", "value"), rows), "provenance", result)
