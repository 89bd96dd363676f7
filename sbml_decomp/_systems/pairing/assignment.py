"""The strongest way to pair two sides, and the strongest other way that gives other flows."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .conversion import Edge

_SHARING = 1.5  # what it costs to join a pair that is complete, on top of half the clues' strength
_MOST_RIVALS = 12


class Solution(NamedTuple):
    strength: float
    edges: list[Edge]


@dataclass
class Assignment:
    """Participants are matched one to one. The others join a pair, or go without a partner."""

    strengths: Mapping[tuple[str, str], float]
    unpaired: Mapping[Edge, float]
    settled: Collection[Edge] = ()  # participants that need no further partner, as in `unpaired`
    minor: Collection[Edge] = ()  # these may join a pair, and never make one

    def _left_over(self, alone: Edge, banned: Collection[Edge]) -> tuple[float, Edge]:
        options: list[tuple[float, Edge]] = [
            (strength / 2 - _SHARING, edge)
            for edge, strength in self.strengths.items()
            if (edge[0] == alone[0] or edge[1] == alone[1]) and edge not in banned
        ]
        options.append((-np.inf if alone in banned else self.unpaired[alone], alone))
        return max(options, key=lambda option: option[0])

    def best(self, banned: Collection[Edge] = ()) -> Solution:
        rest = {e: self._left_over(e, banned) for e in self.unpaired if e not in self.settled}
        rows, columns = [a for a, _ in rest if a], [b for _, b in rest if b]
        gains = np.zeros((len(rows), len(columns)))
        for i, a in enumerate(rows):
            for j, b in enumerate(columns):
                if (a, b) in self.strengths and (a, b) not in banned and (a, b) not in self.minor:
                    gains[i, j] = max(0, self.strengths[a, b] - rest[a, None][0] - rest[None, b][0])
        matched = [(rows[i], columns[j]) for i, j in _matching(gains) if gains[i, j] > 0]
        for a, b in matched:
            del rest[a, None], rest[None, b]
        joined = [edge for _, edge in rest.values() if None not in edge]
        taken = {(a, None) for a, _ in joined} | {(None, b) for _, b in joined}
        alone = [edge for _, edge in rest.values() if None in edge and edge not in taken]
        total = sum(self.strengths[edge] for edge in matched) + sum(s for s, _ in rest.values())
        return Solution(total, [*matched, *joined, *alone])

    def runner_up(self, best: Solution, flows: Callable[[list[Edge]], object]) -> Solution | None:
        others = (self.best([edge]) for edge in best.edges[:_MOST_RIVALS])
        rivals = [each for each in others if flows(each.edges) != flows(best.edges)]
        return max(rivals, key=lambda each: each.strength, default=None)


def _matching(gains: np.ndarray) -> list[tuple[int, int]]:
    if min(gains.shape) < 2:
        return [divmod(int(gains.argmax()), gains.shape[1])] if gains.size else []
    from scipy.optimize import linear_sum_assignment  # slow to import, and seldom needed

    return list(zip(*linear_sum_assignment(np.minimum(gains, 1e9), maximize=True), strict=True))
