"""The importer's entry: a model and the user's choices become compartmental systems."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from .._errors import RequestError, listing, unknown
from .._findings import Finding
from .._formulas.expr import ONE, ZERO, Expr, number_and_rest
from .._loading.model import Model
from .events.jumps import Jump, find_jumps
from .flows import FlowMaker
from .laws.gross_flows import Process
from .laws.scales import Scales
from .laws.sign_proofs import Facts
from .moieties.cover import Weighting, connected_parts, cover
from .moieties.exact import Row, Weights
from .moieties.naming import Namer
from .ode_terms.terms import TermReader
from .processes import find_processes, find_stocks
from .system import System


@dataclass
class Choices:
    track: tuple[str, ...] = ()
    weights: Mapping[str, float] = field(default_factory=dict)
    infer: bool = True
    monomers: Mapping[str, Weights] = field(default_factory=dict)


@dataclass
class Structure:
    facts: Facts
    systems: list[System]
    processes: list[Process]
    jumps: list[Jump]
    findings: list[Finding]

    @property
    def model(self) -> Model:
        return self.facts.model


def find_structure(model: Model, choices: Choices, signed: frozenset[str]) -> Structure:
    """`signed` holds the variables that go negative; they drive rates but are not traced."""
    facts = Facts(model, signed)
    stocks = find_stocks(facts)
    reader, scales = TermReader(facts, set(stocks)), Scales(facts)
    findings: list[Finding] = []
    processes = find_processes(reader, scales, choices.infer, findings)
    jumps = find_jumps(reader, scales)
    rows = [_row(p, facts, scales) for p in processes if p.is_conversion and not p.latent]
    rows = [row for row in rows if row]
    rows += _joining(stocks, rows, [move for jump in jumps for move in jump.joins], facts, scales)

    if choices.weights:
        weightings = [_stated(choices.weights, stocks, facts, scales)]
    else:
        weightings = cover(stocks, rows, _monomers(choices.monomers, stocks))
    namer = Namer(stocks, rows, processes, weightings, facts, scales)
    weightings = namer.named(_tracked(weightings, choices.track, stocks, facts))

    maker = FlowMaker(facts)
    touching = defaultdict(list)
    for number, process in enumerate(processes):
        for stock in (*process.consumed, *process.produced):
            touching[stock].append(number)
    systems = []
    for weighting in weightings:
        weights = namer.formulas(weighting, normalise=not choices.weights)
        system = System(weighting.name, weights, _initial(model, weights))
        for number in sorted({number for stock in weights for number in touching[stock]}):
            system.flows += maker.of_process(processes[number], weights)
        for jump in jumps:
            system.flows += maker.of_jump(jump, weights)
        systems.append(system)
    exchanges = [] if choices.weights or choices.monomers else [r for r in rows if len(r) > 3]
    if guessed := [w.name for w in weightings if not w.is_unique or _mixes(w, exchanges)]:
        message = (
            f"The stoichiometry does not settle the moieties {listing(guessed)}; others would fit "
            "too. Read their weights in the check, and state your own with --weights A=1,B=2."
        )
        findings.append(Finding("moiety-choice", "warning", guessed[0], message))
    return Structure(facts, systems, processes, jumps, findings)


def _mixes(weighting: Weighting, rows: list[Row]) -> bool:
    """Two members in and two out, as where cofactors are lumped with their substrates."""
    signs = ([n > 0 for stock, n in row.items() if stock in weighting.weights] for row in rows)
    return any(min(each.count(True), each.count(False)) > 1 for each in signs)


def _initial(model: Model, weights: dict[str, Expr]) -> dict[str, Expr]:
    return {
        stock: weight * model.amount(stock)
        for stock, weight in weights.items()
        if model.variables[stock].initial != ZERO
    }


def _row(process: Process, facts: Facts, scales: Scales) -> Row:
    signed = [(s, n, -1) for s, n in process.consumed.items()]
    signed += [(s, n, 1) for s, n in process.produced.items()]
    contents = [n if scales[s] is ONE else n * scales[s] for s, n, _ in signed]
    if any(content.op != "num" for content in contents):
        common = number_and_rest(contents[0])[1]
        if facts.start(common) > 0:
            contents = [content / common for content in contents]
    changes: dict[str, float] = defaultdict(float)
    for (stock, _, sign), content in zip(signed, contents, strict=True):
        changes[stock] += sign * facts.value(content)
    row = Row(
        {stock: change for stock, change in changes.items() if change and math.isfinite(change)}
    )
    row.is_fed, row.is_drained = map(bool, process.outside)
    return row if row.is_conversion else Row()


def _joining(
    stocks: list[str], rows: list[Row], moves: list[Process], facts: Facts, scales: Scales
) -> list[Row]:
    """The events' transfers that join parts which no reaction joins."""
    joining: list[Row] = []
    for row in filter(None, (_row(move, facts, scales) for move in moves)):
        parts = connected_parts(stocks, rows + joining)
        if not any(row.keys() <= set(members) for members, _ in parts):
            joining.append(row)
    return joining


def _check_traced(name: str, stocks: list[str], facts: Facts, others: list[str]) -> None:
    if name in facts.signed:
        raise RequestError(
            f"{name} goes negative, so it is not traced. Choose another species, or an --end "
            "before it does."
        )
    if name in facts.model.variables and name not in stocks:
        raise RequestError(
            f"{name} is constant, a boundary species or set by a rule, so it is not traced. "
            f"Use one of: {listing(stocks)}."
        )
    if name not in stocks:
        raise unknown("species", name, [*others, *stocks])


def _stated(
    weights: Mapping[str, float], stocks: list[str], facts: Facts, scales: Scales
) -> Weighting:
    for name in weights:
        _check_traced(name, stocks, facts, [])
    if min(weights.values()) < 0 or max(weights.values()) == 0:
        raise RequestError("weights must not be negative, and at least one must be above 0.")
    return Weighting({s: w / facts.value(scales[s]) for s, w in weights.items() if w})


def _monomers(monomers: Mapping[str, Weights], stocks: list[str]) -> list[Weighting]:
    traced = set(stocks)
    found = [
        Weighting({s: w for s, w in weights.items() if s in traced}, name=name)
        for name, weights in monomers.items()
    ]
    return [each for each in found if each.weights]


def _tracked(
    weightings: list[Weighting], track: tuple[str, ...], stocks: list[str], facts: Facts
) -> list[Weighting]:
    if not track:
        return weightings
    monomers = [each.name for each in weightings if each.name]
    species = [name for name in track if name not in monomers]
    for name in species:
        _check_traced(name, stocks, facts, monomers)
        if not any(name in each.weights for each in weightings):
            raise RequestError(f"{name} has no weight in --weights. Add it, or drop --track.")
    return [w for w in weightings if w.name in track or not w.weights.keys().isdisjoint(species)]
