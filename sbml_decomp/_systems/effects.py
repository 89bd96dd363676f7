"""A statement of a reading takes effect, or is refused."""

from collections.abc import Iterable
from itertools import product

from .._errors import RequestError
from .._loading.reading import Pair, pairs_text, toml_line
from .evidence.identities import Identities
from .laws.process import Process
from .laws.sign_proofs import Facts
from .moieties.balances import Weighting
from .moieties.cover import Cover
from .pairing.conversion import Conversion
from .statements import Statements


def _check_parts(
    name: str, pairs: list[Pair], processes: list[Process], stocks: Iterable[str]
) -> None:
    """Each traced species that the statement has give or take must change by this reaction."""
    changed = {stock for process in processes for stock in (*process.consumed, *process.produced)}
    for pair in (pair for pair in pairs if all(pair)):
        members = set(pair.reactants) ^ set(pair.products)  # a catalyst stays itself
        for stock in (stock for stock in stocks if stock in members and stock not in changed):
            raise RequestError(
                f"the reading has {pair} in {name}, but the equation of {stock} has no term that "
                f"follows the rate of {name}. Add that term to the model, or state the flow "
                f'between the two under [flows], as in "{pair}" = "RATE".'
            )


def uncarried(conversion: Conversion, moieties: list[Weighting], known: Identities) -> list[Pair]:
    """The pairs along which nothing flows. Phosphate need not be traced everywhere."""
    found = []
    for pair in conversion.pairs:
        links = [
            e for e in product(*conversion.traced(pair)) if not any(known[s].is_small for s in e)
        ]
        if links and not any(a in m.weights and b in m.weights for m in moieties for a, b in links):
            found.append(pair)
    return found


def _check_carried(conversion: Conversion, moieties: list[Weighting], known: Identities) -> None:
    for pair in map(conversion.traced, uncarried(conversion, moieties, known)):
        ends = (pair.reactants[0], pair.products[0])
        raise RequestError(
            f"the reading has {pair} in {conversion.name}, but no moiety holds both sides, so "
            "nothing would flow. State one under [moieties], as in "
            + toml_line(ends[0], dict.fromkeys(ends, 1))
            + ", or change the pairing."
        )


def _check_ruled_out(donor: str, receiver: str, processes: list[Process], facts: Facts) -> None:
    """It acts on ODE terms, and so has nothing to act on if only a reaction links the two."""
    gains = (p for p in processes if receiver in p.produced and not p.consumed and not p.latent)
    if any(facts.depends(process.rate, donor) for process in gains):
        return
    for process in (p for p in processes if not p.inferred and not p.latent):
        if list(process.consumed) == [donor] and list(process.produced) == [receiver]:
            apart = [Pair((donor,), ()), Pair((), (receiver,))]
            line = pairs_text(pair.reversed() if process.is_reversed else pair for pair in apart)
            raise RequestError(
                f"the reading rules out {donor} > {receiver} under [flows], but that is the "
                f"reaction {process.name}. To cut it, state under [reactions] of a reading: "
                + toml_line(process.name, line)
            )


def check_effects(
    statements: Statements,
    facts: Facts,
    processes: list[Process],
    cover: Cover,
    moieties: list[Weighting],
) -> None:
    for name, pairs in statements.pairings.items():
        if own := [p for p in processes if p.name == name and not p.inferred]:
            _check_parts(name, pairs, own, statements.stocks)
    for each in (
        each for each in cover.conversions if each.is_stated and statements.finds_all_moieties
    ):
        _check_carried(each, moieties, cover.identities)
    for donor, receiver in sorted(statements.ruled_out):
        _check_ruled_out(donor, receiver, processes, facts)
