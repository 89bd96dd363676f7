"""What the ids in the tables stand for: the mapping table, the parameter table and the model."""

from collections.abc import Collection, Iterable, Mapping

from lxml import etree

from ..._checks import finite
from ..._errors import InputError, listing, unknown
from ..._findings import Finding
from ..._formulas.expr import Expr, num, sym
from .. import edits, xml
from ..document import Document, finished
from ..flatten import CORE, fresh_id, list_of
from . import formulas
from .tables import by_id, rows_of
from .yaml_file import Problem

_NAMED = ("parameter", "species", "compartment", "reaction", "speciesReference")


def add_parameter(root: xml.Element, name: str) -> None:
    parameters = list_of(root.find(CORE + "model"), "listOfParameters")
    etree.SubElement(parameters, CORE + "parameter", id=name, constant="true")


def _marked_locals(root: xml.Element, wanted: Collection[str]) -> dict[str, str]:
    """`reaction.k` by its metaid, which outlasts the new id that flattening gives it."""
    found, taken = {}, set(root.xpath("//@metaid"))
    for law in root.iter("{*}kineticLaw"):
        for each in law.iter("{*}localParameter", "{*}parameter"):
            if (name := f"{law.getparent().get('id')}.{each.get('id')}") in wanted:
                each.set("metaid", each.get("metaid") or fresh_id("petab_local", taken))
                found[each.get("metaid")] = name
    return found


def _packed(pattern: str) -> str:
    return "".join(pattern.split())


class Entities:
    """Makes the document flat, and gives it the nominal values."""

    def __init__(self, problem: Problem, document: Document, is_pysb: bool) -> None:
        self._problem, self._document = problem, document
        rows = by_id(rows_of(problem, "mapping"), "petabEntityId", "modelEntityId")
        mapped = {n: row["modelEntityId"] for n, row in rows.items() if "modelEntityId" in row}
        marked = _marked_locals(document.root, mapped.values())
        document.root = root = finished(document.root, {})
        things = [each for each in root.iter(*(CORE + tag for tag in _NAMED)) if each.get("id")]
        ids = {marked[e.get("metaid")]: e.get("id") for e in things if e.get("metaid") in marked}
        if is_pysb:  # a species has its pattern as its name
            ids |= {_packed(e.get("name")): e.get("id") for e in root.iter(CORE + "species")}
        self._mapped = {name: ids.get(_packed(own), own) for name, own in mapped.items()}
        self._annotated = [name for name in rows if name not in mapped]
        self.in_model = {each.get("id") for each in things}
        self.settable = edits.settable(root)
        self._read_parameters()

    def _read_parameters(self) -> None:
        rows = by_id(rows_of(self._problem, "parameter"), "parameterId", "nominalValue")
        self._listed = list(rows)
        self._nominal: dict[str, float] = {}
        for name, row in rows.items():
            if "nominalValue" in row:
                value = finite(f"the nominalValue of {name}", row["nominalValue"])
                if self._nominal.setdefault(self.id_of(name), value) != value:
                    raise InputError(f"it gives {self.id_of(name)} two nominal values. Keep one.")
        own = {name: value for name, value in self._nominal.items() if name in self.settable}
        edits.set_values(self._document.root, own)
        unfitted = [n for n in map(self.id_of, rows) if n in self.settable and n not in own]
        if unfitted:
            message = f"{listing(unfitted, 8)} has no nominalValue, so the model's own is used."
            self._document.findings.append(
                Finding("assumed-value", "warning", unfitted[0], message)
            )

    def id_of(self, name: str) -> str:
        return self._mapped.get(name, name)

    def add_to_model(self, name: str) -> None:
        add_parameter(self._document.root, name)
        self.in_model.add(name)
        self.settable.add(name)

    def formula(
        self, text: str, where: str, own: Mapping[str, Expr] | None = None, is_live: bool = False
    ) -> Expr:
        """In the model's ids. With `is_live`, its parameters follow the values of the run."""

        def meaning(word: str) -> Expr:
            name = self.id_of(word)
            if own and word in own:
                return own[word]
            is_fitted = name in self._nominal and name in self.settable
            if name in self.in_model and (is_live or not is_fitted):
                return sym(name)
            if name in self._nominal:
                return num(self._nominal[name])
            if word in self._listed:
                raise InputError(f"{where} uses {word}, which has no nominalValue. Give one.")
            if word in self._mapped:
                raise InputError(
                    f"{where} uses {word}, but the model has no {name}. Mend the mapping."
                )
            if word.lower() in formulas.CONSTANTS:
                return formulas.CONSTANTS[word.lower()]
            raise InputError(str(unknown(f"id in {where},", word, sorted(self.in_model))))

        return formulas.parse(text, meaning, where)

    def report(self, simulated: Iterable[str], of_noise: Iterable[str]) -> None:
        """Name the rows that act nowhere, given all the texts that may use them."""
        unused, is_one_model = self._problem.unused, len(self._problem.models) == 1
        used, in_noise = (
            {word for text in set(texts) for word in formulas.words_in(text)}
            for texts in (simulated, of_noise)
        )
        idle = [name for name in self._listed if self.id_of(name) not in self.settable]
        ruled = [name for name in idle if self.id_of(name) in self.in_model]
        idle = [name for name in idle if name not in ruled]
        # A name that nothing knows may be a misspelt one of the model.
        lost = [n for n in idle if n in self._mapped or (n not in used and n not in in_noise)]
        lost = lost if is_one_model else []
        if ruled:
            unused.warn(
                ruled[0],
                f"The model computes {listing(ruled, 8)}, so the parameter table's value is not "
                "used. Remove the row or the rule.",
            )
        if lost:
            unused.warn(
                lost[0],
                f"The parameter table has {listing(lost, 8)}, which the model lacks. The value is "
                "not given to the model. Check the spelling, or remove the row.",
            )
        unused.note("parameter", *(n for n in idle if n not in used and n not in lost))
        aliases = (name for name in self._mapped if name not in used and name not in self._listed)
        unused.note("mapping row", *self._annotated, *aliases)
