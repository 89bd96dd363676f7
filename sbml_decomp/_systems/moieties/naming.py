"""A moiety is named after its simplest member, and that member has the weight 1."""

from collections import Counter

from ..._formulas.expr import ONE, ZERO, Expr, num, substitute, sym
from ..laws.process import Process
from ..laws.scales import Scales
from ..laws.sign_proofs import Facts
from ..pairing.conversion import Conversion
from .balances import Weighting


class Namer:
    def __init__(
        self,
        stocks: list[str],
        conversions: list[Conversion],
        processes: list[Process],
        weightings: list[Weighting],
        facts: Facts,
        scales: Scales,
    ) -> None:
        self.facts, self.scales = facts, scales
        self.place = {stock: i for i, stock in enumerate(stocks)}
        self.holders = Counter(s for each in weightings if not each.is_extra for s in each.weights)
        running = [
            (each.products, each.reactants) if back else (each.reactants, each.products)
            for each in conversions
            for back in each.rates
        ]
        joining = (given for given, made in running if sum(made.values()) < sum(given.values()))
        self.binders = {stock for given in joining if len(given) > 1 for stock in given}
        self.rescaled = {stock for each in conversions for stock in each.volumes}
        self.made = {stock for _, made in running for stock in made}
        self.fed = {s for p in processes if not p.consumed and not p.latent for s in p.produced}

    def simplest(self, weighting: Weighting) -> list[str]:
        def weight(stock: str) -> float:
            """With a ratio of volumes that the stoichiometry holds."""
            is_typed = self.scales[stock].op == "num" and not self.rescaled.isdisjoint(
                weighting.weights
            )
            return float(weighting.weights[stock] * (self.scales[stock].value if is_typed else 1))

        def complexity(stock: str) -> tuple[object, ...]:
            starts_empty = self.facts.model.variables[stock].initial == ZERO
            return (
                self.holders[stock],
                float(f"{weight(stock):.6g}"),
                stock not in self.binders,
                stock in self.made,
                starts_empty and stock not in self.fed,
                self.place[stock],
            )

        return sorted(weighting.weights, key=complexity)

    def named(self, weightings: list[Weighting]) -> list[Weighting]:
        taken = {each.name for each in weightings}
        for each in sorted(weightings, key=lambda each: each.is_extra):
            if not each.name:
                members = self.simplest(each)
                spare = (f"{members[0]}#{n}" for n in range(2, len(weightings) + 2))
                each.name = next(name for name in (*members, *spare) if name not in taken)
                taken.add(each.name)
        return sorted(weightings, key=lambda each: min(map(self.place.__getitem__, each.weights)))

    def _follows_a_stock(self, stock: str) -> bool:
        return not self.facts.drivers(self.scales[stock]).isdisjoint(self.place)

    def formulas(self, weighting: Weighting) -> dict[str, Expr]:
        weights, unit, scale = weighting.weights, 1.0, ONE
        if not weighting.is_counted:
            free = weighting.name if weighting.name in weights else self.simplest(weighting)[0]
            if self._follows_a_stock(free):  # a medium gives the unit, and not the growing cells
                free = next(
                    (s for s in self.simplest(weighting) if not self._follows_a_stock(s)), free
                )
            unit = weights[free] if weighting.name in weights else 1.0
            varying = self.scales[free].symbols & self.facts.model.drivers.keys()
            at_start = {name: num(self.facts.value(sym(name))) for name in varying}
            scale = substitute(self.scales[free], at_start)
        formulas = {}
        for stock in weights:
            number = num(float(f"{weights[stock] / unit:.13g}"))
            same = self.scales[stock] == scale
            formulas[stock] = number if same else number * self.scales[stock] / scale
        return formulas

    def in_order(self, formulas: dict[str, Expr]) -> dict[str, Expr]:
        return {stock: formulas[stock] for stock in sorted(formulas, key=self.place.__getitem__)}
