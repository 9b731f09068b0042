"""What follows from a sensor's quantity and unit: what it cannot read, and its natural scale.

Where no unit is stated, it is told from the name, or else from a `usual` reading.
"""

import math
import re
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .quantities import Quantity, guess_quantity, name_words

_FAHRENHEIT = r"(°|\bdeg(rees?)? ?)f\b|fahrenheit|^f$|\btemp(erature)? ?f\b|\b00011\b"
_CELSIUS = r"(°|\bdeg(rees?)? ?)c\b|celsius|^c$|\btemp(erature)? ?c\b|\b00010\b"
_WARMEST_CELSIUS = 31.9  # with no unit to go by, a usual reading above this is in another
_COLDEST_FAHRENHEIT = 45.0  # that could not be °C
_WARMEST_FAHRENHEIT = 150.0

_SATURATION = r"%|\b(do ?)?(pct|sat\w*|percent)\b|\b00301\b"
_MILLIGRAMS = r"\b(do ?)?mg ?/?l\b|\bppm\b|\b00300\b"
_MOST_USUAL_MILLIGRAMS = 20.0  # with no unit to go by, more oxygen than this is in another
# Three to five times what air gives cold water. Only a bloom in a still pond comes near.
_MOST_MILLIGRAMS, _MOST_SATURATION = 30.0, 500.0
# Four times the sea's conductance, and three times its salinity.
_MOST_CONDUCTANCE = {r"\bms ?/?cm\b": 200.0, r"\b(psu|ppt)\b": 100.0}
_MOST_MICROSIEMENS = 200_000.0
# NTU or FNU. Technicians put up with a zero that is 2 off, and the usual probes end below the top.
_TURBIDITY = (-2.0, 10_000.0)
# Low air pressure takes a sound depth up to 10 cm below zero, on a probe that is not vented.
_LEAST_DEPTH = -0.1
_METRES = {r"\b(ft|feet)\b": 3.3, r"\bcm\b": 100.0, r"\bmm\b": 1000.0}
_SEA_PH = 8.0

# A guess is dropped if more of the record than this lies beyond its limits, as pH in mV would.
_WRONG_GUESS = 0.5

DEFAULT_MISSING_VALUES = (-9999.0,)
# What loggers write in place of a reading: nines, and the ends of their number formats.
_EITHER_SIGN = (6999.0, 7999.0, 9999.0, 32767.0, 99999.0, 999999.0, 2147483647.0)
_ERROR_CODES = (
    *_EITHER_SIGN,
    *(-code for code in _EITHER_SIGN),
    *(-999.0, -999.9, -999.99, -32768.0, -2147483648.0, 65535.0),
)


@dataclass(frozen=True)
class NaturalScale:
    """(reading - origin) / unit means the same at every site. With no such scale, it is 0."""

    origin: float = 0.0
    unit: float = math.inf


def _says(pattern: str, name: str, unit: str) -> bool:
    return any(re.search(pattern, t) for t in (unit.lower().strip(), " ".join(name_words(name))))


def _thermometer(name: str, unit: str, usual: float) -> tuple[float, float]:
    """Where water freezes in the sensor's unit, and the size of one kelvin."""
    if _says(_CELSIUS, name, unit):
        return 0.0, 1.0
    if usual > _WARMEST_FAHRENHEIT:
        return 273.15, 1.0
    if usual > _WARMEST_CELSIUS or _says(_FAHRENHEIT, name, unit):
        return 32.0, 1.8
    return 0.0, 1.0


def _is_milligrams(name: str, unit: str, usual: float) -> bool:
    if _says(_MILLIGRAMS, name, unit):
        return True
    # A low reading with no unit may be a percentage in water that is nearly without oxygen.
    return not unit and not _says(_SATURATION, name, unit) and usual <= _MOST_USUAL_MILLIGRAMS


def _metre_of_depth(quantity: Quantity, name: str, unit: str, usual: float) -> float | None:
    """A metre in the sensor's unit, if it reads the water above a probe. That is usually over 0."""
    if quantity != "level" or usual <= 0 or "depth" not in name_words(name):
        return None
    return next((size for text, size in _METRES.items() if _says(text, name, unit)), 1.0)


