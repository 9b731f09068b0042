"""Messages from the broker: readings in every format, and what the notifier is sent.

An input is two bytes that pick the reader and the manner, then a topic, a body and edits, with
`_APART` between them. The edits apply to a body that is JSON.
"""

import json
import math
import re
import sqlite3
import time
import tracemalloc
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import msgspec

from gaugewatch_edge.gateway.config import InputConfig
from gaugewatch_edge.gateway.durable.progress import Counters
from gaugewatch_edge.gateway.intake import Intake
from gaugewatch_edge.gateway.outgoing.messages import flag_message
from gaugewatch_edge.gateway.payloads.parsing import MAX_READINGS
from gaugewatch_edge.mqtt.session import Received
from gaugewatch_edge.notify import decoding
from gaugewatch_edge.notify.records import Fault, FaultChange
from gaugewatch_edge.notify.wording.notices import place_notice
from gaugewatch_edge.records import Flag, Reading, TwofoldReading, UnknownReading, Verdict
from gaugewatch_edge.times import SECOND, format_time

from ..edits import ODD_VALUES, ODD_ZONES, REPLACE, edit, edited
from ..quiet import unlogged

_APART = b"\xfe\xfe"
_RETAINED, _STRETCHED = 1, 0xA0  # in the manner: its lowest bit, and the rest
_REPEAT = re.compile(rb"<(\d{1,5})<(.{1,40}?)>>", re.DOTALL)
_LONGEST_TOPIC, _LONGEST_BODY = 65_535, 300_000
# For one message, with the fuzzer's instruments and tracemalloc slowing it many times over.
_MOST_SECONDS, _MOST_BYTES = 15, 180_000_000

_EPOCH = 1_729_990_800  # as Europe's clocks go back
_ISO, _LOCAL = "2024-10-27T00:50:00Z", "2024-10-27T02:30:00"
_SENSORS = ("weir", "level", "ford.level", "ford_ph")
_MAPPED = {"radar.distance": {"name": "weir", "scale": -1e3, "offset": 6.2}, "rain": "awaited"}
_HISTORY = {"distance": {"value": 41, "unit": "mm"}, "history": [{"ts": _EPOCH, "level": 1}, {}]}
_METRIC = {"name": "level", "tags": {"site": "ford"}, "fields": {"value": 1.5, "ph": 7}}
_CASES: list[tuple[dict[str, Any], list[Any]]] = [
    (
        {"topic": "in/{sensor}", "missing_values": ["-9999", "ERR"], "zone": "Europe/Berlin"},
        [
            *("0.412", '"ERR"', {"time": _ISO, "value": 0.4}, {"date": _EPOCH, "value": -9999}),
            [{"Time": _LOCAL, "weir": 0.4, "ford": {"level": 7.1}, "rain": 2}, {"epoch": _EPOCH}],
        ],
    ),
    (
        {"topic": "in/{device}", "time_format": "%d/%m/%Y %H:%M", "scale": 1e10},
        [{"measured_at": "27/10/2024 02:30", "level": "1.5", "volts": 12}, _HISTORY],
    ),
    (
        {"records": "rows", "time": "at.0", "device": "id", "values": "data", "time_unit": "ms"},
        [{"id": "ford", "at": [_EPOCH * 1000], "rows": [{"data": {"level": 1, "ph": None}}]}],
    ),
    (
        {"records": "rows", "sensor": "name", "value": "v"},
        [{"ts": "241027023000", "rows": [{"name": "weir", "v": 1}, {"name": "weir", "v": 2}]}],
    ),
    ({"stamp_on_arrival": True}, [{"time": 0, "sensor": "weir", "value": 1}]),
    (
        {"format": "ttn"},
        [
            {
                "end_device_ids": {"device_id": "radar"},
                "received_at": _ISO,
                "uplink_message": {"decoded_payload": _HISTORY},
            }
        ],
    ),
    (
        {"format": "chirpstack"},
        [{"deviceInfo": {"deviceName": "radar", "devEui": "01"}, "time": _ISO, "object": _HISTORY}],
    ),
    (
        {"format": "csijson", "zone": "Europe/Berlin"},
        [
            {
                "head": {
                    "environment": {"station_name": "ford", "table_name": "Ten"},
                    "fields": [{"name": "level"}, {"name": "volts"}],
                },
                "data": [{"time": _LOCAL, "vals": [1.5, 12]}, {"time": _ISO, "vals": ["NAN", 1]}],
            }
        ],
    ),
    (
        {"format": "geojson"},
        [
            {
                "properties": {
                    "loggerID": "ford",
                    "observationNames": ["level", "ph"],
                    "observations": {_ISO: [1.5, 7]},
                }
            }
        ],
    ),
    (
        {"format": "senml"},
        [
            [{"bn": "ford:", "bt": _EPOCH, "bv": 1, "bu": "m", "n": "level", "v": 1}, {"v": 2}],
            [{"bn": "weir", "bu": "m", "t": -5, "v": 1.5}, {"u": "lat", "v": 60}, {"vs": "on"}],
        ],
    ),
    (
        {"format": "telegraf"},
        [_METRIC, {"metrics": [_METRIC | {"timestamp": _EPOCH}, _METRIC | {"tags": {"a": "b"}}]}],
    ),
    (
        {"format": "influx"},
        [f'# note\nh2o,site=ford,a\\ b=c level=1.5,ph=7i,s="x\\"" {_EPOCH}000000000\nweir value=1'],
    ),
]
# Something long that many values share, by the place of its reader in `_CASES`.
_STRETCHED_SEEDS = (
    (1, '{"<40<name>>":{<40<"a":[{},{}],>>"level":[<40<{},>>{}]}}'),
    (2, '{"id":[<40<1,>>1],"at":["<40<12>>"],"rows":[<40<{"data":{"level":1}},>>{}]}'),
    (9, '[{"bn":"<40<ford>>","bv":1},<40<{"n":"level","v":1},>>{}]'),
    (1, '{"<9000<name>>":{"log":[<9000<{},>>{}]}}'),
    (11, "<40<level>>,a=<40<ford>>,b=c <40<level=1,>>ph=1"),
)
_ALERT = {
    "fault": "0123",
    "state": "closed",
    "kind": "offset",
    "since": _ISO,
    "until": _LOCAL,
    "severity": "high",
    "station": "Ford",
    "zone": "Australia/Brisbane",
    "ending": "recovered",
    "evidence": {"observed": 1.5, "expected": 1.0, "unit": "m", "neighbours": ["level"]},
    "acknowledged": {"time": _ISO, "comment": "seen"},
}
_CLOCK = _ALERT | {"kind": "clock", "state": "open", "sensors": ["weir"], "offset_seconds": 3600}
_INPUTS = [
    msgspec.convert({"topic": "in/#", "sensors": _MAPPED} | entry, InputConfig)
    for entry, _ in _CASES
]
NOTIFIER = len(_INPUTS)
_DATABASE = sqlite3.connect(":memory:")


