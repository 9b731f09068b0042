"""The follower's status. It has a gateway's form, so the notifier and the office tell of it."""

import logging
import time
from collections.abc import Collection, Mapping

import msgspec

from gaugewatch_edge import __version__
from gaugewatch_edge.mqtt.message import Message
from gaugewatch_edge.mqtt.session import Session
from gaugewatch_edge.mqtt.topics import site_topic

from ..lead import FOLLOWER

log = logging.getLogger(__name__)

_REPEAT_SECONDS = 300.0  # as a gateway's is
_MOST_HANG_UPS, _QUIET_SECONDS = 3, 3600.0


class StatusPublisher:
    """Some brokers hang up on a topic that the login may not use, which must stop no reading."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.will = self._message("offline", {})
        self._wanted = self._message("online", {})
        self._told: Message | None = None
        self._awaited: int | None = None
        self._next_repeat = self._quiet_until = 0.0
        self._hang_ups = 0

    def set(self, state: str, problems: Mapping[str, str]) -> None:
        """`problems` are sentences, by their kind."""
        self._wanted = self._message(state, problems)

    def publish(self, session: Session) -> None:
        """If it has changed, or is due."""
        now = time.monotonic()
        is_due = self._wanted != self._told or now >= self._next_repeat
        if session.online and is_due and now >= self._quiet_until and session.fits(self._wanted):
            self._awaited = session.publish(self._wanted)
            self._told, self._next_repeat = self._wanted, now + _REPEAT_SECONDS

    def answered(self, numbers: Collection[int]) -> None:
        """Take the numbers of the messages that the broker has answered."""
        if self._awaited in numbers:
            self._awaited, self._hang_ups = None, 0

    def lose_connection(self) -> None:
        """The broker has published the will, so the next connection begins with the status."""
        self._hang_ups += self._awaited is not None
        self._told = self._awaited = None
        if self._hang_ups >= _MOST_HANG_UPS and time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + _QUIET_SECONDS
            log.warning(
                "the broker hangs up on %s, so problems are told only in this log; let this login "
                "write to that topic",
                self.will.topic,
            )

    def _message(self, state: str, problems: Mapping[str, str]) -> Message:
        status = {
            "state": state,
            "site": self._name,
            "role": FOLLOWER,
            "version": __version__,
            "running": state == "online",
            # A file's name need not be Unicode.
            "problems": [text.encode(errors="replace").decode() for text in problems.values()],
            "problem_kinds": list(problems),
        }
        return Message(site_topic(self._name, "status"), msgspec.json.encode(status), retain=True)