def natural_scale(quantity: Quantity, name: str, unit: str, usual: float) -> NaturalScale:
    """Tens of °C, pH less the sea's, oxygen in about quarters of saturation, tens of NTU, or half
    metres of a depth. Any other level has a datum of its own, and so no such scale.
    """
    if metre := _metre_of_depth(quantity, name, unit, usual):
        return NaturalScale(0.0, metre / 2)
    if quantity == "temperature":
        freezing, degree = _thermometer(name, unit, usual)
        return NaturalScale(freezing, 10 * degree)
    if quantity == "oxygen":
        return NaturalScale(0.0, 2.5 if _is_milligrams(name, unit, usual) else max(usual / 4, 25))
    scales = {"ph": NaturalScale(_SEA_PH, 1.0), "turbidity": NaturalScale(0.0, 10.0)}
    return scales.get(quantity, NaturalScale())


def physical_limits(
    quantity: Quantity, name: str, unit: str, usual: float
) -> tuple[float | None, float | None]:
    """What no sound sensor reads.

    A level has none, since a datum may lie above the water, and nor has a flow, which a tide
    reverses. But a depth well below zero is a probe in the air, unless that is its usual reading.
    A sound turbidity or oxygen probe reads a little below zero, so those get some room.
    """
    if metre := _metre_of_depth(quantity, name, unit, usual):
        return round(_LEAST_DEPTH * metre, 2), None
    if quantity == "temperature":
        freezing, degree = _thermometer(name, unit, usual)
        low = freezing - 5 * degree
        # Such readings may be of a winter in °F or of a hot spring in °C, so both must pass.
        if _WARMEST_CELSIUS < usual < _COLDEST_FAHRENHEIT and not unit:
            low = -5.0
        return low, freezing + 60 * degree
    if quantity == "oxygen":
        if _is_milligrams(name, unit, usual):
            return -0.5, _MOST_MILLIGRAMS
        return -0.5, _MOST_SATURATION if _says(_SATURATION, name, unit) else None
    if quantity == "conductance":
        stated = (most for text, most in _MOST_CONDUCTANCE.items() if _says(text, name, unit))
        return 0.0, next(stated, _MOST_MICROSIEMENS)
    limits = {"ph": (0.0, 14.0), "turbidity": _TURBIDITY, "rain": (0.0, None)}
    return limits.get(quantity, (None, None))


def guess_limits(
    name: str, unit: str, readings: Floats, stated: Quantity | None, fewest: int = 0
) -> tuple[Quantity, float | None, float | None]:
    """A sensor's quantity and physical limits. It takes `fewest` readings to discredit a guess."""
    usual = float(np.median(readings)) if len(readings) else 0.0
    quantity = stated or guess_quantity(name, unit)
    low, high = physical_limits(quantity, name, unit, usual)
    beyond = (readings < (-np.inf if low is None else low)) | (readings > (high or np.inf))
    if not stated and len(readings) >= fewest and beyond.sum() > _WRONG_GUESS * len(readings):
        return "unknown", None, None
    return quantity, low, high


def codes_among(readings: Floats) -> tuple[float, ...]:
    """The loggers' codes that a sensor has given, well clear of its other readings."""
    return tuple(code for code in _clear_codes(readings, True) if (readings == code).any())


def error_codes(quantity: Quantity, readings: Floats) -> tuple[float, ...]:
    """The loggers' codes that lie well clear of a sensor's other readings.

    A flood can take a level, a flow or an unknown quantity through any number, so these get only
    the codes that are below zero.
    """
    return _clear_codes(readings, quantity not in ("level", "flow", "unknown"))


def _clear_codes(readings: Floats, above: bool) -> tuple[float, ...]:
    others = readings[~np.isin(readings, _ERROR_CODES)]
    low, high = np.quantile(others, [0.001, 0.999]) if len(others) else (0.0, 0.0)
    top = 2 * high - low if above else math.inf
    return tuple(sorted(c for c in _ERROR_CODES if c < min(2 * low - high, 0) or c > max(top, 0)))
