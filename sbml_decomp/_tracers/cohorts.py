"""Finer sources: cohorts by time, single firings of an event, and labels put on a pool."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from .._formulas.expr import ONE, TIME, TIME_ID, ZERO, Expr, call, nodes, num, piecewise, sym
from .._labels import Label
from .._loading.model import Event, Model
from .._systems.system import Flow, System
from .network import FIRINGS

_LAST = num(-1e300)  # a priority: after every dose that is due at the same instant


def since(start: float, event: str | None) -> Expr:
    """Whether `start` has come. An event due at `start` counts as on time, rounding or not."""
    return call("geq", TIME, num(start if event is None else start * (1 - 1e-11)))


def gate(start: float, event: str | None) -> Expr:
    return piecewise(ONE, since(start, event), ZERO) if start > 0 else ONE


def switch_times(formula: Expr) -> list[float]:
    """When the gates in a formula open or close."""
    gates = (n.args for n in nodes(formula) if n.op == "geq") if TIME_ID in formula.symbols else ()
    return [args[1].value for args in gates if args[0] == TIME and args[1].op == "num"]


def firing_number(formula: Expr) -> int | None:
    """For a cohort of firings: how many firings come before its first."""
    if not any(name.startswith(FIRINGS) for name in formula.symbols):
        return None
    counts = [
        n for n in nodes(formula) if n.op == "gt" and str(n.args[0].value).startswith(FIRINGS)
    ]
    until = {n.args[0] for n in nodes(formula) if n.op == "not"}
    return next((round(n.args[1].value + 0.5) for n in counts if n not in until), 0)


def _cohorts(flow: Flow, label: Label, begun: list[Expr]) -> list[Flow]:
    """`begun[i]` says that cohort i + 2 has begun."""
    cohorts = []
    for number in range(len(begun) + 1):
        conditions = begun[number - 1 : number] if number else []
        conditions += [call("not", each) for each in begun[number : number + 1]]
        rate = flow.rate
        if conditions:
            within = conditions[0] if len(conditions) == 1 else call("and", *conditions)
            rate = rate * piecewise(ONE, within, ZERO)
        cohorts.append(replace(flow, rate=rate, label=label.cohort(number + 1)))
    return cohorts


def split(
    system: System, times: Mapping[Label, Sequence[float]], firings: Mapping[Label, int]
) -> System:
    """Cut sources at `times`, or into as many `firings`. The last cohort is open-ended."""
    flows = []
    for flow in system.flows:
        if flow.donor or flow.label is None:
            flows.append(flow)
        elif flow.label in times:
            flows += _cohorts(
                flow, flow.label, [since(time, flow.event) for time in times[flow.label]]
            )
        elif flow.label in firings:
            count = sym(f"{FIRINGS}{flow.event}")
            begun = [call("gt", count, num(n + 0.5)) for n in range(firings[flow.label] - 1)]
            flows += _cohorts(flow, flow.label, begun)
        else:
            flows.append(flow)
    return replace(system, flows=flows)


def labelling_event(label: Label, time: float) -> Event:
    return Event(str(label), call("geq", TIME, num(time)), {}, priority=_LAST, fires_at_start=True)


def relabel(system: System, model: Model, label: Label) -> System:
    """At the label's event, all that the species holds leaves its sources and becomes a new one."""
    if (species := label.subject) not in system.weights:
        return system
    content, event = system.weights[species] * model.amount(species), str(label)
    flows = [
        Flow(event, species, None, content, ONE, event, label=label),
        Flow(event, None, species, content, ZERO, event, label=label),
    ]
    return replace(system, flows=system.flows + flows)
