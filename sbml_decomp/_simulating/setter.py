"""Starting a compiled model from other values than those in its SBML."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from .._formulas.evaluate import Evaluator
from .._loading.model import Model
from .._roadrunner import RESET


class Setter:
    def __init__(
        self, runner: Any, model: Model, integrated: Sequence[str], scratch: Sequence[str]
    ) -> None:
        """`scratch` holds the added variables, which start at 0."""
        self._runner, self._compiled, self._model = runner, runner.model, model
        index = {name: i for i, name in enumerate(self._compiled.getGlobalParameterIds())}
        self._cleared = np.array([index[name] for name in scratch], dtype=np.int32)
        self._floating = [
            n for n in integrated if n in model.variables and n not in model.rate_rules
        ]
        by_volume = sorted(model.variables, key=lambda n: model.variables[n].kind != "compartment")
        self._settable = [name for name in by_volume if name not in model.rules]

    def begin_at(self, start: Evaluator, changed: Collection[str]) -> None:
        floating = set(self._floating)
        varying = floating.union(self._model.states, changed)
        values = {n: float(start(self._model.amount(n))) for n in self._settable if n in varying}
        self._amounts = np.array([values[name] for name in self._floating])
        self._others = [(name, value) for name, value in values.items() if name not in floating]

    def restore(self, settings: Mapping[str, float]) -> None:
        compiled = self._compiled
        compiled.setTime(0.0)
        for name, value in self._others:
            compiled.setValue(name, value)
        if count := len(self._amounts):
            compiled.setFloatingSpeciesAmounts(np.arange(count, dtype=np.int32), self._amounts)
        if len(self._cleared):
            compiled.setGlobalParameterValues(self._cleared, np.zeros(len(self._cleared)))
        for name, value in settings.items():
            compiled.setValue(name, value)
        if compiled.getNumEvents():
            # Without mutable initial conditions this keeps the values just set. It re-arms the
            # events and applies those due at time 0.
            self._runner.reset(RESET)
