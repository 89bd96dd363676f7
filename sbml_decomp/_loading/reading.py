"""A reading as a value: what turns into what, as the user states it or as it was found."""

import copy
import hashlib
import json
import math
import os
import re
import tomllib
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from difflib import get_close_matches
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

from .._errors import InputError, RequestError, unknown
from .._files import PathLike, write_text
from .._findings import Finding
from .atom_maps import parse_map
from .text import PASTED_CHARACTERS, decode, read_bytes

FORMAT = 1
_SECTIONS = {
    "moieties": "each is traced by itself; a weight is how much of it a unit of the species holds",
    "reactions": "who becomes whom; 'A >' leaves here, and '> B' is new",
    "flows": "between ODE terms, at a rate in the donor's units; false rules a flow out",
    "atoms": "where each atom goes",
}
_KEYS = ("format", "ignore", "element", "by_term", "found", *_SECTIONS)
_FOUND = "a checksum: [moieties] that you leave as found follow your other edits"
_STYLES = {  # in a notebook, by how a line starts
    "# DOUBT": "color:#CC3311",
    "# FILL IN": "color:#CC3311",
    "#": "opacity:.6",
    "[": "font-weight:bold",
    "": "",
}
_TYPED_BY_HAND = PASTED_CHARACTERS | str.maketrans("\u201c\u201d\u2018\u2019", "\"\"''")


class Pair(NamedTuple):
    """The material of these reactants goes into these products. One side may be empty."""

    reactants: tuple[str, ...]
    products: tuple[str, ...]

    def __str__(self) -> str:
        return f"{' + '.join(self.reactants)} > {' + '.join(self.products)}".strip()

    def reversed(self) -> "Pair":
        return Pair(self.products, self.reactants)

    def within(self, reactants: Container[str], products: Container[str]) -> "Pair":
        return Pair(
            tuple(s for s in self.reactants if s in reactants),
            tuple(s for s in self.products if s in products),
        )


def pairs_text(pairs: Iterable[Pair]) -> str:
    return ", ".join(map(str, pairs))


def parse_pairs(text: str, where: str) -> list[Pair]:
    pairs = []
    for part in re.sub("[-=]>|→", ">", text).split(","):
        sides = [
            tuple(word.strip().removeprefix("$") for word in side.split("+"))
            if side.strip()
            else ()
            for side in part.split(">")
        ]
        words = [word for side in sides for word in side]
        if len(sides) != 2 or not words or not all(re.fullmatch(r"\w+", w) for w in words):
            raise RequestError(
                f"cannot read '{text}' in the reading's {where}. Write ids without counts, as in "
                "'A > B, C + D > E'."
            )
        pairs.append(Pair(*sides))
    return pairs


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:8]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(toml_line(key, each) for key, each in value.items()) + " }"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_line(key: str, value: Any) -> str:
    return f"{key if re.fullmatch('[A-Za-z0-9_]+', key) else _toml(key)} = {_toml(value)}"


def _comment(text: str) -> str:
    return "# " + "".join(c if c.isprintable() else " " for c in text)


