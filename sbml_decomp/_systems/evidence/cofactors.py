"""The common cofactors. Each keeps a core of its own, and hands on only what it carries."""

import re
from dataclasses import dataclass
from functools import cache

from .compounds import Formula, look_up


@dataclass(frozen=True)
class Cofactor:
    name: str
    spelled: str  # its free forms, in lower case and without separators
    kegg: str  # likewise
    carbon: int  # of the core
    nitrogen: int
    within: str = ""  # how the name of something that carries it shows that
    is_nucleotide: bool = False

    def fits_in(self, formula: Formula) -> bool:
        """Whether a molecule is large enough to be made from the core, or to be made into it."""
        return 2 * formula.get("N", 0) >= min(self.nitrogen, 4) and (
            3 * formula.get("C", 0) >= min(self.carbon, 12)
        )


def _nucleotide(name: str, kegg: str, carbon: int, nitrogen: int) -> Cofactor:
    forms = f"(mg)?{name[0]}[tdm]p|{name}5?(tri|di|mono)phosphate"
    return Cofactor(name, forms, kegg, carbon, nitrogen, f"{name[0]}[tdm]p", is_nucleotide=True)


COENZYME_A = Cofactor("coenzyme A", "(hs)?coa(sh)?|coenzymea", "C00010", 21, 7, "coa|coenzymea")
COFACTORS = (
    _nucleotide("adenosine", "C00002 C00008 C00020", 10, 5),
    _nucleotide("guanosine", "C00044 C00035 C00144", 10, 5),
    _nucleotide("uridine", "C00075 C00015 C00105", 9, 2),
    _nucleotide("cytidine", "C00063 C00112 C00055", 9, 3),
    Cofactor("NADP", "nadp(h2?|plus|ox|red)?|tpnh?", "C00006 C00005", 21, 7, "nadp"),
    Cofactor("NAD", "nad(h2?|plus|ox|red)?|dpnh?", "C00003 C00004", 21, 7, "nad(?!p)"),
    Cofactor("FAD", "fad(h2?)?", "C00016 C01352", 27, 9, "fad(?!d)"),
    COENZYME_A,
    Cofactor("quinone", "u?qh2|uq|coq|ubiquino(l|ne)", "C00399 C00390", 14, 0),
)
_SPELLED = {each: re.compile(each.spelled) for each in COFACTORS}
_WITHIN = {each: re.compile(each.within) for each in COFACTORS if each.within}
_PHOSPHATE = re.compile(r"pp?i|pipi|(inorganic|ortho|pyro|di)?phosphates?(ion)?")
_SMALL = re.compile(rf"h2o|water|co2|o2|hplus|protons?|{_PHOSPHATE.pattern}")


@cache
def _by_skeleton() -> dict[str, Cofactor]:
    forms = {("kegg", each): cofactor for cofactor in COFACTORS for each in cofactor.kegg.split()}
    return {found.skeleton: forms[each] for each, found in look_up(forms).items()}


def free_form(skeletons: frozenset[str], stems: tuple[str, ...]) -> Cofactor | None:
    """The cofactor that a species is, by its compounds or else by its names."""
    kinds = {_by_skeleton().get(skeleton) for skeleton in skeletons}
    if len(kinds) == 1 and None not in kinds:
        return kinds.pop()
    return next((c for c, spelled in _SPELLED.items() if any(map(spelled.fullmatch, stems))), None)


def carried(
    skeletons: frozenset[str], stems: tuple[str, ...], formula: Formula | None
) -> Cofactor | None:
    """The cofactor in something larger, such as acetyl-CoA or Ras-GTP."""
    if formula and formula.get("S") and formula.get("P", 0) >= 3 and formula.get("N", 0) >= 7:
        return COENZYME_A
    named = (c for c, within in _WITHIN.items() if any(map(within.search, stems)))
    parts = (_by_skeleton().get(skeleton) for skeleton in sorted(skeletons))
    return next(named, None) or next(filter(None, parts), None)


def is_small(stems: tuple[str, ...]) -> bool:
    return any(_SMALL.fullmatch(stem) for stem in stems)


def is_phosphate(stems: tuple[str, ...]) -> bool:
    return any(_PHOSPHATE.fullmatch(stem) for stem in stems)
