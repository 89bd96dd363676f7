"""What all results share: typed fields, named tables, findings, a summary, and one saved form."""

import copy
import json
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import Field, asdict, dataclass, field, fields
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeAlias, TypeVar

import numpy as np

from .._errors import DecompError, DecompWarning, unknown
from .._files import PathLike, atomic
from .._findings import TOLD, UNEXPLAINED, AttemptRecord, Finding, by_severity
from .._formulas.evaluate import Array
from .._loading.reading import Reading
from .._spelling import respelled
from .showing import for_reading, sections_html, sections_text
from .tables import Section, labelled, plain, without_zero_series, write_csv

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

FORMAT = 1  # of saved results
_MOST_DOUBTS = 3  # in a summary
Value = TypeVar("Value")
MakeTable: TypeAlias = Callable[[], "pd.DataFrame"]


class Lazy(Mapping[str, Value], Generic[Value]):
    """A mapping whose values may be functions, which are called on first use."""

    def __init__(self, items: Mapping[str, Value | Callable[[], Value]] | None = None) -> None:
        self._items: dict[str, Value | Callable[[], Value]] = dict(items or {})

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

    def with_items(self, items: Mapping[str, Value]) -> "Lazy[Value]":
        return Lazy({**self._items, **items})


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
    attempts: list[AttemptRecord] = field(default_factory=list)
    titles: dict[str, str] = field(default_factory=dict)  # of moieties, by their names in tables


@dataclass
class Data:
    """A result's numbers. `costly` tables take another run, and join the others when asked for."""

    tables: "Lazy[pd.DataFrame]" = field(default_factory=Lazy)
    arrays: Lazy[Array] = field(default_factory=Lazy)
    costly: Mapping[str, MakeTable] = field(default_factory=dict)


def tabled(**tables: "pd.DataFrame | MakeTable") -> Data:
    return Data(Lazy(tables))


def stored_fields(kind: type["Result"]) -> dict[str, Field[Any]]:
    """By their keys in a saved result's `info`. Those stay, whatever a field is called."""
    typed = (each for each in fields(kind) if each.kw_only)
    return {each.metadata.get("key", each.name.lstrip("_")): each for each in typed}


