"""A linear moiety: its fundamental matrix and, where it is small, its closed forms."""

from typing import TYPE_CHECKING, Any

from .._errors import RequestError, unknown
from .._formulas.expr import Expr
from .base import Result
from .tables import Section, last_rows, tidy

if TYPE_CHECKING:
    import pandas as pd
    from xarray import DataArray


def as_lists(formula: Expr) -> list[Any]:
    return [formula.op, formula.value, *map(as_lists, formula.args)]


def _from_lists(stored: list[Any]) -> Expr:
    return Expr(stored[0], tuple(map(_from_lists, stored[2:])), stored[1])


class LinearSystem(Result, kind="linear"):
    """x' = z(t) + A(t) x, in weighted amounts."""

    @property
    def species(self) -> list[str]:
        return list(self._info["species"])

    def fundamental_matrix(self) -> "DataArray":
        """V(t): where a unit that starts in `entry` is at each time. V' = A V and V(0) = I."""
        from xarray import DataArray

        coords = {"time": self._arrays["time"], "species": self.species, "entry": self.species}
        return DataArray(self._arrays["V"].transpose(2, 0, 1), coords, list(coords))

    def _solver(self) -> Any:
        from .._formulas.closed_form import ClosedForm

        if self._info["obstacle"]:
            raise RequestError(
                f"there is no closed form: {self._info['obstacle']}. "
                "fundamental_matrix() and decompose() give the numbers."
            )
        return ClosedForm(self._arrays["A"])

    def closed_fundamental_matrix(self) -> Any:
        """V(t) as a SymPy matrix in the real symbol `t`."""
        return self._solver().fundamental_matrix()

    def closed_form(self) -> dict[tuple[str, str], Any]:
        """Each substate as a SymPy expression in the real symbol `t`, by species and source.

        An input that is not made of powers, exponentials, sines and cosines stays an `Integral`.
        """
        solver = self._solver()
        found: dict[tuple[str, str], Any] = {}
        for label, entry, is_initial, stored in self._info["sources"]:
            respond = solver.from_stock if is_initial else solver.from_input
            for species, part in zip(
                self.species, respond(entry, _from_lists(stored)), strict=True
            ):
                found[species, label] = found.get((species, label), 0) + part
        return found

    @property
    def tables(self) -> list[str]:
        return ["fundamental_matrix"]

    def table(self, name: str) -> "pd.DataFrame":
        if name not in self.tables:
            raise unknown("table", name, self.tables)
        pairs = list(enumerate(self.species))
        rows = [(s, entry, self._arrays["V"][i, k]) for i, s in pairs for k, entry in pairs]
        return self._with_units(tidy(self._arrays["time"], ("species", "entry", "value"), rows))

    def _sections(self) -> list[Section]:
        return [
            f"{self._context.model}: the moiety {self._info['moiety']} is linear. "
            f"Its fundamental matrix {self._at(self._arrays['time'][-1])}",
            last_rows(self.to_frame()),
        ]
