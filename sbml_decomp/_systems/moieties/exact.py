"""The conserved weightings of minimal support, by eliminating one conversion at a time.

Binding networks collapse without any growth, which is far quicker than one linear program for each
moiety. Where the number of candidates does grow, this gives up and the linear programs take over.
"""

from dataclasses import dataclass

from .balances import Weights

Row = dict[str, float]  # produced less consumed
_MOST_GROWTH = 400
_ROUNDING = 1e-9


@dataclass(eq=False)
class _Candidate:
    weights: Weights
    imbalance: dict[int, float]  # by row
    support: int  # a bit for each stock


class _Tableau:
    def __init__(self, stocks: list[str], rows: list[Row]) -> None:
        single = {s: _Candidate({s: 1.0}, {}, 1 << i) for i, s in enumerate(stocks)}
        # Dictionaries serve as ordered sets, so that the outcome is the same in every process.
        self.candidates = dict.fromkeys(single.values())
        self.by_row: list[dict[_Candidate, None]] = [{} for _ in rows]
        for number, row in enumerate(rows):
            for stock, change in row.items():
                single[stock].imbalance[number] = change
                self.by_row[number][single[stock]] = None

    def growth(self, row: int) -> int:
        rising = sum(candidate.imbalance[row] > 0 for candidate in self.by_row[row])
        return rising * (len(self.by_row[row]) - rising) - len(self.by_row[row])

    def _remove(self, candidate: _Candidate) -> None:
        del self.candidates[candidate]
        for row in candidate.imbalance:
            del self.by_row[row][candidate]

    def _absorb(self, into: _Candidate, other: _Candidate, factor: float) -> None:
        for stock, weight in other.weights.items():
            into.weights[stock] = into.weights.get(stock, 0.0) + factor * weight
        into.support |= other.support
        for row, change in other.imbalance.items():
            total = into.imbalance.get(row, 0.0) + factor * change
            if abs(total) > _ROUNDING * abs(factor * change):
                into.imbalance[row] = total
                self.by_row[row][into] = None
            else:
                into.imbalance.pop(row, None)
                self.by_row[row].pop(into, None)

    def eliminate(self, row: int) -> None:
        sides = [[c for c in self.by_row[row] if (c.imbalance[row] > 0) == up] for up in (0, 1)]
        few, many = sorted(sides, key=lambda side: (len(side), sum(len(c.weights) for c in side)))
        for candidate in few:
            self._remove(candidate)
        fresh = []
        for other in few[1:]:
            for candidate in many:
                copy = _Candidate({}, {}, 0)
                self._absorb(copy, candidate, 1.0)
                self._absorb(copy, other, -copy.imbalance[row] / other.imbalance[row])
                self.candidates[copy] = None
                fresh.append(copy)
        for candidate in many:
            if not few:
                self._remove(candidate)
                continue
            self._absorb(candidate, few[0], -candidate.imbalance[row] / few[0].imbalance[row])
            fresh.append(candidate)
        if (few and len(many) > 1 and len(self.candidates) < 300) or len(few) > 1:
            self.drop_redundant(fresh)

    def drop_redundant(self, suspects: list[_Candidate]) -> None:
        for suspect in suspects:
            outside = ~suspect.support
            if any(not c.support & outside and c is not suspect for c in self.candidates):
                self._remove(suspect)


def extreme_rays(stocks: list[str], rows: list[Row]) -> list[Weights] | None:
    """All of them, or None where there are too many."""
    tableau = _Tableau(stocks, rows)
    waiting = list(range(len(rows)))
    while waiting:
        growths = []
        for row in waiting:
            if tableau.by_row[row] and (growth := tableau.growth(row)) >= 0:
                growths.append((growth, row))
            elif tableau.by_row[row]:
                tableau.eliminate(row)
        if len(growths) == len(waiting):
            growth, row = min(growths)
            if len(tableau.candidates) + growth > len(stocks) + _MOST_GROWTH:
                return None
            tableau.eliminate(row)
        waiting = [row for _, row in growths]
    tableau.drop_redundant(list(tableau.candidates))
    return [candidate.weights for candidate in tableau.candidates]
