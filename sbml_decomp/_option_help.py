"""What each option means, for both `--help` and `help()`. Nothing heavy is imported here."""

from typing import NamedTuple


class Help(NamedTuple):
    kind: str  # its type in Python
    default: object
    meaning: str


_TEXTS = "str | list[str] | None"
SHARED = {
    "end": Help("float | None", None, "The last time. By default an archive's own, else 100."),
    "points": Help("int | None", None, "The number of output times, with both ends; else 101."),
    "times": Help("list[float] | str | None", None, "The output times, in place of an even grid."),
    "set": Help(
        f"dict[str, float] | {_TEXTS}",
        None,
        "New values, as in 'k=2', in the id's units in formulas. 'k=2@5' acts at time 5.",
    ),
    "dose": Help(
        _TEXTS, None, "Such as 'Gut=100 at 0 every 12 times 6', or 'Vein=50 at 2 over 0.5'."
    ),
    "doses": Help(
        "path | DataFrame | None", None, "A dosing table with TIME, AMT and CMT, as for NONMEM."
    ),
    "subject": Help("str | int | None", None, "One ID of the dosing table."),
    "begin": Help(
        "str | None",
        None,
        "'steady' first lets the model settle. 'current' goes on from a live instance's state.",
    ),
    "task": Help("str | None", None, "The task of an archive, or 'ID#3' for a step of its scan."),
    "condition": Help("str | None", None, "The condition or experiment of a PEtab problem."),
    "track": Help(_TEXTS, None, "Keep only the moieties that hold this species or PySB monomer."),
    "strict": Help("bool", False, "Refuse a model that fails a condition of the method."),
    "weights": Help(
        f"dict[str, float] | {_TEXTS}", None, "The one moiety to trace, as in 'A=1,B=2'."
    ),
    "infer": Help("bool", True, "Whether matching ODE terms are read as flows."),
    "reading": Help(
        "Reading | path | dict | None", None, "What turns into what, as `read` writes it."
    ),
    "ignore": Help(_TEXTS, None, "Variables that keep their equations and hold no material."),
    "element": Help("str | None", None, "Trace this element alone, with atom counts as weights."),
    "by_term": Help(
        "bool", False, "Make each unmatched term of a rate rule a source or an exit of its own."
    ),
    "engine": Help(
        "str | None", None, "'augmented' or 'propagator'. By default 'auto' takes the cheaper."
    ),
    "tolerance": Help(
        "float | None", None, "The error allowed, from 1e-9 to 1e-2 of each peak; else 1e-6."
    ),
    "split": Help(
        f"dict[str, list[float]] | {_TEXTS}",
        None,
        "Cut an input or event into cohorts #1, #2, ... by time, as in 'input:feed@10,15'.",
    ),
    "each_firing": Help(_TEXTS, None, "Make each firing of this event a source of its own."),
    "label": Help(
        f"dict[str, list[float]] | {_TEXTS}",
        None,
        "Make what a species holds at a time a source of its own, as in 'Liver@8'.",
    ),
    "mark": Help(
        _TEXTS,
        None,
        "What passes the reaction R takes the source via:R. 'into:S' marks each reaction into S.",
    ),
    "source": Help(_TEXTS, None, "Report only this source and its cohorts."),
    "species": Help(_TEXTS, None, "Show only these. Patterns serve too, as in 'Gut,Cve_*'."),
    "lump": Help(
        f"dict[str, list[str]] | {_TEXTS}", None, "Show species as one, as in 'urine=Aurine_*'."
    ),
}
COHORTS = ("split", "each_firing", "label", "mark")
VIEW = ("species", "lump")
OWN = {  # of arguments that mean the same wherever they occur
    "model": (
        "A path, SBML or Antimony text, a libSBML document, a roadrunner or Tellurium instance, or "
        "a PySB model. A path may also be that of an archive or a PEtab problem."
    ),
    "plasma": "The species in which the drug is measured.",
    "start": "Count only what enters from this time on.",
    "cycles": "Go round a closed path this often.",
    "through": "Count the passes through this species, or these as one region.",
    "reactions": "Also split these reactions by pass.",
    "donor": "The species that the flow leaves. By default each.",
    "receiver": "The species that it reaches. By default each.",
    "kind": "'direct', 'indirect', 'acyclic', 'cycling' or 'transfer' (the default).",
    "method": "'exact' (the default) sums over all paths, and 'formula' is the paper's table.",
    "percentiles": "The levels of the bands, from 0 to 100; by default 5, 50 and 95.",
    "tracer": "Such as 'Glc=110000', or a mixture for a source: 'input:feed=00:0.75,11:0.25'.",
    "natural": "The heavy isotope's share at each position that is not labelled.",
    "fragment": "Also give the masses of some atoms of a species, as in 'Glu:1-3'.",
    "fate": "Add the running sum at each exit.",
    "exposure": "Add the areas under the curves.",
    "age": "Add the moments of age.",
    "out": "A folder for each job's result.",
    "workers": "The number of local processes; by default one for each core.",
    "timeout": "The seconds that each job may take; by default 300.",
    "executor": "Run the jobs on this `concurrent.futures` executor.",
    "scheduler": "Run the jobs on the Dask cluster at this address.",
    "progress": "Whether to show a progress bar.",
    "ax": "The axes to draw on; by default new ones.",
    "moiety": "The moiety; by default the first that fits.",
}
