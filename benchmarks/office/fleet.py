"""A simulated fleet: its messages, a quick way to publish them, and a year of its rows."""

import random
import socket
import struct
import threading
from collections.abc import Iterator, Sequence

import msgspec
from sqlalchemy import Engine, select

from gaugewatch_edge.gateway.outgoing.messages import flag_message
from gaugewatch_edge.mqtt.message import Message
from gaugewatch_edge.mqtt.topics import site_topic
from gaugewatch_edge.records import Flag, Verdict
from gaugewatch_edge.times import DAY, SECOND, format_time
from gaugewatch_training.office.database.readings import Row, add_readings, variant_of
from gaugewatch_training.office.database.tables import sensor

SITES = [f"site-{number:04}" for number in range(1000)]
SENSORS = [f"gauge_{number}" for number in range(39)] + ["battery"]
BURST = len(SITES) * len(SENSORS)
STEP, YEAR = 900 * SECOND, 365 * DAY

_ROWS_AT_ONCE = 50_000
_CONNECT = b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x00\x00\x00"  # 3.1.1, with no name or keep-alive
_ANSWER_BYTES = 4  # of a CONNACK, and of a PUBACK


def flags_at(time: int) -> list[Message]:
    """One tick of every site."""
    draw = random.Random(time).random
    return [
        flag_message(
            site, Verdict(time, name, round(draw(), 3), draw(), draw(), 1.5, Flag.PASS, ())
        )
        for site in SITES
        for name in SENSORS
    ]


def standing_at(time: int) -> Iterator[Message]:
    """Every site's status, and an open alert at each fifth."""
    for number, site in enumerate(SITES):
        faulty = {SENSORS[0]: "offset"} if number % 5 == 0 else {}
        status = {"state": "online", "last_tick": format_time(time), "open_alerts": faulty}
        yield Message(site_topic(site, "status"), msgspec.json.encode(status))
        for name, kind in faulty.items():
            alert = {"id": "f-open", "fault": "f", "state": "open", "since": format_time(time)}
            alert |= {"sensor": name, "kind": kind, "severity": "high", "message": "It is off."}
            yield Message(site_topic(site, "alerts", name), msgspec.json.encode(alert))


def as_packets(messages: Sequence[Message]) -> list[bytes]:
    """At QoS 1, and made beforehand, so that the publisher takes little of the processors."""
    packets = []
    for number, message in enumerate(messages, 1):
        topic = message.topic.encode()
        body = struct.pack("!H", len(topic)) + topic + struct.pack("!H", number) + message.payload
        high, low = divmod(len(body), 128)
        packets.append(bytes([0x32, low | 128, high] if high else [0x32, low]) + body)
    return packets


def publish(port: int, packets: Sequence[bytes]) -> None:
    """Send them as fast as the broker takes them, and wait until it has them all."""
    with socket.create_connection(("127.0.0.1", port)) as link, link.makefile("rb") as answers:
        sending = threading.Thread(target=link.sendall, args=[_CONNECT + b"".join(packets)])
        sending.start()
        awaited = _ANSWER_BYTES * (len(packets) + 1)
        if len(answers.read(awaited)) != awaited:
            raise RuntimeError("the broker hung up")
        sending.join()


def store_a_year(engine: Engine, end: int, readings: int) -> None:
    """The first site gets all of the year before `end`, and the others share the rest.

    They are written in the order of time, so that the first site's rows lie among the others'.
    """
    draw, ticks = random.Random(0).random, range(end - YEAR, end, STEP)
    with engine.connect() as connection:
        sensors: dict[int, list[int]] = {}
        for site_id, own in connection.execute(select(sensor.c.site_id, sensor.c.id)):
            sensors.setdefault(site_id, []).append(own)
        first, *others = sorted(sensors)
        each_tick, turn, rows = readings / len(SENSORS) / len(ticks) - 1, 0, list[Row]()
        for number, time in enumerate(ticks, 1):
            turns = range(turn, turn := round(number * each_tick))
            for site_id in (first, *(others[place % len(others)] for place in turns)):
                for own in sensors[site_id]:
                    value = round(draw(), 3)
                    key = (site_id, time, own, variant_of(value, False))
                    rows.append((*key, value, draw(), draw(), 1.5, 1 if value < 0.99 else 3, ""))
            if len(rows) >= _ROWS_AT_ONCE or number == len(ticks):
                add_readings(connection, rows)
                connection.commit()
                rows = []
