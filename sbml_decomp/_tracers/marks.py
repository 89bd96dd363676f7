"""Marks: material takes a new source when it passes a reaction.

A marked flow becomes an output for every source, and an input of the same size from the mark.
"""

from collections.abc import Collection
from dataclasses import replace

from .._errors import RequestError, unknown
from .._formulas.expr import ZERO
from .._systems.system import Flow, System


def _reactions(flow: Flow) -> list[str]:
    return [name.partition("/")[0] for name in flow.name.split("+")]


def _label(flow: Flow, marks: Collection[str]) -> str:
    if flow.receiver is None or flow.label.startswith(("dose:", "initial:")):
        return ""
    if named := [name for name in (flow.name, *_reactions(flow)) if name in marks]:
        return f"via:{named[0]}"
    is_pulse = flow.event is not None and flow.donor is None
    return f"via:{flow.name}" if f"into:{flow.receiver}" in marks and not is_pulse else ""


def _halves(flow: Flow, label: str) -> list[Flow]:
    if not label or flow.donor is None:
        return [replace(flow, label=label) if label else flow]
    return [
        replace(flow, receiver=None, label=label, marked=flow),
        replace(flow, donor=None, intensity=ZERO, label=label, marked=flow),
    ]


def marked(systems: list[System], wanted: Collection[str]) -> list[System]:
    marks = [mark.removeprefix("via:") for mark in wanted]
    flows = [flow for system in systems for flow in system.flows]
    for mark in marks:
        if any(_label(flow, [mark]) for flow in flows):
            continue
        if any(mark in _reactions(flow) for flow in flows):
            raise RequestError(f"{mark} has no traced product to mark. `fate` shows what it takes.")
        fed = [flow for flow in flows if flow.receiver and not (flow.event and not flow.donor)]
        if mark.startswith("into:"):
            raise unknown(
                "species that a reaction leads into", mark[5:], (f.receiver or "" for f in fed)
            )
        raise unknown("reaction to mark", mark, (name for f in fed for name in _reactions(f)))
    return (
        [
            replace(s, flows=[half for f in s.flows for half in _halves(f, _label(f, marks))])
            for s in systems
        ]
        if marks
        else systems
    )
