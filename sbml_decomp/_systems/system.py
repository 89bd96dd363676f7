"""One moiety as a compartmental system: F, z and y as lists of flows."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from .._formulas.expr import Expr
from .._labels import Label
from .._loading.protocol import dose_of


@dataclass(frozen=True, eq=False)
class Flow:
    """An entry of F, z (no donor) or y (no receiver), in weighted amounts.

    At an event, `rate` is the amount moved and `intensity` the fraction of the donor that goes.
    """

    name: str
    donor: str | None
    receiver: str | None
    rate: Expr
    intensity: Expr  # per unit of the donor's storage
    event: str | None = None
    latent: bool = False  # zero unless a rate or a jump takes an unexpected sign
    inferred: bool = False
    label: Label | None = None  # of an input or an output
    marked: "Flow | None" = None  # the flow that this output, or this input, is one half of
    net: object = None  # that of the process which it is a part of
    partners: tuple[str, ...] = ()  # of an input: the stocks that its intensity is per amount of

    @property
    def kind(self) -> str:
        """Of its label; "" between two pools."""
        return self.label.kind if self.label else ""

    @property
    def title(self) -> str:
        return str(self.label or self.name)

    @property
    def destination(self) -> str:
        """The receiver, or the exit."""
        return self.receiver or str(self.label)

    @property
    def is_label(self) -> bool:
        """It only gives material another source, and moves nothing."""
        return self.marked is not None or self.kind == "label"

    @property
    def is_internal(self) -> bool:
        return self.donor is not None and self.receiver is not None


def dose_label(name: str, receiver: str, members: Collection[str]) -> Label | None:
    """Of one of the user's doses; None for any other input."""
    if (dose := dose_of(name)) is None:
        return None
    # Earlier doses have left complexes, whose other parts are not from a dose.
    return dose.label if dose.target in members else Label("initial", receiver)


class Carried(NamedTuple):
    """What a restart puts into one species, and the part of that which each source has."""

    number: int  # of the restart
    whole: Flow
    parts: dict[Label, Expr]
    rest: Label  # what no earlier dose has left

    @property
    def species(self) -> str:
        return self.whole.receiver or ""


@dataclass(eq=False)
class System:
    name: str
    weights: dict[str, Expr]
    initial: dict[str, Expr]  # weighted; only stocks that need not start empty
    flows: list[Flow] = field(default_factory=list)
    inert: frozenset[str] = frozenset()  # the members that nothing depends on
    restarting: Label | None = None  # a mark that ends a history: what passes it counts anew
    carried: list[Carried] = field(default_factory=list)

    @property
    def is_counter(self) -> bool:
        """Such as a cumulative dose or an area under a curve."""
        return len(self.inert) == len(self.weights) == 1

    @property
    def species(self) -> list[str]:
        return list(self.weights)

    @cached_property
    def leaving(self) -> dict[str, list[Flow]]:
        found: dict[str, list[Flow]] = {species: [] for species in self.weights}
        for flow in self.flows:
            if flow.donor is not None:
                found[flow.donor].append(flow)
        return found

    @cached_property
    def moving(self) -> dict[str, list[Flow]]:
        """What really leaves each species. A pool that stands for a history drains by these."""
        return self.unlabelled(self.restarting).leaving

    def unlabelled(self, but: Label | None = None) -> "System":
        flows = []
        for flow in self.flows:
            if not flow.is_label or flow.label == but:
                flows.append(flow)
            elif flow.marked and flow.donor:
                flows.append(flow.marked)
        return replace(self, flows=flows, restarting=but if but and but.kind == "via" else None)

    def unmarked(self) -> "System":
        kept = (flow for flow in self.flows if not flow.marked or flow.donor)
        return replace(self, flows=[flow.marked or flow for flow in kept])

    @property
    def inputs(self) -> list[Flow]:
        return [flow for flow in self.flows if flow.donor is None]

    def terminal(self, real: Collection[Flow]) -> set[str]:
        """Pools that receive and never release, such as urine."""
        received = {flow.receiver for own in self.moving.values() for flow in own}
        return {
            species
            for species, flows in self.moving.items()
            if species in received and not any(flow in real for flow in flows)
        }

    @property
    def outputs(self) -> list[Flow]:
        return [flow for flow in self.flows if flow.receiver is None]
