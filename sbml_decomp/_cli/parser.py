"""The commands and their options. Nothing heavy is imported here, so `--help` is instant."""

import argparse
from typing import Any, NoReturn

from .. import __version__
from .._errors import RequestError
from .._option_help import OWN, SHARED

_KINDS = ("direct", "indirect", "acyclic", "cycling", "transfer")
_MEASURES = ("amount", "concentration", "fraction")
_PATH = "such as 'input:birth > S > I > output:killed'"


def _one(metavar: str, kind: type = str, **more: Any) -> dict[str, Any]:
    return {"metavar": metavar, "type": kind, **more}


def _many(metavar: str, **more: Any) -> dict[str, Any]:
    return {"metavar": metavar, "action": "append", **more}


def _switch(**more: Any) -> dict[str, Any]:
    return {"action": "store_true", **more}


# An option without its own help has that of its keyword in Python.
_OPTIONS: dict[str, dict[str, Any]] = {
    "--end": _one("T", float),
    "--points": _one("N", int),
    "--times": _one("T1,T2"),
    "--track": _many("SPECIES"),
    "--weights": _many("A=1,B=2"),
    "--set": _many("NAME=VALUE"),
    "--dose": _many("DOSE"),
    "--doses": _one("FILE"),
    "--subject": _one("ID"),
    "--begin": _one("steady", help="First let the model settle, and start from there."),
    "--condition": _one("ID"),
    "--task": _one("ID"),
    "--mark": _many("R"),
    "--engine": {"choices": ("auto", "augmented", "propagator")},
    "--tolerance": _one("E", float),
    "--plasma": _one("SPECIES"),
    "--strict": _switch(),
    "--no-infer": _switch(help="Do not read matching ODE terms as flows."),
    "--reading": _one("FILE"),
    "--ignore": _many("ID"),
    "--element": _one("C"),
    "--by-term": _switch(),
    "--source": _many("LABEL"),
    "--split": _many("LABEL@T1,T2"),
    "--each-firing": _many("EVENT"),
    "--label": _many("SPECIES@T"),
    "--species": _many("A,B"),
    "--lump": _many("NAME=A,B"),
    "--tracer": _many("SPEC"),
    "--natural": _one("SHARE", float),
    "--fragment": _many("S:1-3"),
    "--csv": _one("FILE", help="Write the table; - for standard output."),
    "--table": _one("NAME", help="Which of the result's tables to write."),
    "--plot": _one("FILE", help="Write a figure (.png, .svg or .pdf)."),
    "--save": _one("FILE", help="Write the whole result, for sbml_decomp.load."),
    "--json": _switch(help="Print JSON."),
    "--output": _one("OUT", help="The file to write."),
    "--as": {"dest": "measure", "choices": _MEASURES, "help": "What to report."},
    "--group": {
        "choices": ("source", "compartment", "kind"),
        "default": "source",
        "help": "Sum the sources by where they enter, or into inputs and initial stocks.",
    },
    "--start": _one("T1", float, default=0.0),
    "--cycles": _one("N", int),
    "--from": _one("J", dest="donor"),
    "--to": _one(
        "I", dest="receiver", help="The species, or for routes the exit, that it reaches."
    ),
    "--kind": {"choices": _KINDS, "default": "transfer"},
    "--method": {"choices": ("formula", "exact"), "default": "exact"},
    "--through": _many("SPECIES"),
    "--reaction": _many("R", help=OWN["reactions"]),
    "--most": _one("N", int, help="How many passes (2) or routes (200) to tell apart."),
    "--quantiles": _one("Q1,Q2", help="Of the transit time or the age, from 0 to 1."),
    "--percentiles": _one("P1,P2", default="5,50,95"),
    "--reverse": _switch(help="Share out the outputs, and not the inputs."),
    "--path": _many("PATH", dest="paths", help=f"Add the tracers of a path, {_PATH}."),
    "--routes": _one("SOURCE", help="Add the routes of a source, to the target if one is given."),
    "--fate": _switch(),
    "--exposure": _switch(),
    "--age": _switch(),
    "--closed-form": _switch(help="Print each substate as a formula."),
    "--out": _one("DIR"),
    "--workers": _one("N", int),
    "--timeout": _one("S", float, default=300.0),
    "--scheduler": _one("ADDRESS"),
}
_STATING = "--weights --no-infer --reading --ignore --element --by-term"
_EXPERIMENT = "--set --dose --doses --subject --begin --task --condition"
_READING = f"--end --points --times {_EXPERIMENT} --track --strict {_STATING}"
_READING += " --engine --tolerance"
_COHORTS = f"{_READING} --split --each-firing --label --mark"
_TRACING = f"{_COHORTS} --source"
_VIEW = "--species --lump"
_WRITING = "--csv --table --plot --save"
_JOBS = "--out --workers --timeout --scheduler"
_GROUPS = {
    "what to show and write": f"{_VIEW} --as --group --json {_WRITING}",
    "the experiment": f"--end --points --times {_EXPERIMENT}",
    "the sources": "--split --each-firing --label --mark --source",
    "how the model is read and run": f"--track --strict {_STATING} --engine --tolerance",
}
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
    "run": (
        "which source each species came from",
        "model",
        f"{_TRACING} {_WRITING} {_VIEW} --as --group",
    ),
    "augment": (
        "write the model with tracers added (.xml, .ant or .omex)",
        "model",
        f"--output {_TRACING} --path --cycles --start --from --to --kind --method --routes "
        "--through --most --fate --exposure --age --tracer --natural --fragment --species",
    ),
    "report": (
        "write one HTML page to explore and pass on",
        "model",
        f"--output --plasma {_TRACING} {_VIEW}",
    ),
    "fate": (
        "how much of each source has left by each exit",
        "model",
        f"{_TRACING} {_VIEW} {_WRITING}",
    ),
    "passes": (
        "flows by the number of passes through a species",
        "model",
        f"--through --most --reaction {_TRACING} {_VIEW} {_WRITING}",
    ),
    "pk": (
        "bioavailability, routes of elimination, AUC, Cmax and Tmax of each dose",
        "model",
        f"--plasma {_TRACING} {_WRITING}",
    ),
    "exposure": (
        "the area under each curve, by source",
        "model",
        f"{_TRACING} {_WRITING} {_VIEW} --as",
    ),
    "age": ("the time since entry", "model", f"--quantiles {_TRACING} {_VIEW} {_WRITING}"),
    "destiny": ("where what is here now will end up", "model", f"{_READING} {_WRITING} {_VIEW}"),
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
        f"--percentiles --as {_JOBS} {_TRACING} {_VIEW} {_WRITING}",
    ),
}
_REQUIRED = {
    ("augment", "--output"),
    ("report", "--output"),
    ("passes", "--through"),
    ("pk", "--plasma"),
}


def _described(option: str) -> dict[str, Any]:
    own = _OPTIONS[option]
    keyword = own.get("dest", option[2:].replace("-", "_"))
    text = own.get("help") or OWN.get(keyword) or SHARED[keyword].meaning
    return own | {"help": text}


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
        groups: dict[str, Any] = {}
        for title, flags in _GROUPS.items():
            groups |= dict.fromkeys(flags.split(), command.add_argument_group(title))
        for option in options.split():
            short = ["-o"] if option == "--output" else []
            required = (name, option) in _REQUIRED
            groups.get(option, command).add_argument(
                *short, option, **_described(option), required=required
            )
    examples = commands.add_parser("examples", help="list the example models, or write them out")
    examples.add_argument("names", metavar="NAME", nargs="*", help="default: all")
    examples.add_argument("-o", "--output", metavar="DIR", help="write them into this folder")
    return parser
