"""The clues for each reactant and product of a conversion, from the file and from the network."""

from collections import Counter
from collections.abc import Collection
from functools import cached_property
from itertools import product

from ..._collections import grouped
from ..._formulas.expr import Expr, factors_of, nodes, sym
from ..evidence.identities import Clues, Identities
from ..evidence.implicit_partners import ImplicitPools, other_forms
from ..evidence.strengths import Clue, Unpaired
from ..laws.sign_proofs import Facts
from .composition import Composition
from .conversion import Conversion

LARGEST = 12  # participants; a biomass reaction mixes everything into everything
_REST = "total - "  # with a stock's id: its other form, where only a law tells of that
_UNSEEN = 0.6  # how sure an implicit partner is, where the reaction neither lists nor uses it


class Weigher:
    def __init__(
        self,
        conversions: list[Conversion],
        facts: Facts,
        identities: Identities,
        pools: ImplicitPools,
        counters: Collection[str],
    ) -> None:
        self.conversions, self.facts, self.known = conversions, facts, identities
        self.pools, self.counters = pools, counters
        self.stocks = {s: None for c in conversions for s in (*c.reactants, *c.products)}

    def is_placeholder(self, stock: str) -> bool:
        return stock in self.counters or stock in self._stand_ins

    @cached_property
    def _stand_ins(self) -> set[str]:
        """Species such as `null`, which reactions start from without depending on them."""
        return {
            stock
            for each in self.conversions
            for stock in each.reactants
            if not any(self.facts.vanishes(rate, stock) for rate in each.rates.values())
            and self.known[stock].is_nothing
        }

    def _draws_on_a_rest(self, term: Expr, stock: str) -> bool:
        """Whether it is like `k*S*(total - X)`, and no logistic growth."""
        facts = self.facts
        rests = (other_forms(f, facts.model, self.stocks, facts.start) for f in factors_of(term))
        if not any(list(rest) == [stock] for rest in rests) or facts.vanishes(term, stock):
            return False
        return any(facts.vanishes(term, other) for other in facts.drivers(term))

    @cached_property
    def _pools(self) -> dict[str, dict[str, float]]:
        """The untraced ones, with how much one unit of each other form takes from them."""
        facts, listed = self.facts, {s for c in self.conversions for o in c.outside for s in o}
        found = {
            name: {stock: facts.start(taken) for stock, taken in forms.items()}
            for name, forms in self.pools.forms.items()
            if name not in self.stocks and (name in self.pools.driving or name in listed)
        }
        for stock in self.stocks:
            making = (
                r for r in facts.model.reacting.get(stock, ()) if facts.start(r.net[stock]) > 0
            )
            laws = (facts.opened(sym(reaction.id)) for reaction in making)
            terms = nodes(*[law for law in laws if stock in law.symbols])
            if any(term.op == "mul" and self._draws_on_a_rest(term, stock) for term in terms):
                found[_REST + stock] = {stock: 1.0}
        return found

    def implicit(self, conversion: Conversion) -> dict[tuple[str, str], float]:
        """Edges between a stock and its implicit other form, and how sure each is."""
        listed, found = {s for side in conversion.outside for s in side}, {}
        for name, forms in self._pools.items():
            taken, made = (
                [s for s in side if s in forms]
                for side in (conversion.reactants, conversion.products)
            )
            # With several members at once, or with a cargo, the pool is a part and no other form.
            if len(taken + made) == 1 and not (
                self.known[(taken + made)[0]].carries and len(forms) > 1
            ):
                is_used = any(name in rate.symbols for rate in conversion.rates.values())
                is_sure = is_used or name in listed or (name.startswith(_REST) and made)
                found[(name, made[0]) if made else (taken[0], name)] = 1 if is_sure else _UNSEEN
        return found

    @cached_property
    def _recurring(self) -> dict[frozenset[str], float]:
        distinct = {
            frozenset(map(frozenset, each.sides)): each.sides
            for each in self.conversions
            if 2 < sum(map(len, each.sides)) <= LARGEST
        }
        alone = Counter(s for sides in distinct.values() for side in sides for s in side)
        together = Counter(frozenset(e) for sides in distinct.values() for e in product(*sides))
        return {
            pair: 0.5 + 0.5 * n / (sum(alone[s] for s in pair) - n)
            for pair, n in together.items()
            if n > 1 and len(pair) == 2
        }

    @cached_property
    def _lone_cofactors(self) -> set[str]:
        """Those whose other form is no stock, and so is left out wherever they react."""
        free = [stock for stock in self.stocks if self.known[stock].cofactor]
        groups = grouped(free, lambda s: (self.known[s].cofactor, self.known[s].place))
        return {group[0] for group in groups.values() if len(group) == 1}

    def unpaired(self, name: str, conversion: Conversion) -> float:
        if name not in conversion.reactants and name not in conversion.products:
            is_listed = any(name in side for side in conversion.outside)
            return Unpaired.OUTSIDE if is_listed else Unpaired.IMPLICIT
        if self.is_placeholder(name):
            return Unpaired.PLACEHOLDER
        if self.known[name].cofactor:
            return Unpaired.LONE_COFACTOR if name in self._lone_cofactors else Unpaired.COFACTOR
        return Unpaired.STOCK

    def clues(self, conversion: Conversion, network: Composition) -> dict[tuple[str, str], Clues]:
        reactants, products = conversion.sides
        found = {
            (a, b): self._between(a, b, conversion, network)
            for a, b in product(reactants, products)
            if not (self.is_placeholder(a) or self.is_placeholder(b))
        }
        for (a, b), degree in self.implicit(conversion).items():
            stock, others = (a, products) if a in conversion.reactants else (b, reactants)
            if degree == 1 or not any(network.related(stock, other) for other in others):
                found.setdefault((a, b), {})[Clue.IMPLICIT_PARTNER] = degree
        return found

    def _between(self, a: str, b: str, conversion: Conversion, network: Composition) -> Clues:
        reactants, products = conversion.sides
        clues = dict(self.known.clues(a, b))
        if (a in conversion.reactants) == (b in conversion.products):
            clues[Clue.BOTH_TRACED] = 1
        elif not self.known[a if a in conversion.reactants else b].cofactor:
            clues.pop(Clue.LOADED_COFACTOR, None)  # the cargo is traced, and the core is outside
        if a in conversion.reactants and conversion.reactants[a] == conversion.products.get(b):
            clues[Clue.SAME_COUNT] = 1
        if reactants.index(a) == products.index(b):
            clues[Clue.SAME_POSITION] = 1
        if related := network.related(a, b):
            clues[Clue.RELATED] = related
        if recurring := self._recurring.get(frozenset((a, b))):
            clues[Clue.RECURRING_PAIR] = recurring
        if Clue.NO_COFACTOR in clues and Clue.SMALL_AND_LARGE not in clues:
            free, other, side = (a, b, products) if self.known[a].cofactor else (b, a, reactants)
            self._weigh_cofactor(free, other, side, clues, conversion)
        return clues

    def _weigh_cofactor(
        self, free: str, other: str, side: list[str], clues: Clues, conversion: Conversion
    ) -> None:
        """`side` holds `other`, and is across from the cofactor `free`."""
        cofactor, beside = self.known[free].cofactor, [self.known[s] for s in side if s != other]
        assert cofactor is not None
        if any(each.cofactor == cofactor for each in beside):
            clues[Clue.CANNOT_HOLD_COFACTOR] = 1  # its core is spoken for
        elif (
            len(conversion.reactants) == len(conversion.products) == 1
            and self.known[other].cofactor
        ):
            clues.pop(Clue.CANNOT_HOLD_COFACTOR, None)  # as UTP becomes CTP
            del clues[Clue.NO_COFACTOR]
        elif any(e.formula and not e.cofactor and cofactor.fits_in(e.formula) for e in beside):
            clues.pop(Clue.CANNOT_HOLD_COFACTOR, None)  # it is built here, or taken apart
        elif not beside and not self.known[other].formula and self._dissociates(conversion):
            del clues[Clue.NO_COFACTOR]
            clues[Clue.REVERSIBLE_BINDING] = 1

    def _dissociates(self, conversion: Conversion) -> bool:
        sides = (conversion.products.keys(), conversion.reactants.keys())
        return len(conversion.rates) > 1 or any(
            (each.reactants.keys(), each.products.keys()) == sides for each in self.conversions
        )
