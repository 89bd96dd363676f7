"""The individuals of a population: their ids, and their own values."""

from typing import Any

from .._errors import RequestError, listing, unknown
from .._loading.document import blaming
from .._loading.spreadsheet import read_table, title_of
from .._naming import Names
from .._options.settings import Settings

_ID_COLUMNS = ("id", "subject", "name")


def _parameter_sets(
    source: Any, settable: list[str], names: Names
) -> tuple[list[str], list[dict[str, float]], list[str]]:
    """Each row's id and values, and the columns of text that were passed over."""
    taken = {name.casefold() for name in settable}
    naming = [name for name in _ID_COLUMNS if name not in settable]
    table = read_table(source, [*settable, *(name for name in naming if name not in taken)])
    table.header = [
        names.id_of(name, settable) if name not in naming else name for name in table.header
    ]
    if twice := [name for name in settable if table.header.count(name) > 1]:
        raise RequestError(f"the table has {twice[0]} by its id and by its name. Keep one column.")
    ids = [name for name in table.header if name in (*naming, "")][:1]
    others = [name for name in table.header if name not in (*settable, *ids)]
    for name in others:
        if not table.is_text(name):
            raise unknown("column", name, [*settable, "id"])
    columns = [name for name in table.header if name in settable]
    if not table.lines or not columns:
        raise RequestError(
            f"the table has no {'column that names a parameter' if table.lines else 'rows'}. Give "
            f"one row for each parameter set, under a header of: {listing(settable)}."
        )
    labels = table.texts(ids[0]) if ids else [str(i + 1) for i in range(len(table.lines))]
    return labels, table.numbers(columns), others


def individuals(
    table: Any, settable: list[str], names: Names, settings: Settings
) -> tuple[list[str], list[dict[str, float]], list[str]]:
    if table is None:
        if not settings.doses.by_subject:
            raise RequestError("a population needs a table of values, or --doses with IDs.")
        ids = [settings.subject] if settings.subject else list(settings.doses.by_subject)
        return ids, [{} for _ in ids], []
    with blaming(title_of(table)):
        found = _parameter_sets(table, settable, names)
    if settings.has_subjects and (odd := set(found[0]) ^ settings.doses.by_subject.keys()):
        raise RequestError(
            f"the ID {listing(sorted(odd), 8)} is in only one of the two tables. Match them."
        )
    return found
