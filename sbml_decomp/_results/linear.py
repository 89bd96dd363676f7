"""A linear moiety: its fundamental matrix and, where it is small, its closed forms."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .._errors import RequestError
from .._formulas.expr import Expr
from .base import MakeTable, Result
from .tables import Section, last_rows, tidy
from .wording import at_time

if TYPE_CHECKING:
    import pandas as pd
    from xarray import DataArray


def as_lists(formula: Expr) -> list[Any]:
    return [formula.op, formula.value, *map(as_lists, formula.args)]


def _from_lists(stored: list[Any]) -> Expr:
    return Expr(stored[0], tuple(map(_from_lists, stored[2:])), stored[1])


@dataclass(eq=False, repr=False, kw_only=True)
class LinearSystem(Result, kind="linear"):
    """x' = z(t) + A(t) x, in weighted amounts."""

    moiety: str
    species: list[str]
    _obstacle: str  # to a closed form
    # Each source's label and entry, whether it is a stock, and its formula.
    _formulas: list[tuple[str, int, bool, list[Any]]] = field(metadata={"key": "sources"})

    def fundamental_matrix(self) -> "DataArray":
        """V(t): where a unit that starts in `entry` is at each time. V' = A V and V(0) = I."""
        from xarray import DataArray

        coords = {"time": self._data.arrays["time"], "species": self.species, "entry": self.species}
        return DataArray(self._data.arrays["V"].transpose(2, 0, 1), coords, list(coords))

    def _solver(self) -> Any:
        from .._formulas.closed_form import ClosedForm

        if self._obstacle:
            raise RequestError(
                f"there is no closed form: {self._obstacle}. "
                "fundamental_matrix() and decompose() give the numbers."
            )
        return ClosedForm(self._data.arrays["A"])

    def closed_fundamental_matrix(self) -> Any:
        """V(t) as a SymPy matrix in the real symbol `t`."""
        return self._solver().fundamental_matrix()

    def closed_form(self) -> dict[tuple[str, str], Any]:
        """Each substate as a SymPy expression in the real symbol `t`, by species and source.

        An input that is not made of powers, exponentials, sines and cosines stays an `Integral`.
        """
        solver = self._solver()
        found: dict[tuple[str, str], Any] = {}
        for label, entry, is_initial, stored in self._formulas:
            respond = solver.from_stock if is_initial else solver.from_input
            for species, part in zip(
                self.species, respond(entry, _from_lists(stored)), strict=True
            ):
                found[species, label] = found.get((species, label), 0) + part
        return found

    def _derived(self) -> Mapping[str, MakeTable]:
        return {"fundamental_matrix": self._frame}

    def _frame(self) -> "pd.DataFrame":
        pairs = list(enumerate(self.species))
        rows = [(s, entry, self._data.arrays["V"][i, k]) for i, s in pairs for k, entry in pairs]
        return tidy(self._data.arrays["time"], ("species", "entry", "value"), rows)

    def _sections(self) -> list[Section]:
        return [
            f"{self.model}: the moiety {self.titles.get(self.moiety, self.moiety)} is linear. "
            f"Its fundamental matrix {at_time(self._data.arrays['time'][-1], self.units)}",
            last_rows(self.to_frame()),
        ]
