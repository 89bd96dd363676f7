"""What ids and names tell: the same thing in two places, a complex named after its parts."""

import re
from collections.abc import Callable, Collection
from difflib import SequenceMatcher
from functools import lru_cache, partial

Test = Callable[[str], bool]
_WORD, _GAP = re.compile(r"[^\W_]+|∅"), re.compile(r"[\s_]+")
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|\d+")
_BIGG_PREFIX, _ASIDE = re.compile(r"^M_(?=[a-z\d])"), re.compile(r"[\[(][\w ]*[\])]|^M_")
_OPAQUE = re.compile(r"mw[0-9a-f_]{30,}|_*(species|s|sa|x|y|var|xfinal|metaid)?_*\d+", re.I)
_PLACES = re.compile(
    r"in|out|int?ra|ext?(ra)?|int|(in|ex)ternal|(intra|extra)cellular|medium|cell"
    r"|cyto?(sol(ic)?|plasm(ic)?)?|mito?(chondri\w+)?|mat(rix)?|nuc(l|leus|lear)?|er|pm|mem"
    r"|lumen|plasma|blood|free|the|of"
)
_PLACE_LETTER = re.compile(r"(?<=\w)(_[cegimnox]|\s?\[\w\])$")
_COUNTER = re.compile(
    r"cum\w*|auc\w*|aumc|count\w*|tally|tot(al)?|sum|integral|given|formed|made|produced|secreted"
    r"|consumed|used|infused|absorbed|administered|delivered|incidence|cases|track\w*|flux\w*"
)
_NOTHING = re.compile(r"null|nil|none|nothing|void|emptyset|empty|sink|source|trash|dummy|∅|ø")
_TEMPLATE = re.compile(r"rna|gene(?!r)|transcript(?!ion)|promoter")
_PARTICLE = re.compile(r"vir(us|ion|al)|phage(?<!macrophage)|^v(_\w+|\d)?$")

_SIZE = re.compile(r"x[vt]?|v|od\d*|[cd]{2}w|vcd|biomass|cells?|vol(ume)?|density|size")
_MAKING = re.compile(
    r"k?(syn\w*|prod\w*|secret\w*|sec|transl\w*|transcr\w*|tr[sl]\w*|t[lx]|expr\w*)|(recruit|induc|"
    r"stimul|prolif|gener|releas|influx|growth|creat)\w*"
)
_DECAY = re.compile(
    r"k?(deg\w*|dec(ay)?|death|elim\w*|clear\w*|turnover|apopt\w*|removal|breakdown)"
)
_CHANGE = re.compile(
    r"(differentiat|matur|conver|transport|transfer|transition|migrat|progress)\w*"
)
_CELLS = re.compile(r"cells?|\w+(cyte|phage|phil|blast)s?|tumou?r|t(reg|eff|h\d*)s?|ctl|nk")
_REST = re.compile(r"free|unbound|unoccupied|inactive|avail\w*|remaining|rest|vacant")
GROUPS = {
    "phosphate": re.compile(r"pi?|phos(pho?(ryl(ated)?|ate)?)?"),
    "ubiquitin": re.compile(r"ubi?q?(uitin(ated)?)?"),
    "SUMO": re.compile(r"sumo"),
    "acetyl": re.compile(r"ac(etyl(ated)?)?"),
    "methyl": re.compile(r"me(thyl(ated)?)?"),
}
_TOTAL = re.compile(r"\w*tot(al)?|total\w*")


def words(text: str) -> list[str]:
    return _WORD.findall(text.lower())


def stem(text: str, places: Collection[str]) -> str:
    """The name in lower case, without separators and without its compartment; "" if opaque."""
    if _OPAQUE.fullmatch(text):
        return ""
    parts = words(_PLACE_LETTER.sub("", _BIGG_PREFIX.sub("", text)))
    kept = [word for word in parts if word not in places and not _PLACES.fullmatch(word)]
    return "".join(kept or parts[:1])


def without_place(text: str, places: Collection[str]) -> str:
    """As written, for a look-up among the names of compounds."""
    parts = _GAP.split(_ASIDE.sub(" ", _PLACE_LETTER.sub("", text)).strip(" _"))
    return " ".join(
        p for p in parts if p.lower() not in places and not _PLACES.fullmatch(p.lower())
    )


@lru_cache(maxsize=50_000)
def similarity(a: str, b: str) -> float:
    """From 0 to 1. A name within another counts for much, since complexes are named so."""
    short, long = sorted((a, b), key=lambda text: (len(text), text))
    if short in long:
        shared = len(short)
    else:
        blocks = SequenceMatcher(None, short, long, autojunk=False).get_matching_blocks()
        shared = sum(block.size for block in blocks if block.size > 1)
    return shared / (len(a) + len(b)) + shared / (2 * len(short))


def added_group(loaded: str, bare: str) -> str:
    """Of two stems: what one has more, as `hprp` has phosphate and `drg` has `g`; else ""."""
    rests = sorted({loaded.removeprefix(bare), loaded.removesuffix(bare)} - {loaded})
    usual = (group for group, mark in GROUPS.items() if any(map(mark.fullmatch, rests)))
    return next(usual, next((rest for rest in rests if rest[:1].isalpha()), ""))


def _has_a_word(pattern: re.Pattern[str], text: str) -> bool:
    return any(map(pattern.fullmatch, words(_WORD_BREAK.sub(" ", text))))


tells_of_counting: Test = partial(_has_a_word, _COUNTER)
tells_of_size: Test = partial(_has_a_word, _SIZE)  # of a biomass or a volume
tells_of_making: Test = partial(_has_a_word, _MAKING)
tells_of_decay: Test = partial(_has_a_word, _DECAY)
tells_of_change: Test = partial(_has_a_word, _CHANGE)
tells_of_cells: Test = partial(_has_a_word, _CELLS)
tells_of_a_rest: Test = partial(_has_a_word, _REST)
tells_of_a_total: Test = partial(_has_a_word, _TOTAL)


def tells_of_a_dose(text: str) -> bool:
    return re.search("dose|dosing|depot|tablet|bolus|infus", text.lower()) is not None


def tells_of_nothing(name: str) -> bool:
    return _NOTHING.fullmatch(name) is not None


def tells_of_template(text: str) -> bool:
    return _TEMPLATE.search(text.lower().replace("rnal", "")) is not None


def tells_of_particles(text: str) -> bool:
    return _PARTICLE.search(text.lower()) is not None
