"""Factors that convert between two volumes, such as the cells of a culture and their medium."""

from functools import partial

import numpy as np

from ..._collections import closure
from ..._formulas.evaluate import Evaluator
from ..._formulas.expr import Expr, sym
from ..._formulas.printing import to_text
from ..._loading.model import Reaction
from ..laws.sign_proofs import Facts
from . import names
from .identities import Identities, strength
from .observations import Observations
from .strengths import Clue

_FAR_APART = 10  # a smaller ratio of counts may well be one of molecules


def _is_a_count(number: float) -> bool:
    return round(number) <= 4 and abs(number - round(number)) < 1e-9


def _stays_positive(factor: Expr, trajectory: Evaluator) -> bool:
    values = trajectory(factor)
    return bool(np.all((values > 0) & np.isfinite(values)))


class Volumes:
    def __init__(self, facts: Facts, identities: Identities, run: Observations) -> None:
        self._facts, self._identities, self._run = facts, identities, run

    def _used(self, formula: Expr) -> set[str]:
        """The reactions and rules that it is written with, as far as they change in time."""
        rules, drivers = self._facts.model.rules, self._facts.model.drivers
        found = closure(formula.symbols & rules.keys(), lambda n: rules[n].symbols & rules.keys())
        return found & drivers.keys()

    def is_written_with(self, formula: Expr, origin: str) -> bool:
        """Whether it uses a reaction's rate, or a named rate that a reaction or a rule uses."""
        return not self._used(formula).isdisjoint(self._used(self.formula_of(origin)))

    def formula_of(self, origin: str) -> Expr:
        return self._facts.model.rate_rules.get(origin) or sym(origin)

    def in_stoichiometry(self, reaction: Reaction) -> dict[str, float]:
        """Each participant's factor, if the counts are those of two volumes, as in 1 and 65."""
        if any(n.op != "num" for n in reaction.net.values()) or len(reaction.net) < 2:
            return {}
        counts = {name: abs(n.value) for name, n in reaction.net.items()}
        least = min(counts.values())
        large = {name: n for name, n in counts.items() if not _is_a_count(n / least)}
        if not large or not all(_is_a_count(n / min(large.values())) for n in large.values()):
            return {}
        factors = {name: min(large.values()) if name in large else least for name in counts}
        known = self._identities
        proper = [s for s in counts if not (known[s].cofactor or known[s].is_small)]
        sign = {name: reaction.net[name].value > 0 for name in counts}
        across = [(a, b) for a in proper for b in proper if b in large and a not in large]
        across = [(a, b) for a, b in across if sign[a] != sign[b]]
        is_far = min(large.values()) >= _FAR_APART * least
        if not any(is_far or known[a].place != known[b].place for a, b in across):
            return {}
        carbon = {name: known[name].cargo_carbon for name in counts}
        if None not in carbon.values() and any(carbon.values()):
            changes = {s: n.value * (carbon[s] or 0) for s, n in reaction.net.items()}
            is_ratio = abs(sum(n / factors[s] for s, n in changes.items())) < 1e-6
        else:
            is_transport = any(
                strength(known.clues(*pair)) >= Clue.SAME_NAME.strength for pair in across
            )
            sides = [{sign[s] for s in counts if (s in large) == is_large} for is_large in (0, 1)]
            is_ratio = is_far and (is_transport or list(map(len, sides)) == [1, 2])
        return factors if is_ratio else {}

    def is_a_ratio(self, factor: Expr, is_likely: bool) -> bool:
        """As a weight, it must stay above 0."""
        texts = (t for name in self._facts.drivers(factor) for t in self._identities.texts(name))
        return (is_likely or any(map(names.tells_of_size, texts))) and self._run.shows(
            f"{to_text(factor)[:80]} stays above 0", partial(_stays_positive, factor)
        )
