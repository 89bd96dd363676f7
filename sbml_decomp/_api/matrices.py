"""The static analysis, and the matrices of a moiety."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Unpack

from .._docstrings import documented
from .._options.commands import Model, command
from .._options.shared import SOURCES, VIEW, Options
from .calling import solved

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .._results.forward import Transition
    from .._results.linear import LinearSystem
    from .._results.steady import SteadyState


_UNUSED = ("each_firing", "label", "mark", "source", *VIEW)


@command("the static analysis and network indices", unused=(*_UNUSED, "engine"))
def steady(model: Model, **options: Unpack[Options]) -> "SteadyState":
    """The static analysis of one moiety, at the steady state that the model runs to.

    >>> round(sd.steady(sd.example("cone_spring")).indices["finn_cycling_index"], 3)
    0.092
    """
    from .._analyses.steady import steady_of

    return solved("steady", model, options, steady_of, need="COURSE", prefers_steady=True)


@documented(
    F="The flows, with a row for each receiver.",
    z="The inputs.",
    y="The outputs.",
    x="The storages.",
    species="Names for the pools; by default x1, x2 and so on.",
    tolerance="How far inflow and outflow may differ.",
)
def steady_from_arrays(
    F: "ArrayLike",  # noqa: N803  # the paper's name
    z: "ArrayLike",
    y: "ArrayLike",
    x: "ArrayLike",
    species: Sequence[str] | None = None,
    *,
    tolerance: float = 1e-6,
) -> "SteadyState":
    """The static analysis of measured flows. `F[i][j]` flows from j to i.

    Each pool's inflow and outflow must agree to within `tolerance` of the larger. In paths, the
    labels are `input:SPECIES` and `output:SPECIES`.

    >>> state = sd.steady_from_arrays([[0, 0], [1, 0]], z=[1, 0], y=[0, 1], x=[2, 3])
    >>> round(state.transit_time["mean"], 3)
    5.0
    """
    from .._analyses.steady_arrays import steady_of_arrays

    return steady_of_arrays(F, z, y, x, species, tolerance)


@command("the fundamental matrix of a linear model", unused=_UNUSED)
def linear(model: Model, **options: Unpack[Options]) -> "LinearSystem":
    """The fundamental matrix of a linear moiety and, for up to 10 species, its closed forms.

    >>> sd.linear("A => ; A; A = 2", end=1).closed_form()
    {('A', 'initial:A'): 2*exp(-t)}
    """
    from .._analyses.linear import linear_of

    return solved("linear", model, options, linear_of)


@command(unused=(*SOURCES, *VIEW))
def transition(model: Model, **options: Unpack[Options]) -> "Transition":
    """The paper's fundamental matrix of one moiety between any two output times.

    >>> sd.transition("A => B; A; A = 1; B = 0", times=[0, 1, 2]).matrix(1, 2).round(3)
    donor         A    B
    receiver
    A         0.368  0.0
    B         0.632  1.0
    """
    from .._analyses.destiny import transition_of

    return solved("transition", model, options, transition_of)
