"""The pharmacokinetic table of each dose."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._collections import grouped
from .._errors import RequestError, listing
from .._formulas.expr import ONE
from .._labels import OTHER
from .._loading.protocol import Administration, dose_of
from .._loading.restarts import earlier_doses, restarts_in
from .._problem.form import Form, Tracing
from .._problem.run import Run
from .._results.base import tabled
from .._results.pk import Pharmacokinetics
from .._results.tables import plain
from .._simulating.engine import Followed
from .._simulating.traced import Traced
from .._systems.system import Flow, System
from .._tracers.drug import AFTER, BEFORE, Drug, add_drug, drug_species
from .._tracers.network import Pool, Source
from .._tracers.totals import add_entered
from .._writing.experiment import numbered
from .fate import rescaled
from .peaks import highest

_CHECKED = 101  # output times, at which the run checks itself
_KEPT_OUT = "not absorbed"
Row = tuple[str, str, float]


class _Dose:
    """One source, at the end of a run."""

    def __init__(
        self, traced: Traced, source: Source, entered: list[Pool], fraction: float
    ) -> None:
        """Only that `fraction` of what was given has entered."""
        self.traced, self.source = traced, source
        self.entered, first, second = (self.held(pool) for pool in entered)
        self.whole, self._kept_out = self.entered / fraction, 1 - fraction
        mean = first / self.entered if self.entered > 0 else np.nan
        self.instant = mean if second <= (1 + 1e-12) * mean * first else np.nan

    def held(self, pool: Pool) -> float:
        return float(self.traced.held(pool, [self.source])[-1])

    def fractions(self, system: System, drug: Drug) -> Iterator[Row]:
        yield "bioavailability", "", self.held(drug.arrived) / self.whole
        for measure, layers in (("first_pass_loss", [BEFORE]), ("eliminated", [BEFORE, AFTER])):
            sums = {_KEPT_OUT: max(self._kept_out, 0.0)}
            for name, pool in (each for layer in layers for each in drug.lost[layer].items()):
                sums[name] = sums.get(name, 0.0) + self.held(pool) / self.whole
            yield from (
                (measure, n, sums[n]) for n in sorted(sums, key=lambda n: -sums[n]) if sums[n]
            )
        pools = (Pool(system.name, layer, s) for layer in (BEFORE, AFTER) for s in drug.species)
        yield "remaining", "", sum(map(self.held, pools)) / self.whole


class _Parts(NamedTuple):
    drug: Drug
    entered: list[Pool]  # and its moments in time


def _with_earlier_doses_apart(system: System, restarts: Collection[str]) -> System:
    """What a named regimen had left before a steady state is no part of this run's dose."""

    def apart(flow: Flow) -> Flow:
        key = dose_of(flow.name)
        is_earlier = flow.event in restarts or (key is not None and key.number == 0)
        is_named = flow.kind == "dose" and flow.label and not flow.label.numbers
        return (
            replace(flow, label=flow.label.cohort(0))
            if is_earlier and is_named and flow.label
            else flow
        )

    return replace(system, flows=list(map(apart, system.flows)))


def _doses(form: Form, system: System, plasma: str, species: list[str]) -> Tracing[_Parts]:
    system = _with_earlier_doses_apart(system.unlabelled(), restarts_in(form.model))
    network = form.network([system], substates=False)
    drug = add_drug(network, system, plasma, form.volumes(system)[plasma], species)
    entered = [add_entered(network, system, order) for order in range(3)]
    network.feeds = [feed for feed in network.feeds if feed.source.entry in species]
    form.keep_selected(network)
    entries = grouped(dict.fromkeys(feed.source for feed in network.feeds), lambda s: s.label)
    network.regroup(lambda source: entries[source.label][0])
    held = [Pool(system.name, layer, s) for layer in (BEFORE, AFTER) for s in species]
    lost = [pool for pools in drug.lost.values() for pool in pools.values()]
    form.add_balance(network, system, entered[0], [*held, *lost])
    return Tracing(network, _Parts(drug, entered))