@dataclass
class Reading:
    """What turns into what in a model. `read` makes one, and every analysis takes it as `reading`.

    The fields are the sections of its TOML file, and may be edited. What is stated is kept, and the
    rest is still found. `doubts` has the warnings about it.
    """

    moieties: dict[str, dict[str, float | str]] = field(default_factory=dict)
    reactions: dict[str, str] = field(default_factory=dict)
    flows: dict[str, str | bool] = field(default_factory=dict)
    atoms: dict[str, str] = field(default_factory=dict)
    ignore: list[str] = field(default_factory=list)
    element: str = ""
    by_term: bool = False
    doubts: list[Finding] = field(default_factory=list, compare=False)
    _found: str = field(default="", compare=False)
    _notes: dict[tuple[str, str], list[str]] = field(default_factory=dict, compare=False)
    _legends: dict[tuple[str, str], list[str]] = field(default_factory=dict, compare=False)
    _files: list[str] = field(default_factory=list, compare=False)  # never to be written over

    def evidence(self, section: str, key: str) -> list[str]:
        """What spoke for one line of a section, such as `moieties` or `reactions`."""
        return [
            note for note in self._notes.get((section, key), ()) if not note.startswith("DOUBT")
        ]

    def to_dict(self) -> dict[str, Any]:
        """What its TOML file holds."""
        own = {key: getattr(self, key, None) for key in _KEYS}
        own |= {"format": FORMAT, "found": self._found}
        return {key: copy.deepcopy(value) for key, value in own.items() if value}

    def to_toml(self) -> str:
        """The file's text, with the evidence and the doubts as comments."""
        content = self.to_dict()
        lines = list(map(_comment, self._notes.get(("", ""), ())))
        for key, value in content.items():
            if key not in _SECTIONS:
                lines.append(toml_line(key, value) + f"  # {_FOUND}" * (key == "found"))
        for section, meaning in _SECTIONS.items():
            if section in content or (section, "") in self._notes:
                lines += ["", f"[{section}]  # {meaning}"]
                lines += map(_comment, self._notes.get((section, ""), ()))
            for key, value in content.get(section, {}).items():
                lines += map(_comment, self._legends.get((section, key), ()))
                lines += map(_comment, self._notes.get((section, key), ()))
                lines.append(toml_line(key, value))
        return "\n".join(lines) + "\n"

    __repr__ = to_toml

    def _repr_html_(self) -> str:
        def styled(line: str) -> str:
            style = next(own for start, own in _STYLES.items() if line.startswith(start))
            return f'<span style="{style}">{escape(line)}</span>'

        lines = "\n".join(map(styled, self.to_toml().splitlines()))
        return (
            f'<pre class="tex2jax_ignore mathjax_ignore" style="white-space:pre-wrap">{lines}</pre>'
        )

    def save(self, path: PathLike) -> None:
        """Write the TOML file."""
        write_text(path, self.to_toml(), self._files)

    def _checksums(self) -> tuple[str, str]:
        weights = {
            name: {s: w if isinstance(w, str) else float(w) for s, w in each.items()}
            for name, each in self.moieties.items()
        }
        rest = (self.reactions, self.flows, sorted(self.ignore), self.element)
        return _digest(weights), _digest(rest)

    def _seal(self) -> None:
        self._found = "-".join(self._checksums())

    def _as_found(self) -> tuple[bool, bool]:
        """Whether the moieties, and whether the other statements, are as `read` gave them."""
        then, now = self._found.partition("-")[::2], self._checksums()
        return then[0] == now[0], then[1] == now[1]


ReadingSource = Reading | PathLike | Mapping[str, Any] | None


def _wrong(where: str, value: Any, wanted: str) -> RequestError:
    return RequestError(f"in the reading, {where} is {str(value)[:60]}. Give {wanted}.")


def _is_misplaced(section: str, key: str, value: Any) -> bool:
    """In TOML, a line at the end of the file belongs to the last section."""
    is_own = isinstance(value, Mapping) or (section != "flows" and re.search("[>→↔⇌]", str(value)))
    return key in _KEYS and key not in _SECTIONS and not is_own


def _check_each_flow_once(keys: Iterable[str]) -> None:
    first: dict[tuple[frozenset[str], ...], str] = {}
    for key in keys:
        for pair in parse_pairs(key, "[flows]"):
            if (other := first.setdefault(tuple(map(frozenset, pair)), key)) != key:
                raise RequestError(
                    f"in the reading, '{other}' and '{key}' of [flows] are the same flow. "
                    "Keep one, with the whole rate."
                )


def _table(content: Mapping[str, Any], key: str, kinds: Any, wanted: str) -> dict[str, Any]:
    table = content.get(key, {})
    if not isinstance(table, Mapping):
        raise _wrong(key, table, f"a section [{key}]")
    for name, value in table.items():
        if _is_misplaced(key, name, value):
            raise RequestError(
                f"in the reading, {name} stands under [{key}]. Move it above the first section."
            )
        if not isinstance(value, kinds) or value is True:
            raise _wrong(f"{name} of [{key}]", value, wanted)
    return {str(name): value for name, value in table.items()}


