"""What each command does."""

import json
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import sbml_decomp as sd

from .._files import check_output, make_folder, write_text
from .._option_help import SHARED

_LABELLING = ("tracer", "natural", "fragment")
_OUTPUTS = ("csv", "plot", "save", "output")


def _given(arguments: Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name, None)) is not None}


def _options(arguments: Namespace, *names: str) -> dict[str, Any]:
    given = _given(arguments, *SHARED, *names) | ({"infer": False} if arguments.no_infer else {})
    return {name: value for name, value in given.items() if value is not False or name == "infer"}


def _model(arguments: Namespace) -> Path:
    name = arguments.model
    return sd.example(name.removeprefix("example:")) if name.startswith("example:") else Path(name)


def _check_outputs(arguments: Namespace) -> None:
    """Before the work, so that a slip costs no time."""
    inputs = [_model(arguments), *_given(arguments, "parameters", "reading", "doses").values()]
    outputs = [path for path in _given(arguments, *_OUTPUTS).values() if path != "-"]
    for path in outputs:
        check_output(path, inputs)
    if len({Path(path).resolve() for path in outputs}) < len(outputs):
        raise sd.RequestError("two outputs have the same file name. Give each its own.")


def _write_table(frame: Any, target: str, inputs: list[str]) -> None:
    from .._results.tables import csv_text_safe, write_csv

    if target == "-":
        csv_text_safe(frame).to_csv(sys.stdout, index=False, lineterminator="\n")
    else:
        write_csv(frame, target, inputs)


def _deliver(
    result: "sd.Result", arguments: Namespace, main_table: Callable[[], Any] | None = None
) -> None:
    table = getattr(arguments, "table", None)
    frame = result.table(table) if table else None
    if getattr(arguments, "plot", None):
        sd.plot.save(
            result, arguments.plot, measure=getattr(arguments, "measure", None) or "amount"
        )
    if arguments.save:
        result.save(arguments.save)
    target = arguments.csv or ("-" if table else None)
    if target:
        frame = (main_table or result.to_frame)() if frame is None else frame
        _write_table(frame, target, result.input_files)
    if target == "-" and (table or result.tables[0]) == "exits":
        for finding in (each for each in result.findings if each.code == "terminal-pools"):
            print(f"note: {finding.message}", file=sys.stderr)
    if getattr(arguments, "json", False):
        print(json.dumps(result.to_dict(), indent=1))  # type: ignore[attr-defined]
    elif target != "-":
        print(result)


def _check(arguments: Namespace) -> int:
    arguments.strict = False  # the exit status says it, and the report is still wanted
    result = sd.check(_model(arguments), **_options(arguments))
    _deliver(result, arguments)
    return 0 if result.conservative else 1


def _read(arguments: Namespace) -> None:
    reading = sd.read(_model(arguments), **_options(arguments))
    if arguments.output in (None, "-"):
        print(reading, end="")
    else:
        reading.save(arguments.output)
        print(f"Wrote {arguments.output}. Edit it, and give it as --reading.")


def _run(arguments: Namespace) -> None:
    from .._loading.doses import from_table

    if arguments.doses and not arguments.subject and len(from_table(arguments.doses)) > 1:
        _deliver(sd.population(_model(arguments), **_options(arguments, "measure")), arguments)
        return
    result = sd.decompose(_model(arguments), **_options(arguments))
    shape = (arguments.measure or "amount", arguments.group)
    if shape != ("amount", "source") and not (arguments.csv or arguments.plot or arguments.table):
        arguments.csv = "-"  # the summary has neither, so the table is what was meant
    _deliver(result, arguments, lambda: result.to_frame(*shape))


def _augment(arguments: Namespace) -> None:
    more = _options(
        arguments,
        "paths",
        "cycles",
        "start",
        "through",
        "most",
        "fate",
        "exposure",
        "age",
        *_LABELLING,
    )
    if arguments.routes:
        more["routes"] = [arguments.routes, *_given(arguments, "receiver").values()]
    if arguments.donor or (arguments.receiver and not arguments.routes):
        if not (arguments.donor and arguments.receiver):
            raise sd.RequestError("a diact flow needs both --from and --to.")
        more["diact"] = (arguments.donor, arguments.receiver, arguments.kind, arguments.method)
    augmented = sd.augment(_model(arguments), **more)
    augmented.save(arguments.output)
    print(f"Wrote {arguments.output}, with {len(augmented.tracers)} tracer species.")


