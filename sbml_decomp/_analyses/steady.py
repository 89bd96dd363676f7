"""The static analysis, from a model's steady state or from arrays."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from .._collections import closure, grouped
from .._docstrings import UNTRACED, documented
from .._errors import NoSteadyStateError, RequestError, listing
from .._formulas.evaluate import Array, Evaluator
from .._formulas.expr import TIME_ID
from .._loading.source import ModelSource
from .._results.base import Context, Data, Lazy
from .._results.steady import SteadyFlow, SteadyState
from .._results.tables import quotient
from .._simulating.settling import Settling, last_switch
from .._systems.system import Flow, System
from .options import Options
from .study import Study, open_study

_STEADY, _NEGLIGIBLE = 1e-8, 1e-13
Ends = tuple[str | None, str | None]


def _trapped(species: Sequence[str], links: Sequence[Ends]) -> list[str]:
    """Terminal pools: those of a group that material can enter and never leave."""
    onward = grouped((link for link in links if link[0]), lambda link: link[0])
    backward = grouped((link for link in links if link[0]), lambda link: link[1])
    draining = closure([None], lambda end: (donor for donor, _ in backward.get(end, ())))
    stuck: list[str | None] = [name for name in species if name not in draining]
    reach = {s: closure([s], lambda end: (to for _, to in onward.get(end, ()))) for s in stuck}
    return [
        name for name in species if name in reach and all(name in reach[s] for s in reach[name])
    ]


class _Window:
    """One moiety's flows over a late stretch of time."""

    def __init__(self, study: Study, system: System, trajectory: Evaluator) -> None:
        shape = trajectory.values[TIME_ID].shape
        flows = [flow for flow in system.flows if flow.event is None]
        self.rates = {flow: np.broadcast_to(trajectory(flow.rate), shape) for flow in flows}
        self.intensities = {
            flow: np.broadcast_to(trajectory(flow.intensity), shape)[-1] for flow in flows
        }
        self.storage = {
            species: np.broadcast_to(trajectory(weight * study.model.amount(species)), shape)
            for species, weight in system.weights.items()
        }
        self.terminal = _trapped(
            system.species, [(f.donor, f.receiver) for f in flows if self.intensities[f] > 0]
        )
        self.species = [species for species in system.species if species not in self.terminal]
        peaks = (np.nanmax(study.pilot.trajectory(flow.rate)) for flow in flows)
        self.noise = _NEGLIGIBLE * max(peaks, default=0.0)

    def unsettled(self) -> str:
        for flow, rate in self.rates.items():
            if (
                flow.donor not in self.terminal
                and not np.ptp(rate) <= _STEADY * rate.max() + self.noise
            ):
                return f"the flow {flow.title} still changes"
        for species in self.species:
            inflow = sum(rate[-1] for flow, rate in self.rates.items() if flow.receiver == species)
            outflow = sum(rate[-1] for flow, rate in self.rates.items() if flow.donor == species)
            if not abs(inflow - outflow) <= _STEADY * inflow + self.noise:
                return f"{species} gains {inflow:.4g} and loses {outflow:.4g}"
        return ""

    def link(self, flow: Flow) -> SteadyFlow:
        leaves = flow.receiver in self.terminal
        rate = float(self.rates[flow][-1])
        label = f"output:{flow.name}" if leaves else str(flow.label or "")
        receiver = None if leaves else flow.receiver
        return flow.name, label, flow.donor, receiver, rate if rate > self.noise else 0.0


def _refuse_dosing_without_end(study: Study, system: System) -> None:
    """Between two doses, such a model can look settled."""
    model, flows = study.model, [flow for flow in system.flows if flow in study.real]
    drivers = {d for f in flows for name in f.rate.symbols for d in model.drivers.get(name, ())}
    is_timed = any(flow.event for flow in flows) or TIME_ID in drivers
    if is_timed and last_switch(study.pilot.start)[1]:
        raise NoSteadyStateError(
            f"there is no steady state to analyse: a dose or a switch of the moiety {system.name} "
            "repeats without end. Use `run` for the time course."
        )


