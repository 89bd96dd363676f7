"""How a model is read."""

from copy import deepcopy
from typing import TYPE_CHECKING, Unpack

from .._loading.reading import Reading
from .._options.commands import Model, command
from .._options.shared import SOURCES, VIEW, Options
from .calling import solved

if TYPE_CHECKING:
    from .._results.check import Check


_UNTRACED = ("source", "engine", *VIEW)


@command("show F, z and y, and check the method's conditions", unused=_UNTRACED)
def check(model: Model, **options: Unpack[Options]) -> "Check":
    """Show F, z and y as formulas, and check the method's conditions.

    What cannot be proved from the formulas is tested along the trajectory until `end`.

    >>> sd.check(sd.example("enzyme")).conservative
    True
    """
    from .._analyses.check import check_of

    return solved("check", model, options, check_of, need="READING", known=None)


@command("write down what turns into what, for you to edit", unused=(*SOURCES, "engine", *VIEW))
def read(model: Model, **options: Unpack[Options]) -> Reading:
    """What turns into what in the model: moieties, pairings and flows between ODE terms.

    Edit the reading or its saved file, and give it to any analysis as `reading`.

    >>> sd.read(sd.example("tmdd")).moieties
    {'Drug': {'Drug': 1.0, 'Complex': 1.0}, 'Target': {'Target': 1.0, 'Complex': 1.0}}
    """
    return solved("read", model, options, lambda run: deepcopy(run.reading()), need="READING")
