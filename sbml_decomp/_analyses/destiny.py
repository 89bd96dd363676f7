"""Looking forward from any time: the transition matrix, and where the material will end up."""

import numpy as np

from .._errors import SimulationError
from .._formulas.evaluate import Array
from .._problem.form import Form, Tracing
from .._problem.run import Run
from .._results.base import Data, Lazy, tabled
from .._results.forward import Destiny, Transition
from .._results.tables import quotient, tidy
from .._results.view import View
from .._simulating.traced import Traced
from .._systems.system import System
from .._tracers.network import Pool
from .._tracers.transitions import add_transitions, unit_source
from .fate import RESCALED, rescaled

_NOISE = 1e-12


def _transitions(
    form: Form, systems: list[System], exits: bool
) -> Tracing[dict[System, dict[str, Pool]]]:
    plain = [system.unlabelled() for system in systems]
    network = form.network(plain, substates=False)
    return Tracing(network, {system: add_transitions(network, system, exits) for system in plain})


def _intervals(
    run: Run, systems: list[System], exits: bool
) -> tuple[Traced, list[tuple[System, list[str], Array]]]:
    """For each moiety: its places, and for each interval a matrix from species to places."""
    tracing = run.built(_transitions, systems, exits)
    traced, network, found = run.trace(tracing), tracing.network, []
    for system, pools in tracing.parts.items():
        rows = {pool: i for i, pool in enumerate(pools.values())}
        weights = np.array([traced.value(network.pools[pool].weight) for pool in rows])
        matrices = np.zeros((len(traced.time) - 1, len(rows), len(system.species)))
        for column, species in enumerate(system.species):
            source = unit_source(system, species)
            own = [rows[pool] for pool in traced.rows[source]]
            matrices[:, own, column] = (traced.contents[source] * weights[own]).T[1:]
        found.append((system, list(pools), matrices))
    return traced, found


def transition_of(run: Run) -> Transition:
    traced, ((system, _, matrices),) = _intervals(run, [run.form.one_system()], exits=False)
    data = Data(arrays=Lazy({"time": traced.time, "intervals": matrices}))
    return Transition(
        run.context(traced.residual), data, moiety=system.name, species=system.species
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
    run: Run, traced: Traced, system: System, places: list[str], onward: Array
) -> tuple[list[str], list[str], Array]:
    """A lump goes where its members go, by what each holds; an empty one, by their number."""
    view, lumps = run.view, View(lumps=run.view.lumps)
    groups, ends = view.groups(system.species), lumps.groups(places)
    if view.species is None and not view.lumps:
        return system.species, places, onward
    held = np.array([traced.value(w * run.model.amount(s)) for s, w in system.weights.items()])
    mixing = np.zeros((len(traced.time), len(held), len(groups)))
    for column, members in enumerate(groups.values()):
        own = list(map(system.species.index, members))
        parts = held[own].clip(0)
        mixing[:, own, column] = quotient(parts, parts.sum(axis=0), 1 / len(own)).T
    sums = np.array([[place in own for place in places] for own in ends.values()], dtype=float)
    return list(groups), list(ends), sums @ onward @ mixing


def destiny_of(run: Run) -> Destiny:
    traced, found = _intervals(run, run.form.systems, exits=True)
    rows, residual = [], traced.residual
    for system, places, matrices in found:
        onward = _backward(matrices)
        gaps = 1 - onward.sum(axis=1, keepdims=True)
        if run.form.has_fixed_weights(system):
            residual = max(residual, float(np.abs(gaps).max()))
        else:
            run.add_finding(rescaled(system, f"is the place '{RESCALED}'"))
            places, onward = [*places, RESCALED], np.concatenate([onward, gaps], axis=1)
        holders, places, onward = _as_shown(run, traced, system, places, onward)
        rows += [
            (system.name, holders[j], places[i], onward[:, i, j])
            for j, i in np.argwhere(np.abs(onward).max(axis=0).T > _NOISE)
        ]
    if residual > run.settings.tolerance:
        raise SimulationError(f"the fractions miss 1 by {residual:.1e}. Try an earlier --end.")

    table = tidy(traced.time, ("moiety", "species", "place", "fraction"), rows)
    return Destiny(run.context(residual), tabled(destiny=table), end=run.clock.end)
