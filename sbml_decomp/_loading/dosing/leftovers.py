"""What a data set holds beyond the doses that were read from it."""

from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise

from ..._errors import listing
from ..._findings import UNUSED, Finding
from .columns import MEASURED, NUMBERED, is_harmless, key_of
from .data_set import DataSet

_NOTHING = {"", "0", "0.0"}


def _warning(subject: str, message: str) -> Finding:
    return Finding(UNUSED, "warning", subject, message)


def unused_columns(
    data: DataSet, unused: Collection[str], constants: Mapping[str, str]
) -> Iterator[Finding]:
    """`constants` has those that are named after a constant of the model."""
    table, title = data.table, data.title
    doses = table.only([row for row, kind in enumerate(data.kinds) if kind not in ("0", "2", "3")])
    if named := [header for header in unused if header in constants]:
        yield _warning(
            named[0],
            f"{title}: the column {listing(named)} is named like a constant of the model, which "
            f"keeps its own value. To set it, add --covariates {','.join(named)}. To leave it "
            f"out, add --column DROP={named[0]}.",
        )
    others = [header for header in unused if header not in constants]
    doubtful = [
        header
        for header in others
        if not is_harmless(header) and not NUMBERED.fullmatch(key_of(header))
        if len(set(doses.texts(header))) > 1
        or (not doses.is_text(header) and set(doses.texts(header)) - _NOTHING)
    ]
    if doubtful:
        yield _warning(
            doubtful[0],
            f"{title}: the column {listing(doubtful)} is not used. If it bears on the doses, give "
            f"it a part such as ID, CMT, DUR, F or LAG, as in --column DUR={doubtful[0]}. If "
            f"not, add --column DROP={doubtful[0]}.",
        )
    rest = [header or "without a name" for header in others if header not in doubtful]
    count = sum(
        k in ("0", "2") and c[:1] != "-" for k, c in zip(data.kinds, data.cells("CMT"), strict=True)
    )
    parts = [f"the column{'s' * (len(rest) > 1)} {listing(rest)}"] * bool(rest)
    parts += [f"{count} row{'s' * (count > 1)} without a dose"] * bool(count)
    yield from table.findings(title, [*parts, *data.left_out])


def odd_rows(
    data: DataSet, times: Mapping[int, float], unused: Collection[str]
) -> Iterator[Finding]:
    """Signs that one subject's rows do not mean what they are taken for."""
    rows, kinds, amounts, table = sorted(times), data.kinds, data.cells("AMT"), data.table
    if idle := [r for r in rows if kinds[r] in ("0", "2", "3") and amounts[r] not in _NOTHING]:
        message = "the AMT is not given, since the EVID is not that of a dose. Check them."
        yield _warning("AMT", f"{data.where(idle)}: {message}")
    doses = [row for row in rows if kinds[row] not in ("0", "2", "3")]
    measured = [table.only(doses).texts(h) for h in unused if MEASURED.fullmatch(key_of(h))]
    if "EVID" not in data and any(len(set(own) - _NOTHING) > 1 for own in measured):
        yield _warning(
            "AMT",
            f"{data.where(doses)}: each of these {len(doses)} rows is taken for a dose, though "
            "they hold measurements. If the amount is only repeated there, keep it in the dose's "
            "own row alone, or add a column EVID.",
        )
    cmt = data.cells("CMT")
    for earlier, row in pairwise(doses):
        is_again = (times[row], cmt[row]) == (times[earlier], cmt[earlier]) and kinds[row] == "1"
        has_gone_back = any(times[r] > times[row] for r in rows if earlier <= r < row)
        if times[row] <= times[earlier] and (
            is_again or (has_gone_back and len(rows) > len(doses))
        ):
            yield _warning(
                "TIME",
                f"{data.where([row])}: the clock does not go on from the dose before, and both go "
                "into one body. If this is another subject or period, name its column with "
                "--column ID=NAME or --column OCC=NAME.",
            )
            return
