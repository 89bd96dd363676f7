"""Each pair of a conversion is one balance, with the costs of missing it either way."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field

from ..._formulas.expr import ROUNDING, Expr
from ..._loading.reading import Pair
from ..evidence.strengths import Cost
from ..pairing.composition import Composition
from ..pairing.conversion import Conversion

Weights = dict[str, float]


@dataclass(eq=False)
class Balance:
    conversion: Conversion
    pair: Pair  # of stocks
    change: dict[str, float]  # produced less consumed
    open_ends: tuple[bool, bool]  # whether a boundary species may give to it, and take from it

    @property
    def is_two_sided(self) -> bool:
        return all(self.pair)

    @property
    def counts(self) -> tuple[float, float]:
        """Of the molecules that go in and that come out."""
        return (
            sum(self.conversion.reactants[s] for s in self.pair.reactants),
            sum(self.conversion.products[s] for s in self.pair.products),
        )


@dataclass(eq=False)
class Weighting:
    weights: Weights
    name: str = ""
    title: str = ""  # for people, where the name is not that of its compound or protein
    is_counted: bool = False  # the weights are atom counts, or stated, and stay as they are
    is_extra: bool = False  # it has no say in the names of the other moieties
    reason: str = ""
    rival: Weights | None = None  # other weights that fit nearly as well
    formulas: dict[str, Expr] = field(default_factory=dict)  # the weights, with their scales
    counts: Weights = field(default_factory=dict)  # of an element: in boundary species too


def balances_of(conversions: Iterable[Conversion]) -> Iterator[Balance]:
    for conversion in conversions:
        spare = [pair for pair in conversion.pairs if not all(pair)]
        for whole in conversion.pairs:
            if not any(pair := conversion.traced(whole)):
                continue
            is_fed, is_drained = (
                any(s in outside for each in (whole, *spare) for s in each[i])
                for i, outside in enumerate(conversion.outside)
            )
            if pair in conversion.yields:  # each product is the reactant in another form
                total = max(1.0, sum(conversion.products[stock] for stock in pair.products))
                for step in (Pair(pair.reactants, (stock,)) for stock in pair.products):
                    change = {step.reactants[0]: -1.0, step.products[0]: total}
                    yield Balance(conversion, step, change, (is_fed, is_drained))
                continue
            change = {s: -conversion.reactants[s] for s in pair.reactants}
            change |= {s: change.get(s, 0) + conversion.products[s] for s in pair.products}
            yield Balance(
                conversion, pair, {s: n for s, n in change.items() if n}, (is_fed, is_drained)
            )


@dataclass
class Costs:
    """Loss is an ordinary output, and creation breaks the method's condition."""

    network: Composition
    inert: Collection[str]
    sinks: Collection[str]
    species: Collection[str]

    def of(self, balance: Balance) -> tuple[float, float]:
        """Of losing and of creating material, in the direction that is written."""
        if not balance.is_two_sided:
            handing = {s for pair in balance.conversion.tangles for side in pair for s in side}
            free = 0 if handing.isdisjoint(balance.change) else Cost.LOST_FROM_COMPLEX
            return (free, Cost.CREATED) if balance.pair.reactants else (Cost.LOST_IN_BINDING, free)
        either = [
            self._one_way(balance, back)[:: -1 if back else 1] for back in balance.conversion.rates
        ]
        return max(each[0] for each in either), max(each[1] for each in either)

    def _one_way(self, balance: Balance, is_backward: bool) -> tuple[float, float]:
        network, step = self.network, -1 if is_backward else 1
        (reactants, products), (taken, given) = balance.pair[::step], balance.counts[::step]
        is_fed, is_drained = balance.open_ends[::step]
        steps = [(a, b) for a in reactants for b in products]
        if is_drained or all(product in self.sinks for product in products):
            losing = Cost.OPEN_END
        elif any(network.shrinks(a, b) for a, b in steps):
            ends_here = all(product in self.inert for product in products)
            losing = Cost.OPEN_END if ends_here else Cost.LOST_PART
        elif len(reactants) > len(products) and taken > given:
            losing = Cost.LOST_IN_BINDING
        else:
            losing = (
                Cost.LOST_FROM_COMPLEX if any(map(network.is_complex, reactants)) else Cost.LOST
            )
        if is_fed:
            creating = Cost.OPEN_END
        elif any(network.shrinks(b, a) and network.is_part(a, b) for a, b in steps):
            others = balance.conversion.rates[is_backward].symbols - balance.change.keys()
            creating = Cost.GAINED_UNSEEN if others.isdisjoint(self.species) else Cost.GAINED_PART
        else:
            creating = Cost.CREATED_IN_SPLIT if given > taken * (1 + ROUNDING) else Cost.CREATED
        return losing, creating
