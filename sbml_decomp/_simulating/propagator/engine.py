"""The second engine: roadrunner runs the plain model, and the tracers are stepped along it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..._collections import closure, grouped
from ..._formulas.evaluate import Array
from ..._formulas.expr import TIME_ID
from ..._systems.structure import Structure
from ..._tracers.network import PROBE, Network, Pool, Reach, Source, alike, reached, rows_of
from ..accuracy import Attempt
from ..engine import Followed, Piece, Sizes
from ..plain_model import PlainModel
from ..traced import Traced
from .block import Block
from .columns import BySource
from .corners import Sides
from .entry_times import ByEntry, Earlier, spread_of
from .propagation import Propagation
from .radau import Indices, small_algebra

_BUNDLED = 12  # pools; smaller moieties share a block, to save Python's own time
_SPENT = 1e-12  # of a source's peak
_SEEN = 1e-6  # of a species' peak: below this, its ages are not shown
Bundle = tuple[int, Reach]  # the number of pools, and the sources, of one block
# The number of an output, some pools, the edges of the bins, and those pools' contents by bin.
ByEntryUse = Callable[[int, list[Pool], Array, Array], None]


def obstacle(structure: Structure, network: Network) -> str:
    """Why the propagator cannot run this network; "" if it can."""
    if any(feed.source.label == PROBE for feed in network.feeds):
        return "the tracers of this analysis act on each other"
    for event in structure.model.events:
        if event.exact_times:
            return f"event {event.id} waits for an exact time, which only an output time can meet"
    return ""


def bundles(reach: Reach) -> list[Bundle]:
    found: list[Bundle] = []
    groups = grouped(reach, lambda source: source.moiety).values()
    moieties = ({source: reach[source] for source in sources} for sources in groups)
    for size, sources in sorted(((len(reached(m)), m) for m in moieties), key=lambda pair: pair[0]):
        if found and found[-1][0] + size <= _BUNDLED:
            last_size, last = found.pop()
            size, sources = size + last_size, {**last, **sources}
        found.append((size, sources))
    return found


@dataclass
class Binning:
    """The outcome of a run by time of entry."""

    knots: Array
    finer_knots: Array

    @property
    def shortfall(self) -> str:
        return "some bins of the time of entry are too wide" if len(self.finer_knots) else ""


def _picks(block: Block) -> tuple[Indices, Indices]:
    """The pool and the column of each row of the sources' tables, one after another."""
    places: dict[Source, Indices] = {}
    for pools, sources in alike(block.reach):
        places |= dict.fromkeys(sources, np.array([block.place[pool] for pool in pools]))
    rows = [places[source] for source in block.sources]
    return np.concatenate(rows), np.repeat(np.arange(len(rows)), list(map(len, rows)))


class Propagator:
    def __init__(
        self, plain: PlainModel, structure: Structure, network: Network, bundles: list[Bundle]
    ) -> None:
        self._parts, self._sides = (plain, structure, network), Sides(plain.model)
        self._structure, self._network = structure, network
        self._blocks = [Block(structure, network, reach, self._sides) for _, reach in bundles]
        self._reach = {source: pools for _, reach in bundles for source, pools in reach.items()}
        self._rows, self._picks = rows_of(self._reach), list(map(_picks, self._blocks))

    def trace(self, attempt: Attempt, sizes: Sizes, times: Array, rougher: Traced | None) -> Traced:
        run = Propagation(*self._parts, attempt, sizes, times)
        columns = [BySource(len(block.pools), len(block.sources)) for block in self._blocks]
        tables = [np.zeros((len(pools), len(times))) for pools, _ in self._picks]
        with small_algebra():
            for batch in run.batches(self._blocks, columns):
                filled, states = columns[batch.block].accept(batch.chain, times[batch.outputs])
                pools, sources = self._picks[batch.block]
                rows = np.flatnonzero(np.isin(sources, filled))
                states *= batch.masses.T[..., None]
                contents = states[:, pools[rows], np.searchsorted(filled, sources[rows])]
                tables[batch.block][rows, batch.outputs] = contents.T
        states_of = (TIME_ID, *self._structure.model.states)
        traced = Traced(self._network, times, run.trajectory(), states_of, dict(self._rows))
        for block, table in zip(self._blocks, tables, strict=True):
            ends = np.cumsum([len(self._rows[source]) for source in block.sources])
            traced.contents |= zip(block.sources, np.split(table, ends[:-1]), strict=True)
        return traced

    def follow(
        self, attempt: Attempt, sizes: Sizes, times: Array, followed: Followed
    ) -> Iterator[Piece]:
        """Only the pools that lead there are stepped, and a source only while it is in them."""
        pool, sources = followed.pool, followed.sources
        into = grouped(self._network.links, lambda link: link.receiver)
        before = closure([pool], lambda each: (link.donor for link in into.get(each, ())))
        numbers = np.array([i for i, s in enumerate(sources) if pool in self._rows.get(s, ())])
        if not len(numbers):
            return
        pools = [each for each in self._network.pools if each in before]
        reach = {sources[number]: pools for number in numbers}
        block = Block(self._structure, self._network, reach, self._sides)
        columns, row = BySource(len(pools), len(numbers)), block.place[pool]
        with small_algebra():
            for batch in Propagation(*self._parts, attempt, sizes, times).batches(
                [block], [columns]
            ):
                filled, states = columns.accept(batch.chain, times[batch.outputs])
                columns.forget_spent(filled, states, _SPENT)
                contents = states[:, row].T * batch.masses[row] * batch.values(followed.factor)
                yield Piece(np.r_[batch.outputs], numbers[filled], contents)

    def by_entry(
        self,
        attempt: Attempt,
        sizes: Sizes,
        times: Array,
        knots: Array,
        use: ByEntryUse,
        earlier: Mapping[str, Earlier],
    ) -> Binning:
        """All sources as one, with a column for each time of entry."""
        columns = [
            ByEntry(len(b.pools), knots, {e: spread_of(own, b.pools) for e, own in earlier.items()})
            for b in self._blocks
        ]
        finer = [np.empty(0)]
        with small_algebra():
            for batch in Propagation(*self._parts, attempt, sizes, times).batches(
                self._blocks, columns
            ):
                bins, pools = columns[batch.block], self._blocks[batch.block].pools
                is_seen = [_SEEN * sizes.of[pool.species] for pool in pools] < batch.masses.T
                found = bins.accept(batch.rule, batch.chain, times[batch.outputs], batch.breaks)
                for i, (edges, state) in enumerate(found):
                    use(batch.outputs.start + i, pools, edges, state * batch.masses[:, i, None])
                    finer.append(bins.finer_knots(is_seen[i]))
        return Binning(knots, np.unique(np.concatenate(finer)))
