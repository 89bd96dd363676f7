"""What all results share: named tables, findings, a summary, and one saved form."""

import copy
import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import numpy as np

from .._errors import unknown
from .._files import PathLike, atomic
from .._findings import Finding
from .._formulas.evaluate import Array
from .._loading.reading import Reading
from .._spelling import respelled
from .showing import for_reading, sections_html, sections_text
from .tables import Section, write_csv

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1  # of saved results
Value = TypeVar("Value")


class Lazy(Mapping[str, Value], Generic[Value]):
    """A mapping whose values may be functions, which are called on first use."""

    def __init__(self, items: Mapping[str, Value | Callable[[], Value]] | None = None) -> None:
        self._items: dict[str, Value | Callable[[], Value]] = dict(
            items._items if isinstance(items, Lazy) else items or {}
        )

    def __getitem__(self, name: str) -> Value:
        item = self._items[name]
        if callable(item):
            item = self._items[name] = item()
        return item

    def __contains__(self, name: object) -> bool:
        return name in self._items

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __reduce__(self) -> tuple[Any, ...]:
        return Lazy, (dict(self),)


@dataclass
class Context:
    """Where a result came from."""

    model: str = ""
    findings: list[Finding] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)  # "time", and "amount:ID", "volume:ID"
    sources: list[str] = field(default_factory=list)  # all of the model's; their order sets colours
    residual: float = 0.0
    files: list[str] = field(default_factory=list)  # the inputs; not saved
    names: dict[str, str] = field(default_factory=dict)  # where not the same as the id
    more: Mapping[str, Any] = field(default_factory=dict)  # "reading" and "provenance"


class Result:
    """Base of all results."""

    _kinds: ClassVar[dict[str, type["Result"]]] = {}
    _kind: ClassVar[str]
    _extras: "Mapping[str, Callable[[], pd.DataFrame]]" = MappingProxyType({})

    def __init_subclass__(cls, kind: str) -> None:
        cls._kind = kind  # stored in files, so a class can be renamed but its kind cannot
        Result._kinds[kind] = cls

    def __init__(
        self,
        context: Context,
        info: dict[str, Any],
        tables: "Mapping[str, pd.DataFrame | Callable[[], pd.DataFrame]] | None" = None,
        arrays: Mapping[str, Array | Callable[[], Array]] | None = None,
        extras: "Mapping[str, Callable[[], pd.DataFrame]] | None" = None,
    ) -> None:
        """`extras` are costly tables, which become part of the result once they are asked for."""
        self._extras = dict(extras or {})
        self._context = context
        self._info = info
        self._tables: Lazy[pd.DataFrame] = Lazy(tables)
        self._arrays: Lazy[Array] = Lazy(arrays)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_extras": {}}

    @property
    def findings(self) -> list[Finding]:
        """What the check found, the most severe first."""
        return list(self._context.findings)

    @property
    def reading(self) -> Reading | None:
        """What turns into what in this result; None where it has no model or was saved without."""
        return copy.deepcopy(self._context.more.get("reading"))

    @property
    def provenance(self) -> dict[str, Any]:
        """What made it: `release`, `model_sha256`, `imports_sha256`, `options` and `values`."""
        return copy.deepcopy(dict(self._context.more.get("provenance", {})))

    @property
    def engine(self) -> str:
        """What computed the tracers: `augmented` or `propagator`; "" where there are none."""
        return str(self.provenance.get("engine", ""))

    @property
    def residual(self) -> float:
        """The self-check's worst miss, as a fraction of that species' peak."""
        return self._context.residual

    @property
    def units(self) -> dict[str, str]:
        """The model's units, for the time and for each species' amount and volume.

        The keys are `time`, `amount:ID` and `volume:ID`.
        """
        return dict(self._context.units)

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes. The first is the table of `to_frame`."""
        return list(self._tables)

    def table(self, name: str) -> "pd.DataFrame":
        """One of the result's tidy tables."""
        if name in self._extras:
            made = {key: make() for key, make in self._extras.items()}
            self._tables, self._extras = Lazy({**self._tables, **made}), {}
        if name not in self._tables:
            raise unknown("table", name, [*self.tables, *self._extras])
        return self._with_units(self._tables[name].copy())

    def _with_units(self, frame: "pd.DataFrame") -> "pd.DataFrame":
        frame.attrs["units"] = self.units
        return frame

    def to_frame(self) -> "pd.DataFrame":
        """The main table, as the command's `--csv` writes it."""
        return self.table(self.tables[0])

    def to_csv(self, path: PathLike, table: str | None = None) -> None:
        """Write the main table, or the one named."""
        write_csv(
            self.to_frame() if table is None else self.table(table), path, self._context.files
        )

    def _note_on(self, table: str) -> str:
        """What a reader of that table alone would miss."""
        return str(self._info.get("table_notes", {}).get(table, ""))

    def _sections(self) -> list[Section]:
        """The summary: sentences and small tables."""
        raise NotImplementedError

    def _shown(self) -> list[Section]:
        names = self._context.names
        return [
            respelled(each) if isinstance(each, str) else for_reading(each, names)
            for each in self._sections()
        ]

    def __str__(self) -> str:
        return sections_text(self._shown())

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return sections_html(self._shown())

    def _unit(self, key: str) -> str:
        unit = self._context.units.get(key, "")
        return f" {unit}" if unit else ""

    def _unit_of(self, species: str, measure: str = "amount") -> str:
        amount, volume = (self._unit(f"{kind}:{species}").strip() for kind in ("amount", "volume"))
        if measure == "concentration":
            return f"{amount}/{volume}" if amount and volume else ""
        return amount if measure == "amount" else ""

    def _at(self, time: float) -> str:
        return f"at time {time:g}{self._unit('time')}"

    def save(self, path: PathLike) -> None:
        """Write everything to one file, which `sbml_decomp.load` reads back."""
        import pandas as pd

        arrays: dict[str, Any] = {f"array/{name}": array for name, array in self._arrays.items()}
        for name, frame in self._tables.items():
            for number, (_, column) in enumerate(frame.items()):
                numeric = pd.api.types.is_numeric_dtype(column)
                arrays[f"table/{name}/{number}"] = column.to_numpy(dtype=None if numeric else str)
        context = asdict(replace(self._context, files=[], more={}))
        del context["more"]
        header = {
            "format": FORMAT,
            "kind": self._kind,
            "context": context,
            "reading": self.reading and self.reading.to_toml(),
            "provenance": self.provenance,
            "info": self._info,
            "tables": {name: list(frame.columns) for name, frame in self._tables.items()},
        }
        arrays["header"] = np.frombuffer(json.dumps(header).encode(), dtype=np.uint8)
        with atomic(path, self._context.files) as scratch, scratch.open("wb") as file:
            np.savez_compressed(file, **arrays)
