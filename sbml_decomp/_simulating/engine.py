"""A compiled roadrunner model that can be restarted from any initial values."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import roadrunner

from .._errors import LimitError, SimulationError, UnsupportedError
from .._formulas.evaluate import Array, Evaluator
from .._formulas.expr import TIME_ID, sym
from .._loading import xml
from .._loading.model import Model
from .._roadrunner import RESET, own_settings
from .._writing.delays import delayed_events, without_delays

_MOST_STEPS = 500_000  # between two output times
_MOST_PENDING = 64  # firings of one delayed event
_SEED = 1  # roadrunner orders simultaneous events of equal priority at random


def _cause(error: Exception) -> str:
    return " ".join(re.split(r", at [\w:*& ]+\(|; In virtual", str(error))[0].split())[:300]


def _compile(text: str) -> Any:
    options = roadrunner.LoadSBMLOptions()
    options.recompile = True  # keeps our models out of the cache that the user's models share
    options.mutableInitialConditions = False
    options.loadFlags |= options.NO_DEFAULT_SELECTIONS | options.NO_DEFAULT_STEADY_STATE_SELECTIONS
    options.conservedMoieties = False
    runner = roadrunner.RoadRunner()
    try:
        runner._load(text, options)  # load() would add a class attribute for every id
    except RuntimeError as error:
        raise UnsupportedError(
            f"roadrunner cannot load it ({_cause(error)}). Rewrite that part of the model."
        ) from None
    return runner


class Engine:
    """`scratch` holds the added variables, which start at 0. Those in `own` are reported."""

    def __init__(
        self, root: xml.Element, model: Model, own: Sequence[str] = (), scratch: Sequence[str] = ()
    ) -> None:
        self.model, self._root, self._own, self._scratch = model, root, own, scratch
        self._most_steps = _MOST_STEPS
        self._load(slots=1)
        by_volume = sorted(model.variables, key=lambda n: model.variables[n].kind != "compartment")
        self._settable = [name for name in by_volume if name not in model.rules]
        self._loaded = model.start()
        self._check_start()
        self.begin_at(self._loaded)

    @own_settings()
    def _load(self, slots: int) -> None:
        """With room for that many pending firings of each delayed event."""
        root, model, own, scratch = self._root, self.model, self._own, self._scratch
        self._slots, self._overflows = slots, dict[str, str]()
        if delayed_events(root):
            root, added, self._overflows = without_delays(root, slots)
            scratch = [*scratch, *added]
        self._runner = _compile(xml.to_string(root))  # owns `_compiled`, so it must stay alive
        self._compiled = self._runner.model
        self._solver = self._runner.integrator
        self._solver.setValue("stiff", True)
        self._solver.setValue("variable_step_size", False)
        shown = [f"[{n}]" if model.variables[n].is_concentration else n for n in model.states]
        self._runner.timeCourseSelections = ["time", *shown, *own]
        index = {name: i for i, name in enumerate(self._compiled.getGlobalParameterIds())}
        self._cleared = np.array([index[name] for name in scratch], dtype=np.int32)
        count = self._compiled.getNumRateRules() + len(
            [n for n in self._compiled.getFloatingSpeciesIds() if model.is_moved_by_reactions(n)]
        )
        self.integrated = [self._compiled.getStateVectorId(i) for i in range(count)]
        self._floating = [
            n for n in self.integrated if n in model.variables and n not in model.rate_rules
        ]

    def _check_start(self) -> None:
        if any(event.fires_at_start for event in self.model.events):
            return  # roadrunner has applied them already
        for name in self.model.states:
            ours, theirs = self._loaded(self.model.amount(name)), self._compiled.getValue(name)
            if not np.isfinite(ours):
                raise SimulationError(f"the initial value of {name} is {ours}. Give it a number.")
            if abs(ours - theirs) > 1e-9 * max(abs(ours), abs(theirs)):
                raise SimulationError(
                    f"the initial value of {name} is {ours:g} by its formula and {theirs:g} in "
                    "roadrunner. State it as a number."
                )

    def limit_steps(self, steps: int = _MOST_STEPS) -> None:
        """A run with far more steps than its like is chasing rounding noise; stop it early."""
        self._most_steps = steps

    def begin_at(self, start: Evaluator, changed: Collection[str] = ()) -> None:
        """Later runs start from `start`, where the constants in `changed` may have new values."""
        self.start = start
        floating = set(self._floating)
        varying = floating.union(self.model.states, changed)
        values = {n: float(start(self.model.amount(n))) for n in self._settable if n in varying}
        self.initial = np.abs([values[name] for name in self.model.states])
        self._amounts = np.array([values[name] for name in self._floating])
        self._others = [(name, value) for name, value in values.items() if name not in floating]

    def run(
        self,
        times: Array,
        relative: float,
        absolute: Array,
        settings: Mapping[str, float] | None = None,
        longest_step: float = 0.0,
        dense: bool = False,
        is_nudged: bool = False,
    ) -> Array:
        """Columns: time, the model's states, then `own`. `absolute` follows `integrated`."""
        compiled, solver = self._compiled, self._solver
        try:
            with own_settings():
                self._restore(settings or {})
                compiled.setRandomSeed(_SEED)
                if compiled.getNumEvents():
                    # Without mutable initial conditions this keeps the values just set. It re-arms
                    # the events and applies those due at time 0.
                    self._runner.reset(RESET)
                solver.setValue("maximum_num_steps", self._most_steps)
                solver.setValue("relative_tolerance", relative)
                if len(absolute):
                    solver.setValue("absolute_tolerance", absolute.tolist())
                solver.setValue("maximum_time_step", longest_step)
                # At such tolerances, the solver's own first step is too long to recover from.
                is_deep = relative < 5e-12
                solver.setValue("initial_time_step", 1e-50 * times[-1] if is_deep else 0.0)
                if dense != (solver.getValue("linear_solver") == "dense"):
                    solver.setValue("linear_solver", "dense" if dense else "klu")
                table = np.array(self._runner.simulate(times=times.tolist()))
        except RuntimeError as error:
            if "TOO_CLOSE" in str(error) and not is_nudged:  # an event within rounding of an output
                table = self.run(
                    times * (1 + 1e-12), relative, absolute, settings, longest_step, dense, True
                )
                table[:, 0] = times
                return table
            raise SimulationError(
                f"the solver stopped near time {compiled.getTime():.4g} ({_cause(error)})"
            ) from None
        crowded = [event for event, flag in self._overflows.items() if compiled.getValue(flag)]
        if not crowded:
            return table
        if self._slots >= _MOST_PENDING:
            raise LimitError(
                f"event {crowded[-1]} has more than {_MOST_PENDING} firings pending at once. "
                "Shorten its delay, or put the delay into its trigger."
            )
        self._load(4 * self._slots)
        return self.run(times, relative, absolute, settings, longest_step, dense, is_nudged)

    def _set(self, time: float, others: Iterable[tuple[str, float]], floating: Array) -> None:
        self._compiled.setTime(time)
        for name, value in others:
            self._compiled.setValue(name, value)
        if len(floating):
            self._compiled.setFloatingSpeciesAmounts(
                np.arange(len(floating), dtype=np.int32), floating
            )

    def _restore(self, settings: Mapping[str, float]) -> None:
        compiled = self._compiled
        self._set(0.0, self._others, self._amounts)
        if len(self._cleared):
            compiled.setGlobalParameterValues(self._cleared, np.zeros(len(self._cleared)))
        for name, value in settings.items():
            compiled.setValue(name, value)

    @own_settings()
    def rates_at(self, states: Evaluator, names: Sequence[str]) -> Array:
        """roadrunner's own rates of change of these amounts, at the given states."""
        others = [name for name, _ in self._others]
        floating, settings = (
            amounts(self.model, states, each) for each in (self._floating, others)
        )
        rates = []
        for i, time in enumerate(states.values[TIME_ID].tolist()):
            self._set(
                time, zip(others, settings[:, i].tolist(), strict=True), floating[:, i].copy()
            )
            rates.append(np.array(self._runner.getRatesOfChange()))
        place = {name: i for i, name in enumerate(self.integrated)}
        return np.array(rates).T[[place[name] for name in names]]

    @property
    def work(self) -> int:
        """Rate evaluations in the last run: a cost that is the same on any machine."""
        return int(self._solver.getStatistics().get("num_rhs_evals", 0))

    def trajectory(self, table: Array) -> Evaluator:
        names = (TIME_ID, *self.model.states)
        values = dict(zip(names, np.array(table[:, : len(names)].T), strict=True))
        return Evaluator(values, self.model.rules, self.start)


def amounts(model: Model, trajectory: Evaluator, names: Sequence[str]) -> Array:
    """One row for each name."""
    table = np.empty((len(names), len(trajectory.values[TIME_ID])))
    for row, name in zip(table, names, strict=True):
        variable = model.variables[name]
        row[:] = trajectory(sym(name))
        if variable.is_concentration:
            row *= trajectory(sym(variable.compartment))
    return table
