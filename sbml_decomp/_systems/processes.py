"""Everything that changes a stock between events, as gross processes."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from .._collections import grouped
from .._findings import Finding
from .._formulas.expr import ONE, ZERO, Expr, call, num, number_and_rest, piecewise, sym
from .._loading.model import Model, Reaction
from .._loading.protocol import dose_of
from .._loading.reading import Pair
from .evidence.implicit_partners import ImplicitPools
from .evidence.observations import Observations
from .laws.gross_flows import gross_processes, streams
from .laws.partners import find_partners
from .laws.process import Process
from .laws.scales import Scales
from .laws.sign_proofs import Facts
from .ode_terms.doubts import UnexplainedGain, unmatched_gains
from .ode_terms.equations import merged, rate_rule_terms, reaction_terms
from .ode_terms.matching import Inference, Inferred
from .ode_terms.stated import StatedFlows, as_statements
from .ode_terms.terms import Term, TermReader
from .ode_terms.unmatched import as_inputs_and_outputs
from .pairing.stated import with_catalysts
from .statements import Statements


def find_stocks(model: Model, untraced: Collection[str]) -> list[str]:
    """The variables that hold material, in the model's order."""

    def is_stock(name: str) -> bool:
        kind = model.variables[name].kind
        if name in model.rate_rules:
            return kind != "stoichiometry" and name not in model.inhabited
        changes = name in model.reacting or name in model.assigned_by_events
        return kind == "species" and changes and model.is_moved_by_reactions(name)

    return [name for name in model.variables if name not in untraced and is_stock(name)]


@dataclass
class Processes:
    scales: Scales
    gross: list[Process] = field(default_factory=list)
    counters: set[str] = field(default_factory=set)
    flows: dict[Pair, Expr] = field(
        default_factory=dict
    )  # between ODE terms, as a reading has them
    findings: list[Finding] = field(default_factory=list)
    unexplained: list[UnexplainedGain] = field(default_factory=list)


def find_processes(
    inference: Inference, pools: ImplicitPools, statements: Statements, run: Observations
) -> Processes:
    reader, facts = inference.reader, inference.reader.facts
    found, nets = Processes(Scales(facts)), []
    partners = find_partners(facts, reader.stocks, inference.volumes)
    for reaction in (each for each in facts.model.reactions if each.id not in partners.absorbed):
        process = _as_process(reaction, reader, pools)
        process = _with_volumes(process, reaction, partners.changes.get(reaction.id, {}), inference)
        stated = statements.pairings.get(reaction.id)
        cancelled = {
            s: n
            for s, n in reaction.cancelled.items()
            if s in reader.stocks and facts.model.is_moved_by_reactions(s)
        }
        nets += [with_catalysts(process, cancelled, stated)] if stated else streams(process, facts)
    lone = [p for p in nets if not p.is_conversion and (p.consumed or p.produced)]
    nets = [process for process in nets if process.is_conversion]
    for process in sorted(nets, key=lambda process: bool(process.volumes)):
        _join_scales(process, facts, found.scales)
    named = {
        s
        for pairs in statements.pairings.values()
        for pair in pairs
        for s in pair.products
        if pair.reactants
    }
    found.counters = inference.counters.among_products(nets) - named
    terms, infusions = _without_infusions(rate_rule_terms(reader, partners.rules))
    if statements.flows or (statements.infer and (terms or lone[1:])):
        free = (process for process in lone if process.name not in statements.pairings)
        every = merged([*terms, *(t for p in free for t in reaction_terms(p, reader))], reader)
        flows, left, touched = _TermFlows(every, nets, inference, statements, run, found).find()
        found.flows = as_statements(flows, facts)
        doubts = unmatched_gains(left, inference, found.counters, found.scales)
        for each in doubts if statements.infer else ():
            if isinstance(each, Finding):
                found.findings.append(each)
            else:
                found.unexplained.append(each)
        lone = [process for process in lone if process.name not in touched]
        kept = {process.name for process in lone}
        terms = [term for term in left if term.origin not in kept]
        nets += flows
    nets += [each for process in lone + infusions for each in _by_dose(process, facts.model)]
    nets += as_inputs_and_outputs(terms, facts, statements.by_term)
    found.scales.put_biomass_on_top(reader.stocks)
    found.gross = [each for net in nets for each in gross_processes(net, facts, found.findings)]
    return found


def _without_infusions(terms: list[Term]) -> tuple[list[Term], list[Process]]:
    """Each of the user's infusions into a rate rule is a source of its own."""
    doses = {term: dose for term in terms for name in term.body.symbols if (dose := dose_of(name))}
    infusions = [Process((d.id(),), t.rate, {}, {t.stock: ONE}) for t, d in doses.items()]
    return [term for term in terms if term not in doses], infusions


