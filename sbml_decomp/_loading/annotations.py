"""What a file's annotations say that each variable is."""

import re
from dataclasses import dataclass
from urllib.parse import unquote

from . import xml

_RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"
_BIOLOGY = "{http://biomodels.net/biology-qualifiers/}*"
_WHOLE = {"is", "isVersionOf", "hasVersion", "isHomologTo"}
_REGISTRIES = {
    "chebi": re.compile(r"CHEBI[:_](\d+)", re.IGNORECASE),
    "kegg": re.compile(r"kegg(?:\.compound)?[/:#](C\d{5})$|genome\.jp/.*(C\d{5})$"),
    "bigg.metabolite": re.compile(r"bigg\.metabolite[/:](\w+)$"),
    # Today's ids are the old ones with two more zeros. The table of compounds has the old.
    "hmdb": re.compile(r"HMDB[:_]?0*(\d{5,7})(?:/|\.\w+)?(?:[?#].*)?$", re.IGNORECASE),
    "metanetx.chemical": re.compile(r"(MNXM\d+)$"),
    "inchi": re.compile(r"(InChI=.*)"),
    "inchikey": re.compile(r"([A-Z]{14}-[A-Z]{10}-[A-Z])$"),
    "pubchem": re.compile(r"pubchem\.compound[/:](\d+)$"),
    "uniprot": re.compile(r"uniprot(?:\.org/uniprot(?:kb)?|\.isoform)?[/:#]+([A-Z]\w{5,9})"),
    "go": re.compile(r"GO[:_](\d+)$"),
    "family": re.compile(r"(IPR\d+|PIRSF\d+|PR[:_]\d+)$"),
}
_NOTED_FORMULA = re.compile(r"FORMULA:\s*((?:[A-Z][a-z]?\d*)+)(?!\S)")
Reference = tuple[str, str]  # a registry and an accession


@dataclass(frozen=True)
class Annotation:
    whole: tuple[Reference, ...] = ()
    parts: tuple[Reference, ...] = ()
    formula: str = ""
    term: str = ""  # of the Systems Biology Ontology


def _reference(address: str) -> Reference | None:
    address = unquote(address).strip()
    for registry, pattern in _REGISTRIES.items():
        if found := pattern.search(address):
            return registry, "HMDB" * (registry == "hmdb") + found[found.lastindex or 0]
    return None


def _formula(element: xml.Element) -> str:
    notes = element.find("{*}notes")
    noted = None if notes is None else _NOTED_FORMULA.search(" ".join(notes.itertext()))
    return xml.attribute(element, "chemicalFormula") or (noted[1] if noted else "")


def _annotation(element: xml.Element) -> Annotation:
    whole: list[Reference | None] = []
    parts: list[Reference | None] = []
    for qualifier in element.iter(_BIOLOGY):
        kind = xml.local_name(qualifier)
        if kind in _WHOLE or kind == "hasPart":
            addresses = (item.get(_RDF + "resource", "") for item in qualifier.iter(_RDF + "li"))
            (whole if kind in _WHOLE else parts).extend(map(_reference, addresses))
    return Annotation(
        tuple(dict.fromkeys(filter(None, whole))),
        tuple(dict.fromkeys(filter(None, parts))),
        _formula(element),
        element.get("sboTerm", ""),
    )


def read_annotations(root: xml.Element) -> dict[str, Annotation]:
    groups = ("{*}model/{*}listOfSpecies/*", "{*}model/{*}listOfParameters/*")
    return {
        element.get("id") or element.get("name"): _annotation(element)
        for group in groups
        for element in root.iterfind(group)
        if len(element) or element.get("sboTerm") or xml.attribute(element, "chemicalFormula")
    }
