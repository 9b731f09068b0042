"""Publish readings as sensors do, and keep only a little ahead of the gateway that judges them."""

from collections import deque
from contextlib import suppress

import msgspec

from gaugewatch_edge.mqtt.message import Message
from gaugewatch_edge.mqtt.session import Received
from gaugewatch_edge.mqtt.topics import ROOT
from gaugewatch_edge.times import format_time, parse_time

FILTERS = (f"{ROOT}/+/status", f"{ROOT}/+/flags/#")
FOLLOWER = "follower"  # the `role` in a status that is no gateway's
# A stock Mosquitto keeps 1,000 messages for a subscriber, and drops the rest without a word.
AHEAD = 800

_AHEAD_TICKS = 4  # a gateway needs to see past a tick to close it


class Heard(msgspec.Struct):
    """What matters here of a gateway's status, which has a `state`, or of its flag."""

    state: str = ""
    role: str = ""
    time: str = ""
    sensor: str = ""
    value: float | None = None
    moment: int = 0  # `time`, as a number


def heard_in(message: Received) -> Heard | None:
    """None for a message that is not a gateway's, or cannot be read."""
    with suppress(msgspec.DecodeError, ValueError, RecursionError):
        heard = msgspec.json.decode(message.payload, type=Heard)
        heard.moment = parse_time(heard.time) if heard.sensor else 0
        return None if heard.role == FOLLOWER else heard
    return None


def reading_message(topic: str, time: int, value: float | None) -> Message:
    """A reading in the form that a gateway takes with no settings."""
    return Message(topic, msgspec.json.encode({"time": format_time(time), "value": value}))


class Lead:
    """The times of the readings that were sent, and that the gateway's flags have not reached."""

    def __init__(self) -> None:
        self._unjudged = deque[int]()

    def room(self, sensors: int) -> int:
        """How many more may be sent."""
        return max(AHEAD, _AHEAD_TICKS * sensors) - len(self._unjudged)

    def sent(self, time: int) -> None:
        """Count a reading."""
        self._unjudged.append(time)

    def judged(self, time: int) -> None:
        """Take a flag's time."""
        while self._unjudged and self._unjudged[0] <= time <= self._unjudged[-1]:
            self._unjudged.popleft()
