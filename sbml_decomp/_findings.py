"""What the importer has to say about a model."""

from dataclasses import dataclass
from typing import Literal

Severity = Literal["error", "warning", "info"]


@dataclass(frozen=True)
class Finding:
    """One observation. The severity `error` means that a condition of the method fails."""

    code: str
    severity: Severity
    subject: str
    message: str

    def __str__(self) -> str:
        return f"{self.severity} [{self.code}]: {self.message}"