@documented(UNTRACED)
def steady(model: ModelSource, **options: Unpack[Options]) -> SteadyState:
    """The static analysis of one moiety, at the steady state that the model runs to.

    >>> round(sd.steady(sd.example("cone_spring")).indices["finn_cycling_index"], 3)
    0.092
    """
    study = open_study(model, options, is_steady=True)

    def is_fed(system: System) -> bool:
        return any(flow.event is None and flow in study.real for flow in system.inputs)

    system = (
        study.one_system(fits=is_fed) if any(map(is_fed, study.systems)) else study.one_system()
    )
    system = system.unlabelled()
    if not is_fed(system):
        drains = any(flow in study.real for flow in system.outputs)
        raise NoSteadyStateError(
            f"the moiety {system.name} has no continuous input"
            + (
                ", so it drains and nothing flows at steady state"
                if drains
                else " and no output: it is a closed system"
            )
            + ". The static analysis shares out inputs, so it does not apply. Use `run` or `fate`."
        )
    _refuse_dosing_without_end(study, system)
    trajectory = Settling(study.plain, study.pilot, study.log).window(
        float(study.times[-1]),
        lambda window: _Window(study, system, window).unsettled(),
        [species for species in system.species if species not in system.terminal(study.real)],
    )
    window = _Window(study, system, trajectory)
    kept = {None, *window.species}
    links = [
        window.link(flow)
        for flow in window.rates
        if flow.donor in kept
        and (flow.donor or flow.receiver in kept)
        and (flow in study.real or window.rates[flow][-1] > 0)
    ]
    if not any(rate for _, _, donor, _, rate in links if donor is None):
        filling = [
            f.receiver or ""
            for f, r in window.rates.items()
            if not f.donor and r[-1] > window.noise
        ]
        cause = (
            f"{listing(filling)} has an input and no way out, so it grows without end"
            if filling
            else "its inputs stop, so nothing flows in the end"
        )
        raise NoSteadyStateError(
            f"the moiety {system.name} has no steady flow: {cause}. Use `run` or `fate`."
        )
    leaving = [
        sum(q for f, q in window.intensities.items() if f.donor == s) for s in window.species
    ]
    arrays = {
        "x": np.array([max(window.storage[species][-1], 0) for species in window.species]),
        "residence_time": 1 / np.array(leaving),
    }
    return SteadyState(
        study.context(),
        Data(arrays=Lazy(arrays)),
        moiety=system.name,
        species=window.species,
        terminal=window.terminal,
        _flows=links,
    )


def _checked(name: str, values: ArrayLike, shape: tuple[int, ...] | None = None) -> Array:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise RequestError(f"{name} is not an array of numbers. Give one.") from None
    if array.shape != (shape or (array.size,)):
        raise RequestError(
            f"{name} has the shape {array.shape}. Give it the shape {shape or '(n,)'}."
        )
    if not (np.isfinite(array) & (array >= 0)).all():
        raise RequestError(f"{name} has a negative or missing entry. Give numbers from 0 up.")
    return array


@documented(
    F="The flows, with a row for each receiver.",
    z="The inputs.",
    y="The outputs.",
    x="The storages.",
    species="Names for the pools; by default x1, x2 and so on.",
    tolerance="How far inflow and outflow may differ.",
)
def steady_from_arrays(
    F: ArrayLike,  # noqa: N803  # the paper's name
    z: ArrayLike,
    y: ArrayLike,
    x: ArrayLike,
    species: Sequence[str] | None = None,
    *,
    tolerance: float = 1e-6,
) -> SteadyState:
    """The static analysis of measured flows. `F[i][j]` flows from j to i.

    Each pool's inflow and outflow must agree to within `tolerance` of the larger. In paths, the
    labels are `input:SPECIES` and `output:SPECIES`.

    >>> state = sd.steady_from_arrays([[0, 0], [1, 0]], z=[1, 0], y=[0, 1], x=[2, 3])
    >>> round(state.transit_time["mean"], 3)
    5.0
    """
    inputs = _checked("z", z)
    count = len(inputs)
    flows, outputs, storage = (
        _checked("F", F, (count, count)),
        _checked("y", y, (count,)),
        _checked("x", x, (count,)),
    )
    names = [f"x{i + 1}" for i in range(count)] if species is None else list(map(str, species))
    if len(set(names)) != count or len(names) != count:
        raise RequestError(f"species must be {count} different names, one for each entry of z.")
    if not inputs.any() and not outputs.any():
        raise NoSteadyStateError(
            "z and y are zero, so the system is closed. The static analysis shares out "
            "inputs; give some."
        )
    links: list[SteadyFlow] = [
        (s, f"input:{s}", None, s, float(r)) for s, r in zip(names, inputs, strict=True) if r
    ]
    links += [
        (s, f"output:{s}", s, None, float(r)) for s, r in zip(names, outputs, strict=True) if r
    ]
    links += [
        (f"{names[j]}_{names[i]}", "", names[j], names[i], float(flows[i, j]))
        for i, j in np.argwhere(flows)
    ]
    terminal = _trapped(names, [(link[2], link[3]) for link in links])
    kept = np.array([name not in terminal for name in names])
    inflow, outflow = inputs + flows.sum(axis=1), outputs + flows.sum(axis=0)
    for i in np.flatnonzero(
        (np.abs(inflow - outflow) > tolerance * np.maximum(inflow, outflow)) & (kept | (inputs > 0))
    ):
        raise NoSteadyStateError(
            f"the arrays are not balanced: {names[i]} gains {inflow[i]:.8g} and loses "
            f"{outflow[i]:.8g}. "
            "Check that F[i][j] flows from j to i, or raise `tolerance` for rounded data."
        )
    if not inputs[kept].any():
        raise NoSteadyStateError("no input reaches a pool that drains. Give z an entry above 0.")
    links = [
        (name, f"output:{j}", j, None, rate) if i in terminal else (name, label, j, i, rate)
        for name, label, j, i, rate in links
        if j not in terminal and (j or i not in terminal)
    ]
    arrays = {"x": storage[kept], "residence_time": quotient(storage, outflow)[kept]}
    return SteadyState(
        Context("arrays"),
        Data(arrays=Lazy(arrays)),
        moiety="given",
        species=[name for name in names if name not in terminal],
        terminal=terminal,
        _flows=links,
    )
