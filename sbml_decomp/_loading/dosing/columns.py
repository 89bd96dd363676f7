"""Which column of a data set plays which part."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from ..._errors import InputError, RequestError, listing, unknown
from ..spreadsheet import Table

DATES = ("DATE", "DAT1", "DAT2", "DAT3")
# Each part, and the other headers that are taken for it where it has no column of its own name.
_PARTS = {
    "TIME": "TAFD DATETIME",
    "AMT": "AMOUNT",
    "CMT": "ADM ADMID COMPARTMENT",
    "ID": "SUBJID USUBJID SUBJECT SUBJECTID SUBJ NMID SID PATIENT PATIENTID PTID PID",
    "RATE": "",
    "DUR": "TINF INFDUR INFTIME",
    "II": "TAU",
    "ADDL": "",
    "SS": "",
    "EVID": "",
    "F": "",
    "LAG": "ALAG TLAG",
    "OCC": "OCCASION PERIOD",
    "C": "",
    "ONCE": "",
    **dict.fromkeys(DATES, ""),
}
NUMBERED = re.compile(r"(F|ALAG|D|R)([1-9]\d?)")  # for the compartment of that number
MEASURED = re.compile(r"(LN|L|LOG)?(DV|Y|CONC|OBS|CP)\d?")
_HARMLESS = re.compile(
    rf"{MEASURED.pattern}|MDV|CENS|LIMIT|BLQ|BQL|L?LOQ|DVID|YTYPE|ANALYTE|TAD|TSLD|NTIME|NOMTIME|"
    r"I?PRED|[CI]?W?RES|NUM|ROW|LINE|STUDY(ID)?|SITE|VISIT|DAY|AGE|SEX|GENDER|RACE|B?WT|WGT|WEIGHT|"
    r"BW|HT|HEIGHT|BMI|BSA|CRCL|CLCR|EGFR|SCR|ALB|DOSE|OCC|OCCASION|PERIOD|COMMENTS?|REMARKS?|NOTES?|"
)
_ABOUT_DOSES = re.compile(
    r"DUR|INF|RAT|LAG|BIO|FRAC|^F$|ROUTE|CMT|COMP|ADM|DOS|AMT|TAU|INTERV|FREQ|STEADY|UNIT|ID$|SUBJ"
)
_UNITS = {"hr": "h", "hour": "h", "minute": "min", "min": "min", "d": "day", "day": "day"}
_UNITS |= {"sec": "s", "second": "s", "week": "week", "wk": "week"}
_DROP = "DROP"


def key_of(header: str) -> str:
    """Without its case, its separators and a unit such as `(h)`."""
    return re.sub(r"\s*[(\[].*[)\]]$|[\s_.]", "", header).upper()


def unit_in(header: str) -> str:
    """As the model's units are written; "" if it has none."""
    found = re.search(r"[(\[]\s*(.*?)\s*[)\]]$", header)
    return plain_unit(found[1]) if found else ""


def plain_unit(unit: str) -> str:
    unit = re.sub("^(mc|[uμ])(?=g|mol)", "µ", unit.lower())
    return _UNITS.get(unit.rstrip("s"), unit)


def is_known(header: str, stated: Mapping[str, str]) -> bool:
    key = key_of(header)
    usual = any(key in (part, *others.split()) for part, others in _PARTS.items())
    return usual or key in map(key_of, stated.values())


def is_harmless(header: str) -> bool:
    """Whether it plainly says nothing about the doses. R writes row names under no header."""
    return bool(_HARMLESS.fullmatch(key_of(header)))


def is_named_like_dosing(header: str) -> bool:
    return bool(_ABOUT_DOSES.search(key_of(header)))


@dataclass
class Columns:
    headers: dict[str, str] = field(default_factory=dict)  # by part
    stated: dict[str, str] = field(default_factory=dict)  # the parts that --column names
    dropped: list[str] = field(default_factory=list)


def header_named(word: str, table: Table) -> str:
    """Its own spelling; "" if the table has none such."""
    fits = [name for name in table.header if name == word]
    fits = fits or [name for name in table.header if name.upper() == word.upper()]
    fits = fits or [name for name in table.header if key_of(name) == key_of(word)]
    if len(fits) > 1:
        raise RequestError(f"the table has the column {word} twice. Remove or rename one.")
    return fits[0] if fits else ""


def _stated(table: Table, pairs: tuple[tuple[str, str], ...]) -> Columns:
    """A fraction, a lag or a duration may also be a constant of the model."""
    found = Columns()
    for word, name in pairs:
        part, header = {"TINF": "DUR"}.get(word.upper(), word.upper()), header_named(name, table)
        may_be_constant = part in ("F", "LAG") or NUMBERED.fullmatch(part)
        if part not in (*_PARTS, _DROP) and not may_be_constant:
            raise unknown("part in --column", word, [*_PARTS, "F1", "ALAG1", "D1", "R1", _DROP])
        if not header and not may_be_constant:
            raise unknown("column of the dosing table", name, table.header)
        if part in found.stated:
            raise RequestError(f"--column names {part} twice. Keep one.")
        if part == _DROP:
            found.dropped.append(header)
        else:
            found.stated[part] = name
            found.headers |= {part: header} if header else {}
    return found


def columns_of(table: Table, pairs: tuple[tuple[str, str], ...]) -> Columns:
    found = _stated(table, pairs)
    free = Table(
        [h for h in table.header if h not in (*found.headers.values(), *found.dropped)], []
    )
    numbered = {key: "" for key in map(key_of, free.header) if NUMBERED.fullmatch(key)}
    for part, others in (_PARTS | numbered).items():
        headers = (header_named(name, free) for name in (part, *others.split()))
        if part not in found.stated and (header := next(filter(None, headers), "")):
            found.headers[part] = header
    if "ONCE" in found.headers:
        for rival in (part for part in ("AMT", "EVID") if part in found.headers):
            raise RequestError(f"--column ONCE is for a table without {rival}. Leave it out.")
        found.headers["AMT"] = found.headers["ONCE"]
    for part in (part for part in ("TIME", "AMT") if part not in found.headers):
        likely = header_named("DOSE", table) if part == "AMT" else ""
        once = f" If every row repeats the one dose, use --column ONCE={likely}." * bool(likely)
        raise InputError(
            f"it has no column {part}. Name the one that is meant, as in --column "
            f"{part}={likely or 'NAME'}.{once} It has: {listing(filter(None, table.header), 15)}."
        )
    return found
