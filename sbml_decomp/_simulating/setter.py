"""Starting a compiled model from other values than those in its SBML."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._loading.model import Model
from .._roadrunner import RESET
from .start import Start


class Setter:
    def __init__(
        self, runner: Any, model: Model, integrated: Sequence[str], added: Sequence[str]
    ) -> None:
        """`added` has the parameters that the model itself lacks."""
        self._runner, self._compiled, self._model = runner, runner.model, model
        index = {name: i for i, name in enumerate(self._compiled.getGlobalParameterIds())}
        self._added = np.array([index[name] for name in added], dtype=np.int32)
        self._place = {name: i for i, name in enumerate(added)}
        self._floating = [
            n for n in integrated if n in model.variables and n not in model.rate_rules
        ]
        self._others = set(model.states).difference(self._floating)
        self._stale: frozenset[str] = frozenset()  # what the last run had other values of

    def _set_model(self, start: Start) -> None:
        model, compiled, variables = self._model, self._compiled, self._model.variables
        names = (self._others | self._stale | start.changed).difference(self._floating, model.rules)
        # Volumes come first, since a species is set by its amount.
        others = sorted(names, key=lambda name: variables[name].kind != "compartment")
        values = start.values.each(map(model.amount, (*others, *self._floating)))
        self._stale = start.changed
        for name, value in zip(others, values, strict=False):
            compiled.setValue(name, float(value))
        if count := len(self._floating):
            amounts = np.array(values[len(others) :], dtype=float)
            compiled.setFloatingSpeciesAmounts(np.arange(count, dtype=np.int32), amounts)

    def restore(self, start: Start, added_values: Mapping[str, float]) -> None:
        compiled = self._compiled
        compiled.setTime(0.0)
        self._set_model(start)
        if len(self._added):
            values = np.zeros(len(self._added))
            values[list(map(self._place.__getitem__, added_values))] = list(added_values.values())
            compiled.setGlobalParameterValues(self._added, values)
        if compiled.getNumEvents():
            # Without mutable initial conditions this keeps the values just set. It re-arms the
            # events and applies those due at time 0.
            self._runner.reset(RESET)
