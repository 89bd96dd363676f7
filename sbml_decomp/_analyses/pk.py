"""The pharmacokinetic table of each dose."""

from collections.abc import Callable, Iterator
from typing import Unpack

import numpy as np

from .._docstrings import documented
from .._errors import RequestError, listing
from .._formulas.evaluate import Array
from .._labels import Label
from .._loading.source import ModelSource
from .._option_help import COHORTS, VIEW
from .._results.answers import Pharmacokinetics
from .._results.tables import plain, quotient
from .._simulating.runner import Runner
from .._simulating.traced import Traced
from .._systems.system import System
from .._tracers.drug import AFTER, BEFORE, Drug, add_drug
from .._tracers.network import Pool, Source
from .._tracers.totals import add_entered
from .._writing.experiment import numbered
from .decompose import volumes
from .fate import rescaled
from .options import Options
from .study import Study, by_label, open_study

Row = tuple[str, str, float]


def search_grid(study: Study) -> Array:
    """Dense after each dose, where a narrow peak may lie."""
    end, starts = study.times[-1], np.array([0.0, *study.protocol.instants]) - study.origin
    after = np.append(0, np.geomspace(1e-5 * end, 0.1 * end, 24))
    grid = np.union1d((starts.clip(0)[:, None] + after).ravel(), np.linspace(0, end, 801))
    return _apart(grid, float(end))


def _apart(times: Array, end: float) -> Array:
    """The solver cannot step between times that only rounding tells apart."""
    times = np.union1d(times[times < end * (1 - 1e-10)], [0, end])
    return times[np.append(np.diff(times) > 1e-10 * end, True)]


def _zoomed(runner: Runner, traced: Traced, wanted: Callable[[Traced], list[int]]) -> Traced:
    """Reruns close in on the places that `wanted` picks."""
    for _ in range(4):
        time = traced.time
        spans = [
            (time[max(i - 1, 0)], time[i], time[min(i + 1, len(time) - 1)]) for i in wanted(traced)
        ]
        finer = [np.linspace(*pair, 13) for a, b, c in spans for pair in ((a, b), (b, c))]
        traced = runner.run(_apart(np.concatenate(finer), float(time[-1])))
    return traced


class _Dose:
    """One source, at the end of a run."""

    def __init__(self, traced: Traced, sources: list[Source], entered: list[Pool]) -> None:
        self.traced, self.sources = traced, sources
        self.whole, first, second = (self.held(pool) for pool in entered)
        mean = first / self.whole if self.whole > 0 else np.nan
        self.instant = mean if second <= (1 + 1e-12) * mean * first else np.nan

    def held(self, pool: Pool) -> float:
        return float(self.traced.held(pool, self.sources)[-1])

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
    rescales = not all(study.structure.facts.is_constant(system.weights[s]) for s in drug.species)

    def doses_in(run: Traced) -> dict[Label, _Dose]:
        every = {label: _Dose(run, own, entered) for label, own in by_label(run, system).items()}
        return {label: dose for label, dose in every.items() if dose.whole > 0}

    def imbalance(run: Traced) -> float:
        rows = (dose.fractions(system, drug) for dose in doses_in(run).values())
        totals = (
            sum(v for kind, _, v in own if kind in ("eliminated", "remaining")) for own in rows
        )
        return 0.0 if rescales else max((abs(total - 1) for total in totals), default=0.0)

    runner = study.runner(network)
    doses = doses_in(traced := study.run_whole(runner, search_grid(study), imbalance))
    if not doses:
        raise RequestError(
            f"no source reaches {plasma}. Give a --dose into one of: {listing(drug.species)}."
        )

    def level(run: Traced, dose: _Dose) -> Array:
        return quotient(run.own(Pool(system.name, AFTER, plasma), dose.sources), run.value(volume))

    def onset(run: Traced, dose: _Dose) -> int:
        return max(int(np.argmax(run.held(entered[0], dose.sources) > 1e-12 * dose.whole)) - 1, 0)

    given = {label: dose.instant for label, dose in doses.items() if dose.instant >= 0} | {
        Label("dose", dose.target, (number,)): dose.time - study.origin
        for dose, number in numbered(study.protocol.doses, study.given.model)
    }
    close = _zoomed(
        runner,
        traced,
        lambda run: (
            [int(np.argmax(level(run, dose))) for dose in doses.values()]
            + [onset(run, dose) for label, dose in doses.items() if label not in given]
        ),
    )
    rows = []
    for label, dose in doses.items():
        start = given[label] if label in given else float(close.time[onset(close, dose)])
        fractions, curve = list(dose.fractions(system, drug)), level(close, dose)
        auc, moment = (float(traced.own(area, dose.sources)[-1]) for area in drug.areas)
        weight = np.interp(start, traced.time, traced.value(system.weights[dose.sources[0].entry]))
        own = [
            ("dose", "", dose.whole / (weight if len(dose.sources) == 1 else 1)),
            *fractions,
            ("auc", "", auc),
            ("cmax", "", curve.max()),
            ("tmax", "", close.time[curve.argmax()] - start if auc > 0 else np.nan),
            ("mrt", "", moment / auc - start if auc > 0 else np.nan),
        ]
        rows += [(str(label), *row) for row in own]
    if rescales:
        study.add_finding(rescaled(system, "is why the fractions do not add up to 1"))
    entries = {str(label): dose.sources[0].entry for label, dose in doses.items()}
    info = {"end": study.end, "plasma": plasma, "drug": drug.species, "entries": entries}
    table = plain(("source", "measure", "place", "value"), rows)
    return Pharmacokinetics(study.context(traced.residual), info, {"pk": table})
