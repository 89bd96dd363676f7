"""Findings on how a model's events and ODE terms were read, where another reading is possible."""

from ..._errors import listing
from ..._findings import Finding
from ..._formulas.expr import TIME, ZERO, nodes, summands_of
from ..._formulas.printing import to_text
from ..laws.gross_flows import Process
from ..structure import Structure


def readings(structure: Structure, running: list[Process]) -> list[Finding]:
    return [
        *_instants(structure),
        *_mixing_events(structure),
        *_unpaired(running, structure),
        *_inferred(running),
    ]


def _instants(structure: Structure) -> list[Finding]:
    return [
        Finding(
            "exact-time-trigger",
            "warning",
            event.id,
            f"Event {event.id} waits for {to_text(node)}. As in Tellurium, it fires "
            "only if that is "
            "exactly one of the output times, so a dose can be missed. Write >= in place of ==.",
        )
        for event in structure.model.events
        for node in nodes(event.trigger)
        if node.op == "eq" and TIME in node.args and ZERO not in node.args
    ]


def _mixing_events(structure: Structure) -> list[Finding]:
    found = []
    for jump in (jump for jump in structure.jumps if not jump.transfers):
        for system in structure.systems:
            moves = [f for f in system.flows if f.event == jump.event.id and f.is_internal]
            pools = {end for f in moves if not f.latent for end in (f.donor, f.receiver) if end}
            if len(pools) > 2:
                message = (
                    f"Event {jump.event.id} changes {listing(sorted(pools))} at once, and does not "
                    "say which gives to which. What falls is shared among what rises. To pair "
                    "them, write the same term twice, as in B = B + f*A, A = A - f*A."
                )
                found.append(Finding("mixed-transfer", "warning", jump.event.id, message))
    return found


def _unpaired(running: list[Process], structure: Structure) -> list[Finding]:
    """Inputs of an ODE that go with another stock, which may be flows that were not recognised."""
    losing = {stock for process in running if not process.produced for stock in process.consumed}
    found = []
    for process in (p for p in running if not p.consumed and p.name in structure.model.rate_rules):
        drivers = structure.facts.drivers(process.rate) & (losing - process.produced.keys())
        if others := sorted(
            s
            for s in drivers
            if any(structure.facts.vanishes(t, s) for t in summands_of(process.rate))
        ):
            message = (
                f"input:{process.name} goes with {listing(others)}, but matches no loss there, so "
                "it counts as new material. If it is a transfer, write the same term in both "
                "equations."
            )
            found.append(Finding("unmatched-gain", "info", process.name, message))
    return found


def _inferred(running: list[Process]) -> list[Finding]:
    return [
        Finding(
            "inferred-flow",
            "info",
            process.name,
            f"{' + '.join(process.consumed)} -> {' + '.join(process.produced)} at the rate "
            f"{to_text(process.rate)[:120]} is inferred from matching terms. "
            "--no-infer turns this off.",
        )
        for process in running
        if process.inferred
    ]
