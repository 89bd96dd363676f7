"""Factors that convert between two volumes, such as the cells of a culture and their medium."""

from functools import partial

import numpy as np

from ..._collections import closure
from ..._formulas.evaluate import Evaluator
from ..._formulas.expr import Expr
from ..._formulas.printing import to_text
from ..laws.sign_proofs import Facts
from . import names
from .identities import Identities
from .observations import Observations


def _stays_positive(factor: Expr, trajectory: Evaluator) -> bool:
    values = trajectory(factor)
    return bool(np.all((values > 0) & np.isfinite(values)))


class Volumes:
    def __init__(self, facts: Facts, identities: Identities, run: Observations) -> None:
        self._facts, self._identities, self._run = facts, identities, run

    def _used(self, origin: str) -> set[str]:
        """The reactions and rules that a reaction or a rate rule is written with."""
        model = self._facts.model
        first = model.rate_rules[origin].symbols if origin in model.rate_rules else {origin}
        return closure(
            first & model.rules.keys(), lambda name: model.rules[name].symbols & model.rules.keys()
        )

    def refers_to(self, one: str, other: str) -> bool:
        """Whether one uses the other's rate, or both use a rate that has a name of its own."""
        return any(
            name in self._facts.model.drivers for name in self._used(one) & self._used(other)
        )

    def is_a_ratio(self, factor: Expr, is_likely: bool) -> bool:
        """As a weight, it must stay above 0."""
        texts = (t for name in self._facts.drivers(factor) for t in self._identities.texts(name))
        return (is_likely or any(map(names.tells_of_size, texts))) and self._run.shows(
            f"{to_text(factor)[:80]} stays above 0", partial(_stays_positive, factor)
        )
