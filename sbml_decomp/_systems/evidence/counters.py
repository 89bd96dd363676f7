"""Counters: nothing depends on them, and they copy a rate whose material goes elsewhere."""

from collections.abc import Collection, Iterable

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
            if process.inferred and not counting and not self._may_cleave(process, complexes):
                counting = [stock for stock in inert if stock not in ends]
            # Where all products count, the first is where the material goes.
            found.update(counting[len(counting) == len(process.produced) :])
        return found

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
