"""For a run, rates read each switch from its stop event, and do not work it out themselves.

A solver finds an event only after a step has crossed it. If a rate jumps there, into a pool that is
nearly empty, no such step passes the error test. A held switch keeps its value until the event, so
the rates are smooth across that step.
"""

from .._formulas.expr import ZERO, Expr, call, nodes, num, rewrite
from .._formulas.printing import to_mathml
from .._loading import xml
from .._loading.flatten import CORE, MATHML
from .._loading.model import Model
from .additions import Additions
from .switches import COMPARISONS, steps_of


class HeldSwitches:
    def __init__(self, additions: Additions, model: Model, states: dict[Expr, Expr]) -> None:
        """`states` has the variable in which each switch's stop event keeps its value."""
        self._states = states
        self._rules: dict[str, Expr] = {}  # the held twin of each rule that switches
        self._rates: dict[str, Expr] = {}  # of reactions and rate rules
        if not states:
            return
        for name, formula in model.rules.items():
            if self._switches(formula):
                held = additions.named("held", self(formula))
                (self._rules if name in model.variables else self._rates)[name] = held
        for name, formula in model.rate_rules.items():
            if self._switches(formula):
                self._rates[name] = additions.named("held", self(formula))

    def _held_node(self, node: Expr) -> Expr | None:
        if node.op == "sym":
            return self._rules.get(node.value)
        is_jump = node.op in COMPARISONS or node.op in ("floor", "ceiling", "rem", "quotient")
        if not is_jump or not all(step in self._states for step in steps_of(node)):
            return None
        states = [self._states[step] for step in steps_of(node)]
        if node.op in COMPARISONS:
            tests = [call("gt", state, num(0.5)) for state in states]
            return tests[0] if len(tests) == 1 else call("and", *tests)
        if node.op in ("floor", "ceiling"):
            return states[0]
        whole = states[0] + call("lt", states[0], ZERO)  # these two round toward 0
        return whole if node.op == "quotient" else self(node.args[0]) - self(node.args[1]) * whole

    def _switches(self, formula: Expr) -> bool:
        is_through_rule = not self._rules.keys().isdisjoint(formula.symbols)
        return is_through_rule or any(self._held_node(node) for node in nodes(formula))

    def __call__(self, formula: Expr) -> Expr:
        is_affected = self._states and self._switches(formula)
        return rewrite(formula, self._held_node) if is_affected else formula

    def put_into(self, root: xml.Element) -> xml.Element:
        """Let the document's kinetic laws and rate rules read the held switches."""
        for element in root.iter(CORE + "kineticLaw", CORE + "rateRule") if self._rates else ():
            if held := self._rates.get(element.get("variable") or element.getparent().get("id")):
                element.replace(element.find(MATHML + "math"), xml.parse_trusted(to_mathml(held)))
        return root
