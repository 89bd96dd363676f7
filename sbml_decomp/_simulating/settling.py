"""Following a model until it stops changing."""

from collections.abc import Callable, Collection, Sequence

import numpy as np

from .._errors import NoSteadyStateError, SimulationError
from .._formulas.evaluate import Array, Evaluator
from .._formulas.expr import TIME_ID, nodes
from .._writing.switches import follows_the_clock, time_switches
from .accuracy import Accuracy, Attempt
from .attempts import AttemptLog
from .pilot_run import PilotRun
from .plain_model import PlainModel
from .plain_runs import PlainRun, PlainRuns
from .pulses import ANY_STEP
from .start import Start

_LONGEST, _MOST_WORK = 1e14, 300_000
_SAMPLES = np.sort(np.append(0.3 + 0.7 * (np.arange(1, 12) * 0.6180339887 % 1), 1))  # of a window
_ACCURACY = Accuracy(1e-11, 1e-16)
_TURNOVERS, _FARTHEST = 1e5, 1e25  # a steady state must last that many of the slowest variable's
_DRIFT, _ROUNDING = 1e-7, 1e-14
GONE = 1e-12  # of a peak


def last_switch(start: Start) -> tuple[float, bool]:
    """When the last one-off switch set by the clock alone occurs, and whether another repeats."""
    model = start.model
    triggers = [event.trigger for event in model.events]
    compared = [n for n in nodes(*triggers) if n.op in ("lt", "leq", "gt", "geq", "eq")]
    times = np.geomspace(1e-9, _LONGEST, 4000)
    clock = Evaluator({TIME_ID: times}, model.rules, start.values)
    last, repeats = 0.0, False
    for switch in (*time_switches(model), *(n for n in compared if follows_the_clock(n, model))):
        changes = np.flatnonzero(np.diff(np.broadcast_to(clock(switch), times.shape)))
        if len(changes) and changes[-1] >= len(times) - 200:
            repeats = True
        elif len(changes):
            last = max(last, times[changes[-1] + 1])
    delays = [float(start.values(event.delay)) for event in model.events if event.delay]
    return last + max(delays, default=0), repeats


def _last_state(start: Start, window: Evaluator) -> dict[str, float]:
    return {name: window.values[name][-1] for name in (TIME_ID, *start.model.states)}


def _pending(start: Start, window: Evaluator) -> str:
    """An event that is still to come, as with `time > 24*n` where the event raises n."""
    model, last = start.model, _last_state(start, window)
    later = last[TIME_ID] * np.geomspace(1, 1e9, 500)
    frozen = window.at(last | {TIME_ID: later})
    for event in model.events:
        if not event.trigger.symbols.isdisjoint(model.assigned_by_events):
            due = np.broadcast_to(frozen(event.trigger), later.shape).astype(float)
            if (np.diff(due) > 0).any():
                return f"the event {event.id} is still to fire"
    return ""


def _turnover(start: Start, window: Evaluator, names: Sequence[str]) -> tuple[Array, Array]:
    """For each state: how fast it is renewed, and the part of that which is net change.

    The gross rate shows in how the rate of change answers to small moves of the state.
    """
    last, random = _last_state(start, window), np.random.default_rng(0)
    moved = {n: last[n] * (1 + 1e-6 * np.append(random.uniform(-1, 1, 8), 0)) for n in names}
    rates = np.nan_to_num(window.at(last | moved).table(list(map(start.model.rate_of, names)), 9))
    gross = 1e6 * np.ptp(rates, axis=1) + (net := np.abs(rates[:, -1]))
    return gross / np.abs([last[name] for name in names]), net / (gross + 1e-300)


class Settling:
    def __init__(self, plain: PlainModel, pilot: PilotRun, log: AttemptLog) -> None:
        self._runs, self._pilot = PlainRuns(plain, pilot.start, ANY_STEP, log), pilot
        self._states = plain.model.states
        self._sizes = np.array([pilot.sizes[name] or 1e-12 for name in self._states])

    def _run(self, times: Array, work: int) -> PlainRun:
        return self._runs.log.first_success(
            f"settle until {times[-1]:.3g}",
            [Attempt("plain", _ACCURACY, self._pilot.variant)],
            lambda attempt, _: self._runs.run(attempt, np.append(0, times), self._sizes, work),
        )[0]

    def _drifts_until(self, run: PlainRun, watched: Collection[str]) -> float:
        """A time that shows a slow drift, which looks like rest in a short window; else 0."""
        start, now = self._pilot.start, run.times[-1]
        rows = np.flatnonzero(np.abs(run.amounts[:, -1]) > GONE * self._sizes)
        names = [self._states[row] for row in rows]
        if not (is_watched := np.isin(names, list(watched))).any():
            return 0.0
        rates, net = _turnover(start, run.trajectory, names)
        if not rates.any() or (far := min(_TURNOVERS / rates[rates > 0].min(), _FARTHEST)) <= now:
            return 0.0
        try:
            later = self._run(times := np.geomspace(now, far, 30), _MOST_WORK // 10)
        except SimulationError:
            return 0.0
        change = np.abs(later.amounts[rows, 1:] / run.amounts[rows, -1:] - 1)
        # Rounding makes a conserved total drift with all that has passed through its members.
        rounding = _ROUNDING * rates.max() * times * (net < 1e-3)[:, None]
        has_drifted = (change > _DRIFT + rounding)[is_watched].any(axis=0)
        return float(times[has_drifted].max(initial=0))

    def window(
        self, end: float, unsettled: Callable[[Evaluator], str], watched: Collection[str]
    ) -> Evaluator:
        """The trajectory over a late window where `unsettled` names nothing that still changes.

        The `watched` states must also stay where they are for far longer.
        """
        start = self._pilot.start
        end, longest, changing = max(end, 4 * last_switch(start)[0]), _LONGEST, "the model"
        while True:
            try:
                run = self._run(end * _SAMPLES, 10 * _MOST_WORK)
            except SimulationError as error:
                raise NoSteadyStateError(
                    f"there is no steady state to analyse: {changing} had not settled when "
                    f"{error.args[0]}. Use `run` for the time course."
                ) from None
            window = start.trajectory(run.solution.table[1:])
            if not (changing := unsettled(window) or _pending(start, window)):
                if not (far := self._drifts_until(run, watched)):
                    return window
                end, longest, changing = far, max(longest, 1e3 * far), "a slow drift"
            elif end > longest or run.solution.work > _MOST_WORK:
                raise NoSteadyStateError(
                    f"there is no steady state to analyse: at time {end:g}, {changing}. It keeps "
                    "growing, oscillating or being dosed. Use `run` for the time course."
                )
            end *= 10
