"""Shared dumps, such as `degraded`, whose ways back are written out but have a constant of 0."""

from collections import Counter
from collections.abc import Collection

from ..laws.process import Process
from ..laws.sign_proofs import Facts


def closed_ways_back(processes: Collection[Process], facts: Facts) -> list[Process]:
    """The reverse processes that lead out of a dump. They say nothing of what it holds."""
    expected = [p for p in processes if not p.latent]
    closed = [p for p in expected if p.is_reversed and len(p.consumed) == 1]
    closed = [process for process in closed if facts.zero_constants(process.rate)]
    ways = Counter(stock for process in closed for stock in process.consumed)
    dumps = {stock for stock, count in ways.items() if count > 1}
    shut = set(map(id, closed))
    for process in (p for p in expected if dumps and id(p) not in shut):
        dumps -= facts.drivers(process.rate) | process.consumed.keys()
    found = [process for process in closed if not dumps.isdisjoint(process.consumed)]
    for zero in (zero for process in found for zero in facts.zero_constants(process.rate)):
        facts.value(zero)  # the reading now rests on it
    return found
