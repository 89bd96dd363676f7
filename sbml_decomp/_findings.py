"""What there is to say about a model, and about the runs that were made of it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

from ._spelling import respelled

Severity = Literal["error", "warning", "info"]
_DOUBTS = ("moiety-choice", "pairing-choice", "unmatched-gain", "mixed-transfer")
UNEXPLAINED, UNUSED = "unexplained-source", "unused-input"
TOLD = (UNUSED, "assumed-dosing", "mended-sbml")  # notes that a summary ends with


@dataclass(frozen=True)
class Finding:
    """One observation. The severity `error` means that a condition of the method fails."""

    code: str
    severity: Severity
    subject: str
    message: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "message", respelled(self.message))

    def __str__(self) -> str:
        return f"{self.severity} [{self.code}]: {self.message}"


def doubts_among(findings: Iterable[Finding]) -> list[Finding]:
    """Those that say that another reading may be right. One is enough for each place."""
    serious = [each for each in findings if each.severity != "info"]
    rivals = [each for each in serious if each.code in _DOUBTS]
    places = {each.subject for each in rivals}
    return rivals + [f for f in serious if f.code == UNEXPLAINED and f.subject not in places]


def by_severity(findings: Iterable[Finding]) -> list[Finding]:
    """Each once, the most severe first."""
    return sorted(dict.fromkeys(findings), key=lambda f: get_args(Severity).index(f.severity))


class AttemptRecord(NamedTuple):
    """One run of a solver, and how it ended."""

    purpose: str
    engine: str
    relative: float
    absolute: float
    remarks: str
    outcome: str

    def __str__(self) -> str:
        if not self.engine:
            return f"{self.purpose}: {self.outcome}"
        tolerances = f"tolerances {self.relative:.0e} and {self.absolute:.0e}"
        how = ", ".join(filter(None, (self.engine, tolerances, self.remarks)))
        return f"{self.purpose} ({how}): {self.outcome}"
