"""Publish a table to a broker as its sensors would have."""

import time
from collections.abc import Callable
from contextlib import closing

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.mqtt.config import BrokerConfig
from gaugewatch_edge.mqtt.message import Message
from gaugewatch_edge.mqtt.session import LinkError, Received, connect
from gaugewatch_edge.mqtt.topics import TopicPattern
from gaugewatch_edge.times import SECOND
from gaugewatch_training.tables.table import Table

from .lead import AHEAD, FILTERS, Lead, heard_in, reading_message

_STATUS_SECONDS = 0.3
_STALLED_SECONDS = 20.0  # twice what a gateway waits for a sensor that has fallen silent


class _Sender:
    """Keeps only a little ahead of the gateway, whose flags show how far it has got."""

    def __init__(self, broker: BrokerConfig, table: Table) -> None:
        self.sent = self.confirmed = 0
        self.following = False
        self._sensors, self._lead = set(table.sensors), Lead()
        try:
            self.session, early = connect(broker, FILTERS)
        except LinkError:  # a logger's login may not listen
            self.session, early = connect(broker)
        for message in early or self.session.poll(_STATUS_SECONDS):
            self._hear(message)

    def send(self, message: Message, at: int) -> None:
        stalled = time.monotonic() + _STALLED_SECONDS
        while self.following and self._lead.room(len(self._sensors)) <= 0:
            self.exchange(0.2)
            self.following &= time.monotonic() < stalled
        while self.sent - self.confirmed >= self.session.window:
            self.exchange(1.0)
        self.session.publish(message)
        self.sent += 1
        if self.following:
            self._lead.sent(at)

    def exchange(self, timeout: float) -> None:
        for message in self.session.poll(timeout):
            self._hear(message)
        self.session.acknowledge()
        self.confirmed += self.session.confirmations()

    def _hear(self, message: Received) -> None:
        if heard := heard_in(message):
            self.following |= heard.state == "online"
            if heard.sensor in self._sensors:
                self._lead.judged(heard.moment)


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
                message = reading_message(pattern.fill(reading.sensor), reading.time, reading.value)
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
    return sender.sent, sender.sent > AHEAD and not sender.following
