"""Shares, names, units and the plasma, as summaries, plots and the report all put them."""

import re
from collections.abc import Iterable, Mapping

from .._labels import Label

_PLASMA = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"^(?!.*(portal|hepatic|renal|pulmonary)).*(venous|vein)|(^|[\s_])[ACQ]?ven?($|[\s_])",
        r"^(plasma|serum|central|blood)$|^[AC]_?(p|pl|plas(ma)?|c|cent(ral)?|blood)$",
        r"plasma(?! ?membrane| cell)|serum|central(?! memory)|blood(?! cell)",
    )
]
NOTICEABLE = 5e-4  # of a whole


def percent(share: float) -> str:
    """Only all is 100%."""
    return ">99.9%" if 0.9995 <= share < 1 - 1e-6 else f"{100 * share:.3g}%"


def in_time_units(time: str, units: Mapping[str, str]) -> str:
    return f"{time} {units.get('time', '')}".rstrip()


def at_time(time: float, units: Mapping[str, str]) -> str:
    return in_time_units(f"at time {time:g}", units)


def unit_of(species: str, units: Mapping[str, str], measure: str = "amount") -> str:
    amount, volume = (units.get(f"{kind}:{species}", "") for kind in ("amount", "volume"))
    if measure == "concentration":
        return f"{amount}/{volume}" if amount and volume else ""
    return amount if measure == "amount" else ""


def area_unit(species: str, measure: str, units: Mapping[str, str]) -> str:
    level = unit_of(species, units, measure)
    return in_time_units(level, units) if level and "time" in units else ""


def name_of(label: str, names: Mapping[str, str]) -> str:
    """Of a species, or of what a label such as `input:R#2` refers to; "" if it has none."""
    return names.get(label) or names.get(Label.parse(label).subject, "")


def named(label: str, names: Mapping[str, str]) -> str:
    name = name_of(label, names)
    return f"{label} ({name if len(name) <= 40 else name[:39] + '…'})" if name else label


def titled(moiety: str, titles: Mapping[str, str], names: Mapping[str, str]) -> str:
    """A moiety by its compound or protein, with the name that tables have."""
    return f"{titles[moiety]} ({moiety})" if moiety in titles else named(moiety, names)


def readable(label: str, names: Mapping[str, str]) -> str:
    """With the name in place of the id, unless that would make two things look alike."""
    if not (name := name_of(label, names)):
        return label
    if sum(other == name for other in names.values()) > 1:
        return f"{label} ({name})"
    return str(Label.parse(label)._replace(subject=name))


def shares_text(shares: Mapping[str, float], most: int = 3, rest: float = 0.0) -> str:
    """The largest first. `rest` is a share that has no name of its own."""
    ranked = sorted(shares.items(), key=lambda item: -item[1])
    shown = [f"{percent(share)} {label}" for label, share in ranked[:most] if share >= NOTICEABLE]
    rest += sum(share for _, share in ranked[len(shown) :])
    return ", ".join(shown + [f"{percent(rest)} others"] * bool(rest >= NOTICEABLE))


def plasma_among(species: Iterable[str], names: Mapping[str, str]) -> list[str]:
    """Those whose ids or names are most like that of the plasma, where drugs are measured."""
    texts = {each: (each, names.get(each, "")) for each in species}
    found = ([s for s, own in texts.items() if any(map(p.search, own))] for p in _PLASMA)
    return next(filter(None, found), [])
