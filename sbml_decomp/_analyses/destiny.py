"""Looking forward from any time: the transition matrix, and where the material will end up."""

from collections.abc import Iterable
from typing import Unpack

import numpy as np

from .._errors import SimulationError
from .._formulas.evaluate import Array
from .._loading.source import ModelSource
from .._results.forward import Destiny, Transition
from .._results.tables import tidy
from .._simulating.traced import Traced
from .._systems.system import System
from .._tracers.transitions import add_transitions, unit_source
from .fate import RESCALED, rescaled
from .options import Options
from .study import Study, open_study

_NOISE = 1e-12


def _intervals(
    study: Study, systems: Iterable[System], exits: bool
) -> tuple[Traced, list[tuple[System, list[str], Array]]]:
    """For each moiety: its places, and for each interval a matrix from species to places."""
    plain = [system.unlabelled() for system in systems]
    network = study.network(plain, substates=False)
    places = [add_transitions(network, system, exits) for system in plain]
    traced, found = study.run(network), []
    for system, pools in zip(plain, places, strict=True):
        rows = {pool: i for i, pool in enumerate(pools.values())}
        weights = np.array([traced.value(network.pools[pool].weight) for pool in rows])
        matrices = np.zeros((len(traced.time) - 1, len(rows), len(system.species)))
        for column, species in enumerate(system.species):
            source = unit_source(system, species)
            own = [rows[pool] for pool in traced.rows[source]]
            matrices[:, own, column] = (traced.contents[source] * weights[own]).T[1:]
        found.append((system, list(pools), matrices))
    return traced, found


def transition(model: ModelSource, **options: Unpack[Options]) -> Transition:
    """The paper's fundamental matrix of one moiety between any two output times."""
    study = open_study(model, options)
    traced, ((system, _, matrices),) = _intervals(study, [study.one_system()], exits=False)
    info = {"moiety": system.name, "species": system.species}
    arrays = {"time": traced.time, "intervals": matrices}
    return Transition(study.context(traced.residual), info, arrays=arrays)


def _backward(matrices: Array) -> Array:
    """For each time, the matrix from what each species holds then to each place at the end."""
    places, count = matrices.shape[1:]
    onward = np.tile(np.eye(places, count), (len(matrices) + 1, 1, 1))
    for i in range(len(matrices) - 1, -1, -1):
        onward[i] = onward[i + 1] @ matrices[i, :count]
        onward[i, count:] += matrices[i, count:]
    return onward


def destiny(model: ModelSource, **options: Unpack[Options]) -> Destiny:
    """Of what each species holds at each time: its exit by the end, or where it then lies."""
    study = open_study(model, options)
    traced, found = _intervals(study, study.systems, exits=True)
    rows, residual = [], traced.residual
    for system, places, matrices in found:
        onward = _backward(matrices)
        gaps = 1 - onward.sum(axis=1, keepdims=True)
        if all(map(study.structure.facts.is_constant, system.weights.values())):
            residual = max(residual, float(np.abs(gaps).max()))
        else:
            study.add_finding(rescaled(system, f"is the place '{RESCALED}'"))
            places, onward = [*places, RESCALED], np.concatenate([onward, gaps], axis=1)
        rows += [
            (system.name, system.species[j], places[i], onward[:, i, j])
            for j, i in np.argwhere(np.abs(onward).max(axis=0).T > _NOISE)
        ]
    if residual > study.settings.policy.tolerance:
        raise SimulationError(f"the fractions miss 1 by {residual:.1e}. Try an earlier --end.")

    table = tidy(traced.time, ("moiety", "species", "place", "fraction"), rows)
    return Destiny(study.context(residual), {"end": study.end}, {"destiny": table})
