"""Each doubt about the reading is weighed by its share of the answer."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .._collections import grouped
from .._findings import Finding
from .._labels import Label
from .._results.view import View
from .._results.wording import percent
from .._simulating.traced import Traced
from .._systems.doubt import Doubt
from .._systems.system import System
from .._tracers.network import Feed, Network, Pool, Role, Source
from .._tracers.substates import SUBSTATE, add_layers
from .form import Form, Tracing

WEIGHTY = 0.05  # of a species
_PRESENT = 0.01  # of its peak: a share of less than this is no part of the answer
# A source is a part of its species. What a flow has carried counts again on each pass.
_LAYERS = {True: ("unexplained", Role.SUBSET), False: ("carried", Role.FREE)}


class Weight(NamedTuple):
    share: float
    species: str


def doubted_material(form: Form, doubts: tuple[Doubt, ...]) -> Tracing[None]:
    network, systems = Network(), {system.name: system for system in form.structure.systems}
    layers = set[tuple[str, str]]()
    for number, doubt in enumerate(doubts):
        layer, role = _LAYERS[doubt.source is not None]
        for moiety, species, rate in doubt.entries:
            if (moiety, layer) not in layers:
                layers.add((moiety, layer))
                add_layers(network, systems[moiety], [layer], lambda same, _: same, role)
            source = Source(moiety, _label(number), "")
            network.feeds.append(Feed(source, Pool(moiety, layer, species), rate))
    return Tracing(network, None)


def _label(number: int) -> Label:
    return Label("input", f"doubt{number}")


def _weight(
    traced: Traced, sources: Iterable[Source], layer: str, form: Form, view: View
) -> Weight | None:
    """None where the moieties hold nothing, and so tell nothing."""
    systems: dict[str, System] = {system.name: system for system in form.structure.systems}
    found, is_empty = Weight(0.0, ""), True
    for moiety, own in grouped(sources, lambda source: source.moiety).items():
        amounts = {s: traced.value(form.model.amount(s)) for s in systems[moiety].species}
        is_empty &= not any(each.any() for each in amounts.values())
        for name, members in view.groups(amounts).items():
            whole = np.sum([amounts[species] for species in members], axis=0)
            part = np.sum([traced.own(Pool(moiety, layer, s), own) for s in members], axis=0)
            if (is_present := whole > _PRESENT * whole.max()).any():
                share = min(float(np.max(part[is_present] / whole[is_present])), 1.0)
                found = Weight(share, name) if share > found.share + 1e-6 else found
    return None if is_empty else found


def weight_in(traced: Traced, doubt: Doubt, form: Form, view: View) -> Weight | None:
    """From an analysis' own run, if that has the doubted source by itself."""
    sources = [
        Source(moiety, doubt.source or Label("", ""), entry) for moiety, entry, _ in doubt.entries
    ]
    has_all = doubt.is_whole and all(
        Pool(source.moiety, SUBSTATE, source.entry) in traced.rows.get(source, ())
        for source in sources
    )
    return _weight(traced, dict.fromkeys(sources), SUBSTATE, form, view) if has_all else None


def weights_in(
    traced: Traced, doubts: Sequence[Doubt], form: Form, view: View
) -> list[Weight | None]:
    """From a run of `doubted_material`."""
    by_label = grouped(traced.sources, lambda source: source.label)
    return [
        _weight(traced, by_label[_label(n)], _LAYERS[doubt.source is not None][0], form, view)
        for n, doubt in enumerate(doubts)
    ]


def as_finding(doubt: Doubt, weight: Weight | None) -> Finding:
    """A doubt whose share is not known is a warning."""
    is_weighty = weight is None or weight.share > WEIGHTY
    if weight is None or weight.share < 1e-6:
        size = "An unknown share of the answer" if weight is None else "None of the answer"
    else:
        size = f"Up to {percent(float(f'{weight.share:.2g}'))} of {weight.species}"
    if doubt.source:
        message = (
            f"{size} comes from {doubt.source}, a source that nothing explains. {doubt.message}"
        )
    else:
        message = f"{size} rests on a pairing that is in doubt. {doubt.message}"
    return Finding(doubt.code, "warning" if is_weighty else "info", doubt.subject, message)
