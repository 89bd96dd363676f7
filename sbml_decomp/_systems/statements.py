"""What the user has stated about a model, parsed and held against it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from .._errors import RequestError, listing, unknown
from .._findings import UNUSED, Finding, Severity
from .._formulas.expr import Expr, num, sym
from .._loading.mathml import parse_formula
from .._loading.model import Model
from .._loading.reading import Pair, Reading, parse_pairs
from .pairing.stated import check_members

ATOMS = "[atoms]"  # as the subject of a finding


@dataclass
class Choices:
    """The options that bear on the reading."""

    reading: Reading = field(default_factory=Reading)
    track: tuple[str, ...] = ()
    weights: Mapping[str, float] = field(default_factory=dict)
    infer: bool = True
    monomers: Mapping[str, Mapping[str, float]] = field(default_factory=dict)


class Statements:
    def __init__(
        self, model: Model, choices: Choices, stocks: Collection[str], signed: Collection[str]
    ) -> None:
        self._model, self.stocks, self._signed = model, stocks, signed
        self.reading = reading = choices.reading
        self.finds_all_moieties = not (choices.weights or reading.element)
        self.infer, self.by_term = choices.infer, reading.by_term
        for name in (name for name in reading.ignore if name not in model.variables):
            raise unknown("variable to ignore", name, [*stocks, *model.states])
        is_found, is_rest_found = reading._as_found()
        self._is_lenient, self.is_as_found = bool(reading._found), is_rest_found
        self.pairings = {
            n: parse_pairs(text, f"pairing of {n}") for n, text in reading.reactions.items()
        }
        self._check_pairings()
        self.findings: list[Finding] = []  # of the statements that have no effect here
        self.flows: dict[Pair, Expr] = {}
        self.ruled_out: set[tuple[str, str]] = set()
        for key, rate in reading.flows.items():
            self._add_flow(key, rate)
        members = {s for weights in reading.moieties.values() for s in weights}
        self.are_moieties_found = is_found
        is_outdated = is_found and not (is_rest_found and members.isdisjoint(signed))
        self.moieties = {
            name: self.weights(weights, f"the reading's moiety {name}")
            for name, weights in ({} if is_outdated else reading.moieties).items()
        }
        if constant := [name for name in reading.ignore if name not in model.drivers]:
            message = f"{listing(constant)} never changes, so ignoring it has no effect."
            self._unused("warning", constant[0], message)
        if reading.atoms and not reading.element:
            self._unused("info", ATOMS, "The atom maps act only with --element, or in `isotopes`.")
        others = [name for name in self.moieties if name != reading.element]
        if others and not (is_found or self.finds_all_moieties):
            flag = "--element" if reading.element else "--weights"
            message = (
                f"The stated moiety {listing(others)} is not used, since {flag} names another."
            )
            self._unused("warning", others[0], message)

    def _unused(self, severity: Severity, subject: str, message: str) -> None:
        self.findings.append(Finding(UNUSED, severity, subject, message))

    def check_traced(self, name: str, others: Collection[str] = (), where: str = "") -> None:
        if name in self.stocks:
            return
        if name in self.reading.ignore:
            raise RequestError(f"{name} is ignored, so it is not traced. Do not ignore it.")
        if name in self._signed:
            raise RequestError(
                f"{name} goes negative or stays empty, so it is not traced. Choose another "
                "species, or an --end before it does."
            )
        if name in self._model.variables:
            raise RequestError(
                f"{name} is constant, a boundary species or set by a rule, so it is not traced. "
                f"Use one of: {listing(self.stocks)}."
            )
        raise unknown(f"species{where and f' in {where},'}", name, [*others, *self.stocks])

    def weights(self, stated: Mapping[str, float | str], where: str) -> dict[str, Expr]:
        start, found = self._model.start(), {}
        for name, weight in stated.items():
            self.check_traced(name, where=where)
            found[name] = self._formula(weight, where) if isinstance(weight, str) else num(weight)
        values = [float(start(weight)) for weight in found.values()]
        if not all(0 <= value < float("inf") for value in values) or not any(values):
            raise RequestError(
                f"the weights of {where} must not be negative, and at least one must be above 0."
            )
        return found

    def _formula(self, text: str, where: str) -> Expr:
        return parse_formula(text, {*self._model.variables, *self._model.rules}, where)

    def _check_pairings(self) -> None:
        start = self._model.start()
        for reaction in (r for r in self._model.reactions if r.id in self.pairings):
            reactants, products = (
                list(
                    {s: 0 for s, n in reaction.net.items() if sign * start(n) >= 0}
                    | reaction.cancelled
                )
                for sign in (-1, 1)
            )
            named = {name for pair in self.pairings[reaction.id] for name in pair.reactants}
            # One that the law needs may lose elsewhere. `check_effects` then sees whether it does.
            needed = self._model.drivers_of(sym(reaction.id)) - {*reactants, *products}
            reactants += sorted(name for name in named & needed if name in self.stocks)
            check_members(reaction.id, self.pairings[reaction.id], (reactants, products))
            for name in reaction.cancelled.keys() - self._model.drivers.keys():
                if not self._model.variables[name].is_boundary and any(
                    (name in pair.reactants) != (name in pair.products)
                    for pair in self.pairings[reaction.id]
                ):
                    raise RequestError(
                        f"the reading passes material through {name} in {reaction.id}, but no "
                        "reaction changes its amount, so it is not traced. Leave it out."
                    )
        for event in (e for e in self._model.events if e.id in self.pairings):
            changed = [name for name in event.assignments if name in self.stocks]
            check_members(event.id, self.pairings[event.id], (changed, changed))

    def _add_flow(self, key: str, rate: str | bool) -> None:
        pair, *more = parse_pairs(key, "[flows]")
        members = [*pair.reactants, *pair.products]
        if more or not all(pair) or len(set(members)) < len(members):
            raise RequestError(f"cannot read the flow '{key}' of the reading. Write it as 'A > B'.")
        if self._is_lenient and any(n in self._signed or n in self.reading.ignore for n in members):
            # It was found in another run, or before the user ignored this variable.
            self._unused("info", key, f"The flow {pair} is not used, since an end is not traced.")
            return
        for name in members:
            self.check_traced(name, where=f"the reading's flow {pair}")
        if isinstance(rate, str):
            self.flows[pair] = self._formula(rate, f"the reading's flow {pair}")
        else:
            self.ruled_out.update((a, b) for a in pair.reactants for b in pair.products)
