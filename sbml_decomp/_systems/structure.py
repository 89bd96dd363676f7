"""The importer's entry: evidence, then who becomes whom, then moieties, then F, z and y."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace

from .._collections import connected_parts
from .._findings import Finding
from .._formulas.expr import ONE, ZERO, Expr, sym
from .._loading.document import Loaded
from .._loading.model import Model
from .._loading.reading import Pair
from .._loading.restarts import restarts_in
from .effects import check_effects
from .events.carry_over import with_carry_over
from .events.jumps import Jump, find_jumps
from .evidence.counters import Counters
from .evidence.dumps import closed_ways_back
from .evidence.identities import Identities
from .evidence.implicit_partners import ImplicitPools
from .evidence.observations import Observations
from .evidence.outvoting import outvoted
from .evidence.remainders import find_remainders
from .evidence.shared_pools import is_shared, join_scales, with_pools
from .evidence.volumes import Volumes
from .evidence.yields import find_yields
from .flows import FlowMaker
from .laws.process import Process
from .laws.sign_proofs import Facts
from .moieties.balances import Weighting
from .moieties.choosing import choose_moieties
from .moieties.cover import Cover
from .ode_terms.doubts import UnexplainedGain
from .ode_terms.matching import Inference
from .ode_terms.terms import TermReader
from .pairing.choosing import pair_all
from .pairing.conversion import Conversion, conversions_of
from .pairing.stated import stated_edges
from .pairing.weighing import Weigher
from .processes import Processes, find_processes, find_stocks
from .statements import Choices, Statements
from .system import Flow, System, dose_label


@dataclass
class Structure:
    facts: Facts
    statements: Statements
    systems: list[System]  # those that are tracked
    moieties: list[Weighting]  # all of them
    processes: list[Process]
    jumps: list[Jump]
    conversions: dict[object, Conversion]  # by `Process.net`
    term_flows: dict[Pair, Expr]
    cover: Cover
    implicit: dict[str, str]  # each traced pool that a rule sets, and a state that it rests on
    conduits: frozenset[str]
    findings: list[Finding]
    unexplained: list[UnexplainedGain]

    @property
    def model(self) -> Model:
        return self.facts.model


def find_structure(
    loaded: Loaded,
    choices: Choices,
    run: Observations,
    signed: frozenset[str],
    conduits: frozenset[str] = frozenset(),
) -> Structure:
    """Variables that are `signed` go negative, and `conduits` stay empty. Neither is traced."""
    model, untraced = loaded.model, {*signed, *conduits, *choices.reading.ignore}
    stocks = find_stocks(model, untraced)
    pools = ImplicitPools(model, set(stocks), run)
    implicit = {
        name: next(iter(pools.forms[name])) for name in pools.complexes if name not in untraced
    }
    stocks += implicit
    identities = Identities(model, loaded.document.annotations)
    counters = Counters(model, set(stocks) - implicit.keys(), identities)

    def read(choices: Choices, shared: list[str]) -> tuple[Inference, Statements, Processes]:
        facts = Facts(model, signed, pools.closed.union(shared))
        statements = Statements(model, choices, dict.fromkeys(stocks + shared), signed | conduits)
        facts.remainders = find_remainders(facts, set(stocks), identities, run)
        reader, volumes = TermReader(facts, set(stocks)), Volumes(facts, identities, run)
        inference = Inference(reader, identities, counters, statements.ruled_out, volumes)
        return inference, statements, find_processes(inference, pools, statements, run)

    if shared := [name for name in pools.branching if name not in untraced]:
        # Without the user's statements, since those may name the pools that are traced.
        inference, _, found = read(Choices(), shared)
        shared = [s for s in shared if is_shared(s, pools, found.gross, inference.reader.facts)]
    inference, statements, found = read(choices, shared)
    facts, scales = inference.reader.facts, found.scales
    processes = [with_pools(process, shared, pools, facts) for process in found.gross]
    for name in shared:
        stocks.append(name)
        implicit[name] = next(iter(pools.forms[name]))
        join_scales(name, pools, scales)
        found.unexplained = [g for g in found.unexplained if g.stock not in pools.forms[name]]
    jumps = find_jumps(inference, scales, found.counters, statements.pairings)
    conversions = conversions_of(processes, facts, scales)
    dumps = set[str]()
    for process in closed_ways_back(processes, facts):
        if process.net in conversions and len(conversions[process.net].rates) > 1:
            del conversions[process.net].rates[True]
            dumps.update(process.consumed)
    lasting = list(conversions.values())
    found.findings += outvoted(lasting, identities)
    conversions |= conversions_of((move for jump in jumps for move in jump.joins), facts, scales)
    every, named = list(conversions.values()), [*model.rules, *(e.id for e in model.events)]
    named = [name for name in named if name not in model.variables]
    weigher = Weigher(every, facts, identities, pools, found.counters)
    for each in (each for each in every if each.name not in (*statements.pairings, *named)):
        pair = Pair(tuple(each.reactants), tuple(each.products))
        if pair in statements.flows and sum(map(len, pair)) == 2:
            each.pairs = [pair]  # the user has said who becomes whom
    pair_all(weigher, stated_edges(every, statements.pairings, named))
    written = dict.fromkeys(p.net for p in processes if p.net in conversions and not p.inferred)
    find_yields([conversions[net] for net in written], identities)

    lasting += _joining(stocks, lasting, every[len(lasting) :] + _stated_moves(jumps))
    is_open = {
        s
        for p in processes
        if not p.is_conversion and not p.latent
        for s in (*p.consumed, *p.produced)
    }
    cover = Cover(lasting, identities, counters.inert | dumps, is_open, shared)
    moieties, tracked, findings = choose_moieties(
        stocks, cover, choices, statements, processes, facts, scales
    )
    if not statements.is_as_found:
        check_effects(statements, facts, processes, cover, moieties)
    systems = _systems(tracked, processes, jumps, FlowMaker(facts, conversions), counters.inert)
    restarts = restarts_in(model)
    systems = [with_carry_over(system, model, restarts) for system in systems]
    return Structure(
        facts,
        statements,
        systems,
        moieties,
        processes,
        jumps,
        conversions,
        found.flows,
        cover,
        implicit,
        conduits,
        found.findings + findings,
        found.unexplained,
    )


def _stated_moves(jumps: list[Jump]) -> list[Conversion]:
    """The user's pairs at events. Their amounts vary, so they join stocks one to one."""
    return [
        Conversion(jump.event.id, {a: 1}, {b: 1}, ((), ()), {False: ONE}, [Pair((a,), (b,))])
        for jump in jumps
        for pair in jump.pairs
        for a in pair.reactants
        for b in pair.products
        if jump.is_stated and a != b
    ]


