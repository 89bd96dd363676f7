"""The main job."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Unpack

import numpy as np

from .._docstrings import documented
from .._errors import UnsupportedError
from .._formulas.calculus import derivative
from .._formulas.evaluate import Array, Evaluator
from .._formulas.expr import ONE, TIME_ID, ZERO, Expr, add, sym
from .._labels import OTHER
from .._loading.model import Model
from .._loading.source import ModelSource
from .._results.base import Data, Lazy
from .._results.decomposition import Decomposition
from .._results.moiety import MoietyRecord
from .._simulating.traced import Traced
from .._systems.system import System
from .._tracers.network import Network, Source
from .options import Options
from .study import Study, open_study


@documented()
def decompose(model: ModelSource, **options: Unpack[Options]) -> Decomposition:
    """Split every species by the input or initial stock that its material came from.

    >>> result = sd.decompose(sd.example("oral_pk"), end=24, species="Central")
    >>> result.to_frame("fraction").query("time == 24").round(3)[["source", "fraction"]]
              source  fraction
    200  initial:Gut     0.606
    201     event:iv     0.394
    """
    study = open_study(model, options)
    return as_decomposition(study, study.run(substate_network(study)))


def substate_network(study: Study) -> Network:
    network = study.network(study.selected_systems())
    study.keep_selected(network)
    return network


def volumes(model: Model, system: System) -> dict[str, Expr]:
    """What a species' amount is divided by to give its concentration."""
    places = {species: model.variables[species].compartment for species in system.weights}
    return {species: sym(place) if place else ONE for species, place in places.items()}


def as_decomposition(
    study: Study, traced: Traced, values: Mapping[str, float] | None = None
) -> Decomposition:
    arrays: dict[str, Array | Callable[[], Array]] = {"time": traced.time}
    records = []
    for number, system in enumerate(study.selected_systems()):
        sources = [source for source in traced.sources if source.moiety == system.name]
        records.append(_describe(study, system, sources, traced))
        if values is None and study.times[0] == study.shown[0]:  # the pilot run was this run
            records[-1]["peaks"] = {s: study.pilot.sizes.get(s, 0.0) for s in system.weights}
        own: dict[str, Array | Callable[[], Array]] = {
            name: partial(_rows, traced, study.model, system, name) for name in _FORMULAS
        }
        own["leaving_rates"] = partial(_leaving_rates, traced, study.model, system)
        own |= {f"source{i}": traced.contents[source] for i, source in enumerate(sources)}
        arrays |= {f"{number}/{name}": value for name, value in own.items()}
    return Decomposition(
        study.context(traced.residual, values),
        Data(arrays=Lazy(arrays)),
        _records=records,
        _observables=study.loaded.document.observables,
        _view=study.view.record(),
    )


def _describe(study: Study, system: System, sources: list[Source], traced: Traced) -> MoietyRecord:
    place = {species: i for i, species in enumerate(system.weights)}
    return {
        "name": system.name,
        "species": system.species,
        "channels": [
            (str(source.label), source.entry, [place[pool.species] for pool in traced.rows[source]])
            for source in sources
        ],
        "lumped": study.lumped(system),
        "inputs": [
            (str(flow.label if study.is_selected(flow.label) else OTHER), flow.receiver or "")
            for flow in system.inputs
            if flow.event is None and flow.label
        ],
        "links": [
            (place[flow.donor], place.get(flow.receiver or ""))
            for flow in system.flows
            if flow.donor and flow.event is None
        ],
        "link_names": [flow.name for flow in system.flows if flow.donor and flow.event is None],
    }


_FORMULAS: dict[str, Callable[[Model, System], list[Expr]]] = {
    "amounts": lambda model, system: [model.amount(species) for species in system.weights],
    "weights": lambda _, system: list(system.weights.values()),
    "volumes": lambda model, system: list(volumes(model, system).values()),
    "intensities": lambda _, system: [f.intensity for f in system.flows if f.donor and not f.event],
    "inputs": lambda _, system: [flow.rate for flow in system.inputs if not flow.event],
}


def _rows(traced: Traced, model: Model, system: System, name: str) -> Array:
    formulas = _FORMULAS[name](model, system)
    return np.array([traced.value(each) for each in formulas]).reshape(-1, len(traced.time))


class _WithRates(Mapping[str, Expr]):
    """The model's rules, and as `rate:ID` the time derivative of each symbol."""

    def __init__(self, model: Model) -> None:
        self.model = model

    def symbol(self, name: str) -> Expr:
        return sym(f"rate:{name}") if name in self.model.drivers else ZERO

    def __getitem__(self, key: str) -> Expr:
        name = key.removeprefix("rate:")
        if name == key:
            return self.model.rules[key]
        if name in self.model.rules:
            return derivative(self.model.rules[name], self.symbol)
        return self.model.rate_of(name)

    def __iter__(self) -> Iterator[str]:
        return iter([*self.model.rules, *(f"rate:{name}" for name in self.model.drivers)])

    def __len__(self) -> int:
        return len(self.model.rules) + len(self.model.drivers)


def _leaving_rates(traced: Traced, model: Model, system: System) -> Array:
    """How fast each species' total outflow intensity changes; missing where it has no formula."""
    rules = _WithRates(model)
    states = {name: traced.trajectory.values[name] for name in (TIME_ID, *model.states)}
    evaluate = Evaluator(states, rules, traced.trajectory.constants)
    rates = np.full((len(system.weights), len(traced.time)), np.nan)
    for row, flows in zip(rates, system.leaving.values(), strict=True):
        with suppress(UnsupportedError):
            leaving = add(*[flow.intensity for flow in flows if flow.event is None])
            row[:] = evaluate(derivative(leaving, rules.symbol))
    return rates
