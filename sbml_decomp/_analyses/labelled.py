"""A labelling experiment, as a tracer network."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._checks import finite
from .._collections import closure, grouped
from .._errors import RequestError, listing
from .._findings import Finding
from .._formulas.expr import ONE, ZERO, Expr
from .._labels import Label
from .._loading.restarts import earlier_doses
from .._options.parsers import texts
from .._options.shared import Names, Tracers
from .._problem.carrying import carriers, lost_history
from .._problem.form import Form, Tracing
from .._problem.history import Past
from .._problem.run import Run
from .._systems.atoms.makings import Making, Makings, find_makings
from .._systems.atoms.molecules import Molecules
from .._systems.laws.process import Process
from .._systems.statements import ATOMS
from .._systems.structure import initial_stocks
from .._systems.system import Flow, System
from .._tracers.isotopes import Labelling, Unit, Units
from .._tracers.labelling import Mixture, parse_tracers, unlabelled
from .._tracers.network import Network

_DEPTH = 1e-4  # fractions are wanted in nearly empty pools too
_BEAR_ON_MOIETIES = {
    "moiety-choice",
    "pairing-choice",
    "material-created",
    "material-lost",
    "unknown-formula",
    "element-unbalanced",
    "nothing-enters",
}


@dataclass(frozen=True)
class _Asked:
    tracers: dict[str, Mixture]
    natural: float
    species: list[str] | None
    fragments: list[str]
    carriers: dict[str, int]


def labelling(run: Run, tracer: Tracers, natural: float, fragment: Names) -> Tracing["Labelled"]:
    """Atoms are traced in place of moieties, so the run loses the findings about those."""
    run.findings = [
        f for f in run.findings if f.code not in _BEAR_ON_MOIETIES and f.subject != ATOMS
    ]
    run.doubts = [d for d in run.doubts if d.source and "[flows]" in d.message]
    if not 0 <= (natural := finite("--natural", natural or 0)) <= 1:
        raise RequestError("--natural must be from 0 to 1. Write 0.0107 for 1.07%.")
    given = {run.form.id_of(name): each for name, each in parse_tracers(tracer).items()}
    if not given and not natural:
        raise RequestError("nothing is labelled. Give a --tracer, as in --tracer Glc=110000.")
    if run.view.lumps:
        raise RequestError("molecules of different species have no common masses. Drop --lump.")
    # At the steady state of `begin`, the experiment starts: the tracers are new then.
    dosed = {number: past for number, past in run.pasts.items() if past.history.regimens}
    asked = _Asked(given, natural, run.view.species, texts(fragment), carriers(run.form, dosed))
    tracing = run.built(_tracing, asked)
    run.findings += [*tracing.parts.findings, *lost_history(run.form, run.pasts)]
    for number, past in dosed.items():
        run.pilot = run.pilot.knowing(dict(_carried(tracing.parts, asked, number, past)))
    return tracing


def _carried(
    own: "Labelled", asked: _Asked, number: int, past: Past
) -> Iterator[tuple[str, float]]:
    """The mass fractions at the end of a past in which the same things were labelled."""
    form, earlier = past.form(), replace(asked, carriers={})
    tracing = form.built(_tracing, earlier, own)
    traced = past.traced(form, tracing)[0]
    pools = {symbol: pool for symbol, (n, pool) in own.units.carried.items() if n == number}
    kinds = own.network.pools
    for symbols in grouped(pools, lambda s: (pools[s].species, kinds[pools[s]].group)).values():
        parts = np.array([traced.own(pools[symbol])[-1] for symbol in symbols]).clip(0)
        parts = parts if parts.any() else unlabelled(len(parts) - 1, asked.natural)
        yield from zip((each.value for each in symbols), parts / parts.sum(), strict=True)


def _tracing(form: Form, asked: _Asked, later: "Labelled | None" = None) -> Tracing["Labelled"]:
    parts = Labelled(form, asked, later)
    return Tracing(parts.network, parts, replace(form.structure, systems=[parts.system]))


class Labelled:
    def __init__(self, form: Form, asked: _Asked, later: "Labelled | None" = None) -> None:
        """For a past, `later` is the run that follows it."""
        self._form, self._model, structure = form, form.model, form.structure
        self.given, self.natural = asked.tracers, asked.natural
        listed = {s for r in self._model.reactions for s in (*r.net, *r.cancelled)}
        joined = {s for process in structure.processes for s in process.volumes}
        self._stocks = [
            s
            for s in structure.statements.stocks
            if s not in structure.implicit
            and (s in joined or not (s in listed and self._model.variables[s].is_boundary))
        ]
        self._initial = initial_stocks(structure.facts, dict.fromkeys(self._stocks, ONE))
        self._typed = {label: name for name in self.given for label in self._labels_of(name)}
        self._tracers = {label: self.given[name] for label, name in self._typed.items()}
        named = {label.subject for label in self._tracers if label.kind in ("initial", "")}
        self.molecules = Molecules(structure, structure.statements.reading.element, named)
        if later:
            self.molecules.lengths |= later.molecules.lengths
            self._tracers = {n: each for n, each in later._tracers.items() if n.kind != "initial"}
        else:
            self._give_lengths()
        pools = dict.fromkeys(s for s in self._stocks if self.molecules.lengths.get(s))
        supplied = Labelling(self._tracers, self.natural, self._cohorts, asked.carriers)
        self.units = Units(structure.facts, self.molecules, self._makings(pools), pools, supplied)
        self.wanted = self._wanted(list(pools), asked)
        self.atoms = {
            species: [self.units.unit(species, [i]) for i in range(len(unit.atoms))]
            for species, unit in self.wanted.items()
            if species in pools
        }
        self.units.trace_back(
            [*self.wanted.values(), *(u for own in self.atoms.values() for u in own)]
        )
        self.network = Network(counted=form.counted, depth=_DEPTH)
        self.system = self.units.add_to(self.network, self._initial)
        fired = {link.event for link in self.network.links}
        self.network.events = [event for event in form.events if event.id in fired]
        self.findings = self._doubtful_supplies()

    def _labels_of(self, name: str) -> list[Label]:
        """A boundary species that has a rate rule is labelled in its feed too."""
        if name not in self._stocks:
            return [Label.parse(name)]
        feeds = (p for p in self._form.structure.processes if p.name == name and not p.consumed)
        is_fed = self._model.variables[name].is_boundary and any(feeds)
        is_fed &= f"input:{name}" not in self.given
        labels = [Label("initial", name)] * (name in self._initial or not is_fed)
        return labels + [Label("input", name)] * is_fed

    def _cohorts(self, label: Label, event: str | None) -> list[tuple[Label, Expr]]:
        whole = System("", {}, {}, [Flow("", None, "", ONE, ZERO, event, label=label)])
        return [(flow.label or label, flow.rate) for flow in self._form.in_cohorts(whole).flows]

    def _makings(self, pools: dict[str, None]) -> Makings:
        found = find_makings(self._form.structure, self.molecules, pools, self._tracers)
        timed = {event.id for event in self._form.events}
        for label in (label for label in self._tracers if str(label) in timed):
            species, name = label.subject, str(label)
            amount = self._model.amount(species)
            found.losses[species].append(Flow(name, species, None, amount, ONE, name))
            found.of[species].append(Making(name, species, amount, label, event=name))
        return found

    def _targets(self) -> dict[Label, list[list[str]]]:
        """For each name that a tracer may have: what it labels, in each place where it enters."""
        model, found = self._model, {Label("initial", s): [[s]] for s in self._initial}
        for species, own in self._makings(dict.fromkeys(self._stocks)).of.items():
            for making in own:
                outside = [s for s in making.reactants if s not in self._stocks]
                outside = outside[:1] if making.origins is None else outside
                labels = [label for label, _ in self._cohorts(making.label, making.event)]
                for label in {making.label, making.label.unnumbered, *labels}:
                    if outside or making.gap:
                        entering = [species] if making.origins is None else outside
                        found.setdefault(label, []).append(entering)
        for key in earlier_doses(model):
            found.setdefault(key.label, []).append([key.target])
            found.setdefault(key.label.unnumbered, []).append([key.target])
        given = {s for p in self._form.structure.processes for s in p.outside[0]}
        given |= {s for reaction in model.reactions for s in reaction.cancelled}
        return {
            Label("", s): [[s]] for s in model.variables if s in given and s not in self._stocks
        } | found

    def _give_lengths(self) -> None:
        targets = self._targets()
        for name, typed in self._typed.items():
            if name.kind == "initial" and name.subject in self._stocks and name not in targets:
                sources = listing(label for label in targets if label.kind != "initial")
                raise RequestError(
                    f"the tracer {typed} labels an initial stock, which is empty. Label a boundary "
                    f"species or a source: {sources}."
                )
            if name not in targets:
                raise self._form.names.unknown(
                    "species or source to label", typed, list(map(str, targets))
                )
            for entering in targets[name]:
                self._give_length(entering, self._tracers[name], typed)

    def _give_length(self, entering: list[str], mixture: Mixture, typed: str) -> None:
        if len(entering) > 1 or not entering[0]:
            raise RequestError(
                f"the tracer {typed} does not tell which molecule is labelled. Name the boundary "
                f"species: {listing(filter(None, entering))}."
            )
        self.molecules.give_length(entering[0], mixture.length, typed)

    def _without_atoms(self, species: str, pools: list[str]) -> RequestError:
        processes = [p for p in self._form.structure.processes if not p.latent]
        making = grouped(((s, p) for p in processes for s in p.produced), lambda pair: pair[0])

        def makers(name: str) -> list[Process]:
            return [] if name in pools else [process for _, process in making.get(name, ())]

        before = closure([species], lambda s: (r for p in makers(s) for r in p.consumed))
        gaps = [
            p.name
            for s in sorted(before)
            for p in makers(s)
            if not p.consumed.keys().isdisjoint(pools)
        ]
        where = f" The maps stop at {listing(dict.fromkeys(gaps), 5)}." * bool(gaps)
        return RequestError(
            f"no atom map leads to {species}, so its atoms are not known.{where} Add them to the "
            "reading's [atoms], which `sbml-decomp read` drafts with --element C."
        )

    def _wanted(self, pools: list[str], asked: _Asked) -> dict[str, Unit]:
        form, lengths = self._form, self.molecules.lengths

        def checked(species: str) -> str:
            if species not in pools:
                form.structure.statements.check_traced(species)
                raise self._without_atoms(species, pools)
            return species

        found = {
            s: self.units.unit(checked(s), range(lengths.get(s, 0))) for s in asked.species or pools
        }
        for text in asked.fragments:
            name, _, places = text.rpartition(":")
            if not name or not re.fullmatch(r"\d{1,3}(-\d{1,3})?(,\d{1,3}(-\d{1,3})?)*", places):
                raise RequestError(f"cannot read --fragment '{text}'. Write it as in Glu:1-3,5.")
            species = checked(form.id_of(name))
            spans = [list(map(int, span.split("-"))) for span in places.split(",")]
            if not all(1 <= span[0] <= span[-1] <= lengths[species] for span in spans):
                raise RequestError(
                    f"--fragment {text} is out of range: the atoms of {species} are 1 to "
                    f"{lengths[species]}."
                )
            atoms = {atom - 1 for span in spans for atom in range(span[0], span[-1] + 1)}
            found[f"{species}:{places}"] = self.units.unit(species, atoms)
        if not found:
            raise RequestError("no traced species has atoms. Give a --reading with [atoms].")
        return found

    def _doubtful_supplies(self) -> list[Finding]:
        """Unlike a boundary species, what the model computes may well carry label."""
        model, processes, found = self._model, self._form.structure.processes, []
        giving = {s: p.name for p in processes for s in p.outside[0] if s in self.molecules.lengths}
        for species, reaction in (giving | self.units.supplies).items():
            is_made = any(species in process.outside[1] for process in processes)
            is_computed = not model.variables[species].is_boundary or species in model.rules
            if (
                species in model.drivers
                and is_computed
                and is_made
                and Label("", species) not in self._tracers
            ):
                message = (
                    f"{species} gives atoms in {reaction}, but is set by a rule, ignored or not "
                    "traced. So it counts as unlabelled, and label that enters it is lost. Make it "
                    "an ordinary species, or state its labelling with --tracer."
                )
                found.append(Finding("unlabelled-supply", "warning", species, message))
        return found
