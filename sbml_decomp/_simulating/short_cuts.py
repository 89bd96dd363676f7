"""Sources that need no tracers: those that are switched off, and the only one of a moiety.

There, each substate is the species itself. The sums could not fail, so the check is another one: at
a few states of the pilot run, inflow less outflow must equal roadrunner's own rate of change.
"""

from collections.abc import Collection

import numpy as np

from .._collections import grouped
from .._errors import SimulationError
from .._loading.model import Model
from .._systems.laws.sign_proofs import Facts
from .._tracers.network import CARRIED, PROBE, START, Feed, Network, Pool, Role, Source
from .pilot_run import PilotRun
from .propagator.tables import tabulated
from .start import amounts
from .traced import Traced

_WORTHWHILE = 30  # pools; fewer compile in no time


def idle_sources(network: Network, facts: Facts) -> set[Source]:
    """Those that a constant of 0 switches off."""
    feeds = grouped(network.feeds, lambda feed: feed.source)

    def is_off(feed: Feed) -> bool:
        if feed.event == START:
            is_carried = any(name.startswith(CARRIED) for name in feed.rate.symbols)
            return not is_carried and bool(facts.start(feed.rate) == 0)
        return feed.event is None and bool(facts.zero_constants(feed.rate))

    return {s for s, own in feeds.items() if s.label != PROBE and all(map(is_off, own))}


def single_sources(
    network: Network, reach: dict[Source, list[Pool]], ruled: Collection[str]
) -> list[Source]:
    other = {
        pool.moiety
        for pool, kind in network.pools.items()
        if pool.layer or kind.role is not Role.PART or kind.weight.symbols or pool.species in ruled
    }
    other |= {link.donor.moiety for link in network.links if link.event}
    other |= {feed.pool.moiety for feed in network.feeds if feed.event not in (None, START)}
    groups = grouped(reach, lambda source: source.moiety)
    found = [
        sources[0]
        for moiety, sources in groups.items()
        if len(sources) == 1 and moiety not in other
    ]
    pools = sum(len(reach[source]) for source in found)
    return found if pools >= _WORTHWHILE or len(found) == len(reach) else []


def fill_in(traced: Traced, model: Model, reach: dict[Source, list[Pool]]) -> None:
    for source, pools in reach.items():
        traced.rows[source] = {pool: i for i, pool in enumerate(pools)}
        traced.contents[source] = amounts(model, traced.trajectory, [p.species for p in pools])


def rate_residual(network: Network, moieties: set[str], pilot: PilotRun) -> float:
    """The worst gap between the flows and the model's rates, as a fraction of the throughflow."""
    model, samples = pilot.start.model, pilot.rate_samples
    states = pilot.start.trajectory(np.array([sample.row for sample in samples]))
    pools = {pool: i for i, pool in enumerate(p for p in network.pools if p.moiety in moieties)}
    weights = np.array([network.pools[pool].weight.value for pool in pools])[:, None]
    held = weights * amounts(model, states, [pool.species for pool in pools])
    gains, losses = np.zeros_like(held), np.zeros_like(held)
    links = [link for link in network.links if link.donor in pools]
    intensities = tabulated(states, [link.intensity for link in links], len(samples))
    for link, intensity in zip(links, intensities, strict=True):
        losses[pools[link.donor]] += (rate := intensity * held[pools[link.donor]])
        if link.receiver is not None:
            gains[pools[link.receiver]] += rate
    for feed in network.feeds:
        if feed.pool in pools and feed.event is None:
            gains[pools[feed.pool]] += states(feed.rate)
    own = weights * [[sample.rates[pool.species] for sample in samples] for pool in pools]
    peaks = weights[:, 0] * [pilot.sizes[pool.species] for pool in pools]
    # In a pool that has drained to noise, a gap counts by what it could add up to.
    through = np.maximum((np.abs(gains) + np.abs(losses)).max(axis=1), peaks / samples[-1].row[0])
    # An intensity does not tell what leaves a pool at the instant that it runs empty.
    is_told = ~((held == 0) & (own < 0)).any(axis=0)
    gaps = (np.abs(gains - losses - own) * is_told).max(axis=1) / np.maximum(
        through, 1e-15 * through.max() or 1
    )
    if not gaps.max() <= pilot.policy.tolerance:
        worst = list(pools)[int(np.argmax(gaps))].species
        raise SimulationError(f"the flows of {worst} miss its rate of change by {gaps.max():.1e}")
    return float(gaps.max())
