"""The result of a labelling experiment."""

from dataclasses import dataclass

from .base import Result
from .tables import Section, last_rows, plain
from .wording import at_time


def _percent(fraction: float) -> str:
    return f"{round(100 * fraction, 1):g}"


@dataclass(eq=False, repr=False, kw_only=True)
class Isotopes(Result, kind="isotopes"):
    """Tables: `masses` (time, species, mass, fraction) and `enrichment` (by atom, from 1).

    A fraction is missing while its species is empty.
    """

    end: float
    element: str
    tracers: dict[str, dict[str, float]]  # each one's shares, by pattern
    natural: float

    _HAS_A_HISTORY = True

    def _tracers_text(self) -> str:
        texts = [
            f"{name}=" + ",".join(p if n == 1 else f"{p}:{n:g}" for p, n in shares.items())
            for name, shares in self.tracers.items()
        ]
        natural = self.natural
        return ", ".join(texts + [f"natural abundance {100 * natural:g}%"] * bool(natural))

    def _sections(self) -> list[Section]:
        atoms = dict(list(last_rows(self.table("enrichment")).groupby("species")["fraction"]))
        rows = []
        for name, own in last_rows(self.table("masses")).groupby("species", sort=False):
            shares = own["fraction"].tolist()
            if own["fraction"].isna().any():
                rows.append((name, float("nan"), "(empty)", ""))
                continue
            mean = sum(mass * share for mass, share in enumerate(shares)) / (len(shares) - 1)
            spectrum = (
                f"M+{m} {_percent(share)}%" for m, share in enumerate(shares) if share >= 5e-4
            )
            by_atom = " ".join(map(_percent, atoms.get(name, ())))
            rows.append((name, round(100 * mean, 1), ", ".join(spectrum), by_atom))
        table = plain(("species", "heavy (%)", "masses", "heavy by atom (%)"), rows)
        return [
            f"{self.model}: labelling of {self.element} "
            f"{at_time(self.end, self.units)}, from {self._tracers_text()}",
            table.sort_values("heavy (%)", ascending=False, kind="stable"),
        ]
