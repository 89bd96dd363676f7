"""The data of a report's charts, and the sentences that it opens with."""

import numpy as np

from ..._labels import Label
from ..._results.overview import Overview
from ..._results.wording import at_time, shares_text
from ..ranking import change, is_set_apart, mixing, ranked_species
from . import charts_data
from .charts_data import OTHER_PLACES, Data
from .flows_data import diagrams

_DIVIDED = 0.1  # the mixing, or its change, from which a stack of sources is worth opening on


class Answers:
    def __init__(self, overview: Overview) -> None:
        self.result, self.overview = overview.result, overview
        ranked = ranked_species(self.result)
        self.data: Data = {"origins": charts_data.origins(self.result, ranked)}
        if overview.fate and (places := charts_data.destinations(overview.fate))["moieties"]:
            self.data["places"] = places
        if overview.ages:
            self.data["ages"] = charts_data.mean_ages(overview.ages, ranked)
        self.lead = self._lead()
        leading = self.data["origins"]["pools"] if self.lead == "origins" else []
        first = leading[0]["moiety"] if leading else self._moiety().get("id", "")
        if overview.finer is not self.result:
            self.data["origins"] = charts_data.origins(overview.finer, ranked)
        self.data["flows"] = diagrams(self.result, first)

    def _moiety(self) -> Data:
        return dict(self.data["places"]["moieties"][0]) if "places" in self.data else {}

    def _source(self) -> Data:
        return dict(max(self._moiety()["sources"], key=lambda each: each["interest"]))

    def _is_divided(self) -> bool:
        """Initial stocks that only mix with each other, or steady inputs, give flat bands."""
        parts: list[Data] = next((pool["parts"] for pool in self.data["origins"]["pools"]), [])
        labels, series = ([part[key] for part in parts] for key in ("id", "values"))
        if any(map(is_set_apart, labels)):
            return mixing(map(np.array, series)) > _DIVIDED
        return (
            not all(Label.parse(s).kind == "initial" for s in labels) and change(series) > _DIVIDED
        )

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
            where = "gone by" if Label.parse(part["id"]).kind == "output" else word
            if part["id"] == OTHER_PLACES:
                rest = share
            else:
                own[f"{where} {part['text']}"] = share
        return shares_text(own, rest=rest) if whole > 1e-9 * peak else ""

    def sentences(self) -> list[str]:
        result, found = self.result, []
        when, pools = (
            f"A{at_time(result.time[-1], result.units)[1:]}",
            self.data["origins"]["pools"],
        )
        if pools and self.lead == "origins" and (shares := self._shares(pools[0]["parts"], "from")):
            found.append(f"{when}, {pools[0]['text']} is {shares}.")
        if self._moiety() and (shares := self._shares((source := self._source())["parts"], "in")):
            lead = "What came" if found else f"{when}, what came"
            found.append(f"{lead} from {source['text']} is {shares}.")
        return found or ["Nothing enters this model, so there is nothing to trace. Give it a dose."]
