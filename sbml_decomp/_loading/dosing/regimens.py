"""From a dose that repeats to the doses that a run has."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

from ... import _limits
from ..._errors import LimitError, RequestError, listing
from ..._findings import UNUSED, Finding, Severity
from ..._formulas.expr import ONE, Expr, num, substitute
from ..._formulas.printing import to_text
from ..dose import Dose, check_range, where_of
from ..mathml import parse_formula
from ..model import Model
from ..protocol import Administration, Protocol, tidy_time


@dataclass
class Planner:
    """Collects the doses of a run from `origin` to `end`, and counts those that come too late."""

    model: Model
    origin: float
    end: float
    protocol: Protocol = field(default_factory=Protocol)
    _late: dict[str, int] = field(default_factory=dict)

    @cached_property
    def constants(self) -> set[str]:
        return self.model.variables.keys() - self.model.drivers.keys()

    def in_force(self, formula: Expr, time: float) -> Expr:
        """In the constants of the start, with the changes until that time."""
        changes = sorted(self.protocol.changes, key=lambda change: change.time)
        own = {c.target: c.value for c in changes if c.time <= time and c.target in self.constants}
        while rules := {n: self.model.rules[n] for n in formula.symbols if n in self.model.rules}:
            formula = substitute(formula, rules)
        return substitute(formula, own)

    def number(self, formula: Expr, time: float, until: float = -math.inf) -> float:
        """For a lag or a length, which cannot stay a formula. Doses like it go on `until` then."""
        if formula.op == "num":
            return float(formula.value)
        start, now = self.model.start(self.protocol.values), self.in_force(formula, time)
        self.protocol.constants |= now.symbols
        if until > time and start(self.in_force(formula, min(until, self.end))) != start(now):
            message = (
                f"{to_text(formula)} changes during the doses that repeat from {time:g}, but they "
                "all keep its first value. Give the later ones by themselves."
            )
            self.protocol.findings.append(Finding("assumed-dosing", "warning", "lag", message))
        return float(start(now))

    def repeated(self, first: Administration, every: float, count: float) -> list[Administration]:
        """Those until the end."""
        where = first.where
        self.protocol.planned.append(first)
        if count < 1 or not float(count).is_integer():
            raise RequestError(f"{where}: the number of doses must be a whole number from 1 up.")
        if count > 1 and not every > 0:
            raise RequestError(f"{where}: repeated doses need an interval above 0.")
        fitting = tidy_time((self.end - first.time) / every) + 1 if count > 1 else 1
        kept = int(min(count, fitting)) if first.time <= self.end else 0
        if kept < count:
            self._late[where] = self._late.get(where, 0) + int(count) - kept
        if kept > (limit := _limits.REGIMEN_DOSES if first.name else _limits.DOSES):
            fix = f"Make them one source, as in --dose 'daily: {first.target}=1 every {every:g}'."
            fix = "Give fewer, or one infusion at their mean rate." if first.name else fix
            raise LimitError(f"{where}: these are {kept} doses, and the limit is {limit}. {fix}")
        if first.name and kept > 1:
            return [replace(first, every=every, count=kept)]
        doses = [replace(first, time=tidy_time(first.time + i * every)) for i in range(kept)]
        if first.fraction.symbols:  # as its amount is taken when it enters
            return [replace(d, fraction=self.in_force(d.fraction, d.time)) for d in doses]
        return doses

    def settle(self, regimen: Administration, time: float) -> list[Administration]:
        """Let it have been given for ever at that time. The result has the doses that are left."""
        if time > self.end:
            return []
        self.protocol.resets.setdefault(time, regimen.where)
        self.protocol.steady.setdefault(time, []).append(regimen)
        left = regimen.still_to_come(time) if regimen.every else ()
        return [dose for dose in left if dose.time <= self.end]

    def _formula(self, value: float | str, where: str) -> Expr:
        return parse_formula(value, self.constants, where) if isinstance(value, str) else num(value)

    def _span(self, dose: Dose, word: str, time: float) -> float:
        if (value := getattr(dose, word)) is None:
            return 0.0
        until = time + (dose.every or 0) * ((dose.times or 1e300) - 1)
        span = self.number(self._formula(value, where_of(dose)), time, until)
        check_range(word, span, where_of(dose))
        return span

    def add(self, dose: Dose) -> None:
        """Without `times`, a dose with `every` repeats until before the end."""
        where, every, protocol = where_of(dose), dose.every or math.inf, self.protocol
        fraction = ONE if dose.fraction is None else self._formula(dose.fraction, where)
        amount = self._formula(dose.amount, where) * fraction
        for given in dose.at if isinstance(dose.at, tuple) else (self.origin,):
            lag, over = self._span(dose, "lag", given), self._span(dose, "over", given)
            first = Administration(dose.target, amount, time := tidy_time(given + lag), over, where)
            first = replace(first, name=dose.name, lag=lag, fraction=fraction)
            count = dose.times or max(math.ceil(tidy_time((self.end - time) / every)), 1)
            protocol.doses += self.repeated(first, dose.every or 0.0, count)
            if dose.steady:
                regimen = replace(first, every=every)
                # It also runs through the later steady states of a table.
                last = time + (dose.times or math.inf) * every
                for later in (t for t in protocol.steady if self.origin < t < last):
                    protocol.steady[later].append(regimen)
                protocol.doses += self.settle(regimen, self.origin)

    def finished(self) -> Protocol:
        protocol, late = self.protocol, self._late
        if count := sum(late.values()):
            message = (
                f"{count} dose{' comes' if count == 1 else 's come'} after the end, {self.end:g}, "
                f"and {'is' if count == 1 else 'are'} left out: {listing(late, 3)}."
            )
            severity: Severity = "info" if protocol.doses or protocol.steady else "warning"
            protocol.findings.append(Finding(UNUSED, severity, "--end", message))
        return protocol
