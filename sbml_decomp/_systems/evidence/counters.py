"""Counters: nothing depends on them, and they copy a rate whose material goes elsewhere."""

from collections.abc import Collection, Iterable

from ..._collections import closure, grouped
from ..._loading.model import Model
from ..laws.process import Process
from . import names
from .identities import Identities

_NAMED_AFTER = 0.6


class Counters:
    def __init__(self, model: Model, stocks: Collection[str], identities: Identities) -> None:
        self._identities = identities
        self.inert = set(stocks) & model.inert  # terminal pools are among these too

    def is_named_so(self, stock: str) -> bool:
        return stock in self.inert and any(
            map(names.tells_of_counting, self._identities.texts(stock))
        )

    def is_an_area(self, stock: str) -> bool:
        stems = self._identities[stock].stems if stock in self.inert else ()
        return any("auc" in stem or "aumc" in stem for stem in stems)

    def among_products(self, processes: Iterable[Process]) -> set[str]:
        """An inert product beside another product is a counter, unless it may be a real piece."""
        running = [p for p in processes if p.is_conversion and not p.latent]
        complexes = {s for p in running if len(p.consumed) > 1 for s in p.produced}
        taken = {stock for process in running for stock in process.consumed}
        ends = {stock for p in running if len(p.produced) == 1 for stock in p.produced}
        found = set()
        for process in (p for p in running if len(p.produced) > 1):
            inert = [s for s in process.produced if s in self.inert and s not in taken]
            counting = [s for s in inert if self.is_named_so(s)]
            is_spare = process.inferred or self._arrives_whole(process, running)
            if is_spare and not counting and not self._may_cleave(process, complexes):
                counting = [stock for stock in inert if stock not in ends]
            # Where all products count, the first is where the material goes.
            found.update(counting[len(counting) == len(process.produced) :])
        return found

    def _arrives_whole(self, process: Process, running: list[Process]) -> bool:
        """Whether one-to-one steps lead from a form of its donor to one of its products too."""
        if self.inert.isdisjoint(process.produced):
            return False
        steps = [
            (*p.consumed, *p.produced)
            for p in running
            if len(p.consumed) == len(p.produced) == 1
            and list(p.consumed.values()) == list(p.produced.values())
        ]
        near = grouped([*steps, *(step[::-1] for step in steps)], lambda step: step[0])
        forms = closure(process.consumed, lambda stock: (step[1] for step in near.get(stock, ())))
        return any(
            count in process.consumed.values() and stock in forms
            for stock, count in process.produced.items()
        )

    def _may_cleave(self, process: Process, complexes: set[str]) -> bool:
        (donor, *others), known = process.consumed, self._identities
        if others or donor in complexes:
            return True
        return any(
            (known[s].is_annotated and s in self.inert)
            or any(
                piece != whole and piece in whole and len(piece) > _NAMED_AFTER * len(whole) - 1
                for piece in known[s].stems
                for whole in known[donor].stems
            )
            for s in process.produced
        )
