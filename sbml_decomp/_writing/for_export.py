"""The style for people and other tools: named species, with reactions between them."""

from collections.abc import Iterable
from dataclasses import asdict
from itertools import chain
from xml.sax.saxutils import quoteattr

from .. import _limits
from .._collections import grouped
from .._formulas.evaluate import Evaluator
from .._formulas.expr import ONE, Expr, add, mul, sym
from .._formulas.printing import to_mathml
from .._loading import xml
from .._loading.edits import FORMAT, MARKER
from .._loading.flatten import CORE
from .._loading.reading import Reading
from .._loading.tracer_notes import NAMESPACE, Tracer, reading_annotation
from .._systems.structure import Structure
from .._tracers.network import (
    CARRIED,
    PROBE,
    START,
    Feed,
    Link,
    Network,
    Pool,
    Role,
    too_many_pools,
)
from .additions import name_attribute
from .writer import Copy, Writer


def _copies(network: Network) -> list[Copy]:
    reach = network.reach()
    place = {pool: i for i, pool in enumerate(network.pools)}
    copies = [
        Copy(
            sources, sorted({p for source in sources for p in reach[source]}, key=place.__getitem__)
        )
        for sources in grouped(reach, lambda s: s if s.label == PROBE else s[:2]).values()
    ]
    if (count := sum(len(copy.pools) for copy in copies)) > _limits.EXPORTED_POOLS:
        raise too_many_pools(count, _limits.EXPORTED_POOLS)
    return copies


def _is_better_inline(at_event: Expr) -> bool:
    """COPASI stops at every switch in a rule, also between the events that the rule is for."""
    return at_event.size < 500


