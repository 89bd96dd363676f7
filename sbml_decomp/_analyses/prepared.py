"""A problem that is decomposed again and again."""

from collections.abc import Mapping

from .._problem.problem import Problem, given_model, solve
from .._results.decomposition import Decomposition
from .decompose import decomposition_of


class PreparedModel:
    """Made by `prepare`. A `Problem` does the same for every analysis."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._known = {(f.code, f.subject) for f in solve(problem, decomposition_of).findings}

    def __repr__(self) -> str:
        return f"<prepared model {given_model(self._problem).name}>"

    def _repr_html_(self) -> str:
        return self._problem._repr_html_()

    def run(self, values: Mapping[str, float] | None = None) -> Decomposition:
        """Decompose with these values in place of the model's own. Earlier calls leave no trace.

        Values that change the structure, such as a stock that was zero, cost one new import.
        """
        problem = self._problem.with_values({} if values is None else values)
        return solve(problem, decomposition_of, known=self._known)
