"""A model, read: its compartmental systems, and what in the pilot run they rest on."""

from dataclasses import dataclass, field, replace

from .._errors import listing
from .._loading.document import Loaded
from .._loading.reading import Reading
from .._options.settings import Settings
from .._simulating.pilot_run import PilotRun
from .._systems.conditions.empty_pools import conduits
from .._systems.evidence.observations import Observations
from .._systems.statements import Choices
from .._systems.structure import Structure, find_structure
from .form import Form
from .kept import Kept


@dataclass
class Interpretation:
    structure: Structure
    observations: Observations
    forms: Kept[Form] = field(default_factory=lambda: Kept(4))

    def objection(self, pilot: PilotRun) -> str:
        """Why another run needs another reading; "" if it does not."""
        structure = self.structure
        if odd := pilot.signed ^ structure.facts.signed:
            return f"{listing(sorted(odd), 4)} goes negative in only one of the runs"
        if odd := _conduits(pilot) ^ structure.conduits:
            return f"{listing(sorted(odd), 4)} stays empty in only one of the runs"
        return self.observations.objection(pilot.trajectory)


def _conduits(pilot: PilotRun) -> frozenset[str]:
    return conduits(pilot.start.model, pilot.trajectory, pilot.sizes, pilot.signed)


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
    weights, observations = dict(settings.weights), Observations(pilot.trajectory)
    choices = Choices(_stated(loaded, settings), track, weights, settings.infer, monomers)
    structure = find_structure(loaded, choices, observations, pilot.signed, _conduits(pilot))
    return Interpretation(structure, observations)