class ExportWriter(Writer):
    def __init__(
        self,
        root: xml.Element,
        structure: Structure,
        network: Network,
        reading: Reading,
        start: Evaluator,
    ) -> None:
        super().__init__(root, structure, network, _copies(network))
        self.tracers: list[Tracer] = []
        self.headings: dict[str, str] = {}  # by id: the part of the model that it belongs to
        note = reading_annotation(reading, structure.statements.reading)
        self.additions.parameter(MARKER, FORMAT, constant=True, annotation=note)
        self._species = {each.get("id"): each for each in root.iter(CORE + "species")}
        self._home, self._start = "", start
        self._attributes = ""
        if root.find(CORE + "model").get("conversionFactor"):  # it would apply to tracers too
            self._attributes = f' conversionFactor="{self.additions.parameter("one", 1, True)}"'

    def first_value(self, name: str) -> float:
        return float(self._start(sym(name))) if name.startswith(CARRIED) else 0

    def document(self) -> xml.Element:
        self.add_stops()
        return self.additions.document()

    def _compartment(self, species: str) -> str:
        if species in self._species:
            return str(self._species[species].get("compartment"))
        if not self._home:
            self._home = self.additions.new_id("tracers")
            text = (
                f'<compartment id="{self._home}" size="1" spatialDimensions="3" constant="true"/>'
            )
            self.additions.element("listOfCompartments", text)
        return self._home

    def _heading(self, copy: Copy) -> str:
        source = copy.sources[0]
        label = f"the subsystem at {source.entry}" if source.label == PROBE else source.label
        return f"Tracers of {label} (moiety {source.moiety})"

    def declare(self, copy: Copy, pool: Pool) -> str:
        source, kind = copy.sources[0], self.network.pools[pool]
        species = "" if kind.role is Role.TOTAL else pool.species
        what = ", ".join(filter(None, (species, pool.layer)))
        shared = sum(pool.species in system.weights for system in self.structure.systems) > 1
        title = f"{what} from {source.label}" + f" as {pool.moiety}" * shared
        name = self.additions.new_id(title)
        tracer = Tracer(name, pool.moiety, str(source.label), species, pool.layer or "substate")
        self.tracers.append(tracer)
        self.headings[name] = self._heading(copy)
        fields = "".join(f" {k}={quoteattr(v)}" for k, v in asdict(tracer).items() if k != "id")
        unit = self._species.get(pool.species, {}).get("substanceUnits")
        attributes = self._attributes + (
            f' substanceUnits="{unit}"' if unit and not kind.time_power else ""
        )
        self.additions.element(
            "listOfSpecies",
            f'<species id="{name}"{name_attribute(title)} '
            f'compartment="{self._compartment(pool.species)}" '
            'initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" '
            f'constant="false"{attributes}><annotation>'
            f'<tracer xmlns="{NAMESPACE}" format="{FORMAT}"{fields}/></annotation></species>',
        )
        return name

    def intensity(self, link: Link) -> Expr:
        if link.event and _is_better_inline(link.intensity):
            return self.resolved(link.intensity)
        target = link.receiver.species if link.receiver else "out"
        wanted = f"q_{link.name or 'flow'}_{link.donor.species}_to_{target}"
        return self.additions.named(wanted, self.resolved(link.intensity))

    def supply(self, feed: Feed) -> Expr:
        if feed.event and _is_better_inline(feed.rate):
            return self.in_pool_units(feed)
        wanted = f"z_{feed.source.label}_to_{feed.source.entry or feed.pool.species}"
        return self.additions.named(wanted, self.in_pool_units(feed))

    def add_flows(self, copy: Copy, links: list[Link], feeds: list[Feed]) -> None:
        for link in links:
            donor = copy.ids[link.donor]
            rate = self.intensity(link) * sym(donor)
            taken = donor if link.drains else None
            if link.receiver is None:
                self._reaction(copy, link.name, rate, donor, taken, None)
            elif (gain := self.gain(link)).op == "num":
                self._reaction(copy, link.name, rate, donor, taken, copy.ids[link.receiver], gain)
            else:  # a stoichiometry cannot follow a volume, but a rate can
                gain = self.additions.named(
                    f"gain_{link.donor.species}_to_{link.receiver.species}", gain
                )
                self._reaction(copy, link.name, gain * rate, donor, None, copy.ids[link.receiver])
                if taken:
                    self._reaction(copy, link.name, rate, donor, taken, None)
        for (pool, event), group in grouped(feeds, lambda feed: (feed.pool, feed.event)).items():
            name = copy.ids[pool]
            if event == START:
                amount = to_mathml(add(*map(self.in_pool_units, group)))
                text = f'<initialAssignment symbol="{name}">{amount}</initialAssignment>'
                self.additions.element("listOfInitialAssignments", text)
            else:
                factors = [[copy.ids[pool] for pool in feed.factors] for feed in group]
                terms = zip(map(self.supply, group), factors, strict=True)
                rate = add(*(mul(supply, *map(sym, own)) for supply, own in terms))
                self._reaction(copy, "feed", rate, None, None, name, read=chain(*factors))

    def _reaction(
        self,
        copy: Copy,
        like: str,
        rate: Expr,
        donor: str | None,
        taken: str | None,
        given: str | None,
        gain: Expr = ONE,
        read: Iterable[str] = (),
    ) -> None:
        name = self.additions.new_id(
            f"{like}_of_{(donor or given or '').removeprefix(self.additions.prefix)}"
        )
        self.headings[name] = self._heading(copy)
        text = f'<reaction id="{name}" reversible="false">'
        for tag, species, count in (("Reactants", taken, 1), ("Products", given, gain.value)):
            if species:
                reference = f'species="{species}" stoichiometry="{count!r}" constant="true"'
                text += f"<listOf{tag}><speciesReference {reference}/></listOf{tag}>"
        if modifiers := dict.fromkeys([donor] if donor and not taken else read):
            references = "".join(f'<modifierSpeciesReference species="{s}"/>' for s in modifiers)
            text += f"<listOfModifiers>{references}</listOfModifiers>"
        self.additions.element(
            "listOfReactions", f"{text}<kineticLaw>{to_mathml(rate)}</kineticLaw></reaction>"
        )
