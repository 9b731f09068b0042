"""The office's loop: receive, commit, acknowledge, and send what is due."""

import logging
import time

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from sqlalchemy import Connection, Engine
from sqlalchemy.exc import SQLAlchemyError

from gaugewatch_edge.mqtt.message import Message
from gaugewatch_edge.mqtt.reconnector import Reconnector
from gaugewatch_edge.mqtt.session import LinkError, Received, Session
from gaugewatch_edge.mqtt.topics import site_topic

from ..config import OfficeConfig
from ..database import actions
from ..database.opening import describe_failure
from .inbox import FILTERS, Inbox

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.2
_SEND_SECONDS = 0.2
_DATABASE_RETRY_SECONDS = 2.0
_ORDERS_AT_ONCE = 10
# A commit costs much the same for one message as for hundreds, so more are waited for briefly.
_GATHER_SECONDS, _GATHER_PAUSE, _GATHER_MESSAGES, _GATHER_BYTES = 0.25, 0.002, 5000, 4_000_000


class Collector:
    """A message is acknowledged only once it is committed, so a kill loses none."""

    def __init__(
        self, config: OfficeConfig, engine: Engine, key: Ed25519PrivateKey, client_id: str
    ) -> None:
        self._config, self._engine, self._key = config, engine, key
        self._reconnector = Reconnector(
            config.broker, config.broker.client_id or client_id, FILTERS
        )
        self._session: Session | None = None
        self._inbox: Inbox | None = None
        self._in_flight: dict[int, int] = {}  # orders, by the number of their message
        self._next_send = 0.0
        self._database_problem: str | None = None
        self.online_since: int | None = None

    @property
    def problem(self) -> str | None:
        """Why nothing is being collected, once an attempt has failed."""
        return self._database_problem or self._reconnector.problem

    @property
    def ignored(self) -> tuple[int, str] | None:
        """When a message was last passed over, and why."""
        inbox = self._inbox
        return inbox.ignored if inbox else None

    def turn(self) -> None:
        """Do a fraction of a second's work."""
        try:
            if self._inbox is None:
                with self._engine.connect() as connection:
                    self._inbox = Inbox(connection, self._config, self._key)
            if self._session is None and self._reconnector.is_due():
                self._session = self._reconnector.connect(None, ())
            if self._session:
                self._exchange(self._session, self._inbox)
            else:
                time.sleep(_POLL_SECONDS / 4)
        except LinkError as error:
            self.hang_up()
            self._reconnector.failed(error)
        except SQLAlchemyError as error:
            self.hang_up()  # the broker keeps what was not acknowledged
            problem, self._inbox = describe_failure(self._engine, error), None
            if problem != self._database_problem:
                log.error("%s; retrying", problem)
            self._database_problem = problem
            time.sleep(_DATABASE_RETRY_SECONDS)

    def hang_up(self) -> None:
        """Leave the broker."""
        self._reconnector.abandon()
        if self._session:
            self._session.close()
        self._session, self._in_flight, self.online_since = None, {}, None
        for known in self._inbox.sites.by_id.values() if self._inbox else ():
            known.is_online = False

    def _exchange(self, session: Session, inbox: Inbox) -> None:
        received = _gather(session)
        if session.online and self.online_since is None:
            self.online_since = actions.now()
            self._reconnector.succeeded()
        if received:
            with self._engine.begin() as connection:
                inbox.take(connection, received)
            session.acknowledge()
            self._recovered()
        if session.online and time.monotonic() >= self._next_send:
            self._next_send = time.monotonic() + _SEND_SECONDS
            with self._engine.begin() as connection:
                inbox.to_publish += inbox.fetcher.orders(connection)
                while inbox.to_publish:
                    session.publish(inbox.to_publish.pop(0))
                self._send_orders(connection, session)
            if not inbox.sites.by_id:  # so there may be no message to show that it works
                self._recovered()

    def _recovered(self) -> None:
        if self._database_problem:
            log.info("the database works again")
        self._database_problem = None

    def _send_orders(self, connection: Connection, session: Session) -> None:
        """An order that is sent twice, after a kill, still takes effect once."""
        for number, refusal in session.answers():
            if number in self._in_flight:
                actions.note_sent(connection, self._in_flight.pop(number), refusal)
        for order in [] if self._in_flight else actions.unsent_orders(connection, _ORDERS_AT_ONCE):
            retain = order.action in actions.DEPLOYMENTS
            message = Message(site_topic(order.site, "deploy"), order.sealed, retain)
            if session.fits(message):
                self._in_flight[session.publish(message)] = order.id
            else:
                actions.note_sent(connection, order.id, "it is too large")


def _gather(session: Session) -> list[Received]:
    received = more = session.poll(_POLL_SECONDS)
    deadline, size = time.monotonic() + _GATHER_SECONDS, 0
    while more and len(received) < _GATHER_MESSAGES and time.monotonic() < deadline:
        if (size := size + sum(len(message.payload) for message in more)) > _GATHER_BYTES:
            break
        try:
            more = session.poll(_GATHER_PAUSE)
        except LinkError:  # the next poll raises it again, once these are safe
            break
        received = received + more
    return received
