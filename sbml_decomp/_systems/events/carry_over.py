"""Whose the material of a steady state is: that of the earlier doses, or the rest."""

from collections.abc import Mapping
from dataclasses import replace

from ..._formulas.expr import ONE, ZERO, Expr, add
from ..._labels import Label
from ..._loading.model import Model
from ..._loading.restarts import Restart, earlier_doses, shares
from ..system import Carried, Flow, System


def with_carry_over(system: System, model: Model, restarts: Mapping[str, Restart]) -> System:
    every = earlier_doses(model) if restarts else []
    keys, flows = [key for key in every if key.target in system.weights], list(system.flows)
    initial, carried = dict(system.initial), []

    def split(flow: Flow, rest: Label, number: int) -> Expr:
        """What is left of the flow for `rest`."""
        species, parts = flow.receiver or "", dict[Label, Expr]()
        for key, share in shares(model, keys, number, species).items():
            parts[key.label] = parts.get(key.label, ZERO) + share
        flows.extend(replace(flow, rate=flow.rate * f, label=label) for label, f in parts.items())
        parts[rest] = ONE - add(*parts.values())
        carried.append(Carried(number, flow, parts, rest))
        return flow.rate * parts[rest]

    for event, (number, is_at_start) in restarts.items() if every else ():
        for species, amount in system.initial.items() if is_at_start else ():
            rest = Label("initial", species)
            initial[species] = split(Flow(event, None, species, amount, ZERO, event), rest, number)
        for i, flow in enumerate(system.flows):
            if flow.event == event and flow.donor is None and flow.label:
                flows[i] = replace(flow, rate=split(flow, flow.label, number))
    return replace(system, initial=initial, flows=flows, carried=carried) if carried else system
