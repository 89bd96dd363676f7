"""Implicit pools that join stocks which nothing else joins, such as `Free := total - A - B`.

As the outside, such a pool would cut the way from A to B, and B would seem to be new material.
"""

from collections.abc import Collection, Iterable
from dataclasses import replace

from ..._collections import connected_parts
from ..._formulas.expr import ONE, ZERO, number_and_rest
from ..laws.process import Process
from ..laws.scales import Scales
from ..laws.sign_proofs import Facts
from .implicit_partners import ImplicitPools


def with_pools(
    process: Process, names: Iterable[str], pools: ImplicitPools, facts: Facts
) -> Process:
    """What it gives to a pool's other forms it takes from the pool, and the other way round."""
    for name in names:
        if pools.forms[name].keys().isdisjoint((*process.consumed, *process.produced)):
            continue
        net = {s: -n for s, n in process.consumed.items()}
        net |= {s: net.get(s, ZERO) + n for s, n in process.produced.items()}
        gain, loss = facts.signed_parts(pools.change(name, net))
        reactants, products = (tuple(s for s in side if s != name) for side in process.outside)
        process = replace(
            process,
            consumed=process.consumed | ({} if loss == ZERO else {name: loss}),
            produced=process.produced | ({} if gain == ZERO else {name: gain}),
            outside=(reactants, products),
        )
    return process


def join_scales(name: str, pools: ImplicitPools, scales: Scales) -> None:
    for form in pools.forms[name]:
        scales.join(form, name, number_and_rest(pools.change(name, {form: -ONE}))[1])


def is_shared(
    name: str, pools: ImplicitPools, processes: Collection[Process], facts: Facts
) -> bool:
    """Whether separate parts draw on it, only while it lasts, and some material comes back."""
    expected = [process for process in processes if not process.latent]
    members = {n: [*p.consumed, *p.produced] for n, p in enumerate(expected)}
    stocks = dict.fromkeys(stock for own in members.values() for stock in own)
    whole = [with_pools(process, [name], pools, facts) for process in expected]
    taking = [process for process in whole if name in process.consumed]
    fed = {stock for process in taking for stock in process.produced} & pools.forms[name].keys()
    return (
        sum(not fed.isdisjoint(part) for part, _ in connected_parts(stocks, members)) > 1
        and all(facts.vanishes(process.rate, name) for process in taking)
        and any(name in process.produced for process in whole)
    )
