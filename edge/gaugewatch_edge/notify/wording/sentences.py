"""The sentences about one fault or outage, made from its fields."""

import math

from ...kinds import FAULTS, INSTANT, WITHOUT_FORECAST
from ...stream.alerting.wording import INTERMITTENT, SITE, listed
from ..records import Fault, Outage
from .plain import duration, local_time, plain

_LONGEST_COMMENT = 300
_LONGEST_PROBLEM = 600
_GATEWAY_TROUBLE = {
    "broker": "Broker out of reach",
    "stalled": "Gateway is taking in no readings",
    "problem": "Gateway has a problem",
}
_PROBLEMS = {
    "state": "Gateway lost its stored state",
    "dropped": "Gateway dropped messages",
    "stale": "Model is stale",
    "interval": "Logger's interval has changed",
    "untrained": "Enough readings to train on",
}
_ENDINGS = {
    "recovered": "It is back to normal.",
    "silent": "Then the sensor fell silent.",
    "accepted": "It has not come back, so this is now taken as its normal level.",
    "operator": "An operator accepted this as normal.",
    "stepped_back": "A step looks like the end of a drift, so check the readings before it.",
    "filled": "The readings are arriving now.",
    "retired": "The sensor is no longer watched under this name.",
    "interval": "The logger's interval has changed, and the new one is now expected.",
    "forgotten": "The gateway has lost track of this. If it goes on, it may be raised again.",
    # The notifier's own:
    "lost": "A later fault has taken its place.",
    "withdrawn": "Its alert has been removed from the broker.",
    "lasting": "It has stopped coming and going, and is now lasting.",
}


def what(subject: Fault | Outage) -> str:
    """Such as `weir_level: stuck at one value`."""
    if isinstance(subject, Outage):
        return _PROBLEMS.get(subject.kind) or _GATEWAY_TROUBLE.get(subject.cause, "Gateway offline")
    if subject.intermittent:
        return (
            f"{'Every sensor' if subject.sensor == SITE else plain(subject.sensor)}: {INTERMITTENT}"
        )
    if subject.sensor == SITE:
        return "No readings from any sensor"
    if subject.kind == "clock":
        return f"{plain(subject.sensor)}: wrong logger clock"
    kind = FAULTS.get(subject.kind) or plain(subject.kind.replace("_", " "))
    return f"{plain(subject.sensor)}: {kind}"


def where(subject: Fault | Outage) -> str:
    """The station, if there is one, and the site."""
    station = subject.station if isinstance(subject, Fault) else None
    return ", ".join(plain(name) for name in (station, subject.site) if name)


def when(subject: Fault | Outage, now: float) -> str:
    """Since when, or from when and for how long, in local time."""
    start = local_time(subject.since, subject.zone, now)
    if isinstance(subject, Outage) and subject.cause == "found_offline":
        start += " or earlier"
    if isinstance(subject, Fault) and subject.kind in INSTANT:
        return f"At {start}."
    if subject.until is None:
        return f"Since {start}."
    if subject.until <= subject.since:
        return f"From {start}."
    return f"From {start}, for {duration(subject.until - subject.since)}."


def evidence(fault: Fault | Outage) -> str:
    """What was read and what was expected, or what a gateway says. Empty for a silence."""
    if isinstance(fault, Outage):
        said = plain(fault.detail, _LONGEST_PROBLEM)
        return f"It says: {said}." if said and fault.until is None else ""
    if fault.kind == "clock":
        offset = fault.offset_seconds or 0
        sensors = listed(tuple(map(plain, fault.sensors or (fault.sensor,))))
        way = "ahead" if offset > 0 else "behind"
        return f"About {duration(abs(offset))} {way}, for {sensors}." if offset else ""
    seen = fault.evidence
    if seen.observed is None or fault.kind == "missing":
        return ""
    unit = f" {plain(seen.unit)}" if seen.unit else ""
    sentence = f"Read {seen.observed:g}{unit}"
    if seen.expected is None or fault.kind in WITHOUT_FORECAST:
        return f"{sentence}."
    sentence += f" where {_rounded(seen.expected, seen.observed)}{unit} was expected"
    if seen.neighbours:
        sentence += f"; {listed(tuple(map(plain, seen.neighbours)))} did not move with it"
    return f"{sentence}."


def outcome(subject: Fault | Outage) -> str:
    """How it ended. Empty while it goes on."""
    if subject.until is None:
        return ""
    if isinstance(subject, Outage):
        endings = {"problem": "It no longer reports this.", "gone": "It is no longer watched."}
        return endings.get(subject.cause, "It is back online.")
    return _ENDINGS.get(subject.ending or "", "The alert is closed.")


def recurrence(fault: Fault) -> str:
    """How often a flapping sensor's fault has opened. Empty for any other."""
    if not fault.recurrences:
        return ""
    if fault.until is not None:
        return f"It opened {fault.recurrences} times in all."
    return (
        f"It has opened {fault.recurrences} times within hours. You will next hear of it when it "
        "has settled, or if it gets worse."
    )


def acknowledgement(fault: Fault, now: float) -> str:
    """When somebody acknowledged it, and what they said. Empty if nobody has."""
    if fault.acknowledged is None:
        return ""
    time = local_time(fault.acknowledged.time, fault.zone, now)
    comment = plain(fault.acknowledged.comment, _LONGEST_COMMENT)
    return f'Acknowledged {time}: "{comment}"' if comment else f"Acknowledged {time}."


def _rounded(expected: float, observed: float) -> str:
    """To four digits, or as many as show the difference."""
    for digits in range(4, 7):
        rounded = float(f"{expected:.{digits}g}")
        if not math.isclose(rounded, float(f"{observed:.{digits}g}")):
            break
    return f"{rounded:g}"
