"""Take the broker's messages and the time, and commit the notices that follow from them."""

import logging
from collections.abc import Iterable

from ..gateway.host.logs import RateLimitedLog
from ..gateway.mqtt.session import Received
from .config import NotifyConfig
from .decoding import decode
from .planning.planner import Planner
from .records import Fault
from .store import NotifyStore

log = logging.getLogger(__name__)


class Inbox:
    """Once `take` returns, its messages are on disk and may be acknowledged."""

    def __init__(self, config: NotifyConfig, store: NotifyStore) -> None:
        self._store = store
        self._planner = Planner(config, store.memory)
        self._complaints = RateLimitedLog(log)
        store.keep_routes([route.name for route in config.routes])

    def take(self, messages: Iterable[Received], now: float, connected: bool) -> None:
        """Call it with no messages too, to let time pass."""
        store, planner = self._store, self._planner
        with store.transaction():
            for message in messages:
                try:
                    report = decode(message.topic, message.payload)
                except ValueError as error:
                    self._complaints.warning("ignored on %.200s: %.200s", message.topic, error)
                    continue
                if not isinstance(report, Fault) or store.is_new(report):
                    planner.take(report, message.retained, now)
            postings = planner.advance(now, connected, store.backlog())
            if planner.changed:
                store.save(postings, now)
                planner.changed = False
