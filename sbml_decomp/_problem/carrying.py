"""The numbers that a past hands on to the run's tracers. Their networks have symbols for them."""

from collections.abc import Mapping

from .._findings import Finding
from .._labels import Label
from .._loading.restarts import restarts_in
from .._simulating.pilot_run import PilotRun
from .._tracers.marks import moved_by_marks
from .._tracers.network import START
from .beginning import SETTLED
from .form import Form
from .history import Past, counterpart

Pasts = Mapping[int, Past]


def carriers(form: Form, pasts: Pasts) -> dict[str, int]:
    """The events at which a past hands its material on, and that past's number."""
    restarts = restarts_in(form.model)
    first = [number for number, is_at_start in restarts.values() if is_at_start]
    found = {START: first[0] if first else SETTLED} | {e: r.number for e, r in restarts.items()}
    return {event: number for event, number in found.items() if number in pasts}


def lost_history(form: Form, pasts: Pasts) -> list[Finding]:
    """An augmented model has the totals of its steady state, and the shares of its doses."""
    dosed = (c for system in form.systems for c in system.carried if len(c.parts) > 1)
    message = (
        "This model begins from a steady state that was stored with it, so marks, isotopes and "
        "ages restart there. To keep their history, give the original model and its doses."
    )
    is_lost = any(each.number not in pasts for each in dosed)
    return [Finding("history", "warning", form.model.id, message)] * is_lost


def with_marks(pilot: PilotRun, form: Form, pasts: Pasts, marks: tuple[Label, ...]) -> PilotRun:
    """It then knows what the marks had taken of each species before a steady state."""
    if not marks or not any(system.carried for system in form.systems):
        return pilot
    shares = {n: past.shares(marks) for n, past in pasts.items() if past.history.regimens}
    values = {}
    for system in form.systems:
        for carried in system.carried:
            known = shares.get(carried.number, {})
            twin = counterpart(system, list(known))
            parts = known[twin].get(carried.species) if twin else None
            before = {label: float(pilot.start.values(f)) for label, f in carried.parts.items()}
            now = before if parts is None else parts | {carried.rest: 1 - sum(parts.values())}
            for label, symbol in moved_by_marks(system, carried).items():
                values[symbol.value] = now.get(label, 0.0) - before.get(label, 0.0)
    return pilot.knowing(values)
