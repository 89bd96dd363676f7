"""The main job."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial

import numpy as np

from .._errors import UnsupportedError
from .._formulas.calculus import derivative
from .._formulas.evaluate import Array, Evaluator
from .._formulas.expr import TIME_ID, ZERO, Expr, add, sym
from .._labels import OTHER
from .._loading.model import Model
from .._problem.form import Form, Tracing
from .._problem.run import Run
from .._results.base import Data, Lazy
from .._results.decomposition import Decomposition
from .._results.moiety import Moiety, MoietyRecord
from .._simulating.traced import Traced
from .._systems.system import System
from .._tracers.network import Source
from .observables import observable_table, steady_values


def substates(form: Form) -> Tracing[None]:
    network = form.network(form.selected_systems)
    form.keep_selected(network)
    return Tracing(network, None)


def decomposition_of(run: Run) -> Decomposition:
    traced = run.trace(run.built(substates))
    return as_decomposition(run, traced, steady_values(run))


def as_decomposition(
    run: Run, traced: Traced, steady: Mapping[str, float] | None = None
) -> Decomposition:
    arrays: dict[str, Array | Callable[[], Array]] = {"time": traced.time}
    records = []
    for number, system in enumerate(run.form.selected_systems):
        sources = [source for source in traced.sources if source.moiety == system.name]
        records.append(_describe(run, system, sources, traced))
        if len(run.clock.times) == len(run.clock.shown):  # the pilot run spans the same times
            records[-1]["peaks"] = {s: run.pilot.sizes.get(s, 0.0) for s in system.weights}
        own: dict[str, Array | Callable[[], Array]] = {
            name: partial(_rows, traced, run.form, system, name) for name in _FORMULAS
        }
        own["leaving_rates"] = partial(_leaving_rates, traced, run.model, system)
        own |= {f"source{i}": traced.contents[source] for i, source in enumerate(sources)}
        arrays |= {f"{number}/{name}": value for name, value in own.items()}
    numbers, document = Lazy(arrays), run.loaded.document
    moieties = [Moiety(record, numbers, number) for number, record in enumerate(records)]
    observed = partial(
        observable_table, document.measured, run.form, traced, moieties, steady or {}
    )
    return Decomposition(
        run.context(traced.residual),
        Data(Lazy({"observable": observed} if document.measured else {}), numbers),
        _records=records,
        _observables={} if document.measured else document.observables,
        _view=run.view.record(),
    )


def _describe(run: Run, system: System, sources: list[Source], traced: Traced) -> MoietyRecord:
    place = {species: i for i, species in enumerate(system.weights)}
    return {
        "name": system.name,
        "species": system.species,
        "channels": [
            (str(source.label), source.entry, [place[pool.species] for pool in traced.rows[source]])
            for source in sources
        ],
        "lumped": run.form.lumped(system),
        "inputs": [
            (str(flow.label if run.form.is_selected(flow.label) else OTHER), flow.receiver or "")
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


_FORMULAS: dict[str, Callable[[Form, System], list[Expr]]] = {
    "amounts": lambda form, system: [form.model.amount(species) for species in system.weights],
    "weights": lambda _, system: list(system.weights.values()),
    "volumes": lambda form, system: list(form.volumes(system).values()),
    "intensities": lambda _, system: [f.intensity for f in system.flows if f.donor and not f.event],
    "inputs": lambda _, system: [flow.rate for flow in system.inputs if not flow.event],
}


def _rows(traced: Traced, form: Form, system: System, name: str) -> Array:
    formulas = _FORMULAS[name](form, system)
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
