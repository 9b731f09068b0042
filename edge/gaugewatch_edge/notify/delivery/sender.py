"""Work through one route's outbox, in a thread that holds up no other route."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait

from ..config import RouteConfig
from ..planning.schedule import is_quiet
from ..records import Notice
from ..store import NotifyStore, Queued

log = logging.getLogger(__name__)

_FIRST_PAUSE = 5.0
_LONGEST_PAUSE = 120.0
_GIVE_UP_SECONDS = 7 * 86_400.0


class RouteSender:
    """Only `send` runs in the thread. The store is used from the caller's loop alone."""

    def __init__(
        self, route: RouteConfig, send: Callable[[Notice], str | None], store: NotifyStore
    ) -> None:
        self._route = route
        self._send = send
        self._store = store
        self._sending: tuple[Queued, Future[str | None]] | None = None
        self._failed_at = float("-inf")
        self.problem: str | None = None

    @property
    def busy(self) -> bool:
        """Whether a delivery is under way."""
        return self._sending is not None

    def advance(self, now: float) -> None:
        """Record a delivery that has ended, and start the next that is due."""
        self.finish(now)
        # With a long outbox, each notice's own pause would not spare a server that is in trouble.
        if self._sending or 0 <= now - self._failed_at < _FIRST_PAUSE:
            return
        quiet = is_quiet(self._route, now)
        queued = self._store.next_due(self._route.name, now, _LONGEST_PAUSE, only_urgent=quiet)
        if queued is None:
            return
        # Written first, so that a disk too full to record a delivery also prevents it.
        pause = min(_FIRST_PAUSE * 2 ** min(queued.attempts, 10), _LONGEST_PAUSE)
        self._store.note_attempt(queued, now + pause)
        outcome: Future[str | None] = Future()
        self._sending = queued, outcome
        threading.Thread(
            target=lambda: outcome.set_result(self._send(queued.notice)), daemon=True
        ).start()

    def finish(self, now: float, seconds: float = 0.0) -> None:
        """Record the delivery that is under way, if it ends within `seconds`."""
        if self._sending is None or not wait([self._sending[1]], seconds).done:
            return
        (queued, outcome), self._sending = self._sending, None
        name, title, failure = self._route.name, queued.notice.title, outcome.result()
        if failure is None:
            self._store.remove(queued)
            log.info("%s: sent: %s", name, title)
        else:
            self._failed_at = now
            if now - queued.made > _GIVE_UP_SECONDS:
                self._store.remove(queued)
                log.error("%s: given up after a week, as %s: %s", name, failure, title)
            elif failure != self.problem:
                log.warning("%s: not delivered, as %s; it is kept and tried again", name, failure)
        self.problem = failure