def seeds() -> Iterable[bytes]:
    """A sound message of each shape, as it is and with an edit."""
    messages = [(n, "in/weir", body) for n, (_, bodies) in enumerate(_CASES) for body in bodies]
    messages += [(NOTIFIER, "gaugewatch/creek/alerts/weir", b) for b in (_ALERT, _CLOCK, "")]
    messages.append((NOTIFIER, "gaugewatch/creek/status", {"state": "online"}))
    for reader, topic, body in messages:
        text = body if isinstance(body, str) else json.dumps(body)
        yield message(reader, topic, text)
        yield message(reader, topic, text) + _APART + edit(2, REPLACE, 0)
    for zone in map(ODD_VALUES.index, ODD_ZONES):
        alert = message(NOTIFIER, "gaugewatch/creek/alerts/weir", json.dumps(_ALERT))
        yield alert + _APART + edit(1 + list(_ALERT).index("zone"), REPLACE, zone)
    for reader, text in _STRETCHED_SEEDS:
        yield message(reader, "in/<2<ford>>", text, _STRETCHED)


def message(reader: int, topic: str, body: str, manner: int = 0) -> bytes:
    """An input. In one that is stretched, `<3<ab>>` stands for `ababab`."""
    return bytes([reader, manner]) + topic.encode() + _APART + body.encode()


def run(data: bytes) -> None:
    """Decode one message, and use what comes out as the next steps do."""
    reader, manner = data[:2].ljust(2, b"\0")
    raw_topic, body, edits, *_ = (*data[2:].split(_APART), b"", b"")
    if edits:
        with suppress(ValueError, RecursionError):
            body = json.dumps(edited(json.loads(body), edits)).encode()
    if manner & ~_RETAINED == _STRETCHED:
        raw_topic, body = _stretched(raw_topic)[:_LONGEST_TOPIC], _stretched(body)[:_LONGEST_BODY]
    received = Received(raw_topic.decode(errors="replace"), body, bool(manner & _RETAINED))
    reader %= NOTIFIER + 1
    if reader == NOTIFIER:
        _notify(received)
        return
    with unlogged(), _bounded(len(raw_topic) + len(body)):
        intake = Intake([_INPUTS[reader]], _SENSORS)
        readings = intake.readings([received], _EPOCH * SECOND, Counters())
    assert len(readings) <= MAX_READINGS
    for reading in readings:
        _check(reading)


def _stretched(text: bytes) -> bytes:
    return _REPEAT.sub(lambda found: found[2] * int(found[1]), text, count=6)


@contextmanager
def _bounded(size: int) -> Iterator[None]:
    if size > 5000:
        tracemalloc.start()
    started = time.process_time()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < _MOST_BYTES, "it takes too much memory"
        assert time.process_time() - started < _MOST_SECONDS, "it takes too long"
    finally:
        tracemalloc.stop()


def _check(reading: Reading) -> None:
    assert type(reading.time) is int
    if isinstance(reading, UnknownReading):
        assert reading.value is not None
    else:
        assert reading.sensor in _SENSORS
    assert reading.value is None or (type(reading.value) is float and math.isfinite(reading.value))
    if isinstance(reading, TwofoldReading):
        format_time(reading.second)
    row = (reading.time, reading.sensor, reading.value)
    assert _DATABASE.execute("SELECT ?, ?, ?", row).fetchone() == row
    flag_message("creek", Verdict.bare(reading, Flag.PASS)).topic.encode()


def _notify(received: Received) -> None:
    try:
        report = decoding.decode(received.topic, received.payload)
    except ValueError:
        return
    assert msgspec.msgpack.decode(msgspec.msgpack.encode(report), type=type(report)) == report
    if isinstance(report, Fault):
        change = FaultChange(report, True, _EPOCH, (report.severity,))
        msgspec.msgpack.encode(place_notice([change], [report], _EPOCH))
