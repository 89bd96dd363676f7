"""SED-ML's symbols: the time, and in which measure a species is set or read."""

from ..._errors import InputError, UnsupportedError
from .. import xml

AMOUNT, PARTICLES, CONCENTRATION, TIME = "amount", "particleNumber", "concentration", "time"
ATTRIBUTES = {AMOUNT: "initialAmount", CONCENTRATION: "initialConcentration"}
_KISAO = {"0000832": TIME, "0000836": AMOUNT, "0000837": PARTICLES, "0000838": CONCENTRATION}
_SPELLINGS = {
    spelling: meaning
    for number, meaning in _KISAO.items()
    for spelling in (f"KISAO:{number}", f"KISAO_{number}", f"urn:sedml:symbol:{meaning}")
}
_PARTICLES_IN = {"mole": 6.02214076e23, "avogadro": 6.02214076e23, "item": 1.0}


def symbol_of(element: xml.Element) -> str:
    """That of a change or a variable; "" if it has none. Some writers give it as a `term`."""
    given = [text.strip() for text in map(element.get, ("symbol", "term")) if text]
    meanings = {_SPELLINGS.get(text) for text in given}
    if None in meanings or len(meanings) > 1:
        raise UnsupportedError(
            f"a <{xml.local_name(element)}> of its SED-ML has the symbol {' with '.join(given)}, "
            "which is not supported. Use the time, an amount, a concentration or a particle number."
        )
    return next(iter(meanings), "") or ""


def check_target(symbol: str, element: xml.Element, key: str) -> None:
    """`key` is the attribute that the target names, if any."""
    if xml.local_name(element) != "species" or key not in ("", ATTRIBUTES.get(symbol)):
        what = f"{key} of " * bool(key) + f"<{xml.local_name(element)}> {element.get('id', '')}"
        raise InputError(
            f"its SED-ML has the symbol {symbol} for the {what}. Let the target be a species, "
            "or remove the symbol."
        )


def particles_per_amount(species: xml.Element) -> float:
    model, root = species.getparent().getparent(), species.getroottree().getroot()
    name = species.get("substanceUnits") or model.get("substanceUnits")
    name = name or ("substance" if root.get("level") == "2" else "")
    definitions = {each.get("id"): each for each in model.iterfind("{*}listOfUnitDefinitions/*")}
    units = [{"kind": "mole" if name == "substance" and root.get("level") == "2" else name}]
    if name in definitions:
        units = definitions[name].findall("{*}listOfUnits/{*}unit")
    try:
        (unit,) = units
        if float(unit.get("exponent", 1)) == 1:
            factor = float(unit.get("multiplier", 1)) * 10.0 ** int(unit.get("scale", 0))
            return factor * _PARTICLES_IN[unit.get("kind", "")]
    except (ValueError, KeyError, OverflowError):
        pass
    raise InputError(
        f"its SED-ML counts the particles of {species.get('id')}, whose unit is not stated in "
        "moles or items. Give it such substanceUnits, or use its amount."
    )
