"""Fetch by name the retained messages that a broker has not sent.

AWS IoT gives a wildcard subscription no retained message, so a notifier that starts there would
not learn of the alerts that are already open.
"""

import logging
import time
from collections.abc import Collection
from contextlib import closing

from ..mqtt.config import BrokerConfig
from ..mqtt.session import LinkError, Received, connect

log = logging.getLogger(__name__)

_PATIENCE_SECONDS = 5.0  # for a message that is on its way
_AGAIN_SECONDS = 3600.0
_LISTEN_SECONDS = 1.0
_MOST_TOPICS = 40  # AWS IoT allows a connection 50 subscriptions


class RetainedFetcher:
    """Asks over a short connection of its own, which leaves no subscription behind."""

    def __init__(self, broker: BrokerConfig) -> None:
        self._broker = broker
        self._due: dict[str, float] = {}

    def fetch(self, lacking: Collection[str]) -> list[Received]:
        """What the broker retains on those of the topics that have been lacking for a while."""
        now = time.monotonic()
        self._due = {topic: self._due.get(topic, now + _PATIENCE_SECONDS) for topic in lacking}
        topics = [topic for topic, due in self._due.items() if due <= now][:_MOST_TOPICS]
        if not topics:
            return []
        self._due |= dict.fromkeys(topics, now + _AGAIN_SECONDS)
        try:
            session, received = connect(self._broker, topics)
            with closing(session):
                deadline = time.monotonic() + _LISTEN_SECONDS
                while len(received) < len(topics) and time.monotonic() < deadline:
                    session.acknowledge()
                    received += session.poll(0.1)
        except (LinkError, ValueError) as error:
            log.warning("retained messages could not be asked for: %s", error)
            return []
        return [message for message in received if message.retained]
