"""How long the material stays."""

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Annotated, Unpack

from .._options import parsers
from .._options.commands import Model, command
from .._options.option import POSITIONAL, Option
from .._options.shared import VIEW, Options
from .calling import solved

if TYPE_CHECKING:
    from .._results.answers import Ages, Transit


@command("the time since entry")
def age(
    model: Model,
    *,
    quantiles: Annotated[
        Iterable[float] | str | None,
        Option("Of the age, from 0 to 1; by default 0.05, 0.5 and 0.95, on demand.", "Q1,Q2"),
    ] = None,
    **options: Unpack[Options],
) -> "Ages":
    """The mean time since entry in each pool and at each exit, with its spread.

    Initial stocks have age 0 at the start. With `source`, only that material counts. The tables
    `quantiles` and `distribution` take a second run. Without `quantiles`, that is made only if one
    of them is asked for.

    >>> ages = sd.age("=> A; 1; A => ; A/4; A = 0", end=100).to_frame()
    >>> print(ages["mean_age"].iloc[-1].round(3))
    4.0
    """
    from .._analyses.ages import ages_of

    levels = None if quantiles is None else parsers.quantiles(quantiles)
    return solved("age", model, options, partial(ages_of, levels=levels))


@command("survival and half-life of a pulse", unused=("source", *VIEW))
def transit(
    model: Model,
    pulse: Annotated[
        str, Option("A source that enters at one instant, such as 'initial:Gut'.", flag=POSITIONAL)
    ],
    *,
    quantiles: Annotated[
        Iterable[float] | str, Option("Of the transit time, from 0 to 1.", "Q1,Q2")
    ] = (0.1, 0.25, 0.5, 0.75, 0.9),
    **options: Unpack[Options],
) -> "Transit":
    """The survival curve, half-life and transit times of a source that enters at one instant.

    Material has left once it takes an exit or reaches a terminal pool.

    >>> round(sd.transit("A => ; A; A = 1", "initial:A", end=20).half_life, 3)
    0.693
    """
    from .._analyses.transit import transit_of

    levels = parsers.quantiles(quantiles)
    return solved("transit", model, options, lambda run: transit_of(run, pulse, levels))
