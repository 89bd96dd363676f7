"""The compartmental form of a model, and what the check found."""

from dataclasses import asdict, dataclass
from typing import Any, ClassVar, TypedDict

from .._errors import listing
from .._findings import UNEXPLAINED
from .base import Result
from .tables import Section, plain
from .wording import titled


class CheckedMoiety(TypedDict):
    name: str
    weights: dict[str, float]
    linear: bool


def _at_event(formula: str) -> str:
    is_readable = len(formula) <= 80 and "before:" not in formula
    return f"{formula if is_readable else 'its part of the jump'} (at the event)"


@dataclass(eq=False, repr=False, kw_only=True)
class Check(Result, kind="check"):
    """Tables: `flows` (F, z and y as formulas), `weights` and `findings`."""

    _moieties: list[CheckedMoiety]

    _VALUES: ClassVar = {
        "flows": ("formula", "inferred", "event"),
        "findings": ("severity", "message"),
    }

    @property
    def conservative(self) -> bool:
        """Whether all the method's conditions hold."""
        return all(finding.severity != "error" for finding in self.findings)

    @property
    def moieties(self) -> dict[str, dict[str, float]]:
        """Each moiety's weights."""
        return {each["name"]: dict(each["weights"]) for each in self._moieties}

    @property
    def linear(self) -> bool:
        """Whether no intensity and no input depends on the state."""
        return all(each["linear"] for each in self._moieties)

    def to_dict(self) -> dict[str, Any]:
        """What `check --json` prints."""
        flows = self.table("flows")
        return {
            "conservative": self.conservative,
            "moieties": [
                dict(each)
                | {"flows": flows[flows["moiety"] == each["name"]].iloc[:, 1:].to_dict("records")}
                for each in self._moieties
            ],
            "findings": [asdict(finding) for finding in self.findings],
        }

    def _sections(self) -> list[Section]:
        sections: list[Section] = [f"{self.model}: {verdict(self)}"]
        flows = self.table("flows")
        for each in self._moieties:
            weights = ", ".join(f"{name} {weight:.6g}" for name, weight in each["weights"].items())
            name = titled(each["name"], self.titles, {})
            sections.append(f"Moiety {name}{' (linear)' * each['linear']}, with weights {weights}")
            rows = [
                (
                    f"{row.matrix}[{', '.join(filter(None, (row.receiver, row.donor)))}]",
                    row.name + " (inferred)" * row.inferred,
                    _at_event(row.formula) if row.event else row.formula,
                )
                for row in flows[flows["moiety"] == each["name"]].itertuples()
            ]
            table = plain(("entry", "through", "formula"), rows)
            table.attrs["most_rows"] = len(table)
            sections.append(table)
        sections.append("F[i, j] flows from j to i; z is an input and y an output. Findings:")
        return sections + [str(finding) for finding in self.findings]


def verdict(check: Check) -> str:
    if check.conservative:
        doubts = (f for f in check.findings if f.code == UNEXPLAINED and f.severity != "info")
        lead = next((f" But take care: {f.message.partition('. ')[0]}." for f in doubts), "")
        return f"The conditions of the method hold: the system is conservative.{lead}"
    subjects = dict.fromkeys(f.subject for f in check.findings if f.severity == "error")
    return f"A condition of the method fails for {listing(subjects, 10)}. See the findings."
