"""The paper's 2n^2 equations in SciPy, as a reader of the paper would write them.

F, z and y come from the importer, with all moieties added into one. They are turned into a Python
function before the clock starts.
"""

from collections import Counter
from collections.abc import Callable

import numpy as np
import sympy
from measuring import ABSOLUTE, RELATIVE
from scipy.integrate import solve_ivp

import sbml_decomp as sd
from sbml_decomp._formulas.expr import TIME_ID, sym
from sbml_decomp._formulas.symbolic import to_sympy
from sbml_decomp._problem.problem import problem_of
from sbml_decomp._problem.problem import solve as solve_problem
from sbml_decomp._problem.stages import Need


def solver_for(sbml: str) -> Callable[[], object]:
    combined: Counter[str] = Counter()
    for weights in sd.check(sbml).moieties.values():
        combined.update(weights)
    run = solve_problem(problem_of(sbml, {"weights": dict(combined)}), lambda run: run, Need.COURSE)
    (system,), model, start = run.form.systems, run.model, run.structure.facts.start
    n, place = len(system.species), {name: i for i, name in enumerate(system.species)}
    t, x = sympy.Symbol("t"), sympy.symbols(f"x:{n}")
    known = {TIME_ID: t}

    def symbol(name: str) -> object:
        if name in place and name not in known:
            scale = start(system.weights[name] * model.amount(name) / sym(name))
            known[name] = x[place[name]] / float(scale)
        elif name in model.rules and name not in known:
            known[name] = to_sympy(model.rules[name], symbol)
        return known[name] if name in known else sympy.Float(float(start(sym(name))))

    flows = [flow for flow in system.flows if flow in run.real]
    values = sympy.lambdify(
        (t, x), [to_sympy(f.intensity if f.donor else f.rate, symbol) for f in flows], "math"
    )
    ends = tuple(np.array([[place.get(end, n) for end in (f.receiver, f.donor)] for f in flows]).T)
    initial = np.array([start(system.weights[s] * model.amount(s)) for s in system.species])

    def rates(time: float, flat: np.ndarray) -> np.ndarray:
        parts = flat.reshape(n, 2 * n)
        table = np.zeros((n + 1, n + 1))
        np.add.at(table, ends, values(time, parts.sum(axis=1)))
        matrix = table[:n, :n] - np.diag(table[:, :n].sum(axis=0))
        return (matrix @ parts + np.hstack([np.zeros((n, n)), np.diag(table[:n, n])])).ravel()

    first = np.hstack([np.diag(initial), np.zeros((n, n))]).ravel()
    tolerances = {"rtol": RELATIVE, "atol": ABSOLUTE * initial.max()}

    def solve() -> None:
        found = solve_ivp(rates, (0, 100), first, "LSODA", np.linspace(0, 100, 101), **tolerances)
        if not found.success:
            raise RuntimeError(found.message)

    return solve
