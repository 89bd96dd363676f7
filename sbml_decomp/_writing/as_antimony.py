"""An augmented model as Antimony. The text is read back and compared before it is used."""

import copy
import re
from collections.abc import Mapping

import numpy as np

from .._errors import InputError, UnsupportedError
from .._formulas.evaluate import Evaluator
from .._formulas.expr import TIME_ID, ZERO, Expr, num, sym
from .._loading import antimony, xml
from .._loading.edits import FORMAT
from .._loading.extract import extract
from .._loading.flatten import MATHML, flatten, fresh_id, ids_in, without_annotations
from .._loading.model import Model
from .._loading.tracer_notes import READING_NAMESPACE, Tracer, reading_comments

_REFERENCES = ("id", "species", "variable", "symbol", "compartment", "conversionFactor")
_HEADER = """\
// Augmented by sbml-decomp (format {format}).
// The original model is unchanged. Every id that starts with {prefix} was added: tracers, which
// hold amounts, and the intensities that move them. Tracers never act on the original.
"""


def _rename(root: xml.Element, names: Mapping[str, str]) -> None:
    for element in root.iter():
        tag = xml.local_name(element)
        if tag == "ci":
            element.text = names.get((element.text or "").strip(), element.text)
        for key in _REFERENCES if tag != "unitDefinition" else ():
            if element.get(key) in names:
                element.set(key, names[element.get(key)])


def _make_printable(root: xml.Element) -> None:
    """Antimony cannot quote names, rounds unnamed stoichiometries, and prints (a^b)^c as a^b^c."""
    for element in root.iter():
        if element.get("name") and element.tag.startswith("{http://www.sbml.org/"):
            element.set("name", " ".join(re.sub(r'["\\]', "'", element.get("name")).split()))
        for part in ("text", "tail"):
            if "`" in (getattr(element, part) or ""):
                setattr(element, part, getattr(element, part).replace("`", "'"))
    taken = ids_in(root)
    for reference in root.iter("{*}speciesReference"):
        value = float(reference.get("stoichiometry"))
        if float(f"{value:.6g}") != value and not reference.get("id"):
            reference.set("id", fresh_id(f"stoichiometry_{len(taken)}", taken))
    for operator in list(root.iter(MATHML + "power")):
        base = operator.getnext()
        if base is not None and base.find(MATHML + "power") is not None:
            product = xml.parse_trusted(f'<apply xmlns="{MATHML[1:-1]}"><times/><cn>1</cn></apply>')
            base.addprevious(product)
            product.append(base)


def _meaning(model: Model) -> dict[str, Expr]:
    """Everything that decides a trajectory, except for the initial values."""
    found = {name: model.rate_of(name) for name in (*model.reacting, *model.rate_rules)}
    found |= {
        f"the value of {n}": model.amount(n)
        for n, v in model.variables.items()
        if v.kind == "species"
    }
    for event in model.events:
        flags = event.fires_at_start + 2 * event.persistent + 4 * event.uses_trigger_values
        parts = {"trigger": event.trigger, "delay": event.delay, "priority": event.priority}
        parts |= {"flags": num(flags), **event.assignments}
        found |= {f"event {event.id} ({key})": part or ZERO for key, part in parts.items()}
    return found


def _first_difference(ours: Model, theirs: Model) -> str | None:
    if missing := ours.variables.keys() - theirs.variables.keys():
        return min(missing)
    start, other_start = ours.start(), theirs.start()
    random = np.random.default_rng(0)
    states = {
        name: (start(sym(name)) or 1.0) * random.uniform(0.5, 1.5, 4)
        for name in (*ours.states, *theirs.states)
        if name in ours.variables
    }
    states[TIME_ID] = 10 ** random.uniform(-1, 2, 4)
    here, there = Evaluator(states, ours.rules, start), Evaluator(states, theirs.rules, other_start)
    stated = _meaning(theirs)
    pairs = [(name, start(sym(name)), other_start(sym(name))) for name in ours.variables]
    pairs += [(name, here(f), there(stated.get(name, ZERO))) for name, f in _meaning(ours).items()]
    return next((name for name, a, b in pairs if not np.allclose(a, b, 1e-7, 0, True)), None)


def _convert(root: xml.Element, prefix: str) -> tuple[str, dict[str, str]]:
    root = copy.deepcopy(root)
    _make_printable(root)
    taken = ids_in(root)
    units = {each.get("id") for each in root.iter("{*}unitDefinition")}
    own = sorted(name for name in taken - units if not name.startswith(prefix))
    renamed = {name: fresh_id(name + "_", taken) for name in antimony.reserved(own)}
    _rename(root, renamed)
    text = antimony.from_sbml(xml.to_string(root))
    read_back = flatten(without_annotations(xml.parse_trusted(antimony.plain_to_sbml(text))))
    ours = extract(xml.to_string(without_annotations(root)))
    if difference := _first_difference(ours, extract(xml.to_string(read_back))):
        raise InputError(f"{difference} would change its meaning")
    return text, renamed


def _with_headings(text: str, headings: Mapping[str, str], prefix: str) -> str:
    lines, current = [], None
    for line in text.splitlines():
        start = re.match(rf"\s+(?:substanceOnly species )?({prefix}\w+)", line)
        heading = start and headings.get(start[1], "Intensities, inputs and helpers of the tracers")
        if heading and heading != current:
            lines += ["", f"  // {heading}"]
        current = heading
        lines.append(line)
    return "\n".join(lines)


def _one_declaration_a_line(text: str) -> str:
    def spread(found: re.Match[str]) -> str:
        return "\n".join(f"{found[1]}{each};" for each in found[2].split(", "))

    return re.sub(r"^(  substanceOnly species )(.*);$", spread, text, flags=re.MULTILINE)


def to_antimony(
    root: xml.Element, prefix: str, tracers: list[Tracer], headings: Mapping[str, str]
) -> str:
    try:
        try:
            text, renamed = _convert(root, prefix)
        except InputError:  # notes and annotations are the usual obstacle
            text, renamed = _convert(without_annotations(root), prefix)
    except InputError as error:
        raise UnsupportedError(
            f"Antimony cannot express this model ({error}). Write it as .xml instead."
        ) from None
    header = _HEADER.format(format=FORMAT, prefix=prefix)
    header += "".join(
        f"// {old} is a word of Antimony, and is {new} here.\n" for old, new in renamed.items()
    )
    body = _with_headings(_one_declaration_a_line(text), headings, prefix)
    notes = "\n".join(tracer.as_comment() for tracer in tracers)
    reading = reading_comments(next(root.iter(f"{{{READING_NAMESPACE}}}reading")), renamed)
    return f"{header}{body}\n\n{reading}\n\n// sbml_decomp.tracers() reads these lines.\n{notes}\n"
