"""The output times. The model's clock starts at 0, and the user's at `origin`."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from .._checks import finite, whole_number
from .._errors import RequestError
from .._formulas.evaluate import Array
from .._loading.archives.tasks import Simulation
from .._options.settings import Settings

_DEFAULT_END, _DEFAULT_POINTS, _MOST_POINTS = 100.0, 101, 10_000_000


@dataclass(frozen=True, eq=False)
class Clock:
    origin: float
    shown: Array  # on the user's clock

    @property
    def end(self) -> float:
        return float(self.shown[-1])

    @cached_property
    def times(self) -> Array:
        """On the model's clock, and from its start."""
        return np.union1d([0.0], self.shown - self.origin)

    def snapped(self, instants: list[float]) -> "Clock":
        """An output that only rounding keeps from a dose's time is at that time, and has it."""
        if not instants:
            return self
        shown, rounding = self.shown, 1e-12 * np.abs(self.shown)
        last = np.searchsorted(instants, shown + rounding, "right") - 1
        near = np.take(instants, last, mode="clip")
        return Clock(self.origin, np.where(np.abs(near - shown) <= rounding, near, shown))

    def time_within(self, what: str, value: float, may_be_an_end: bool = True) -> float:
        """A time that the user gave, on the model's clock."""
        time = finite(what, value)
        is_at_an_end = time in (self.origin, self.end)
        if not self.origin <= time <= self.end or (is_at_an_end and not may_be_an_end):
            raise RequestError(
                f"{what} {time:g} is out of range. Give a time between {self.origin:g} and the "
                f"end, {self.end:g}."
            )
        return time - self.origin

    def start_time(self, value: float) -> float:
        """Of `--start`, where 0 stands for the start of the run."""
        return self.time_within("the start time", value) if value != 0 else 0.0


def _listed(settings: Settings, origin: float) -> Array:
    times = settings.times
    if settings.points is not None or settings.end not in (None, times[-1]):
        raise RequestError("--times takes the place of --end and --points. Leave those out.")
    if times[0] < origin or times[-1] <= origin or any(a >= b for a, b in pairwise(times)):
        raise RequestError(f"--times must rise, from {origin:g} or later. List them so.")
    return np.array(times)


def clock_for(settings: Settings, asked: Simulation) -> Clock:
    """`asked` is what the model's own file asks for."""
    if settings.times:
        return Clock(asked.origin, _listed(settings, asked.origin))
    ends = (settings.end, asked.end, asked.origin + _DEFAULT_END)
    last = finite("--end", next(time for time in ends if time is not None))
    if not 1e-200 < last - asked.origin < 1e200:
        raise RequestError(f"--end must be a time above {asked.origin:g}, not {last:g}.")
    first = asked.first if settings.end is None or asked.first < last else asked.origin
    wanted = next(n for n in (settings.points, asked.points, _DEFAULT_POINTS) if n is not None)
    count = whole_number("--points", f"{wanted:.15g}", 1 if first == last else 2, _MOST_POINTS)
    return Clock(asked.origin, np.unique(np.linspace(first, last, count)))
