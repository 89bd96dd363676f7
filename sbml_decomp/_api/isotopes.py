"""Which atoms are labelled."""

from typing import TYPE_CHECKING, Annotated, Unpack

from .._options.commands import Model, command
from .._options.option import Option
from .._options.shared import Names, Options, Tracers
from .calling import solved

if TYPE_CHECKING:
    from .._results.isotopes import Isotopes


Tracer = Annotated[
    Tracers,
    Option(
        "Such as 'Glc=110000', or a mixture for a source: 'input:feed=00:0.75,11:0.25'.",
        "SPEC",
        many=True,
    ),
]
Natural = Annotated[
    float, Option("The heavy isotope's share at each position that is not labelled.", "SHARE")
]
Fragment = Annotated[
    Names,
    Option("Also give the masses of some atoms of a species, as in 'Glu:1-3'.", "S:1-3", many=True),
]
NOT_FOR_ATOMS = ("source", "mark", "track", "weights", "lump")


@command(
    "enrichment by position and mass distributions, from atom maps",
    unused=NOT_FOR_ATOMS,
    species="Compute only these. Patterns serve too, as in 'Lac,G*'.",
)
def isotopes(
    model: Model,
    tracer: Tracer = None,
    *,
    natural: Natural = 0.0,
    fragment: Fragment = None,
    **options: Unpack[Options],
) -> "Isotopes":
    """Enrichment by position, and mass distributions, of species and fragments over time.

    The atom maps are the `[atoms]` of the `reading`. Only what `species` needs is computed.

    >>> model, maps = sd.example("glycolysis"), sd.example("glycolysis.toml")
    >>> result = sd.isotopes(model, "Glc=110000", reading=maps, species="Lac", times=[30])
    >>> result.to_frame()["fraction"].round(2).tolist()
    [0.52, 0.03, 0.44, 0.0]
    """
    from .._analyses.isotopes import isotopes_of

    return solved(
        "isotopes", model, options, lambda run: isotopes_of(run, tracer, natural, fragment)
    )
