"""One subject's rows, as doses, resets and changes."""

import math
from dataclasses import replace

from ..._errors import RequestError, listing
from ..._findings import UNUSED, Finding, Severity
from ..._formulas.expr import ONE, ZERO, Expr, num, sym
from ..protocol import Administration, Change, tidy_time
from .data_set import DataSet
from .regimens import Planner
from .targets import Targets

Row = dict[str, float]
_NUMERIC = ("AMT", "RATE", "DUR", "II", "ADDL", "SS")
_REPLACING = ("5", "8")  # in rxode2, and in mrgsolve


def _classic(kind: str) -> tuple[bool, str] | None:
    """Of an EVID such as 101 or 10201 in rxode2: whether it infuses, and the compartment."""
    if not kind.isdecimal() or int(kind) % 100 != 1 or not 100 < int(kind) < 20_000:
        return None
    return int(kind) > 10_000, str(int(kind) // 100 % 100)


class Records:
    def __init__(self, data: DataSet, rows: list[int], targets: Targets, planner: Planner) -> None:
        self._data, self._targets, self._planner = data, targets, planner
        self._protocol, self._model = planner.protocol, planner.model
        self.times, cells = data.times(rows), data.cells("CMT")
        self._words = {r: (_classic(data.kinds[r]) or (0, cells[r]))[1] for r in rows}
        self.dosing = [row for row in rows if data.kinds[row] not in ("0", "2", "3")]
        self._dosed = {self._words[row] for row in self.dosing}
        headers = {data.columns.headers[part]: part for part in _NUMERIC if part in data}
        numbers = data.table.only(self.dosing).numbers(list(headers), may_be_empty=True)
        self._numbers = {
            row: {headers[header]: value for header, value in own.items()}
            for row, own in zip(self.dosing, numbers, strict=True)
        }
        self._rows, self._running = rows, dict[tuple[str, float], list[int]]()
        self._replaced: list[Change] = []

    def _tell(self, severity: Severity, row: int, message: str) -> None:
        where = self._data.where([row])
        finding = Finding(UNUSED, severity, where, f"{where}: {message}")
        self._protocol.findings.append(finding)

    def _target(self, row: int) -> str:
        return self._targets.of(self._words[row], self._data.where([row]), self._dosed)

    def _modifier(self, part: str, row: int) -> Expr | None:
        return self._targets.modifier(part, row, self._words[row], self._target(row))

    def _number(self, formula: Expr, row: int) -> float:
        time, numbers = self.times[row], self._numbers[row]
        last = time + numbers.get("II", 0) * numbers.get("ADDL", 0)
        return self._planner.number(formula, time, last)

    def _rate_and_duration(self, row: int) -> tuple[float, float]:
        """One of the two is 0."""
        numbers, where = self._numbers[row], self._data.where([row])
        rate, duration, amount = (numbers.get(part, 0.0) for part in ("RATE", "DUR", "AMT"))
        if rate in (-1, -2) and not (rate == -2 and duration > 0):
            part, letter = ("RATE", "R") if rate == -1 else ("DUR", "D")
            formula = self._modifier(part, row)
            if formula is None or not (value := self._number(formula, row)) > 0:
                name = letter + (self._words[row] if self._words[row].isdecimal() else "1")
                raise RequestError(
                    f"{where}: RATE {rate:g} leaves the {'rate' if rate == -1 else 'duration'} to "
                    f"the model, and no column or constant {name} gives one above 0. Name one "
                    f"with --column {name}=NAME."
                )
            return (value, 0.0) if rate == -1 else (0.0, value)
        fits = rate <= 0 or not duration or math.isclose(rate * duration, amount, rel_tol=0.01)
        if duration < 0 or (rate < 0 and rate != -2) or not fits:
            raise RequestError(
                f"{where}: the rate {rate:g} and the duration {duration:g} do not fit the amount. "
                "Give RATE or DUR, and no number below 0 but RATE -1 or -2."
            )
        # Where both are given, the rate is a rounded quotient, and only says which one F changes.
        return (amount / duration if duration else rate, 0.0) if rate > 0 else (0.0, duration)

    def _dose(self, row: int, amount: float, rate: float, duration: float) -> Administration:
        """With a rate, a fraction shortens the infusion. With a duration, it slows it."""
        where = self._data.where([row])
        fraction, lag = self._modifier("F", row) or ONE, self._modifier("LAG", row) or ZERO
        if (later := self._number(lag, row)) < 0:
            raise RequestError(f"{where}: the lag is {later:g}. Give one from 0 up.")
        duration = tidy_time(amount * self._number(fraction, row) / rate) if rate else duration
        time, entering = tidy_time(self.times[row] + later), num(amount) * fraction
        dose = Administration(self._target(row), entering, time, max(duration, 0), where)
        return replace(dose, lag=later, fraction=fraction)

    def _give(self, row: int) -> None:
        numbers, where, planner = self._numbers[row], self._data.where([row]), self._planner
        amount, every, steady = (numbers.get(part, 0.0) for part in ("AMT", "II", "SS"))
        rate, duration = self._rate_and_duration(row)
        if steady and rate and not amount:  # it has run for ever, and stops now
            endless = Administration(self._target(row), num(rate), self.times[row], 0, where)
            planner.settle(endless, self.times[row])
            return
        if "AMT" not in numbers:
            raise RequestError(f"{where}: the dose has no AMT. Give one.")
        if steady and not every > 0:
            raise RequestError(f"{where}: SS = 1 needs an II above 0, or a RATE with AMT 0.")
        if not amount:
            self._tell("info", row, "the amount is 0, so there is no dose.")
            return
        first = self._dose(row, amount, rate, duration)
        self._protocol.doses += planner.repeated(first, every, 1 + numbers.get("ADDL", 0))
        if steady:
            self._protocol.doses += planner.settle(replace(first, every=every), self.times[row])
        elif every and "ADDL" not in self._data:
            self._tell("warning", row, "II has no effect without ADDL or SS. Add one of these.")

    def _start_or_stop(self, row: int) -> None:
        """In rxode2's older form, AMT is a rate, and a later row takes it back."""
        rate = self._numbers[row].get("AMT", 0.0)
        running = self._running.setdefault((self._words[row], abs(rate)), [])
        if rate > 0:
            running.append(row)
        elif not running:
            raise RequestError(f"{self._data.where([row])}: it stops no infusion. Remove it.")
        else:
            amount = -rate * (self.times[row] - self.times[first := running.pop(0)])
            self._protocol.doses += self._planner.repeated(
                self._dose(first, amount, -rate, 0), 0, 1
            )

    def _reset(self, row: int) -> None:
        """As in NONMEM, it cancels what is still to come of earlier rows."""
        time, where, protocol = self.times[row], self._data.where([row]), self._protocol
        if time > self._planner.end:
            return
        if time in protocol.steady and self._numbers.get(row, {}).get("SS"):
            if self._numbers[row]["SS"] == 1:
                message = (
                    "it settles together with the other SS row of that time. NONMEM would keep "
                    "only the last. Write SS = 2 here if both are meant."
                )
                self._tell("warning", row, message)
            return
        ended = [d for d in protocol.doses if tidy_time(d.time + d.duration) <= time > d.time]
        if cut := [dose for dose in protocol.doses if dose not in ended]:
            is_whole = (
                any(tidy_time(dose.time - dose.lag) == time for dose in cut[:1]) and not ended
            )
            rows = listing(dict.fromkeys(dose.where.rpartition(", ")[2] for dose in cut), 4)
            message = f"the reset cancels what was still to come of {rows}."
            self._tell("warning" if is_whole else "info", row, message)
        protocol.doses = ended + [d.between(d.time, time) for d in cut if d.time < time]
        for change in (each for each in self._replaced if each.time == time):
            protocol.changes.remove(change)
            self._tell("warning", row, f"the reset undoes {change.where.rpartition(', ')[2]}.")
        self._replaced.clear()
        protocol.steady.pop(time, None)
        protocol.resets[time] = where

    def _set(self, target: str, amount: float, row: int) -> None:
        variable = self._model.variables.get(target)
        size = sym(variable.compartment) if variable and variable.is_concentration else ONE
        time, where = self.times[row], self._data.where([row])
        if time <= self._planner.end:
            if any(dose.target == target and dose.time == time for dose in self._protocol.doses):
                self._tell("warning", row, f"it acts before the dose into {target} of that time.")
            self._replaced.append(Change(target, num(amount) / size, time, where))
            self._protocol.changes.append(self._replaced[-1])

    def _switch(self, rows: list[int]) -> None:
        """A pool that is switched off is emptied, and is empty again when it is switched on."""
        model, targets, words = self._model, self._targets, self._words
        offs = {r: words[r][1:] for r in rows if words[r].startswith("-") and r in self.times}
        pools = {r: targets.of(word, self._data.where([r]), ()) for r, word in offs.items()}
        for target in dict.fromkeys(pools.values()):
            is_fed = target in model.rate_rules or any(
                not model.start()(each.net[target]) < 0 for each in model.reacting.get(target, ())
            )
            since: float | None = self._planner.origin if target in model.inert else None
            for row in (row for row in rows if row in self.times):
                is_on = self._data.kinds[row] != "0" and targets.known(words[row]) == target
                if pools.get(row) == target:
                    self._set(target, 0, row)
                    since, last = self.times[row], row
                elif is_on and since is not None:
                    if is_fed and self.times[row] > since:
                        self._stay_off(target, since, self.times[row], row)
                        self._set(target, 0, row)
                    since = None
            if is_fed and since is not None:
                self._stay_off(target, since, self._planner.end, last)

    def _stay_off(self, target: str, since: float, until: float, row: int) -> None:
        if since >= min(until, self._planner.end):
            return
        if target not in self._model.inert:
            raise RequestError(
                f"{self._data.where([row])}: {target} is switched off from {since:g} to {until:g}, "
                "though flows lead into it and it acts on the model. Switch it on again at once, "
                "or stop those flows with --set NAME=0@TIME."
            )
        message = f"{target} is off from {since:g} to {until:g}, but is shown as collecting then."
        self._tell("warning", row, message)

    def read(self) -> None:
        data, kinds = self._data, self._data.kinds
        acting = [row for row in self._rows if kinds[row] not in ("0", "2")]
        for row in sorted(acting, key=self.times.__getitem__):
            kind, where = kinds[row], data.where([row])
            steady, classic = self._numbers.get(row, {}).get("SS", 0), _classic(kind)
            if kind not in ("1", "3", "4", *_REPLACING) and not classic:
                raise RequestError(f"{where}: EVID {kind} is not known here. Use 0 to 5, or 8.")
            if steady not in (0, 1) and (
                steady != 2 or self.times[row] not in self._protocol.steady
            ):
                raise RequestError(
                    f"{where}: SS = {steady:g} adds a steady state to what is there, which is "
                    "wrong for nonlinear kinetics. Use SS = 1, or write the doses out with ADDL. "
                    "Regimens settle together if their SS rows have the same TIME."
                )
            if kind in ("3", "4") or steady:
                self._reset(row)
            if kind in _REPLACING:
                self._set(self._target(row), self._numbers[row].get("AMT", 0.0), row)
            elif classic and classic[0]:
                self._start_or_stop(row)
            elif kind != "3":
                self._give(row)
        for rows in filter(None, self._running.values()):
            raise RequestError(f"{data.where(rows)}: no row stops this infusion. Add one.")
        self._switch(self._rows)
