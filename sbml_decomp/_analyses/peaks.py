"""Finding when each of many sources peaks, or begins, between the output times."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._formulas.evaluate import Array
from .._problem.form import Tracing
from .._problem.run import Run
from .._simulating.engine import Followed, Piece
from .._simulating.pilot_run import with_others

_ZOOMS, _PARTS = 3, 28
Score = Callable[[Piece], Array]


def search_grid(run: Run) -> Array:
    """Dense after each dose, where a narrow peak may lie."""
    end, instants = run.clock.times[-1], np.array(run.protocol.instants) - run.clock.origin
    starts = np.union1d([0, end], instants[instants < end])
    # Where doses are close, all of a dose's own times come before the next one.
    spans = np.minimum(0.1 * end, 0.9 * np.diff(starts))[:, None]
    dense = starts[:-1, None] + spans * np.geomspace(1e-4, 1, 24)
    return with_others(starts, np.append(dense, np.linspace(0, end, 801)))


def _first_highest(
    count: int, score: Score, pieces: Iterable[Piece]
) -> tuple[NDArray[np.int_], Array]:
    places, highest = np.zeros(count, dtype=int), np.zeros(count)
    for piece in (piece for piece in pieces if len(piece.times)):
        scores = np.nan_to_num(score(piece), posinf=0)
        is_higher = scores.max(axis=1) > highest[piece.sources]
        sources, scores = piece.sources[is_higher], scores[is_higher]
        places[sources], highest[sources] = piece.times[scores.argmax(axis=1)], scores.max(axis=1)
    return places, highest


def highest(
    run: Run, tracing: Tracing[Any], followed: Followed, score: Score = lambda piece: piece.values
) -> tuple[Array, Array]:
    """For each source: when its score first is highest, and that score. Runs close in on it."""
    times, reduce = search_grid(run), partial(_first_highest, len(followed.sources), score)
    places, scores = run.follow(tracing, times, followed, reduce)
    for _ in range(_ZOOMS):
        before, at, after = (times[(places + i).clip(0, len(times) - 1)] for i in (-1, 0, 1))
        finer = np.linspace([before, at], [at, after], _PARTS + 1)
        times = with_others(np.union1d(at, [0, after.max()]), finer.ravel())
        places, scores = run.follow(tracing, times, followed, reduce)
    return times[places], scores
