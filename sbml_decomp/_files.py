"""Writing outputs: whole or not at all, and never over an input."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ._errors import RequestError

PathLike = str | os.PathLike[str]


def _identity(path: PathLike) -> tuple[int, int] | None:
    """The same for every name of a file, whether by a symbolic or a hard link."""
    try:
        found = os.stat(path)
    except (OSError, ValueError):
        return None
    return found.st_dev, found.st_ino


def spare(inputs: Iterable[PathLike], outputs: Iterable[PathLike]) -> None:
    """Refuse an output that is one of the inputs."""
    existing = {known: path for path in outputs if (known := _identity(path))}
    for known in map(_identity, inputs) if existing else ():
        if known in existing:
            raise RequestError(
                f"the output '{existing[known]}' is an input. Choose another output name."
            )


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    target = Path(path)
    if os.path.isdir(target):
        raise RequestError(f"the output '{target}' is a folder. Give a file name.")
    if not os.path.isdir(target.parent):
        raise RequestError(f"cannot write '{target}': its folder does not exist. Create it first.")
    spare(inputs, [target])
    return target


@contextmanager
def atomic(path: PathLike, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` once the block has succeeded."""
    target = check_output(path, inputs)
    special = os.path.exists(target) and not os.path.isfile(target)  # a pipe or a device
    final = target.resolve()
    scratch = target if special else final.with_name(f".{secrets.token_hex(6)}{target.suffix}")
    try:
        yield scratch
        if not special:
            os.replace(scratch, final)
    except OSError as error:
        raise RequestError(
            f"cannot write '{target}': {error.strerror or error}. Choose another place."
        ) from None
    finally:
        if not special and os.path.exists(scratch):
            scratch.unlink()


def write_text(path: PathLike, text: str, inputs: Iterable[PathLike] = ()) -> None:
    with atomic(path, inputs) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def make_folder(path: PathLike) -> Path:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RequestError(
            f"cannot make the folder '{path}': {error.strerror}. Choose another."
        ) from None
    return Path(path)
