"""What the importer has to say about a model."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from ._spelling import respelled

Severity = Literal["error", "warning", "info"]
_DOUBTS = ("moiety-choice", "pairing-choice", "unmatched-gain", "mixed-transfer")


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
    """Those that say that another reading fits nearly as well."""
    return [each for each in findings if each.code in _DOUBTS and each.severity != "info"]
