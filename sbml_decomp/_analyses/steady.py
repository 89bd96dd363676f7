"""The static analysis, at the steady state that a model runs to."""

from collections.abc import Sequence

import numpy as np

from .._collections import closure, grouped
from .._errors import NoSteadyStateError, listing
from .._formulas.evaluate import Evaluator
from .._formulas.expr import TIME_ID
from .._problem.run import Run
from .._results.base import Data, Lazy
from .._results.steady import SteadyFlow, SteadyState
from .._simulating.settling import last_switch
from .._systems.system import Flow, System

_STEADY, _NEGLIGIBLE = 1e-8, 1e-13
Ends = tuple[str | None, str | None]


def trapped(species: Sequence[str], links: Sequence[Ends]) -> list[str]:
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

    def __init__(self, run: Run, system: System, trajectory: Evaluator) -> None:
        shape = trajectory.values[TIME_ID].shape
        flows = [flow for flow in system.flows if flow.event is None]
        self.rates = {flow: np.broadcast_to(trajectory(flow.rate), shape) for flow in flows}
        self.intensities = {
            flow: np.broadcast_to(trajectory(flow.intensity), shape)[-1] for flow in flows
        }
        self.storage = {
            species: np.broadcast_to(trajectory(weight * run.model.amount(species)), shape)
            for species, weight in system.weights.items()
        }
        self.terminal = trapped(
            system.species, [(f.donor, f.receiver) for f in flows if self.intensities[f] > 0]
        )
        self.species = [species for species in system.species if species not in self.terminal]
        peaks = (np.nanmax(run.pilot.trajectory(flow.rate)) for flow in flows)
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


def _refuse_dosing_without_end(run: Run, system: System) -> None:
    """Between two doses, such a model can look settled."""
    model, flows = run.model, [flow for flow in system.flows if flow in run.real]
    drivers = {d for f in flows for name in f.rate.symbols for d in model.drivers.get(name, ())}
    is_timed = any(flow.event for flow in flows) or TIME_ID in drivers
    if is_timed and last_switch(run.pilot.start)[1]:
        raise NoSteadyStateError(
            f"there is no steady state to analyse: a dose or a switch of the moiety {system.name} "
            "repeats without end. Use `run` for the time course."
        )


def steady_of(run: Run) -> SteadyState:
    def is_fed(system: System) -> bool:
        return any(flow.event is None and flow in run.real for flow in system.inputs)

    system = (
        run.form.one_system(fits=is_fed)
        if any(map(is_fed, run.form.systems))
        else run.form.one_system()
    )
    system = system.unlabelled()
    if not is_fed(system):
        drains = any(flow in run.real for flow in system.outputs)
        raise NoSteadyStateError(
            f"the moiety {system.name} has no continuous input"
            + (
                ", so it drains and nothing flows at steady state"
                if drains
                else " and no output: it is a closed system"
            )
            + ". The static analysis shares out inputs, so it does not apply. Use `run` or `fate`."
        )
    _refuse_dosing_without_end(run, system)
    trajectory = run.settling().window(
        float(run.clock.times[-1]),
        lambda window: _Window(run, system, window).unsettled(),
        [species for species in system.species if species not in system.terminal(run.real)],
    )
    window = _Window(run, system, trajectory)
    kept = {None, *window.species}
    links = [
        window.link(flow)
        for flow in window.rates
        if flow.donor in kept
        and (flow.donor or flow.receiver in kept)
        and (flow in run.real or window.rates[flow][-1] > 0)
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
        run.context(),
        Data(arrays=Lazy(arrays)),
        moiety=system.name,
        species=window.species,
        terminal=window.terminal,
        _flows=links,
    )
