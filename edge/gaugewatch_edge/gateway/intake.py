"""Decode what the broker sent, counting and logging what is of no use."""

import logging
from collections.abc import Sequence

from ..daemon.logs import RateLimitedLog
from ..mqtt.session import Received
from ..mqtt.topics import ROOT, TopicPattern
from ..records import Reading
from ..times import SECOND
from .config import InputConfig
from .durable.progress import Counters
from .payloads.decode import Decoder

log = logging.getLogger(__name__)

_MOST_NAMES = 200


def unknown_targets(inputs: Sequence[InputConfig], sensors: Sequence[str]) -> list[str]:
    """The sensors that the inputs map names to, and that the bundle does not have."""
    targets = {target.name for entry in inputs for target in entry.mappings.values()}
    return sorted(targets - set(sensors))


class Intake:
    """The decoder for one bundle's sensors."""

    def __init__(self, inputs: Sequence[InputConfig], sensors: Sequence[str]) -> None:
        self.sensors = sensors
        self._decoder = Decoder(inputs, frozenset(sensors))
        self._warnings = RateLimitedLog(log)
        self._mentioned: set[str] = set()
        self._filters = [TopicPattern(text) for text in dict.fromkeys(self._decoder.filters)]
        self._latest: tuple[Received, int] | None = None  # a message, and when it arrived
        self._copies = 0  # of it, so far
        if unknown := unknown_targets(inputs, sensors):
            log.info("inputs map names to %s, which no bundle has yet", ", ".join(unknown))

    def readings(self, received: list[Received], arrival: int, counters: Counters) -> list[Reading]:
        """The readings in a batch of messages."""
        readings = []
        for message in received:
            if message.topic.startswith(f"{ROOT}/"):  # our own, caught by a wide subscription
                continue
            if self._is_copy(message, arrival):
                continue
            decoded = self._decoder.decode(
                message.topic, message.payload, arrival, message.retained
            )
            readings += decoded.readings
            readings += decoded.kept
            if decoded.problem:
                counters.bad_messages += 1
                self._warnings.warning("bad message on %.200s: %s", message.topic, decoded.problem)
            # Beside a known sensor, other fields such as a battery's voltage are to be expected.
            elif decoded.unknown and not decoded.readings:
                counters.unknown_sensors += 1
                self._mention(message.topic, decoded.unknown[0][:200])
        return readings

    def _is_copy(self, message: Received, arrival: int) -> bool:
        """A broker may send a message once for each filter that it fits, one after another."""
        if self._latest and message == self._latest[0] and arrival - self._latest[1] < SECOND:
            self._copies += 1
            if self._copies < sum(f.match(message.topic) is not None for f in self._filters):
                return True
        self._latest, self._copies = (message, arrival), 0
        return False

    def _mention(self, topic: str, name: str) -> None:
        if name not in self._mentioned and len(self._mentioned) < _MOST_NAMES:
            self._mentioned.add(name)
            self._warnings.warning("%r on %.200s is in no bundle yet", name, topic)
