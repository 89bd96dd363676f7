"""Where the material goes."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal, Unpack

from .._checks import whole_number
from .._options.commands import Model, command
from .._options.option import Option
from .._options.shared import SOURCES, VIEW, Names, Options
from .calling import solved

if TYPE_CHECKING:
    from .._results.answers import Exposure, Passes
    from .._results.fate import Fate
    from .._results.forward import Destiny
    from .._results.pk import Pharmacokinetics


Through = Annotated[
    Names,
    Option("Count the passes through this species, or these as one region.", "SPECIES", many=True),
]


@command("how much of each source has left by each exit")
def fate(model: Model, **options: Unpack[Options]) -> "Fate":
    """How much of each source has left by each exit, or lies in each pool.

    >>> fate = sd.fate(sd.example("parent_metabolite"), end=48, source="initial:Parent")
    >>> fate.table("destinations").query("time == 48").round(3)[["destination", "fraction"]]
                     destination  fraction
    200      output:renal_parent     0.250
    201  output:renal_metabolite     0.749
    """
    from .._analyses.fate import fate_of

    return solved("fate", model, options, fate_of)


@command("flows by the number of passes through a species")
def passes(
    model: Model,
    through: Through,
    *,
    most: Annotated[int, Option("How many passes to tell apart.", "N")] = 2,
    reactions: Annotated[
        Names, Option("Also split these reactions by pass.", "R", many=True, flag="--reaction")
    ] = None,
    **options: Unpack[Options],
) -> "Passes":
    """Flows and pools, split by how often their material has entered the species `through`.

    Counts above `most` are taken together. The flows are the exits, those into terminal pools,
    those out of `through`, any further `reactions`, and `arrival` in `through` itself.

    >>> flows = sd.passes(sd.example("pbpk"), "Blood", end=500).to_frame()
    >>> flows.query("time == 500 and flow == 'arrival'").round(3)[["pass", "fraction"]]
         pass  fraction
    2006    1     0.672
    2007    2     0.609
    2008   3+     5.898
    """
    from .._analyses.passes import passes_of

    most = whole_number("--most", most, 1, 1000)
    return solved("passes", model, options, lambda run: passes_of(run, through, most, reactions))


@command(
    "bioavailability, routes of elimination, AUC, Cmax and Tmax of each dose",
    unused=("label", "mark", *VIEW),
)
def pk(
    model: Model,
    plasma: Annotated[str, Option("The species in which the drug is measured.", "SPECIES")],
    **options: Unpack[Options],
) -> "Pharmacokinetics":
    """Bioavailability, losses by reaction, AUC, Cmax, Tmax and mean residence time of each dose.

    The drug is what lies in pools from which the species `plasma` can still be reached.

    >>> table = sd.pk(sd.example("pbpk"), "Blood", end=500).to_frame()
    >>> print(table.set_index("measure")["value"]["bioavailability"].round(3))
    0.672
    """
    from .._analyses.pk import pk_of

    return solved("pk", model, options, partial(pk_of, plasma=plasma))


@command("the area under each curve, by source")
def exposure(
    model: Model,
    *,
    measure: Annotated[
        Literal["concentration", "amount"], Option("The curve to take the area of.", flag="--as")
    ] = "concentration",
    **options: Unpack[Options],
) -> "Exposure":
    """The area under each species' `concentration` or `amount` curve so far, by source.

    >>> areas = sd.exposure(sd.example("oral_pk"), end=72, species="Central").to_frame()
    >>> areas.query("time == 72").round(1)[["source", "auc"]]
              source   auc
    200  initial:Gut  32.8
    201     event:iv  16.3
    """
    from .._analyses.exposure import exposure_of

    return solved("exposure", model, options, partial(exposure_of, measure=measure))


@command("where what is here now will end up", unused=SOURCES)
def destiny(model: Model, **options: Unpack[Options]) -> "Destiny":
    """Of what each species holds at each time: its exit by the end, or where it then lies.

    >>> ahead = sd.destiny(sd.example("sirs"), end=500, species="I").to_frame()
    >>> print(ahead.query("time == 50 and place == 'output:killed'")["fraction"].round(2).item())
    0.71
    """
    from .._analyses.destiny import destiny_of

    return solved("destiny", model, options, destiny_of)
