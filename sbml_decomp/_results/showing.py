"""Summaries as text and as HTML, in which users' text stays text."""

import textwrap
from collections.abc import Iterable, Mapping
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from .tables import Section
from .wording import name_of

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS, _WIDTH, _LONGEST_NAME = 40, 100, 40
_NAMED = ("species", "destination", "place", "exit", "donor", "flow")


def for_reading(frame: "pd.DataFrame", names: Mapping[str, str]) -> "pd.DataFrame":
    """With names beside the ids, and without a column of units that is blank."""
    if "unit" in frame and not any(frame["unit"]):
        frame = frame.drop(columns="unit")
    column = next((each for each in _NAMED if each in frame and frame[each].dtype.kind == "O"), "")
    if column and "name" not in frame and any(own := [name_of(s, names) for s in frame[column]]):
        frame = frame.copy()
        cut = [
            name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…" for name in own
        ]
        frame.insert(list(frame).index(column) + 1, "name", cut)
    return frame


def largest_first(frame: "pd.DataFrame", value: str, by: list[str]) -> "pd.DataFrame":
    """Within each group. The groups share the rows that a summary has, so all of them appear."""
    groups = frame.groupby(by, sort=False).ngroup() if by else frame[value].notna() * 0
    order = np.lexsort((-frame[value].abs().fillna(-1), groups))
    frame, groups = frame.iloc[order], groups.iloc[order]
    kept = frame[
        (groups.groupby(groups).cumcount() < max(_MOST_ROWS // (groups.nunique() or 1), 3))
    ]
    rest = len(frame) - len(kept)
    kept.attrs |= {"most_rows": 10 * _MOST_ROWS, "rest": f"{rest} smaller" * bool(rest)}
    return kept


def _one_line(text: object) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.6g}"
    return _one_line(value)


def _rows(frame: "pd.DataFrame") -> tuple[list[list[str]], list[str], str]:
    """The cells, the side that each column keeps to, and what is left out."""
    most = frame.attrs.get("most_rows", _MOST_ROWS)
    rows = [list(frame.columns), *frame.head(most).itertuples(index=False)]
    rest = f"{len(frame) - most} more rows" if len(frame) > most else frame.attrs.get("rest")
    sides = ["right" if kind.kind in "fi" else "left" for kind in frame.dtypes]
    return [list(map(_shown, row)) for row in rows], sides, f"... and {rest}" if rest else ""


def as_text(frame: "pd.DataFrame") -> str:
    if frame.empty:
        return "  (none)"
    rows, sides, more = _rows(frame)
    widths = [max(len(row[i]) for row in rows) for i in range(len(rows[0]))]
    pads = [str.rjust if side == "right" else str.ljust for side in sides]
    lines = [
        "  ".join(pad(cell, width) for cell, pad, width in zip(row, pads, widths, strict=True))
        for row in rows
    ]
    return "\n".join(f"  {line}".rstrip() for line in [*lines, *filter(None, [more])])


def as_html(frame: "pd.DataFrame") -> str:
    rows, sides, more = _rows(frame)

    def line(row: list[str], tag: str) -> str:
        cells = zip(row, sides, strict=True)
        own = (f'<{tag} style="text-align:{side}">{escape(cell)}</{tag}>' for cell, side in cells)
        return f"<tr>{''.join(own)}</tr>"

    body = "".join(line(row, "td") for row in rows[1:])
    table = f"<table><thead>{line(rows[0], 'th')}</thead><tbody>{body}</tbody></table>"
    return table + (f"<p>{escape(more)}</p>" if more else "")


def sections_text(sections: Iterable[Section]) -> str:
    return "\n\n".join(
        textwrap.fill(_one_line(each), _WIDTH, break_long_words=False, break_on_hyphens=False)
        if isinstance(each, str)
        else as_text(each)
        for each in sections
    )


def sections_html(sections: Iterable[Section]) -> str:
    """The first is the title. The classes keep a notebook from reading `$` as mathematics."""
    parts = [
        f"<p>{escape(each)}</p>" if isinstance(each, str) else as_html(each) for each in sections
    ]
    parts[0] = parts[0].replace("<p>", '<p style="font-weight:bold">')
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
