"""The analyses that a report has."""

from collections import Counter
from collections.abc import Callable
from typing import TypeVar

from .._errors import DecompError
from .._results.overview import Overview
from .._results.wording import plasma_among
from .._systems.system import System
from .ages import ages_of
from .check import as_check
from .decompose import as_decomposition, substate_network
from .fate import fate_of
from .peaks import search_grid
from .pk import pk_of
from .study import Study

Found = TypeVar("Found")
_FEW_TIMES, _MOST_TIMES = 801, 4000


def _plasma_in(study: Study, system: System) -> str | None:
    """By its name, nearest to the dose; where there are doses and no such name, the hub."""
    real = [flow for flow in system.flows if flow in study.real]
    is_dosed = any(flow.kind in ("dose", "event") for flow in real if not flow.donor)
    if not is_dosed and any(flow.donor is None for flow in real):
        return None
    dosed = [f.receiver for f in real if not f.donor] or list(system.initial)
    reached = [species for species in dict.fromkeys(dosed) if species]
    for species in reached:
        onward = (f.receiver for f in system.leaving[species] if f.receiver and f in study.real)
        reached += [each for each in dict.fromkeys(onward) if each not in reached]
    open_pools = [s for s in reached if not study.real.isdisjoint(system.leaving[s])]
    has_ends = len(open_pools) < len(reached) or any(not flow.receiver for flow in real)
    links = Counter(end for flow in real for end in (flow.donor, flow.receiver))
    hub = sorted(open_pools, key=lambda species: -links[species]) if is_dosed else []
    named = plasma_among(open_pools, study.context().names)
    return next(iter(named or hub), None) if has_ends else None


def _guessed_plasma(study: Study) -> str | None:
    def rank(system: System) -> tuple[bool, int]:
        return any(flow.kind == "dose" for flow in system.inputs), len(system.species)

    system = max(study.selected_systems(), key=rank, default=None)
    return _plasma_in(study, system) if system else None


def overview_of(study: Study, plasma: str | None) -> Overview:
    solver, left_out = study.solver(substate_network(study)), []
    result = finer = as_decomposition(study, study.shown_part(study.run_whole(solver)))

    def tried(what: str, analysis: Callable[[], Found]) -> Found | None:
        try:
            return analysis() if result.moieties else None
        except DecompError as error:
            left_out.append(f"{what}: {error}")
            return None

    check, fate = as_check(study), tried("Where it went", lambda: fate_of(study))
    pk = pk_of(study, study.id_of(plasma)) if plasma else None
    if not plasma and (guess := _guessed_plasma(study)):
        pk = tried("Pharmacokinetics", lambda: pk_of(study, guess))
    is_renewed = any(f in study.real for each in study.selected_systems() for f in each.inputs)
    ages = tried("Ages", lambda: ages_of(study)) if is_renewed else None
    is_coarse = study.shown[0] == study.origin and len(study.shown) <= _FEW_TIMES
    if pk and is_coarse and len(times := search_grid(study)) <= _MOST_TIMES:
        traced = study.run_whole(solver, times)  # an injection's peak can lie between two outputs
        finer = as_decomposition(study, traced.at(slice(None), times + study.origin))
    return Overview(result, finer, check, fate, pk, not plasma, ages, left_out)
