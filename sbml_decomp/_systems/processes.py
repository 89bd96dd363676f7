"""Everything that changes a stock between events, as gross processes."""

from collections import defaultdict
from dataclasses import replace

from .._collections import grouped
from .._findings import Finding
from .._formulas.expr import (
    ONE,
    ZERO,
    Expr,
    add,
    base_and_exponent,
    factors_of,
    num,
    number_and_rest,
    sym,
)
from .._loading.model import Reaction
from .laws.gross_flows import Process, gross_processes
from .laws.scales import Scales
from .laws.sign_proofs import Facts
from .ode_terms.matching import infer
from .ode_terms.terms import Term, TermReader


def find_stocks(facts: Facts) -> list[str]:
    """The variables that hold material, in the model's order."""
    model = facts.model

    def is_stock(name: str) -> bool:
        kind = model.variables[name].kind
        if name in model.rate_rules:
            return kind in ("species", "parameter")
        changes = name in model.reacting or name in model.assigned_by_events
        return kind == "species" and changes and model.is_moved_by_reactions(name)

    return [name for name in model.variables if name not in facts.signed and is_stock(name)]


def find_processes(
    reader: TermReader, scales: Scales, should_infer: bool, findings: list[Finding]
) -> list[Process]:
    facts = reader.facts
    reactions = [_as_process(reaction, reader) for reaction in facts.model.reactions]
    nets = [process for process in reactions if process.is_conversion]
    lone = [p for p in reactions if not p.is_conversion and (p.consumed or p.produced)]
    for process in nets:
        _join_scales(process, facts, scales)
    terms = _rate_rule_terms(reader)
    if should_infer and (
        terms or (any(p.consumed for p in lone) and any(p.produced for p in lone))
    ):
        by_reaction = [_reaction_terms(process, reader) for process in lone]
        every = _merged([*terms, *(term for group in by_reaction for term in group)], reader)
        inferred = infer(every, reader, scales)
        touched = {term.origin for term in inferred.matched}
        lone = [process for process in lone if process.name not in touched]
        kept = {process.name for process in lone}
        terms = [t for t in every if t not in inferred.matched and t.origin not in kept]
        nets += inferred.processes
    nets += lone + _unmatched(terms, facts)
    return [process for net in nets for process in gross_processes(net, facts, findings)]


def _as_process(reaction: Reaction, reader: TermReader) -> Process:
    facts, model = reader.facts, reader.facts.model
    produced, consumed = {}, {}
    outside: tuple[list[str], list[str]] = ([], [])
    for name, net in reaction.net.items():
        if name not in reader.stocks or not model.is_moved_by_reactions(name):
            outside[facts.sign(net) == 1].append(name)
            continue
        conversion = model.variables[name].conversion
        gain, loss = facts.signed_parts(net if conversion is ONE else net * conversion)
        if gain != ZERO:
            produced[name] = gain
        if loss != ZERO:
            consumed[name] = loss
    rate = facts.opened(sym(reaction.id))
    return Process((reaction.id,), rate, consumed, produced, (tuple(outside[0]), tuple(outside[1])))


def _join_scales(process: Process, facts: Facts, scales: Scales) -> None:
    members = [*process.consumed.items(), *process.produced.items()]
    fixed = [(name, number_and_rest(n)[1]) for name, n in members if facts.is_constant(n)]
    for name, factor in fixed[1:]:
        scales.join(fixed[0][0], name, ONE if factor == fixed[0][1] else factor / fixed[0][1])


def _rate_rule_terms(reader: TermReader) -> list[Term]:
    model = reader.facts.model
    terms = []
    for name, rule in model.rate_rules.items():
        if name not in reader.stocks:
            continue
        variable = model.variables[name]
        if not variable.is_concentration:
            terms += reader.terms(name, name, rule)
            continue
        # The rule is for the concentration, so a growing volume adds to the amount.
        own = reader.terms(name, name, reader.facts.opened(rule) * sym(variable.compartment))
        for term in reader.terms(name, name, sym(name) * model.rate_of(variable.compartment)):
            dilution = [t for t in own if t.sign != term.sign and t.rate == term.rate]
            own = [t for t in own if t is not dilution[0]] if dilution else [*own, term]
        terms += own
    return terms


def _reaction_terms(process: Process, reader: TermReader) -> list[Term]:
    changes = [*process.produced.items(), *((s, -n) for s, n in process.consumed.items())]
    return [t for s, n in changes for t in reader.terms(s, process.name, n * process.rate)]


def _merged(terms: list[Term], reader: TermReader) -> list[Term]:
    """`-k*A - k*A` as `-2*k*A`. Bare numbers stay apart: each is a rate constant of its own."""
    merged: dict[object, Term] = {}
    for term in terms:
        key = (term.stock, term.origin, term.sign, term.constant, term.body)
        powers = map(base_and_exponent, factors_of(term.constant))
        named = any(b.symbols and n > 0 and not reader.is_compartment(b) for b, n in powers)
        if key in merged and named:
            merged[key] = replace(term, number=term.number + merged[key].number)
        else:
            merged[term if key in merged else key] = term
    return list(merged.values())


def _unmatched(terms: list[Term], facts: Facts) -> list[Process]:
    groups: dict[tuple[str, str, int, object], list[Expr]] = defaultdict(list)
    for (stock, origin), own in grouped(terms, lambda term: (term.stock, term.origin)).items():
        # In -k1*A - (k2 - k1)*free, the second term only corrects the first, whatever its sign.
        written_losses = [term for term in own if (term.sign < 0) != term.is_flipped]
        loss = add(*[num(-term.sign) * term.rate for term in written_losses])
        if len({term.sign for term in written_losses}) > 1 and not facts.takes_both_signs(loss):
            groups[stock, origin, -1, loss].append(loss)
            own = [term for term in own if term not in written_losses]
        for term in own:
            alone = None if facts.sign(term.body) == 1 else term
            groups[stock, origin, term.sign, alone].append(term.rate)
    return [
        Process((origin,), add(*rates), *(({}, {stock: ONE}) if sign > 0 else ({stock: ONE}, {})))
        for (stock, origin, sign, _), rates in groups.items()
    ]
