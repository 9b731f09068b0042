"""Publish a table to a broker as its sensors would have."""

import time
from collections import deque
from collections.abc import Callable
from contextlib import closing, suppress

import msgspec

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.gateway.config import BrokerConfig
from gaugewatch_edge.gateway.mqtt.messages import Message
from gaugewatch_edge.gateway.mqtt.session import LinkError, Received, connect
from gaugewatch_edge.gateway.mqtt.topics import ROOT, TopicPattern
from gaugewatch_edge.times import SECOND, format_time, parse_time
from gaugewatch_training.tables.table import Table

# A stock Mosquitto keeps 1,000 messages for a subscriber, and drops the rest without a word.
_AHEAD = 800
_AHEAD_TICKS = 4  # a gateway needs to see past a tick to close it
_STATUS_SECONDS = 0.3
_STALLED_SECONDS = 20.0  # twice what a gateway waits for a sensor that has fallen silent


class _Heard(msgspec.Struct):
    """What matters here of a status or a flag."""

    state: str = ""
    time: str = ""
    sensor: str = ""


class _Sender:
    """Keeps only a little ahead of the gateway, whose flags show how far it has got."""

    def __init__(self, broker: BrokerConfig, table: Table) -> None:
        self.sent = self.confirmed = 0
        self.following = False
        self._sensors, self._unjudged = set(table.sensors), deque[int]()
        self._ahead = max(_AHEAD, _AHEAD_TICKS * len(table.sensors))
        try:
            self.session, early = connect(broker, [f"{ROOT}/+/status", f"{ROOT}/+/flags/#"])
        except LinkError:  # a logger's login may not listen
            self.session, early = connect(broker)
        for message in early or self.session.poll(_STATUS_SECONDS):
            self._hear(message)

    def send(self, message: Message, at: int) -> None:
        stalled = time.monotonic() + _STALLED_SECONDS
        while self.following and len(self._unjudged) >= self._ahead:
            self.exchange(0.2)
            self.following &= time.monotonic() < stalled
        while self.sent - self.confirmed >= self.session.window:
            self.exchange(1.0)
        self.session.publish(message)
        self.sent += 1
        if self.following:
            self._unjudged.append(at)

    def exchange(self, timeout: float) -> None:
        for message in self.session.poll(timeout):
            self._hear(message)
        self.session.acknowledge()
        self.confirmed += self.session.confirmations()

    def _hear(self, message: Received) -> None:
        with suppress(msgspec.DecodeError, ValueError):
            heard = msgspec.json.decode(message.payload, type=_Heard)
            self.following |= heard.state == "online"
            if heard.sensor in self._sensors and self._unjudged:
                judged = parse_time(heard.time)
                while self._unjudged and self._unjudged[0] <= judged <= self._unjudged[-1]:
                    self._unjudged.popleft()


def replay(
    table: Table,
    broker: BrokerConfig,
    topic: str = "sensors/{sensor}",
    speed: float = 0.0,
    progress: Callable[[int], None] | None = None,
) -> tuple[int, bool]:
    """Send every reading at QoS 1, `speed` times faster than it happened; 0 is flat out.

    Once the broker has confirmed them all, gives their number, and whether a broker's queue
    may have overflowed because no gateway was heard to keep up.
    """
    pattern = TopicPattern(topic)
    if pattern.names != ["sensor"] or set("+#") & set(topic):
        raise GaugewatchError(f"the topic {topic!r} needs one {{sensor}} level and no wildcard")
    sender = None
    try:
        sender = _Sender(broker, table)
        with closing(sender.session):
            started = time.monotonic()
            for reading in table.readings():
                due = (reading.time - table.times[0]) / SECOND / speed if speed else 0.0
                while (early := started + due - time.monotonic()) > 0:
                    sender.exchange(min(early, 1.0))
                payload = {"time": format_time(reading.time), "value": reading.value}
                message = Message(pattern.fill(reading.sensor), msgspec.json.encode(payload))
                sender.send(message, reading.time)
                if progress:
                    progress(sender.sent)
            while sender.confirmed < sender.sent:
                sender.exchange(1.0)
    except LinkError as error:
        delivered = sender.confirmed if sender else 0
        raise GaugewatchError(
            f"broker {broker}: {error} ({delivered:,} readings were delivered)"
        ) from None
    return sender.sent, sender.sent > _AHEAD and not sender.following
