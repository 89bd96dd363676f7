"""The analyses that a report has."""

from collections import Counter
from collections.abc import Callable
from typing import TypeVar

from .._errors import DecompError
from .._problem.run import Run
from .._results.overview import Overview
from .._results.wording import plasma_among
from .._systems.system import System
from .ages import ages_of
from .check import check_of
from .decompose import as_decomposition, substates
from .fate import fate_of
from .peaks import search_grid
from .pk import pk_of

Found = TypeVar("Found")
_FEW_TIMES, _MOST_TIMES = 801, 4000


def _plasma_in(run: Run, system: System) -> str | None:
    """By its name, nearest to the dose; where there are doses and no such name, the hub."""
    real = [flow for flow in system.flows if flow in run.real]
    is_dosed = any(flow.kind in ("dose", "event") for flow in real if not flow.donor)
    if not is_dosed and any(flow.donor is None for flow in real):
        return None
    dosed = [f.receiver for f in real if not f.donor] or list(system.initial)
    reached = [species for species in dict.fromkeys(dosed) if species]
    for species in reached:
        onward = (f.receiver for f in system.leaving[species] if f.receiver and f in run.real)
        reached += [each for each in dict.fromkeys(onward) if each not in reached]
    open_pools = [s for s in reached if not run.real.isdisjoint(system.leaving[s])]
    has_ends = len(open_pools) < len(reached) or any(not flow.receiver for flow in real)
    links = Counter(end for flow in real for end in (flow.donor, flow.receiver))
    hub = sorted(open_pools, key=lambda species: -links[species]) if is_dosed else []
    named = plasma_among(open_pools, run.description.names)
    return next(iter(named or hub), None) if has_ends else None


def _guessed_plasma(run: Run) -> str | None:
    def rank(system: System) -> tuple[bool, int]:
        return any(flow.kind == "dose" for flow in system.inputs), len(system.species)

    system = max(run.form.selected_systems, key=rank, default=None)
    return _plasma_in(run, system) if system else None


def overview_of(run: Run, plasma: str | None) -> Overview:
    tracing, left_out = run.built(substates), []
    result = finer = as_decomposition(run, run.trace(tracing))

    def tried(what: str, analysis: Callable[[], Found]) -> Found | None:
        try:
            return analysis() if result.moieties else None
        except DecompError as error:
            left_out.append(f"{what}: {error}")
            return None

    check, fate = check_of(run), tried("Where it went", lambda: fate_of(run))
    pk = pk_of(run, plasma) if plasma else None
    if not plasma and (guess := _guessed_plasma(run)):
        pk = tried("Pharmacokinetics", lambda: pk_of(run, guess))
    is_renewed = any(f in run.real for each in run.form.selected_systems for f in each.inputs)
    ages = tried("Ages", lambda: ages_of(run)) if is_renewed else None
    is_coarse = run.clock.shown[0] == run.clock.origin and len(run.clock.shown) <= _FEW_TIMES
    if pk and is_coarse and len(times := search_grid(run)) <= _MOST_TIMES:
        traced = run.trace_at(tracing, times)  # an injection's peak can lie between two outputs
        finer = as_decomposition(run, traced.at(slice(None), times + run.clock.origin))
    return Overview(result, finer, check, fate, pk, not plasma, ages, left_out)
