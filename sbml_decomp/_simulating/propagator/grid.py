"""Where the steps lie. A step has two halves, which need not be equally long."""

import numpy as np
from numpy.typing import NDArray

from ..._formulas.evaluate import Array
from .radau import STAGES, WEIGHTS

_AFTER_A_BREAK = np.append(0, 4.0 ** np.arange(-5, 1))
_MOST_UNEVEN = 3


def stride(relative: float, step_factor: float) -> int:
    """How many of the solver's steps, at that tolerance, make half a step of ours."""
    return int(step_factor * np.clip(12 * (1e-9 / relative) ** (1 / 6), 4, 40))


def with_proposals(needed: Array, proposed: Array) -> Array:
    """`needed`, and of the solver's own times those that are not right beside one of them."""
    proposed = proposed[(needed[0] < proposed) & (proposed < needed[-1])]
    after = np.searchsorted(needed, proposed)
    room = np.minimum(needed[after] - proposed, proposed - needed[after - 1])
    gaps = np.diff(proposed, prepend=needed[0], append=needed[-1])
    return np.union1d(needed, proposed[room > 0.5 * np.minimum(gaps[1:], gaps[:-1])])


def _halved(starts: Array, ends: Array) -> Array:
    return np.column_stack([starts, (starts + ends) / 2, ends])


def paired(edges: Array, breaks: Array) -> Array:
    """Steps, as rows of start, middle and end. Two like intervals serve as one step's halves."""
    count = (len(edges) - 1) // 2
    pairs = np.column_stack([edges[i : 2 * count + i : 2] for i in range(3)])
    halves = np.diff(pairs)
    fits = (halves.max(axis=1) <= _MOST_UNEVEN * halves.min(axis=1)) & ~np.isin(pairs[:, 1], breaks)
    is_single = np.append(np.repeat(~fits, 2), [True] * (len(edges) - 1 - 2 * count)).astype(bool)
    steps = np.vstack([pairs[fits], _halved(edges[:-1][is_single], edges[1:][is_single])])
    return steps[np.argsort(steps[:, 0])]


def cut(steps: Array, errors: Array, breaks: Array) -> Array:
    """Each half becomes steps. After a break, the composition changes on every time scale."""
    firsts, lasts = steps[:, :2].ravel(), steps[:, 1:].ravel()
    is_first = np.isin(firsts, breaks)
    even = np.repeat(np.clip(0.8 * errors**0.2 + 1, 1, 8), 2)
    counts = np.where(is_first, len(_AFTER_A_BREAK) - 1, even).astype(int)
    half = np.repeat(np.arange(len(counts)), counts)
    part = np.arange(len(half)) - np.repeat(np.cumsum(counts) - counts, counts)
    shares = np.where(is_first[half], _AFTER_A_BREAK.take(part, mode="clip"), part / counts[half])
    starts = firsts[half] + shares * (lasts - firsts)[half]
    ends = np.where(part + 1 == counts[half], lasts[half], np.roll(starts, -1))
    return _halved(starts[ends > starts], ends[ends > starts])


def just_inside(starts: Array, ends: Array, may_switch: NDArray[np.bool_] | bool = True) -> Array:
    """How far from a step's edge a rate is taken. A switch there is only known to rounding."""
    lengths = ends - starts
    return np.asarray(np.minimum(1e-10 * lengths + 1e-13 * ends * may_switch, 0.01 * lengths))


def stage_times(starts: Array, ends: Array, may_switch: NDArray[np.bool_] | bool = True) -> Array:
    times = starts[:, None] + (ends - starts)[:, None] * STAGES
    times[:, -1] = ends - just_inside(starts, ends, may_switch)
    return times.ravel()


def integral(rates: Array, lengths: Array) -> Array:
    """Steps by species, from species by stages."""
    return np.asarray((rates.reshape(len(rates), -1, 3) @ WEIGHTS * lengths).T)
