"""The ways that the material takes."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal, Unpack

from .._checks import whole_number
from .._options.commands import Model, command
from .._options.option import POSITIONAL, Option
from .._options.shared import VIEW, Options
from .calling import solved

if TYPE_CHECKING:
    from .._results.answers import PathFlows, Routes
    from .._results.diact import Diact


Start = Annotated[float, Option("Count only what enters from this time on.", "T1")]
Cycles = Annotated[int | None, Option("Go round a closed path this often.", "N")]
Donor = Annotated[
    str | None, Option("The species that the flow leaves. By default each.", "J", flag="--from")
]
Kind = Annotated[
    Literal["direct", "indirect", "acyclic", "cycling", "transfer"],
    Option("Which diact flow; by default 'transfer'."),
]
Method = Annotated[
    Literal["exact", "formula"],
    Option("'exact' (the default) sums over all paths, and 'formula' is the paper's table."),
]


def checked_cycles(cycles: int | None) -> int | None:
    return None if cycles is None else whole_number("--cycles", cycles, 1, 1000)


@command("flows and storages along one path", unused=VIEW)
def path(
    model: Model,
    path: Annotated[
        str,
        Option(
            "Species joined by >, from a source or a species, and perhaps to an exit, as in "
            "'input:birth > S > I > output:killed'.",
            flag=POSITIONAL,
        ),
    ],
    *,
    start: Start = 0,
    cycles: Cycles = None,
    **options: Unpack[Options],
) -> "PathFlows":
    """Transient inflow, storage and outflow at each step of a path such as `input:R > A > B`.

    Only what enters the path from `start` on is counted. For a closed path, `cycles` goes round its
    loop that often, and adds the table `cycles` with their sum and the limit over all cycles.

    >>> steps = sd.path(sd.example("sirs"), "input:birth > S > I", end=50).to_frame()
    >>> steps.query("time == 50").round(2)[["species", "amount"]]
        species  amount
    200       S   10.77
    201       I    0.76
    """
    from .._analyses.paths import path_of

    analysis = partial(path_of, path=path, start=start, cycles=checked_cycles(cycles))
    return solved("path", model, options, analysis)


@command("rank the routes that a source takes", unused=("source", *VIEW))
def routes(
    model: Model,
    origin: Annotated[str, Option("A source, such as 'initial:Gut'.", flag=POSITIONAL)],
    target: Annotated[str | None, Option("A species or an exit.", "I", flag="--to")] = None,
    *,
    most: Annotated[int, Option("How many routes to tell apart.", "N")] = 200,
    **options: Unpack[Options],
) -> "Routes":
    """The natural decomposition of the source `origin` into exclusive paths, ranked.

    Without a `target`, each route's storage; with one (a species or an exit), how much has first
    arrived there by each route. A route has no repeats: loops on the way are folded into it. The
    `most` likeliest routes are followed, and all others make up the remainder.

    >>> routes = sd.routes(sd.example("cone_spring"), "input:sunlight", "carnivores", end=20)
    >>> routes.table("ranking")["route"][0]
    'input:sunlight > plants > detritus > feeders > carnivores'
    """
    from .._analyses.routes import routes_of

    most = whole_number("--most", most, 1, 100_000)
    return solved("routes", model, options, lambda run: routes_of(run, origin, target, most))


@command(
    "direct, indirect, acyclic, cycling or transfer flow; all pairs without --from and --to",
    unused=VIEW,
)
def diact(
    model: Model,
    donor: Donor = None,
    receiver: Annotated[
        str | None, Option("The species that it reaches. By default each.", "I", flag="--to")
    ] = None,
    *,
    kind: Kind = "transfer",
    method: Method = "exact",
    start: Start = 0,
    **options: Unpack[Options],
) -> "Diact":
    """A diact flow and its storage from `donor` to `receiver`, by source.

    The two methods agree at steady state, but not in a transient.

    >>> result = sd.diact(sd.example("hippe"), "x1", "x1", kind="cycling", end=20)
    >>> print(result.composite("input").flow[-1].round(3).item())
    0.381
    """
    from .._analyses.diact import diact_of

    return solved(
        "diact", model, options, lambda run: diact_of(run, donor, receiver, kind, method, start)
    )
