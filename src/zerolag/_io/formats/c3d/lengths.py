"""Units of length, as C3D files spell them."""

_MILLIMETRES = {"mm": 1, "cm": 10, "dm": 100, "m": 1000, "in": 25.4, "ft": 304.8}
_SPELLINGS = {
    "millimeter": "mm",
    "centimeter": "cm",
    "meter": "m",
    "inch": "in",
    "inche": "in",
    "feet": "ft",
}


def length_factor(old_unit: str, new_unit: str) -> float:
    """Return what converts a length between two units, or 1 if either is no known length."""
    old, new = millimetres(old_unit), millimetres(new_unit)
    return old / new if old and new else 1


def millimetres(unit: str) -> float | None:
    unit = unit.lower().removesuffix("s").replace("metre", "meter")
    return _MILLIMETRES.get(_SPELLINGS.get(unit, unit))
