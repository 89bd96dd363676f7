"""A process: something that takes from some stocks and gives to others, at one rate."""

from dataclasses import dataclass, field, replace

from ..._formulas.expr import Expr


@dataclass
class Process:
    """Coefficients are in each stock's own amount, per unit of `rate`."""

    names: tuple[str, ...]  # the reactions, or rate-rule variables, that it comes from
    rate: Expr
    consumed: dict[str, Expr]
    produced: dict[str, Expr]
    outside: tuple[tuple[str, ...], tuple[str, ...]] = ((), ())  # untraced reactants and products
    inferred: bool = False
    latent: bool = False  # runs only while its law has the unexpected sign
    clamped: bool = False  # the rate's sign could not be proved
    origins: dict[str, str] = field(default_factory=dict)  # by stock, where it has several names
    stream: str = ""  # where a law merges streams: the reactant that this part carries on
    net: object = field(default_factory=object)  # shared by the two directions of one law
    is_reversed: bool = False
    volumes: dict[str, Expr] = field(default_factory=dict)  # the part of a count that is no count

    @property
    def name(self) -> str:
        return "+".join(self.names)

    def name_at(self, stock: str) -> str:
        return self.origins.get(stock, self.names[0])

    @property
    def is_conversion(self) -> bool:
        return bool(self.consumed and self.produced)

    def reversed(self, rate: Expr) -> "Process":
        return replace(
            self,
            rate=rate,
            consumed=self.produced,
            produced=self.consumed,
            outside=self.outside[::-1],
            is_reversed=not self.is_reversed,
        )
