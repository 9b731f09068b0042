"""The notifier's loop: listen, commit, acknowledge, deliver."""

import logging
import time
from contextlib import suppress
from pathlib import Path

from ..daemon.systemd import Systemd
from ..errors import GaugewatchError
from ..mqtt.reconnector import Reconnector
from ..mqtt.session import LinkError, Received, Session
from .catching_up import RetainedFetcher
from .config import NotifyConfig
from .decoding import FILTERS
from .delivery.destination import Destination
from .delivery.sender import RouteSender
from .inbox import Inbox
from .store import NotifyStore

log = logging.getLogger(__name__)

_IDLE_SECONDS = 0.25
_LOOK_SECONDS = 2.0  # between looks at the URLs' files, and for what the broker has not sent
_STEP_SECONDS = 5.0
_BUSY_SECONDS = 0.02  # while a route may soon be free for its next notice
# A delivery that is cut off would be made again at the next start.
_STOP_SECONDS = 20.0


class NotifyService:
    """A mistake in the settings is raised here, before anything is sent."""

    def __init__(self, config: NotifyConfig) -> None:
        self._destinations = {route.name: Destination(route) for route in config.routes}
        self._store = store = NotifyStore(Path(config.state_dir))
        self._reconnector = Reconnector(
            config.broker, config.broker.client_id or store.client_id, FILTERS
        )
        self._inbox = Inbox(config, store)
        self._fetcher = RetainedFetcher(config.broker)
        self._senders = {
            route.name: RouteSender(route, self._destinations[route.name].send, store)
            for route in config.routes
        }
        self._readdress()
        self._clock_lead = time.time() - time.monotonic()
        self._next_look = 0.0
        self._systemd = Systemd()
        self._session: Session | None = None
        self._online = False
        self._status = ""
        self._stopping = False

    def stop(self) -> None:
        """End `run`. A signal handler may call this."""
        self._stopping = True

    def run(self) -> None:
        """Serve until `stop`."""
        self._systemd.send("READY=1")
        while not self._stopping:
            self._turn()
        self._systemd.send("STOPPING=1")
        self._reconnector.abandon()
        if self._session:
            self._session.close()
        deadline = time.monotonic() + _STOP_SECONDS
        for sender in self._senders.values():
            sender.finish(time.time(), max(deadline - time.monotonic(), 0))
        self._store.close()

    def _turn(self) -> None:
        busy = any(sender.busy for sender in self._senders.values())
        messages = self._listen(_BUSY_SECONDS if busy else _IDLE_SECONDS)
        if time.monotonic() >= self._next_look:
            self._next_look = time.monotonic() + _LOOK_SECONDS
            self._reload_urls()
            messages += self._fetcher.fetch(self._inbox.lacking()) if self._online else []
        now = self._now()
        self._inbox.take(messages, now, self._online, self._audiences)
        if self._session:
            self._session.acknowledge()
        for sender in self._senders.values():
            sender.advance(now)
        self._report()

    def _now(self) -> float:
        """The time. If the clock has been set since the last call, all waits move with it."""
        now = time.time()
        lead = now - time.monotonic()
        if abs(step := lead - self._clock_lead) > _STEP_SECONDS:
            log.info("the clock has been set by %+.0f s", step)
            self._inbox.shift(step)
        self._clock_lead = lead
        return now

    def _reload_urls(self) -> None:
        """A URL's file that is being rewritten, or is wrong, changes nothing."""
        for name, destination in self._destinations.items():
            with suppress(GaugewatchError):
                if not self._senders[name].busy and destination.reload():
                    log.info("%s: its URL has changed", name)
                    self._readdress()

    def _readdress(self) -> None:
        self._audiences = {name: to.audience for name, to in self._destinations.items()}
        with self._store.transaction():
            self._store.outbox.readdress(self._audiences)

    def _listen(self, timeout: float) -> list[Received]:
        if self._session is None and self._reconnector.is_due():
            self._session = self._reconnector.connect(None, ())
        if self._session is None:
            time.sleep(timeout)
            return []
        try:
            messages = self._session.poll(timeout)
        except LinkError as error:
            self._session.close(clean=False)
            self._session, self._online = None, False
            self._reconnector.failed(error)
            return []
        if self._session.online and not self._online:
            self._online = True
            self._reconnector.succeeded()
        return messages

    def _report(self) -> None:
        parts = ["online" if self._online else self._reconnector.problem or "connecting"]
        parts += [f"{name}: {s.problem}" for name, s in self._senders.items() if s.problem]
        if (status := "; ".join(parts)) != self._status:
            self._status = status
            self._systemd.send(f"STATUS={status}")
        self._systemd.feed_watchdog()
