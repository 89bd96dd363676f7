"""One HTML file that works offline."""

import json
import textwrap
from html import escape
from importlib.resources import files
from pathlib import Path

from ..._files import PathLike, write_text
from ..._findings import UNEXPLAINED
from ..._results.check import verdict
from ..._results.fate import final_places
from ..._results.overview import Overview
from ..._results.pk import side_by_side
from ..._results.tables import last_rows
from ..._results.wording import named
from ..._spelling import respelled
from ..ranking import ranked_sources
from ..style import GREY, PALETTE
from .answers import Answers
from .reading_html import folded, provenance, reading_section, table

_SCRIPTS = ("shared.js", "charts.js", "flows.js")
_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data: blob:;
  style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>{title}</title><style>{css}</style></head>
<body><h1>{title}</h1>
<div class="answer">{answer}</div>{caution}
<nav>{links}</nav>
{sections}
<script id="data" type="application/json">{data}</script>
<script>{plotly}</script>
<script>{script}</script></body></html>
"""
Part = tuple[str, str, str]  # a section's word in the menu, its heading and its content


def _figure(name: str, controls: dict[str, str], caption: str, slider: bool = False) -> str:
    """The scripts fill the lists and draw the figure."""
    lists = "".join(
        f'<label>{text} <select id="{key}"></select></label>' for key, text in controls.items()
    )
    time = (
        f'<label class="slider">Time <input type="range" id="{name}-time" min="0">'
        f'<output id="{name}-now"></output></label>'
    )
    return (
        f'<div class="controls">{lists}{time * slider}</div>'
        f'<div class="figure" id="{name}-figure"></div><ul class="legend" id="{name}-legend"></ul>'
        f'<p class="caption">{escape(caption)} <span id="{name}-note"></span></p>'
        f'<p><button id="{name}-svg">Download figure</button> '
        f'<button id="{name}-csv">Download data</button></p>'
    )


def _charts(answers: Answers) -> dict[str, Part]:
    origins = _figure(
        "origins",
        {"species": "Species", "source": "Source", "measure": "Show"},
        "Each band came from one input, dose or initial stock. It is not what would be missing "
        "without that source: in a nonlinear model, removing one changes the others.",
    )
    sankey = _figure(
        "sankey",
        {"sankey-moiety": "Moiety", "sankey-source": "Source", "sankey-measure": "Show"},
        "From each source to the exits (output:) that it has taken and the species that hold it. "
        "A moiety is one kind of material that the reactions conserve.",
        slider=True,
    )
    course = _figure(
        "course",
        {"course-moiety": "Moiety", "course-source": "Source"},
        "Where one source's material is at each time. An exit counts all that has left by it.",
    )
    found = (
        {"origins": ("Origins", "Where it came from", origins)}
        if answers.data["origins"]["pools"]
        else {}
    )
    if answers.overview.fate and "places" in answers.data:
        places = final_places(answers.overview.fate)
        sankey += folded(
            "As a table",
            table(places[places["fraction"] > 1e-9], "destinations", answers.overview.fate),
        )
        found["sankey"] = ("Destinations", "Where it went", sankey)
        found["course"] = ("Course", "Each source over time", course)
    return dict(sorted(found.items(), key=lambda item: item[0] != answers.lead))


def _tables(answers: Answers) -> dict[str, Part]:
    found = {}
    if pk := answers.overview.pk:
        text = f"The drug is measured in {named(pk.plasma, pk.names)}. "
        text += "That is a guess, which --plasma overrides. " * answers.overview.is_plasma_guessed
        text += "Fractions are of each dose. Areas count until the end, and are not extrapolated."
        wide = table(side_by_side(pk), "pk", pk)
        found["pk"] = ("PK", "Pharmacokinetics", f"<p>{escape(respelled(text))}</p>{wide}")
    content = "<p>Nothing enters after the start, so all material is as old as the run.</p>"
    if ages := answers.overview.ages:
        content = _figure(
            "ages", {"ages-moiety": "Moiety"}, "The mean time since the material entered."
        )
        for name, title in (("spread", "Ages at the end"), ("exits", "Transit times at each exit")):
            content += folded(title, table(last_rows(ages.table(name)), f"ages-{name}", ages))
    if ages or not answers.overview.left_out:
        found["ages"] = ("Ages", "How old it is", content)
    return found


def _parts(answers: Answers) -> dict[str, Part]:
    result, check, found = (
        answers.result,
        answers.overview.check,
        _charts(answers) | _tables(answers),
    )
    if answers.data["flows"]["moieties"]:
        caption = (
            "The bar in a species shows its sources. An arrow has the colour of the main source in "
            "it, and is wider for a larger rate."
        )
        diagram = _figure(
            "flows", {"flows-moiety": "Moiety", "flows-zoom": "Size"}, caption, slider=True
        )
        found["flows"] = ("Flows", "How it moves", diagram)
    judged = (
        f"{verdict(check)} The substates add up to their species to within "
        f"{result.residual:.0e} of each peak."
    )
    has_warnings = any(finding.severity != "info" for finding in check.findings)
    judged += " See the warnings below all the same." * (has_warnings and check.conservative)
    mood = "bad" if has_warnings else "good"
    assert check.reading is not None
    reading = (
        f'<p class="verdict {mood}">{escape(judged)}</p>{reading_section(check, check.reading)}'
    )
    notes = [f"Left out. {cause}" for cause in answers.overview.left_out]
    if (count := len(answers.data["origins"]["time"])) < len(result.time):
        notes.append(f"To stay small, this file has at most {count} of {len(result.time)} times.")
    made = provenance(result) + "".join(f"<p>{escape(note)}</p>" for note in notes)
    return found | {
        "reading": ("Reading", "How the model was read", reading),
        "made": ("Provenance", "How this page was made", made),
    }


def _caution(answers: Answers) -> str:
    serious = [finding for finding in answers.result.findings if finding.severity != "info"]
    if not serious:
        return ""
    serious.sort(key=lambda finding: finding.code != UNEXPLAINED)  # it has its share of the answer
    first = textwrap.shorten(serious[0].message.partition(". ")[0], 150, placeholder=" …")
    link = f"All {len(serious)} findings" if serious[1:] else "More"
    return (
        f'<p class="caution"><b>Take care.</b> {escape(first)}. <a href="#reading">{link}</a></p>'
    )


def write_report(overview: Overview, path: PathLike) -> None:
    answers, here = Answers(overview), Path(__file__).parent
    result, parts = answers.result, _parts(answers)
    data = answers.data | {
        "timeUnit": result.units.get("time", ""),
        "sources": ranked_sources(result),
        "palette": PALETTE,
        "grey": GREY,
        "reading": str(result.reading),
    }
    page = _PAGE.format(
        title=escape(result.model),
        css=(here / "report.css").read_text(encoding="utf-8"),
        answer="".join(f"<p>{escape(sentence)}</p>" for sentence in answers.sentences()),
        caution=_caution(answers),
        links="".join(f'<a href="#{key}">{word}</a>' for key, (word, _, _) in parts.items()),
        sections="\n".join(
            f'<section id="{key}"><h2>{heading}</h2>{content}</section>'
            for key, (_, heading, content) in parts.items()
        ),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        plotly=(files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
        script="\n".join((here / name).read_text(encoding="utf-8") for name in _SCRIPTS),
    )
    write_text(path, page, result.input_files)
