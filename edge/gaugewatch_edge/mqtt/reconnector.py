"""Open the gateway's connection again whenever it ends, backing off while that fails."""

import logging
import random
import time
from collections.abc import Sequence
from functools import partial

from ..errors import GaugewatchError
from .attempt import Attempt
from .config import BrokerConfig
from .login import load_login
from .message import Message
from .session import Limits, LinkError, ProtocolRefusedError, Session, WillRefusedError

log = logging.getLogger(__name__)

_FIRST_PAUSE = 0.25
_LONGEST_PAUSE = 30.0
# A connection that lasted this long was a good one, so the pauses start again from the first.
_STABLE_SECONDS = 10.0


class Reconnector:
    """Decides when to connect, and with which version of MQTT."""

    def __init__(self, broker: BrokerConfig, client_id: str | None, filters: Sequence[str]) -> None:
        self._broker = broker
        self._login = load_login(broker)
        self.problem: str | None = None
        self._client_id = client_id
        self._filters = filters
        self._version5 = broker.protocol != "3.1.1"
        self._limits = Limits()
        self._pause = _FIRST_PAUSE
        self._next_try = 0.0
        self._tried = 0.0
        self._attempt: Attempt | None = None  # one at a time, as they share a client id
        self._complaints: set[str] = set()

    def is_due(self) -> bool:
        """Whether it is time to try."""
        return time.monotonic() >= self._next_try

    def connect(self, will: Message | None, dropped: Sequence[str]) -> Session | None:
        """Start a session, which gives up the `dropped` filters. Ask again until it is there."""
        if self._attempt is None:
            self._tried = time.monotonic()
            self._renew_login()
            self._attempt = Attempt(
                partial(
                    Session,
                    self._login,
                    self._version5,
                    self._filters,
                    self._client_id,
                    will,
                    self._limits,
                    dropped,
                )
            )
        if not self._attempt.is_over():
            return None
        attempt, self._attempt = self._attempt, None
        try:
            return attempt.session()
        except LinkError as error:
            self.failed(error)
            return None

    def _renew_login(self) -> None:
        """A certificate or password may have been replaced. One half written changes nothing."""
        try:
            self._login = load_login(self._broker)
        except GaugewatchError as error:
            if str(error) not in self._complaints:
                self._complaints.add(str(error))
                log.warning("%s; using the one from before", error)

    def abandon(self) -> None:
        """Give up an attempt that is under way. The next still waits for it to end."""
        if self._attempt:
            self._attempt.abandon()

    def succeeded(self) -> None:
        """Note that the session is online."""
        version = "5" if self._version5 else "3.1.1"
        log.info("online at %s with MQTT %s", self._broker, version)
        self._complaints.clear()
        self.problem = None

    def failed(self, error: LinkError) -> None:
        """Note that the session has ended. Each cause is logged once in an outage."""
        now = time.monotonic()
        if isinstance(error, WillRefusedError):
            self._limits = error.limits
            return
        if self._broker.protocol == "auto":
            fall_back = self._version5 and isinstance(error, ProtocolRefusedError)
            self._version5 = not fall_back
            if fall_back:
                return
        self.problem = f"broker {self._broker}: {error}"
        if str(error) not in self._complaints:
            self._complaints.add(str(error))
            log.warning("broker %s: %s; retrying", self._broker, error)
        if now - self._tried > _STABLE_SECONDS:
            self._pause = _FIRST_PAUSE
        # Jitter keeps a fleet from returning all at once.
        self._next_try = now + self._pause * random.uniform(0.5, 1.0)
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)
