"""The report: several analyses of one model, on one page."""

from typing import Unpack

from .._analyses.options import Options
from .._analyses.overview import overview_of
from .._analyses.study import open_study
from .._docstrings import documented
from .._files import PathLike, check_output
from .._loading.source import ModelSource
from .._views.report.page import write_report


@documented(
    path="The HTML file to write.",
    plasma="The species in which a drug is measured; by default it is guessed.",
)
def report(
    model: ModelSource, path: PathLike, *, plasma: str | None = None, **options: Unpack[Options]
) -> None:
    """Write one page to explore and pass on: origins, destinations, doses, ages and the reading.

    >>> sd.report(sd.example("oral_pk"), "report.html", end=24)
    """
    check_output(path)
    write_report(overview_of(open_study(model, options), plasma), path)
