"""An alert's sentence for a person."""

import math
from collections.abc import Mapping
from enum import Enum

from ...errors import GaugewatchError
from ...kinds import FAULTS, INSTANT, WITHOUT_FORECAST
from ...records import Evidence, Reason
from ...times import SECOND, format_duration, format_time

# An alert about every sensor at once has this in place of a sensor's name.
SITE = "_site"

INTERMITTENT = "readings that keep dropping out"
_LONGEST_NAME = 200


class Ending(Enum):
    """How a fault ended."""

    RECOVERED = "it is back to normal"
    SILENT = "then the sensor fell silent"
    ACCEPTED = "it has not come back, so this is now taken as its normal level"
    OPERATOR = "an operator accepted this as normal"
    STEPPED_BACK = "check the readings before it"
    FILLED = "they are arriving now"
    RETIRED = "the sensor is no longer watched under this name"
    INTERVAL = "the logger's interval has changed, and the new one is now expected"
    FORGOTTEN = "the gateway lost its state, and with it track of this"


def is_usable_name(name: str) -> bool:
    """Whether a name that a message or an operator gives is fit for a new sensor."""
    return 0 < len(name) <= _LONGEST_NAME and name.isprintable()


def check_sensor_name(name: str) -> None:
    """Refuse the name that stands for the whole site."""
    if name == SITE:
        raise GaugewatchError(
            f"a sensor cannot be called {SITE}, which in alerts stands for the whole site; give it "
            "another name"
        )


def describe(
    sensor: str,
    kind: str,
    since: int,
    evidence: Evidence,
    until: int | None = None,
    ending: Ending = Ending.RECOVERED,
    intermittent: bool = False,
) -> str:
    """Say what is wrong, or, given `until`, what was wrong and how it ended."""
    fault, start = FAULTS.get(kind, f"a wrong {kind}"), format_time(since)
    if sensor == SITE:
        sensor, fault = "The whole site", "no readings from any sensor"
    fault = INTERMITTENT if intermittent else fault
    spike = kind in INSTANT
    if until is not None:
        if ending is Ending.STEPPED_BACK:
            return f"{sensor}: the step at {start} looks like the end of a drift; {ending.value}."
        if ending is Ending.FILLED:
            return f"{sensor}: {fault} had come from {start} on; {ending.value}."
        lasted = format_duration(max(until - since, 0) / SECOND)
        return (
            f"{sensor}: {fault} {'at' if spike else f'for {lasted} from'} {start}; {ending.value}."
        )
    sentence = f"{sensor}: {fault} {'at' if spike else 'since'} {start}."
    if evidence.observed is None or kind == Reason.MISSING:
        return sentence
    unit = f" {evidence.unit}" if evidence.unit else ""
    sentence += f" It read {evidence.observed:g}{unit}"
    if evidence.expected is None or kind in WITHOUT_FORECAST:
        return sentence + "."
    sentence += f" where {_rounded(evidence.expected, evidence.observed):g}{unit} was expected"
    if evidence.neighbours:
        sentence += f"; {listed(evidence.neighbours)} did not move with it"
    return sentence + "."


def describe_intervals(changed: Mapping[str, int]) -> list[str]:
    """A sentence for each new time between readings, given the sensors that have one."""
    sentences = []
    for step in sorted(set(changed.values())):
        sensors = listed(tuple(name for name, own in changed.items() if own == step))
        sentences.append(
            f"the interval of {sensors} has changed to {format_duration(step / SECOND)}, which is "
            "longer than in training. Judging goes on; if the change was meant, train again"
        )
    return sentences


def listed(names: tuple[str, ...], most: int = 3) -> str:
    """`a, b and c`, or `a, b, c and 4 more`."""
    parts = [*names[:most], f"{len(names) - most} more"] if len(names) > most else list(names)
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _rounded(expected: float, observed: float) -> float:
    """To four digits, or as many as show the difference."""
    smaller = min(abs(observed - expected) * 100 or 1.0, abs(expected) or 1.0)
    return round(expected, 3 - math.floor(math.log10(smaller)))
