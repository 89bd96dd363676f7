"""Looking forward from any time: the transition matrix, and where the material will end up."""

from collections.abc import Iterable
from typing import Unpack

import numpy as np

from .._docstrings import NOT_BY_SOURCE, UNTRACED, documented
from .._errors import SimulationError
from .._formulas.evaluate import Array
from .._loading.source import ModelSource
from .._results.base import Data, Lazy, tabled
from .._results.forward import Destiny, Transition
from .._results.tables import quotient, tidy
from .._results.view import View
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


@documented(UNTRACED)
def transition(model: ModelSource, **options: Unpack[Options]) -> Transition:
    """The paper's fundamental matrix of one moiety between any two output times.

    >>> sd.transition("A => B; A; A = 1; B = 0", times=[0, 1, 2]).matrix(1, 2).round(3)
    donor         A    B
    receiver
    A         0.368  0.0
    B         0.632  1.0
    """
    study = open_study(model, options)
    traced, ((system, _, matrices),) = _intervals(study, [study.one_system()], exits=False)
    data = Data(arrays=Lazy({"time": traced.time, "intervals": matrices}))
    return Transition(
        study.context(traced.residual), data, moiety=system.name, species=system.species
    )


def _backward(matrices: Array) -> Array:
    """For each time, the matrix from what each species holds then to each place at the end."""
    places, count = matrices.shape[1:]
    onward = np.tile(np.eye(places, count), (len(matrices) + 1, 1, 1))
    for i in range(len(matrices) - 1, -1, -1):
        onward[i] = onward[i + 1] @ matrices[i, :count]
        onward[i, count:] += matrices[i, count:]
    return onward


def _as_shown(
    study: Study, traced: Traced, system: System, places: list[str], onward: Array
) -> tuple[list[str], list[str], Array]:
    """A lump goes where its members go, by what each holds; an empty one, by their number."""
    view, lumps = study.view, View(lumps=study.view.lumps)
    groups, ends = view.groups(system.species), lumps.groups(places)
    if view.species is None and not view.lumps:
        return system.species, places, onward
    held = np.array([traced.value(w * study.model.amount(s)) for s, w in system.weights.items()])
    mixing = np.zeros((len(traced.time), len(held), len(groups)))
    for column, members in enumerate(groups.values()):
        own = list(map(system.species.index, members))
        parts = held[own].clip(0)
        mixing[:, own, column] = quotient(parts, parts.sum(axis=0), 1 / len(own)).T
    sums = np.array([[place in own for place in places] for own in ends.values()], dtype=float)
    return list(groups), list(ends), sums @ onward @ mixing


@documented(NOT_BY_SOURCE)
def destiny(model: ModelSource, **options: Unpack[Options]) -> Destiny:
    """Of what each species holds at each time: its exit by the end, or where it then lies.

    >>> ahead = sd.destiny(sd.example("sirs"), end=500, species="I").to_frame()
    >>> print(ahead.query("time == 50 and place == 'output:killed'")["fraction"].round(2).item())
    0.71
    """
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
        holders, places, onward = _as_shown(study, traced, system, places, onward)
        rows += [
            (system.name, holders[j], places[i], onward[:, i, j])
            for j, i in np.argwhere(np.abs(onward).max(axis=0).T > _NOISE)
        ]
    if residual > study.settings.policy.tolerance:
        raise SimulationError(f"the fractions miss 1 by {residual:.1e}. Try an earlier --end.")

    table = tidy(traced.time, ("moiety", "species", "place", "fraction"), rows)
    return Destiny(study.context(residual), tabled(destiny=table), end=study.end)
