"""The entry point: errors become one message and an exit status."""

import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

from .. import _progress
from .._errors import DecompError, DecompWarning
from .._spelling import command_line
from .commands import execute
from .parser import build_parser


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


@contextmanager
def _stopping_children() -> Iterator[None]:
    """A scheduler's SIGTERM acts as Ctrl-C, so that no job runs on without us."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


@command_line()
def main(argv: Sequence[str] | None = None) -> int:
    _progress.state.may_exit = argv is None
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", DecompWarning)
            warnings.showwarning = _show_warning
            arguments = build_parser().parse_args(argv)
            stopping = (
                _stopping_children()
                if arguments.command in ("batch", "population")
                else nullcontext()
            )
            with stopping, command_line(getattr(arguments, "call.model", "MODEL")):
                status = execute(arguments)
        sys.stdout.flush()
        return status
    except DecompError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except MemoryError:
        print(
            "error: out of memory. Narrow the job with --track, --source or --points.",
            file=sys.stderr,
        )
        return 3
    except Exception as error:
        if os.environ.get("SBML_DECOMP_DEBUG"):
            raise
        print(
            f"error: internal fault ({type(error).__name__}: {error}). Please report it with the "
            "model; SBML_DECOMP_DEBUG=1 shows where it arose.",
            file=sys.stderr,
        )
        return 3
