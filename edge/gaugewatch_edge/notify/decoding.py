"""Read what gateways of any release publish on their alert and status topics."""

from typing import Literal

import msgspec
from msgspec import Struct

from ..gateway.mqtt.topics import ROOT, TopicPattern
from ..times import SECOND, parse_time, parse_zone
from .records import Acknowledgement, Evidence, Fault, Severity

_ALERTS = TopicPattern(f"{ROOT}/{{site}}/alerts/{{sensor}}")
_STATUS = TopicPattern(f"{ROOT}/{{site}}/status")
FILTERS = (_ALERTS.filter, _STATUS.filter)

_LARGEST_BYTES = 1_000_000
_LAST_SECOND = 32_503_680_000  # the year 3000, well short of where a zone's offset overflows
_SEVERITIES: dict[str, Severity] = {"high": "high", "medium": "medium", "low": "low"}


class Presence(Struct, frozen=True):
    """A gateway's word on whether it is connected."""

    site: str
    online: bool


class Cleared(Struct, frozen=True):
    """A retained message was removed: a sensor's alert, or with no `sensor` the site's status."""

    site: str
    sensor: str | None


class _Status(Struct):
    state: Literal["online", "offline"]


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
            return Presence(site, msgspec.json.decode(payload, type=_Status).state == "online")
        return _fault(site, sensor, msgspec.json.decode(payload, type=_Alert))
    except (msgspec.DecodeError, OverflowError, RecursionError) as error:
        raise ValueError(str(error)) from None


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
