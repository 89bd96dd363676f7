"""Choosing moieties: enough weightings to cover every stock."""

import math
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING

from ..._collections import connected_parts, grouped
from ..._loading.reading import Pair
from ..evidence.identities import Identities
from ..evidence.strengths import Cost
from ..pairing.composition import Composition
from ..pairing.conversion import Conversion
from .balances import Balance, Costs, Weighting, Weights, balances_of
from .carbon import carbon_skeletons
from .exact import extreme_rays
from .fragments import doubt_fragments
from .groups import passed_groups
from .holding import against, holders

if TYPE_CHECKING:
    from .best_fit import BestFit


@dataclass
class Cover:
    conversions: list[Conversion]
    identities: Identities
    inert: Collection[str]
    is_open: Collection[str]  # the stocks that have an input or an output of their own
    shared: Collection[str] = ()  # the implicit pools that are traced since they join other stocks

    @cached_property
    def network(self) -> Composition:
        return Composition(self.conversions, self.identities)

    def of(self, stocks: list[str], given: list[Weighting]) -> list[Weighting]:
        """`given`, and moieties for every stock that those leave out."""
        found, covered = list(given), {stock for each in given for stock in each.weights}
        members = {each: [*each.reactants, *each.products] for each in self.conversions}
        for own, conversions in connected_parts(stocks, members):
            if not covered.issuperset(own):
                found += self._of_part(own, list(balances_of(conversions)), covered)
        for each in found:
            each.is_extra |= not each.weights.keys().isdisjoint(self.shared)
        return found

    def _of_part(
        self, stocks: list[str], balances: list[Balance], covered: set[str]
    ) -> list[Weighting]:
        rays = _conserved(stocks, balances)
        sharing = Counter(stock for ray in rays for stock in ray)
        chosen = [
            Weighting(ray, reason="conserved, and the only choice")
            for ray in rays
            if (own := [stock for stock in ray if sharing[stock] == 1 and stock not in covered])
            and not self._may_stray(own, ray, balances)
        ]
        chosen = carbon_skeletons(chosen, balances, self.identities, covered, self.is_open)
        left = set(stocks) - covered - self._covered(chosen)
        fitted = self._fitted(stocks, balances, left) if left else []
        chosen += fitted
        for each in chosen:
            each.rival = each.rival if self._is_new(each.rival, each, chosen) else None
        chosen = self._needed(chosen, set(stocks) - covered)
        doubt_fragments([each for each in fitted if each in chosen], balances, self.network)
        if covered.isdisjoint(stocks):  # else the user has said what this part is made of
            conversions = list(dict.fromkeys(each.conversion for each in balances))
            chosen += passed_groups(conversions, self.identities, chosen)
        return chosen

    def _covered(self, weightings: Iterable[Weighting]) -> set[str]:
        """A cofactor's cargo and a phosphorylated compound need moieties of their own."""
        found, known = set[str](), self.identities
        for members in (each.weights for each in weightings):
            if len(members) > 1:
                free = {known[stock].cofactor for stock in members}
                carried = {s for s in members if known[s].has_cargo and known[s].carries in free}
                if any(known[stock].is_phosphate for stock in members):
                    carried |= {stock for stock in members if known[stock].cargo_carbon}
                found |= members.keys() - carried
            else:
                found.update(members)
        return found

    def _may_stray(self, own: list[str], ray: Weights, balances: list[Balance]) -> bool:
        """Whether it may go where the annotations do not, as phosphate does into glucose."""
        if len(own) == len(ray):
            return False
        if any(self.identities[stock].is_phosphate for stock in own):
            return True
        seed = min(own, key=self.network.is_complex)
        steps = (
            (a, b) for each in balances for a in each.pair.reactants for b in each.pair.products
        )
        shed = [b for a, b in steps if a in ray and b in ray and self.network.shrinks(a, b)]
        return any(
            cost > Cost.OPEN_END
            for cost in against(self.network, self.identities, seed, shed).values()
        )

    def _fitted(
        self, stocks: list[str], balances: list[Balance], left: set[str]
    ) -> list[Weighting]:
        fed = grouped((b for b in balances if b.is_two_sided), lambda b: b.pair.products)
        # A shared dump, such as `degraded`, takes whatever comes and joins nothing.
        sinks = {s for s in stocks if s in self.inert and len(fed.get((s,), ())) > 1}
        costs = {
            each: Costs(self.network, self.inert, sinks, self.identities.species).of(each)
            for each in balances
        }
        program = cache(lambda is_phosphate: self._program(stocks, costs, is_phosphate))
        made = {stock for products in fed for stock in products}
        found = []
        for seed in sorted(
            stocks, key=lambda s: (s in sinks, self.network.is_complex(s), s in made)
        ):
            if seed in left and seed in sinks:
                found.append(Weighting({seed: 1.0}, reason="it collects from several moieties"))
            elif seed in left:
                fit = program(self.identities[seed].is_phosphate).around(
                    seed,
                    against(self.network, self.identities, seed, stocks),
                    holders(self.network, self.identities, seed, stocks),
                    left,
                )
                for giver, taker in fit.hand_ons:
                    ends = (giver.pair.reactants, taker.pair.products)
                    giver.conversion.hand_on(
                        Pair(*(tuple(s for s in end if s in fit.weights) for end in ends))
                    )
                found.append(
                    Weighting(fit.weights, reason="the best fit to the evidence", rival=fit.rival)
                )
                left = left - self._covered(found[-1:]) - {seed}
        return found

    def _program(
        self, stocks: list[str], costs: dict[Balance, tuple[float, float]], is_phosphate: bool
    ) -> "BestFit":
        """A cofactor that only changes its form takes on phosphate at most."""
        from .best_fit import BestFit  # SciPy's solvers are slow to import

        known = self.identities
        kinds = {b: {known[stock].cofactor for side in b.pair for stock in side} for b in costs}
        closed = {
            balance
            for balance, own in kinds.items()
            if all(kind and not (is_phosphate and kind.is_nucleotide) for kind in own)
        }
        if is_phosphate:  # the formulas show where models leave it out
            costs = dict(costs)
            for balance, (losing, creating) in costs.items():
                formulas = [(known[stock].formula, n) for stock, n in balance.change.items()]
                gain = sum(
                    n * (formula.get("P", 0) if formula else math.nan) for formula, n in formulas
                )
                costs[balance] = (
                    min(losing, Cost.LOST_PART) if gain < 0 else losing,
                    min(creating, Cost.GAINED_PART) if gain > 0 else creating,
                )
        return BestFit(stocks, costs, closed)

    def _is_new(self, rival: Weights | None, own: Weighting, chosen: list[Weighting]) -> bool:
        """A rival that only stops earlier, or that is traced anyway, gives no other origins."""
        if rival is None or rival.keys() < own.weights.keys():
            return False
        return not any(rival.keys() <= each.weights.keys() for each in chosen)

    def _needed(self, weightings: list[Weighting], wanted: set[str]) -> list[Weighting]:
        """Without those whose stocks the others cover anyway. The smallest go first."""
        covers = {id(each): self._covered([each]) for each in weightings}
        sharing = Counter(stock for each in covers.values() for stock in each)
        kept = []
        for each in sorted(weightings, key=lambda each: len(each.weights)):
            if covers[id(each)] and all(sharing[stock] > 1 for stock in wanted & covers[id(each)]):
                sharing.subtract(covers[id(each)])
            else:
                kept.append(each)
        return kept


def _conserved(stocks: list[str], balances: list[Balance]) -> list[Weights]:
    changes = []
    for conversion, own in grouped(balances, lambda balance: balance.conversion).items():
        handing = {stock for pair in conversion.tangles for side in pair for stock in side}
        tangled = [each.change for each in own if not handing.isdisjoint(each.change)]
        changes += [b.change for b in own if b.is_two_sided and handing.isdisjoint(b.change)]
        changes.append({stock: n for change in tangled for stock, n in change.items()})
    distinct = {}
    for change in filter(None, changes):
        first = change[min(change)]
        distinct[frozenset((stock, n / first) for stock, n in change.items())] = change
    rows = list(distinct.values())
    parts = connected_parts(stocks, dict(enumerate(rows)))
    return [
        ray for own, numbers in parts for ray in extreme_rays(own, [rows[n] for n in numbers]) or ()
    ]