def _weights(name: str, weights: Mapping[str, Any]) -> dict[str, float | str]:
    found: dict[str, float | str] = {}
    for species, weight in weights.items():
        is_number = hasattr(weight, "__float__") and not isinstance(weight, bool)
        if not isinstance(weight, str) and not (is_number and 0 <= weight < math.inf):
            raise _wrong(f"the weight of {species} in {name}", weight, "a number from 0 up")
        found[str(species)] = weight if isinstance(weight, str) else float(weight)
    return found


def from_dict(content: Mapping[str, Any]) -> Reading:
    if (version := content.get("format", FORMAT)) not in (FORMAT, str(FORMAT)):
        raise InputError(
            f"it is a reading of format {version!r}, and this release reads format {FORMAT}. "
            "Upgrade sbml-decomp."
        )
    for key in (key for key in content if key not in _KEYS):
        raise unknown("key of a reading", key, _KEYS)
    ignore = content.get("ignore", [])
    ignore = [ignore] if isinstance(ignore, str) else ignore
    if not isinstance(ignore, list | tuple) or not all(isinstance(n, str) for n in ignore):
        raise _wrong("ignore", ignore, 'a list of ids, such as ["Given"]')
    if not isinstance(by_term := content.get("by_term", False), bool):
        raise _wrong("by_term", by_term, "true or false")
    moieties = _table(content, "moieties", Mapping, "weights, such as { A = 1, B = 2 }")
    flows = _table(content, "flows", str | bool | int | float, "a rate in quotes, or false")
    _check_each_flow_once(flows)
    atoms = _table(content, "atoms", str, 'a map, such as "A(ab) -> B(ba)"')
    for name, text in atoms.items():
        parse_map(name, text)  # now, since only some analyses need the maps
    return Reading(
        {name: _weights(name, weights) for name, weights in moieties.items()},
        _table(content, "reactions", str, 'a pairing, such as "A > B, C > D"'),
        {key: rate if rate is False else str(rate) for key, rate in flows.items()},
        atoms,
        list(dict.fromkeys(ignore)),
        str(content.get("element", "")),
        by_term,
        _found=str(content.get("found", "")),
    )


def from_toml(text: str) -> Reading:
    try:
        content = tomllib.loads(text.translate(_TYPED_BY_HAND))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"it is not a reading in TOML ({error}). Mend that line, or start from the file that "
            "`sbml-decomp read` writes."
        ) from None
    return from_dict(content)


def may_be_a_reading(path: Path) -> bool:
    """False only for sound TOML that has none of a reading's keys, nor a misspelling of one."""
    try:
        content = tomllib.loads(decode(read_bytes(path)))
    except (InputError, tomllib.TOMLDecodeError):
        return True
    return any(get_close_matches(key.lower(), _KEYS, cutoff=0.85) for key in content)


def as_reading(source: ReadingSource) -> Reading | None:
    """A checked copy, so that later edits by the caller do not reach a prepared model."""
    if source is None:
        return None
    if isinstance(source, Mapping):
        return from_dict(source)
    if isinstance(source, Reading):
        known = [each.name for each in fields(source)]
        for name in (name for name in vars(source) if name not in known):
            raise unknown("field of a reading", name, (n for n in known if not n.startswith("_")))
        return replace(from_dict(source.to_dict()), _files=list(source._files))
    if not isinstance(source, str | os.PathLike):
        raise RequestError(
            f"a {type(source).__name__} is not a reading. Give a Reading, a path or a dict."
        )
    try:
        reading = from_toml(decode(read_bytes(Path(source))))
    except (InputError, RequestError) as error:
        cause = str(error).replace("SBML, Antimony, COMBINE or PySB", "a reading")
        raise type(error)(f"{os.fspath(source)}: {cause.replace('a model', 'a reading')}") from None
    reading._files = [str(Path(source).absolute())]
    return reading
