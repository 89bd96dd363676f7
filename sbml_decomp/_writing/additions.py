"""New SBML elements, collected as text and then put into a copy of the document."""

import copy
import re
from xml.sax.saxutils import quoteattr

from .._formulas.expr import Expr, rewrite, sym
from .._formulas.printing import to_mathml
from .._loading import xml
from .._loading.flatten import CORE, fresh_id, ids_in, list_of
from .._loading.model import Event

_LARGE_SUM = 60


def _flag(value: bool) -> str:
    return "true" if value else "false"


def _parsed(parts: list[str]) -> list[xml.Element]:
    return list(xml.parse_trusted(f'<parts xmlns="{CORE[1:-1]}">{"".join(parts)}</parts>'))


def name_attribute(name: str) -> str:
    return f" name={quoteattr(name)}" if name else ""


class Additions:
    """Every id here has one prefix that the model does not use, so all can be removed again."""

    def __init__(self, root: xml.Element, prefix: str = "") -> None:
        self.root = root
        self._taken = ids_in(root.find(CORE + "model"))
        prefixes = (f"sd{number or ''}__" for number in range(len(self._taken) + 1))
        self.prefix = prefix or next(
            p for p in prefixes if not any(i.startswith(p) for i in self._taken)
        )
        self._lists: dict[str, list[str]] = {}
        self._assignments: dict[str, dict[str, Expr]] = {}
        self.variables: list[str] = []  # the added parameters that hold a value
        self._named: dict[Expr, Expr] = {}

    def new_id(self, wanted: str) -> str:
        return fresh_id(self.prefix + re.sub(r"[^A-Za-z0-9_]+", "_", wanted), self._taken)

    def element(self, group: str, text: str) -> None:
        self._lists.setdefault(group, []).append(text)

    def parameter(
        self, wanted: str, value: float = 0, constant: bool = False, annotation: str = ""
    ) -> str:
        name = self.new_id(wanted)
        self.variables.append(name)
        self.element(
            "listOfParameters",
            f'<parameter id="{name}" value="{value!r}" constant="{_flag(constant)}">'
            f"{annotation}</parameter>",
        )
        return name

    def rule(self, kind: str, variable: str, formula: Expr) -> None:
        self.element("listOfRules", f'<{kind} variable="{variable}">{to_mathml(formula)}</{kind}>')

    def named(self, wanted: str, formula: Expr) -> Expr:
        """The formula in an assignment rule of its own.

        roadrunner then computes it once, and a piecewise there cannot corrupt its generated code.
        """
        if formula not in self._named:
            name = self.new_id(wanted)
            self.element("listOfParameters", f'<parameter id="{name}" constant="false"/>')
            self.rule("assignmentRule", name, self._with_shared_sums(formula))
            self._named[formula] = sym(name)
        return self._named[formula]

    def _with_shared_sums(self, formula: Expr) -> Expr:
        def replace(node: Expr) -> Expr | None:
            if node.size < _LARGE_SUM:
                return node
            return self.named("sum", node) if node.op == "add" and node is not formula else None

        return rewrite(formula, replace)

    def event(self, event: Event) -> None:
        text = (
            f'<event id="{event.id}" useValuesFromTriggerTime="{_flag(event.uses_trigger_values)}">'
            f'<trigger initialValue="{_flag(not event.fires_at_start)}" '
            f'persistent="{_flag(event.persistent)}">{to_mathml(event.trigger)}</trigger>'
        )
        for tag, formula in (("priority", event.priority), ("delay", event.delay)):
            if formula is not None:
                text += f"<{tag}>{to_mathml(formula)}</{tag}>"
        self.element("listOfEvents", text + "</event>")
        self.assign(event.id, event.assignments)

    def assign(self, event: str, assignments: dict[str, Expr]) -> None:
        self._assignments.setdefault(event, {}).update(assignments)

    def document(self) -> xml.Element:
        root = copy.deepcopy(self.root)
        model = root.find(CORE + "model")
        for group, parts in self._lists.items():
            list_of(model, group).extend(_parsed(parts))
        for event in model.iterfind(f"{CORE}listOfEvents/{CORE}event"):
            parts = [
                f'<eventAssignment variable="{name}">{to_mathml(value)}</eventAssignment>'
                for name, value in self._assignments.get(event.get("id"), {}).items()
            ]
            if parts:
                list_of(event, "listOfEventAssignments").extend(_parsed(parts))
        return root
