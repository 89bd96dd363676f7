"""How old the material of a steady state is when the run takes it over."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from .._collections import grouped
from .._errors import NoSteadyStateError
from .._findings import Finding
from .._formulas.evaluate import Array
from .._labels import ALL, Label
from .._problem.carrying import carriers, lost_history
from .._problem.form import Form, Tracing
from .._problem.history import ENTERED, Past, counterpart, kind_of
from .._problem.run import Run
from .._simulating.propagator.entry_times import Earlier, knots_for
from .._systems.system import System
from .._tracers.ages import MOMENTS, add_moments, carried_moments
from .._tracers.network import Pool, Source

_AFTER_PREEQUILIBRATION = "Ages count from the start, and leave out the pre-equilibration."


def _restarting(run: Run, message: str) -> None:
    run.add_finding(Finding("age-reset", "warning", "history", message))


def _moments(form: Form) -> Tracing[None]:
    network = form.network(form.systems)
    for system in form.systems:
        add_moments(network, system)
    network.regroup(lambda source: Source(source.moiety, kind_of(source.label), ""))
    return Tracing(network, None)


def _class_of(label: Label) -> Label:
    """Of the rest, only what has entered has an age. An enzyme has been there for ever."""
    return ENTERED if label.kind == "initial" else kind_of(label)


def know_ages(run: Run, systems: Iterable[System], marks: tuple[Label, ...]) -> None:
    """Give the run the moments that `add_ages` has symbols for."""
    for finding in lost_history(run.form, run.pasts):
        run.add_finding(finding)
    if run.given.document.preequilibration and not run.pasts:
        _restarting(run, _AFTER_PREEQUILIBRATION)
    events, values, runs = carriers(run.form, run.pasts), {}, {}
    for number in dict.fromkeys(events.values()):
        form = (past := run.pasts[number]).form(marks)
        try:
            tracing = form.built(_moments)
            runs[number] = form, past.traced(form, tracing)[0]
        except NoSteadyStateError as error:
            _restarting(run, f"Ages restart at the steady state, since {error.args[0]}.")
    for system in systems:
        for source, number, order, _, symbol in carried_moments(system, events):
            values[symbol.value] = 0.0
            if number in runs and (twin := counterpart(system, runs[number][0].systems)):
                traced = runs[number][1]
                sources = traced.by_label(twin.name).get(_class_of(source.label), [])
                moment = traced.own(Pool(twin.name, MOMENTS[order], source.entry), sources)
                values[symbol.value] = max(float(moment[-1]), 0.0)
    run.pilot = run.pilot.knowing(values)


def _as_one(form: Form, wanted: frozenset[Label]) -> Tracing[None]:
    network = form.network(form.systems)
    network.feeds = [f for f in network.feeds if _class_of(f.source.label) in wanted]
    network.regroup(lambda source: Source(source.moiety, ALL, ""))
    return Tracing(network, None)


def _by_entry(
    past: Past, systems: Sequence[System], marks: tuple[Label, ...], wanted: frozenset[Label]
) -> tuple[dict[tuple[str, str], tuple[Array, Array]], bool]:
    """By moiety and species, the edges before 0 and the contents. With whether the bins suffice."""
    form = past.form(marks)
    doublings = past.traced(form, form.built(_moments))[1]
    tracing = form.built(_as_one, wanted)
    pilot, times, found = past.pilot(doublings), past.times(doublings), {}
    twins = [(system, counterpart(system, form.systems)) for system in systems]

    def note(number: int, pools: list[Pool], edges: Array, contents: Array) -> None:
        is_start = edges[1:] == 0  # that material counts from the run's start
        rows = np.column_stack([contents * ~is_start, contents[:, is_start].sum(axis=1)])
        for pool, row in zip(pools, rows, strict=True) if number else ():
            for system in (s for s, twin in twins if twin and twin.name == pool.moiety):
                if pool.species not in form.model.inert:
                    found[system.name, pool.species] = np.append(edges - times[-1], 0), row

    knots = knots_for(times, pilot, form.systems)
    return found, past.solver(form, tracing).by_entry(pilot, times, past.log, knots, note, {})


def earlier_entries(
    run: Run, systems: Sequence[System], marks: tuple[Label, ...]
) -> tuple[Mapping[str, Earlier], bool]:
    """By the event that hands it on: when the material entered. With whether the bins suffice."""
    events, is_fine = carriers(run.form, run.pasts), True
    kinds: dict[tuple[int, str, str], set[Label]] = {}  # of the selected material in each species
    for system in systems:
        for source, number, *_ in carried_moments(system, events):
            if run.form.is_selected(source.label):
                own = kinds.setdefault((number, system.name, source.entry), set())
                own.add(_class_of(source.label))
    found: dict[int, dict[tuple[str, str], tuple[Array, Array]]] = {n: {} for n in events.values()}
    for (number, wanted), keys in grouped(kinds, lambda k: (k[0], frozenset(kinds[k]))).items():
        with suppress(NoSteadyStateError):  # which the moments have told of
            bins, is_own_fine = _by_entry(run.pasts[number], systems, marks, wanted)
            found[number] |= {key[1:]: bins[key[1:]] for key in keys if key[1:] in bins}
            is_fine &= is_own_fine
    return {event: found[number] for event, number in events.items()}, is_fine
