"""A live roadrunner or Tellurium instance. It is only read, never changed."""

import math
from typing import Any

from .._errors import InputError
from .._formulas.expr import sym
from .model import Model


def is_live(source: Any) -> bool:
    if not hasattr(source, "getCurrentSBML"):
        return False
    if not source.isModelLoaded():
        raise InputError("the roadrunner instance holds no model. Load one first.")
    return True


def changed_values(instance: Any, model: Model) -> dict[str, float]:
    """What the user has set since loading. What a simulation has changed starts afresh."""
    start = model.start()
    untouched = instance.model.getTime() <= 0
    jumped = {n for event in model.events if event.fires_at_start for n in event.assignments}
    changed, present = {}, set(instance.model.keys())
    for name, variable in model.variables.items():
        simulated = name in model.drivers and (not untouched or name in jumped)
        if name in model.rules or variable.kind == "stoichiometry" or simulated:
            continue
        if name not in present:
            continue
        amount = instance.model.getValue(name)
        now = instance.model.getValue(f"[{name}]") if variable.is_concentration else amount
        same = (
            math.isclose(*pair, rel_tol=1e-13)
            for pair in ((now, start(sym(name))), (amount, start(model.amount(name))))
        )
        if math.isfinite(now) and not any(same):
            changed[name] = now
    return changed
