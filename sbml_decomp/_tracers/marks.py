"""Marks: material takes a new source when it passes a reaction.

A marked flow becomes an output for every source, and an input of the same size from the mark.
"""

from collections.abc import Collection
from dataclasses import replace

from .._errors import RequestError, unknown
from .._formulas.expr import ZERO
from .._labels import Label
from .._systems.system import Flow, System


def _reactions(flow: Flow) -> list[str]:
    return [name.partition("/")[0] for name in flow.name.split("+")]


def _label(flow: Flow, marks: Collection[Label]) -> Label | None:
    if flow.receiver is None or flow.kind in ("dose", "initial"):
        return None
    for name in (flow.name, *_reactions(flow)):
        if Label("via", name) in marks:
            return Label("via", name)
    is_pulse = flow.event is not None and flow.donor is None
    is_marked = Label("into", flow.receiver) in marks and not is_pulse
    return Label("via", flow.name) if is_marked else None


def _halves(flow: Flow, label: Label | None) -> list[Flow]:
    if not label or flow.donor is None:
        return [replace(flow, label=label) if label else flow]
    return [
        replace(flow, receiver=None, label=label, marked=flow),
        replace(flow, donor=None, intensity=ZERO, label=label, marked=flow),
    ]


def marked(systems: list[System], wanted: Collection[Label]) -> list[System]:
    marks = [mark if mark.kind else mark._replace(kind="via") for mark in wanted]
    flows = [flow for system in systems for flow in system.flows]
    for mark in marks:
        if any(_label(flow, [mark]) for flow in flows):
            continue
        if mark.kind == "via" and any(mark.subject in _reactions(flow) for flow in flows):
            raise RequestError(
                f"{mark.subject} has no traced product to mark. `fate` shows what it takes."
            )
        fed = [flow for flow in flows if flow.receiver and not (flow.event and not flow.donor)]
        if mark.kind == "into":
            raise unknown(
                "species that a reaction leads into", mark.subject, (f.receiver or "" for f in fed)
            )
        typed = mark.subject if mark.kind == "via" else mark
        raise unknown("reaction to mark", typed, (name for f in fed for name in _reactions(f)))
    return (
        [
            replace(s, flows=[half for f in s.flows for half in _halves(f, _label(f, marks))])
            for s in systems
        ]
        if marks
        else systems
    )
