"""Diact flows and storages."""

from typing import Unpack

import numpy as np

from .._docstrings import documented
from .._errors import listing
from .._findings import Finding
from .._loading.source import ModelSource
from .._option_help import VIEW
from .._results.base import Data, Lazy
from .._results.diact import Diact
from .._simulating.traced import Traced
from .._systems.system import System
from .._tracers import diact as networks
from .._tracers.network import PROBE, Network, Pool, Source
from .options import Options, one_of
from .study import Study, open_study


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


def species_to_probe(study: Study, system: System, needed: list[str]) -> list[str]:
    """Those whose own input is absent at some time when they hold material."""
    fed = [species for species in needed if networks.inputs_at(system, species)]
    lacking = [species for species in needed if species not in fed]
    if fed:
        network = Network(depth=1e-8)
        for species in fed:
            networks.Subsystem(network, system, species, is_probed=False)
        traced = study.run(network)
        for species in fed:
            source, pool = (
                Source(system.name, PROBE, species),
                networks.probe_pool(system, species, species),
            )
            own, whole = (
                traced.held(pool, [source])[1:],
                traced.value(study.model.amount(species))[1:],
            )
            if np.any((own <= 1e6 * traced.resolution * own.max()) & (whole > 1e-6 * whole.max())):
                lacking.append(species)
    if lacking:
        message = (
            f"The paper's formula needs an input into {listing(lacking)} at all times, "
            "and there is "
            "none. A unit probe input, which does not act on the model, stands in. "
            "--method exact needs no probe."
        )
        study.add_finding(Finding("probe-input", "warning", lacking[0], message))
    return lacking


@documented(VIEW)
def diact(
    model: ModelSource,
    donor: str | None = None,
    receiver: str | None = None,
    *,
    kind: str = "transfer",
    method: str = "exact",
    start: float = 0,
    **options: Unpack[Options],
) -> Diact:
    """A diact flow and its storage from `donor` to `receiver`, by source.

    The two methods agree at steady state, but not in a transient.

    >>> result = sd.diact(sd.example("hippe"), "x1", "x1", kind="cycling", end=20)
    >>> print(result.composite("input").flow[-1].round(3).item())
    0.381
    """
    one_of("kind", kind, networks.KINDS)
    one_of("method", method, networks.METHODS)
    study = open_study(model, options)
    start = study.start_time(start)
    donor, receiver = donor and study.id_of(donor), receiver and study.id_of(receiver)
    system = study.one_system(name for name in (donor, receiver) if name is not None)
    donors, receivers = ([end] if end else system.species for end in (donor, receiver))
    probed = []
    if method == "formula":
        needed = (s for each in donors for s in networks.subsystems_needed(each, receivers, kind))
        probed = species_to_probe(study, system, list(dict.fromkeys(needed)))
    columns, residual = [], 0.0
    for each in donors:
        network = study.network([system])
        storages = add_diact(network, system, (each, receivers), kind, method, start, probed)
        study.keep_selected(network)
        traced = study.run(network)
        columns.append(_measure(traced, list(storages.values())))
        residual = max(residual, traced.residual)
    flow, storage = np.stack(columns, axis=3)
    return Diact(
        study.context(residual),
        Data(arrays=Lazy({"time": traced.time, "flow": flow, "storage": storage})),
        kind=kind,
        method=method,
        donors=donors,
        receivers=receivers,
        probed=probed,
        _channels=[(str(source.label), source.entry) for source in traced.sources],
        _lumped=study.lumped(system),
    )


def _measure(traced: Traced, storages: list[Pool]) -> np.ndarray:
    values = [
        [[measure(pool, [source]) for pool in storages] for source in traced.sources]
        for measure in (traced.inflow, traced.held)
    ]
    return np.reshape(values, (2, len(traced.sources), len(storages), len(traced.time)))