def _joining(
    stocks: list[str], lasting: list[Conversion], moves: list[Conversion]
) -> list[Conversion]:
    """The events' transfers that join parts which no reaction joins."""
    links = {each: [*each.reactants, *each.products] for each in lasting}
    for move in moves:
        ends = [*move.reactants, *move.products]
        if not any(set(ends) <= set(members) for members, _ in connected_parts(stocks, links)):
            links[move] = ends
    return list(links)[len(lasting) :]


def _systems(
    moieties: list[Weighting],
    processes: list[Process],
    jumps: list[Jump],
    maker: FlowMaker,
    inert: Collection[str],
) -> list[System]:
    touching = defaultdict(list)
    for number, process in enumerate(processes):
        for stock in (*process.consumed, *process.produced):
            touching[stock].append(number)
    systems = []
    for moiety in moieties:
        weights = moiety.formulas
        system = System(moiety.name, weights, initial_stocks(maker.facts, weights))
        system.inert = frozenset(stock for stock in weights if stock in inert)
        for number in sorted({number for stock in weights for number in touching[stock]}):
            system.flows += maker.of_process(processes[number], weights)
        for jump in jumps:
            system.flows += maker.of_jump(jump, weights)
        system.flows = [_as_dose(flow, system) for flow in system.flows]
        systems.append(system)
    return systems


def _as_dose(flow: Flow, system: System) -> Flow:
    label = None if flow.donor else dose_label(flow.name, flow.receiver or "", system.weights)
    return replace(flow, label=label) if label else flow


def initial_stocks(facts: Facts, weights: dict[str, Expr]) -> dict[str, Expr]:
    model = facts.model
    return {
        stock: weight * model.amount(stock)
        for stock, weight in weights.items()
        if (
            facts.value(sym(stock))
            if stock in model.rules
            else model.variables[stock].initial != ZERO
        )
    }
