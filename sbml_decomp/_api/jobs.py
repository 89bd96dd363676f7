"""Many runs, on several processes."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Annotated, Any, Literal, Unpack

from .._errors import RequestError
from .._files import PathLike
from .._options import parsers
from .._options.commands import Model, command
from .._options.option import NO_FLAG, POSITIONAL, Option
from .._options.shared import Options

if TYPE_CHECKING:
    import pandas as pd

    from .._results.answers import Population


Measure = Annotated[
    Literal["amount", "concentration", "fraction"], Option("What to report.", flag="--as")
]
Out = Annotated[PathLike | None, Option("A folder for each job's result.", "DIR")]
Workers = Annotated[
    int | None, Option("The number of local processes; by default one for each core.", "N")
]
Timeout = Annotated[float, Option("The seconds that each job may take; by default 300.", "S")]
OnExecutor = Annotated[
    Executor | None, Option("Run the jobs on this `concurrent.futures` executor.", flag=NO_FLAG)
]
Scheduler = Annotated[
    str | None, Option("Run the jobs on the Dask cluster at this address.", "ADDRESS")
]
Progress = Annotated[bool, Option("Whether to show a progress bar.", flag=NO_FLAG)]


@command("every model in a folder")
def batch(
    folder: Annotated[
        PathLike, Option("Searched for models, with its subfolders.", flag=POSITIONAL)
    ],
    *,
    csv: Annotated[PathLike | None, Option("The file for the rows.", "FILE")] = None,
    out: Out = None,
    workers: Workers = None,
    timeout: Timeout = 300.0,
    executor: OnExecutor = None,
    scheduler: Scheduler = None,
    progress: Progress = True,
    **options: Unpack[Options],
) -> "pd.DataFrame":
    """Decompose every model below `folder`. Columns: model, status, seconds, message and more.

    A model's reading is the file `NAME.toml` or `NAME.reading.toml` beside it, unless `reading` is
    given. Rows go to `csv` as they finish, and a second call resumes from it.

    >>> from pathlib import Path
    >>> Path("models").mkdir()
    >>> _ = Path("models/decay.ant").write_text("A => ; A; A = 1")
    >>> sd.batch("models", workers=1, progress=False)["status"].tolist()
    ['ok']
    """
    from .._jobs.batch import decompose_all
    from .._jobs.scheduling import Schedule

    schedule = Schedule(workers, timeout, executor, scheduler, progress)
    return decompose_all(folder, options, csv, out, schedule)


@command("percentile bands over parameter sets")
def population(
    model: Model,
    table: Annotated[
        Any,
        Option(
            "A table with a row of values for each individual. A dosing table can stand in.",
            "PARAMETERS",
            flag=POSITIONAL,
            type_text="path | DataFrame | None",
        ),
    ] = None,
    *,
    percentiles: Annotated[
        Sequence[float] | str,
        Option("The levels of the bands, from 0 to 100; by default 5, 50 and 95.", "P1,P2"),
    ] = (5, 50, 95),
    measure: Measure = "amount",
    out: Out = None,
    workers: Workers = None,
    timeout: Timeout = 300.0,
    executor: OnExecutor = None,
    scheduler: Scheduler = None,
    progress: Progress = True,
    **options: Unpack[Options],
) -> "Population":
    """Decompose for each row of `table` (CSV, .xlsx or a DataFrame), and take percentiles.

    A dosing table with several IDs gives each its own doses, and needs no `table`. Each run goes
    to the folder `out` as it finishes, and a second call resumes from there.

    >>> import pandas as pd
    >>> people, model = pd.DataFrame({"k": [1, 2, 3]}), "A => ; k*A; A = 1; k = 1"
    >>> bands = sd.population(model, people, times=[1], workers=1, progress=False)
    >>> print(bands.to_frame()["p50"][0].round(3))
    0.135
    """
    from .._jobs.population import population_of
    from .._jobs.scheduling import Schedule
    from .._problem.problem import problem_of

    schedule = Schedule(workers, timeout, executor, scheduler, progress)
    levels = list(dict.fromkeys(parsers.numbers("a percentile", percentiles)))
    if not levels or not all(0 <= level <= 100 for level in levels):
        raise RequestError(f"percentiles lie between 0 and 100, and {levels} do not.")
    return population_of(problem_of(model, options), table, levels, measure, out, schedule)
