"""Following a model until one moiety's flows stop changing."""

from collections.abc import Callable

import numpy as np

from .._errors import NoSteadyStateError, SimulationError
from .._formulas.evaluate import Evaluator
from .._formulas.expr import TIME_ID, nodes
from .._writing.switches import follows_the_clock, time_switches
from .engine import Engine
from .pilot_run import PilotRun

_LONGEST, _MOST_WORK = 1e14, 300_000
_SAMPLES = np.sort(np.append(0.3 + 0.7 * (np.arange(1, 12) * 0.6180339887 % 1), 1))  # of a window


def last_switch(engine: Engine) -> tuple[float, bool]:
    """When the last one-off switch set by the clock alone occurs, and whether another repeats."""
    model, start = engine.model, engine.start
    triggers = [event.trigger for event in model.events]
    compared = [n for n in nodes(*triggers) if n.op in ("lt", "leq", "gt", "geq", "eq")]
    times = np.geomspace(1e-9, _LONGEST, 4000)
    clock = Evaluator({TIME_ID: times}, model.rules, start)
    last, repeats = 0.0, False
    for switch in (*time_switches(model), *(n for n in compared if follows_the_clock(n, model))):
        changes = np.flatnonzero(np.diff(np.broadcast_to(clock(switch), times.shape)))
        if len(changes) and changes[-1] >= len(times) - 200:
            repeats = True
        elif len(changes):
            last = max(last, times[changes[-1] + 1])
    delays = [float(start(event.delay)) for event in model.events if event.delay]
    return last + max(delays, default=0), repeats


def _pending(engine: Engine, window: Evaluator) -> str:
    """An event that is still to come, as with `time > 24*n` where the event raises n."""
    model = engine.model
    last = {name: window.values[name][-1] for name in (TIME_ID, *model.states)}
    later = last[TIME_ID] * np.geomspace(1, 1e9, 500)
    frozen = Evaluator(last | {TIME_ID: later}, model.rules, engine.start)
    for event in model.events:
        if not event.trigger.symbols.isdisjoint(model.assigned_by_events):
            due = np.broadcast_to(frozen(event.trigger), later.shape).astype(float)
            if (np.diff(due) > 0).any():
                return f"the event {event.id} is still to fire"
    return ""


def settle(
    engine: Engine, pilot: PilotRun, end: float, unsettled: Callable[[Evaluator], str]
) -> Evaluator:
    """The trajectory over a late window where `unsettled` names nothing that still changes."""
    sizes = np.array([pilot.sizes.get(name) or 1e-12 for name in engine.integrated])
    end = max(end, 4 * last_switch(engine)[0])
    changing = "the model"
    engine.limit_work(10 * _MOST_WORK)
    while True:
        try:
            table = engine.run(np.append(0, end * _SAMPLES), 1e-11, 1e-16 * sizes)
        except SimulationError as error:
            raise NoSteadyStateError(
                f"there is no steady state to analyse: {changing} had not settled when {error}. "
                "Use `run` for the time course."
            ) from None
        window = engine.trajectory(table[1:])
        if not (changing := unsettled(window) or _pending(engine, window)):
            return window
        if end > _LONGEST or engine.work > _MOST_WORK:
            raise NoSteadyStateError(
                f"there is no steady state to analyse: at time {end:g}, {changing}. It keeps "
                "growing, oscillating or being dosed. Use `run` for the time course."
            )
        end *= 10
