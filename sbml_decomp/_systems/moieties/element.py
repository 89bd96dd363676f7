"""One element as the moiety: its weights are atom counts."""

import math
import re
from collections.abc import Collection, Mapping

from ..._errors import RequestError, listing
from ..._findings import Finding
from ..._loading.model import Model
from ..._loading.reading import Pair
from ..atoms.maps import AtomMaps
from ..atoms.shares import follow_maps
from ..evidence.identities import Identities
from ..pairing.conversion import Conversion
from .atoms import filled, hand_on_the_rest
from .balances import Weighting


def _equations(model: Model, conversions: list[Conversion]) -> dict[str, dict[str, float]]:
    """With the boundary species. A plain source or sink has nothing to balance."""
    start = model.start()
    found = {
        r.id: {s: float(start(n)) for s, n in r.net.items() if start(n)} for r in model.reactions
    }
    for each in (c for c in conversions if c.volumes and c.name in found):
        found[each.name] = {s: n / each.volumes.get(s, 1) for s, n in found[each.name].items()}
    for each in (c for c in conversions if c.name not in found):
        found[each.name] = {s: -n for s, n in each.reactants.items()} | each.products
    return {
        n: row for n, row in found.items() if min(row.values(), default=0) < 0 < max(row.values())
    }


def _pass_on(
    conversion: Conversion, counts: Mapping[str, float], element: str, known: Identities
) -> None:
    """A cofactor keeps its carbon and its nitrogen, and what carries one gives and takes last."""
    if conversion.is_stated:
        pairs = conversion.pairs
        hand_on_the_rest(
            conversion, counts, (s for p in pairs if not all(p) for s in (*p[0], *p[1]))
        )
        return
    for i, pair in enumerate(conversion.pairs):
        many = len(pair.products) > 1
        last = tuple(s for s in pair[many] if known[s].carries and known[s].formula)
        if 0 < len(last) < len(pair[many]):
            first = tuple(stock for stock in pair[many] if stock not in last)
            ends = [Pair(side, pair[not many]) for side in (first, last)]
            conversion.pairs[i], later = (end.reversed() if many else end for end in ends)
            conversion.hand_ons.insert(0, later)
    stocks = (*conversion.reactants, *conversion.products)
    hand_on_the_rest(
        conversion, counts, (s for s in stocks if known[s].cofactor and element in "CN")
    )


def element_moiety(
    element: str,
    stated: Mapping[str, float],
    maps: AtomMaps,
    model: Model,
    stocks: Collection[str],
    conversions: list[Conversion],
    known: Identities,
) -> tuple[Weighting, list[Finding]]:
    if not re.fullmatch(r"[A-Z][a-z]?", element):
        raise RequestError(f"'{element}' is no element. Give its symbol, as in --element C.")
    equations = _equations(model, conversions)
    species = list(dict.fromkeys([*stocks, *(s for row in equations.values() for s in row)]))
    formulas = {
        s: known[s].formula or (not known[s].is_annotated and known.formula_by_name(s))
        for s in species
    }
    given = {s: float(formula.get(element, 0)) for s, formula in formulas.items() if formula}
    # A map says more than a name, but may leave out the core of a cofactor.
    for name, length in maps.lengths.items():
        is_carrier = name in given and (known[name].cofactor or known[name].carries)
        if not is_carrier and not known.annotated_formula(name):
            given[name] = float(length)
    given |= stated
    paired = [
        {
            s: sign * side[s]
            for sign, side, part in ((-1, c.reactants, p[0]), (1, c.products, p[1]))
            for s in part
        }
        for c in conversions
        for p in c.pairs
        if all(p) and c.traced(p) == p and len(c.pairs) > 1 and element == "C"
    ]
    derived = filled(given, [*equations.values(), *paired])
    counts = given | derived
    weights = {stock: counts[stock] for stock in stocks if counts.get(stock)}
    if not weights:
        raise RequestError(
            f"no traced species is known to hold {element}. Annotate them with ChEBI or KEGG ids, "
            f"or state the counts under [moieties] of a reading: {element} = {{ A = 6, B = 3 }}."
        )
    for conversion in conversions:
        _pass_on(conversion, weights, element, known)
        follow_maps(conversion, maps, weights)
    findings = _unknown(element, [s for s in species if s not in given], derived, stocks)
    for name, row in equations.items():
        taken, made = (
            sum(sign * n * counts.get(s, math.nan) for s, n in row.items() if sign * n > 0)
            for sign in (-1, 1)
        )
        if abs(taken - made) > 1e-9 * taken and not weights.keys().isdisjoint(row):
            message = (
                f"{name} does not balance in {element}: {taken:g} atoms go in, "
                f"and {made:g} come out. "
                "What the traced species lack or have left over is an input or an output there. "
                "A partner is left out, or a formula is wrong."
            )
            findings.append(Finding("element-unbalanced", "warning", name, message))
    return Weighting(
        weights, element, is_counted=True, reason=f"atoms of {element}", counts=counts
    ), findings


def _unknown(
    element: str, names: list[str], derived: Mapping[str, float], stocks: Collection[str]
) -> list[Finding]:
    if not names:
        return []
    message = f"The formula of {listing(names, len(names))} is unknown."
    if counted := [f"{name} {derived[name]:g}" for name in names if name in derived]:
        message += (
            f" The balance of the reactions gives these counts of {element}: {', '.join(counted)}."
        )
    if missing := [name for name in names if name not in derived and name in stocks]:
        message += f" Not traced: {', '.join(missing)}."
    if traced := [name for name in names if name in stocks]:
        line = f"{element} = {{ {traced[0]} = {derived.get(traced[0], 3):g} }}"
        message += f" State counts under [moieties] of a reading, as in {line}."
    return [Finding("unknown-formula", "warning" if traced else "info", names[0], message)]
