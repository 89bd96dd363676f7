"""Diact flows and storages."""

import numpy as np

from .._errors import listing
from .._findings import Finding
from .._problem.form import Form, Tracing
from .._problem.run import Run
from .._results.base import Data, Lazy
from .._results.diact import Diact
from .._simulating.traced import Traced
from .._systems.system import System
from .._tracers import diact as networks
from .._tracers.network import PROBE, Network, Pool, Source


def add_diact(
    network: Network,
    system: System,
    ends: tuple[str, list[str]],
    kind: str,
    method: str,
    start: float,
    probed: list[str],
) -> dict[str, Pool]:
    if method == "exact":
        return networks.add_exact(network, system, *ends, kind, start)
    return networks.add_formula(network, system, *ends, kind, start, probed)


def _own_inputs(_: Form, system: System, fed: list[str]) -> Tracing[None]:
    network = Network(depth=1e-8)
    for species in fed:
        networks.Subsystem(network, system, species, is_probed=False)
    return Tracing(network, None)


def species_to_probe(run: Run, system: System, needed: list[str]) -> list[str]:
    """Those whose own input is absent at some time when they hold material."""
    fed = [species for species in needed if networks.inputs_at(system, species)]
    lacking = [species for species in needed if species not in fed]
    if fed:
        traced = run.trace(run.built(_own_inputs, system, fed))
        for species in fed:
            source, pool = (
                Source(system.name, PROBE, species),
                networks.probe_pool(system, species, species),
            )
            own, whole = (
                traced.held(pool, [source])[1:],
                traced.value(run.model.amount(species))[1:],
            )
            if np.any((own <= 1e6 * traced.resolution * own.max()) & (whole > 1e-6 * whole.max())):
                lacking.append(species)
    if lacking:
        message = (
            f"The paper's formula needs an input into {listing(lacking)} at all times, "
            "and there is none. A unit probe input, which does not act on the model, stands in. "
            "--method exact needs no probe."
        )
        run.add_finding(Finding("probe-input", "warning", lacking[0], message))
    return lacking


def _storages(
    form: Form,
    system: System,
    ends: tuple[str, list[str]],
    kind: str,
    method: str,
    start: float,
    probed: list[str],
) -> Tracing[list[Pool]]:
    network = form.network([system])
    storages = add_diact(network, system, ends, kind, method, start, probed)
    form.keep_selected(network)
    return Tracing(network, list(storages.values()))


def diact_of(
    run: Run, donor: str | None, receiver: str | None, kind: str, method: str, start: float
) -> Diact:
    start = run.clock.start_time(start)
    donor, receiver = donor and run.form.id_of(donor), receiver and run.form.id_of(receiver)
    system = run.form.one_system(name for name in (donor, receiver) if name is not None)
    donors, receivers = ([end] if end else system.species for end in (donor, receiver))
    probed = []
    if method == "formula":
        needed = (s for each in donors for s in networks.subsystems_needed(each, receivers, kind))
        probed = species_to_probe(run, system, list(dict.fromkeys(needed)))
    columns, residual = [], 0.0
    for each in donors:
        tracing = run.built(_storages, system, (each, receivers), kind, method, start, probed)
        traced = run.trace(tracing)
        columns.append(_measure(traced, tracing.parts))
        residual = max(residual, traced.residual)
    flow, storage = np.stack(columns, axis=3)
    return Diact(
        run.context(residual),
        Data(arrays=Lazy({"time": traced.time, "flow": flow, "storage": storage})),
        kind=kind,
        method=method,
        donors=donors,
        receivers=receivers,
        probed=probed,
        _channels=[(str(source.label), source.entry) for source in traced.sources],
        _lumped=run.form.lumped(system),
    )


def _measure(traced: Traced, storages: list[Pool]) -> np.ndarray:
    values = [
        [[measure(pool, [source]) for pool in storages] for source in traced.sources]
        for measure in (traced.inflow, traced.held)
    ]
    return np.reshape(values, (2, len(traced.sources), len(storages), len(traced.time)))
