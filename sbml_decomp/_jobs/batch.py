"""Every model in a folder, one row each."""

import csv
import hashlib
import io
from collections.abc import Iterable
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from .. import __version__
from .._analyses.decompose import decomposition_of
from .._errors import RequestError
from .._files import PathLike, check_output, make_folder, spare, write_text
from .._loading.archives.tasks import Simulation
from .._loading.imports import imported_files
from .._loading.reading import may_be_a_reading
from .._options.settings import Settings
from .._options.shared import Options
from .._problem.clock import clock_for
from .._problem.problem import problem_of, solve
from .._results.tables import as_cell
from .._spelling import respelled
from .sandbox import UNFINISHED
from .scheduling import Schedule

_EXTENSIONS = {".xml", ".sbml", ".ant", ".antimony", ".txt", ".omex", ".gz"}  # .py would be run
_COUNTS = ("species", "moieties", "sources")
COLUMNS = (
    "model",
    "status",
    "seconds",
    "message",
    *_COUNTS,
    "conservative",
    "residual",
    "fingerprint",
)
Row = dict[str, Any]


def _decompose_one(path: Path, options: Options, table: Path | None) -> Row:
    result = solve(problem_of(path, options), decomposition_of)
    if table is not None:
        make_folder(table.parent)
        result.to_csv(table)
    systems = [result.system(name) for name in result.moieties]
    serious = [finding for finding in result.findings if finding.severity != "info"]
    return {
        "message": "; ".join(dict.fromkeys(finding.code for finding in serious)),
        "species": len({species for system in systems for species in system.species}),
        "moieties": len(systems),
        "sources": len({source for system in systems for source in system.sources}),
        "conservative": all(finding.severity != "error" for finding in serious),
        "residual": f"{result.residual:.2e}",
    }


def _models(folder: Path) -> dict[str, Path]:
    if not folder.is_dir():
        raise RequestError(f"{folder}: there is no such folder. Give a folder of models.")
    paths = {path.relative_to(folder): path for path in sorted(folder.rglob("*"))}
    found = {
        name.as_posix(): path.absolute()
        for name, path in paths.items()
        if path.suffix.lower() in _EXTENSIONS and path.is_file()
        if not any(part.startswith(".") for part in name.parts)
    }
    if not found:
        raise RequestError(
            f"{folder}: it holds no file ending in {', '.join(sorted(_EXTENSIONS))}."
        )
    return found


def _reading_beside(path: Path) -> Path | None:
    """`NAME.reading.toml`, or `NAME.toml` unless that is some other program's file."""
    stems = dict.fromkeys(
        (path.name, path.stem, Path(path.stem).stem if path.suffix == ".gz" else path.stem)
    )
    for ending in (".reading.toml", ".toml"):
        for each in (path.with_name(stem + ending) for stem in stems):
            if each.is_file() and (ending != ".toml" or may_be_a_reading(each)):
                return each
    return None


def _fingerprint(name: str, paths: Iterable[Path], request: str) -> str:
    """A finished row is kept only for the same files, options and release."""
    digest = hashlib.sha256(repr((name, request, __version__)).encode())
    for path in paths:
        with suppress(OSError), path.open("rb") as file:  # the job will say why it cannot be read
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return "f" + digest.hexdigest()[:15]


def _finished_rows(path: Path) -> dict[str, Row]:
    if not path.is_file() or not path.stat().st_size:
        return {}
    text = path.read_text(encoding="utf-8-sig", errors="replace")
    reader = csv.DictReader(io.StringIO(text))
    if tuple(reader.fieldnames or ()) != COLUMNS:
        raise RequestError(
            f"{path} exists and is not a table of `batch`. Remove it, or choose another name."
        )
    return {row["fingerprint"]: row for row in reader if row["status"] not in UNFINISHED}


def _lines(rows: list[Row]) -> str:
    text = io.StringIO()
    cells = ([as_cell(row.get(column, "")) for column in COLUMNS] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(cells)
    return text.getvalue().encode(errors="backslashreplace").decode()


def _checked_outputs(
    csv: PathLike | None, tables: list[Path], inputs: list[PathLike]
) -> Path | None:
    """A job knows only its own inputs, so all are held against all here."""
    spare(inputs, tables)
    log = None if csv is None else check_output(csv, inputs)
    if log and log.resolve() in map(Path.resolve, tables):
        raise RequestError(f"'{log}' is also the table of a model. Give --csv another name.")
    return log


def decompose_all(
    folder: PathLike,
    options: Options,
    csv: PathLike | None,
    out: PathLike | None,
    schedule: Schedule,
) -> pd.DataFrame:
    settings = Settings().updated(options)
    clock_for(settings, Simulation())  # a bad --end is the call's fault, and not each model's
    models = _models(Path(folder))
    tables = None if out is None else make_folder(out).absolute()
    beside = {
        name: None if settings.reading else _reading_beside(path) for name, path in models.items()
    }
    files = {
        name: list(filter(None, (path, beside[name], *imported_files(path))))
        for name, path in models.items()
    }
    marks = {name: _fingerprint(name, own, repr((settings, tables))) for name, own in files.items()}
    shared = settings.doses.files if settings.doses else []
    shared += settings.reading._files if settings.reading else ()
    log = _checked_outputs(
        csv,
        [tables / f"{name}.csv" for name in models] if tables else [],
        [*shared, *(path for own in files.values() for path in own)],
    )
    earlier = _finished_rows(log) if log else {}
    rows = {
        name: earlier[mark] | {"model": name} for name, mark in marks.items() if mark in earlier
    }
    jobs = {
        name: (
            path,
            options | {"reading": beside[name] or settings.reading},
            tables and tables / f"{name}.csv",
        )
        for name, path in models.items()
        if name not in rows
        or (tables and rows[name]["status"] == "ok" and not (tables / f"{name}.csv").exists())
    }
    header = [dict(zip(COLUMNS, COLUMNS, strict=True))]
    rows = {name: row for name, row in rows.items() if name not in jobs}
    with ExitStack() as stack:
        if log:
            write_text(log, _lines(header + list(rows.values())))
            file = stack.enter_context(log.open("a", encoding="utf-8", newline=""))
        for name, outcome in stack.enter_context(
            closing(schedule.run(_decompose_one, jobs, len(rows)))
        ):
            message = respelled(" ".join(outcome.message.removeprefix(f"{models[name]}: ").split()))
            row = {"model": name, "status": outcome.status, "seconds": round(outcome.seconds, 3)}
            rows[name] = (
                row | {"message": message, "fingerprint": marks[name]} | (outcome.value or {})
            )
            if log:
                file.write(_lines([rows[name]]))
                file.flush()
    ordered = [rows[name] for name in models]
    if log and log.is_file():
        write_text(log, _lines(header + ordered))
    return _typed(pd.DataFrame(ordered, columns=list(COLUMNS)))


def _typed(frame: pd.DataFrame) -> pd.DataFrame:
    for column in ("seconds", "residual", *_COUNTS):
        frame[column] = pd.to_numeric(frame[column], errors="coerce")
    frame["conservative"] = frame["conservative"].astype(str).map({"True": True, "False": False})
    return frame.astype(dict.fromkeys(_COUNTS, "Int64") | {"conservative": "boolean"})
