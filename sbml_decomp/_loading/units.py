"""Units as short labels for tables and axes."""

from typing import Any

import libsbml

_SYMBOLS = {"mole": "mol", "litre": "L", "second": "s", "gram": "g", "metre": "m"}
_SYMBOLS |= {"kilogram": "kg", "dimensionless": ""}
_PREFIXES = {1e3: "k", 1: "", 0.1: "d", 1e-2: "c", 1e-3: "m", 1e-6: "µ", 1e-9: "n", 1e-12: "p"}
_PREFIXES |= {1e-15: "f"}
_TIMES = {60: "min", 3600: "h", 86400: "day", 604800: "week"}


def _one_unit(unit: Any) -> str:
    kind = libsbml.UnitKind_toString(unit.getKind())
    symbol = _SYMBOLS.get(kind, kind)
    factor = float(f"{unit.getMultiplier() * 10.0 ** min(unit.getScale(), 300):.9g}")
    if kind == "second" and factor in _TIMES:
        symbol = _TIMES[int(factor)]
    elif factor in _PREFIXES and symbol and kind != "kilogram":
        symbol = _PREFIXES[factor] + symbol
    elif factor != 1:
        symbol = f"({factor:g} {symbol})".replace(" )", ")")
    exponent = unit.getExponentAsDouble()
    return f"{symbol}^{exponent:g}" if symbol and exponent != 1 else symbol


def unit_labels(model: Any) -> dict[str, str]:
    """Labels for the built-in units and for those that the model defines."""
    labels = _SYMBOLS | {"item": "item"}
    for definition in map(model.getUnitDefinition, range(model.getNumUnitDefinitions())):
        parts = (_one_unit(definition.getUnit(i)) for i in range(definition.getNumUnits()))
        labels[definition.getId()] = " ".join(filter(None, parts))
    return labels
