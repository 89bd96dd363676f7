"""The analyses that a report has, and the sentences that it opens with."""

from collections import Counter
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ..._analyses.ages import ages_of
from ..._analyses.check import as_check
from ..._analyses.decompose import as_decomposition, substate_network
from ..._analyses.fate import fate_of
from ..._analyses.peaks import search_grid
from ..._analyses.pk import pk_of
from ..._analyses.study import Study
from ..._errors import DecompError
from ..._results.answers import Pharmacokinetics
from ..._results.telling import change, is_given, mixing, ranked_species
from ..._results.wording import plasma_among, shares_text
from ..._systems.system import System
from . import charts_data
from .charts_data import OTHER_PLACES, Data
from .flows_data import diagrams

Found = TypeVar("Found")
_FEW_TIMES = 801
_DIVIDED = 0.1  # the mixing, or its change, from which a stack of sources is worth opening on


class Answers:
    """Only the decomposition must succeed. Why another analysis did not is in `left_out`."""

    def __init__(self, study: Study, plasma: str | None) -> None:
        self._study, self.left_out = study, list[str]()
        solver = study.solver(substate_network(study))
        self.result = as_decomposition(study, study.shown_part(study.run_whole(solver)))
        self.check = as_check(study)
        self.fate = self._tried("Where it went", lambda: fate_of(study))
        self.pk = pk_of(study, study.id_of(plasma)) if plasma else self._pk_by_guess()
        self.is_plasma_guessed = not plasma
        is_renewed = any(f in study.real for each in study.selected_systems() for f in each.inputs)
        self.ages = self._tried("Ages", lambda: ages_of(study)) if is_renewed else None
        ranked = ranked_species(self.result)
        self.data: Data = {"origins": charts_data.origins(self.result, ranked)}
        if self.fate and (places := charts_data.destinations(self.fate))["moieties"]:
            self.data["places"] = places
        if self.ages:
            self.data["ages"] = charts_data.mean_ages(self.ages, ranked)
        self.lead = self._lead()
        leading = self.data["origins"]["pools"] if self.lead == "origins" else []
        first = leading[0]["moiety"] if leading else self._moiety().get("id", "")
        if self.pk and study.shown[0] == study.origin and len(study.shown) <= _FEW_TIMES:
            times = search_grid(study)  # an injection's peak can lie between two outputs
            finer = study.run_whole(solver, times).at(slice(None), times + study.origin)
            self.data["origins"] = charts_data.origins(as_decomposition(study, finer), ranked)
        self.data["flows"] = diagrams(self.result, first)

    def _tried(self, what: str, analysis: Callable[[], Found]) -> Found | None:
        try:
            return analysis() if self.result.moieties else None
        except DecompError as error:
            self.left_out.append(f"{what}: {error}")
            return None

    def _plasma(self, system: System) -> str | None:
        """By its name, nearest to the dose; where there are doses and no such name, the hub."""
        real = [flow for flow in system.flows if flow in self._study.real]
        is_dosed = any(f.kind in ("dose", "event") for f in real if not f.donor)
        if not is_dosed and any(flow.donor is None for flow in real):
            return None
        dosed = [f.receiver for f in real if not f.donor] or list(system.initial)
        reached = [species for species in dict.fromkeys(dosed) if species]
        for species in reached:
            onward = (f.receiver for f in system.leaving[species] if f.receiver and f in real)
            reached += [each for each in dict.fromkeys(onward) if each not in reached]
        open_pools = [s for s in reached if any(flow in real for flow in system.leaving[s])]
        has_ends = len(open_pools) < len(reached) or any(not flow.receiver for flow in real)
        links = Counter(end for flow in real for end in (flow.donor, flow.receiver))
        hub = sorted(open_pools, key=lambda species: -links[species]) * is_dosed
        named = plasma_among(open_pools, self.result._context.names)
        return next(iter(named or hub), None) if has_ends else None

    def _pk_by_guess(self) -> Pharmacokinetics | None:
        def rank(system: System) -> tuple[bool, int]:
            return any(flow.kind == "dose" for flow in system.inputs), len(system.species)

        system = max(self._study.selected_systems(), key=rank, default=None)
        plasma = system and self._plasma(system)
        return (
            self._tried("Pharmacokinetics", lambda: pk_of(self._study, plasma)) if plasma else None
        )

    def _moiety(self) -> Data:
        return dict(self.data["places"]["moieties"][0]) if "places" in self.data else {}

    def _source(self) -> Data:
        return dict(max(self._moiety()["sources"], key=lambda each: each["telling"]))

    def _is_divided(self) -> bool:
        """Initial stocks that only mix with each other, or steady inputs, give flat bands."""
        parts: list[Data] = next((pool["parts"] for pool in self.data["origins"]["pools"]), [])
        labels, series = ([part[key] for part in parts] for key in ("id", "values"))
        if any(map(is_given, labels)):
            return mixing(map(np.array, series)) > _DIVIDED
        return not all(s.startswith("initial:") for s in labels) and change(series) > _DIVIDED

    def _lead(self) -> str:
        """The view that tells the most."""
        if self._is_divided() or not self._moiety():
            return "origins"
        parts = [part for part in self._source()["parts"] if part["id"] != OTHER_PLACES]
        ends = [part["values"][-1] for part in parts if part["final"]]
        whole = sum(part["values"][-1] for part in parts)
        return "sankey" if sum(ends) > 0.5 * whole and ends[1:] else "course"

    def _shares(self, parts: list[Data], word: str) -> str:
        whole = sum(part["values"][-1] for part in parts)
        peak = np.array([part["values"] for part in parts], float).sum(axis=0).max()
        own, rest = {}, 0.0
        for part in parts:
            share = part["values"][-1] / (whole or 1)
            where = "gone by" if part["id"].startswith("output:") else word
            if part["id"] == OTHER_PLACES:
                rest = share
            else:
                own[f"{where} {part['text']}"] = share
        return shares_text(own, rest=rest) if whole > 1e-9 * peak else ""

    def sentences(self) -> list[str]:
        result, found = self.result, []
        when, pools = f"A{result._at(result.time[-1])[1:]}", self.data["origins"]["pools"]
        if pools and self.lead == "origins" and (shares := self._shares(pools[0]["parts"], "from")):
            found.append(f"{when}, {pools[0]['text']} is {shares}.")
        if self._moiety() and (shares := self._shares((source := self._source())["parts"], "in")):
            lead = "What came" if found else f"{when}, what came"
            found.append(f"{lead} from {source['text']} is {shares}.")
        return found or ["Nothing enters this model, so there is nothing to trace. Give it a dose."]
