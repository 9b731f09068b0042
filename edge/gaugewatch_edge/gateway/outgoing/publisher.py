"""Feed the outbox to one session, a window at a time, and note what the broker has taken."""

import logging
import time
from collections import deque

from ...mqtt.message import Message
from ...mqtt.session import LinkError, Session
from ..storage.store import Delivered, Store
from .account import Account, Position, with_payload
from .messages import flag_message
from .pace import Pace

log = logging.getLogger(__name__)

_RETRY_SECONDS = 30.0
# A broker answers in order, so the oldest message in flight is lost if it stays so for this long.
_ANSWER_SECONDS = 15.0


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


class OutboxPublisher:
    """Alerts go before flags. A message that the broker refuses stays in the outbox."""

    def __init__(
        self, session: Session, store: Store, site: str, delivered: Delivered, pace: Pace
    ) -> None:
        self._pace = pace
        self._oldest: int | None = None  # in flight
        self._waited = self._checked = 0.0
        self._session = session
        self._store = store
        self._site = site
        self.problem: str | None = None
        self._alerts = _Lane(delivered.alerts)
        self._flags = _Lane(delivered.flags)
        self._accounted, self._checksum = Position(delivered.flags, delivered.alerts), 0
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

    def account(self) -> Account:
        """What has been sent since the last call. Announce it before anything more is sent."""
        after, refused = self._accounted, self._flags.held_until or self._alerts.held_until
        sent = self._store.newest() if refused else Delivered(self._flags.sent, self._alerts.sent)
        through = Position(max(sent.flags, after.flags), max(sent.alerts, after.alerts))
        account = Account(self._store.name, after, through, None if refused else self._checksum)
        self._accounted, self._checksum = through, 0
        return account

    def announce(self, message: Message) -> None:
        """Send a message that is not worth keeping on disk, ahead of the outbox."""
        self._notices.append(message)

    def exchange(self, drain: bool = True) -> None:
        """Take the broker's answers and fill the window. Without `drain`, send notices alone."""
        self._take_answers()
        self._check_oldest()
        while self._notices and self._room():
            self._send(self._notices.popleft(), None, 0)
        if not drain:
            return
        now = time.monotonic()
        if (room := self._room()) and now >= self._alerts.held_until:
            for number, message in self._store.alerts_after(self._alerts.sent, room):
                self._send(message, self._alerts, number)
        if (room := self._room()) and now >= self._flags.held_until:
            for number, verdict in self._store.verdicts_after(self._flags.sent, room):
                self._send(flag_message(self._site, verdict), self._flags, number)

    def _room(self) -> int:
        return self._pace.allows(self._session.window - len(self._in_flight), time.monotonic())

    def _check_oldest(self) -> None:
        """MQTT lets a message be sent again only on a new connection, so this one is ended."""
        oldest, now = next(iter(self._in_flight), None), time.monotonic()
        # While the gateway was busy with something long, the answer may have lain unread.
        self._waited, self._checked = self._waited + min(now - self._checked, 1.0), now
        if oldest is None or oldest != self._oldest:
            self._oldest, self._waited = oldest, 0.0
        elif self._waited > _ANSWER_SECONDS:
            self._pace.slow_down(now)
            topic = self._in_flight[oldest][2]
            raise LinkError(f"a message on {topic} had no answer in {_ANSWER_SECONDS:g} s")

    def _send(self, message: Message, lane: _Lane | None, number: int) -> None:
        if lane:
            lane.send(number)
            self._checksum = with_payload(self._checksum, message.payload)
        if self._session.fits(message):
            self._pace.spend()
            self._in_flight[self._session.publish(message)] = (lane, number, message.topic)
            return
        # It will never fit, and must not hold up the rest. `history` still has a flag.
        most = self._session.limits.packet_bytes
        problem = f"the broker takes packets of up to {most:,} bytes, so some messages are left out"
        if self.problem != problem:
            log.error("%s; the first was on %s", problem, message.topic)
        self.problem = problem
        if lane:
            lane.taken(number)

    def _take_answers(self) -> None:
        for mid, refusal in self._session.answers():
            lane, number, topic = self._in_flight.pop(mid)
            if refusal is None:
                if lane:
                    lane.taken(number)
                    if 0 < lane.held_until <= time.monotonic() and lane.delivered == lane.sent:
                        self.problem, lane.held_until = None, 0.0
            elif lane is None or time.monotonic() >= lane.held_until:
                log.error("the broker refused a message on %s: %s", topic, refusal)
                if lane:
                    self.problem = f"the broker refused a message on {topic}: {refusal}"
                    lane.rewind()
