"""A flat model as plain data. No libSBML object outlives the reading step."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from .. import _limits
from .._collections import closure
from .._errors import LimitError
from .._findings import Finding
from .._formulas.calculus import derivative
from .._formulas.evaluate import Evaluator
from .._formulas.expr import (
    LOGIC,
    ONE,
    RELATIONS,
    SMOOTH,
    TIME,
    TIME_ID,
    ZERO,
    Expr,
    add,
    mul,
    nodes,
    sym,
)

Kind = Literal["species", "parameter", "compartment", "stoichiometry"]
_STEPS = {"floor", "ceiling", "quotient", *RELATIONS, *LOGIC}


@dataclass
class Variable:
    id: str
    kind: Kind
    initial: Expr
    name: str = ""
    compartment: str = ""
    is_concentration: bool = False  # what the id stands for in formulas
    is_boundary: bool = False
    conversion: Expr = ONE
    unit: str = ""  # of the amount, for a species
    is_fixed: bool = False  # declared constant

    @cached_property
    def amount(self) -> Expr:
        return sym(self.id) * sym(self.compartment) if self.is_concentration else sym(self.id)


@dataclass
class Reaction:
    id: str
    net: dict[str, Expr]  # produced less consumed, boundary species included
    cancelled: dict[str, Expr] = field(default_factory=dict)  # what stands on both sides
    name: str = ""


def _runs_on(formula: Expr) -> bool:
    """Whether it changes with time other than in steps."""
    return formula == TIME or (formula.op not in _STEPS and any(map(_runs_on, formula.args)))


@dataclass
class Event:
    id: str
    trigger: Expr
    assignments: dict[str, Expr]
    delay: Expr | None = None
    priority: Expr | None = None
    uses_trigger_values: bool = False
    fires_at_start: bool = False  # SBML's initialValue="false"
    persistent: bool = True

    @property
    def exact_times(self) -> list[Expr]:
        """The trigger's comparisons such as `time == T`, which only an output time can meet."""
        equalities = (node for node in nodes(self.trigger) if node.op == "eq")
        return [
            node
            for node in equalities
            if {*node.args} != {TIME, ZERO} and any(map(_runs_on, node.args))
        ]


