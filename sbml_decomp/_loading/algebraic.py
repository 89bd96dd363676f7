"""Algebraic rules, solved as roadrunner solves them: each is linear in the symbol it determines."""

from .._errors import UnsupportedError
from .._formulas.calculus import derivative
from .._formulas.expr import ONE, ZERO, Expr, substitute
from .._formulas.printing import to_text


def _solutions(rule: Expr, candidates: list[str]) -> dict[str, Expr]:
    found = {}
    for name in candidates:
        if name in rule.symbols:
            slope = derivative(rule, lambda other, name=name: ONE if other == name else ZERO)  # type: ignore[misc]
            if slope != ZERO and name not in slope.symbols:
                found[name] = -substitute(rule, {name: ZERO}) / slope
    return found


def solve(rules: list[Expr], candidates: list[str]) -> dict[str, Expr]:
    """An assignment rule for each algebraic rule. `candidates` is what nothing else determines."""
    waiting = [(rule, _solutions(rule, candidates)) for rule in rules]
    solved: dict[str, Expr] = {}
    while waiting:
        waiting.sort(key=lambda pair: len(pair[1].keys() - solved.keys()))
        rule, options = waiting.pop(0)
        name = next((name for name in options if name not in solved), None)
        if name is None:
            raise UnsupportedError(
                f"the algebraic rule 0 = {to_text(rule)} is not linear in a symbol that it could "
                "determine. Solve it, and write the solution as an assignment rule."
            )
        solved[name] = options[name]
    return solved
