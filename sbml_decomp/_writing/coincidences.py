"""Strict triggers, such as `time > 5`, at an instant when something else is due too.

A solver that stops at 5 for an output runs `time >= 5` there and `time > 5` just after. One that
passes 5 runs both together. So the order would depend on the output times, and is fixed here.
"""

import copy
from collections.abc import Mapping, Sequence

import numpy as np

from .._formulas.evaluate import Evaluator
from .._formulas.expr import TIME, TIME_ID, ZERO, Expr, call, nodes, num, rewrite, substitute
from .._formulas.printing import to_mathml
from .._loading import xml
from .._loading.flatten import CORE, MATHML
from .._loading.model import Model
from .switches import follows_the_clock

_AT_ONCE = {"gt": "geq", "lt": "leq"}
_JUST_BEFORE = num(1 - 1e-10) * TIME
_ROUNDING = 1e-12
_STEPS = ("floor", "ceiling", "quotient", "piecewise")


def _written_out(formula: Expr, model: Model) -> Expr:
    while timed := {n: model.rules[n] for n in formula.symbols if n in model.rules}:
        timed = {name: rule for name, rule in timed.items() if follows_the_clock(rule, model)}
        if not timed:
            break
        formula = substitute(formula, timed)
    return formula


def _holds_just_after(node: Expr, times: Sequence[float], model: Model, start: Evaluator) -> bool:
    """Whether the two sides of a strict comparison meet at one of the times, to make it true."""
    at, after = (
        Evaluator({TIME_ID: factor * np.array(times)}, model.rules, start)
        for factor in (1, 1 + 1e-9)
    )
    left, right = at.each(node.args)
    return bool(np.any((np.abs(left - right) <= _ROUNDING * np.abs(right)) & (after(node) != 0)))


def _has_steps(node: Expr) -> bool:
    """Then its sides may be equal for a long while."""
    return any(n.op in _STEPS and TIME_ID in n.symbols for n in nodes(*node.args))


def ordered_triggers(model: Model, start: Evaluator, instants: Sequence[float]) -> dict[str, Expr]:
    """New triggers, by event. `instants` are the times of the user's doses, changes and labels.

    At such an instant the model's own events come first, so a strict trigger fires at once. Among
    the model's own events, it fires just after one that is not strict.
    """
    events = (each for each in model.events if not each.delay and model.follows_time(each.trigger))
    triggers = {event.id: _written_out(event.trigger, model) for event in events}
    timed = [n for n in nodes(*triggers.values()) if len(n.args) == 2 and TIME_ID in n.symbols]
    if not (strict := [n for n in timed if n.op in _AT_ONCE and follows_the_clock(n, model)]):
        return {}
    sides = (n.args[:: 1 if n.op == "geq" else -1] for n in timed if n.op in _AT_ONCE.values())
    own = [start(limit) for clock, limit in sides if clock == TIME and not model.drivers_of(limit)]
    instants, own = ([time for time in times if time > 0] for times in (instants, own))
    new = {}
    for node in strict:
        is_known = model.drivers_of(node) == {TIME_ID}  # else an event moves its threshold
        if instants and is_known and _holds_just_after(node, instants, model, start):
            new[node] = call(_AT_ONCE[node.op], *node.args)
        elif instants and not is_known and not _has_steps(node):
            # At the start it has to be false, or it would never rise.
            at_once = call("and", call(_AT_ONCE[node.op], *node.args), call("gt", TIME, ZERO))
            new[node] = call("or", node, at_once)
        elif own and is_known and _holds_just_after(node, own, model, start):
            new[node] = substitute(node, {TIME_ID: _JUST_BEFORE})
    changed = (name for name, trigger in triggers.items() if any(map(new.get, nodes(trigger))))
    return {name: rewrite(triggers[name], new.get) for name in changed}


def with_triggered(root: xml.Element, triggered: Mapping[str, bool]) -> xml.Element:
    """With the truth value that each of these events' triggers had just before the start."""
    root = copy.deepcopy(root)
    for trigger in root.iter(CORE + "trigger"):
        if (name := trigger.getparent().get("id")) in triggered:
            trigger.set("initialValue", "true" if triggered[name] else "false")
    return root


def with_triggers(root: xml.Element, triggers: Mapping[str, Expr]) -> xml.Element:
    root = copy.deepcopy(root)
    for trigger in root.iter(CORE + "trigger"):
        if formula := triggers.get(trigger.getparent().get("id")):
            trigger.replace(trigger.find(MATHML + "math"), xml.parse_trusted(to_mathml(formula)))
    return root
