"""Each way in which a molecule is made, with the origin of each of its atoms."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from ..._formulas.expr import ONE, Expr, add, num, sym
from ..._labels import Label
from ..._loading.atom_maps import AtomMap
from ..._loading.reading import toml_line
from ..flows import FlowMaker
from ..laws.gross_flows import gross_processes
from ..laws.process import Process
from ..structure import Structure
from ..system import Flow, dose_label
from .maps import occurrences, turnover
from .molecules import Molecules


@dataclass(frozen=True)
class Making:
    name: str
    species: str
    rate: Expr  # in the species' own amount; at an event, an amount
    label: Label  # of the source, where some of its reactants are not traced
    reactants: tuple[str, ...] = ("",)  # "" is the outside
    origins: tuple[tuple[int, int], ...] | None = None  # None keeps the first reactant's order
    event: str | None = None
    fraction: Expr = ONE  # of the reactant that an event moves
    gap: str = ""  # why the origins are not known


@dataclass
class Makings:
    of: dict[str, list[Making]] = field(default_factory=lambda: defaultdict(list))
    losses: dict[str, list[Flow]] = field(default_factory=lambda: defaultdict(list))


def _with_exchange(structure: Structure, molecules: Molecules) -> list[Process]:
    """A species on both sides has cancelled, though the map may have it trade atoms."""
    model, facts, maps = structure.model, structure.facts, molecules.maps
    renewed: dict[str, list[Process]] = {}
    for name, found in maps.maps.items():
        taken, given = named = occurrences(found)
        if name in model.rules and any(map(model.is_moved_by_reactions, taken & given)):
            times = turnover(found, maps.sides[name])
            volumes = next((p.volumes for p in structure.processes if p.name == name), {})
            sizes = {s: volumes.get(s, model.variables[s].conversion) for s in taken | given}
            consumed, produced = (
                {s: num(times * n) * sizes[s] for s, n in side.items()} for side in named
            )
            moved = {
                *filter(model.is_moved_by_reactions, sizes),
                *(volumes.keys() & model.rate_rules),
            }
            for species in sizes.keys() - moved:
                consumed.pop(species, None)
                produced.pop(species, None)
            outside = (tuple(taken.keys() - consumed), tuple(given.keys() - produced))
            net = Process((name,), facts.opened(sym(name)), consumed, produced, outside)
            renewed[name] = gross_processes(net, facts, [])  # the reading has its findings
    kept = [process for process in structure.processes if process.name not in renewed]
    return kept + [process for own in renewed.values() for process in own]


def _gap(process: Process, sides: tuple[list[str], list[str]], molecules: Molecules) -> str:
    written = sides[:: -1 if process.is_reversed else 1]
    draft = " -> ".join(
        " + ".join(f"{s}({'?' * molecules.lengths.get(s, 1)})" for s in side) for side in written
    )
    return (
        f"{process.name} has no atom map, and is not one to one between molecules of one length. "
        "Add to the reading's [atoms], with a letter for each atom: "
        + toml_line(process.name, draft)
    )


def _mapped(process: Process, found: AtomMap, species: str, whole: Making) -> list[Making]:
    if found.is_open:
        return [replace(whole, gap=f"the atom map of {found.name} still has a ?. Fill it in.")]
    own = [product for product in found.products if product.species == species]
    if not own:
        gap = f"the atom map of {found.name} leaves out {species}. Add it."
        return [replace(whole, gap=gap)]
    part = replace(
        whole, rate=whole.rate / num(len(own)), reactants=tuple(s for s, _ in found.reactants)
    )
    return [replace(part, origins=tuple(found.origins(product))) for product in own]


class _Finder:
    def __init__(self, structure: Structure, molecules: Molecules, pools: Collection[str]) -> None:
        self._structure, self._molecules, self._pools = structure, molecules, pools
        self.found = Makings()

    def of_process(self, process: Process, labelled: Collection[Label]) -> None:
        molecules, facts = self._molecules, self._structure.facts
        for species in (s for s in process.consumed if s in self._pools):
            share = process.consumed[species] * facts.per_amount(process.rate, species)
            self.found.losses[species].append(Flow(process.name, species, None, ONE, share))
        stocks = (process.consumed, process.produced)[:: -1 if process.is_reversed else 1]
        stated = molecules.maps.of(process.name, *stocks)
        stated = stated.reversed() if stated and process.is_reversed else stated
        for species in (s for s in process.produced if s in self._pools):
            name = process.name_at(species)
            label = dose_label(name, species, [species]) or Label("input", name)
            whole = Making(process.name, species, process.produced[species] * process.rate, label)
            if Label("via", process.name) in labelled:
                own = [replace(whole, label=Label("via", process.name))]
            elif stated:
                own = _mapped(process, stated, species, whole)
            else:
                own = [self._unmapped(process, whole, labelled)]
            self.found.of[species] += own

    def _unmapped(self, process: Process, whole: Making, labelled: Collection[Label]) -> Making:
        molecules, model = self._molecules, self._structure.model
        sides, step = molecules.carriers(process), molecules.plain_step(process)
        length = molecules.lengths.get(whole.species)
        if step and step[1] == whole.species and molecules.lengths.get(step[0]) == length:
            return replace(whole, reactants=step[:1])
        # Unlabelled supplies give unlabelled products, wherever their atoms go.
        named = (label.subject for label in labelled if not label.kind)
        if {*model.reacting, *process.consumed, *named, *self._pools}.isdisjoint(sides[0]):
            return replace(whole, reactants=("", *sides[0]))
        return replace(whole, gap=_gap(process, sides, molecules))

    def of_events(self) -> None:
        structure, lengths = self._structure, self._molecules.lengths
        maker = FlowMaker(structure.facts, {})
        for jump in structure.jumps:
            name, weights = jump.event.id, {s: num(lengths.get(s) or 1) for s in jump.stocks}
            stated = self._molecules.maps.maps.get(name)
            for flow in maker.of_jump(jump, weights):
                if flow.donor in self._pools:
                    self.found.losses[flow.donor or ""].append(flow)
                if (species := flow.receiver or "") in self._pools:
                    label = dose_label(name, species, [species]) or Label("event", name)
                    made = Making(name, species, flow.rate / weights[species], label, event=name)
                    self.found.of[species].append(self._moved(made, flow, stated))

    def _moved(self, made: Making, flow: Flow, stated: AtomMap | None) -> Making:
        lengths, donor = self._molecules.lengths, flow.donor
        if donor is None:
            return made
        made = replace(made, reactants=(donor,), fraction=flow.intensity)
        pieces = [] if stated is None else [p for p in stated.products if p.species == made.species]
        origins = stated.origins(pieces[0]) if stated and pieces and not stated.is_open else []
        donors = {stated.reactants[number].species for number, _ in origins if stated}
        if lengths.get(donor) != lengths[made.species] or (pieces and donors != {donor}):
            gap = (
                f"event {made.name} turns {donor} into {made.species}, but an event can only move "
                "whole molecules of one length. Write that step as a reaction."
            )
            return replace(made, gap=gap)
        return replace(made, origins=tuple((0, place) for _, place in origins) or None)


def find_makings(
    structure: Structure, molecules: Molecules, pools: Collection[str], labelled: Collection[Label]
) -> Makings:
    """`pools` are the species whose labelling changes. `labelled` has all that tracers name."""
    finder = _Finder(structure, molecules, pools)
    for process in _with_exchange(structure, molecules):
        finder.of_process(process, labelled)
    finder.of_events()
    for species, flows in finder.found.losses.items():  # one link for each pool is enough
        running = add(*(flow.intensity for flow in flows if flow.event is None))
        flows[:] = [flow for flow in flows if flow.event is not None]
        flows.append(Flow("use", species, None, running * structure.model.amount(species), running))
    return finder.found
