"""The pharmacokinetic table of each dose."""

from collections.abc import Iterator
from typing import Unpack

import numpy as np

from .._collections import grouped
from .._docstrings import documented
from .._errors import RequestError, listing
from .._formulas.expr import ONE
from .._labels import OTHER, Label
from .._loading.source import ModelSource
from .._option_help import COHORTS, VIEW
from .._results.base import tabled
from .._results.pk import Pharmacokinetics
from .._results.tables import plain
from .._simulating.engine import Followed
from .._simulating.traced import Traced
from .._systems.system import System
from .._tracers.drug import AFTER, BEFORE, Drug, add_drug
from .._tracers.network import Pool, Source
from .._tracers.totals import add_entered
from .._writing.experiment import numbered
from .decompose import volumes
from .fate import add_balance, rescaled
from .options import Options
from .peaks import highest
from .study import Study, open_study

_CHECKED = 101  # output times, at which the run checks itself
Row = tuple[str, str, float]


class _Dose:
    """One source, at the end of a run."""

    def __init__(self, traced: Traced, source: Source, entered: list[Pool]) -> None:
        self.traced, self.source = traced, source
        self.whole, first, second = (self.held(pool) for pool in entered)
        mean = first / self.whole if self.whole > 0 else np.nan
        self.instant = mean if second <= (1 + 1e-12) * mean * first else np.nan

    def held(self, pool: Pool) -> float:
        return float(self.traced.held(pool, [self.source])[-1])

    def fractions(self, system: System, drug: Drug) -> Iterator[Row]:
        yield "bioavailability", "", self.held(drug.arrived) / self.whole
        for measure, layers in (("first_pass_loss", [BEFORE]), ("eliminated", [BEFORE, AFTER])):
            sums: dict[str, float] = {}
            for name, pool in (each for layer in layers for each in drug.lost[layer].items()):
                sums[name] = sums.get(name, 0.0) + self.held(pool) / self.whole
            yield from (
                (measure, n, sums[n]) for n in sorted(sums, key=lambda n: -sums[n]) if sums[n]
            )
        pools = (Pool(system.name, layer, s) for layer in (BEFORE, AFTER) for s in drug.species)
        yield "remaining", "", sum(map(self.held, pools)) / self.whole


@documented((*COHORTS[2:], *VIEW))
def pk(model: ModelSource, plasma: str, **options: Unpack[Options]) -> Pharmacokinetics:
    """Bioavailability, losses by reaction, AUC, Cmax, Tmax and mean residence time of each dose.

    The drug is what lies in pools from which the species `plasma` can still be reached.

    >>> table = sd.pk(sd.example("pbpk"), "Blood", end=500).to_frame()
    >>> print(table.set_index("measure")["value"]["bioavailability"].round(3))
    0.672
    """
    study = open_study(model, options)
    return pk_of(study, study.id_of(plasma))


def pk_of(study: Study, plasma: str) -> Pharmacokinetics:
    system = study.one_system([plasma], lambda s: any(f.kind == "dose" for f in s.inputs))
    system, volume = system.unlabelled(), volumes(study.model, system)[plasma]
    network = study.network([system], substates=False)
    drug = add_drug(network, system, plasma, volume, study.real)
    entered = [add_entered(network, system, order) for order in range(3)]
    network.feeds = [feed for feed in network.feeds if feed.source.entry in drug.species]
    study.keep_selected(network)
    entries = grouped(dict.fromkeys(feed.source for feed in network.feeds), lambda s: s.label)
    network.regroup(lambda source: entries[source.label][0])
    rescales = not all(study.structure.facts.is_constant(system.weights[s]) for s in drug.species)
    held = [Pool(system.name, layer, s) for layer in (BEFORE, AFTER) for s in drug.species]
    lost = [pool for pools in drug.lost.values() for pool in pools.values()]
    add_balance(
        study, network, system, entered[0], [*filter(network.pools.__contains__, held), *lost]
    )

    solver = study.solver(network)
    traced = study.run_whole(
        solver, np.union1d(study.times[:: -(-len(study.times) // _CHECKED)], study.times[-1:])
    )
    every = (_Dose(traced, source, entered) for source in traced.sources if source.label != OTHER)
    if not (doses := [dose for dose in every if dose.whole > 0]):
        raise RequestError(
            f"no source reaches {plasma}. Give a --dose into one of: {listing(drug.species)}."
        )
    starts = {dose.source.label: dose.instant for dose in doses if dose.instant >= 0} | {
        Label("dose", dose.target, (number,)): dose.time - study.origin
        for dose, number in numbered(study.protocol.doses, study.given.model)
    }
    if gradual := [dose for dose in doses if dose.source.label not in starts]:
        least = 1e-12 * np.array([dose.whole for dose in gradual])[:, None]
        followed = Followed(entered[0], ONE, [dose.source for dose in gradual], traced)
        onsets = highest(study, solver, followed, lambda p: 1.0 * (p.values > least[p.sources]))[0]
        starts |= zip((dose.source.label for dose in gradual), onsets.tolist(), strict=True)
    level = Followed(
        Pool(system.name, AFTER, plasma), ONE / volume, [d.source for d in doses], traced
    )
    rows = []
    for dose, time, peak in zip(doses, *highest(study, solver, level), strict=True):
        label, start = dose.source.label, starts[dose.source.label]
        auc, moment = (float(traced.own(area, [dose.source])[-1]) for area in drug.areas)
        weights = study.pilot.trajectory.table(
            [system.weights[dose.source.entry]], len(study.pilot.times)
        )
        weight = np.interp(start, study.pilot.times, weights[0]) if len(entries[label]) == 1 else 1
        own = [
            ("dose", "", dose.whole / weight),
            *dose.fractions(system, drug),
            ("auc", "", auc),
            ("cmax", "", peak),
            ("tmax", "", max(time - start, 0) if auc > 0 else np.nan),
            ("mrt", "", moment / auc - start if auc > 0 else np.nan),
        ]
        rows += [(str(label), *row) for row in own]
    if rescales:
        study.add_finding(rescaled(system, "is why the fractions do not add up to 1"))
    doors = {str(dose.source.label): dose.source.entry for dose in doses}
    table = plain(("source", "measure", "place", "value"), rows)
    return Pharmacokinetics(
        study.context(traced.residual),
        tabled(pk=table),
        end=study.end,
        plasma=plasma,
        drug=drug.species,
        entries=doors,
    )
