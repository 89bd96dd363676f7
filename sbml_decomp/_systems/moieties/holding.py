"""What names and annotations say about which stocks hold the material of a given one."""

from collections.abc import Iterable

from ..._collections import grouped
from ..evidence import names
from ..evidence.identities import Identities
from ..evidence.strengths import Cost
from ..pairing.composition import Composition

_NAMED_ALIKE = 0.6


def holders(network: Composition, known: Identities, seed: str, stocks: Iterable[str]) -> set[str]:
    """Those that are named or annotated as holding the seed."""
    if known[seed].is_phosphate:
        return {s for s in stocks if "P" in (known[s].formula or ()) and not known[s].cofactor}
    stems = {stem for form in network.forms(seed) for stem in known[form].stems}
    return {
        stock
        for stock in stocks
        if network.form(stock) != network.form(seed)
        if known[stock].proteins & known[seed].proteins
        or any(not stems.isdisjoint(names.words(text)) for text in known.texts(stock))
    }


def against(
    network: Composition, known: Identities, seed: str, stocks: Iterable[str]
) -> dict[str, float]:
    """What it costs each stock to hold the seed's material. Forms of one thing share that."""
    ours = [known[form] for form in network.forms(seed)]
    proteins = frozenset().union(*[each.proteins for each in ours])
    compounds = frozenset().union(*[each.compounds | each.compound_parts for each in ours])
    stems = sorted({stem for each in ours for stem in each.stems}, key=lambda s: (len(s), s))[:5]
    elements = {"P"} if known[seed].is_phosphate else set(known[seed].formula or ()) & {"C"}

    def cost(stock: str) -> float:
        other = known[stock]
        if other.formula and elements and elements.isdisjoint(other.formula):
            return Cost.WITHOUT_PHOSPHORUS if "P" in elements else Cost.ANNOTATED_WITHOUT
        if network.form(stock) == network.form(seed) or (other.formula and "P" in elements):
            return 0
        if network.bind(stock, seed) and not network.is_complex(stock):
            return Cost.BINDING_PARTNER
        if (
            other.cofactor
            and other.cofactor != known[seed].cofactor
            and not known[seed].is_phosphate
        ):
            return Cost.ANNOTATED_WITHOUT
        if network.is_complex(stock) or other.proteins & proteins or other.compounds & compounds:
            return 0
        if (other.proteins and (proteins or compounds)) or (proteins and other.formula):
            return Cost.ANNOTATED_WITHOUT
        alike = max((names.similarity(a, b) for a in stems for b in other.stems), default=1)
        unlike = (1 - alike) / 4 + max(0, 1 - alike / _NAMED_ALIKE) * 3 / 4
        return Cost.ANOTHER_THING + Cost.NAMED_WITHOUT * unlike

    found: dict[str, float] = {}
    for forms in grouped(stocks, network.form).values():
        each = [cost(stock) for stock in forms]
        if "P" in elements:
            found |= dict(zip(forms, each, strict=True))
            continue
        is_vouched_for = min(each) == 0 and not elements
        found |= {
            s: 0 if is_vouched_for else c / len(forms) for s, c in zip(forms, each, strict=True)
        }
    return found
