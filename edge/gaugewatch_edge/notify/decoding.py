"""Read what gateways of any release publish on their alert and status topics."""

import re
from typing import Literal

import msgspec
from msgspec import Struct

from ..kinds import Severity
from ..mqtt.topics import ROOT, TopicPattern
from ..times import SECOND, parse_time, parse_zone
from .records import Acknowledgement, Evidence, Fault

_ALERTS = TopicPattern(f"{ROOT}/{{site}}/alerts/{{sensor}}")
_STATUS = TopicPattern(f"{ROOT}/{{site}}/status")
FILTERS = (_ALERTS.filter, _STATUS.filter)

_LARGEST_BYTES = 1_000_000
_LAST_SECOND = 32_503_680_000  # the year 3000, well short of where a zone's offset overflows
_SEVERITIES: dict[str, Severity] = {"high": "high", "medium": "medium", "low": "low"}
_FORMER_KINDS = {
    "^broker ": "input",
    "^cannot write to ": "storage",
    "^the state was corrupt": "state",
    "^storage.max_size was reached": "dropped",
    "^the model is stale": "stale",
    "^the broker (refused|left|takes) ": "delivery",
    "^under 90% ": "unjudged",
    ": the logger's clock is about ": "clock",
}


class Presence(Struct, frozen=True):
    """What a gateway's status says of it."""

    site: str
    online: bool
    running: bool  # even if it is offline, it has said so itself and is still there
    problems: dict[str, str]  # sentences, by their kind
    alerted: frozenset[str] | None  # the sensors with open alerts, if it lists them
    drained: bool  # it has nothing left to publish


class Cleared(Struct, frozen=True):
    """A retained message was removed: a sensor's alert, or with no `sensor` the site's status."""

    site: str
    sensor: str | None


class _Status(Struct):
    state: Literal["online", "offline"]
    problems: tuple[str, ...] = ()
    problem_kinds: tuple[str, ...] = ()
    running: bool | None = None
    open_alerts: dict[str, str] | None = None
    outbox: int | None = None


class _Acknowledged(Struct):
    time: str
    comment: str | None = None


class _Alert(Struct):
    fault: str
    state: Literal["open", "closed"]
    kind: str
    since: str
    until: str | None = None
    severity: str = "medium"
    station: str | None = None
    zone: str | None = None
    ending: str | None = None
    evidence: Evidence | None = None
    sensors: tuple[str, ...] = ()
    offset_seconds: int | None = None
    acknowledged: _Acknowledged | None = None
    intermittent: bool = False


def decode(topic: str, payload: bytes) -> Fault | Presence | Cleared:
    """Read one message, or raise ValueError.

    The site is the topic's, since the broker's access rules vouch for that and not for a payload.
    """
    names = _ALERTS.match(topic) or _STATUS.match(topic)
    if names is None:
        raise ValueError("it is neither an alert nor a status")
    site, sensor = names["site"], names.get("sensor")
    if not payload:
        return Cleared(site, sensor)
    if len(payload) > _LARGEST_BYTES:
        raise ValueError(f"it has over {_LARGEST_BYTES:,} bytes")
    try:
        if sensor is None:
            return _presence(site, msgspec.json.decode(payload, type=_Status))
        return _fault(site, sensor, msgspec.json.decode(payload, type=_Alert))
    except (msgspec.DecodeError, OverflowError, RecursionError) as error:
        raise ValueError(str(error)) from None


def _presence(site: str, status: _Status) -> Presence:
    kinds, problems = status.problem_kinds, dict[str, str]()
    if len(kinds) != len(status.problems):
        kinds = tuple(map(_former_kind, status.problems))
    for kind, text in zip(kinds, status.problems, strict=True):
        problems[kind] = f"{problems[kind]}. {text}" if kind in problems else text
    stalled = not problems.keys().isdisjoint(("input", "storage"))
    return Presence(
        site,
        status.state == "online",
        stalled if status.running is None else status.running,
        problems,
        None if status.open_alerts is None else frozenset(status.open_alerts),
        status.outbox == 0,
    )


def _former_kind(text: str) -> str:
    """Releases up to 0.2.0 give only the sentence, whose figures may change."""
    known = (kind for sign, kind in _FORMER_KINDS.items() if re.search(sign, text))
    return next(known, None) or re.sub(r"\d", "", text[:200])


def _fault(site: str, sensor: str, alert: _Alert) -> Fault:
    seen = alert.acknowledged
    if abs(alert.offset_seconds or 0) > _LAST_SECOND:
        raise ValueError("offset_seconds is out of range")
    return Fault(
        site,
        alert.fault,
        sensor,
        alert.kind,
        _SEVERITIES.get(alert.severity, "medium"),
        _seconds(alert.since),
        _seconds(alert.until or alert.since) if alert.state == "closed" else None,
        alert.station,
        _known_zone(alert.zone),
        alert.ending,
        alert.evidence or Evidence(),
        alert.sensors,
        alert.offset_seconds,
        Acknowledgement(_seconds(seen.time), seen.comment or "") if seen else None,
        intermittent=alert.intermittent,
    )


def _seconds(text: str) -> float:
    seconds = parse_time(text) / SECOND
    if abs(seconds) > _LAST_SECOND:
        raise ValueError(f"the time {text!r} is out of range")
    return seconds


def _known_zone(name: str | None) -> str | None:
    """A zone that this machine lacks is no reason to lose an alert."""
    try:
        parse_zone(name or "")
    except ValueError:
        return None
    return name
