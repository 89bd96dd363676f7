"""Marks: material takes a new source when it passes a reaction.

A marked flow becomes an output for every source, and an input of the same size from the mark.
"""

from collections.abc import Collection
from dataclasses import replace

from .._errors import RequestError, unknown
from .._formulas.expr import ZERO, Expr, sym
from .._labels import Label
from .._systems.system import Carried, Flow, System
from .network import CARRIED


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


def moved_by_marks(system: System, carried: Carried) -> dict[Label, Expr]:
    """By source: the part of a carried species that it has gained by the marks, or lost."""
    marks = [flow.label for flow in system.inputs if flow.label and flow.kind == "via"]
    name = f"{CARRIED}{carried.number}:{system.name}:{carried.species}"
    return {label: sym(f"{name}:{label}") for label in (*carried.parts, *marks) if marks}


def _marked(system: System, marks: Collection[Label]) -> System:
    flows = [half for flow in system.flows for half in _halves(flow, _label(flow, marks))]
    system = replace(system, flows=flows)
    system.flows += [
        replace(carried.whole, rate=carried.whole.rate * part, label=label, marked=carried.whole)
        for carried in system.carried
        for label, part in moved_by_marks(system, carried).items()
    ]
    return system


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
    return [_marked(system, marks) for system in systems] if marks else systems