@dataclass(eq=False, repr=False)
class Result:
    """Base of all results."""

    _context: Context
    _data: Data

    _kinds: ClassVar[dict[str, type["Result"]]] = {}
    _kind: ClassVar[str]
    _VALUES: ClassVar[Mapping[str, tuple[str, ...]]] = {}  # by table; by default its last column
    _SPARSE: ClassVar[Mapping[str, str]] = {}  # by table: the column whose zero series it omits
    _HAS_A_HISTORY: ClassVar[bool] = False  # whether it asks what material did before the start

    def __init_subclass__(cls, kind: str) -> None:
        cls._kind = kind  # stored in files, so a class can be renamed but its kind cannot
        Result._kinds[kind] = cls

    def __getstate__(self) -> dict[str, Any]:
        self._complete()
        return vars(self) | {"_data": Data(self._data.tables, self._data.arrays)}

    @property
    def model(self) -> str:
        """The model's name."""
        return self._context.model

    @property
    def names(self) -> dict[str, str]:
        """The names that the model gives its traced species and reactions, by id."""
        return self._context.names

    @property
    def titles(self) -> dict[str, str]:
        """The compound or protein of each moiety whose name in the tables does not tell it."""
        return dict(self._context.titles)

    @property
    def sources(self) -> list[str]:
        """The labels of all the model's sources, also of those that the result leaves out."""
        return list(self._context.sources)

    @property
    def input_files(self) -> list[str]:
        """The files that it was made from. No output is written over one of them."""
        return list(self._context.files)

    @property
    def findings(self) -> list[Finding]:
        """What the check found, the most severe first."""
        return by_severity(self._context.findings)

    @property
    def attempts(self) -> "pd.DataFrame":
        """Each run of a solver for it: the purpose, engine and tolerances, and how it ended."""
        return plain(AttemptRecord._fields, self._context.attempts)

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

    def _derived(self) -> Mapping[str, MakeTable]:
        """The tables that follow from the arrays and fields, and so are not saved."""
        return {}

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes. The first is the table of `to_frame`."""
        return [*self._derived(), *self._data.tables]

    def _add_costly_tables(self) -> None:
        made = {name: make() for name, make in self._data.costly.items()}
        self._data = Data(self._data.tables.with_items(made), self._data.arrays)

    def _complete(self) -> None:
        """A copy cannot run the model, so it needs the costly tables now."""
        try:
            self._add_costly_tables()
        except DecompError as error:
            message = f"The copy lacks the tables {' and '.join(self._data.costly)}: {error}"
            warnings.warn(message, DecompWarning, stacklevel=3)

    def _whole_table(self, name: str) -> "pd.DataFrame":
        """With the series that are 0 throughout. It must not be changed."""
        if name in self._data.costly:
            self._add_costly_tables()
        if name not in self.tables:
            raise unknown("table", name, [*self.tables, *self._data.costly])
        return self._data.tables[name] if name in self._data.tables else self._derived()[name]()

    def table(self, name: str) -> "pd.DataFrame":
        """One of the result's tidy tables."""
        frame, value = self._whole_table(name), self._SPARSE.get(name)
        return self._with_units(without_zero_series(frame, value) if value else frame.copy())

    def _with_units(self, frame: "pd.DataFrame") -> "pd.DataFrame":
        frame.attrs["units"] = self.units
        return frame

    def to_frame(self) -> "pd.DataFrame":
        """The main table, as the command's `--csv` writes it."""
        return self.table(self.tables[0])

    def _values_in(self, table: str, frame: "pd.DataFrame") -> tuple[str, ...]:
        return self._VALUES.get(table, (frame.columns[-1],))

    def to_xarray(self, table: str | None = None) -> Any:
        """The main table, or the one named, with a dimension for each of its key columns.

        A table with one column of values gives a DataArray, and any other a Dataset. A combination
        of keys that the result does not have is NaN.
        """
        frame = self._whole_table(name := table or self.tables[0])
        return labelled(frame, self._values_in(name, frame)).assign_attrs(self.units)

    def plot(self, into: "Figure | None" = None, *, measure: str = "amount") -> "Figure":
        """The figure that `--plot` writes. `sbml_decomp.plot` has its charts one by one."""
        # The views build on the results, so they are reached as a user would reach them.
        figure: Figure = import_module("sbml_decomp.plot").figure(self, into, measure=measure)
        return figure

    def to_csv(self, path: PathLike, table: str | None = None) -> None:
        """Write the main table, or the one named."""
        write_csv(self.to_frame() if table is None else self.table(table), path, self.input_files)

    def _sections(self) -> list[Section]:
        """The summary: sentences and small tables."""
        raise NotImplementedError

    def _shown(self) -> list[Section]:
        sections = self._sections()
        doubts = (f for f in self.findings if f.code == UNEXPLAINED and f.severity != "info")
        told = [each for each in sections if isinstance(each, str)]
        leads = [f.message.partition(". ")[0] for f in doubts if str(f) not in told]
        if leads:  # beside the answer, since warnings are easily missed
            more = f" {len(leads) - _MOST_DOUBTS} more are in doubt." * bool(leads[_MOST_DOUBTS:])
            caution = f"Take care [{UNEXPLAINED}]: {'. '.join(leads[:_MOST_DOUBTS])}.{more}"
            sections.insert(1, f"{caution} `sbml-decomp check` says how to settle this.")
        has_tracers = self._HAS_A_HISTORY or "mark" in self.provenance.get("options", {})
        codes = (*TOLD, *["history"] * has_tracers)
        notes = [f for f in self.findings if f.code in codes and f.severity == "info"]
        sections += [f"Note: {each.message}" for each in notes if str(each) not in told]
        return [
            respelled(each) if isinstance(each, str) else for_reading(each, self.names)
            for each in sections
        ]

    def __str__(self) -> str:
        return sections_text(self._shown())

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return sections_html(self._shown())

    def save(self, path: PathLike) -> None:
        """Write everything to one file, which `sbml_decomp.load` reads back."""
        import pandas as pd

        self._complete()
        tables, context = self._data.tables, self._context
        arrays: dict[str, Any] = {f"array/{name}": each for name, each in self._data.arrays.items()}
        for name, frame in tables.items():
            for number, (_, column) in enumerate(frame.items()):
                numeric = pd.api.types.is_numeric_dtype(column)
                arrays[f"table/{name}/{number}"] = column.to_numpy(dtype=None if numeric else str)
        shared = ("model", "units", "sources", "residual", "names")
        header = {
            "format": FORMAT,
            "kind": self._kind,
            "context": {name: getattr(context, name) for name in shared}
            | {"findings": list(map(asdict, self.findings))},
            "reading": self.reading and self.reading.to_toml(),
            "provenance": self.provenance,
            "attempts": context.attempts,
            "titles": context.titles,
            "info": {key: getattr(self, f.name) for key, f in stored_fields(type(self)).items()},
            "tables": {name: list(frame.columns) for name, frame in tables.items()},
        }
        arrays["header"] = np.frombuffer(json.dumps(header).encode(), dtype=np.uint8)
        with atomic(path, context.files) as scratch, scratch.open("wb") as file:
            np.savez_compressed(file, **arrays)
