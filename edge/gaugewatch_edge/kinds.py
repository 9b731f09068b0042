"""The kinds of fault: all that alerts, notifications and reports know of each, in one table."""

from dataclasses import dataclass
from typing import Literal, get_args

from .records import Reason

Severity = Literal["high", "medium", "low"]


@dataclass(frozen=True)
class Kind:
    """One kind of fault. Lasting ones have the highest `priority`, as only a visit ends them."""

    words: str  # what a sentence calls it
    priority: Severity  # the most severe that its alert gets, unless site.yaml says otherwise
    advice: str  # for the technician
    # Of each of its readings, when a fault is named. The slower checks speak late, after the first
    # readings have been put down to jumps.
    weight: int = 1
    is_rule: bool = False  # one reading of it names the fault, whatever the others say
    is_instant: bool = False  # it is over as it begins
    by_forecast: bool = True  # the expected value is what gives it away
    may_be_accepted: bool = False  # its level may come to be taken as normal


ANY_ADVICE = "Compare it with its neighbours, and take a reference reading."
_SPIKE = "Check for debris, bubbles or a loose connector if it happens again."
_STEP = "Check if the sensor was moved, cleaned or recalibrated, and take a reference reading."

FAULT_KINDS: dict[str, Kind] = {
    Reason.MISSING: Kind(
        "no readings",
        "high",
        "Check the logger's power and link, and the sensor's cable.",
        is_rule=True,
        by_forecast=False,
    ),
    Reason.IMPOSSIBLE: Kind(
        "impossible values",
        "high",
        "Check that the sensor is in the water, and its wiring.",
        is_rule=True,
        by_forecast=False,
    ),
    Reason.OUT_OF_RANGE: Kind(
        "values out of range",
        "high",
        "Check that the sensor is in the water and clean, and its min and max.",
        is_rule=True,
        by_forecast=False,
    ),
    Reason.SUSPECT_RANGE: Kind(
        "values outside the usual range",
        "low",
        "See if the water explains it. If not, check the sensor and its calibration.",
        by_forecast=False,
    ),
    Reason.LARGE_SPIKE: Kind("a large spike", "medium", _SPIKE, is_instant=True),
    Reason.SMALL_SPIKE: Kind("a small spike", "low", _SPIKE, is_instant=True),
    Reason.SPIKE_CLUSTER: Kind(
        "a cluster of spikes", "medium", "Check for debris, bubbles or a loose connector."
    ),
    Reason.FLATLINE: Kind(
        "stuck at one value",
        "high",
        "Check for silt, ice or a jam, and that the logger is not repeating an old value.",
        weight=3,
        by_forecast=False,
    ),
    Reason.OFFSET: Kind("an offset", "high", _STEP, may_be_accepted=True),
    Reason.SHIFT: Kind("a sudden shift", "medium", _STEP, may_be_accepted=True),
    Reason.HIGH_VARIABILITY: Kind(
        "noisy readings",
        "medium",
        "Check the mounting, the wiper, the cable and the supply voltage.",
        weight=2,
    ),
    Reason.DRIFT: Kind(
        "drift",
        "medium",
        "Check for fouling. Take a reference reading before and after cleaning.",
        weight=2,
        may_be_accepted=True,
    ),
    Reason.ERRATIC: Kind(
        "readings that the water does not explain",
        "high",
        "Check whether the sensor is dry, buried or iced.",
    ),
    Reason.LOW_BATTERY: Kind(
        "a falling battery",
        "high",
        "Check the solar panel and the charger, and bring a fresh battery.",
    ),
    Reason.OTHER: Kind("readings far from the forecast", "medium", ANY_ADVICE),
}

FAULTS = {name: kind.words for name, kind in FAULT_KINDS.items()}
SEVERITIES: dict[str, Severity] = {
    str(name): priority
    for priority in get_args(Severity)
    for name, kind in FAULT_KINDS.items()
    if kind.priority == priority
}
RULES = tuple(name for name, kind in FAULT_KINDS.items() if kind.is_rule)
INSTANT = tuple(name for name, kind in FAULT_KINDS.items() if kind.is_instant)
SPIKES = (*INSTANT, Reason.SPIKE_CLUSTER)
WITHOUT_FORECAST = tuple(name for name, kind in FAULT_KINDS.items() if not kind.by_forecast)
ACCEPTABLE = tuple(name for name, kind in FAULT_KINDS.items() if kind.may_be_accepted)