@dataclass
class Model:
    id: str
    name: str = ""
    variables: dict[str, Variable] = field(default_factory=dict)
    reactions: list[Reaction] = field(default_factory=list)
    rules: dict[str, Expr] = field(default_factory=dict)  # and kinetic laws; dependencies first
    rate_rules: dict[str, Expr] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    time_unit: str = ""
    findings: list[Finding] = field(default_factory=list)
    # Each typed number that a product is divided by. The formula itself has only its reciprocal.
    divisions: list[tuple[float, Expr]] = field(default_factory=list)

    def amount(self, name: str) -> Expr:
        return self.variables[name].amount

    def is_moved_by_reactions(self, name: str) -> bool:
        ruled = name in self.rules or name in self.rate_rules
        return not ruled and not self.variables[name].is_boundary

    @cached_property
    def reacting(self) -> dict[str, list[Reaction]]:
        """The reactions that change each species."""
        found: dict[str, list[Reaction]] = {}
        for reaction in self.reactions:
            for name in filter(self.is_moved_by_reactions, reaction.net):
                found.setdefault(name, []).append(reaction)
        return found

    @cached_property
    def inhabited(self) -> frozenset[str]:
        """The compartments that hold a species. Some exporters store each state as an empty one."""
        return frozenset(variable.compartment for variable in self.variables.values())

    @cached_property
    def assigned_by_events(self) -> frozenset[str]:
        return frozenset(name for event in self.events for name in event.assignments)

    @cached_property
    def drivers(self) -> dict[str, frozenset[str]]:
        """For each symbol that changes: the state variables, and time, that it comes down to."""
        own = {*self.reacting, *self.rate_rules, *self.assigned_by_events, TIME_ID}
        found = {name: frozenset((name,)) for name in own}
        diluted = [v for v in self.variables.values() if v.is_concentration]
        for _ in range(2):  # again if a volume, which a rule may set, dilutes a species
            for name, formula in self.rules.items():
                parts = [found[each] for each in formula.symbols if each in found]
                if parts:
                    found[name] = frozenset().union(*parts)
            diluted = [v for v in diluted if v.compartment in found and v.id not in self.rules]
            if not diluted:
                break
            for variable in diluted:
                found[variable.id] = found[variable.compartment] | {variable.id}
        return found

    @cached_property
    def states(self) -> list[str]:
        """The symbols that a simulation must report for everything else to be computable."""
        return [name for name in self.variables if name in self.drivers and name not in self.rules]

    @cached_property
    def inert(self) -> frozenset[str]:
        """The states that nothing depends on, such as urine or a counter."""
        formulas = [*(self.rules[r.id] for r in self.reactions), *self.rate_rules.values()]
        used = set().union(*[formula.symbols for formula in formulas])
        for event in self.events:
            used |= event.trigger.symbols
            used.update(*[f.symbols - {name} for name, f in event.assignments.items()])
        return frozenset(self.variables).difference(*[self.drivers.get(n, ()) for n in used])

    @cached_property
    def size(self) -> int:
        """Of all that a solver has to evaluate."""
        formulas = (
            *self.rules.values(),
            *self.rate_rules.values(),
            *(e.trigger for e in self.events),
        )
        return sum(formula.size for formula in formulas)

    @cached_property
    def has_switches(self) -> bool:
        formulas = nodes(*self.rules.values(), *self.rate_rules.values())
        return any(node.op not in SMOOTH for node in formulas)

    def drivers_of(self, formula: Expr) -> frozenset[str]:
        known = self.drivers
        return frozenset().union(*[known[name] for name in formula.symbols if name in known])

    def follows_time(self, formula: Expr) -> bool:
        return any(TIME_ID in self.drivers.get(name, ()) for name in formula.symbols)

    @cached_property
    def initial_definitions(self) -> dict[str, Expr]:
        return {name: v.initial for name, v in self.variables.items()} | self.rules

    @cached_property
    def _initial_numbers(self) -> dict[str, float]:
        given = self.initial_definitions.items()
        return {TIME_ID: 0.0} | {name: each.value for name, each in given if each.op == "num"}

    def start(self, overrides: dict[str, float] | None = None) -> Evaluator:
        """Values at time 0, before any event."""
        return Evaluator(self._initial_numbers | (overrides or {}), self.initial_definitions)

    def _rates_of_rules(self, name: str) -> Expr:
        needed = closure([name], lambda rule: self.rules[rule].symbols & self.rules.keys())
        rates: dict[str, Expr] = {}
        for rule in filter(needed.__contains__, self.rules):
            rates[rule] = derivative(self.rules[rule], lambda n: rates.get(n) or self.rate_of(n))
            if (
                rates[rule].size > _limits.FORMULA_NODES
                or rates[rule].depth > _limits.FORMULA_DEPTH
            ):
                raise LimitError(
                    f"the rate of change of {name} is too large a formula. Give it a rate rule."
                )
        return rates[name]

    def rate_of(self, name: str) -> Expr:
        """The time derivative of a symbol, between events."""
        if name == TIME_ID:
            return ONE
        if name in self.rate_rules:
            return self.rate_rules[name]
        if name not in self.drivers:
            return ZERO
        if name in self.rules:
            return self._rates_of_rules(name)
        variable = self.variables[name]
        terms = [r.net[name] * sym(r.id) for r in self.reacting.get(name, ())]
        change = mul(variable.conversion, add(*terms)) if terms else ZERO
        if not variable.is_concentration:
            return change
        return (change - sym(name) * self.rate_of(variable.compartment)) / sym(variable.compartment)
