"""Formulas of compounds, from eQuilibrator's table. It is opened on first use, and read-only."""

import re
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass

from equilibrator_cache_data import MINI_COMPOUND_CACHE_PATH

from ..._loading.annotations import Reference

Formula = dict[str, int]
_BY_ACCESSION = """
    SELECT c.inchi, c.inchi_key FROM compound_identifiers i
    JOIN compounds c ON c.id = i.compound_id JOIN registries r ON r.id = i.registry_id
    WHERE i.accession = ? AND r.namespace = ? AND c.inchi IS NOT NULL"""
_BY_KEY = "SELECT inchi, inchi_key FROM compounds WHERE inchi_key BETWEEN ?1 AND ?1 || '~' LIMIT 1"
_KNOWN: dict[Reference, "Compound | None"] = {}


@dataclass(frozen=True)
class Compound:
    skeleton: str  # the same for all its charges and stereoisomers
    formula: Formula


def parse_formula(text: str) -> Formula | None:
    """None for one with a residue or a repeat, whose counts are not known."""
    if not re.fullmatch(r"([A-Z][a-z]?\d*)+", text):
        return None
    counts: Counter[str] = Counter()
    for element, count in re.findall(r"([A-Z][a-z]?)(\d*)", text):
        counts[element] += int(count or 1)
    return dict(counts) if counts.keys().isdisjoint(("R", "X", "Z")) else None


def _compound(inchi: str, key: str) -> Compound | None:
    layers = inchi.split("/")
    if len(layers) < 2:
        return None
    formula = {"H": 1} if layers[1] == "p+1" else parse_formula(layers[1])
    return Compound((key or inchi).partition("-")[0], formula) if formula else None


def _query(table: sqlite3.Connection, registry: str, accession: str) -> Compound | None:
    if registry == "inchikey":
        rows = table.execute(_BY_KEY, (accession[:14],))
    elif registry == "inchi":
        known = table.execute("SELECT inchi_key FROM compounds WHERE inchi = ?", (accession,))
        return _compound(accession, next(known, ("",))[0])
    else:
        prefix = "CHEBI:" if registry == "chebi" else ""
        rows = table.execute(_BY_ACCESSION, (prefix + accession, registry))
    found = [each for row in rows if row[0] and (each := _compound(*row))]
    carbons = {each.formula.get("C", 0) for each in found}
    return found[0] if len(carbons) == 1 else None  # a synonym can name different things


def look_up(references: Iterable[Reference]) -> dict[Reference, Compound]:
    wanted = list(references)
    if new := [each for each in wanted if each not in _KNOWN]:
        address = f"{MINI_COMPOUND_CACHE_PATH.as_uri()}?mode=ro&immutable=1"
        with closing(sqlite3.connect(address, uri=True)) as table:
            _KNOWN.update({each: _query(table, *each) for each in new})
    return {each: found for each in wanted if (found := _KNOWN[each])}


def spellings(name: str) -> Iterator[Reference]:
    """The table's synonyms are case-sensitive, and hyphenate in one way only."""
    spaced = re.sub(r"[-_\s]+", " ", name).strip()
    locants = re.sub(r"(?<=\d) (?=[a-z])", "-", spaced.lower())
    for text in dict.fromkeys((name, spaced, locants, locants.capitalize(), f"D-{locants}")):
        yield "synonyms", text
    yield "bigg.metabolite", name.lower()


def shared_atoms(a: Formula, b: Formula) -> float:
    """From 0 to 1. Carbon and nitrogen count most, since they make the skeleton."""
    weights = {"C": 1.0, "N": 1.0, "H": 0.0, "O": 0.1, "P": 0.2}
    pairs = [(weights.get(e, 1.0), a.get(e, 0), b.get(e, 0)) for e in sorted(a.keys() | b.keys())]
    either = sum(weight * max(m, n) for weight, m, n in pairs)
    return sum(weight * min(m, n) for weight, m, n in pairs) / either if either else 1.0
