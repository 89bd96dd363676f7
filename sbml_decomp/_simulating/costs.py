"""Rough costs in microseconds, from counts. So what is chosen never depends on timing."""

import math
from collections import Counter

from .._collections import grouped
from .._loading.model import Model
from .._systems.structure import Structure
from .._tracers.network import Network, Reach, Source, alike
from .propagator.engine import Bundle
from .propagator.stepping import LARGEST_DENSE

_COMPILE_TERM, _EVALUATE_TERM, _OUTPUT_VALUE, _RESTART = 150.0, 0.02, 0.03, 1500.0
_COMPILE_ANY = 15_000.0
_SMALL = 150  # terms; up to here one run serves all sources, so a rerun is as quick as can be


def best_turns(
    reach: Reach, network: Network, model: Model, work: int, points: int, runs: int
) -> tuple[int, float]:
    """How many sources take turns in one compiled copy of the network, and the cost of the runs.

    Compiling costs more than simulating, so a few copies, run often, are usually quickest.
    """
    links, base = Counter(link.donor for link in network.links), model.size / 3
    sizes: dict[Source, int] = {}
    for pools, sources in alike(reach):
        sizes |= dict.fromkeys(sources, sum(1 + links[pool] for pool in pools))
    groups = [
        sorted((sizes[source] for source in sources), reverse=True)
        for sources in grouped(reach, lambda source: source.moiety).values()
    ]

    def cost(turns: int) -> float:
        terms = sum(sum(group[::turns]) for group in groups)
        each_run = (30 + base + terms) * (work * _EVALUATE_TERM + points * _OUTPUT_VALUE)
        compiling = (terms * (1 + terms / 5_000) + base + len(network.feeds)) * _COMPILE_TERM
        return _COMPILE_ANY + compiling + runs * turns * (each_run + _RESTART)

    most = 1 if sum(map(sum, groups)) <= _SMALL else max(map(len, groups))
    turns = min({math.ceil(most / count) for count in range(1, most + 1)}, key=cost)
    return turns, cost(turns)


def propagator_cost(
    structure: Structure, network: Network, bundles: list[Bundle], work: int, points: int
) -> float:
    model, links = structure.model, Counter(link.donor.moiety for link in network.links)
    steps = 0.6 * points + work / 18
    cost = work * (2 + 0.06 * len(model.states) + model.size / 3 * _EVALUATE_TERM)
    cost += model.size * (6 + 0.03 * steps)
    for size, own in bundles:
        flows = sum(links[moiety] for moiety in {source.moiety for source in own})
        dense, sparse = 4 + 0.07 * size**2 + 0.0007 * size**3, 150 + 2 * size + flows
        solve = dense if size <= LARGEST_DENSE else sparse + 0.1 * size * len(own)
        cost += 4000 + 3 * steps * solve
    return cost
