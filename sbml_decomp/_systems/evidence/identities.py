"""What each variable is, by all that the file says, and the clues that two are one material."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from ..._loading.annotations import Annotation, Reference
from ..._loading.model import Model, Reaction
from . import cofactors, names
from .cofactors import Cofactor
from .compounds import Compound, Formula, look_up, parse_formula, shared_atoms, spellings
from .strengths import Clue

Clues = dict[Clue, float]  # how fully each applies, up to 1
_PROTEINS = ("uniprot", "family")
_LARGE = (*_PROTEINS, "go")  # the Gene Ontology names complexes
_NUCLEIC_ACIDS = {("chebi", number) for number in ("33699", "33697", "16991", "33696")}
_GENERIC = _NUCLEIC_ACIDS | {("chebi", "36080"), ("chebi", "16541"), ("kegg", "C00017")}
_GENERIC |= {("kegg", "C00046"), ("kegg", "C00039")}
_TEMPLATE_TERMS, _EMPTY_SET = ("SBO:0000278", "SBO:0000250", "SBO:0000243"), "SBO:0000291"
ALIKE = 0.7  # of two names


@dataclass(frozen=True)
class Identity:
    stems: tuple[str, ...]  # of the name and the id
    place: str
    compounds: frozenset[str]  # that it is
    compound_parts: frozenset[str]
    proteins: frozenset[str]  # that it is or has
    formula: Formula | None
    cofactor: Cofactor | None  # that it is a free form of
    carries: Cofactor | None
    is_template: bool  # a gene or an RNA
    is_nothing: bool

    @property
    def is_annotated(self) -> bool:
        return bool(self.compounds or self.compound_parts or self.proteins)

    @property
    def is_small(self) -> bool:
        """Water, phosphate and their like, which models list here and leave out there."""
        if self.formula and not self.proteins:
            return self.formula.keys() <= set("HOPN") or self.formula == {"C": 1, "O": 2}
        return not self.is_annotated and cofactors.is_small(self.stems)

    @property
    def is_phosphate(self) -> bool:
        if self.formula:
            return "P" in self.formula and "C" not in self.formula
        return not self.is_annotated and cofactors.is_phosphate(self.stems)

    @property
    def cargo_carbon(self) -> int | None:
        """Its carbon atoms, without those of a cofactor's core."""
        if self.cofactor or (self.proteins and not self.compounds and not self.compound_parts):
            return 0
        if self.formula is None:
            return None
        core = self.carries.carbon if self.carries else 0
        carbon = self.formula.get("C", 0)
        return carbon - core if carbon >= core else carbon

    @property
    def has_cargo(self) -> bool:
        """Such as acetyl-CoA and UDP-glucose, but not cyclic AMP."""
        return self.carries is cofactors.COENZYME_A or bool(self.carries and self.cargo_carbon)


def strength(clues: Clues) -> float:
    return sum(clue.strength * degree for clue, degree in clues.items())


def _is_large(annotation: Annotation) -> bool:
    return any(registry in _LARGE for registry, _ in (*annotation.whole, *annotation.parts))


