"""The messages that the gateway publishes."""

import hashlib
from typing import Any

import msgspec
from msgspec import Struct, structs

from ...mqtt.message import Message
from ...mqtt.topics import site_topic
from ...records import Alert, RiverEvent, Verdict
from ...stream.alerting.episodes import closing
from ...stream.alerting.wording import Ending
from ...times import SECOND, format_time, parse_time
from .payloads import (
    AcknowledgementPayload,
    AlertPayload,
    EventPayload,
    EvidencePayload,
    FlagPayload,
)


class Acknowledgement(Struct, frozen=True):
    """An operator's word that an alert has been seen."""

    time: int
    comment: str


def flag_message(site: str, verdict: Verdict) -> Message:
    """A verdict, with the fields of flags.csv and an id that depends on the reading alone."""
    payload = FlagPayload(
        flag_id(site, verdict.sensor, verdict.time, verdict.value, verdict.absent),
        format_time(verdict.time),
        verdict.sensor,
        verdict.value,
        verdict.expected,
        verdict.score,
        verdict.threshold,
        verdict.flag,
        verdict.reasons,
    )
    return Message(site_topic(site, "flags", verdict.sensor), msgspec.json.encode(payload))


def flag_id(site: str, sensor: str, time: int, value: float | None, absent: bool) -> str:
    """What a flag's message keeps when it is sent again."""
    return _id(site, sensor, time, value, absent)


def fault_id(site: str, alert: Alert) -> str:
    """What an alert's opening and its closing share."""
    sort = alert.kind == "missing" if alert.offset_seconds is None else alert.kind
    return _id(site, alert.sensor, alert.since, sort)


def alert_message(
    site: str,
    alert: Alert,
    station: str | None,
    zone: str | None,
    acknowledged: Acknowledgement | None = None,
) -> Message:
    """An alert. Its opening, each rise, its acknowledgement and its closing have their own `id`."""
    fault = fault_id(site, alert)
    step: str = "acknowledged" if acknowledged and alert.state == "open" else alert.state
    step += f"-{alert.severity}" if alert.is_rise else ""
    own, (time, *evidence) = _with_times(alert), structs.astuple(alert.evidence)
    own["evidence"] = EvidencePayload(format_time(time), *evidence)
    if alert.offset_seconds is None:
        del own["sensors"], own["offset_seconds"]
    payload = AlertPayload(
        id=f"{fault}-{step}", fault=fault, site=site, station=station, zone=zone, **own
    )
    if acknowledged:
        seen = format_time(acknowledged.time // SECOND * SECOND)
        payload.acknowledged = AcknowledgementPayload(seen, acknowledged.comment)
    return Message(site_topic(site, "alerts", alert.sensor), msgspec.json.encode(payload), True)


def read_alert(payload: bytes) -> tuple[str, Alert, str | None]:
    """Undo `alert_message`: the fault's id, the alert, and its station."""
    fields = msgspec.json.decode(payload)
    for record, key in ((fields, "since"), (fields, "until"), (fields["evidence"], "time")):
        record[key] = record[key] and parse_time(record[key])
    return fields["fault"], msgspec.convert(fields, Alert), fields.get("station")


def forgotten(message: Message, time: int) -> Message:
    """The closing of an alert or event that a lost state had open. A closing stays as it is."""
    fields = msgspec.json.decode(message.payload)
    if fields["state"] == "closed":
        return message
    until = max(time // SECOND * SECOND, parse_time(fields["since"]))
    if "event" in fields:
        text = f"River event from {fields['since']}: {Ending.FORGOTTEN.value}."
        event = RiverEvent("closed", parse_time(fields["since"]), until, fields["sensors"], text)
        return event_message(fields["site"], event)
    _, alert, station = read_alert(message.payload)
    closed = closing(alert, until, Ending.FORGOTTEN)
    return alert_message(fields["site"], closed, station, fields.get("zone"))


def event_message(site: str, event: RiverEvent) -> Message:
    """A river event. Its start and its end share `event`."""
    name = _id(site, event.since)
    payload = EventPayload(f"{name}-{event.state}", name, site, **_with_times(event))
    return Message(site_topic(site, "events"), msgspec.json.encode(payload), True)


def deployment_message(site: str, deployment: Struct) -> Message:
    """The answer to an order."""
    return Message(site_topic(site, "deployment"), msgspec.json.encode(deployment), True)


def answer_message(site: str, answer: Struct) -> Message:
    """The answer to an operator's signed instruction."""
    return Message(site_topic(site, "answers"), msgspec.json.encode(answer), True)


def _with_times(record: Alert | RiverEvent) -> dict[str, Any]:
    until = None if record.until is None else format_time(record.until)
    return structs.asdict(record) | {"since": format_time(record.since), "until": until}


def _id(*parts: object) -> str:
    return hashlib.blake2b(msgspec.msgpack.encode(parts), digest_size=8).hexdigest()
