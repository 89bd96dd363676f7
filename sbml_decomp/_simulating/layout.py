"""How many copies of a network to compile. Sources that share a copy take turns with it."""

import math
from collections import Counter

from .._collections import grouped
from .._tracers.network import PROBE, Network, Pool, Source
from .._writing.writer import Copy

# Rough costs in microseconds. Only their ratios matter, and they never change a result.
_COMPILE_TERM, _EVALUATE_TERM, _OUTPUT_VALUE, _RESTART = 150.0, 0.02, 0.03, 700.0
_SMALL = 150  # terms; up to here one run serves all sources, so a rerun is as quick as can be


def copies_for(reach: dict[Source, list[Pool]], network: Network, turns: int) -> list[Copy]:
    place = {pool: i for i, pool in enumerate(network.pools)}
    copies = []
    for _, sources in grouped(reach, lambda s: s if s.label == PROBE else s.moiety).items():
        ranked = sorted(sources, key=lambda source: -len(reach[source]))
        for i in range(0, len(ranked), turns):
            sharing = ranked[i : i + turns]
            pools = {pool for source in sharing for pool in reach[source]}
            copies.append(Copy(sharing, sorted(pools, key=place.__getitem__)))
    return copies


def best_turns(
    reach: dict[Source, list[Pool]], network: Network, base_terms: int, work: int, points: int
) -> int:
    """Compiling costs more than simulating, so a few copies, run often, are usually quickest."""
    links = Counter(link.donor for link in network.links)
    groups = [
        sorted((sum(1 + links[pool] for pool in reach[source]) for source in sources), reverse=True)
        for sources in grouped(reach, lambda source: source.moiety).values()
    ]
    if sum(map(sum, groups)) <= _SMALL:
        return 1

    def cost(turns: int) -> float:
        terms = sum(sum(group[::turns]) for group in groups)
        each_run = (base_terms + terms) * (work * _EVALUATE_TERM + points * _OUTPUT_VALUE)
        return terms * _COMPILE_TERM * (1 + terms / 5_000) + turns * (each_run + _RESTART)

    most = max(map(len, groups))
    return min({math.ceil(most / count) for count in range(1, most + 1)}, key=cost)