def _fraction(run: Run, doses: list[Administration]) -> float:
    """Of all that these doses give, what enters."""
    start = run.pilot.start.values
    pairs = [(dose.count * start(dose.amount), start(dose.fraction)) for dose in doses]
    given = sum(amount / fraction for amount, fraction in pairs if fraction)
    return float(sum(amount for amount, _ in pairs) / given) if given else 1.0


def pk_of(run: Run, plasma: str) -> Pharmacokinetics:
    plasma, times = run.form.id_of(plasma), run.clock.times
    system = run.form.one_system([plasma], lambda s: any(f.kind == "dose" for f in s.inputs))
    tracing = run.built(_doses, system, plasma, drug_species(system.unlabelled(), plasma, run.real))
    (drug, entered), volume = tracing.parts, run.form.volumes(system)[plasma]
    traced = run.trace_at(tracing, np.union1d(times[:: -(-len(times) // _CHECKED)], times[-1:]))
    given = grouped(
        numbered([d for d in run.protocol.doses if not d.is_earlier], run.given.model),
        lambda each: each[1].label,
    )
    every = (
        _Dose(traced, source, entered, _fraction(run, [d for d, _ in given.get(source.label, ())]))
        for source in traced.sources
        if source.label != OTHER
    )
    if not (doses := [dose for dose in every if dose.whole > 0]):
        raise RequestError(
            f"no source reaches {plasma}. Give a --dose into one of: {listing(drug.species)}."
        )
    starts = {dose.source.label: dose.instant for dose in doses if dose.instant >= 0} | {
        label: max(min(dose.time - dose.lag for dose, _ in own) - run.clock.origin, 0.0)
        for label, own in given.items()
    }
    if gradual := [dose for dose in doses if dose.source.label not in starts]:
        least = 1e-12 * np.array([dose.whole for dose in gradual])[:, None]
        followed = Followed(entered[0], ONE, [dose.source for dose in gradual], traced)
        onsets = highest(run, tracing, followed, lambda p: 1.0 * (p.values > least[p.sources]))[0]
        starts |= zip((dose.source.label for dose in gradual), onsets.tolist(), strict=True)
    level = Followed(
        Pool(system.name, AFTER, plasma), ONE / volume, [d.source for d in doses], traced
    )
    # A dose's amount is in the units of its target, wherever earlier doses have left it.
    doors = {dose.source.label: dose.source.entry for dose in doses}
    for key in (key for key in earlier_doses(run.model) if key.target in system.weights):
        label = key.label.cohort(0) if key.name else key.label
        doors |= {label: key.target} if label in doors else {}
    rows = []
    for dose, time, peak in zip(doses, *highest(run, tracing, level), strict=True):
        label, start = dose.source.label, starts[dose.source.label]
        auc, moment = (float(traced.own(area, [dose.source])[-1]) for area in drug.areas)
        weights = run.pilot.trajectory.table([system.weights[doors[label]]], len(run.pilot.times))
        weight = np.interp(start, run.pilot.times, weights[0])
        own = [
            ("dose", "", dose.whole / weight),
            *dose.fractions(system, drug),
            ("auc", "", auc),
            ("cmax", "", peak),
            ("tmax", "", max(time - start, 0) if auc > 0 else np.nan),
            ("mrt", "", moment / auc - start if auc > 0 else np.nan),
        ]
        rows += [(str(label), *row) for row in own]
    if not run.form.has_fixed_weights(system, drug.species):
        run.add_finding(rescaled(system, "is why the fractions do not add up to 1"))
    table = plain(("source", "measure", "place", "value"), rows)
    return Pharmacokinetics(
        run.context(traced.residual),
        tabled(pk=table),
        end=run.clock.end,
        plasma=plasma,
        drug=drug.species,
        entries={str(label): species for label, species in doors.items()},
    )
