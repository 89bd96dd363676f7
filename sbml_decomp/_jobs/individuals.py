"""The individuals of a population: their ids, and their own values."""

from typing import Any, NamedTuple

from .._errors import RequestError, listing, unknown
from .._findings import Finding
from .._loading.document import blaming
from .._loading.dosing.data_set import Course
from .._loading.spreadsheet import read_table, title_of
from .._naming import Names
from .._options.settings import Settings
from .._problem.protocol import courses_of

_ID_COLUMNS = ("id", "subject", "name")


class Member(NamedTuple):
    id: str
    course: Course  # of the dosing table
    values: dict[str, float]


def _parameter_sets(
    source: Any, settable: list[str], names: Names
) -> tuple[list[str], list[dict[str, float]], list[str], list[Finding]]:
    """Each row's id and values, the columns of text that were passed over, and what else was."""
    taken = {name.casefold() for name in settable}
    naming = [name for name in _ID_COLUMNS if name not in settable]
    table = read_table(source, [*settable, *(name for name in naming if name not in taken)])
    table.header = [
        names.id_of(name, settable) if name not in naming else name for name in table.header
    ]
    if twice := [name for name in settable if table.header.count(name) > 1]:
        raise RequestError(f"the table has {twice[0]} by its id and by its name. Keep one column.")
    ids = [name for name in (*naming, "") if name in table.header][:1]
    others = [name for name in table.header if name not in (*settable, *ids)]
    for name in others:
        if not table.is_text(name) and name not in (*naming, ""):
            raise unknown("column", name, [*settable, "id"])
    columns = [name for name in table.header if name in settable]
    if not table.lines or not columns:
        raise RequestError(
            f"the table has no {'column that names a parameter' if table.lines else 'rows'}. Give "
            f"one row for each parameter set, under a header of: {listing(settable)}."
        )
    labels = table.texts(ids[0]) if ids else [str(i + 1) for i in range(len(table.lines))]
    return labels, table.numbers(columns), others, table.findings(title_of(source))


def individuals(
    table: Any, settable: list[str], names: Names, settings: Settings
) -> tuple[list[Member], list[str], list[Finding]]:
    """With the columns of text that were passed over, and the findings about the table."""
    courses = courses_of(settings)
    if table is None:
        if not courses:
            raise RequestError("a population needs a table of values, or --doses with IDs.")
        return [Member(str(course), course, {}) for course in courses], [], []
    with blaming(title_of(table)):
        labels, sets, passed_over, findings = _parameter_sets(table, settable, names)
    subjects = {course.subject for course in courses}
    if len(subjects) > 1 and (odd := set(labels) ^ subjects):
        raise RequestError(
            f"the ID {listing(sorted(odd), 8)} is in only one of the two tables. Match them."
        )
    found = [
        Member(str(course._replace(subject=label)) if courses[1:] else label, course, values)
        for label, values in zip(labels, sets, strict=True)
        for course in courses or [Course()]
        if len(subjects) < 2 or course.subject == label
    ]
    return found, passed_over, findings
