"""Formulas that the network contradicts, as where a triose is annotated as a hexose."""

from collections import Counter
from collections.abc import Iterable, Iterator

from ..._collections import grouped
from ..._findings import Finding
from ..pairing.conversion import Conversion
from .identities import Identities

_LEFT_OUT = 1.001  # carbon atoms: models often leave out the CO2 that a step takes or gives


def _votes(stock: str, conversions: list[Conversion], known: Identities) -> Iterator[float]:
    """The stock's carbon by the balance of each conversion with other partners."""
    seen, own = set(), known[stock]
    for each in conversions:
        changes = {s: -n for s, n in each.reactants.items()} | each.products
        others = {s: known[s].cargo_carbon for s in changes if s != stock}
        partners = frozenset(s for s, carbon in others.items() if carbon != 0)
        is_closed = all(known[s].cargo_carbon == 0 for side in each.outside for s in side)
        is_transport = all(known[s].compounds == own.compounds != frozenset() for s in partners)
        if is_closed and None not in others.values() and not is_transport and partners not in seen:
            seen.add(partners)
            rest = -sum(changes[s] * (carbon or 0) for s, carbon in others.items())
            is_near = abs(rest - changes[stock] * (own.cargo_carbon or 0)) < _LEFT_OUT
            yield (own.cargo_carbon or 0) if is_near else round(rest / changes[stock], 6)


def outvoted(conversions: Iterable[Conversion], known: Identities) -> list[Finding]:
    """Sets aside each formula that no conversion bears out, where two agree on another."""
    members = ((s, each) for each in conversions for s in (*each.reactants, *each.products))
    found = []
    for stock, own in grouped(members, lambda member: member[0]).items():
        if len(own) < 2 or not (carbon := known[stock].cargo_carbon) or known[stock].carries:
            continue
        votes = Counter(_votes(stock, [each for _, each in own], known))
        for count, voters in votes.most_common(1):
            if carbon not in votes and voters > 1 and count > 0 and count % 1 == 0:
                known.distrust(stock)
                message = (
                    f"By its annotation or name, {stock} has {carbon} carbon atoms, but {voters} "
                    f"of its reactions balance only with {count:g}. Its formula is set aside. "
                    "Check the annotation, or add the partners that these reactions leave out."
                )
                found.append(Finding("formula-outvoted", "info", stock, message))
    return found