def _report(arguments: Namespace) -> None:
    sd.report(_model(arguments), arguments.output, **_options(arguments, "plasma"))
    print(f"Wrote {arguments.output}.")


def _steady(arguments: Namespace) -> None:
    result = sd.steady(_model(arguments), **_options(arguments))
    _deliver(result.reversed() if arguments.reverse else result, arguments)


def _linear(arguments: Namespace) -> None:
    result = sd.linear(_model(arguments), **_options(arguments))
    forms = result.closed_form() if arguments.closed_form else {}
    _deliver(result, arguments)
    for (species, source), formula in forms.items():
        print(f"{species} from {source} = {formula}")


def _population(arguments: Namespace) -> None:
    more = _options(arguments, "measure", "out", "workers", "timeout", "scheduler")
    if arguments.csv not in (None, "-"):
        more.setdefault("out", f"{arguments.csv}.runs")
    levels = arguments.percentiles.split(",")
    _deliver(
        sd.population(_model(arguments), arguments.parameters, percentiles=levels, **more),
        arguments,
    )


def _batch(arguments: Namespace) -> None:
    from .._results.showing import as_text

    more = _options(arguments, "out", "workers", "timeout", "scheduler")
    table = sd.batch(arguments.folder, csv=None if arguments.csv == "-" else arguments.csv, **more)
    if arguments.csv == "-":
        _write_table(table, "-", [])
        return
    print(as_text(table[["model", "status", "seconds", "message"]]))
    print(
        "\n"
        + ", ".join(f"{count} {status}" for status, count in table["status"].value_counts().items())
    )


def _examples(arguments: Namespace) -> None:
    known = sd.examples()
    files = [sd.example(name) for name in arguments.names or known]
    if arguments.output is None:
        print("\n".join(f"{path.stem:<18} {known[path.stem]}" for path in files))
        return
    folder = make_folder(arguments.output)
    texts = {
        folder / twin.name: twin.read_text(encoding="utf-8")
        for path in files
        for twin in map(path.with_suffix, (".ant", ".xml", ".toml"))
        if twin.exists()
    }
    for target, text in texts.items():
        if target.is_file() and target.read_bytes() != text.encode():
            raise sd.RequestError(
                f"{target} exists and differs. Remove it, or choose another folder."
            )
    for target, text in texts.items():
        write_text(target, text)
    print(f"Wrote to {folder.resolve()}: {', '.join(target.name for target in texts)}")


_ANALYSES: dict[str, Callable[[Path, Namespace], "sd.Result"]] = {
    "fate": lambda model, a: sd.fate(model, **_options(a)),
    "passes": lambda model, a: sd.passes(
        model, a.through, reactions=a.reaction, **_options(a, "most")
    ),
    "pk": lambda model, a: sd.pk(model, a.plasma, **_options(a)),
    "exposure": lambda model, a: sd.exposure(model, **_options(a, "measure")),
    "age": lambda model, a: sd.age(model, **_options(a, "quantiles")),
    "destiny": lambda model, a: sd.destiny(model, **_options(a)),
    "isotopes": lambda model, a: sd.isotopes(model, **_options(a, *_LABELLING)),
    "transit": lambda model, a: sd.transit(model, a.pulse, **_options(a, "quantiles")),
    "path": lambda model, a: sd.path(model, a.path, **_options(a, "start", "cycles")),
    "routes": lambda model, a: sd.routes(model, a.origin, a.receiver, **_options(a, "most")),
    "diact": lambda model, a: sd.diact(
        model, **_options(a, "donor", "receiver", "kind", "method", "start")
    ),
}
_OTHERS: dict[str, Callable[[Namespace], int | None]] = {
    "check": _check,
    "read": _read,
    "run": _run,
    "augment": _augment,
    "report": _report,
    "steady": _steady,
    "linear": _linear,
    "population": _population,
    "batch": _batch,
    "examples": _examples,
}


def execute(arguments: Namespace) -> int:
    if (getattr(arguments, "reading", None) or "").startswith("example:"):
        stem = arguments.reading.removeprefix("example:").removesuffix(".toml")
        arguments.reading = sd.example(f"{stem}.toml")
    if hasattr(arguments, "model"):
        _check_outputs(arguments)
    if arguments.command in _OTHERS:
        return _OTHERS[arguments.command](arguments) or 0
    _deliver(_ANALYSES[arguments.command](_model(arguments), arguments), arguments)
    return 0