class Identities:
    """Each is worked out on first use, since most models need only a few."""

    def __init__(self, model: Model, annotations: Mapping[str, Annotation]) -> None:
        self._model, self._annotations, self._distrusted = model, annotations, set[str]()
        self._known: dict[str, Identity] = {}
        self._clues: dict[tuple[str, str], Clues] = {}
        self.species = {v.id for v in model.variables.values() if v.kind == "species"}
        compartments = [v for v in model.variables.values() if v.kind == "compartment"]
        self._places = {text.lower() for v in compartments for text in (v.id, v.name)}

    def __getitem__(self, name: str) -> Identity:
        if name not in self._known:
            self._known[name] = self._identify(name)
        return self._known[name]

    def distrust(self, name: str) -> None:
        """Set aside what the annotation or the name says of its formula."""
        self._distrusted.add(name)
        self._known[name] = replace(self[name], formula=None, compounds=frozenset())
        self._clues.clear()

    def texts(self, name: str) -> list[str]:
        """The name, if it has one, and the id of a variable or a reaction."""
        thing = self._model.variables.get(name) or self._reactions.get(name)
        return [thing.name, name] if thing and thing.name not in ("", name) else [name]

    @cached_property
    def _reactions(self) -> dict[str, Reaction]:
        return {reaction.id: reaction for reaction in self._model.reactions}

    @cached_property
    def _annotated(self) -> dict[Reference, Compound]:
        every = (r for each in self._annotations.values() for r in (*each.whole, *each.parts))
        return look_up(r for r in every if r[0] not in _LARGE and r not in _GENERIC)

    @cached_property
    def _is_metabolic(self) -> bool:
        """Only then is a name such as GAP taken for a compound's."""
        stems = (self._stems(name) for name in self._model.reacting)
        organic = sum("C" in each.formula for each in self._annotated.values())
        return organic > 2 or any(cofactors.free_form(frozenset(), each) for each in stems)

    def _stems(self, name: str) -> tuple[str, ...]:
        stems = (names.stem(text, self._places) for text in self.texts(name))
        return tuple(dict.fromkeys(filter(None, stems)))

    def _keys(self, references: Iterable[Reference]) -> frozenset[str]:
        own = [r for r in references if r[0] not in _LARGE and r not in _GENERIC]
        known = {self._annotated[r].skeleton for r in own if r in self._annotated}
        return frozenset(known or map(":".join, own))

    def without_place(self, text: str) -> str:
        return names.without_place(text, self._places)

    def formula_by_name(self, name: str) -> Formula | None:
        texts = map(self.without_place, self.texts(name))
        tried = [each for text in texts if len(text) > 2 for each in spellings(text)]
        tried = [] if name in self._distrusted else tried
        return next((compound.formula for compound in look_up(tried).values()), None)

    def annotated_formula(self, name: str) -> Formula | None:
        """Not one that only the name suggests."""
        annotation = self._annotations.get(name, Annotation())
        if name in self._distrusted:
            return None
        if own := parse_formula(annotation.formula):
            return own
        if _is_large(annotation):
            return None
        for references in (annotation.whole, annotation.parts):
            known = [self._annotated[r].formula for r in references if r in self._annotated]
            # Several parts with one formula are a lumped pool, such as the triose phosphates.
            is_pool = len(known) > 1 and all(each == known[0] for each in known)
            if known and (references is annotation.whole or is_pool):
                return known[0]
        return None

    def _identify(self, name: str) -> Identity:
        annotation = self._annotations.get(name, Annotation())
        references = (*annotation.whole, *annotation.parts)
        proteins = frozenset(code for registry, code in references if registry in _PROTEINS)
        stems = self._stems(name)
        compounds, parts = self._keys(annotation.whole), self._keys(annotation.parts)
        is_large, formula = _is_large(annotation), self.annotated_formula(name)
        if formula is None and not is_large and not annotation.parts and self._is_metabolic:
            formula = self.formula_by_name(name)
        if is_large:
            compounds, parts = frozenset(), compounds | parts
        is_pool = len(parts) > 1 and not compounds  # such as "high-energy phosphates"
        cofactor = None if is_large else cofactors.free_form(parts if is_pool else compounds, stems)
        variable = self._model.variables.get(name)
        return Identity(
            stems,
            variable.compartment if variable else "",
            compounds,
            parts,
            proteins,
            formula,
            cofactor,
            None if cofactor else cofactors.carried(parts, stems, formula),
            annotation.term in _TEMPLATE_TERMS
            or not _NUCLEIC_ACIDS.isdisjoint(annotation.whole)
            or any(map(names.tells_of_template, self.texts(name))),
            (annotation.term == _EMPTY_SET and not compounds)
            or any(map(names.tells_of_nothing, stems)),
        )

    def group_on(self, loaded: str, bare: str) -> str:
        """The group, such as phosphate, that the names say one has and the other lacks."""
        groups = (names.added_group(a, b) for a in self[loaded].stems for b in self[bare].stems)
        return next(filter(None, groups), "")

    def clues(self, a: str, b: str) -> Clues:
        """Those that the two give by themselves, without the network."""
        if (a, b) not in self._clues:
            x, y = self[a], self[b]
            found = _by_name(x, y) | _by_annotation(x, y) | _by_cofactor(x, y)
            self._clues[a, b] = self._clues[b, a] = found
        return self._clues[a, b]


def name_likeness(a: Identity, b: Identity) -> float:
    return max((names.similarity(x, y) for x in a.stems for y in b.stems), default=0)


def _by_name(a: Identity, b: Identity) -> Clues:
    if not set(a.stems).isdisjoint(b.stems):
        return {Clue.SAME_NAME: 1}
    best = name_likeness(a, b)
    found: Clues = {Clue.SIMILAR_NAME: best} if best else {}
    return found | ({Clue.TRANSPORT: 1} if best > ALIKE and a.place != b.place else {})


def _by_annotation(a: Identity, b: Identity) -> Clues:
    found: Clues = {}
    if a.compounds & b.compounds:
        found[Clue.SAME_COMPOUND] = 1
    elif (a.compounds | a.compound_parts) & (b.compounds | b.compound_parts):
        found[Clue.SHARED_PART] = 1
    if a.formula and b.formula:
        found[Clue.SIMILAR_FORMULA] = shared_atoms(a.formula, b.formula)
    if shared := a.proteins & b.proteins:
        found[Clue.SAME_PROTEIN] = 0.5 + 0.5 * len(shared) / len(a.proteins | b.proteins)
    elif a.proteins and b.proteins:
        found[Clue.OTHER_PROTEIN] = 1
    elif not found and any(
        x.proteins and not x.compound_parts and y.formula for x, y in ((a, b), (b, a))
    ):
        found[Clue.OTHER_KIND] = 1
    if a.is_template != b.is_template:
        found[Clue.OTHER_KIND] = 1
    return found


def _by_cofactor(a: Identity, b: Identity) -> Clues:
    if a.cofactor and a.cofactor == b.cofactor:
        return {Clue.SAME_COFACTOR: 1}
    if {each.cofactor.name for each in (a, b) if each.cofactor} == {"NAD", "NADP"}:
        return {Clue.LOADED_COFACTOR: 1}  # one core, and a phosphate
    for free, other in ((a, b), (b, a)):
        if free.cofactor and free.cofactor == other.carries:
            return {Clue.LOADED_COFACTOR: 1}
    small: Clues = {Clue.SMALL_AND_LARGE: 1} if a.is_small != b.is_small else {}
    for free, other in ((a, b), (b, a)):
        if free.cofactor and other.is_phosphate and free.cofactor.is_nucleotide:
            return small | {Clue.LOADED_COFACTOR: 0.5}
        if free.cofactor:
            is_too_small = other.formula and not free.cofactor.fits_in(other.formula)
            excluded = not small and (is_too_small or other.cofactor)
            return (
                small | {Clue.NO_COFACTOR: 1} | ({Clue.CANNOT_HOLD_COFACTOR: 1} if excluded else {})
            )
    return small
