"""What each command does."""

import json
import os
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import sbml_decomp as sd

from .._files import check_output, make_folder, write_text

Call = dict[str, Any]  # the arguments of the command's function


def _call(arguments: Namespace) -> Call:
    given = vars(arguments).items()
    call = {name.removeprefix("call."): value for name, value in given if name.startswith("call.")}
    if model := call.get("model"):
        is_example = model.startswith("example:")
        call["model"] = sd.example(model.removeprefix("example:")) if is_example else Path(model)
    if call.get("reading", "").startswith("example:"):
        stem = call["reading"].removeprefix("example:").removesuffix(".toml")
        call["reading"] = sd.example(f"{stem}.toml")
    return call


def _check_outputs(call: Call, arguments: Namespace) -> None:
    """Before the work, so that a slip costs no time."""
    inputs = [call[name] for name in ("model", "table", "reading", "doses") if name in call]
    paths = [getattr(arguments, name, None) for name in ("csv", "plot", "save", "output")]
    outputs: list[Any] = [path for path in paths if path not in (None, "-")]
    if any(map(os.path.exists, outputs)):
        from .._loading.imports import imported_files

        inputs += imported_files(call["model"])
    for path in [call["path"]] if arguments.command == "report" else outputs:
        check_output(path, inputs)
    outputs += [call["out"]] if call.get("out") else []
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
    table = arguments.table
    frame = result.table(table) if table else None
    if arguments.plot:
        measure = getattr(arguments, "measure", None) or "amount"
        sd.plot.save(result, arguments.plot, measure=measure)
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


def _check(call: Call, arguments: Namespace) -> int:
    # Not strict: the exit status says it, and the report is still wanted.
    result = sd.check(**{name: value for name, value in call.items() if name != "strict"})
    _deliver(result, arguments)
    return 0 if result.conservative else 1


def _read(call: Call, arguments: Namespace) -> None:
    reading = sd.read(**call)
    if arguments.output in (None, "-"):
        print(reading, end="")
    else:
        reading.save(arguments.output)
        print(f"Wrote {arguments.output}. Edit it, and give it as --reading.")


def _courses(call: Call) -> list[Any]:
    """The subjects and occasions of the dosing table that the options leave."""
    from .._options.settings import Settings
    from .._problem.protocol import courses_of

    names = ("doses", "column", "subject", "occasion")
    options: Any = {name: call[name] for name in names if name in call}
    return courses_of(Settings().updated(options)) if "doses" in call else []


def _shown_by_occasion(call: Call, arguments: Namespace) -> bool:
    """One subject's occasions are summarised in turn, unless a table or a file is asked for."""
    courses, asked = _courses(call), ("csv", "plot", "save", "table", "json", "measure", "group")
    if len(courses) < 2 or len({course.subject for course in courses}) > 1:
        return False
    if any(getattr(arguments, name, None) for name in asked):
        return False
    results = {c.occasion: arguments.function(**call | {"occasion": c.occasion}) for c in courses}
    print("\n\n".join(f"Occasion {name}. {result}" for name, result in results.items()))
    return True


def _run(call: Call, arguments: Namespace) -> None:
    shape: tuple[Any, Any] = (arguments.measure or "amount", arguments.group or "source")
    if _shown_by_occasion(call, arguments):
        return
    if len(_courses(call)) > 1:
        if shape[1] != "source":
            raise sd.RequestError(
                "a population's bands are by source. Leave out --group, or choose a --subject."
            )
        _deliver(sd.population(**call, measure=shape[0]), arguments)
        return
    result = sd.decompose(**call)
    if shape != ("amount", "source") and not (arguments.csv or arguments.plot or arguments.table):
        arguments.csv = "-"  # the summary has neither, so the table is what was meant
    _deliver(result, arguments, lambda: result.to_frame(*shape))


def _augment(call: Call, arguments: Namespace) -> None:
    donor, receiver = arguments.donor, arguments.receiver
    if "routes" in call:
        call["routes"] = [call["routes"], *filter(None, [receiver])]
    if donor or (receiver and "routes" not in call):
        if not (donor and receiver):
            raise sd.RequestError("a diact flow needs both --from and --to.")
        call["diact"] = (donor, receiver, arguments.kind or "transfer", arguments.method or "exact")
    augmented = sd.augment(**call)
    augmented.save(arguments.output)
    print(f"Wrote {arguments.output}, with {len(augmented.tracers)} tracer species.")


def _report(call: Call, _: Namespace) -> None:
    sd.report(**call)
    print(f"Wrote {call['path']}.")


def _steady(call: Call, arguments: Namespace) -> None:
    result = sd.steady(**call)
    _deliver(result.reversed() if arguments.reverse else result, arguments)


def _linear(call: Call, arguments: Namespace) -> None:
    result = sd.linear(**call)
    forms = result.closed_form() if arguments.closed_form else {}
    _deliver(result, arguments)
    for (species, source), formula in forms.items():
        print(f"{species} from {source} = {formula}")


def _population(call: Call, arguments: Namespace) -> None:
    if arguments.csv not in (None, "-"):
        call.setdefault("out", f"{arguments.csv}.runs")
    _deliver(sd.population(**call), arguments)


def _batch(call: Call, _: Namespace) -> None:
    from .._results.showing import as_text

    is_printed = call.get("csv") == "-"
    if is_printed:
        del call["csv"]
    table = sd.batch(**call)
    if is_printed:
        _write_table(table, "-", [])
        return
    print(as_text(table[["model", "status", "seconds", "message"]]))
    print(
        "\n"
        + ", ".join(f"{count} {status}" for status, count in table["status"].value_counts().items())
    )


def _examples(_: Call, arguments: Namespace) -> None:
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


def _analysis(call: Call, arguments: Namespace) -> None:
    if not _shown_by_occasion(call, arguments):
        _deliver(arguments.function(**call), arguments)


_SPECIAL: dict[str, Callable[[Call, Namespace], int | None]] = {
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
    if "model" in (call := _call(arguments)):
        _check_outputs(call, arguments)
    return _SPECIAL.get(arguments.command, _analysis)(call, arguments) or 0
