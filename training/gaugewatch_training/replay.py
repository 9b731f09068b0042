"""Publish a table to a broker as its sensors would have."""

import time
from collections.abc import Callable

import msgspec

from gaugewatch_edge.errors import GaugewatchError
from gaugewatch_edge.gateway.config import BrokerConfig
from gaugewatch_edge.gateway.mqtt.messages import Message
from gaugewatch_edge.gateway.mqtt.session import LinkError, Session, connect
from gaugewatch_edge.gateway.mqtt.topics import TopicPattern
from gaugewatch_edge.times import SECOND, format_time

from .tables.table import Table


def replay(
    table: Table,
    broker: BrokerConfig,
    topic: str = "sensors/{sensor}",
    speed: float = 0.0,
    progress: Callable[[int], None] | None = None,
) -> int:
    """Send every reading at QoS 1, `speed` times faster than it happened; 0 is flat out.

    Gives the number sent, once the broker has confirmed them all.
    """
    pattern = TopicPattern(topic)
    if pattern.names != ["sensor"] or set("+#") & set(topic):
        raise GaugewatchError(f"the topic {topic!r} needs one {{sensor}} level and no wildcard")
    sent = confirmed = 0
    try:
        session, _ = connect(broker)
        try:
            started = time.monotonic()
            for reading in table.readings():
                due = (reading.time - table.times[0]) / SECOND / speed if speed else 0.0
                while (
                    early := started + due - time.monotonic()
                ) > 0 or sent - confirmed >= session.window:
                    confirmed += _confirmations(session, min(early, 1.0) if early > 0 else 1.0)
                payload = {"time": format_time(reading.time), "value": reading.value}
                session.publish(Message(pattern.fill(reading.sensor), msgspec.json.encode(payload)))
                sent += 1
                if progress:
                    progress(sent)
            while confirmed < sent:
                confirmed += _confirmations(session, 1.0)
        finally:
            session.close()
    except LinkError as error:
        raise GaugewatchError(
            f"broker {broker}: {error} ({confirmed:,} readings were delivered)"
        ) from None
    return sent


def _confirmations(session: Session, timeout: float) -> int:
    session.poll(timeout)
    return session.confirmations()
