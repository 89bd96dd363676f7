"""Where the material came from."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Unpack

from .._files import PathLike, check_output
from .._options.commands import Model, command
from .._options.option import Option
from .._options.shared import Options
from .calling import solved

if TYPE_CHECKING:
    from .._analyses.prepared import PreparedModel
    from .._results.decomposition import Decomposition


@command("which source each species came from", name="run")
def decompose(model: Model, **options: Unpack[Options]) -> "Decomposition":
    """Split every species by the input or initial stock that its material came from.

    >>> result = sd.decompose(sd.example("oral_pk"), end=24, species="Central")
    >>> result.to_frame("fraction").query("time == 24").round(3)[["source", "fraction"]]
              source  fraction
    200  initial:Gut     0.606
    201     event:iv     0.394
    """
    from .._analyses.decompose import decomposition_of

    return solved("decompose", model, options, decomposition_of)


@command()
def prepare(model: Model, **options: Unpack[Options]) -> "PreparedModel":
    """Import and compile once, for scans, fits and populations.

    >>> prepared = sd.prepare("A => ; k*A; A = 1; k = 1", times=[1])
    >>> [round(prepared.run({"k": k}).to_frame()["amount"].item(), 3) for k in (1, 2)]
    [0.368, 0.135]
    """
    from .._analyses.prepared import PreparedModel
    from .._problem.problem import Problem

    return PreparedModel(Problem(model, **options))


@command("write one HTML page to explore and pass on")
def report(
    model: Model,
    path: Annotated[PathLike, Option("The HTML file to write.", "OUT", flag="--output")],
    *,
    plasma: Annotated[
        str | None,
        Option("The species in which a drug is measured; by default it is guessed.", "SPECIES"),
    ] = None,
    **options: Unpack[Options],
) -> None:
    """Write one page to explore and pass on: origins, destinations, doses, ages and the reading.

    >>> sd.report(sd.example("oral_pk"), "report.html", end=24)
    """
    from .._analyses.overview import overview_of
    from .._views.report.page import write_report

    check_output(path)
    write_report(solved("report", model, options, partial(overview_of, plasma=plasma)), path)
