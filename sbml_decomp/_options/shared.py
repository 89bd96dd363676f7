"""The options that all analyses share. The flags, the help and the types all follow from here."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Literal, TypedDict

from .._checks import finite
from .._loading.dose import Dose
from .._loading.reading import ReadingSource
from . import parsers
from .option import Option, declaration

Names = str | Sequence[str] | None
Tracers = Mapping[str, str | Mapping[str, float]] | Names
TimesByName = Mapping[str, Sequence[float] | float] | Names


class ExperimentOptions(TypedDict, total=False):
    """the experiment"""

    end: Annotated[
        float | None, Option("The last time. By default an archive's own, else 100.", "T", finite)
    ]
    points: Annotated[
        int | None, Option("The number of output times, with both ends; else 101.", "N", finite)
    ]
    times: Annotated[
        Iterable[float] | str | None,
        Option("The output times, in place of an even grid.", "T1,T2", parsers.times),
    ]
    set: Annotated[
        Mapping[str, float | str] | Names,
        Option(
            "New values, as in 'k=2', in the id's units in formulas. 'k=2@5' acts at time 5.",
            "NAME=VALUE",
            parsers.new_values,
            many=True,
        ),
    ]
    dose: Annotated[
        Dose | str | Sequence[Dose | str] | None,
        Option(
            "Such as 'Gut=100 at 0 every 12 times 6', 'Vein=50 at 2 over 0.5', or as one source, "
            "'diet: Gut=5 every 24 lag 0.5 fraction 0.8 steady'.",
            "DOSE",
            parsers.doses,
            many=True,
        ),
    ]
    doses: Annotated[
        Any,
        Option(
            "A data set with TIME and AMT, as for NONMEM, Monolix, nlmixr2 or mrgsolve.",
            "FILE",
            parsers.dosing_table,
            type_text="path | DataFrame | None",
        ),
    ]
    subject: Annotated[str | int | None, Option("One ID of the dosing table.", "ID", parsers.word)]
    occasion: Annotated[
        str | int | None,
        Option("One occasion of a subject whose clock restarts.", "N", parsers.word),
    ]
    cmt: Annotated[
        Mapping[int, str] | Mapping[str, str] | Names,
        Option(
            "What the dosing table's compartment numbers mean, as in '1=Gut,2=Cent'. A lone name "
            "is the target of rows without one.",
            "1=Gut",
            parsers.compartments,
            many=True,
        ),
    ]
    column: Annotated[
        Mapping[str, Names] | Names,
        Option(
            "Which column of the dosing table plays which part, as in 'AMT=DOSE,ID=SUBJID'. "
            "'DROP=X' leaves X out.",
            "PART=HEADER",
            parsers.columns,
            many=True,
        ),
    ]
    covariates: Annotated[
        Names,
        Option(
            "These columns of the dosing table set the model's constants, also over time: "
            "'WT,CRCL', 'weight=WT' or 'all'.",
            "WT,CRCL",
            parsers.names,
            many=True,
        ),
    ]
    begin: Annotated[
        Literal["initial", "steady", "current"] | None,
        Option(
            "'steady' first lets the model settle. 'current' goes on from a live instance's state.",
            "steady",
        ),
    ]
    task: Annotated[
        str | None,
        Option("The task of an archive, or 'ID#3' for a step of its scan.", "ID", parsers.word),
    ]
    condition: Annotated[
        str | None, Option("The condition or experiment of a PEtab problem.", "ID", parsers.word)
    ]


class SourceOptions(TypedDict, total=False):
    """the sources"""

    split: Annotated[
        TimesByName,
        Option(
            "Cut an input or event into cohorts #1, #2, ... by time, as in 'input:feed@10,15'.",
            "LABEL@T1,T2",
            parsers.times_by_label,
            many=True,
        ),
    ]
    each_firing: Annotated[
        Names,
        Option(
            "Make each firing of this event a source of its own.",
            "EVENT",
            parsers.labels,
            many=True,
        ),
    ]
    label: Annotated[
        TimesByName,
        Option(
            "Make what a species holds at a time a source of its own, as in 'Liver@8'.",
            "SPECIES@T",
            parsers.times_by_name,
            many=True,
        ),
    ]
    mark: Annotated[
        Names,
        Option(
            "What passes the reaction R takes the source via:R. 'into:S' marks each reaction "
            "into S.",
            "R",
            parsers.labels,
            many=True,
        ),
    ]
    source: Annotated[
        Names,
        Option("Report only this source and its cohorts.", "LABEL", parsers.labels, many=True),
    ]


class ReadingOptions(TypedDict, total=False):
    """how the model is read"""

    track: Annotated[
        Names,
        Option(
            "Keep only the moieties that hold this species or PySB monomer.",
            "SPECIES",
            parsers.names,
            many=True,
        ),
    ]
    weights: Annotated[
        Mapping[str, float] | Names,
        Option(
            "The one moiety to trace, as in 'A=1,B=2'.", "A=1,B=2", parsers.assignments, many=True
        ),
    ]
    infer: Annotated[bool, Option("Read matching ODE terms as flows.", default=True)]
    reading: Annotated[
        ReadingSource,
        Option(
            "What turns into what, as `read` writes it.",
            "FILE",
            parsers.reading,
            type_text="Reading | path | dict | None",
        ),
    ]
    ignore: Annotated[
        Names,
        Option(
            "Variables that keep their equations and hold no material.",
            "ID",
            parsers.names,
            many=True,
        ),
    ]
    element: Annotated[
        str | None,
        Option("Trace this element alone, with atom counts as weights.", "C", parsers.element),
    ]
    by_term: Annotated[
        bool,
        Option(
            "Make each unmatched term of a rate rule a source or an exit of its own.", default=False
        ),
    ]


class SolvingOptions(TypedDict, total=False):
    """how the model is run"""

    strict: Annotated[
        bool, Option("Refuse a model that fails a condition of the method.", default=False)
    ]
    engine: Annotated[
        Literal["auto", "augmented", "propagator"] | None,
        Option("What computes the tracers. By default 'auto' takes the cheaper."),
    ]
    tolerance: Annotated[
        float | None,
        Option(
            "The error allowed, from 1e-9 to 1e-2 of each peak; else 1e-6.", "E", parsers.tolerance
        ),
    ]
    verbose: Annotated[bool, Option("Print each run of a solver, and how it ended.", default=False)]


class ViewOptions(TypedDict, total=False):
    """what to show and write"""

    species: Annotated[
        Names,
        Option(
            "Show only these. Patterns serve too, as in 'Gut,Cve_*'.",
            "A,B",
            parsers.patterns,
            many=True,
        ),
    ]
    lump: Annotated[
        Mapping[str, Names] | Names,
        Option(
            "Show species as one, as in 'urine=Aurine_*'.", "NAME=A,B", parsers.lumps, many=True
        ),
    ]


class Options(ViewOptions, ExperimentOptions, SourceOptions, ReadingOptions, SolvingOptions):
    """The keyword arguments of `Problem` and of every analysis."""


# Each one's docstring is its heading in `--help`.
GROUPS = (ViewOptions, ExperimentOptions, SourceOptions, ReadingOptions, SolvingOptions)
SHARED: dict[str, tuple[Any, Option]] = {
    name: (kind, option)
    for name, (kind, option) in zip(
        Options.__annotations__, map(declaration, Options.__annotations__.values()), strict=True
    )
    if option
}
VIEW, SOURCES = tuple(ViewOptions.__annotations__), tuple(SourceOptions.__annotations__)