def _by_dose(process: Process, model: Model) -> list[Process]:
    """Infusions that share one rate are told apart by the number of the one that runs."""
    dose = dose_of(process.name)
    if dose is None or (running := dose.id("running")) not in model.variables:
        return [process]
    numbers = (event.assignments[running] for event in model.events if running in event.assignments)
    return [
        replace(
            process,
            names=(dose._replace(number=round(number.value)).id(),),
            rate=process.rate * piecewise(ONE, call("eq", sym(running), number), ZERO),
            net=object(),
        )
        for number in numbers
    ]


@dataclass
class _TermFlows:
    terms: list[Term]
    conversions: list[Process]
    inference: Inference
    statements: Statements
    run: Observations
    found: Processes

    def find(self) -> tuple[list[Process], list[Term], set[str]]:
        """The flows, the terms that are left, and the reactions and rules that gave any up."""
        wanted, facts = self.statements.flows, self.inference.reader.facts
        receivers = {stock for pair in wanted for stock in pair.products}
        forced: dict[Pair, Expr] = {}
        while True:
            stated, inferred, scales = self._attempt(forced)
            counting = self.inference.counters.among_products(
                [*self.conversions, *inferred.processes]
            )
            counting = (counting | inferred.counters) - receivers
            has_captured = any(t.sign > 0 and t.stock in counting for t in inferred.matched)
            self.found.counters |= counting
            # A stated flow that matching finds anyway is left to it, so a saved reading is exact.
            matched = as_statements(inferred.processes, facts)
            missed = {
                pair: rate
                for pair, rate in wanted.items()
                if pair not in forced
                and not (pair in matched and facts.are_equal(matched[pair], rate))
            }
            if not has_captured and not missed:
                break
            forced |= {} if has_captured else missed
        self.found.scales = scales
        return (
            stated.processes + inferred.processes,
            inferred.left,
            stated.touched | inferred.touched,
        )

    def _attempt(self, forced: dict[Pair, Expr]) -> tuple[StatedFlows, Inferred, Scales]:
        scales = self.found.scales.copy()
        stated = StatedFlows(self.terms, self.inference.reader, scales, self.run)
        for pair, rate in forced.items():
            stated.add(pair, rate)
        counters, infer = self.found.counters, self.statements.infer
        is_free = grouped(stated.terms, lambda t: infer and (t.sign < 0 or t.stock not in counters))
        inferred = self.inference.match(is_free.get(True, []), scales)
        inferred.left += is_free.get(False, [])
        return stated, inferred, scales


def _as_process(reaction: Reaction, reader: TermReader, pools: ImplicitPools) -> Process:
    facts, model = reader.facts, reader.facts.model
    produced, consumed = {}, {}
    outside: tuple[list[str], list[str]] = ([], [])
    derived = {
        name: pools.change(name, reaction.net) for name in pools.complexes if name in reader.stocks
    }
    for name, net in (reaction.net | derived).items():
        if name not in reader.stocks or not (model.is_moved_by_reactions(name) or name in derived):
            outside[facts.sign(net) == 1].append(name)
            continue
        conversion = ONE if name in derived else model.variables[name].conversion
        gain, loss = facts.signed_parts(net if conversion is ONE else net * conversion)
        if gain != ZERO:
            produced[name] = gain
        if loss != ZERO:
            consumed[name] = loss
    rate = facts.opened(sym(reaction.id))
    return Process((reaction.id,), rate, consumed, produced, (tuple(outside[0]), tuple(outside[1])))


def _with_volumes(
    process: Process, reaction: Reaction, partners: dict[str, Expr], inference: Inference
) -> Process:
    """With the partners that have equations of their own, and with the ratios of volumes."""
    start = inference.reader.facts.start
    if not partners:
        factors = inference.volumes.in_stoichiometry(reaction) if process.is_conversion else {}
        return (
            replace(process, volumes={s: num(n) for s, n in factors.items()})
            if factors
            else process
        )
    taken = {s: -change for s, change in partners.items() if start(change) < 0}
    given = {s: change for s, change in partners.items() if s not in taken}
    reactants, products = (tuple(s for s in side if s not in partners) for side in process.outside)
    return replace(
        process,
        consumed=process.consumed | taken,
        produced=process.produced | given,
        outside=(reactants, products),
        volumes={s: change / reaction.net.get(s, -ONE) for s, change in partners.items()},
    )


def _join_scales(process: Process, facts: Facts, scales: Scales) -> None:
    factors = []
    for name, count in (*process.consumed.items(), *process.produced.items()):
        volume = process.volumes.get(name)
        if facts.is_constant(count := count / volume if volume else count):
            factor = number_and_rest(count)[1]
            factors.append((name, factor * volume if volume else factor))
    for name, factor in factors[1:]:
        scales.join(factors[0][0], name, ONE if factor == factors[0][1] else factor / factors[0][1])
