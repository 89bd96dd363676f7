"""The terms of rate rules, and of reactions that have only reactants or only products."""

from collections.abc import Mapping
from dataclasses import replace

from ..._formulas.expr import Expr, base_and_exponent, factors_of, sym
from ..laws.process import Process
from .terms import Term, TermReader


def rate_rule_terms(reader: TermReader, rules: Mapping[str, Expr]) -> list[Term]:
    model = reader.facts.model
    terms = []
    for name, rule in rules.items():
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


def reaction_terms(process: Process, reader: TermReader) -> list[Term]:
    changes = [*process.produced.items(), *((s, -n) for s, n in process.consumed.items())]
    return [t for s, n in changes for t in reader.terms(s, process.name, n * process.rate)]


def merged(terms: list[Term], reader: TermReader) -> list[Term]:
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
