"""A model, read: its compartmental systems, and what the check finds along the pilot run."""

from dataclasses import dataclass, replace
from functools import cached_property

from .._findings import Finding
from .._loading.document import Loaded
from .._loading.reading import Reading
from .._simulating.pilot_run import PilotRun
from .._systems.conditions.checking import check_conditions
from .._systems.conditions.empty_pools import conduits
from .._systems.found_reading import found_reading
from .._systems.statements import Choices
from .._systems.structure import Structure, find_structure
from .options import Settings


@dataclass
class Interpretation:
    loaded: Loaded
    structure: Structure
    findings: list[Finding]

    @cached_property
    def reading(self) -> Reading:
        found = found_reading(self.structure, self.findings, self.loaded.name)
        found._files = [*found._files, *self.loaded.files]
        return found


def _stated(loaded: Loaded, settings: Settings) -> Reading:
    """An augmented model remembers what was stated. The options add to either."""
    reading = settings.reading or loaded.document.stated or Reading()
    return replace(
        reading,
        ignore=list(dict.fromkeys([*reading.ignore, *settings.ignore])),
        element=settings.element or ("" if settings.weights else reading.element),
        by_term=reading.by_term or settings.by_term,
    )


def interpret(loaded: Loaded, settings: Settings, pilot: PilotRun) -> Interpretation:
    monomers, free_forms = loaded.document.monomers, loaded.document.free_forms
    track = tuple(n if n in monomers else free_forms.get(n, n) for n in settings.track)
    choices = Choices(_stated(loaded, settings), track, settings.weights, settings.infer, monomers)
    empty = conduits(loaded.model, pilot.trajectory, pilot.sizes, pilot.signed)
    structure = find_structure(loaded, choices, pilot.trajectory, pilot.signed, empty)
    return Interpretation(loaded, structure, check_conditions(structure, pilot.trajectory))
