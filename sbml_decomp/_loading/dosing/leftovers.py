"""What a data set holds beyond the doses that were read from it."""

from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise

from ..._errors import listing
from ..._findings import UNUSED, Finding
from .columns import (
    MEASURED,
    NUMBERED,
    is_harmless,
    is_named_like_dosing,
    key_of,
    plain_unit,
    unit_in,
)
from .data_set import DataSet, as_whole

_NOTHING = {"", "0", "0.0"}


def _warning(subject: str, message: str) -> Finding:
    return Finding(UNUSED, "warning", subject, message)


def unused_columns(
    data: DataSet, unused: Collection[str], constants: Mapping[str, str], has_covariates: bool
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
    # What the rows of measurements have too is a covariate, unless its name says otherwise.
    measured = table.only([row for row, kind in enumerate(data.kinds) if kind == "0"])
    doubtful = [
        header
        for header in others
        if not is_harmless(header) and not NUMBERED.fullmatch(key_of(header))
        if is_named_like_dosing(header) or set(measured.texts(header)) <= _NOTHING
        if len(set(doses.texts(header))) > 1
        or (not doses.is_text(header) and set(doses.texts(header)) - _NOTHING)
    ]
    if doubtful:
        yield _warning(
            doubtful[0],
            f"{title}: not used: the column{'s' * (len(doubtful) > 1)} {listing(doubtful)}. If one "
            "bears on the doses, give it a part such as ID, CMT, DUR, F or LAG with --column "
            f"PART=NAME. If not, add --column DROP={','.join(doubtful)}.",
        )
    rest = [header or "without a name" for header in others if header not in doubtful]
    count = sum(
        k in ("0", "2") and c[:1] != "-" for k, c in zip(data.kinds, data.cells("CMT"), strict=True)
    )
    parts = [f"the column{'s' * (len(rest) > 1)} {listing(rest)}"] * bool(rest)
    parts += [f"{count} row{'s' * (count > 1)} without a dose"] * bool(count and not has_covariates)
    yield from table.findings(title, [*parts, *data.left_out])


def other_units(data: DataSet, time: str, amounts: Collection[str]) -> Iterator[Finding]:
    """`time` and `amounts` are the units that the model has for them."""
    for part, header in data.columns.headers.items():
        own = amounts if part == "AMT" else [time] if part in ("TIME", "II", "DUR", "LAG") else []
        if (unit := unit_in(header)) and (others := set(map(plain_unit, own)) - {"", unit}):
            message = (
                f"{data.title}: the column {header} is taken as it is, but the model's unit is "
                f"{listing(sorted(others))}. Convert its numbers to that."
            )
            yield Finding("assumed-dosing", "warning", header, message)


def odd_rows(
    data: DataSet, times: Mapping[int, float], unused: Collection[str]
) -> Iterator[Finding]:
    """Signs that one subject's rows do not mean what they are taken for."""
    rows, kinds, amounts, table = sorted(times), data.kinds, data.cells("AMT"), data.table
    idle = [r for r in rows if kinds[r] in ("0", "2", "3") and as_whole(amounts[r]) not in _NOTHING]
    if idle and "ONCE" not in data:
        message = "the AMT is not given, since the EVID is not that of a dose. Check them."
        yield _warning("AMT", f"{data.where(idle)}: {message}")
    doses = [row for row in rows if kinds[row] not in ("0", "2", "3")]
    measured = [table.only(doses).texts(h) for h in unused if MEASURED.fullmatch(key_of(h))]
    if "EVID" not in data and any(len(set(own) - _NOTHING) > 1 for own in measured):
        yield _warning(
            "AMT",
            f"{data.where(doses)}: each of these {len(doses)} rows is taken for a dose, though "
            "they hold measurements. If they only repeat one dose at time 0, use --column "
            f"ONCE={data.columns.headers['AMT']} in place of AMT.",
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
