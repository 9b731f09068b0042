"""What a sensor measures and where it stands: guessed from its name, and what it cannot read."""

import re
from dataclasses import dataclass
from typing import Literal, get_args

Quantity = Literal[
    "level", "flow", "temperature", "conductance", "oxygen", "ph", "turbidity", "unknown"
]
QUANTITIES: tuple[Quantity, ...] = get_args(Quantity)

# Words for things that are not the water's own, or that only share a word with one that is.
_OTHER = (
    r"\b(air|panel|ptemp|logger|board|cpu|soil|snow|dew|wind|baro\w*|batt\w*|volt\w*|mv|rssi"
    r"|signal|rain\w*|precip\w*|std|sd|stdev|diff|delta|raw|count|flag|qual\w*)\b|air ?temp"
)
# In order: the first that matches wins, so `oxygen_level` and `temp_depth_2` are no levels.
_NAMES: dict[Quantity, str] = {
    "ph": r"ph|00400",
    "turbidity": r"turb\w*|tur|63680|00076",
    "conductance": r"(sp|spec)?cond(uct\w*)?|spc|ec|sal|salinity|00095|00480",
    "oxygen": r"[olr]?do|do(mgl|sat|pct|obs)|oxygen|oxy|o2|00300|00301",
    "temperature": r"(w|water)?temp(erature|c|f)?|wtr|00010|00011",
    "flow": r"(stream)?flow|discharge|q|00060|72137",
    "level": r"(water)?level|lvl|wl|stage|depth|height|elevation|00065",
}
_UNITS: dict[Quantity, str] = {
    "ph": r"^ph\b",
    "turbidity": r"\b(ntu|fnu|fbu)\b",
    "conductance": r"s/cm|\bpsu\b",
    "temperature": r"(°|\bdeg(rees?)? ?)[cf]\b|celsius|fahrenheit",
    "flow": r"\b(cfs|cms|cumecs?|ml/d(ay)?|l/s)\b|(m|ft)\^?[3³]/s",
}
# Words that say how a quantity is given, and nothing of where.
_FILLER = re.compile(
    r"water|dissolved|specific|sp|gage|gauge|avg|mean|smp|value|mgl|mg|l|pct|sat|us|ms|cm|ntu|fnu"
    r"|psu|degc|degf|deg|cfs|ft|mm"
)
_UNIT_LETTERS = ("c", "f", "m")
_FAHRENHEIT = r"(°|\bdeg(rees?)? ?)f\b|fahrenheit|^f$|\btemp(erature)? ?f\b|\b00011\b"
_CELSIUS = r"(°|\bdeg(rees?)? ?)c\b|celsius|^c$|\btemp(erature)? ?c\b|\b00010\b"
_WARMEST_CELSIUS = 31.9  # with no unit to go by, a usual reading above this is in another
_COLDEST_FAHRENHEIT = 45.0  # that could not be °C
_WARMEST_FAHRENHEIT = 150.0


@dataclass(frozen=True)
class Thermometer:
    """A temperature's unit: where water freezes in it, and the size of one kelvin."""

    freezing: float
    degree: float


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[^\W\d_]{2})(?=\d)", " ", name)
    return re.findall(r"[^\W_]+", re.sub(r"\bo ?2\b", "o2", spaced.lower()))


def _named(words: list[str]) -> tuple[Quantity, str] | None:
    return next(
        (
            (quantity, word)
            for quantity, pattern in _NAMES.items()
            for word in reversed(words)
            if re.fullmatch(pattern, word)
        ),
        None,
    )


def guess_quantity(name: str, unit: str = "") -> Quantity:
    """`unknown` where neither the name nor the unit gives it away."""
    words, unit = _words(name), unit.lower()
    if re.search(_OTHER, " ".join([*words, unit])):
        return "unknown"
    if named := _named(words):
        return named[0]
    return next((q for q, pattern in _UNITS.items() if re.search(pattern, unit)), "unknown")


def guess_station(name: str) -> str | None:
    """What is left of a name without its quantity and unit: `Mendon` of `Mendon_temp`.

    A bare quantity is at the site's one station, whose name is empty. None where the name has
    no quantity in it.
    """
    name = re.sub(r"[(\[].*?[)\]]", " ", name)
    if (named := _named(_words(name))) is None:
        return None
    kept, passed = [], False
    for part in re.findall(r"[^\W_]+", name):
        words = _words(part)
        rest = [w for w in words if not re.fullmatch(_NAMES[named[0]], w)]
        passed |= rest != words
        rest = [w for w in rest if not _FILLER.fullmatch(w) or not (passed or w == words[-1])]
        if rest and not (passed and part.lower() in _UNIT_LETTERS):
            kept.append(part if rest == words else "".join(rest))
    return "_".join(kept)


def find_thermometer(name: str, unit: str, usual: float) -> Thermometer:
    """From the unit or the name where they say, and else from a `usual` reading."""
    said = [unit.lower().strip(), " ".join(_words(name))]
    if any(re.search(_CELSIUS, text) for text in said):
        return Thermometer(0.0, 1.0)
    if usual > _WARMEST_FAHRENHEIT:
        return Thermometer(273.15, 1.0)
    if usual > _WARMEST_CELSIUS or any(re.search(_FAHRENHEIT, text) for text in said):
        return Thermometer(32.0, 1.8)
    return Thermometer(0.0, 1.0)


def physical_limits(
    quantity: Quantity, name: str, unit: str, usual: float
) -> tuple[float | None, float | None]:
    """What no sound sensor reads, whatever its unit.

    A level has none, since a datum may lie above the water, and nor has a flow, which a tide
    reverses. A sound turbidity or oxygen probe reads a little below zero, so those get some room.
    """
    if quantity == "temperature":
        scale = find_thermometer(name, unit, usual)
        low = scale.freezing - 5 * scale.degree
        # Such readings may be of a winter in °F or of a hot spring in °C, so both must pass.
        if _WARMEST_CELSIUS < usual < _COLDEST_FAHRENHEIT and not unit:
            low = -5.0
        return low, scale.freezing + 60 * scale.degree
    limits = {
        "ph": (0.0, 14.0),
        "conductance": (0.0, None),
        "oxygen": (-0.5, None),
        "turbidity": (-5.0, None),
    }
    return limits.get(quantity, (None, None))
