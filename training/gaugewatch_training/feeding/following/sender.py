"""Publish the outbox, and keep each reading until it must have reached its gateway.

A broker's confirmation is not enough: one that restarts may have lost its queues, and one whose
queue is full drops readings that it has confirmed. So a reading is kept until it is flagged, or its
gateway has stayed connected for a while, and is sent again when that gateway comes back.
"""

import time
from urllib.parse import unquote

from gaugewatch_edge.mqtt.config import BrokerConfig
from gaugewatch_edge.mqtt.reconnector import Reconnector
from gaugewatch_edge.mqtt.session import LinkError, Received, Session, SubscriptionRefusedError

from ..lead import FILTERS, Lead, heard_in, reading_message
from .gateways import Gateways
from .naming import Topics
from .state import FollowState, Waiting
from .status import StatusPublisher

_CALM_SECONDS = 120.0  # well over the 45 in which a broker notices that a gateway is gone
_STATUS_SECONDS = 0.3  # for the retained statuses to come, after connecting
_STALLED_SECONDS = 2.0  # with no flag, after which the last readings are taken to get none
_ANSWER_SECONDS = 60.0


class Sender:
    """Drives one connection at a time from the caller's loop."""

    def __init__(
        self, broker: BrokerConfig, state: FollowState, topics: Topics, status: StatusPublisher
    ) -> None:
        self._broker, self._state, self._topics, self._status = broker, state, topics, status
        self._reconnector = Reconnector(broker, None, FILTERS)
        self.gateways = Gateways(state)
        self._session: Session | None = None
        self._online_since: float | None = None
        self._unanswered: dict[int, Waiting] = {}
        self._lead = Lead()
        self._calm_since = self._heard = self._answered = time.monotonic()

    @property
    def problem(self) -> str | None:
        """Why there is no connection."""
        return self._reconnector.problem

    @property
    def is_online(self) -> bool:
        """Whether it may publish."""
        return (
            self._online_since is not None
            and time.monotonic() - self._online_since > _STATUS_SECONDS
        )

    def turn(self, through: int | None, timeout: float) -> None:
        """Publish readings up to the time `through`, if any, and wait a little for answers."""
        if self._session is None and self._reconnector.is_due():
            self._session = self._reconnector.connect(self._status.will, ())
        if self._session is None:
            time.sleep(timeout)
            return
        try:
            self._status.publish(self._session)
            if through is not None and self.is_online and not self._unanswered:
                self._publish(self._session, through)
            self._exchange(self._session, timeout)
        except LinkError as error:
            self._session.close(clean=False)
            self._session = self._online_since = None
            self._unanswered, self._lead = {}, Lead()
            self._status.lose_connection()
            self.gateways.lose_touch()
            if isinstance(error, SubscriptionRefusedError):  # a logger's login may not listen
                self._reconnector = Reconnector(self._broker, None, ())
            else:
                self._reconnector.failed(error)

    def close(self) -> None:
        """Wait a moment for the last answers, so that the next start repeats nothing."""
        self._reconnector.abandon()
        self._status.set("offline", {})
        deadline = time.monotonic() + _STALLED_SECONDS
        while self._session and time.monotonic() < deadline:
            self.turn(None, 0.05)
            if not self._unanswered:
                break
        if self._session:
            self._session.close()

    def _publish(self, session: Session, through: int) -> None:
        now, count = time.monotonic(), session.window
        if self.gateways.any_online:
            if now - self._heard > _STALLED_SECONDS:
                self._lead, self._heard = Lead(), now
            count = min(count, self._lead.room(len(self._topics.by_flag)))
        else:
            self._lead = Lead()
        for reading in self._state.unsent(through, max(count, 0)):
            message = reading_message(
                self._topics.topic(reading.series), reading.time, reading.value
            )
            self._unanswered[session.publish(message)] = reading
            self._lead.sent(reading.time)
            self._answered = now

    def _exchange(self, session: Session, timeout: float) -> None:
        received = session.poll(timeout)
        session.acknowledge()
        now = time.monotonic()
        if session.online and self._online_since is None:
            self._online_since = self._calm_since = now
            self._reconnector.succeeded()
        given = session.answers()
        self._status.answered([number for number, _ in given])
        answers = [(self._unanswered.pop(n), why) for n, why in given if n in self._unanswered]
        if answers or received:
            with self._state.transaction():
                self._state.confirm(reading for reading, refusal in answers if not refusal)
                for message in received:
                    self._hear(message, now)
        for reading, refusal in answers:
            self._answered = now
            if refusal:
                raise LinkError(
                    f"it refused a message on {self._topics.topic(reading.series)}: {refusal}"
                )
        if self._unanswered and now - self._answered > _ANSWER_SECONDS:
            raise LinkError("it left a message unanswered; check its rate limit and access rules")
        if not self.is_online or self.gateways.absent():
            self._calm_since = now
        elif now - self._calm_since > _CALM_SECONDS:
            self._calm_since = now
            self._state.age()

    def _hear(self, message: Received, now: float) -> None:
        _, level, branch, *_ = [*message.topic.split("/"), "", ""]
        site, heard = unquote(level), heard_in(message)
        if branch == "status" and not message.payload:  # cleared, as a retired site's is
            self.gateways.forget(site)
        elif heard and branch == "status":
            if self.gateways.hear_status(site, heard.state == "online"):
                self._state.send_again()
                self._unanswered.clear()  # these too may have gone before it was listening
                self._lead, self._calm_since, self._heard = Lead(), now, now
        elif heard and heard.value is not None and (own := self._topics.by_flag.get(heard.sensor)):
            self._lead.judged(heard.moment)
            self._heard = now
            if self._state.drop_judged(heard.moment, own, heard.value):
                self.gateways.hear_flag(site)
