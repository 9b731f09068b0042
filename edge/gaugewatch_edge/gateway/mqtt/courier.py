"""Feed the outbox to one session, a window at a time, and note what the broker has taken."""

import logging
import time
from collections import deque

from ..storage.store import Delivered, Store
from .messages import Message, flag_message
from .session import Session

log = logging.getLogger(__name__)

_RETRY_SECONDS = 30.0


class _Lane:
    """Progress through one numbered queue. Only an unbroken run of answers counts."""

    def __init__(self, delivered: int) -> None:
        self.delivered = delivered
        self.sent = delivered
        self.held_until = 0.0
        self._waiting: deque[int] = deque()
        self._taken: set[int] = set()

    def send(self, number: int) -> None:
        self._waiting.append(number)
        self.sent = number

    def taken(self, number: int) -> None:
        if self._waiting and self._waiting[0] <= number <= self.sent:
            self._taken.add(number)
        while self._waiting and self._waiting[0] in self._taken:
            self.delivered = self._waiting.popleft()
            self._taken.remove(self.delivered)

    def rewind(self) -> None:
        self.sent, self.held_until = self.delivered, time.monotonic() + _RETRY_SECONDS
        self._waiting.clear()
        self._taken.clear()


class Courier:
    """Alerts go before flags. A message that the broker refuses stays in the outbox."""

    def __init__(self, session: Session, store: Store, site: str, delivered: Delivered) -> None:
        self._session = session
        self._store = store
        self._site = site
        self.problem: str | None = None
        self._alerts = _Lane(delivered.alerts)
        self._flags = _Lane(delivered.flags)
        self._in_flight: dict[int, tuple[_Lane | None, int, str]] = {}
        # A broker that restarted may have lost its retained messages.
        self._notices = deque(store.latest_alerts(through=delivered.alerts))

    @property
    def delivered(self) -> Delivered:
        """How far the broker has confirmed each queue."""
        return Delivered(self._flags.delivered, self._alerts.delivered)

    @property
    def idle(self) -> bool:
        """Whether everything sent has been answered."""
        return not self._in_flight and not self._notices

    def announce(self, message: Message) -> None:
        """Send a message that is not worth keeping on disk, ahead of the outbox."""
        self._notices.append(message)

    def exchange(self, drain: bool = True) -> None:
        """Take the broker's answers and fill the window. Without `drain`, send notices alone."""
        self._take_answers()
        while self._notices and self._room():
            self._send(self._notices.popleft(), None, 0)
        if not drain:
            return
        now = time.monotonic()
        if self._room() and now >= self._alerts.held_until:
            for number, message in self._store.alerts_after(self._alerts.sent, self._room()):
                self._send(message, self._alerts, number)
        if self._room() and now >= self._flags.held_until:
            for number, verdict in self._store.verdicts_after(self._flags.sent, self._room()):
                self._send(flag_message(self._site, verdict), self._flags, number)

    def _room(self) -> int:
        return self._session.window - len(self._in_flight)

    def _send(self, message: Message, lane: _Lane | None, number: int) -> None:
        self._in_flight[self._session.publish(message)] = (lane, number, message.topic)
        if lane:
            lane.send(number)

    def _take_answers(self) -> None:
        for mid, refusal in self._session.answers():
            lane, number, topic = self._in_flight.pop(mid)
            if refusal is None:
                if lane:
                    lane.taken(number)
                    if lane.held_until and lane.delivered == lane.sent:
                        self.problem, lane.held_until = None, 0.0
            elif lane is None or time.monotonic() >= lane.held_until:
                log.error("the broker refused a message on %s: %s", topic, refusal)
                if lane:
                    self.problem = f"the broker refused a message on {topic}: {refusal}"
                    lane.rewind()
