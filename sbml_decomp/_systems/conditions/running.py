"""Which processes and flows really run along a trajectory."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from ..._formulas.evaluate import Evaluator
from ..laws.process import Process
from ..system import Flow, System

_FLICKER = 1e-6
Item = TypeVar("Item", Process, Flow)


def running(items: Sequence[Item], trajectory: Evaluator) -> list[Item]:
    """Without those that exist only in case a sign flips, where none does beyond solver noise."""
    doubtful = {item.name for item in items if item.latent}
    peaks = {id(i): np.nanmax(trajectory(i.rate), initial=0) for i in items if i.name in doubtful}
    usual: dict[str, float] = defaultdict(float)
    for item in items:
        usual[item.name] = max(usual[item.name], peaks.get(id(item), 0))
    return [i for i in items if not i.latent or peaks[id(i)] > _FLICKER * usual[i.name]]


def real_flows(system: System, trajectory: Evaluator) -> list[Flow]:
    jumps = [flow for flow in system.flows if flow.event is not None and not flow.latent]
    return running([flow for flow in system.flows if flow.event is None], trajectory) + jumps
