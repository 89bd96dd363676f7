"""Bytes as people save them become text, in this one place."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

from .. import _limits
from .._errors import InputError, LimitError

ODD_SPACES = "\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000"
PASTED_CHARACTERS = str.maketrans(
    dict.fromkeys(ODD_SPACES, " ")
    | dict.fromkeys("\u2212\u2010\u2011\u2013", "-")
    | dict.fromkeys("\u200b\u2060\ufeff", "")
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""", re.IGNORECASE)
_LINE_END = re.compile(r"\r*\n|\r")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def too_large() -> LimitError:
    return LimitError(
        f"it is larger than the limit of {_limits.FILE_BYTES // 2**20} MB. "
        "Remove its annotations, or split the model."
    )


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if it is gzipped."""
    try:
        with path.open("rb") as file:
            data = file.read(_limits.FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError("there is no such file. Check the path.") from None
    except IsADirectoryError:
        raise InputError("it is a folder. Give one file, or use `batch` for a folder.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"it cannot be read ({error}). Check the path and permissions.") from None
    if data[:2] == b"\x1f\x8b" and len(data) <= _limits.FILE_BYTES:
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(_limits.FILE_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError("the gzip file is cut short or damaged. Fetch it again.") from None
    if len(data) > _limits.FILE_BYTES:
        raise too_large()
    return data


def _encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    head = data[:200]
    if head.count(0) > len(head) // 3:
        return ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    declared = _DECLARED.match(head)
    # Ids and numbers are ASCII, so a wrong guess at a code page can only garble names and notes.
    return ["utf-8", *([declared[1].decode()] if declared else []), "cp1252", "latin-1"]


def decode(data: bytes) -> str:
    for encoding in _encodings(data):
        try:
            return tidy(data.decode(encoding))
        except (UnicodeError, LookupError):
            continue
    raise InputError("it is not text, or is cut short. Save it as UTF-8 text.")


def tidy(text: str) -> str:
    text = _LINE_END.sub("\n", text) if "\r" in text else text
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("it is not a text file. Give SBML, Antimony, COMBINE or PySB.")
    if not text.strip():
        raise InputError("it is empty. Give a file with a model in it.")
    return text
