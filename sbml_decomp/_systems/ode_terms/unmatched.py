"""Terms that are no flow between stocks are inputs and outputs."""

from collections import Counter, defaultdict

from ..._collections import grouped
from ..._formulas.expr import ONE, TIME_ID, Expr, add, base_and_exponent, factors_of, num
from ..laws.process import Process
from ..laws.sign_proofs import Facts
from .terms import Term


def _term_names(terms: list[Term], facts: Facts) -> dict[Term, str]:
    """Each after a constant that only it has, else another symbol, else its place."""
    users = Counter(name for term in terms for name in term.rate.symbols)
    names = {}
    for number, term in enumerate(terms, start=1):
        powers = map(base_and_exponent, factors_of(term.rate))
        above = set().union(*[base.symbols for base, n in powers if n > 0])
        own = [name for name in term.rate.symbols - {term.stock, TIME_ID} if users[name] == 1]
        own.sort(
            key=lambda n: (
                n in facts.model.drivers,
                n not in term.constant.symbols,
                n not in above,
                n,
            )
        )
        names[term] = f"{term.origin}/{own[0] if own else number}"
    return names


def as_inputs_and_outputs(terms: list[Term], facts: Facts, by_term: bool) -> list[Process]:
    groups: dict[tuple[str, str, int, object], list[Expr]] = defaultdict(list)
    for (stock, origin), own in grouped(terms, lambda term: (term.stock, term.origin)).items():
        names = _term_names(own, facts) if by_term and origin in facts.model.rate_rules else {}
        # In -k1*A - (k2 - k1)*free, the second term only corrects the first, whatever its sign.
        written_losses = [term for term in own if (term.sign < 0) != term.is_flipped]
        loss = add(*[num(-term.sign) * term.rate for term in written_losses])
        if len({term.sign for term in written_losses}) > 1 and not facts.takes_both_signs(loss):
            groups[stock, origin, -1, loss].append(loss)
            own = [term for term in own if term not in written_losses]
        for term in own:
            alone = None if facts.sign(term.body) == 1 else term
            groups[stock, names.get(term, origin), term.sign, alone].append(term.rate)
    return [
        Process((origin,), add(*rates), *(({}, {stock: ONE}) if sign > 0 else ({stock: ONE}, {})))
        for (stock, origin, sign, _), rates in groups.items()
    ]
