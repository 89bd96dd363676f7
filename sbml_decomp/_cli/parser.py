"""The commands and their options. Nothing heavy is imported here, so `--help` is instant."""

import argparse
from typing import Any, NoReturn

from .. import __version__
from .._errors import RequestError

_KINDS = ("direct", "indirect", "acyclic", "cycling", "transfer")
_MEASURES = ("amount", "concentration", "fraction")
_PATH = "such as 'input:birth > S > I > output:killed'"


def _many(metavar: str, text: str, **more: Any) -> dict[str, Any]:
    return {"action": "append", "metavar": metavar, "help": text, **more}


_OPTIONS: dict[str, dict[str, Any]] = {
    "--end": {
        "type": float,
        "metavar": "T",
        "help": "the last time (default: an archive's own, else 100)",
    },
    "--points": {"type": int, "metavar": "N", "help": "output times from 0 to T (default 101)"},
    "--track": _many("SPECIES", "keep only the moieties that this species contains"),
    "--weights": _many("A=1,B=2", "state the one moiety to trace"),
    "--set": _many("NAME=VALUE", "change a value from the start, or with @T at time T"),
    "--times": {"metavar": "T1,T2", "help": "the output times, in place of --end and --points"},
    "--dose": _many("DOSE", "such as 'Gut=100 at 0 every 12 times 6' or 'Vein=50 at 2 over 0.5'"),
    "--doses": {"metavar": "FILE", "help": "a dosing table with TIME, AMT and CMT, as for NONMEM"},
    "--subject": {"metavar": "ID", "help": "one ID of the dosing table"},
    "--begin": {"metavar": "steady", "help": "first let the model settle, and start from there"},
    "--condition": {"metavar": "ID", "help": "the condition or experiment of a PEtab problem"},
    "--mark": _many("R", "what passes reaction R takes the source via:R; into:S marks each into S"),
    "--engine": {"choices": ("auto", "augmented", "propagator"), "help": "default: the cheaper"},
    "--tolerance": {"type": float, "metavar": "E", "help": "of each species' peak (default 1e-6)"},
    "--plasma": {"metavar": "SPECIES", "help": "the species in which the drug is measured"},
    "--strict": {"action": "store_true", "help": "refuse a model that fails a condition (exit 1)"},
    "--no-infer": {"action": "store_true", "help": "do not match ODE terms into flows"},
    "--reading": {"metavar": "FILE", "help": "what turns into what, as `read` writes it"},
    "--ignore": _many("ID", "let this variable keep its equation and hold no material"),
    "--element": {"metavar": "C", "help": "trace this element alone, with atom counts as weights"},
    "--by-term": {
        "action": "store_true",
        "help": "make each unmatched term of a rate rule a source or an exit of its own",
    },
    "--task": {"metavar": "ID", "help": "the task of an archive, or ID#N for a step of its scan"},
    "--source": _many("LABEL", "report only this source"),
    "--split": _many("LABEL@T1,T2", "cut an input or event into cohorts LABEL#1, LABEL#2, ..."),
    "--each-firing": _many("EVENT", "make each firing of an event a source of its own"),
    "--label": _many("SPECIES@T", "make what a species holds at time T a source of its own"),
    "--species": _many("A,B*", "show only these species"),
    "--tracer": _many("SPEC", "such as Glc=110000, or a mixture: input:feed=00:0.75,11:0.25"),
    "--natural": {
        "type": float,
        "metavar": "SHARE",
        "help": "of the heavy isotope at each unlabelled position (default 0)",
    },
    "--fragment": _many("S:1-3", "also give the masses of these atoms of a species"),
    "--csv": {"metavar": "FILE", "help": "write the table; - for standard output"},
    "--table": {"metavar": "NAME", "help": "which of the result's tables --csv writes"},
    "--plot": {"metavar": "FILE", "help": "write a figure (.png, .svg or .pdf)"},
    "--save": {"metavar": "FILE", "help": "write the whole result, for sbml_decomp.load"},
    "--json": {"action": "store_true", "help": "print JSON"},
    "--output": {"metavar": "OUT", "help": "the file to write"},
    "--as": {"dest": "measure", "choices": _MEASURES, "help": "what to report"},
    "--group": {
        "choices": ("source", "compartment", "kind"),
        "default": "source",
        "help": "sum sources by where they enter, or into inputs and initial stocks",
    },
    "--start": {
        "type": float,
        "default": 0.0,
        "metavar": "T1",
        "help": "count only from this time",
    },
    "--cycles": {"type": int, "metavar": "N", "help": "go round a closed path N times"},
    "--from": {"dest": "donor", "metavar": "J", "help": "the species that the flow leaves"},
    "--to": {
        "dest": "receiver",
        "metavar": "I",
        "help": "the species (for routes, or exit) that it reaches",
    },
    "--kind": {"choices": _KINDS, "default": "transfer", "help": "default: transfer"},
    "--method": {
        "choices": ("formula", "exact"),
        "default": "exact",
        "help": "the paper's table, or the sum over all paths (default)",
    },
    "--through": _many("SPECIES", "count passes through this species, or these"),
    "--reaction": _many("R", "also split this reaction by pass"),
    "--most": {
        "type": int,
        "metavar": "N",
        "help": "how many passes (2) or routes (200) to tell apart",
    },
    "--quantiles": {
        "metavar": "Q1,Q2",
        "help": "of the transit time, or of the age",
    },
    "--percentiles": {"default": "5,50,95", "metavar": "P1,P2", "help": "default: 5,50,95"},
    "--reverse": {"action": "store_true", "help": "the output orientation"},
    "--path": _many("PATH", f"add the tracers of a path, {_PATH}", dest="paths"),
    "--routes": {"metavar": "SOURCE", "help": "add the routes of a source, to --to if given"},
    "--fate": {"action": "store_true", "help": "add the sums at each exit"},
    "--exposure": {"action": "store_true", "help": "add the areas under the curves"},
    "--age": {"action": "store_true", "help": "add the moments of age"},
    "--closed-form": {"action": "store_true", "help": "print each substate as a formula"},
    "--out": {"metavar": "DIR", "help": "a folder for each job's result"},
    "--workers": {
        "type": int,
        "metavar": "N",
        "help": "local processes (default: one for each core)",
    },
    "--timeout": {
        "type": float,
        "default": 300.0,
        "metavar": "S",
        "help": "seconds for each job (default 300)",
    },
    "--scheduler": {"metavar": "ADDRESS", "help": "run on this Dask cluster"},
}
_STATING = "--weights --no-infer --reading --ignore --element --by-term"
_EXPERIMENT = "--set --dose --doses --subject --begin --task --condition"
_READING = f"--end --points --times {_EXPERIMENT} --track --strict {_STATING}"
_READING += " --engine --tolerance"
_COHORTS = f"{_READING} --split --each-firing --label --mark"
_TRACING = f"{_COHORTS} --source"
_WRITING = "--csv --table --plot --save"
_JOBS = "--out --workers --timeout --scheduler"
_ARGUMENTS = {
    "model": "SBML, Antimony, a COMBINE archive, a PEtab problem, a PySB script, or example:NAME",
    "path": _PATH,
    "origin": "a source, such as initial:Gut",
    "pulse": "a source that enters at one instant, such as initial:Gut",
    "folder": "searched for models, with its subfolders",
    "parameters": "a table with a row of values for each individual; optional with --doses",
}
_COMMANDS = {
    "check": (
        "show F, z and y, and check the method's conditions",
        "model",
        f"{_READING} --json --csv --table --save",
    ),
    "read": ("write down what turns into what, for you to edit", "model", f"--output {_READING}"),
    "run": ("which source each species came from", "model", f"{_TRACING} {_WRITING} --as --group"),
    "augment": (
        "write the model with tracers added (.xml, .ant or .omex)",
        "model",
        f"--output {_TRACING} --path --cycles --start --from --to --kind --method --routes "
        "--through --most --fate --exposure --age --tracer --natural --fragment --species",
    ),
    "report": ("write one HTML page to explore", "model", f"--output {_TRACING}"),
    "fate": ("how much of each source has left by each exit", "model", f"{_TRACING} {_WRITING}"),
    "passes": (
        "flows by the number of passes through a species",
        "model",
        f"--through --most --reaction {_TRACING} {_WRITING}",
    ),
    "pk": (
        "bioavailability, routes of elimination, AUC, Cmax and Tmax of each dose",
        "model",
        f"--plasma {_TRACING} {_WRITING}",
    ),
    "exposure": ("the area under each curve, by source", "model", f"{_TRACING} {_WRITING} --as"),
    "age": ("the time since entry", "model", f"--quantiles {_TRACING} {_WRITING}"),
    "destiny": ("where what is here now will end up", "model", f"{_READING} {_WRITING}"),
    "isotopes": (
        "enrichment by position and mass distributions, from atom maps",
        "model",
        f"--tracer --natural --fragment --species {_COHORTS} {_WRITING}",
    ),
    "transit": (
        "survival and half-life of a pulse",
        "model pulse",
        f"--quantiles {_COHORTS} {_WRITING}",
    ),
    "path": (
        "flows and storages along one path",
        "model path",
        f"--start --cycles {_TRACING} {_WRITING}",
    ),
    "routes": (
        "rank the routes that a source takes",
        "model origin",
        f"--to --most {_COHORTS} {_WRITING}",
    ),
    "diact": (
        "direct, indirect, acyclic, cycling or transfer flow; all pairs without --from and --to",
        "model",
        f"--from --to --kind --method --start {_TRACING} {_WRITING}",
    ),
    "steady": (
        "the static analysis and network indices",
        "model",
        f"{_READING} --reverse --json {_WRITING}",
    ),
    "linear": (
        "the fundamental matrix of a linear model",
        "model",
        f"{_READING} --closed-form --csv --save",
    ),
    "batch": ("every model in a folder", "folder", f"--csv {_JOBS} {_READING}"),
    "population": (
        "percentile bands over parameter sets",
        "model parameters",
        f"--percentiles --as {_JOBS} {_TRACING} {_WRITING}",
    ),
}
_REQUIRED = {
    ("augment", "--output"),
    ("report", "--output"),
    ("passes", "--through"),
    ("pk", "--plasma"),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise RequestError(f"{message}. See `{self.prog} --help`.")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="sbml-decomp",
        description="Where the material in a model came from, and where it goes.",
        epilog="Try: sbml-decomp run example:oral_pk --end 24",
    )
    parser.add_argument("--version", action="version", version=f"sbml-decomp {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, (text, arguments, options) in _COMMANDS.items():
        command = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        for argument in arguments.split():
            more: dict[str, Any] = {"nargs": "?"} if argument == "parameters" else {}
            command.add_argument(
                argument, metavar=argument.upper(), help=_ARGUMENTS[argument], **more
            )
        for option in options.split():
            short = ["-o"] if option == "--output" else []
            required = (name, option) in _REQUIRED
            command.add_argument(*short, option, **_OPTIONS[option], required=required)
    examples = commands.add_parser("examples", help="list the example models, or write them out")
    examples.add_argument("names", metavar="NAME", nargs="*", help="default: all")
    examples.add_argument("-o", "--output", metavar="DIR", help="write them into this folder")
    return parser
