"""The model's own events wait until a period's conditions have been applied.

In PEtab they see only the state after all the changes. A priority is not enough for that: a trigger
would be tested, and its values taken, before the changes or between two of them. So each trigger
is held at its truth value from just before the period until the changes are through.
"""

from collections.abc import Mapping

from ..._formulas.expr import Expr, call, num, piecewise, sym
from ..._formulas.printing import to_mathml
from .. import edits, xml
from ..flatten import CORE, MATHML, fresh_id, ids_in
from ..model import Model
from ..protocol import Change, tidy_time
from .entities import add_parameter

_JUST_BEFORE = 1e-8  # of the time


def formulas_of_events(model: Model) -> list[Expr]:
    return [
        formula
        for event in model.events
        for formula in (event.trigger, event.delay, event.priority, *event.assignments.values())
        if formula is not None
    ]


def hold_events(root: xml.Element, model: Model, spans: Mapping[float, float]) -> list[Change]:
    """`spans` gives for each period's start, in order, how long the run has lasted by then."""
    taken, changes, where = ids_in(root.find(CORE + "model")), [], "the experiment table"

    def counter(wanted: str) -> Expr:
        add_parameter(root, name := fresh_id(wanted, taken))
        edits.set_values(root, {name: 0.0})
        return sym(name)

    applied = counter("periods_applied")
    elements = {each.get("id"): each for each in root.iter(CORE + "event")}
    for event in model.events:
        held = counter(f"{event.id}_held")  # the period's number, negative for a false trigger
        old = elements[event.id].find(f"{CORE}trigger/{MATHML}math")
        own = Expr("mathml", (), xml.to_fragment(old.find("{*}*")))
        is_free = call("and", own, call("geq", held, -applied))
        trigger = to_mathml(call("or", is_free, call("gt", held, applied)))
        old.getparent().replace(old, xml.parse_trusted(trigger))
        for number, (time, span) in enumerate(spans.items(), start=1):
            state = piecewise(num(number), event.trigger, num(-number))
            before = tidy_time(time - max(_JUST_BEFORE * span, 1e-12 * abs(time)))
            changes.append(Change(held.value, state, before, where))
    return changes + [Change(applied.value, num(n), t, where) for n, t in enumerate(spans, start=1)]
