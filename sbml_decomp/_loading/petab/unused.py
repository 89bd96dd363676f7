"""What a problem holds and the run does not use."""

from dataclasses import dataclass, field

from ..._errors import listing
from ..._findings import Finding


@dataclass
class Unused:
    _warnings: list[Finding] = field(default_factory=list)
    _harmless: dict[str, dict[str, None]] = field(default_factory=dict)

    def warn(self, subject: str, message: str) -> None:
        """Of something that may change the answer."""
        self._warnings.append(Finding("unused-input", "warning", subject, message))

    def note(self, kind: str, *names: str) -> None:
        """Of things that plainly do not. `kind` is a singular, such as `column`."""
        if names:
            self._harmless.setdefault(kind, {}).update(dict.fromkeys(names))

    def findings(self) -> list[Finding]:
        parts = [
            f"the {kind}{'s' if len(names) > 1 else ''} {listing(names, 20)}"
            for kind, names in self._harmless.items()
        ]
        message = f"This run has no use for these parts of the PEtab problem: {'; '.join(parts)}."
        notes = [Finding("unused-input", "info", "PEtab", message)] if parts else []
        return [*dict.fromkeys(self._warnings), *notes]
