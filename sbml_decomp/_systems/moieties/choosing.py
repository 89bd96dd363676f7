"""The moieties of a run: those that are stated, and enough others, named and narrowed."""

from ..._errors import RequestError
from ..._findings import Finding
from ..._formulas.expr import Expr
from ..._loading.reading import Pair, pairs_text, toml_line
from ..atoms.maps import AtomMaps
from ..laws.process import Process
from ..laws.scales import Scales
from ..laws.sign_proofs import Facts
from ..pairing.conversion import Conversion
from ..statements import Choices, Statements
from .atoms import hand_on_the_rest, left_over
from .balances import Weighting
from .cover import Cover
from .element import element_moiety
from .naming import Namer
from .titles import Titler


def choose_moieties(
    stocks: list[str],
    cover: Cover,
    choices: Choices,
    statements: Statements,
    processes: list[Process],
    facts: Facts,
    scales: Scales,
) -> tuple[list[Weighting], list[Weighting], list[Finding]]:
    """All of them, those that are tracked, and the findings on an element."""

    def as_stated(name: str, weights: dict[str, Expr]) -> Weighting:
        kept = {stock: weight for stock, weight in weights.items() if facts.start(weight)}
        numbers = {stock: facts.value(weight / scales[stock]) for stock, weight in kept.items()}
        return Weighting(numbers, name, is_counted=True, reason="stated", formulas=kept)

    element, findings = choices.reading.element, list[Finding]()
    if element and choices.weights:
        raise RequestError("--element and --weights each name the one moiety to trace. Keep one.")
    if element:
        counts = {s: float(facts.start(w)) for s, w in statements.moieties.get(element, {}).items()}
        maps = AtomMaps(choices.reading.atoms, facts.model, cover.conversions)
        moiety, findings = element_moiety(
            element, counts, maps, facts.model, stocks, cover.conversions, cover.identities
        )
        moieties = [moiety]
    elif choices.weights:
        moieties = [as_stated("", statements.weights(choices.weights, "--weights"))]
        moieties[0].formulas = {}
        _follow(moieties, cover.conversions)
    else:
        given = [as_stated(name, weights) for name, weights in statements.moieties.items()]
        if not statements.are_moieties_found:
            _follow(given, cover.conversions)
        covered = {stock for each in given for stock in each.weights}
        for name, weights in choices.monomers.items():
            own = {stock: weight for stock, weight in weights.items() if stock in stocks}
            if name not in statements.moieties and not own.keys() <= covered:
                given.append(Weighting(own, name, reason="a monomer"))
                _follow(given[-1:], cover.conversions)
        moieties = cover.of(stocks, given)
    namer = Namer(stocks, cover.conversions, processes, moieties, facts, scales)
    titler = Titler(facts.model, cover.conversions, cover.identities)
    for each in (each for each in moieties if not each.title):
        each.title = titler.title(each.name or namer.simplest(each)[0], each.weights)
    tracked = _tracked(moieties, choices, statements)
    tracked = namer.named(tracked)
    moieties = namer.named(moieties)
    for each in moieties:
        each.formulas = namer.in_order(each.formulas or namer.formulas(each))
    return moieties, tracked, findings


def _follow(moieties: list[Weighting], conversions: list[Conversion]) -> None:
    """Stated weights can call for material to pass between the pairs of a conversion."""
    for conversion in (each for each in conversions if len(each.pairs) > 1 and not each.stream):
        for moiety in moieties:
            if not conversion.is_stated:
                hand_on_the_rest(conversion, moiety.weights)
                continue
            dropped = {
                s for pair in conversion.pairs if not all(pair) for side in pair for s in side
            }
            rest = Pair(
                *(
                    tuple(s for s in side if s not in dropped)
                    for side in left_over(conversion, moiety.weights)
                )
            )
            if all(rest):
                line = toml_line(
                    conversion.name, pairs_text([*conversion.pairs, *conversion.hand_ons, rest])
                )
                raise RequestError(
                    f"the weights of {moiety.name or '--weights'} need {rest} in "
                    f"{conversion.name}, which its stated pairing leaves out. "
                    f"Change the weights, or write: {line}"
                )


def _tracked(
    moieties: list[Weighting], choices: Choices, statements: Statements
) -> list[Weighting]:
    track = choices.track
    if not track:
        return moieties
    own = [m.name for m in moieties if m.name in choices.monomers or m.name not in ("", *m.weights)]
    titled = {m.title.casefold() for m in moieties} & {
        name.casefold() for name in track if name not in statements.stocks
    }
    own += [name for name in track if name.casefold() in titled]
    species = [name for name in track if name not in own]
    for name in species:
        statements.check_traced(name, own)
        if not any(name in each.weights for each in moieties):
            raise RequestError(
                f"{name} has no weight in the moiety to trace. Add it, or drop --track."
            )
    return [
        each
        for each in moieties
        if each.name in track or each.title.casefold() in titled or each.weights.keys() & species
    ]
