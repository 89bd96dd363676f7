"""The model with its tracers, for other tools."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Unpack

from .._docstrings import documented
from .._errors import RequestError
from .._options import parsers
from .._options.commands import Model, command
from .._options.option import NO_FLAG, Option
from .._options.settings import Settings
from .._options.shared import Options
from .calling import solved
from .destinations import Through
from .isotopes import NOT_FOR_ATOMS, Fragment, Natural, Tracer
from .paths import Cycles, Start, checked_cycles

if TYPE_CHECKING:
    import pandas as pd

    from .._analyses.augmented_model import AugmentedModel


@command(
    "write the model with tracers added (.xml, .ant or .omex)",
    unused=("lump", "engine"),
    species="With isotopes: export only what these need.",
)
def augment(
    model: Model,
    *,
    paths: Annotated[
        str | Sequence[str],
        Option(
            "Add the tracers of a path, as in 'input:birth > S > I'.",
            "PATH",
            many=True,
            flag="--path",
        ),
    ] = (),
    cycles: Cycles = None,
    diact: Annotated[
        Sequence[str] | None,
        Option("The donor, receiver, kind and method of a diact flow.", flag=NO_FLAG),
    ] = None,
    routes: Annotated[
        str | Sequence[str] | None,
        Option("Add the routes of a source, to a target if one is given too.", "SOURCE"),
    ] = None,
    through: Through = None,
    most: Annotated[
        int | None, Option("How many passes (2) or routes (200) to tell apart.", "N")
    ] = None,
    fate: Annotated[bool, Option("Add the running sum at each exit.")] = False,
    exposure: Annotated[bool, Option("Add the areas under the curves.")] = False,
    age: Annotated[bool, Option("Add the moments of age.")] = False,
    start: Start = 0,
    tracer: Tracer = None,
    natural: Natural = 0.0,
    fragment: Fragment = None,
    **options: Unpack[Options],
) -> "AugmentedModel":
    """Add substate species to a model, and the tracers of any further analyses.

    With a `tracer`, it adds the isotopes instead.

    >>> augmented = sd.augment(sd.example("oral_pk"), fate=True)
    >>> augmented.save("augmented.xml")
    >>> augmented.tracers["id"][0]
    'sd__Gut_from_initial_Gut'
    """
    from .._analyses.augment import Further, with_isotopes, with_substates

    has_isotopes = bool(tracer or natural or fragment)
    if has_isotopes and (paths or diact or routes or through or fate or exposure or age):
        raise RequestError("isotopes are exported by themselves. Leave out the other tracers.")

    def idle(settings: Settings) -> dict[str, str]:
        unused = NOT_FOR_ATOMS if has_isotopes else ("species",)
        why = f"{'with' if has_isotopes else 'without'} --tracer"
        lacking = (
            ("--cycles", cycles and not paths, "without --path"),
            ("--most", most and not (routes or through), "without --routes or --through"),
            ("--start", start and not (paths or diact), "without a path or a diact flow"),
            *((f"--{name}", settings.is_given(name), why) for name in unused),
        )
        return {flag: why for flag, is_idle, why in lacking if is_idle}

    if has_isotopes:
        analysis = partial(with_isotopes, tracer=tracer, natural=natural, fragment=fragment)
    else:
        ways = (parsers.texts(paths), checked_cycles(cycles), diact, parsers.texts(routes))
        further = Further(*ways, through, most, fate, exposure, age, start)
        analysis = partial(with_substates, further=further)
    return solved("augment", model, options, analysis, need="EXPORT", idle=idle)


@documented(model="An augmented model, as a file or as text.")
def tracers(model: Any) -> "pd.DataFrame":
    """What each added species of an augmented model is: id, moiety, source, species and role.

    >>> sd.augment(sd.example("oral_pk")).save("augmented.ant")
    >>> sd.tracers("augmented.ant")["source"].unique().tolist()
    ['initial:Gut', 'event:iv']
    """
    from .._analyses.augmented_model import tracers_in

    return tracers_in(model)
