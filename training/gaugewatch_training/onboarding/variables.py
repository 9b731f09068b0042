"""Guess what a sensor measures from its name and unit, and so what it cannot read."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Variable:
    """A measured quantity and its physical limits."""

    name: str
    low: float | None = None
    high: float | None = None


_KNOWN = (
    (r"batt|volt", Variable("battery voltage")),
    (r"\bph\b(?! mv)", Variable("pH", 0, 14)),
    (r"\btur|\b(ntu|fnu)\b", Variable("turbidity", 0)),
    (r"cond|\bec\b|s/cm|\b00095\b", Variable("conductivity", 0)),
    (r"\bo?do\b|oxygen|\b00300\b", Variable("dissolved oxygen", 0)),
    (r"(°|deg(rees)? ?)f", Variable("temperature", 23, 122)),
    (r"\b(air|p|panel|logger) ?temp", Variable("air temperature")),
    (r"temp|°c|\b00010\b", Variable("temperature", -5, 50)),
    (r"level|stage|depth|height|\b00065\b", Variable("water level", 0)),
    (r"flow|discharge|\b00060\b", Variable("discharge")),
    (r"rain|precip", Variable("rainfall", 0)),
)


def guess_variable(name: str, unit: str) -> Variable | None:
    """None where neither gives it away."""
    words = f"{name} {unit}".lower().replace("_", " ")
    return next((variable for pattern, variable in _KNOWN if re.search(pattern, words)), None)
