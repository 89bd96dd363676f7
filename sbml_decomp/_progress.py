"""A line on the terminal while a run takes long, and Ctrl-C inside compiled code."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

_QUIET, _PAUSE = 2.0, 0.5  # seconds: before anything shows, and between stages of one run


@dataclass
class _State:
    fraction: float = 0.0
    began: float = 0.0
    ended: float = -_PAUSE
    is_shown: bool = False
    may_exit: bool = False  # only the command line may be ended without unwinding


state = _State()


def _draw(stage: str, done: threading.Event) -> None:
    if done.wait(max(state.began + _QUIET - time.monotonic(), 0.05)):
        return
    from tqdm import tqdm

    form = "{desc} {percentage:3.0f}%|{bar}|{postfix}"
    with tqdm(total=1, desc=stage, leave=False, bar_format=form, file=sys.stderr) as bar:
        while not done.is_set():
            bar.n = min(state.fraction, 1.0)
            bar.set_postfix_str(f"{time.monotonic() - state.began:.0f} s")
            done.wait(0.2)


@contextmanager
def stage(name: str) -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    if state.is_shown or not is_main or not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    if time.monotonic() > state.ended + _PAUSE:
        state.began = time.monotonic()
    state.fraction, state.is_shown, done = 0.0, True, threading.Event()
    drawer = threading.Thread(target=_draw, args=(name, done), daemon=True)
    drawer.start()
    try:
        yield
    finally:
        done.set()
        drawer.join()
        state.ended, state.is_shown = time.monotonic(), False


@contextmanager
def uninterruptible() -> Iterator[None]:
    """Around a call in which Python cannot see Ctrl-C, and no file is half written."""
    if not state.may_exit or threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
