"""Where a data set's doses go, and which fraction, lag and duration each has."""

from collections.abc import Collection, Mapping

from ..._errors import RequestError, listing
from ..._findings import UNUSED, Finding, Severity
from ..._formulas.expr import Expr, num, sym
from ..._naming import Names
from ..model import Model
from .columns import NUMBERED
from .data_set import DataSet

_DEFAULT = ("", "0", "(default)")
_NUMBERED_AS = {"F": "F", "LAG": "ALAG", "DUR": "D", "RATE": "R"}


def possible_targets(model: Model) -> list[str]:
    return [
        n
        for n, variable in model.variables.items()
        if (n in model.rate_rules and n not in model.inhabited)
        or (variable.kind == "species" and model.is_moved_by_reactions(n) and not variable.is_fixed)
    ]


def _used_constants(model: Model) -> set[str]:
    formulas = [*model.initial_definitions.values(), *model.rate_rules.values()]
    formulas += [f for e in model.events for f in (e.trigger, *e.assignments.values())]
    return set().union(*(formula.symbols for formula in formulas))


class Targets:
    def __init__(self, data: DataSet, model: Model, names: Names, cmt: Mapping[str, str]) -> None:
        """`cmt` has the target for each word in CMT, and under "" that for a row without one."""
        self._data, self._model, self._names = data, model, names
        self._possible = possible_targets(model)
        self._cmt = {word: self._id(name) for word, name in cmt.items()}
        self.findings: list[Finding] = []
        stated, used = data.columns.stated, _used_constants(model)
        headers = data.columns.headers
        parts = [part for part in headers if part in ("F", "LAG") or NUMBERED.fullmatch(part)]
        # A fraction or a lag that the model's own equations use is that constant.
        self.constants = [
            p for p in parts if p[0] in "FLA" and p not in stated and headers[p] in used
        ]
        self.modifiers = {part: headers[part] for part in parts if part not in self.constants}
        self._idle = {name for name in model.variables if NUMBERED.fullmatch(name)} - used
        self.applied: set[str] = set()  # the headers that have had a say

    def _id(self, word: str) -> str:
        return self._names.id_of(word, self._possible)

    def known(self, word: str) -> str:
        """The target that a word in CMT stands for; "" if that has not been stated."""
        word = "" if word in _DEFAULT else word
        if word in self._cmt or not word:
            return self._cmt.get(word) or self._cmt.get("1", "")
        return "" if word.isdecimal() else self._id(word)

    def of(self, word: str, where: str, dosed: Collection[str]) -> str:
        """`dosed` has the words of all this subject's doses."""
        is_only = set(dosed) == {word} and word.isdecimal() and list(self._cmt) == [""]
        if target := self.known("" if is_only else word):
            return target
        example = f"{word}=NAME" if word not in _DEFAULT else "NAME"
        cause = f"CMT is {word}, and SBML does not number its pools"
        raise RequestError(
            f"{where}: {cause if word not in _DEFAULT else 'the dose has no CMT'}. Say where it "
            f"goes with --cmt {example}, where NAME is one of: {listing(self._possible, 12)}."
        )

    def _number(self, word: str, target: str) -> str:
        if word.isdecimal() and word != "0":
            return word
        stated = [number for number, name in self._cmt.items() if name == target]
        if number := next(filter(str.isdecimal, stated), "1" if word in _DEFAULT else ""):
            return number
        is_open = not any(map(str.isdecimal, self._cmt)) and target in self._possible
        return f"{self._possible.index(target) + 1}?" if is_open else ""

    def modifier(self, part: str, row: int, word: str, target: str) -> Expr | None:
        """The row's F or LAG, or the DUR or RATE that it leaves to the model."""
        number, data = self._number(word, target), self._data
        numbered = _NUMBERED_AS[part] + number.rstrip("?")
        for name in (numbered, part) if number else (part,):
            if (header := self.modifiers.get(name)) is not None:
                self.applied.add(header)
                value = data.table.only([row]).numbers([header], may_be_empty=True)[0].get(header)
                found = None if value is None else num(value)
            else:
                found = self._constant(name, is_asked=part in ("DUR", "RATE"))
            if found is not None:
                if name == numbered and number.endswith("?"):
                    self._tell(
                        "warning",
                        name,
                        f"{name} is applied to the doses into {target}, since that is pool "
                        f"{number[:-1]} in the model's order. State that with --cmt "
                        f"{number[:-1]}={target}.",
                    )
                return found
        return None

    def _constant(self, part: str, is_asked: bool) -> Expr | None:
        """One that the user names, or that is named as in NONMEM and serves nothing else."""
        model, stated = self._model, self._data.columns.stated
        if part in stated and part not in self._data:
            constants = model.variables.keys() - model.drivers.keys()
            if (name := self._names.id_of(stated[part], constants)) not in constants:
                raise RequestError(
                    f"--column {part}={stated[part]} names neither a column of the table nor a "
                    "constant of the model. Correct it."
                )
            return sym(name)
        is_there = (
            NUMBERED.fullmatch(part) and part in model.variables.keys() - model.drivers.keys()
        )
        if not is_there or not (is_asked or part in self._idle):
            return None
        self._tell("info", part, f"The model's constant {part} acts on the doses, as in NONMEM.")
        return sym(part)

    def _tell(self, severity: Severity, subject: str, message: str) -> None:
        finding = Finding("assumed-dosing", severity, subject, message)
        self.findings += [finding] * (finding not in self.findings)

    def unused_words(self) -> list[Finding]:
        """Of `--cmt`. A number may be there only to tell what F2 acts on."""
        words = {"" if word in _DEFAULT else word for word in self._data.cells("CMT")}
        idle = [word for word in self._cmt if word and not word.isdecimal() and word not in words]
        message = f"--cmt names {listing(idle)}, which no row has as its CMT. Check the spelling."
        return [Finding(UNUSED, "warning", "--cmt", message)] * bool(idle)
