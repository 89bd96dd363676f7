"""A moiety's title is its compound or protein. Tables keep its name, which is a member's id."""

from collections import Counter
from collections.abc import Collection, Iterable

from ..._collections import grouped
from ..._loading.model import Model
from ..evidence import names
from ..evidence.identities import Identities
from ..pairing.conversion import Conversion


class Titler:
    def __init__(self, model: Model, conversions: Iterable[Conversion], known: Identities) -> None:
        self._model, self._known = model, known
        links = ((a, b) for each in conversions for a in each.reactants for b in each.products)
        self._onward = grouped(links, lambda link: link[0])

    def _is_a_dose(self, stock: str) -> bool:
        return any(map(names.tells_of_a_dose, self._known.texts(stock)))

    def title(self, name: str, members: Collection[str]) -> str:
        """It is "" where the name says as much."""
        if name not in members or len(members) < 2:
            return ""
        reached = [name]
        for stock in reached:
            if not self._is_a_dose(stock):
                break
            reached += [
                b for _, b in self._onward.get(stock, ()) if b in members and b not in reached
            ]
        first = next((stock for stock in reached if not self._is_a_dose(stock)), name)
        written = self._model.variables[first].name
        if written in ("", first):
            return "" if first == name else self._common_word(first, members)
        title = self._known.without_place(written) or written
        if title.lower() in ("amount", "quantity", "concentration", "mass"):
            return ""
        is_in_several_places = (
            sum(self._known.without_place(self._model.variables[s].name) == title for s in members)
            > 1
        )
        return title if first != name or (is_in_several_places and title != written) else ""

    def _common_word(self, first: str, members: Collection[str]) -> str:
        """Such as `los` of `Cve_los`, where there are only ids."""
        counts = Counter(word for stock in members for word in stock.split("_"))
        word = max(first.split("_"), key=counts.__getitem__)
        return word if word and counts[word] > 2 else first
