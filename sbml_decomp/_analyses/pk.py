"""The pharmacokinetic table of each dose."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._collections import grouped
from .._errors import RequestError, listing
from .._formulas.expr import ONE
from .._labels import OTHER, Label
from .._loading.protocol import Administration
from .._problem.form import Form, Tracing
from .._problem.run import Run
from .._results.base import tabled
from .._results.pk import Pharmacokinetics
from .._results.tables import plain
from .._simulating.engine import Followed
from .._simulating.traced import Traced
from .._systems.system import System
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
    entries: dict[Label, list[Source]]  # each dose is traced as the first of these


def _doses(form: Form, system: System, plasma: str, species: list[str]) -> Tracing[_Parts]:
    system = system.unlabelled()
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
    return Tracing(network, _Parts(drug, entered, entries))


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
    (drug, entered, entries), volume = tracing.parts, run.form.volumes(system)[plasma]
    traced = run.trace_at(tracing, np.union1d(times[:: -(-len(times) // _CHECKED)], times[-1:]))
    given = grouped(numbered(run.protocol.doses, run.given.model), lambda each: each[1].label)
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
        if not all(dose.is_earlier for dose, _ in own)
    }
    if gradual := [dose for dose in doses if dose.source.label not in starts]:
        least = 1e-12 * np.array([dose.whole for dose in gradual])[:, None]
        followed = Followed(entered[0], ONE, [dose.source for dose in gradual], traced)
        onsets = highest(run, tracing, followed, lambda p: 1.0 * (p.values > least[p.sources]))[0]
        starts |= zip((dose.source.label for dose in gradual), onsets.tolist(), strict=True)
    level = Followed(
        Pool(system.name, AFTER, plasma), ONE / volume, [d.source for d in doses], traced
    )
    rows = []
    for dose, time, peak in zip(doses, *highest(run, tracing, level), strict=True):
        label, start = dose.source.label, starts[dose.source.label]
        auc, moment = (float(traced.own(area, [dose.source])[-1]) for area in drug.areas)
        weights = run.pilot.trajectory.table(
            [system.weights[dose.source.entry]], len(run.pilot.times)
        )
        weight = np.interp(start, run.pilot.times, weights[0]) if len(entries[label]) == 1 else 1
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
    doors = {str(dose.source.label): dose.source.entry for dose in doses}
    table = plain(("source", "measure", "place", "value"), rows)
    return Pharmacokinetics(
        run.context(traced.residual),
        tabled(pk=table),
        end=run.clock.end,
        plasma=plasma,
        drug=drug.species,
        entries=doors,
    )
